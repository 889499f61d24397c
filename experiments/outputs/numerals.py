"""States and eigenvalues in running text."""

from collections.abc import Iterable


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
