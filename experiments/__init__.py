"""Cross-check differential equations against populations of individuals.

The names in `__all__` are the public Python interface (docs/python.md).
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from experiments.ensembles.ensemble import Ensemble
    from experiments.ensembles.workers import cluster
    from experiments.inputs.errors import InputError
    from experiments.outputs.folders import Results, load
    from experiments.questions.analyse.question import Analysis, analyse
    from experiments.questions.ask.question import ask
    from experiments.questions.audit.question import Audit, audit
    from experiments.questions.calibrate.question import calibrate
    from experiments.questions.compare.question import Comparison, compare
    from experiments.questions.evolve.question import evolve
    from experiments.questions.export.question import export
    from experiments.questions.fit.question import fit
    from experiments.questions.fit.result import Fit
    from experiments.questions.ladder.question import ladder
    from experiments.questions.models.question import models
    from experiments.questions.rank.question import rank
    from experiments.questions.replay.question import Replay, replay
    from experiments.questions.sensitivity.question import sensitivity
    from experiments.questions.simulate.question import event_log, simulate
    from experiments.questions.solve.question import solve
    from experiments.questions.sweep.question import sweep
    from experiments.trials.arms import factors
    from experiments.trials.result import Trial
    from experiments.trials.trial import trial

__all__ = [
    "Analysis",
    "Audit",
    "Comparison",
    "Ensemble",
    "Fit",
    "InputError",
    "Replay",
    "Results",
    "Trial",
    "analyse",
    "ask",
    "audit",
    "calibrate",
    "cluster",
    "compare",
    "event_log",
    "evolve",
    "export",
    "factors",
    "fit",
    "ladder",
    "load",
    "models",
    "rank",
    "replay",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "trial",
]

# Loaded on first use, so that the command line starts at once. Any other name is a question's.
_HOMES = {
    "Analysis": "questions.analyse.question",
    "Audit": "questions.audit.question",
    "Comparison": "questions.compare.question",
    "Ensemble": "ensembles.ensemble",
    "Fit": "questions.fit.result",
    "InputError": "inputs.errors",
    "Replay": "questions.replay.question",
    "Results": "outputs.folders",
    "Trial": "trials.result",
    "cluster": "ensembles.workers",
    "event_log": "questions.simulate.question",
    "factors": "trials.arms",
    "load": "outputs.folders",
    "trial": "trials.trial",
}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = _HOMES.get(name, f"questions.{name}.question")
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
