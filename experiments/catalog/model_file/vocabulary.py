"""The names that a model file defines, and the formulas that may be made of them."""

import re
from collections.abc import Collection, Iterable, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import Literal

import sympy

from abm.engines.arithmetic import evaluate
from abm.formula import BUILT_IN, TIME, FormulaError, during, names, parse
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import comma_advice, number, plain
from ode_reference.reference import integral, past

# Of a formula with all its terms written out, which could otherwise double with each term.
MOST_PARTS, MOST_LEVELS = 5000, 100

# What a formula may follow, besides the parameters.
May = Collection[Literal["time", "kinds", "past"]]


def as_written(text: str, meanings: Mapping[str, sympy.Expr]) -> sympy.Expr:
    return parse(text, meanings, looking_back=(past, integral))


def text_of(value: object, place: str) -> str:
    """A formula, or a number as one."""
    if isinstance(value, str):
        return plain(value)
    found = number(value, place)
    return repr(int(found) if found.is_integer() and abs(found) < 1e9 else found)


class Vocabulary:
    def __init__(
        self,
        kinds: Iterable[str],
        parameters: Iterable[str],
        defined: Mapping[str, str],
        observed: Collection[str] = (),
    ) -> None:
        """`defined` has the formula of each term, and of each parameter that has one.

        The `observed` are terms from that table.
        """
        self.kinds, self.parameters, self._observed = list(kinds), list(parameters), observed
        own = dict.fromkeys([*self.kinds, *self.parameters, *defined])
        self.built_in = {name: x for name, x in BUILT_IN.items() if name not in own}
        self.known = [*own, *self.built_in]
        trees = {name: self._read(text, self.place(name), {}) for name, text in defined.items()}
        self.uses = {name: names(tree) & defined.keys() for name, tree in trees.items()}
        self.defined = {name: defined[name] for name in in_order(self.uses)}
        self._meanings, self._sizes = dict(self.built_in), dict[str, tuple[int, int]]()
        for name, text in self.defined.items():
            may: May = () if name in self.parameters else ("time", "kinds", "past")
            self._meanings[name] = self.expanded(text, self.place(name), may)
            self._sizes[name] = self._size(trees[name])

    def place(self, name: str) -> str:
        table = "observed" if name in self._observed else "terms"
        return f"[{'parameters' if name in self.parameters else table}] {name}"

    def formula(self, value: object, place: str, may: May = ()) -> str:
        """The text, once it is checked."""
        text = text_of(value, place)
        self.expanded(text, place, may)
        return text

    def expanded(self, text: str, place: str, may: May = ()) -> sympy.Expr:
        tree = self._read(text, place, {})
        parts, levels = self._size(tree)
        if names(tree) & self.uses.keys() and (parts > MOST_PARTS or levels > MOST_LEVELS):
            raise InputError(
                f"{place} is too large with its terms written out. The limit is "
                f"{MOST_PARTS:,} numbers, names and signs, nested {MOST_LEVELS} deep."
            )
        whole = self._read(text, place, self._meanings).doit()
        self._check_parts(whole, place)
        if "past" not in may and whole.has(past, integral):
            raise InputError(
                f"{place} has a delay or an integral, which only [equations] can have. "
                "For individuals, a delay is one of the [[timers]]."
            )
        if "kinds" not in may and (varying := self._varying(whole, time="time" not in may)):
            raise InputError(
                f"{place} is fixed before a run, so it cannot use {varying}. "
                "What changes during a run belongs in [terms]."
            )
        if "time" not in may and whole.has(TIME):
            raise InputError(f"{place} is a value at time 0, so it cannot use the time.")
        return whole

    def meanings(self, substituted: Collection[str]) -> dict[str, sympy.Expr]:
        """Of t and pi, and of these terms and parameters. All other names stand for themselves."""
        meanings = dict(self.built_in)
        for name, text in self.defined.items():
            if name in substituted:
                meanings[name] = as_written(text, meanings).doit()
        return meanings

    def needed_by(self, texts: Iterable[str], among: Collection[str]) -> dict[str, str]:
        """The definitions that these formulas lead to, each after those that it uses."""
        needed = {name for text in texts for name in names(parse(text))}
        for name in reversed(self.defined):
            if name in needed and name in among:
                needed |= self.uses[name]
        return {n: text for n, text in self.defined.items() if n in needed and n in among}

    def follows_kinds(self, name: str) -> bool:
        return bool(self._varying(self._meanings[name], time=False))

    def _varying(self, formula: sympy.Expr, time: bool = True) -> str | None:
        kinds = names(formula).intersection(self.kinds)
        return min(kinds, default="the time" if time and formula.has(TIME) else None)

    def _check_parts(self, whole: sympy.Expr, place: str) -> None:
        for part in sympy.preorder_traversal(whole):
            if part.func not in (past, integral, during):
                continue
            what, *times = part.args
            if varying := self._varying(sympy.Tuple(*times)):
                fixed = "a season's times" if part.func == during else "a delay"
                raise InputError(f"{place}: {fixed} must be fixed, and cannot use {varying}.")
            if part.func == past and not self._varying(what):
                raise InputError(
                    f"{place}: {what} never changes, so it has no past. A product needs its *."
                )
            if what.has(integral):
                raise InputError(f"{place}: an integral cannot stand in a delay, or in another.")

    def _read(self, text: str, place: str, meanings: Mapping[str, sympy.Expr]) -> sympy.Expr:
        tree = read(text, place, meanings)
        if strangers := names(tree).difference(self.known):
            name = min(strangers)
            for first in self.known:
                if name.startswith(first) and (second := name[len(first) :]) in self.known:
                    hint = f"A product needs its *, as in {first}*{second}."
                    raise InputError(f"{place}: unknown name '{name}'. {hint}")
            raise unknown("name", name, self.known, place)
        return tree

    def _size(self, tree: sympy.Expr) -> tuple[int, int]:
        """Its parts and its levels, with the terms written out."""
        if tree.is_Symbol and tree.name in self._sizes:
            return self._sizes[tree.name]
        sizes = [(0, 0), *map(self._size, tree.args)]
        return 1 + sum(parts for parts, _ in sizes), 1 + max(levels for _, levels in sizes)


def read(text: str, place: str, meanings: Mapping[str, sympy.Expr]) -> sympy.Expr:
    try:
        return as_written(text, meanings)
    except FormulaError as error:
        has_comma = re.search("[0-9],[0-9]", text) and "during" not in text
        advice = f" {comma_advice(text)}" if has_comma else ""
        raise InputError(f"{place}: {error}.{advice}") from None


def constant(text: str, place: str, built_in: Mapping[str, sympy.Expr]) -> float | None:
    """The value of a number in quotes, or of arithmetic such as 1/17. None if it has names."""
    try:
        return number(text, place)
    except InputError:
        if re.fullmatch(r"[-+0-9., ]*", plain(text)):
            raise
    formula = read(plain(text), place, built_in)
    return None if formula.free_symbols else number(evaluate([formula.doit()], {})[0], place)


def in_order(uses: Mapping[str, Collection[str]]) -> list[str]:
    """Each name after those that it uses."""
    try:
        return list(TopologicalSorter({n: sorted(used) for n, used in uses.items()}).static_order())
    except CycleError as error:
        circle = " uses ".join(error.args[1][::-1])
        raise InputError(f"a definition goes round in a circle: {circle}.") from None
