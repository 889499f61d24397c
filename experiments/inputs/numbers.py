"""Numbers and formulas as word processors and keyboards produce them."""

import math
import numbers
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress

from experiments.inputs.errors import InputError

DASHES = dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
SPACES = dict.fromkeys("\u00a0\u2009\u202f\u200b\ufeff", " ")
_TYPOGRAPHY = str.maketrans(
    {
        **DASHES,
        **SPACES,
        **dict.fromkeys("\u00d7\u00b7\u22c5\u2217\u2219", "*"),
        **dict.fromkeys("\u00f7\u2215\u2044", "/"),
    }
)
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_SUPERSCRIPTS, "0123456789-")
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")


def plain(text: str) -> str:
    """The same arithmetic with the signs of a plain keyboard."""
    if text.isascii():
        return text.strip()
    text = text.translate(_TYPOGRAPHY).strip()
    return re.sub(f"[{_SUPERSCRIPTS}]+", lambda power: "^" + power[0].translate(_LOWERED), text)


def number(value: object, what: str) -> float:
    """A finite number, which may have been written in quotes."""
    if isinstance(value, str):
        text = plain(value)
        if _NUMBER.fullmatch(text):
            value = float(text)
        elif re.search(r"[0-9],[0-9]", text):
            raise InputError(f"{what} is '{value}'. {comma_advice(text)}")
    with suppress(OverflowError):
        if isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    raise InputError(f"{what} must be a finite number, not {_brief(value)}.")


def comma_advice(text: str) -> str:
    written = re.search(r"[0-9]+,[0-9]+", text)
    example = written[0].replace(",", ".") if written else "0.5"
    return f"A comma is ambiguous: write decimals with a point ({example}), and thousands without."


def assignments(pairs: Iterable[str], option: str) -> dict[str, float]:
    """The NAME=VALUE pairs of a repeatable option."""
    values: dict[str, float] = {}
    for pair in pairs:
        name, equals, text = unicodedata.normalize("NFC", pair).rpartition("=")
        name = name.strip()
        if not equals or not name:
            raise InputError(f"{option} takes NAME=VALUE, without spaces; got '{pair}'.")
        text, place = text.strip().strip("\"'“”‘’"), f"{option} {name}"  # noqa: RUF001
        above, slash, below = text.partition("/")
        is_fraction = slash and all(_NUMBER.fullmatch(x) for x in (above, below)) and float(below)
        value = number(float(above) / float(below) if is_fraction else text, place)
        if values.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name} twice: {values[name]:g} and {value:g}.")
    return values


def named_range(text: str) -> tuple[str, float, float]:
    name, _, ends = unicodedata.normalize("NFC", text).partition("=")
    if not name.strip() or ends.count(":") != 1:
        raise InputError(f"--vary takes NAME=LO:HI, such as r=0:0.5; got '{text}'.")
    low, high = (number(end, f"an end of --vary {name}") for end in ends.split(":"))
    return name.strip(), low, high


def bounds(ends: object, what: str, may_meet: bool = False) -> tuple[float, float]:
    """From a pair, or from LOW:HIGH. An end may be left open."""
    pair = ends.split(":") if isinstance(ends, str) else ends
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise InputError(f"{what} needs two ends, such as 0:2, or 0: for no upper one.")
    low, high = (
        far if str(end).strip() in ("", "None", str(far)) else number(end, f"an end of {what}")
        for end, far in zip(pair, (-math.inf, math.inf), strict=True)
    )
    if low > high or (low == high and not may_meet):
        raise InputError(f"{what} runs from {low:g} to {high:g}. The first must be the lower.")
    return low, high


def _brief(value: object) -> str:
    if isinstance(value, int) and value.bit_length() > 1000:
        return "one so large"
    shown = f"'{value}'" if isinstance(value, str) else str(value)
    return shown if len(shown) < 60 else shown[:57] + "..."


def positive(value: object, what: str) -> float:
    checked = number(value, what)
    if checked <= 0:
        raise InputError(f"{what} must be above 0, not {checked:g}.")
    if not 1e-100 < checked < 1e100:
        raise InputError(f"{what} must lie between 1e-100 and 1e100, not {checked:g}.")
    return checked


def whole(value: object, what: str, least: int, most: float = math.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise InputError(f"{what} must be a whole number, not {value!r}.")
    if not least <= int(value) <= most:
        limit = f"at least {least}" if int(value) < least else f"at most {most:,}"
        raise InputError(f"{what} must be {limit}, not {value}.")
    return int(value)


def check_tolerance(tolerance: float | None) -> float | None:
    share = None if tolerance is None else number(tolerance, "tolerance")
    if share is not None and not 0 < share < 1:
        raise InputError(
            f"tolerance is a share of the peak, between 0 and 1 (0.05 for 5%); got {share:g}."
        )
    return share


def named_ranges(texts: Iterable[str]) -> dict[str, tuple[float, float]]:
    """The ranges of a repeatable --vary."""
    ranges = {}
    for name, low, high in map(named_range, texts):
        if name in ranges:
            raise InputError(f"--vary gives {name} twice.")
        ranges[name] = (low, high)
    return ranges
