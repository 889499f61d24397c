"""Cross-check differential equations against populations of individuals.

The names in `__all__` are the whole public Python interface (docs/python.md).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.analysis import Analysis, analyse
    from experiments.claims import Audit, audit
    from experiments.comparison import Comparison, compare
    from experiments.description import models
    from experiments.ensembles.workers import cluster
    from experiments.errors import InputError
    from experiments.evolution import evolve
    from experiments.ladders import ladder
    from experiments.ranking import rank
    from experiments.results import Results, load
    from experiments.sensitivities import sensitivity
    from experiments.simulation import Ensemble, event_log, simulate
    from experiments.solution import solve
    from experiments.sweeps import sweep
    from experiments.watching.recording import Replay, replay

__all__ = [
    "Analysis",
    "Audit",
    "Comparison",
    "Ensemble",
    "InputError",
    "Replay",
    "Results",
    "analyse",
    "audit",
    "cluster",
    "compare",
    "event_log",
    "evolve",
    "ladder",
    "load",
    "models",
    "rank",
    "replay",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
]

# Loaded on first use, so that the command line starts at once.
_HOMES = {
    "analysis": ("Analysis", "analyse"),
    "claims": ("Audit", "audit"),
    "comparison": ("Comparison", "compare"),
    "description": ("models",),
    "ensembles.workers": ("cluster",),
    "errors": ("InputError",),
    "evolution": ("evolve",),
    "ladders": ("ladder",),
    "ranking": ("rank",),
    "results": ("Results", "load"),
    "sensitivities": ("sensitivity",),
    "simulation": ("Ensemble", "event_log", "simulate"),
    "solution": ("solve",),
    "sweeps": ("sweep",),
    "watching.recording": ("Replay", "replay"),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
