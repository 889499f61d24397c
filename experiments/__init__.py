"""Cross-check differential equations against populations of individuals.

The names in `__all__` are the whole public Python interface (docs/python.md).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.comparison import Comparison, compare
    from experiments.description import models
    from experiments.ensembles.workers import cluster
    from experiments.errors import InputError
    from experiments.results import Results, load
    from experiments.simulation import Ensemble, event_log, simulate
    from experiments.solution import solve

__all__ = [
    "Comparison",
    "Ensemble",
    "InputError",
    "Results",
    "cluster",
    "compare",
    "event_log",
    "load",
    "models",
    "simulate",
    "solve",
]

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "comparison": ("Comparison", "compare"),
    "description": ("models",),
    "ensembles.workers": ("cluster",),
    "errors": ("InputError",),
    "results": ("Results", "load"),
    "simulation": ("Ensemble", "event_log", "simulate"),
    "solution": ("solve",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
