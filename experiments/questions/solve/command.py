from experiments.cli import terminal
from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    CHECK,
    Model,
    command,
)
from experiments.questions.solve import OPTIONS


@command(CHECK, OPTIONS)
def solve(run: Invocation, model: Model) -> None:
    """Solve a model's equations."""
    from experiments.catalog.solution import solution_for

    solution = solution_for(run.settings(model), observed=True)
    summary = {
        "time": solution.values.index,
        "values": solution.values.to_dict("list"),
        "problems": [vars(problem) for problem in solution.problems],
    }
    run.show(summary, lambda: terminal.print_over_time(solution.values), *solution.notes)
    run.save(solution)
