"""An analysis in words and tables, for the terminal and the page alike."""

import math

import pandas as pd

from experiments.outputs.numerals import figure, roots_text
from experiments.questions.analyse.question import Analysis


def headline(analysis: Analysis) -> str:
    count, stable = len(analysis.equilibria), int(analysis.equilibria["stable"].sum())
    text = f"{count} equilibri{'um' if count == 1 else 'a'}, {stable or 'none'} stable."
    if len(analysis.totals):
        held = (
            f"{total.formula} = {figure(total.value, 6)}" for total in analysis.totals.itertuples()
        )
        text = f"{text[:-1]}, where {' and '.join(held)}."
    if span := analysis._span:
        found = len(analysis.bifurcations)
        text += f" {found or 'No'} bifurcation{'' if found == 1 else 's'}"
        text += f" for {span.name} from {span.low:g} to {span.high:g}."
    if len(analysis.failures):
        text += " Part of the search failed; see the notes."
    return text


def equilibria_text(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (
            _state(rest.state),
            rest.kind + _extent(rest.dimension, rest.along),
            roots_text(rest.eigenvalues, 6),
        )
        for rest in analysis.equilibria.itertuples()
    ]
    roots = "rightmost roots" if analysis._settings.reference.has_delay else "eigenvalues"
    return pd.DataFrame(rows, columns=["state", "kind", roots])


def bifurcations_text(analysis: Analysis) -> pd.DataFrame:
    rows = [
        (
            change.kind,
            # A collapse is found by solving, and is less precise.
            figure(change.at, 4 if change.kind == "collapse" else 6),
            "" if math.isnan(change.period) else figure(change.period),
            _aftermath(change.state) if change.kind == "collapse" else _state(change.state),
        )
        for change in analysis.bifurcations.itertuples()
    ]
    return pd.DataFrame(rows, columns=["bifurcation", "at", "period", "state"])


def cycle_lines(analysis: Analysis) -> list[str]:
    name = analysis._span.name if analysis._span else ""
    periods = analysis.cycles.groupby("family")["period"]
    lines = []
    for i, family in enumerate(analysis.families.to_dict("records")):
        line = (
            f"Cycles from {name} = {figure(family['from'])} to {figure(family['to'])}, with "
            f"periods from {figure(periods.min()[i])} to {figure(periods.max()[i])}."
        )
        for side, end in ("below", "from"), ("above", "to"):
            if family[f"{end}_end"] == "not found":
                line += f" No cycle was found {side} {figure(family[end])}; they may go on."
        lines.append(line)
    return lines


def _state(state: dict[str, float]) -> str:
    return ", ".join(f"{name} = {figure(value, 6)}" for name, value in state.items())


def _extent(dimension: int, along: list[str]) -> str:
    shape = "line" if dimension == 1 else "surface"
    return f"; on a {shape} along {', '.join(along)}" if dimension else ""


def _aftermath(state: dict[str, float]) -> str:
    if any(map(math.isnan, state.values())):
        return "beyond it, a population runs away or below 0"
    return f"beyond it, {_state(state)}" if any(state.values()) else "beyond it, all die out"
