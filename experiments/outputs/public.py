"""What every public function does around its own job."""

import inspect
import re
from collections.abc import Callable, Sequence
from copy import copy
from functools import wraps
from typing import ParamSpec, TypeVar, get_type_hints

from experiments.inputs import context
from experiments.inputs.call import Call, new_seed
from experiments.inputs.numbers import whole
from experiments.inputs.objects import as_read, record_pulses
from experiments.inputs.options import DEFAULTS, MEANINGS, Options
from experiments.outputs import folders

P = ParamSpec("P")
T = TypeVar("T")


def public(shared: Sequence[str]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Make a question's Python function. Its `**options` are the `shared` ones, and no others.

    The function gets a seed in any case, and names of files in place of a notebook's objects.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        *own, _ = inspect.signature(function).parameters.values()
        keyword, types = inspect.Parameter.KEYWORD_ONLY, get_type_hints(Options)
        added = [
            inspect.Parameter(name, keyword, default=DEFAULTS[name], annotation=types[name])
            for name in shared
        ]
        signature = inspect.signature(function).replace(parameters=[*own, *added])

        @wraps(function)
        def ask(*args: P.args, **kwargs: P.kwargs) -> T:
            try:
                bound = signature.bind(*args, **kwargs)
            except TypeError as error:
                raise TypeError(f"{function.__name__}() {error}") from None
            given, call = bound.arguments, context.current().call or Call({})
            given |= as_read(given, call.files)
            if given.get("out") is not None:
                folders.target(given["out"], given.get("force", False))
            if "seed" in shared:
                seed = given.get("seed")
                given["seed"] = new_seed() if seed is None else whole(seed, "seed", 0)
            if not context.current().call:  # or else a command is asking, and has said what
                defaults = signature.parameters
                for name, value in given.items():
                    if value is not defaults[name].default:  # copied, as `save` may come much later
                        call.given[name] = copy(value) if isinstance(value, dict | list) else value
                record_pulses(call)
            with context.using(call=call), context.on_cores(given.pop("workers", None)):
                return function(*bound.args, **bound.kwargs)

        ask.__signature__ = signature  # type: ignore[attr-defined]
        ask.__doc__ = _with_shared(inspect.getdoc(function) or "", signature)
        return ask

    return decorate


def _with_shared(text: str, signature: inspect.Signature) -> str:
    """The docstring, whose last section, `Args:`, gains the shared arguments that it lacks."""
    head, _, own = text.partition("\n\nArgs:")
    said = MEANINGS | dict(re.findall(r"\n    \**(\w+): (.*(?:\n {8}.*)*)", own))
    lines = [f"\n    {name}: {said[name]}" for name in signature.parameters if name in said]
    return f"{head}\n\nArgs:{''.join(lines)}"
