"""A model as it enters the ranking: its file, with the treatments written in.

The starts and one pulse become formulas of new parameters. So all treatments share one set of
equations, and differ only in values.
"""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import sympy

from experiments.catalog.census import DOSE, SERIES
from experiments.catalog.model import Model
from experiments.catalog.model_file.reader import model_of
from experiments.catalog.model_file.writer import as_toml
from experiments.catalog.settings import Settings, default_values
from experiments.catalog.twins.drift import jumps_of_pulses
from experiments.inputs.errors import InputError
from experiments.outputs.typeset import as_typed
from experiments.questions.rank.design import ADULTS, PULSE, Treatment, by_stage
from ode_reference.reference import TIME, founders

Numbers = Mapping[str, float]  # by the field's stages
Tables = dict[str, Any]  # of a model file


class Holder(NamedTuple):
    """A kind that stands for some of the field's stages."""

    stages: tuple[str, ...]
    weight: sympy.Expr  # so many animals are counted for each unit of it
    share: float  # of those stages' animals, if other kinds stand for them too


def plain(model: Model, like: Settings) -> Settings:
    """With its own values, and the times and runs of other settings."""
    start = default_values(model.start)
    return replace(like, model=model, changes={}, start=start, started=())


def tables_of(settings: Settings) -> Tables:
    """As `export` writes them."""
    return tomllib.loads(as_toml(settings))


def check_entrant(model: Model) -> None:
    if missing := [series for series in ADULTS if series not in model.observed]:
        kinds = [kind for kind in model.start if kind not in ADULTS] or list(model.start)
        guesses = dict(zip(ADULTS, (kinds[0], kinds[-1]), strict=True))
        lines = [f'{name} = "{name if name in model.start else guesses[name]}"' for name in ADULTS]
        raise InputError(
            f"{model.name} does not say which of its kinds are the field's adult "
            f"{' and '.join(missing)}. Add a table such as this, with your own kinds:\n\n"
            + "\n".join(["[observed]", *lines])
            + f"\n\nIt may name any of {', '.join(SERIES)}."
        )
    if model.twin.pulses:
        raise InputError(f"{model.name} has [[pulses]]. Take them out: rank gives the treatments.")
    if DOSE in model.start or DOSE in model.terms:
        raise InputError(f"{model.name}: {DOSE} is the field's, so it belongs in [parameters].")
    _holders(model, _formulas(model, SERIES))


class Entrant:
    """Only the `counted` series are used. If the data have `settled`, so has its past."""

    def __init__(
        self, name: str, tables: Tables, like: Settings, counted: Collection[str], settled: bool
    ) -> None:
        self.name, self.has_settled = name, settled
        self.written = written = plain(model_of(tables, name), like)
        formulas = _formulas(written.model, counted)
        self.series, self.holders = list(formulas), _holders(written.model, formulas)
        # A constant flock may be a parameter.
        self.flock = str(x) if str(x := formulas.get("birds")) in written.parameters else None
        self.has_dose = DOSE in written.parameters

        parameters, start = dict(tables.get("parameters", {})), dict(tables["start"])
        pulse: Tables = {"at": float(like.times[PULSE]), "keep": {}, "add": {}}
        for kind, holder in self.holders.items():
            weight = as_typed(holder.weight)
            parameters[_named("start", kind)] = 1
            start[kind] = f"{_named('start', kind)} / ({weight})"
            if {*holder.stages} <= {*SERIES["wasps"]}:
                parameters[_named("add", kind)] = 0
                pulse["add"][kind] = f"{_named('add', kind)} / ({weight})"
            elif {*holder.stages} <= {*SERIES["butterflies"], *SERIES["young"]}:
                parameters[_named("keep", kind)] = 1
                pulse["keep"][kind] = _named("keep", kind)
        treated = tables | {"parameters": parameters, "start": start, "pulses": [pulse]}
        self._settings = plain(model_of(treated, name), like)

    def settings(self, values: Mapping[str, float]) -> Settings:
        settings = self._settings.changed(values)
        model, equations = settings.model, settings.reference
        if not (self.has_settled and equations.has_delay):
            return settings
        kinds = equations.derivatives
        past = {kind: founders(kind) for kind in kinds}
        equations = replace(
            equations, history=past, stages={}, jumps=jumps_of_pulses(model.twin, kinds)
        )
        return replace(settings, model=replace(model, equations=lambda _: equations))

    def given(self, treatment: Treatment, start: Numbers, wasps: float) -> dict[str, float]:
        """The values that a treatment sets, from its `start` and the control's `wasps`."""
        keep, add, values = by_stage(treatment.keep), by_stage(treatment.add), {}
        for kind, (stages, _, share) in self.holders.items():
            numbers = [start[stage] for stage in stages]
            kept = np.average(
                [keep.get(x, 1) for x in stages], 0, numbers if any(numbers) else None
            )
            values[_named("start", kind)] = share * sum(numbers)
            values[_named("keep", kind)] = min(float(kept), 1.0)
            values[_named("add", kind)] = share * wasps * sum(add.get(x, 0) for x in stages)
        values[DOSE] = treatment.dose
        if self.flock:
            values[self.flock] = start["birds"]
        return {name: x for name, x in values.items() if name in self._settings.model.parameters}

    def own_start(self) -> dict[str, float]:
        """The file's start as the field's stages. A kind's stages get equal shares."""
        numbers = dict.fromkeys((stage for stages in SERIES.values() for stage in stages), 0.0)
        values = self.written.parameters
        for kind, (stages, weight, _) in self.holders.items():
            for stage in stages:
                numbers[stage] += self.written.start[kind] * _at(weight, values) / len(stages)
        return numbers | ({"birds": values[self.flock]} if self.flock else {})

    def cannot(self, treatment: Treatment) -> str:
        """What it lacks to express the treatment, and what is done instead."""
        homes = [{*holder.stages} for holder in self.holders.values()]
        homes += [{"birds"}] * bool(self.flock)
        if treatment.dose != 1 and not self.has_dose:
            return "It has no dose, so it predicts no response to the odor."
        for series in [*treatment.keep, *treatment.add, *treatment.start][:1]:
            stages, name = {*SERIES[series]}, series.replace("_", " ")
            if not any(home & stages for home in homes):
                return f"It has no {name}, so it predicts no response."
            if any(home & stages and home - stages for home in homes):
                return f"It does not count the {name} apart, so the total changes by their number."
        return ""


def _named(what: str, kind: str) -> str:
    return f"treatment_{what}_{kind}"


def _at(formula: sympy.Expr, values: Mapping[str, float]) -> float:
    return float(formula.xreplace({sympy.Symbol(name): x for name, x in values.items()}))


def _formulas(model: Model, counted: Collection[str]) -> dict[str, sympy.Expr]:
    names = [name for name in SERIES if name in model.observed and name in counted]
    return model.observer("mended", names).formulas


def _holders(model: Model, formulas: Mapping[str, sympy.Expr]) -> dict[str, Holder]:
    """A kind stands for the narrowest series that counts it as the widest one does."""
    kinds, values = list(map(sympy.Symbol, model.start)), default_values(model.parameters)
    homes: dict[str, tuple[str, sympy.Expr]] = {}
    for series in sorted(formulas, key=lambda name: (name not in ADULTS, -len(SERIES[name]))):
        formula = formulas[series]
        weights = {str(kind): formula.diff(kind) for kind in kinds if formula.has(kind)}
        rest = formula - sum(weight * sympy.Symbol(kind) for kind, weight in weights.items())
        is_sum = not sympy.Tuple(*weights.values()).has(*kinds, TIME) and rest.expand() == 0
        if weights and is_sum and all(_at(weight, values) > 0 for weight in weights.values()):
            for kind, weight in weights.items():
                wider, same = homes.get(kind, (series, weight))
                if {*SERIES[series]} <= {*SERIES[wider]} and weight == same:
                    homes[kind] = series, weight
                elif series in ADULTS:
                    raise InputError(f"{model.name}: [observed] has {kind} in both adults' sums.")
        elif series in ADULTS:
            raise InputError(
                f"{model.name}: [observed] {series} must be a sum of kinds, such as "
                '"M + F" or "1000 * N". Or else the field\'s count cannot give their start.'
            )

    holders, used = {}, [{*SERIES[series]} for series, _ in homes.values()]
    for kind, (series, weight) in homes.items():
        narrower = [stage for stages in used if stages < {*SERIES[series]} for stage in stages]
        stages = tuple(stage for stage in SERIES[series] if stage not in narrower)
        if not stages:
            raise InputError(
                f"{model.name}: [observed] counts {kind} among the {series}, but other kinds "
                "already stand for all of those."
            )
        alike = {
            other: model.start[other].default * _at(x, values)
            for other, (home, x) in homes.items()
            if home == series
        }
        share = alike[kind] / total if (total := sum(alike.values())) else 1 / len(alike)
        holders[kind] = Holder(stages, weight, share)
    return holders
