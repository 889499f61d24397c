"""A model's values and rules, as tables."""

from collections.abc import Mapping

import pandas as pd

from abm.rules import Effect, Pulse, Timer, Twin
from experiments.catalog.settings import Settings
from ode_reference.reference import Value


def values_table(settings: Settings, sources: Mapping[str, str] | None = None) -> pd.DataFrame:
    """`sources` are for values that came neither with the model nor from the user."""

    def rows(role: str, known: Mapping[str, Value], used: Mapping[str, float]) -> list[object]:
        return [
            (
                name,
                role,
                used[name],
                v.meaning,
                (sources or {}).get(name, v.source if used[name] == v.default else "set by you"),
            )
            for name, v in known.items()
        ]

    model, printed = settings.model, settings.is_printed
    parameters = settings.reference.parameters if printed else model.parameters
    values = settings.parameters if printed else settings.twin_parameters
    return pd.DataFrame(
        rows("parameter", parameters, values) + rows("start", model.start, settings.start),
        columns=["name", "role", "value", "meaning", "source"],
    ).set_index("name")


def rules_table(twin: Twin) -> pd.DataFrame:
    return pd.DataFrame(
        [
            (
                event.name,
                f"each {event.who} at age {event.after}"
                if isinstance(event, Timer)
                else event.rate,
                _outcome(event.effect),
            )
            for event in twin.events
        ]
        + list(map(_pulse, twin.pulses)),
        columns=["event", "rate", "change"],
    )


def _pulse(pulse: Pulse) -> tuple[str, str, str]:
    times = {"at t =": pulse.at, "then every": pulse.every, "until": pulse.until}
    changes = [f"each {kind} survives with chance {x}" for kind, x in pulse.keep.items()]
    changes += [f"a density of {x} {kind} arrives" for kind, x in pulse.add.items()]
    return (
        pulse.name,
        ", ".join(f"{word} {x}" for word, x in times.items() if x),
        ", ".join(changes),
    )


def _outcome(effect: Effect) -> str:
    if effect.formulas:
        changes = {kind: f"{effect.change(kind):+}" for kind in (*effect.takes, *effect.gives)}
        changes |= {kind: f"by {text}" for kind, text in effect.formulas.items()}
        return ", ".join(f"{kind} {change}" for kind, change in changes.items())
    return ", ".join(
        [f"{old} becomes {new}" for old, new in effect.becomes.items()]
        + [f"{kind} -{n}" for kind, n in effect.dies.items()]
        + [f"{kind} +{n}" for kind, n in effect.born.items()]
    )
