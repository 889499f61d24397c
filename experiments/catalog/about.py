"""A model as a report shows it: typeset equations, rules, and values with their sources."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd
from markupsafe import Markup

from abm.formula import parse
from experiments.catalog.description import rules_table, values_table
from experiments.catalog.model_file.vocabulary import as_written
from experiments.catalog.settings import Settings
from experiments.outputs.typeset import as_mathml
from ode_reference.reference import founders


@dataclass(frozen=True)
class About:
    equations: list[Markup]
    rules: pd.DataFrame | None
    terms: list[Markup]  # the words that the rules use
    numbers: pd.DataFrame


def about(
    settings: Settings,
    equations: bool = True,
    rules: bool = True,
    sources: dict[str, str] | None = None,
    varied: Collection[str] = (),
) -> About:
    lines, twin = [], settings.model.twin
    if equations:
        reference = settings.reference
        lines += [as_mathml(side, name, True) for name, side in reference.derivatives.items()]
        lines += [as_mathml(term, name) for name, term in reference.where.items()]
        lines += [
            as_mathml(as_written(text, {}), f"observed: {name}")
            for name, text in settings.model.observed.items()
            if text != name
        ]
        lines += [
            as_mathml(before, f"before time 0, {name}")
            for name, before in (reference.history or {}).items()
            if before != founders(name)
        ]
    table = rules_table(twin)
    rates = [Markup(as_mathml(parse(rule.rate))) for rule in twin.rules]
    # As objects, or pandas would turn the markup into plain text.
    table["rate"] = pd.Series([*rates, *table["rate"][len(rates) :]], dtype=object)
    numbers = values_table(settings, sources).astype({"value": object})
    numbers.loc[numbers.index.isin(list(varied)), ["value", "source"]] = "", "varied here"
    return About(
        equations=list(map(Markup, lines)),
        rules=table if rules and len(table) else None,
        terms=[Markup(as_mathml(parse(text), name)) for name, text in twin.where.items()],
        numbers=numbers.reset_index(),
    )
