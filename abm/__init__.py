"""The field as a Mesa model, with agents to subclass. The rest of this package is internal."""

from importlib import import_module
from typing import TYPE_CHECKING

__all__ = [
    "Bird",
    "Egg",
    "FieldModel",
    "FieldParameters",
    "InnateWasp",
    "LearningWasp",
    "Male",
    "MatedFemale",
    "VirginFemale",
]

if TYPE_CHECKING:
    from abm.field.birds import Bird
    from abm.field.butterflies import Male, MatedFemale, VirginFemale
    from abm.field.eggs import Egg
    from abm.field.model import FieldModel
    from abm.field.parameters import FieldParameters
    from abm.field.wasps import InnateWasp, LearningWasp
else:

    def __getattr__(name: str) -> type:
        """Mesa is slow to import, and most commands never need it."""
        if name not in __all__:
            raise AttributeError(f"module 'abm' has no attribute {name!r}")
        home = {"FieldModel": "model", "FieldParameters": "parameters"}.get(name, "species")
        found = globals()[name] = getattr(import_module(f"abm.field.{home}"), name)
        return found

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})
