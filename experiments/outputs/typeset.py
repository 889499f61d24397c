"""Formulas for reading, in the order they were written: as plain text, and as MathML."""

import re
from collections.abc import Collection
from html import escape

import sympy

from ode_reference.reference import TIME, during, integral, kept, past

GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon kappa lam lambda mu rho sigma tau phi omega pi".split(),  # noqa: SIM905
        "αβγδεκλλμρστφωπ",
        strict=True,
    )
)
SUM, PRODUCT, POWER, ATOM = range(4)


def as_text(formula: sympy.Expr) -> str:
    return _Text().write(formula)


def as_typed(formula: sympy.Expr) -> str:
    """As a model file has it, with every digit."""
    return _Typed().write(formula)


def as_mathml(
    formula: sympy.Expr,
    left: str | None = None,
    derivative: bool = False,
    marked: Collection[sympy.Expr] = (),
) -> str:
    """`formula`, or `left = formula`, or `d left/dt = formula`. Names are escaped.

    The `marked` terms, which are given without their signs, are highlighted.
    """
    writer, head = _MathML(marked), ""
    if left is not None:
        head = writer.name(left)
        if derivative:
            head = writer.fraction([f"<mi>d</mi>{head}"], ["<mi>d</mi><mi>t</mi>"])
        head += "<mo>=</mo>"
    return f'<math displaystyle="true">{head}{writer.write(formula)}</math>'


class _Text:
    """The structure of a formula. The methods below `write` say how each piece looks."""

    def write(self, formula: sympy.Expr, context: int = SUM) -> str:
        text, binding = self._bare(formula)
        return self.bracket(text) if binding < context else text

    def _bare(self, formula: sympy.Expr) -> tuple[str, int]:
        if isinstance(formula, sympy.UnevaluatedExpr):
            return self.number(self.digits(formula.args[0])), POWER
        if formula.is_Symbol or formula is sympy.pi:
            return self.name("t" if formula == TIME else str(formula)), ATOM
        if formula.is_Add or _sign(formula)[0]:
            return self._sum(sympy.Add.make_args(formula)), SUM
        if formula.is_Number:
            whole = formula.is_Integer and formula < 1e15
            digits = str(formula) if whole else self.digits(formula)
            return self.number(digits), PRODUCT if "/" in digits else ATOM
        if formula.is_Mul or _inverse(formula) is not None:
            return self._product(_factors(formula)), PRODUCT
        if formula.is_Pow:
            return self.power(self.write(formula.base, ATOM), formula.exp), POWER
        if isinstance(formula, past):
            return self.past(*formula.args), ATOM
        if isinstance(formula, integral):
            return self.integral(*formula.args), ATOM
        if formula.func == during:
            times = formula.args[1:] if formula.args[3] != 0 else formula.args[1:3]
            return self.call("during", list(map(self.write, times))), ATOM
        if formula.func == kept:
            since, now, keep = formula.args[:3]
            return self.call("kept", [self.write(keep), self.write(now - since)]), ATOM
        if formula is sympy.E:
            return self.call("exp", [self.number("1")]), ATOM
        return self.call(type(formula).__name__.lower(), list(map(self.write, formula.args))), ATOM

    def _sum(self, terms: tuple[sympy.Expr, ...]) -> str:
        text = ""
        for negative, term in map(_sign, terms):
            if text or negative:
                text += self.sign("-" if negative else "+", first=not text)
            text += self.write(term, PRODUCT)
        return text

    def _product(self, factors: list[sympy.Expr]) -> str:
        above = [f for f in factors if _inverse(f) is None and f != 1] or [sympy.S.One]
        below = [base for f in factors if (base := _inverse(f)) is not None]
        if not below:
            return self.times([self.write(factor, PRODUCT) for factor in above])
        return self.quotient(above, below)

    def quotient(self, above: list[sympy.Expr], below: list[sympy.Expr]) -> str:
        top = self.times([self.write(factor, PRODUCT) for factor in above])
        return "/".join([top, *(self.write(factor, POWER) for factor in below)])

    def name(self, name: str) -> str:
        return name

    def digits(self, number: sympy.Number) -> str:
        return f"{float(number):.15g}"

    def number(self, digits: str) -> str:
        return digits

    def sign(self, sign: str, first: bool) -> str:
        return sign if first else f" {sign} "

    def bracket(self, inside: str) -> str:
        return f"({inside})"

    def times(self, factors: list[str]) -> str:
        return "*".join(factors)

    def power(self, base: str, exponent: sympy.Expr) -> str:
        return f"{base}^{self.write(exponent, ATOM)}"

    def call(self, function: str, arguments: list[str]) -> str:
        return f"{function}({', '.join(arguments)})"

    def past(self, what: sympy.Expr, delay: sympy.Expr) -> str:
        when = self.name("t") + self.sign("-", first=False) + self.write(delay, PRODUCT)
        return self.write(what, ATOM) + self.bracket(when)

    def integral(self, what: sympy.Expr, window: sympy.Expr) -> str:
        return f"(integral of {self.write(what)} over the last {self.write(window, ATOM)})"


class _Typed(_Text):
    def digits(self, number: sympy.Number) -> str:
        digits = repr(float(number))
        is_fraction = number.is_Rational and number != sympy.Rational(digits) and number.q < 1e9
        return str(number) if is_fraction else digits

    def integral(self, what: sympy.Expr, window: sympy.Expr) -> str:
        return self.call("integral", [self.write(what), self.write(window)])


class _MathML(_Text):
    def __init__(self, marked: Collection[sympy.Expr]) -> None:
        self.marked = marked

    def write(self, formula: sympy.Expr, context: int = SUM) -> str:
        text = super().write(formula, context)
        return f'<mrow class="mend">{text}</mrow>' if formula in self.marked else text

    def name(self, name: str) -> str:
        parts = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))?", name)
        if not parts:
            return f"<mtext>{escape(name)}</mtext>"
        letter = f"<mi>{GREEK.get(parts[1], parts[1])}</mi>"
        index = parts[2] or parts[3]
        return f"<msub>{letter}<mtext>{index}</mtext></msub>" if index else letter

    def number(self, digits: str) -> str:
        return f"<mn>{digits}</mn>"

    def sign(self, sign: str, first: bool) -> str:
        form = "prefix" if first else "infix"
        return f'<mo form="{form}">{"−" if sign == "-" else "+"}</mo>'

    def bracket(self, inside: str) -> str:
        return f"<mrow><mo>(</mo>{inside}<mo>)</mo></mrow>"

    def times(self, factors: list[str]) -> str:
        text = factors[0]
        for factor in factors[1:]:
            is_unclear = factor.startswith("<mn>") or re.search(r"<mi>\w{3,}</mi>", text + factor)
            text += "<mo>·</mo>" if is_unclear else '<mspace width="0.2em"/>'
            text += factor
        return text

    def fraction(self, above: list[str], below: list[str]) -> str:
        return f"<mfrac><mrow>{self.times(above)}</mrow><mrow>{self.times(below)}</mrow></mfrac>"

    def quotient(self, above: list[sympy.Expr], below: list[sympy.Expr]) -> str:
        def written(factors: list[sympy.Expr]) -> list[str]:
            return [self.write(factor, PRODUCT if len(factors) > 1 else SUM) for factor in factors]

        return self.fraction(written(above), written(below))

    def power(self, base: str, exponent: sympy.Expr) -> str:
        return f"<msup><mrow>{base}</mrow><mrow>{self.write(exponent)}</mrow></msup>"

    def call(self, function: str, arguments: list[str]) -> str:
        return f"<mi>{function}</mi>" + self.bracket("<mo>,</mo>".join(arguments))

    def integral(self, what: sympy.Expr, window: sympy.Expr) -> str:
        since = "<mi>t</mi><mo>−</mo>" + self.write(window, PRODUCT)
        sign = f"<msubsup><mo>∫</mo><mrow>{since}</mrow><mi>t</mi></msubsup>"
        return self.times([sign + self.write(what, PRODUCT), "<mi>d</mi><mi>s</mi>"])


def terms_of(formula: sympy.Expr) -> set[sympy.Expr]:
    """Without their signs."""
    if not formula.is_Add:
        return {_sign(formula)[1]}
    return {term for part in formula.args for term in terms_of(part)}


def _factors(formula: sympy.Expr) -> list[sympy.Expr]:
    if not formula.is_Mul:
        return [formula]
    return [factor for part in formula.args for factor in _factors(part)]


def _sign(term: sympy.Expr) -> tuple[bool, sympy.Expr]:
    """Whether a term is written with a minus, and the rest of it."""
    factors = _factors(term)
    minuses = sum(bool(f.is_Number and f < 0) for f in factors)
    if not minuses:
        return False, term
    rest = [abs(f) if f.is_Number else f for f in factors if f != -1]
    return minuses % 2 == 1, sympy.Mul(*rest, evaluate=False)


def _inverse(factor: sympy.Expr) -> sympy.Expr | None:
    """x, if the factor is 1/x."""
    if factor.is_Pow and factor.exp.is_Integer and factor.exp < 0:
        return (
            factor.base if factor.exp == -1 else sympy.Pow(factor.base, -factor.exp, evaluate=False)
        )
    return None
