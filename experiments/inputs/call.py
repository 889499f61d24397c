"""What was asked, at the command line or in Python, in the form in which run.json keeps it."""

import os
import secrets
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

# These change how or where a command runs, but never its tables.
UNRECORDED = ("workers", "scheduler", "out", "force", "json", "check", "keep", "species")
FLAGS = {"parameters": "--set", "values": "--parameters"}


@dataclass(frozen=True)
class Call:
    given: dict[str, Any]  # by the option's name
    files: dict[str, str] = field(default_factory=dict)  # the text of each file read, by its name
    defaults: dict[str, dict[str, Any]] = field(default_factory=dict)  # of each model found
    usual: dict[str, Any] = field(
        default_factory=dict
    )  # a command's defaults, which it is given too

    @property
    def changes(self) -> list[str]:
        """The options that differ from their defaults, as a command line has them."""
        usual, apart = self.usual, ("seed", "model", "models", "topic")
        given = {name: x for name, x in self.given.items() if name not in apart}
        return command_line(
            {n: x for n, x in given.items() if usual.get(n) is None or x != usual[n]}
        )


def command_line(given: Mapping[str, Any]) -> list[str]:
    """The arguments that ask for the same results."""
    flags: list[str] = []
    names: list[str] = []
    for name, value in given.items():
        flag = FLAGS.get(name, f"--{name}")
        if name in UNRECORDED or value is None:
            continue
        if name in ("model", "models", "topic"):
            names += _words(value)
        elif isinstance(value, bool):
            flags.append(flag if value else f"--no-{name}")
        else:
            flags += [f"{flag}={word}" for word in _words(value)]
    return [*flags, "--", *names] if names else flags


def _words(value: Any) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={':'.join(_words(each))}" for name, each in value.items()]
    if isinstance(value, list | tuple):
        return [word for each in value for word in _words(each)]
    return [os.fspath(value) if isinstance(value, os.PathLike) else str(value)]


def new_seed() -> int:
    return secrets.randbelow(10**9)
