"""The model file: a user's own rules and equations, in TOML (docs/model-file.md)."""

import re
from collections.abc import Collection
from pathlib import Path
from typing import Any

import sympy

from abm import formula
from abm.rules import Effect, Kind, Rule, Timer, Twin
from experiments.catalog.model import Model
from experiments.catalog.twins.drift import own_equations
from experiments.catalog.twins.model import RuleModel
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import comma_advice, number, plain
from experiments.inputs.toml import numbers_of, only_keys, read_toml, table_of
from ode_reference.reference import Reference, Value

SETTINGS = ("name", "until", "time_unit", "approximate")
KEYS = (*SETTINGS, "parameters", "start", "rules", "timers", "equations")
MOST_KINDS = 100
MOST_EVENTS = 300
MOST_PARAMETERS = 1000
LARGEST_CHANGE = 100_000
LONGEST_NAME = 200


def read_model(path: str) -> Model:
    content = read_toml(path)
    try:
        return _ModelFile(content).model(Path(path))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


class _ModelFile:
    def __init__(self, content: dict[str, Any]) -> None:
        only_keys(content, KEYS, "")
        _refuse_stray_setting(content)
        self.content = content
        self.parameters = numbers_of(content.get("parameters", {}), "[parameters]")
        self.start = numbers_of(content.get("start", {}), "[start]")
        if not self.start:
            raise InputError("[start] must name each kind of individual, with its density at 0.")
        _at_most(len(self.start), MOST_KINDS, "kinds")
        _at_most(len(self.parameters), MOST_PARAMETERS, "parameters")
        self.names = [_text(name, "a name") for name in (*self.start, *self.parameters)]
        for name, density in self.start.items():
            if name in self.parameters:
                raise InputError(f"'{name}' is in both [parameters] and [start]. Rename one.")
            if density < 0:
                raise InputError(f"[start] {name} is {density:g}, but cannot be negative.")

    def model(self, path: Path) -> Model:
        if "until" not in self.content:
            raise InputError("'until' is missing. Put a line such as `until = 20` at the top.")
        until = number(self.content["until"], "until")
        if until <= 0:
            raise InputError(f"until is {until:g}, but must be above 0.")
        twin = self.twin()
        source = "the model file"
        parameters = {
            n: Value(x, "", source, low=-float("inf")) for n, x in self.parameters.items()
        }
        start = {name: Value(density, name, source) for name, density in self.start.items()}
        sides = self.equations()
        time_unit = self.content.get("time_unit")
        approximate = self.content.get("approximate", False)
        if not isinstance(approximate, bool):
            raise InputError("approximate must be true or false, in lower case and without quotes.")

        def equations(_printed: bool) -> Reference:
            if sides:
                return Reference(sides, parameters, start, until)
            return own_equations(twin, parameters, start, until)

        return RuleModel(
            name=_text(self.content.get("name", path.stem), "name"),
            title=f"The model in {path.name}",
            authors="",
            twin=twin,
            equations=equations,
            parameters=parameters,
            start=start,
            until=until,
            time_unit=None if time_unit is None else _text(time_unit, "time_unit"),
            derived=not sides,
            approximate=approximate,
        )

    def twin(self) -> Twin:
        rules = self.entries("rules", ("rate", "change"))
        timers = self.entries("timers", ("who", "after", "change"))
        if not rules and not timers:
            raise InputError("there are no [[rules]], so nothing can happen.")
        _at_most(len(rules) + len(timers), MOST_EVENTS, "rules and timers")
        return Twin(
            kinds={name: Kind(name) for name in self.start},
            rules=tuple(self.rule(*entry) for entry in rules),
            timers=tuple(self.timer(*entry) for entry in timers),
        )

    def entries(self, key: str, required: tuple[str, ...]) -> list[tuple[str, str, dict[str, Any]]]:
        """Each rule or timer: its name, where it is, and its table."""
        tables = self.content.get(key, [])
        if not isinstance(tables, list):
            raise InputError(f"each of the {key} begins with [[{key}]], in double brackets.")
        found = []
        for i, table in enumerate(tables, start=1):
            name = place = f"{key.removesuffix('s')} {i}"
            if "name" in table_of(table, place):
                name = _text(table["name"], f"the name of {place}")
                place += f" ('{name}')"
            only_keys(table, ("name", *required), place)
            for needed in required:
                if needed not in table:
                    raise InputError(f"{place} has no '{needed}'.")
            found.append((name, place, table))
        return found

    def rule(self, name: str, place: str, table: dict[str, Any]) -> Rule:
        rate = _formula(table["rate"], self.names, f"the rate of {place}")
        return Rule(name, rate, self.effect(table["change"], place))

    def timer(self, name: str, place: str, table: dict[str, Any]) -> Timer:
        who = _text(table["who"], f"'who' in {place}")
        if who not in self.start:
            raise unknown("kind", who, self.start, place)
        after = _formula(table["after"], self.names, f"'after' in {place}")
        if varying := formula.names(formula.parse(after)) & self.start.keys():
            raise InputError(f"{place}: 'after' is a fixed age, so it cannot use {min(varying)}.")
        return Timer(name, who, after, self.effect(table["change"], place))

    def effect(self, table: object, place: str) -> Effect:
        changes = numbers_of(table, f"{place}: change")
        for kind, change in changes.items():
            if kind not in self.start:
                raise unknown("kind", kind, self.start, f"{place}: change")
            if not change.is_integer() or abs(change) > LARGEST_CHANGE:
                raise InputError(
                    f"{place}: change {kind} is {change:g}, but must be a whole number of "
                    f"individuals, at most {LARGEST_CHANGE:,}. Put fractions into the rate."
                )
        born = {kind: int(change) for kind, change in changes.items() if change > 0}
        dies = {kind: -int(change) for kind, change in changes.items() if change < 0}
        if not born and not dies:
            raise InputError(f"{place} changes nothing.")
        if sum(born.values()) == sum(dies.values()) == 1:
            return Effect(becomes=dict(zip(dies, born, strict=True)))
        return Effect(born, dies)

    def equations(self) -> dict[str, sympy.Expr]:
        table = table_of(self.content.get("equations", {}), "[equations]")
        sides = {}
        for kind, text in table.items():
            if kind not in self.start:
                raise unknown("kind", kind, self.start, "[equations]")
            sides[kind] = formula.parse(_formula(text, self.names, f"the equation for {kind}"))
            if lacking := formula.names(sides[kind]) & (self.start.keys() - table.keys()):
                raise InputError(f"the equation for {kind} uses {min(lacking)}, which has none.")
        return {kind: sides[kind] for kind in self.start if kind in sides}


def _refuse_stray_setting(content: dict[str, Any]) -> None:
    """In TOML, a line that is added at the end of the file belongs to the last table."""
    for key, value in content.items():
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict) and isinstance(table.get("approximate"), bool):
                raise InputError(f"'approximate' stands under [{key}]. Move it to the first line.")


def _formula(value: object, known: Collection[str], place: str) -> str:
    text = plain(value) if isinstance(value, str) else repr(number(value, place))
    try:
        used = formula.names(formula.parse(text))
    except formula.FormulaError as error:
        advice = f" {comma_advice(text)}" if re.search("[0-9],[0-9]", text) else ""
        raise InputError(f"{place}: {error}.{advice}") from None
    if strangers := used - set(known):
        raise unknown("name", min(strangers), known, place)
    return text


def _text(value: object, what: str) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be some text, in double quotes.")
    if len(value) > LONGEST_NAME or re.search(r"[\x00-\x1f\x7f-\x9f]", value):
        raise InputError(
            f"{what} must be one line of at most {LONGEST_NAME} characters; got {value[:40]!r}."
        )
    return value


def _at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"it has {count:,} {what}; the limit is {limit:,}.")
