"""From a model file's text to a model. Every fault is named, with its place."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from abm.engines.pulses import read_pulses
from abm.formula import BUILT_IN, names
from abm.rules import Effect, Rule, Timer, Twin
from abm.tables import TableError, at_most, entries, one_line, only_keys, table_of
from experiments.catalog.model import Model
from experiments.catalog.model_file.model import LARGEST_CHANGE, Content, FileModel, not_whole
from experiments.catalog.model_file.proposal import effect_of
from experiments.catalog.model_file.vocabulary import May, Vocabulary, constant, in_order, text_of
from experiments.inputs.errors import InputError
from experiments.inputs.numbers import bounds, number, positive
from experiments.inputs.toml import read_toml
from ode_reference.reference import Reference, Value, integral, past

SETTINGS = ("name", "until", "time_unit", "unit", "size", "approximate")
TABLES = ("parameters", "start", "terms", "equations", "history", "rules", "timers", "pulses")
FOR_COUNTS = ("observed", "bounds")
MOST_KINDS = 100
MOST_EVENTS = MOST_TERMS = 300
MOST_PARAMETERS = 1000
SOURCE = "the model file"
ANYTHING: May = ("kinds", "time", "past")


def read_model(path: str) -> Model:
    return model_of(read_toml(path), path)


def model_of(tables: dict[str, Any], path: str) -> Model:
    try:
        return _ModelFile(tables).model(Path(path))
    except (InputError, TableError) as error:
        raise InputError(f"{path}: {error}") from None


class _ModelFile:
    def __init__(self, tables: dict[str, Any]) -> None:
        only_keys(tables, (*SETTINGS, *TABLES, *FOR_COUNTS), "")
        _refuse_stray_setting(tables)
        self.tables = tables
        parameters, start, terms = (
            self.table(key, most)
            for key, most in (
                ("parameters", MOST_PARAMETERS),
                ("start", MOST_KINDS),
                ("terms", MOST_TERMS),
            )
        )
        if not start:
            raise InputError("[start] must name each kind of individual, with its density at 0.")
        self.observed = {
            name: text_of(value, f"[observed] {name}")
            for name, value in self.table("observed").items()
        }
        # `males = "males"` defines nothing: it only says that they can be counted.
        own = {n: x for n, x in self.observed.items() if x != n or n not in start | terms}
        self.homes: dict[str, str] = {}
        named = {"parameters": parameters, "start": start, "terms": terms, "observed": own}
        for key, table in named.items():
            for name in table:
                if (home := self.homes.setdefault(one_line(name, "a name"), key)) != key:
                    raise InputError(f"'{name}' is in both [{home}] and [{key}]. Rename one.")

        self.numbers = {
            name: self.constant(value, f"[{self.homes[name]}] {name}")
            for name, value in (parameters | start).items()
        }
        formulas = {
            name: text_of(value, f"[{self.homes[name]}] {name}")
            for name, value in (parameters | start | terms).items()
            if self.numbers.get(name) is None
        }
        defined = {name: text for name, text in formulas.items() if name not in start}
        self.words = Vocabulary(start, parameters, defined | own, own)
        self.terms = {name: formulas[name] for name in terms}
        following = {
            kind: names(self.words.expanded(formulas[kind], f"[start] {kind}", ["kinds"]))
            for kind in start
            if kind in formulas
        }
        order = [
            *self.words.defined,
            *in_order({k: n & start.keys() for k, n in following.items()}),
        ]
        self.formulas = {n: formulas[n] for n in order if n in formulas and n not in terms}
        for kind in start:
            if (density := self.numbers[kind] or 0) < 0:
                raise InputError(f"[start] {kind} is {density:g}, but cannot be negative.")

    def table(self, key: str, most: int = MOST_KINDS) -> dict[str, Any]:
        table = table_of(self.tables.get(key, {}), f"[{key}]")
        at_most(len(table), most, "kinds" if key == "start" else key)
        return table

    def constant(self, value: object, place: str) -> float | None:
        """None for a formula that follows other values."""
        if not isinstance(value, str):
            return number(value, place)
        return constant(value, place, {n: x for n, x in BUILT_IN.items() if n not in self.homes})

    def model(self, path: Path) -> Model:
        tables = self.tables
        if "until" not in tables:
            raise InputError("'until' is missing. Put a line such as `until = 20` at the top.")
        until = self.constant(tables["until"], "until")
        if (until := number(tables["until"], "until") if until is None else until) <= 0:
            raise InputError(f"until is {until:g}, but must be above 0.")
        content = self.content()
        if not isinstance(approximate := tables.get("approximate", False), bool):
            raise InputError("approximate must be true or false, in lower case and without quotes.")
        time_unit = tables.get("time_unit")
        return FileModel(
            name=one_line(tables.get("name", path.stem), "name"),
            title=f"The model in {path.name}",
            authors="",
            twin=Twin({}, ()),  # this and the equations are made by `at`
            equations=lambda _: Reference({}, {}, {}, until),
            parameters={n: self.value(n, "", -math.inf) for n in self.words.parameters},
            start={kind: self.value(kind, kind, 0) for kind in self.words.kinds},
            until=until,
            size=positive(tables["size"], "size") if "size" in tables else None,
            time_unit=None if time_unit is None else one_line(time_unit, "time_unit"),
            unit=one_line(tables.get("unit", "density"), "unit"),
            derived=not content.sides,
            proposed=not content.rules and not content.timers,
            approximate=approximate,
            formulas=self.formulas,
            terms=self.terms,
            observed=self.observed,
            bounds=self.bounds(),
            content=content,
        ).at({})

    def value(self, name: str, meaning: str, low: float) -> Value:
        meaning = f"= {self.formulas[name]}" if name in self.formulas else meaning
        return Value(self.numbers[name] or 0.0, meaning, SOURCE, low)

    def bounds(self) -> dict[str, tuple[float, float]]:
        values = [*self.words.parameters, *self.words.kinds]
        table = only_keys(self.table("bounds", MOST_PARAMETERS), values, "[bounds]", "value")
        return {name: bounds(x, f"[bounds] {name}", may_meet=True) for name, x in table.items()}

    def content(self) -> Content:
        rules = entries(self.tables.get("rules", []), "rules", ("rate", "change"))
        timers = entries(self.tables.get("timers", []), "timers", ("who", "after", "change"))
        at_most(len(rules) + len(timers), MOST_EVENTS, "rules and timers")
        kinds = dict.fromkeys(("keep", "add"), self.words.kinds)
        content = Content(
            self.words,
            tuple(self.rule(*entry) for entry in rules),
            tuple(self.timer(*entry) for entry in timers),
            read_pulses(self.tables.get("pulses", []), kinds, "kind", self.words.formula),
            sides := self.equations(),
            self.history(sides),
        )
        if not (rules or timers or sides):
            raise InputError("there are no [[rules]] and no [equations], so nothing can happen.")
        return content

    def by_kind(self, table: object, place: str) -> dict[str, Any]:
        return only_keys(table, self.words.kinds, place, "kind")

    def rule(self, name: str, place: str, table: dict[str, Any]) -> Rule:
        rate = self.words.formula(table["rate"], f"the rate of {place}", ["kinds", "time"])
        return Rule(name, rate, self.effect(table["change"], place))

    def timer(self, name: str, place: str, table: dict[str, Any]) -> Timer:
        who = one_line(table["who"], f"'who' in {place}")
        self.by_kind({who: None}, place)
        after = self.words.formula(table["after"], f"'after' in {place}")
        return Timer(name, who, after, self.effect(table["change"], place))

    def effect(self, table: object, place: str) -> Effect:
        changes, formulas = {}, {}
        for kind, value in self.by_kind(table, f"{place}: change").items():
            if (change := self.constant(value, where := f"{place}: change {kind}")) is None:
                formulas[kind] = self.words.formula(value, where)
            elif not change.is_integer() or abs(change) > LARGEST_CHANGE:
                raise InputError(not_whole(place, kind, change))
            else:
                changes[kind] = int(change)
        if not formulas and not any(changes.values()):
            raise InputError(f"{place} changes nothing.")
        return replace(effect_of(changes), formulas=formulas)

    def equations(self) -> dict[str, str]:
        table, sides = self.by_kind(self.table("equations"), "[equations]"), {}
        self.looks_back = False
        for kind, value in table.items():
            sides[kind] = text_of(value, place := f"the equation for {kind}")
            side = self.words.expanded(sides[kind], place, ANYTHING)
            self.looks_back |= side.has(past, integral)
            if lacking := names(side).intersection(self.words.kinds) - table.keys():
                raise InputError(f"{place} uses {min(lacking)}, which has none.")
        for name, text in self.observed.items():
            formula = self.words.expanded(text, place := f"[observed] {name}", ANYTHING)
            self.looks_back |= formula.has(integral)
            if formula.has(past):
                raise InputError(
                    f"{place} has a delay. What was counted in an earlier week is a difference, "
                    "as in integral(x, 14) - integral(x, 7)."
                )
            if table and (lacking := names(formula).intersection(self.words.kinds) - table.keys()):
                raise InputError(f"{place} uses {min(lacking)}, which has no equation.")
        return {kind: sides[kind] for kind in self.words.kinds if kind in sides}

    def history(self, sides: dict[str, str]) -> dict[str, str]:
        table = self.by_kind(self.table("history"), "[history]")
        if table and not (self.looks_back and (sides or "timers" not in self.tables)):
            raise InputError("[history] would do nothing: no equation has a delay or an integral.")
        return {
            kind: self.words.formula(value, f"[history] {kind}", ["time"])
            for kind, value in table.items()
            if kind in sides or not sides
        }


def _refuse_stray_setting(tables: dict[str, Any]) -> None:
    """In TOML, a line that is added at the end of the file belongs to the last table."""
    for key, value in tables.items():
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict) and isinstance(table.get("approximate"), bool):
                raise InputError(f"'approximate' stands under [{key}]. Move it to the first line.")
