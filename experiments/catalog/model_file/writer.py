"""A model as the text of a model file."""

import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from abm.rules import Pulse, Rule, Timer
from experiments.catalog.census import BASAL, DOSE, MAPS
from experiments.catalog.settings import Settings
from experiments.outputs.typeset import as_typed
from ode_reference.reference import ASSUMED, Value, founders

Entry = str | float | bool | Mapping[str, "Entry"] | None  # None: left out
DOSING = {
    DOSE: Value(1, "odor, as a multiple of the natural amount; `rank` sets it", "by definition"),
    BASAL: Value(0.5, "share of the odor's effect that is left at dose 0", ASSUMED, high=1),
}


def as_toml(settings: Settings) -> str:
    """With the values in use. A side that was only read off the other is left out."""
    model, twin = settings.model, settings.model.twin
    terms, sides, history = dict(twin.where), {}, {}
    if not model.derived:
        reference = settings.reference
        terms = {name: as_typed(term) for name, term in reference.where.items()} | terms
        sides = {kind: as_typed(side) for kind, side in reference.derivatives.items()}
        if reference.has_delay:
            before = reference.history or dict.fromkeys(sides, 0)
            history = {k: x and as_typed(x) for k, x in before.items() if x != founders(k)}
    terms = {**model.terms, **terms}
    terms = {n: x for n, x in terms.items() if model.observed.get(n, n) == n}
    if model.observed and not settings.reference.has_delay:  # an integral may look back
        before = model.observer(settings.variant, model.observed).reference.history or {}
        history = {
            k: as_typed(x) for k, x in before.items() if k in twin.kinds and x != founders(k)
        }
    known, used, rules = dict(model.parameters), settings.twin_parameters, twin.rules
    observed, bounds = model.observed, dict(model.bounds)
    if model.authors:  # a submission gains what `rank` needs
        entry = MAPS[model.name]
        known |= {name: x for name, x in DOSING.items() if name in entry.factor}
        used = {name: used.get(name, value.default) for name, value in known.items()}
        bounds = {name: (x.low, x.high) for name, x in known.items() if x.high < math.inf}
        observed, bounds[DOSE] = entry.observed, (1, 1)

        def dosed(text: str) -> str:
            return re.sub(rf"\b{entry.odor}\b", f"{entry.odor}_dosed", text)

        terms, sides = ({name: dosed(x) for name, x in part.items()} for part in (terms, sides))
        terms = {dosed(entry.odor): f"{entry.odor}*{entry.factor}", **terms}
        rules = tuple(replace(rule, rate=dosed(rule.rate)) for rule in rules)
    top: dict[str, Entry] = {
        "name": model.name,
        "until": settings.until,
        "time_unit": model.time_unit,
        "unit": None if model.unit == "density" else model.unit,
        "size": settings.size or model.size,
        "approximate": model.approximate or None,
    }
    credit = f"# {model.title}\n# After {model.authors}, as mended.\n" if model.authors else ""
    start = dict.fromkeys(twin.kinds, 0.0) | dict(settings.start)
    parts = [
        credit + _lines(top),
        _values("parameters", used, known, settings),
        _values("start", start, model.start, settings),
        _table("[terms]", {n: text for n, text in terms.items() if n not in model.parameters}),
        _table("[equations]", sides),
        _table("[history]", {kind: x or 0 for kind, x in history.items()}),
        _table("[observed]", observed),
        _table("[bounds]", {name: f"{low}:{high}" for name, (low, high) in bounds.items()}),
        "" if model.proposed else events_as_toml(rules, twin.timers),
        *map(_pulse, twin.pulses),
    ]
    return "\n".join(filter(None, parts))


def events_as_toml(
    rules: Iterable[Rule], timers: Iterable[Timer] = (), history: Mapping[str, float] | None = None
) -> str:
    tables = [
        *(_event("[[rules]]", rule, {"rate": rule.rate}) for rule in rules),
        *(_event("[[timers]]", t, {"who": t.who, "after": t.after}) for t in timers),
        _table("[history]", history or {}),
    ]
    return "\n".join(filter(None, tables))


def _event(heading: str, event: Rule | Timer, when: Mapping[str, str]) -> str:
    effect = event.effect
    change = {kind: effect.change(kind) for kind in (*effect.takes, *effect.gives)}
    return _table(heading, {"name": event.name, **when, "change": {**change, **effect.formulas}})


def _pulse(pulse: Pulse) -> str:
    return _table("[[pulses]]", {key: entry or None for key, entry in vars(pulse).items()})


def _values(
    heading: str, used: Mapping[str, float], known: Mapping[str, Value], settings: Settings
) -> str:
    model, lines = settings.model, []
    for name, value in used.items():
        line = _lines({name: model.formulas.get(name, value)}).rstrip()
        if model.authors and name in known:
            source = known[name].source if value == known[name].default else "set by you"
            line = f"{line:<18}  # {known[name].meaning} ({source})"
        lines.append(line + "\n")
    return f"[{heading}]\n{''.join(lines)}" if lines else ""


def _table(heading: str, entries: Mapping[str, Entry]) -> str:
    return f"{heading}\n{_lines(entries)}" if entries else ""


def _lines(entries: Mapping[str, Entry]) -> str:
    return "".join(f"{_pair(key, entry)}\n" for key, entry in entries.items() if entry is not None)


def _pair(key: str, entry: Entry) -> str:
    """TOML's libraries write no comments, nor a table on one line. Its values are JSON's."""
    key = key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else json.dumps(key, ensure_ascii=False)
    if isinstance(entry, Mapping):
        return f"{key} = {{ {', '.join(_pair(*pair) for pair in entry.items())} }}"
    if isinstance(entry, float) and entry.is_integer() and abs(entry) < 1e15:
        entry = int(entry)
    return f"{key} = {json.dumps(entry, ensure_ascii=False)}"
