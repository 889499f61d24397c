"""Which kinds a parameter can reach, through any chain of rules and timers."""

import sympy

from abm.rules import Twin


def reached_by(twin: Twin, parameter: str) -> set[str]:
    """The numbers of every other kind have the same distribution, whatever its value."""
    formulas = (*twin.rates, *twin.ages)
    waiting: list[set[str]] = [set() for _ in twin.rules]
    waiting += [{timer.who} for timer in twin.timers]
    # An event also hangs on those whom it takes, as it is blocked without them.
    causes = [
        {symbol.name for symbol in formula.atoms(sympy.Symbol)} | who | event.effect.takes.keys()
        for event, formula, who in zip(twin.events, formulas, waiting, strict=True)
    ]
    reached, known = {parameter}, 0
    while known < len(reached):
        known = len(reached)
        for event, used in zip(twin.events, causes, strict=True):
            if used & reached:
                reached |= event.effect.takes.keys() | event.effect.gives.keys()
    return reached - {parameter}
