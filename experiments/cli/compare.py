import textwrap
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli import CHECK, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.errors import InputError

if TYPE_CHECKING:
    from experiments.comparison import Comparison

Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Of each variable's peak. Default: 0.02; field 0.05.",
        show_default=False,
    ),
]
Data = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Your own time series, as CSV.", show_default=False),
]
Check = Annotated[bool, typer.Option("--check", help="Exit with status 1 unless all agree.")]


@app.command(rich_help_panel=CHECK)
def compare(
    command: typer.Context,
    models: options.Models = None,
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
    tolerance: Tolerance = None,
    data: Data = None,
    check: Check = False,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """The main job: hold individuals against equations, and give a verdict.

    Without --engine, counts gives the verdict, and a small Mesa ensemble is tested against it.
    """
    from experiments.catalog import SUBMISSIONS
    from experiments.comparison import checked_tolerance, compared, prepared
    from experiments.simulation import Stopped

    if data and len(models or ()) != 1:
        raise InputError("--data needs exactly one MODEL.")
    with invocation(command) as run:
        share = checked_tolerance(tolerance)
        asked = [prepared(m, data, **run.options) for m in dict.fromkeys(models or SUBMISSIONS)]
        results, stopped = [], []
        for task in asked:
            try:
                results.append(compared(task, share, side_by_side=not engine))
            except Stopped as stop:  # the other models' verdicts are still worth having
                stopped.append(str(stop))
        if results:
            seed = results[0].ensemble.seed
            summary = {"results": list(map(_summary, results)), "seed": seed}
            run.show(summary, lambda: _print(results))
            if out:
                from experiments.reports.comparison import report_comparisons

                run.save(report_comparisons, results, stopped)
            elif not json:
                terminal.tell("Add --out DIR for a report with figures.")
        if stopped:
            raise InputError("\n".join(stopped))
    if check and any(result.verdict != "agrees" for result in results):
        raise typer.Exit(1)


def _summary(result: "Comparison") -> dict[str, Any]:
    engines, observed = result._engines, result._observed
    return {
        "model": result.model,
        "variant": result.variant,
        "verdict": result.verdict,
        "reason": result.reason,
        "variables": result.table.to_dict("index"),
        "drift": {"outcome": result._leftover.outcome, "reason": result._leftover.reason},
        "leftover": result.leftover,
        "mesa": engines
        and {"size": engines.mesa.size, "p": engines.p_value, "consistent": engines.consistent},
        "data": observed
        and {"within": observed.within, "p": observed.p_value, "reason": observed.reason},
        "extinct": result.ensemble.extinct.iloc[-1].to_dict(),
        "runaway": result.ensemble.runaway.iloc[-1],
        "size": result.ensemble.size,
        "replicates": result.ensemble.replicates,
        "events": result.ensemble.events,
        "tolerance": result.tolerance,
        "notes": result.notes,
    }


def _print(results: list["Comparison"]) -> None:
    for result in results:
        ensemble = result.ensemble
        print(
            f"{result.model} ({result.variant}): "
            f"{ensemble.replicates:,} runs at size {ensemble.size:,.10g}, seed {ensemble.seed}"
        )
        for line in result._findings:
            print(
                textwrap.fill(
                    line, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False
                )
            )
        print()
    width = max(len(result.model) for result in results)
    for result in results:
        print(f"{result.model:<{width}}  {result.verdict}")
