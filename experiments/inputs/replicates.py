"""Rows with the same time: replicates, or the agents of one run."""

from collections.abc import Mapping

import pandas as pd

from experiments.inputs import headings
from experiments.inputs.choices import Choices, alike, listed, typed
from experiments.inputs.counts import Source
from experiments.inputs.errors import InputError
from experiments.inputs.groups import GROUP
from experiments.inputs.sheet import INDEX, Sheet

MOST_LOOKED_AT = 40  # columns, for what tells replicates apart


def once_a_step(
    sheet: Sheet,
    sources: Mapping[str, Source],
    counts: pd.DataFrame,
    times: pd.Series,
    notes: list[str],
) -> pd.DataFrame:
    """With agent reporters, Mesa writes a row for each agent, and the model's counts on each."""
    agents = [c for c, heading in enumerate(sheet.header) if headings.is_agent(heading)]
    if not agents:
        return counts
    runs = [c for c, heading in enumerate(sheet.header) if headings.is_run(heading)]
    species = {s.species[0] for s in sources.values() if s.species and not s.is_agents}
    columns = {c: pd.Series(sheet.cells(c), dtype=object) for c in (agents[0], *runs, *species)}
    keys = pd.DataFrame(columns).reindex(counts.index).assign(time=times)
    step = keys.groupby([*runs, "time"], dropna=False).ngroup()
    if keys.duplicated().any():  # runs that nothing numbers follow one another
        step = step.ne(step.shift()).cumsum()
    once = {}
    for kind, column in counts.items():
        seen = column.dropna()
        steps, is_first = seen.groupby(step), ~step[seen.index].duplicated()
        if sources[kind].is_agents:
            seen = steps.transform("sum")[is_first]
        elif steps.nunique().max() > 1:
            notes.append(f"{kind} differs between the agents of a step, so each is a replicate.")
        elif not is_first.all():
            notes.append(f"{kind} is repeated on each agent's row, and counts once for each step.")
            seen = seen[is_first]
        once[kind] = seen
    return pd.DataFrame(once).sort_index()


def by_time(counts: pd.DataFrame, times: pd.Series, groups: pd.Series | None) -> pd.DataFrame:
    """Each kind's first count at a time makes one row, its second the next, and so on."""
    if groups is not None:
        each = counts.groupby(groups[counts.index], observed=True)
        tables = [by_time(rows, times, None).assign(**{GROUP: name}) for name, rows in each]
        return pd.concat(tables).astype({GROUP: groups.dtype}).sort_index(kind="stable")
    kinds = {}
    for kind, column in counts.items():
        seen = column.dropna()
        when = times[seen.index].astype(float)
        kinds[kind] = seen.set_axis(
            pd.MultiIndex.from_arrays([when, when.groupby(when).cumcount()])
        )
    return pd.DataFrame(kinds).sort_index().droplevel(1).rename_axis("time")


def check_replicates(
    sheet: Sheet,
    sources: Mapping[str, Source],
    choices: Choices,
    times: pd.Series,
    counts: pd.DataFrame,
    groups: pd.Series,
    notes: list[str],
) -> dict[str, pd.Series]:
    """Rows at one time may be other sites or treatments, so say what tells them apart.

    Gives the cells of those columns, by heading.
    """
    together = [groups[counts.index], times]
    most = int(counts.groupby(together, observed=True).count().max(axis=None))
    used = {*sheet.times, *(source.column for source in sources.values())}
    used |= {source.species[0] for source in sources.values() if source.species}
    others = [c for c, name in enumerate(sheet.header) if name not in ("", INDEX) and c not in used]
    repeats = most > 1
    has_agents = any(map(headings.is_agent, sheet.header))  # whose species is not the counts'
    is_wide = not (has_agents or any(source.species for source in sources.values()))
    for column in others if is_wide and (repeats or choices.kinds) else ():
        heading, names = sheet.header[column], sheet.values(column)
        if (
            headings.is_species(heading)
            and len(names) > 1
            and not alike(heading, [*choices.where, choices.by or ""])
        ):
            raise InputError(
                f"its rows are of several species ({listed(names, 10)}). Pick one, as with "
                f"{typed('--where', heading, names[0])}, or say which kind is which, as with "
                f"{typed('--column', next(iter(sources)), names[0])}."
            )
    if not repeats:
        return {}
    apart = {}
    for column in others[:MOST_LOOKED_AT]:
        cells = pd.Series(sheet.cells(column), dtype=object).reindex(times.index)
        if cells.groupby(together, observed=True).nunique().max() > 1:
            apart[sheet.header[column]] = cells
    values = {heading: list(cells.dropna().unique()) for heading, cells in apart.items()}
    note = f"rows with the same time are taken as replicates, up to {most:,} of them."
    if fewest := sorted(values, key=lambda heading: len(values[heading]))[:3]:
        ways = (f"{heading} ({listed(values[heading], 5)})" for heading in fewest)
        note += (
            f" They differ in {' and '.join(ways)}. To take some alone, add an option such as "
            f"{typed('--where', fewest[0], values[fewest[0]][0])}."
        )
    notes.append(note)
    return apart
