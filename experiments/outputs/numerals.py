"""Numbers, states and long names in running text."""

import math
from collections.abc import Iterable, Mapping


def figure(value: float, digits: int = 4) -> str:
    """So many digits, but a whole number below ten million in full."""
    short = f"{value + 0.0:.{digits}g}"
    return f"{value:.0f}" if "e+" in short and abs(value) < 1e7 else short


def point(state: Iterable[float], digits: int = 4) -> str:
    return "(" + ", ".join(figure(value, digits) for value in state) + ")"


def roots_text(roots: Iterable[complex], digits: int = 4) -> str:
    """With each complex pair written once."""
    return ", ".join(
        figure(root.real, digits) + (f" ± {figure(root.imag, digits)}i" if root.imag else "")
        for root in roots
        if root.imag >= 0
    )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(share: float) -> str:
    return f"{100 * share:z.2g}%" if share < 0.1 else f"{100 * share:,.0f}%"


def values_text(values: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.4g}" for name, value in values.items())


def short(text: str, most: int = 44) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def rounded_up(value: float) -> float:
    """The next of 1, 2, 5, 10, 20, ..."""
    power = 10.0 ** math.floor(math.log10(min(value, 1e300)))
    return next((step * power for step in (1, 2, 5) if step * power >= value), 10 * power)


def rounded_down(value: float) -> float:
    """The last of 1, 2, 5, 10, 20, ... that is not above the value."""
    power = 10.0 ** math.floor(math.log10(min(value, 1e300)))
    return next((step * power for step in (5, 2, 1) if step * power <= value), power / 2)
