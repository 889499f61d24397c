from dataclasses import replace
from typing import Annotated

import typer

from experiments.cli import CHECK, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.inputs.errors import InputError

Log = Annotated[
    bool,
    typer.Option(
        "--log",
        help="Add events.csv: who did what to whom in the first Mesa run.",
        rich_help_panel=options.OUTPUT,
    ),
]


@app.command(rich_help_panel=CHECK)
def simulate(
    command: typer.Context,
    model: options.Model,
    variant: options.Variant = "mended",
    set_: options.Set = None,
    start: options.Start = None,
    values: options.Values = None,
    until: options.Until = None,
    points: options.Points = None,
    size: options.Size = None,
    replicates: options.Replicates = None,
    seed: options.Seed = None,
    engine: options.Engine = None,
    ceiling: options.Ceiling = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    force: options.Force = False,
    log: Log = False,
    json: options.Json = False,
) -> None:
    """Run an ensemble of populations of individuals."""
    from experiments.catalog.settings import configure
    from experiments.ensembles.ensemble import Stopped, logged, simulated
    from experiments.ensembles.plan import completed

    if log and not (out and engine == "mesa"):
        raise InputError("--log needs --engine mesa, and --out for the folder to write it to.")
    if variant == "printed":
        terminal.tell("Individuals always follow the mended variant; only equations are printed.")
    with invocation(command) as run:
        settings = replace(configure(model, **run.options), variant="mended")
        history = logged(completed(settings, tell=False)) if log else None
        failure = None
        try:
            ensemble = simulated(settings)
        except Stopped as stop:
            if not (stop.finished and out):
                raise
            ensemble, failure = stop.finished, stop
        if not failure:
            summary = {
                "time": ensemble.mean.index,
                "mean": ensemble.mean.to_dict("list"),
                "sd": ensemble.sd.to_dict("list"),
                "events": ensemble.events,
                "blocked": ensemble.ledger["blocked"].sum(),
                "negative": ensemble.ledger["negative"].sum(),
                "extinct": ensemble.extinct.iloc[-1].to_dict(),
                "runaway": ensemble.runaway.iloc[-1],
                "size": ensemble.size,
                "replicates": ensemble.replicates,
                "seed": ensemble.seed,
                "notes": ensemble.notes,
            }
            shown = ensemble.mean.map(terminal.digits) + " ± " + ensemble.sd.map(terminal.digits)
            shown = shown.iloc[:, :8] if settings.model.is_field else shown
            run.show(summary, lambda: terminal.print_over_time(shown))
            terminal.tell(
                f"Mean ± SD of {ensemble.replicates:,} runs at size {ensemble.size:g}; "
                f"{ensemble.events:,} events; seed {ensemble.seed}."
            )
        for note in ensemble.notes:
            terminal.tell(note)
        if out:
            from experiments.questions.simulate.report import report_ensemble

            run.save(report_ensemble, ensemble, history)
        if failure:
            raise failure
