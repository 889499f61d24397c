from typing import Unpack

from experiments.catalog.configure import configure
from experiments.inputs.options import ModelName, Options
from experiments.outputs.public import public
from experiments.questions.export import OPTIONS
from experiments.questions.export.sbml import as_sbml


@public(OPTIONS)
def export(model: ModelName, **options: Unpack[Options]) -> str:
    """The model's rules, as the text of an SBML file."""
    return as_sbml(configure(model, **options))
