"""The exact check: the rules' drift minus the equations, term by term."""

import math
import random
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Literal

import sympy

from experiments.catalog.drift import drift, own_equations
from experiments.checks.along_run import first_acting
from experiments.settings import Settings
from experiments.typeset import as_text
from ode_reference.reference import integral, past

# Beyond this many terms, multiplying out takes too long.
MOST_TERMS = 2000


@dataclass(frozen=True)
class Leftover:
    outcome: Literal["exact", "terms left", "not applicable"]
    reason: str
    terms: dict[str, sympy.Expr] = field(default_factory=dict)
    # The variables whose term is not 0 along the run, and when each is first seen.
    acting: dict[str, float] = field(default_factory=dict)

    @property
    def written(self) -> dict[str, str]:
        return {name: as_text(term) for name, term in self.terms.items()}


def leftover(settings: Settings) -> Leftover:
    model = settings.model
    if model.is_field:
        return Leftover("not applicable", "The field's agents have no rules to add up.")
    if model.derived:
        reason = (
            "The file has no [equations], so the reference is the rules' own drift. "
            "This tests the population's size, not your algebra."
        )
        return Leftover("not applicable", reason)

    differences = _differences(settings)
    unchecked = ", ".join(n for n in settings.reference.derivatives if n not in differences)
    aside = (
        f"Timers change {unchecked}, and equations without delays cannot follow a timer exactly."
    )
    if not differences:
        return Leftover("not applicable", f"There is no exact check. {aside}")
    variables = list(map(sympy.Symbol, model.twin.kinds))
    left = {name: _reduced_with_delays(each, variables) for name, each in differences.items()}
    terms = {name: term for name, term in left.items() if term != 0}
    if not terms and unchecked:
        return Leftover("not applicable", f"{aside} The other equations are exact.")
    if not terms:
        return Leftover("exact", "The rules add up to the equations exactly.")

    acting = first_acting(settings, {name: (terms[name], differences[name]) for name in terms})
    listed = "; ".join(f"{as_text(term)} in {name}'" for name, term in terms.items())
    reason = f"The rules minus the equations leave {listed}."
    if not acting:
        reason += " At these values, that is zero all along the run."
    elif len(acting) < len(terms):
        reason += f" Along the run, it acts on {', '.join(acting)}."
    return Leftover("terms left", f"{reason} {aside}" if unchecked else reason, terms, acting)


def _differences(settings: Settings) -> dict[str, sympy.Expr]:
    """Rules minus equations, for each variable whose equation could be exact."""
    model, twin, sides = settings.model, settings.model.twin, settings.reference.expanded()
    if settings.reference.has_delay:
        rules = own_equations(twin, model.parameters, model.start, settings.until).expanded()
    else:
        rules = {
            name: side
            for name, side in drift(twin).items()
            if not any(timer.effect.change(name) for timer in twin.timers)
        }
    return {name: rules[name] - side for name, side in sides.items() if name in rules}


def _reduced_with_delays(difference: sympy.Expr, variables: list[sympy.Symbol]) -> sympy.Expr:
    """Each delayed variable counts as one more variable."""

    def one_by_one(product: sympy.Expr, delay: sympy.Expr) -> sympy.Expr:
        then = {x: past(x, delay) for x in variables}
        # A rate that needs nobody would have acted before time 0, when there was nothing.
        needs_someone = product.xreplace(dict.fromkeys(variables, sympy.S.Zero)) == 0
        return product.xreplace(then) if needs_someone else past(product, delay)

    def term_by_term(total: sympy.Expr, window: sympy.Expr) -> sympy.Expr:
        terms = (t.as_independent(*variables, as_Add=False) for t in sympy.Add.make_args(total))
        return sympy.Add(*(factor * integral(rest, window) for factor, rest in terms))

    difference = difference.replace(past, one_by_one).replace(integral, term_by_term)
    delayed = sorted(difference.atoms(past, integral), key=str)
    names = {each: sympy.Symbol(str(each)) for each in delayed}
    reduced = _reduced(difference.xreplace(names), [*variables, *names.values()])
    return reduced.xreplace({name: each for each, name in names.items()})


def _reduced(difference: sympy.Expr, variables: list[sympy.Symbol]) -> sympy.Expr:
    if _terms(difference) <= MOST_TERMS:
        forms = (difference, difference.replace(sympy.Max, _one_sided))
        difference = min(map(sympy.expand, forms), key=sympy.count_ops)
    # Multiplying out misses some identities, such as a/(a + b) + b/(a + b) = 1.
    if difference == 0 or _vanishes(difference):
        return sympy.S.Zero
    if sympy.count_ops(difference) > 300 or _terms(difference) > MOST_TERMS:
        return difference
    # Terms that share their parameters usually come from one process, so they are shown together.
    shapes: defaultdict[sympy.Expr, sympy.Expr] = defaultdict(int)
    for term in sympy.Add.make_args(difference):
        number, rest = term.as_coeff_Mul()
        parameters, shape = sympy.factor_terms(rest).as_independent(*variables, as_Add=False)
        shapes[parameters] += number * shape
    weights: defaultdict[sympy.Expr, sympy.Expr] = defaultdict(int)
    for parameters, shape in shapes.items():
        weights[sympy.factor_terms(shape)] += parameters
    return sympy.Add(*(sympy.factor_terms(weight) * shape for shape, weight in weights.items()))


def _one_sided(*choices: sympy.Expr) -> sympy.Expr:
    """max(0, -k) as max(0, k) - k, so that the two can cancel."""
    if len(choices) == 2 and choices[0] == 0 and choices[1].could_extract_minus_sign():
        return sympy.Max(0, -choices[1]) + choices[1]
    return sympy.Max(*choices)


def _vanishes(term: sympy.Expr) -> bool:
    """Whether it cancels to 40 digits at points spread over many orders of magnitude."""
    dice = random.Random(0)
    free = sorted(term.free_symbols, key=str)
    tried = 0
    for trial in range(60):
        reach = (0.5, 3, 8)[trial % 3]
        point = {symbol: sympy.Float(10 ** dice.uniform(-reach, reach), 60) for symbol in free}
        if _towers(term, point):
            continue
        parts = [
            part.xreplace(point).evalf(60)
            for part in sympy.Add.make_args(sympy.expand_mul(term, deep=False))
        ]
        if all(part.is_finite for part in parts):
            tried += 1
            if abs(sum(parts)) > 1e-40 * sum(map(abs, parts)):
                return False
    return tried > 0


def _towers(term: sympy.Expr, point: dict[sympy.Symbol, sympy.Expr]) -> bool:
    """Whether some exponent is so large here that the power would take for ever."""
    for node in sympy.postorder_traversal(term):
        if isinstance(node, sympy.Pow | sympy.exp) and not node.exp.is_number:
            exponent = node.exp.xreplace(point).evalf()
            if not exponent.is_finite or abs(exponent) > 1e30:
                return True
    return False


def _terms(formula: sympy.Expr) -> float:
    """An upper bound on the number of terms after multiplying out."""
    sizes = [_terms(part) for part in formula.args]
    if formula.is_Add:
        return sum(sizes)
    if formula.is_Pow and formula.exp.is_Rational:
        return float(min(sizes[0], 1e6) ** min(math.ceil(abs(formula.exp)), 40))
    return math.prod(sizes, start=1.0)
