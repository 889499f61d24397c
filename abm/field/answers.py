"""Checks on what a user's methods answer. Python would take a chance of 0.1 for yes."""

from collections.abc import Callable
from functools import wraps
from numbers import Integral
from typing import Any

import numpy as np

from abm.field.meadow import Patch

YES_OR_NO = (
    lambda answer: isinstance(answer, Integral | np.bool_) and answer in (0, 1),
    "True or False. For a chance p, return self.random.random() < p",
)
# For each method that decides something: whether an answer will do, and what is wanted.
WANTED: dict[str, tuple[Callable[[Any], bool], str]] = {
    **dict.fromkeys(("would_mount", "would_fall", "would_attack", "would_learn"), YES_OR_NO),
    **dict.fromkeys(("would_eat", "is_deterred_by", "accepts"), YES_OR_NO),
    **dict.fromkeys(("survives", "yields_wasp"), YES_OR_NO),
    "clutch_size": (lambda answer: isinstance(answer, Integral), "a whole number"),
    "choose_patch": (lambda answer: isinstance(answer, Patch), "one patch"),
}


def check_answers(kind: type) -> None:
    """Put a check round each such method that a user wrote. Ours run without one."""
    for name in WANTED:
        method: Any = getattr(kind, name, None)
        is_ours = getattr(method, "__module__", "").startswith("abm.field.")
        if callable(method) and not is_ours and not hasattr(method, "is_checked"):
            setattr(kind, name, _checked(method, name))


def _checked(method: Callable[..., Any], name: str) -> Callable[..., Any]:
    @wraps(method)
    def ask(self: Any, *args: Any, **kwargs: Any) -> Any:
        living = [agent for agent in (self, *args) if getattr(agent, "alive", False)]
        answer, (will_do, wanted) = method(self, *args, **kwargs), WANTED[name]
        if not will_do(answer):
            raise ValueError(
                f"{type(self).__name__}.{name}() returned {answer!r:.60}. It must return {wanted}."
            )
        if not all(agent.alive for agent in living):
            raise ValueError(
                f"{type(self).__name__}.{name}() called die(), but may only answer. "
                "Let agents die in a habit."
            )
        return answer

    ask.is_checked = True  # type: ignore[attr-defined]
    return ask
