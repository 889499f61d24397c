from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    CHECK,
    Model,
    command,
    option,
)
from experiments.inputs.errors import InputError
from experiments.inputs.options import OUTPUT
from experiments.questions.simulate import OPTIONS

if TYPE_CHECKING:
    from experiments.ensembles.ensemble import Ensemble


Log = Annotated[
    bool,
    option(None, "Add events.csv: who did what to whom in the first Mesa run.", OUTPUT, "--log"),
]


@command(CHECK, ("variant", *OPTIONS))
def simulate(run: Invocation, model: Model, *, log: Log = False) -> None:
    """Run an ensemble of populations of individuals."""
    from experiments.ensembles.ensemble import Stopped, ensemble_for
    from experiments.ensembles.plan import make_plan
    from experiments.questions.simulate.question import log_one_run

    if log and not (run.out and run.given["engine"] == "mesa"):
        raise InputError("--log needs --engine mesa, and --out for the folder to write it to.")
    if run.given["variant"] == "printed":
        terminal.tell("Individuals always follow the mended variant; only equations are printed.")
    settings = replace(run.settings(model), variant="mended")
    run.propose(settings.model)
    history = log_one_run(make_plan(settings, tell=False)) if log else None
    try:
        ensemble = ensemble_for(settings)
    except Stopped as stop:
        if stop.finished and run.out:
            for note in stop.finished.notes:
                terminal.tell(note)
            run.save(stop.finished, log=history)
        raise
    shown = ensemble.mean.map(terminal.digits) + " ± " + ensemble.sd.map(terminal.digits)
    if weather := settings.model.weather:
        shown = shown.set_index(shown.index.map(weather.date).rename("date"), append=True)
    run.show(
        _summary(ensemble),
        lambda: terminal.print_over_time(shown.iloc[:, : settings.model.key_variables]),
        f"Mean ± SD of {ensemble.replicates:,} runs at size {ensemble.size:g}; "
        f"{ensemble.events:,} events; seed {ensemble.seed}.",
        *ensemble.notes,
        *(f"To watch a typical run: {line}" for line in ensemble.notable["command"][:1].dropna()),
    )
    run.save(ensemble, log=history)


def _summary(ensemble: "Ensemble") -> dict[str, Any]:
    return {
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
        "notable": ensemble.notable.to_dict("records"),
        "proposed_rules": ensemble._plan.model.proposed_rules,
        "notes": ensemble.notes,
    }
