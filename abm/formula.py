"""Formulas as data. A small parser builds SymPy trees; no text is ever run as Python.

Python's own parser is no use here: `lambda` has to be a legal name.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import sympy

TIME = sympy.Symbol("the time")  # a space cannot be in a name that a formula uses
BUILT_IN = {"t": TIME, "pi": sympy.pi}  # unless a model has names of its own so spelt

# (TIME, first, last, every): 1 from first until last, and otherwise 0. If every is 0, only once.
during = sympy.Function("during")
# (what, delay) and (what, window). Only equations can look back like this.
earlier, summed = sympy.Function("earlier"), sympy.Function("summed")


class ABS(sympy.Function):
    """Shown as abs(x), and computed as a max, so that all that knows of corners knows of it."""

    def doit(self, **hints: Any) -> sympy.Expr:
        inside = self.args[0].doit(**hints)
        return sympy.Max(inside, -inside)


# Those of one value that `math`, NumPy and `engines/vector_math.py` all have under this name.
ELEMENTARY = {name: getattr(sympy, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")}
FUNCTIONS: dict[str, Any] = {
    **ELEMENTARY,
    "min": sympy.Min,
    "max": sympy.Max,
    "abs": ABS,
    "during": during,
    "integral": summed,
}
# The fewest and the most values that a function takes, where that is not one.
TAKES = {
    "min": (2, math.inf, "two or more values"),
    "max": (2, math.inf, "two or more values"),
    "during": (2, 3, "two times and perhaps a period, as in during(90, 120, 365)"),
    "integral": (2, 2, "what to sum and over how long, as in integral(N, tau)"),
}
LARGEST_ANGLE = 1e15
LONGEST = 2000
DEEPEST = 30
# SymPy works out powers of numbers exactly, which for 9^9^9 never ends.
LARGEST_POWER = 308

_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>[^\W\d]\w*)|(?P<sign>\*\*|\S)"
)


class FormulaError(ValueError):
    pass


def parse(
    text: str,
    meanings: Mapping[str, sympy.Expr] | None = None,
    looking_back: tuple[Any, Any] = (earlier, summed),
) -> sympy.Expr:
    """The formula as written, unsimplified. `.doit()` gives the form to compute with.

    `meanings` take the place of names as these are read, so every limit holds for the whole.
    `looking_back` are the functions that stand for a delay and for an integral.
    """
    if len(text) > LONGEST:
        raise FormulaError(f"the formula has {len(text):,} characters; the limit is {LONGEST:,}")
    parser = _Parser(text, meanings or {}, *looking_back)
    expression = parser.sum()
    if parser.tokens:
        raise parser.unexpected("an operator such as *")
    return parser.checked(expression)


def names(expression: sympy.Expr) -> set[str]:
    return {symbol.name for symbol in expression.atoms(sympy.Symbol) - {TIME}}


class _Parser:
    """Recursive descent, with the precedence of ordinary algebra: -x^2 is -(x^2)."""

    def __init__(
        self, text: str, meanings: Mapping[str, sympy.Expr], delay: Any, integral: Any
    ) -> None:
        self.text, self.meanings = text, meanings
        self.delay, self.functions = delay, FUNCTIONS | {"integral": integral}
        self.tokens = list(_TOKEN.finditer(text))[::-1]
        self.depth = 0

    def take(self, *signs: str) -> str | None:
        if self.tokens and self.tokens[-1].group() in signs:
            return self.tokens.pop().group()
        return None

    def sum(self) -> sympy.Expr:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else _negated(self.product()))
        return sympy.Add(*terms, evaluate=False)

    def product(self) -> sympy.Expr:
        factors = list(sympy.Mul.make_args(self.signed()))
        while sign := self.take("*", "/"):
            factor = self.signed()
            if sign == "/":
                factor = self.checked(sympy.Pow(factor, -1, evaluate=False))
            factors.append(factor)
        return sympy.Mul(*factors, evaluate=False)

    def signed(self) -> sympy.Expr:
        if sign := self.take("+", "-"):
            operand = self.nested(self.signed)
            return operand if sign == "+" else _negated(operand)
        base = self.atom()
        if not self.take("^", "**"):
            return base
        power = self.nested(self.signed)
        self.check_power(power.doit())
        return self.checked(sympy.Pow(base, power, evaluate=False))

    def atom(self) -> sympy.Expr:
        if self.take("("):
            inside = self.nested(self.sum)
            self.close()
            return inside
        if not self.tokens or self.tokens[-1].lastgroup == "sign":
            raise self.unexpected("a number, a name or (")
        token = self.tokens.pop()
        if token.lastgroup == "number":
            return self.number(float(token.group()))
        name = token.group()
        itself = self.meanings.get(name, sympy.Symbol(name))
        if not self.take("("):
            return itself
        return self.at(itself) if name not in FUNCTIONS and self.take("t") else self.call(name)

    def at(self, what: sympy.Expr) -> sympy.Expr:
        """The rest of N(t), or of N(t - tau)."""
        if self.take(")"):
            return what
        if not self.tokens or self.tokens[-1].group() != "-":
            raise self.error("a delay is written as N(t - tau), and a product needs its *")
        delay = -self.checked(self.nested(self.sum)).doit()
        self.close()
        return self.delay(what, delay)

    def number(self, value: float) -> sympy.Expr:
        if math.isinf(value):
            raise self.error("a number is too large")
        # Exact, so that 0.1 + 0.2 cancels 0.3; wrapped, so that it is still shown as a decimal.
        exact = sympy.Rational(repr(value))
        return exact if exact.is_Integer and value < 1e9 else sympy.UnevaluatedExpr(exact)

    def call(self, name: str) -> sympy.Expr:
        if name not in FUNCTIONS:
            known = ", ".join(FUNCTIONS)
            raise self.error(f"'{name}' is not a function ({known}); a product needs its *")
        arguments = [self.checked(self.nested(self.sum))]
        while self.take(","):
            arguments.append(self.checked(self.nested(self.sum)))
        self.close()
        fewest, most, in_words = TAKES.get(name, (1, 1, "one value"))
        if not fewest <= len(arguments) <= most:
            raise self.error(f"{name} takes {in_words}")
        if name == "during":
            arguments = [TIME, *arguments, sympy.S.Zero][:4]
        if name in ("sin", "cos"):  # SymPy would work out every digit of it
            angle = arguments[0].doit()
            if angle.is_number and abs(angle) > LARGEST_ANGLE:
                raise self.error("an angle is too large")
        if name == "exp":  # SymPy rewrites exp(n log x) as x^n
            for term in sympy.Add.make_args(arguments[0].doit()):
                if any(f.has(sympy.log) and not f.is_Pow for f in sympy.Mul.make_args(term)):
                    self.check_power(term.as_coeff_Mul()[0])
        return self.checked(self.functions[name](*arguments, evaluate=False))

    def close(self) -> None:
        if not self.take(")"):
            raise self.unexpected("an operator or )")

    def nested(self, part: Callable[[], sympy.Expr]) -> sympy.Expr:
        self.depth += 1
        if self.depth > DEEPEST:
            raise self.error(f"it is nested more than {DEEPEST} deep")
        expression = part()
        self.depth -= 1
        return expression

    def check_power(self, power: sympy.Expr) -> None:
        if power.is_number and abs(power) > LARGEST_POWER:
            raise self.error(f"a power is larger than {LARGEST_POWER}")

    def checked(self, expression: sympy.Expr) -> sympy.Expr:
        value = expression.doit()
        if value.has(sympy.zoo, sympy.nan, sympy.I) or (value.is_number and not value.is_real):
            raise self.error("it divides by zero, or takes a root or logarithm that does not exist")
        for number in value.atoms(sympy.Rational):
            if abs(number) > 1.7e308 or number.q.bit_length() > 4000:
                raise self.error("a number is too large or too small")
        return expression

    def unexpected(self, wanted: str) -> FormulaError:
        if not self.tokens:
            return self.error(f"it ends where {wanted} should follow")
        token = self.tokens[-1]
        return self.error(
            f"expected {wanted} at character {token.start() + 1}, but found {token.group()!r}"
        )

    def error(self, cause: str) -> FormulaError:
        return FormulaError(f"cannot read the formula {self.text!r}: {cause}")


def _negated(term: sympy.Expr) -> sympy.Expr:
    return sympy.Mul(-1, *sympy.Mul.make_args(term), evaluate=False)
