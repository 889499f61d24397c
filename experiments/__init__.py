"""Cross-check differential equations against populations of individuals.

The names in `__all__` are the whole public Python interface (docs/python.md).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.catalog.description import models
    from experiments.catalog.solution import solve
    from experiments.ensembles.ensemble import Ensemble, event_log, simulate
    from experiments.ensembles.workers import cluster
    from experiments.inputs.errors import InputError
    from experiments.outputs.folders import Results, load
    from experiments.questions.analyse.question import Analysis, analyse
    from experiments.questions.audit.question import Audit, audit
    from experiments.questions.compare.question import Comparison, compare
    from experiments.questions.evolve.question import evolve
    from experiments.questions.ladder.question import ladder
    from experiments.questions.rank.question import rank
    from experiments.questions.replay.question import Replay, replay
    from experiments.questions.sensitivity.question import sensitivity
    from experiments.questions.sweep.question import sweep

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
