"""Which kinds a parameter can reach, through any chain of rules and timers."""

from collections.abc import Collection

import sympy

from abm.rules import Rule, Twin


def reached_by(twin: Twin, parameter: str, zeros: Collection[str] = ()) -> set[str]:
    """The numbers of every other kind have the same distribution, whatever its value.

    `zeros` are parameters that stay at 0, and so switch off whatever they multiply.
    """
    formulas = [_without(formula, zeros) for formula in (*twin.rates, *twin.ages)]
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
        for event, used, formula in zip(twin.events, causes, formulas, strict=True):
            if used & reached and not (isinstance(event, Rule) and formula == 0):
                reached |= event.effect.takes.keys() | event.effect.gives.keys()
    return reached - {parameter}


def _without(formula: sympy.Expr, zeros: Collection[str]) -> sympy.Expr:
    try:
        rest = formula.xreplace({sympy.Symbol(name): sympy.S.Zero for name in zeros})
    except ValueError:  # min or max of something infinite
        return formula
    return formula if rest.has(sympy.nan, sympy.zoo) else rest
