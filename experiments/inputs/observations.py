"""A user's counts, on the model's clock and in its units (docs/data.md)."""

import os
from collections.abc import Iterable, Mapping

import pandas as pd

from experiments.inputs import context, headings
from experiments.inputs.choices import Choices, choose, listed
from experiments.inputs.counts import Source, find_sources, pick_rows, read_counts, read_sds
from experiments.inputs.errors import InputError
from experiments.inputs.groups import group_of_rows, plainly_grouped
from experiments.inputs.index import numbers_the_rows
from experiments.inputs.layout import read_sheet
from experiments.inputs.model_time import model_times
from experiments.inputs.replicates import by_time, check_replicates, once_a_step
from experiments.inputs.sheet import INDEX, Sheet
from experiments.inputs.text import read_text
from experiments.inputs.time_columns import the_clock
from experiments.inputs.wrapping import check_order


def read_observations(
    path: str | os.PathLike[str],
    labels: Mapping[str, str],
    *,
    time_unit: str | None = None,
    until: float | None = None,
    origin: str | float | None = None,
    unit: str | None = None,
    column: Iterable[str] = (),
    where: Iterable[str] = (),
    by: str | None = None,
    sd: Iterable[str] = (),
) -> pd.DataFrame:
    """Times × variables, NaN where nothing was observed. A time has a row for each replicate.

    `labels` gives each variable in words. `time_unit`, `until` and the variables' `unit` are the
    model's own. `origin` is the file's time at which t = 0. `column` and `where` are those options'
    pairs. Each notice is told, and kept in the table's `attrs["notes"]`. `attrs["latest"]` has,
    for each row, the latest time that the file's could be a rounding of.

    With `by`, the column `GROUP` has each row's group. With `sd`, `sd_of(kind)` has the SDs.
    `attrs["grouped_by"]` has a heading by which the replicates plainly differ, if there is one.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError("data must be a DataFrame, or the path of a file.")
    choices = choose(column, where, labels, by, sd)
    text, model_unit = read_text(path, is_table=True), headings.time_unit(time_unit)
    notes: list[str] = []
    try:
        whole, choices = read_sheet(text, labels, choices, notes)
        sheet = pick_rows(whole, choices.where, notes)
        sources = find_sources(sheet, labels, choices, notes)
        columns = [source.column for source in sources.values()]
        sds = _sd_columns(sheet, sources, choices)
        mark = whole.decimal_mark([*sheet.times, *dict.fromkeys([*columns, *sds.values()])], notes)
        sheet = _of_the_kinds(sheet, sources, notes)
        clock = the_clock(sheet, mark, model_unit, notes)
        counts = pd.DataFrame(
            {
                kind: pd.Series(read_counts(sheet, kind, source, mark, unit, notes), dtype=float)
                for kind, source in sources.items()
            }
        ).sort_index()
        if counts.empty:
            raise InputError("there are no observations below the header.")
        if untimed := [row for row in counts.index if row not in clock.ticks]:
            raise InputError(
                f"{sheet.line(untimed[0])} has values but no time. If cells were merged, "
                "write the time in every row. If it is a total, delete it."
            )
        check_order(clock, columns, notes)
        moments = model_times(clock, model_unit, until, origin, notes).loc[counts.index]
        times = moments["t"].rename(None)
        groups = group_of_rows(sheet, choices.by, counts.index)
        grouping = [sheet.column(choices.by, "--by")] if choices.by else []
        used = [*clock.columns, *sds.values(), *grouping]
        _tell_of_the_unused(sheet, sources, choices, used, times, notes)
        each = (rows for _, rows in counts.groupby(groups, observed=True))
        counts = pd.concat(once_a_step(sheet, sources, x, times, notes) for x in each).sort_index()
        apart = check_replicates(
            sheet, sources, choices, times[counts.index], counts, groups, notes
        )
        grouped_by = None if by else plainly_grouped(counts, times, apart)
        for kind, place in sds.items():
            counts[sd_of(kind)] = pd.Series(read_sds(sheet, kind, sources[kind], place, mark, unit))
        table = _from_the_start(by_time(counts, times, groups if by else None), notes)
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    table.attrs["latest"] = moments.groupby("t")["latest"].max().reindex(table.index).to_numpy()
    table.attrs["grouped_by"] = grouped_by
    table.attrs["notes"] = [f"{os.fspath(path)}: {note}" for note in dict.fromkeys(notes)]
    for note in table.attrs["notes"]:
        context.current().tell(note)
    return table


def sd_of(kind: str) -> str:
    return f"the SD of {kind}"


def _sd_columns(sheet: Sheet, sources: Mapping[str, Source], choices: Choices) -> dict[str, int]:
    columns = {}
    for kind, source in sources.items() if choices.sds else ():
        if not (heading := choices.sds.get(kind, choices.sds.get(""))):
            raise InputError(f"{kind} needs SDs too, as with --sd {kind}=HEADING.")
        columns[kind] = sheet.column(heading, "--sd")
        if source.is_agents or columns[kind] in (source.column, *sheet.times):
            raise InputError(f"--sd: {heading} holds no SDs of {kind}.")
    return columns


def _of_the_kinds(sheet: Sheet, sources: Mapping[str, Source], notes: list[str]) -> Sheet:
    """Without a long table's other species. Other agents stay, to show a step with none of ours."""
    if not any(source.species and not source.is_agents for source in sources.values()):
        return sheet
    rows = enumerate(sheet.rows)
    others = [row for row, (_, cells) in rows if not any(s.takes(cells) for s in sources.values())]
    return sheet.without(others, "as of no kind in the model", notes)


def _tell_of_the_unused(
    sheet: Sheet,
    sources: Mapping[str, Source],
    choices: Choices,
    also_used: Iterable[int],
    times: pd.Series,
    notes: list[str],
) -> None:
    """Whatever is still in the table, and gives no observation."""
    used = {*sheet.times, *also_used, *(source.column for source in sources.values())}
    used |= {source.species[0] for source in sources.values() if source.species}
    used |= {sheet.column(heading, "--where") for heading in choices.where}
    if sheet.header[0] == INDEX and numbers_the_rows(sheet):
        used.add(0)
    if ignored := [heading for c, heading in enumerate(sheet.header) if heading and c not in used]:
        notes.append(f"not variables of the model, so ignored: {listed(ignored)}.")
    if uncounted := set(range(len(sheet.rows))).difference(times.index):
        notes.append(f"left out for want of a count: {sheet.lines(uncounted)}.")
    if len(early := times.index[times < 0]):
        notes.append(
            f"rows from before --origin are left out: {len(early):,} of {len(times):,} "
            f"({sheet.lines(early)})."
        )


def _from_the_start(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    early = table.index < 0
    if early.all():
        raise InputError("every observation is from before --origin.")
    table = table[~early]
    if empty := list(table.columns[table.isna().all()]):
        notes.append(f"there are no values for {', '.join(empty)}.")
    return table.dropna(axis=1, how="all")
