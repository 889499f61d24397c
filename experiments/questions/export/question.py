from typing import Unpack

from experiments.catalog.configure import configure
from experiments.catalog.model_file.writer import as_toml
from experiments.inputs.errors import unknown
from experiments.inputs.options import ModelName, Options
from experiments.outputs.public import public
from experiments.questions.export import OPTIONS
from experiments.questions.export.sbml import as_sbml

FORMATS = ("sbml", "toml")


@public(OPTIONS)
def export(model: ModelName, *, format: str = "sbml", **options: Unpack[Options]) -> str:
    """The model as the text of a file.

    Args:
        format: "sbml" for its rules, or "toml" for a whole model file.
    """
    if format not in FORMATS:
        raise unknown("format", str(format), FORMATS)
    settings = configure(model, **options)
    if format == "sbml" or not settings.model.proposed:
        settings.model.require_rules("be exported")
    return as_sbml(settings) if format == "sbml" else as_toml(settings)
