"""Formulas as floating-point code: for Python's floats, for NumPy's arrays, and for numba."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy

from ode_reference.system import Mask, Vector
from ode_reference.system.functions import FUNCTIONS
from ode_reference.system.limits import limits
from ode_reference.system.rewriting import well_conditioned
from ode_reference.system.rounding import Rounding

Library = Mapping[str, Callable[..., Any]]

# What the generated code can name.
NUMBERS = {"inf": math.inf, "nan": math.nan}
ON_FLOATS = {symbolic.__name__: f.on_floats for symbolic, f in FUNCTIONS.items()}
ON_ARRAYS = {symbolic.__name__: f.on_arrays for symbolic, f in FUNCTIONS.items()}


class Formulas:
    """Expressions as a function of one list of numbers. 1/0 is infinite, and never an error.

    They keep their digits as the `densities` among the inputs become small, and take their limit
    where those are 0. `on_floats` and `on_arrays` add functions, or replace those of their names.
    """

    def __init__(
        self,
        expressions: Sequence[sympy.Expr],
        inputs: Sequence[sympy.Expr],
        densities: Collection[sympy.Expr] = (),
        on_floats: Library | None = None,
        on_arrays: Library | None = None,
        rewritten: bool = True,
    ) -> None:
        # An input may be a whole term, and users' names never reach the generated code.
        safe = {item: sympy.Symbol(f"a{i}") for i, item in enumerate(inputs)}
        small = frozenset(safe[x] for x in densities)
        self.inputs = list(safe.values())
        self._float_library: Library = ON_FLOATS | {"fsum": math.fsum, **(on_floats or {})}
        vectorised = {name: np.vectorize(f, [float]) for name, f in (on_floats or {}).items()}
        self._array_library: Library = ON_ARRAYS | {**vectorised, **(on_arrays or {})}
        self.is_density = np.array([x in small for x in self.inputs], bool)
        self.expressions = [sympy.sympify(e).xreplace(safe) for e in expressions]
        if rewritten:
            self.expressions = [well_conditioned(e, small) for e in self.expressions]

    def __call__(self, numbers: list[float], slopes: int = 0) -> list[float]:
        """The first so many results may be the `slopes` of the first inputs.

        A ratio such as I/(S + I) has no one limit. Any of its values will do for a hazard that
        threatens nobody, or for the instant before somebody arrives. Otherwise a slope is NaN.
        """
        try:
            results: list[float] = self._on_floats(numbers)
            if not math.isnan(sum(results)):
                return results
        except (ArithmeticError, ValueError):
            pass
        inputs = np.array(numbers, float)
        values, empty = self.of_arrays(inputs), (inputs == 0) & self.is_density
        if np.isnan(values).any() and empty.any():
            found, is_ambiguous = self.limits(inputs)
            if not (empty[:slopes] & (values[:slopes] > 0)).any():
                found[:slopes][is_ambiguous[:slopes]] = np.nan
            values = np.where(np.isnan(values), found, values)
        return values.tolist()  # type: ignore[no-any-return]

    def of_arrays(self, rows: Any) -> Vector:
        """A row for each expression, from a row or a number for each input. 0/0 stays NaN."""
        with np.errstate(all="ignore"):
            results = self._on_arrays(rows)
        table = np.empty((len(results), *max(map(np.shape, rows), key=len, default=())))
        for i, result in enumerate(results):
            table[i] = result
        return table

    def limits(self, rows: Any) -> tuple[Vector, Mask]:
        """The same as the empty densities dwindle to 0, and where that depends on the direction."""
        inputs = np.array(np.broadcast_arrays(*rows), float)
        found, is_ambiguous = limits(self.of_arrays, inputs.reshape(len(rows), -1), self.is_density)
        shape = len(found), *inputs.shape[1:]
        return found.reshape(shape), is_ambiguous.reshape(shape)

    @cached_property
    def rounding(self) -> Rounding:
        return Rounding(self.expressions, self.inputs)

    def code(
        self, inputs: Mapping[sympy.Symbol, str], fsum: bool = False
    ) -> tuple[list[str], list[str]]:
        """Statements over the inputs, which are written as given, and the name of each result.

        A part that occurs twice is worked out once. With `fsum`, sums are exact in any order.
        """
        names, lines = dict(inputs), list[str]()

        def name(part: sympy.Expr) -> str:
            if part not in names and part.is_number:
                names[part] = f"({float(part) if part.is_extended_real else math.nan!r})"
            elif part not in names:
                operation = _operation(part, name, fsum)
                names[part] = f"b{len(lines)}"
                lines.append(f"{names[part]} = {operation}")
            return str(names[part])

        return lines, list(map(name, self.expressions))

    @cached_property
    def _on_floats(self) -> Callable[..., Any]:
        return self._defined(self._float_library)

    @cached_property
    def _on_arrays(self) -> Callable[..., Any]:
        return self._defined(self._array_library)

    def _defined(self, functions: Library) -> Callable[..., Any]:
        lines, results = self.code({x: x.name for x in self.inputs}, "fsum" in functions)
        body = [
            f"[{', '.join(map(str, self.inputs))}] = a",
            *lines,
            f"return [{', '.join(results)}]",
        ]
        names: dict[str, Any] = {**NUMBERS, **functions}
        exec("\n    ".join(["def formulas(a):", *body]), names)
        return names["formulas"]  # type: ignore[no-any-return]


def _operation(part: sympy.Expr, name: Callable[[sympy.Expr], str], fsum: bool) -> str:
    if part.is_Add and fsum and len(part.args) > 2:
        return f"fsum(({', '.join(map(name, part.args))}))"
    if part.is_Add:
        return " + ".join(map(name, part.args))
    if part.is_Mul or _is_divisor(part):
        factors = sympy.Mul.make_args(part)
        above = " * ".join(name(x) for x in factors if not _is_divisor(x)) or "1.0"
        return " / ".join([above, *(name(x.base**-x.exp) for x in factors if _is_divisor(x))])
    if part.is_Pow and part.exp.is_Integer:
        return f"{name(part.base)} ** {part.exp}"
    function, arguments = part.func.__name__, list(map(name, part.args))
    if isinstance(part, sympy.Min | sympy.Max):
        return reduce(lambda a, b: f"{function}({a}, {b})", arguments)
    return f"{function}({', '.join(arguments)})"


def _is_divisor(part: sympy.Expr) -> bool:
    return bool(part.is_Pow and part.exp.is_Rational and part.exp < 0)


def value_of(expression: sympy.Expr, parameters: Mapping[sympy.Symbol, float]) -> float:
    """An expression of parameters alone, in ordinary floating point."""
    return Formulas([expression], list(parameters))(list(parameters.values()))[0]
