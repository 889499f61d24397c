"""What --column and --where ask of a data file."""

import shlex
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import plain

# What a column can hold besides one kind's counts. The last two make a long table.
ROLES = ("time", "species", "count")


@dataclass(frozen=True)
class Choices:
    kinds: dict[str, str] = field(default_factory=dict)  # a heading, or a species in a long table
    roles: dict[str, str] = field(default_factory=dict)  # headings
    where: dict[str, list[str]] = field(default_factory=dict)  # the values allowed, by heading
    by: str | None = None  # the heading that tells groups apart
    sds: dict[str, str] = field(default_factory=dict)  # headings, by kind; "" is for every kind

    @property
    def headings(self) -> list[str]:
        return [*self.kinds.values(), *self.roles.values(), *self.where]


def choose(
    column: Iterable[str],
    where: Iterable[str],
    kinds: Iterable[str],
    by: str | None = None,
    sd: Iterable[str] = (),
) -> Choices:
    choices, kinds = Choices(by=None if by is None else _unquoted(str(by))), list(kinds)
    for text in sd:
        kind, heading = _pair(text, "--sd", "KIND=HEADING") if "=" in text else ("", text)
        if kind and kind not in kinds:
            raise unknown("kind", kind, kinds, f"--sd {text}")
        if choices.sds.setdefault(kind, heading) != heading:
            raise InputError("--sd gives two columns for one kind. Write each as KIND=HEADING.")
    for name, heading in (_pair(pair, "--column", "KIND=HEADING") for pair in column):
        if name in kinds:
            chosen = choices.kinds
        elif (role := "time" if name == "t" else name.casefold()) in ROLES:
            name, chosen = role, choices.roles
        else:
            raise unknown("kind", name, [*kinds, *ROLES], f"--column {name}={heading}")
        if not heading:
            raise InputError(f"--column {name}= needs a heading after the equals sign.")
        if chosen.setdefault(name, heading) != heading:
            raise InputError(
                f"--column gives {name} twice: {chosen[name]} and {heading}. "
                "Replicates go below one another, in one column."
            )
    named = list(choices.kinds.values())
    if twice := [heading for heading in named if named.count(heading) > 1]:
        raise InputError(f"--column gives {twice[0]} to two kinds.")
    for heading, value in (_pair(pair, "--where", "HEADING=VALUE") for pair in where):
        choices.where.setdefault(heading, []).append(value)
    return choices


def _pair(pair: str, option: str, form: str) -> tuple[str, str]:
    name, equals, value = plain(unicodedata.normalize("NFC", pair)).partition("=")
    if not equals or not name.strip():
        raise InputError(f"{option} takes {form}; got '{pair}'.")
    return _unquoted(name), _unquoted(value)


def _unquoted(text: str) -> str:
    """Windows' cmd leaves single quotes in an argument."""
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text


def alike(wanted: str, written: Sequence[str]) -> list[str]:
    """The texts that are the wanted one: exactly, or else but for letter case, or as numbers."""
    if wanted in written:
        return [wanted]
    return [text for text in written if _key(text) == _key(wanted)]


def _key(text: str) -> str | float:
    with suppress(ValueError):
        return float(text)
    return " ".join(text.casefold().split())


def typed(option: str, name: str, value: str) -> str:
    return f"{option} {quoted(f'{name}={value}')}"


def quoted(text: str) -> str:
    """An argument as it is typed. Double quotes work in every shell, unless it holds " or $."""
    safe = shlex.quote(text)
    return safe if safe == text or set(text) & set('"$`') else f'"{text}"'


def listed(texts: Iterable[str], most: int = 40) -> str:
    texts = [text[:60] for text in texts if text]
    return ", ".join(texts[:most]) + (", ..." if len(texts) > most else "")
