import textwrap
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    START,
    Column,
    Data,
    Origin,
    Tolerance,
    Where,
    argument,
    command,
)
from experiments.inputs import context
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import check_tolerance
from experiments.questions.compare import OPTIONS

if TYPE_CHECKING:
    from experiments.questions.compare.question import Comparison


Models = Annotated[
    list[str] | None,
    argument(
        "[MODEL]...",
        "Names from `espionage models`, or model files. Default: all that it lists.",
    ),
]
Approximate = Annotated[
    bool,
    typer.Option("--approximate", help="Allow leftover terms, and let the ensemble alone decide."),
]
Check = Annotated[
    bool,
    typer.Option(
        "--check",
        help="Exit with status 1 unless all agree, Mesa matches counts, and any data lie within.",
    ),
]


@command(START, OPTIONS)
def compare(
    run: Invocation,
    models: Models = None,
    *,
    tolerance: Tolerance = None,
    approximate: Approximate = False,
    data: Data = None,
    column: Column = None,
    where: Where = None,
    origin: Origin = None,
    check: Check = False,
) -> None:
    """The main job: hold individuals against equations, and give a verdict.

    Without --engine, counts gives the verdict, and a small Mesa ensemble is tested against it.
    Without MODEL, an option that changes the model or the ensemble leaves out the field,
    and --preset leaves out the others.
    """
    from experiments.catalog.data_file import data_file
    from experiments.ensembles.ensemble import Stopped
    from experiments.questions.compare.question import (
        give_verdict,
        plan_comparison,
        with_side_checks,
    )

    if data and len(models or ()) != 1:
        raise InputError("--data needs exactly one MODEL.")
    tolerance, names = check_tolerance(tolerance), dict.fromkeys(models or _usual_models(run))
    # Among several models, a preset is meant for the field.
    others = run.options | {"preset": None} if "field" in names else run.options
    file = data_file(data, origin, column, where)
    tasks = [
        plan_comparison(name, file, run.options if name == "field" else others) for name in names
    ]
    results, stopped = [], []
    lengths = [8 if task.whole else 1 for task in tasks]  # the field takes longest
    with context.one_bar("compare", sum(lengths)) as stage:
        for task, length in zip(tasks, lengths, strict=True):
            stage(length)
            run.propose(task.plan.model)
            try:
                first = give_verdict(task, tolerance, approximate)
                _announce(first, run.json)
                results.append(with_side_checks(first, task))
                if not run.json:
                    _print_findings([f for f in results[-1]._findings if f not in first._findings])
                    print()
            except Stopped as stop:  # the other models' verdicts are still worth having
                stopped.append(str(stop))

    if results:
        summary = {"results": list(map(_summary, results)), "seed": results[0].ensemble.seed}
        run.show(summary, lambda: _print_verdicts(results))
        run.save(results[0], hint="figures", others=results[1:], stopped=stopped)
    if stopped:
        raise InputError("\n".join(stopped))
    if check and not all(result.passed for result in results):
        raise typer.Exit(1)


def _usual_models(run: Invocation) -> list[str]:
    """The field joins the submissions unless an option was given that is meant for those."""
    from experiments.catalog import SUBMISSIONS

    options = run.options
    if options["preset"] is not None:
        return ["field"]
    for_twins = ("parameters", "start", "until", "size", "replicates", "engine", "ceiling")
    if options["variant"] == "printed" or any(map(options.get, for_twins)):
        return list(SUBMISSIONS)
    return [*SUBMISSIONS, "field"]


def _summary(result: "Comparison") -> dict[str, Any]:
    engines, observed = result._engines, result._observed
    return {
        "model": result.model,
        "variant": result.variant,
        "verdict": result.verdict,
        "reason": result.reason,
        "ensemble_verdict": result.ensemble_verdict,
        "approximate": result.approximate,
        "passed": result.passed,
        "variables": result.table.to_dict("index"),
        "thin": result.thin,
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
        "proposed_rules": result.ensemble._plan.model.proposed_rules,
        "notes": result.notes,
    }


def _announce(result: "Comparison", json: bool) -> None:
    """The verdict, before the side checks have run."""
    if json:
        terminal.tell(f"{result.model} {result.verdict}")
        return
    ensemble, (reason, *others) = result.ensemble, result._findings
    variant = f" ({result.variant})" if result.ensemble._plan.model.authors else ""
    print(
        f"{result.model}{variant}: "
        f"{ensemble.replicates:,} runs at size {ensemble.size:,.10g}, seed {ensemble.seed}"
    )
    _print_findings([f"Verdict: {result.verdict}. {reason}", *others])


def _print_findings(findings: list[str]) -> None:
    for finding in findings:
        lines = textwrap.wrap(finding, 96, subsequent_indent="  ", break_on_hyphens=False)
        print(textwrap.indent("\n".join(lines), "  "), flush=True)


def _print_verdicts(results: list["Comparison"]) -> None:
    width = max(len(result.model) for result in results)
    for result in results:
        print(f"{result.model:<{width}}  {result.verdict}")
    for result in results:
        for alarm in result._alarms:
            print(f"{result.model:<{width}}  {alarm}")
