from experiments.cli.invocation import Invocation
from experiments.cli.options import (
    TOOLS,
    Model,
    command,
)
from experiments.questions.export import OPTIONS


@command(TOOLS, OPTIONS, out=False)
def export(run: Invocation, model: Model) -> None:
    """Print a model's rules as SBML, for COPASI or Tellurium."""
    from experiments.questions.export import question

    document = question.export(model, **run.options)
    run.show({"sbml": document}, lambda: print(document))
