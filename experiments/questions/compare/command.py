import textwrap
from typing import TYPE_CHECKING, Annotated, Any

import typer

from experiments.cli import CHECK, app, options, terminal
from experiments.cli.invocation import invocation
from experiments.inputs.errors import InputError

if TYPE_CHECKING:
    from experiments.questions.compare.question import Comparison

Tolerance = Annotated[
    float | None,
    typer.Option(
        metavar="SHARE",
        help="Of each variable's peak, and five times it of the current level. "
        "Default: 0.02; field 0.05.",
        show_default=False,
    ),
]
Data = Annotated[
    str | None,
    typer.Option(metavar="FILE", help="Your own time series, as CSV.", show_default=False),
]
Origin = Annotated[
    str | None,
    typer.Option(
        metavar="TIME", help="The data's time at which the model starts.", show_default=False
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
    approximate: Approximate = False,
    data: Data = None,
    origin: Origin = None,
    check: Check = False,
    out: options.Out = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """The main job: hold individuals against equations, and give a verdict.

    Without --engine, counts gives the verdict, and a small Mesa ensemble is tested against it.
    """
    from experiments.catalog import SUBMISSIONS
    from experiments.ensembles.ensemble import Stopped
    from experiments.questions.compare.question import (
        checked_tolerance,
        compared,
        prepared,
        with_side_checks,
    )

    if data and len(models or ()) != 1:
        raise InputError("--data needs exactly one MODEL.")
    with invocation(command) as run:
        share = checked_tolerance(tolerance)
        names = dict.fromkeys(models or SUBMISSIONS)
        asked = [prepared(name, data, origin, **run.options) for name in names]
        results, stopped = [], []
        for task in asked:
            try:
                first = compared(task, share, approximate)
                _announce(first, json)
                results.append(with_side_checks(first, task, side_by_side=not engine))
                if not json:
                    _print_findings([f for f in results[-1]._findings if f not in first._findings])
                    print()
            except Stopped as stop:  # the other models' verdicts are still worth having
                stopped.append(str(stop))
        if results:
            seed = results[0].ensemble.seed
            summary = {"results": list(map(_summary, results)), "seed": seed}
            run.show(summary, lambda: _print_verdicts(results))
            if out:
                from experiments.questions.compare.report import report_comparisons

                run.save(report_comparisons, results, stopped)
            elif not json:
                terminal.tell("Add --out DIR for a report with figures.")
        if stopped:
            raise InputError("\n".join(stopped))
    if check and not all(result.passed for result in results):
        raise typer.Exit(1)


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
        "thin": result._ruling.levels.thin,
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


def _announce(result: "Comparison", json: bool) -> None:
    """The verdict, before the side checks have run."""
    if json:
        terminal.tell(f"{result.model} {result.verdict}")
        return
    ensemble, (reason, *others) = result.ensemble, result._findings
    print(
        f"{result.model} ({result.variant}): "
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
