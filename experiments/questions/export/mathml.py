"""Formulas as the MathML of an SBML file. `ids` gives the identifier of each name."""

from collections.abc import Mapping
from xml.etree.ElementTree import Element, SubElement

import sympy

from abm.formula import TIME, during
from ode_reference.system.functions import FUNCTIONS

MATHML = "http://www.w3.org/1998/Math/MathML"
# SymPy's own Piecewise and And would rearrange their parts.
_either = sympy.Function("either")  # (this, if the condition holds, or else that)
_both = sympy.Function("both")
OPERATORS = {symbolic: function.mathml for symbolic, function in FUNCTIONS.items()} | {
    sympy.Add: "plus",
    sympy.Mul: "times",
    sympy.floor: "floor",
    sympy.LessThan: "leq",
    sympy.StrictLessThan: "lt",
    sympy.GreaterThan: "geq",
    sympy.Equality: "eq",
    _both: "and",
}
CLOCK = {"encoding": "text", "definitionURL": "http://www.sbml.org/sbml/symbols/time"}
# The papers give no units that SBML could check.
UNIT = "dimensionless"


def add_math(parent: Element, formula: sympy.Expr, ids: Mapping[str, str]) -> None:
    _write(SubElement(parent, "math", xmlns=MATHML), formula, ids)


def if_zero(what: sympy.Expr, then: sympy.Expr, otherwise: sympy.Expr) -> sympy.Expr:
    if what.is_number:
        return otherwise if what else then
    return _either(then, sympy.Eq(what, 0, evaluate=False), otherwise)


def _write(parent: Element, formula: sympy.Expr, ids: Mapping[str, str]) -> None:
    if formula == TIME:
        SubElement(parent, "csymbol", CLOCK).text = "time"
    elif formula.func == during:
        _write(parent, _season(*formula.args), ids)
    elif formula.func == _either:
        cases = SubElement(parent, "piecewise")
        piece = SubElement(cases, "piece")
        for place, part in zip(
            (piece, piece, SubElement(cases, "otherwise")), formula.args, strict=True
        ):
            _write(place, part, ids)
    elif formula.is_Symbol:
        SubElement(parent, "ci").text = ids[formula.name]
    elif formula.is_number:
        SubElement(parent, "cn", {"sbml:units": UNIT}).text = repr(float(formula))
    else:
        applied = SubElement(parent, "apply")
        SubElement(applied, str(OPERATORS[formula.func]))
        for part in formula.args:
            _write(applied, part, ids)


def _season(now: sympy.Expr, first: sympy.Expr, last: sympy.Expr, every: sympy.Expr) -> sympy.Expr:
    since, length = now - first, last - first
    if every != 0:
        since = modulo(since, every)
        wraps = sympy.Min(sympy.floor(length / every), 0)  # round the new year
        length = if_zero(every, length, length - every * wraps)
    begun = sympy.LessThan(0, since, evaluate=False)
    return _either(1, _both(begun, sympy.StrictLessThan(since, length, evaluate=False)), 0)


def modulo(time: sympy.Expr, every: sympy.Expr) -> sympy.Expr:
    """The time within its period. A period of 0 never ends."""
    return time if every == 0 else if_zero(every, time, time - every * sympy.floor(time / every))
