"""Which cells of a table are each kind's counts, and in what unit."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from abm.tables import nearest
from experiments.inputs import headings
from experiments.inputs.choices import Choices, alike, listed, typed
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.sheet import INDEX, Sheet
from experiments.inputs.workbook import UNCALCULATED


@dataclass(frozen=True)
class Source:
    """Where one kind's counts stand."""

    column: int
    remark: str  # what the heading says beyond which kind it is
    chosen: bool = False  # by the user, who then vouches for its unit
    species: tuple[int, list[str]] | None = None  # in a long table: the column, and its values

    @property
    def is_agents(self) -> bool:
        """Whether each row is one individual."""
        return self.species is not None and self.species[0] == self.column

    def takes(self, cells: list[str]) -> bool:
        return not self.species or cells[self.species[0]] in self.species[1]


def pick_rows(sheet: Sheet, where: Mapping[str, list[str]], notes: list[str]) -> Sheet:
    for heading, wanted in where.items():
        column = sheet.column(heading, "--where")
        written = list(dict.fromkeys(cells[column] for _, cells in sheet.rows))
        for value in wanted:
            if not alike(value, written):
                option = f"--where {heading}" + (" in the rows picked" if len(where) > 1 else "")
                raise unknown("value", value, filter(None, written), option)
        kept = {text for value in wanted for text in alike(value, written)}
        _tell_of_near_misses(sheet, column, kept, notes)
        others = [row for row, (_, cells) in enumerate(sheet.rows) if cells[column] not in kept]
        sheet = sheet.without(others, f"for another {sheet.header[column]}, as asked", notes)
    return sheet


def _tell_of_near_misses(sheet: Sheet, column: int, kept: set[str], notes: list[str]) -> None:
    """Rows that their author may have meant: a label spelt otherwise, or a blank for ditto."""
    bare = {_bare(text) for text in kept}
    if near := [text for text in sheet.values(column) if text not in kept and _bare(text) in bare]:
        notes.append(
            f"rows with {listed(near, 10)} under {sheet.header[column]} are left out. "
            "If that is a slip in spelling, mend it in the file."
        )
    if "" not in kept and (blank := sum(not cells[column] for _, cells in sheet.rows)):
        notes.append(f"rows with nothing under {sheet.header[column]} are left out: {blank:,}.")


def _bare(text: str) -> str:
    return re.sub(r"\s|\.$", "", unicodedata.normalize("NFKC", text)).casefold()


def find_sources(
    sheet: Sheet, labels: Mapping[str, str], choices: Choices, notes: list[str]
) -> dict[str, Source]:
    headed = [kind for kind, heading in choices.kinds.items() if alike(heading, sheet.header)]
    is_long = choices.roles.keys() & {"species", "count"} or (choices.kinds and not headed)
    if is_long or not (sheet.variables or headed):
        return _long(sheet, labels, choices, notes)
    return _wide(sheet, labels, choices, notes)


def _wide(
    sheet: Sheet, labels: Mapping[str, str], choices: Choices, notes: list[str]
) -> dict[str, Source]:
    """A column for each kind."""
    sources = {}
    for kind, heading in choices.kinds.items():
        if (column := sheet.column(heading, f"--column {kind}")) in sheet.times:
            raise InputError(f"--column {kind}: {heading} is the time.")
        sources[kind] = Source(column, headings.split(heading).remark, chosen=True)
    taken = {source.column for source in sources.values()}
    variables = {c: kind for c, kind in sheet.variables.items() if c not in taken}
    for kind in dict.fromkeys(variables.values()):
        if kind not in sources:
            named = [column for column, variable in variables.items() if variable == kind]
            sources[kind] = _one_of(sheet, kind, named, labels, notes)
    return dict(sorted(sources.items(), key=lambda pair: pair[1].column))


def _one_of(
    sheet: Sheet, kind: str, named: list[int], labels: Mapping[str, str], notes: list[str]
) -> Source:
    """Among the columns whose headings name a kind, its count."""
    remarks = {column: _remark(sheet, column, labels) for column in named}
    counts = [column for column in named if not headings.is_no_count(remarks[column])]
    if not counts:
        raise InputError(
            f"column {sheet.header[named[0]]} holds something other than numbers of "
            f"individuals. Give those, under the heading {kind}, or leave the column out."
        )
    direct = [column for column in counts if headings.variable(sheet.header[column], labels)]
    if len(direct) == 1 and not remarks[direct[0]]:
        counts = direct
    column, *others = counts
    heading = sheet.header[column]
    if others:
        choose = f", or choose, as with {typed('--column', kind, heading)}"
        raise InputError(
            f"two columns are both {kind}: {heading} and {sheet.header[others[0]]}. "
            f"Rename one{choose if sheet.header.count(heading) == 1 else ''}."
        )
    is_text = sheet.first(column) not in ("", UNCALCULATED) and not sheet.holds_numbers(column)
    if is_text and len(sheet.rows) > 1:
        raise InputError(
            f"column {heading} holds text, such as '{sheet.values(column)[0]}', and no counts. "
            f"Its headings are {sheet.headings}. {_advice(sheet, labels)}"
        )
    if column not in direct:
        notes.append(f"{kind} is read from the column {heading}.")
    return Source(column, remarks[column])


def _remark(sheet: Sheet, column: int, labels: Mapping[str, str]) -> str:
    heading, name = sheet.header[column], sheet.variables[column]
    if heading in (name, labels[name]):
        return ""
    remark = headings.split(heading).remark
    if column and heading.startswith("%"):  # in the first column, it is MATLAB's comment mark
        return f"% {remark}".strip()
    return "" if remark in (name.casefold(), labels[name].casefold()) else remark


def _long(
    sheet: Sheet, labels: Mapping[str, str], choices: Choices, notes: list[str]
) -> dict[str, Source]:
    """One column says which species a row is of, and another has the count."""
    if "species" in choices.roles:
        columns = [sheet.column(choices.roles["species"], "--column species")]
    else:
        columns = [c for c in range(len(sheet.header)) if c not in sheet.times]
        # A species' code could be any column's number.
        columns = [c for c in columns if headings.is_species(sheet.header[c])] or [
            c for c in columns if not sheet.holds_numbers(c)
        ]
    found = {c: kinds for c in columns if (kinds := _kinds_in(sheet.values(c), labels, choices))}
    found = {c: kinds for c, kinds in found.items() if kinds.keys() >= choices.kinds.keys()}
    if not found:
        raise _no_counts(sheet, labels, choices, columns)
    (species, kinds), *others = found.items()
    heading = sheet.header[species]
    if others:
        raise InputError(
            f"{heading} and {sheet.header[others[0][0]]} could both name the species. Choose, as "
            f"with {typed('--column', 'species', heading)}."
        )
    count = _count_column(sheet, species, choices)
    used = {value for values in kinds.values() for value in values}
    left = [value for value in sheet.values(species) if value not in used]
    how = "the counts are those of the rows, one for each agent"
    how = how if count == species else f"the counts are read from {sheet.header[count]}"
    notes.append(
        f"{how}, and whose they are from {heading}."
        + (f" Left out: {listed(left, 10)}." if left else "")
    )
    _tell_of_near_misses(sheet, species, used, notes)
    source = Source(count, headings.split(sheet.header[count]).remark, "count" in choices.roles)
    return {kind: replace(source, species=(species, values)) for kind, values in kinds.items()}


def _kinds_in(
    values: list[str], labels: Mapping[str, str], choices: Choices
) -> dict[str, list[str]]:
    kinds = {kind: same for kind, name in choices.kinds.items() if (same := alike(name, values))}
    taken = {value for same in kinds.values() for value in same}
    for value in values:
        plain = value not in taken and (value in labels.values() or "(" not in value)
        if plain and (kind := headings.variable(value, labels)) and kind not in choices.kinds:
            kinds.setdefault(kind, []).append(value)
    return kinds


def _count_column(sheet: Sheet, species: int, choices: Choices) -> int:
    """In Mesa's table of agents, it is the species' own column: its cells are what is counted."""
    if "count" in choices.roles:
        if (column := sheet.column(choices.roles["count"], "--column count")) == species:
            raise InputError(f"--column count: {sheet.header[column]} names the species.")
        return column
    taken = {species, *(sheet.column(heading, "--where") for heading in choices.where)}
    counts = [c for c in _with_numbers(sheet) if c not in taken and _is_count(sheet.header[c])]
    if agents := [c for c, heading in enumerate(sheet.header) if headings.is_agent(heading)]:
        counts = [c for c in counts if c > agents[0]]  # before it stand the run's parameters
        if not counts:
            return species
    if len(counts) != 1:
        likely = [sheet.header[c] for c in counts] or _likely_counts(sheet, taken)
        raise InputError(
            f"{sheet.header[species]} names the species, but which of its headings "
            f"({sheet.headings}) has the counts? "
            f"Say so, as with {typed('--column', 'count', likely[0])}."
        )
    return counts[0]


def _with_numbers(sheet: Sheet) -> list[int]:
    named = [c for c, heading in enumerate(sheet.header) if heading and c not in sheet.times]
    return [c for c in named if sheet.holds_numbers(c)]


def _is_count(heading: str) -> bool:
    name, remark = headings.split(heading)
    if name in ("no", "no.", "nr", "") or headings.is_no_count(remark):  # it may number the rows
        return False
    return headings.is_count(name) or name in ("value", "individualcount")


def _no_counts(
    sheet: Sheet, labels: Mapping[str, str], choices: Choices, species: list[int]
) -> InputError:
    values = [value for column in species for value in sheet.values(column)]
    for kind, name in choices.kinds.items():
        if not alike(name, values):
            what = "heading or species" if values else "heading"
            error = unknown(what, name, filter(None, [*sheet.header, *values]), f"--column {kind}")
            return InputError(f"{error} A long table may need --column species=HEADING.")
    slips = (f" Did you mean '{k}' for {h}?" for h in sheet.header if (k := nearest(h, labels)))
    return InputError(
        f"none of its headings ({sheet.headings}) names a variable ({listed(labels)})."
        f"{next(slips, '')} {_advice(sheet, labels)}"
    )


def _advice(sheet: Sheet, labels: Mapping[str, str]) -> str:
    """The options to type."""
    for column, heading in enumerate(sheet.header):
        if headings.is_species(heading) and len(values := sheet.values(column)) > 1:
            return (
                f"Say which kind is which {heading} ({listed(values, 10)}), as with "
                f"{_example(labels, values)}."
            )
    example = _example(labels, _likely_counts(sheet, ()))
    return f"Say which column holds each kind that was counted, as with {example}."


def _likely_counts(sheet: Sheet, taken: Collection[int]) -> list[str]:
    """Headings to suggest, the likeliest first."""

    def doubts(heading: str) -> tuple[bool, bool]:
        name, remark = headings.split(heading)
        is_label = heading == INDEX or headings.is_run(heading) or headings.is_agent(heading)
        return is_label or headings.is_no_count(remark), not any(
            map(_is_count, re.split(r"[ .]", name))
        )

    numbers = [sheet.header[column] for column in _with_numbers(sheet) if column not in taken]
    return sorted(numbers, key=doubts) or ["HEADING"]


def _example(kinds: Collection[str], texts: list[str]) -> str:
    """People paste it. So it pairs kinds with texts that name them, or else shows just one."""
    guesses = {
        k: x for k in kinds for x in texts[::-1] if k.lower() in re.split(r"\W|_", x.lower())
    }
    guesses = guesses or {next(iter(kinds)): texts[0]}
    return " ".join(typed("--column", kind, text) for kind, text in guesses.items())


def read_counts(
    sheet: Sheet, kind: str, source: Source, mark: str, unit: str | None, notes: list[str]
) -> dict[int, float]:
    """By row, in the model's unit."""
    if source.is_agents:
        return {row: float(source.takes(cells)) for row, (_, cells) in enumerate(sheet.rows)}
    scale = _scale(sheet.header[source.column], kind, source, unit, notes)
    if dashes := [row for row, (_, cells) in enumerate(sheet.rows) if cells[source.column] == "-"]:
        notes.append(
            f"'-' under {sheet.header[source.column]} is taken as not counted: "
            f"{sheet.lines(dashes)}. If none were seen, write 0."
        )
    counts = sheet.numbers(source.column, mark)
    for row, count in counts.items():
        if count < 0:
            place = sheet.place(row, source.column)
            raise InputError(f"{place} is {count:g}, but cannot be negative.")
    return {row: n * scale for row, n in counts.items() if source.takes(sheet.rows[row][1])}


def read_sds(
    sheet: Sheet, kind: str, source: Source, column: int, mark: str, unit: str | None
) -> dict[int, float]:
    """The SD of each of that kind's counts, which is in the same unit."""
    sds = read_counts(sheet, kind, replace(source, column=column), mark, unit, [])
    counted = read_counts(sheet, kind, source, mark, unit, [])
    for row in counted:
        if not sds.get(row):
            raise InputError(f"{sheet.place(row, column)} needs an SD above 0, for its count.")
    return {row: sds[row] for row in counted}


def _scale(heading: str, kind: str, source: Source, unit: str | None, notes: list[str]) -> float:
    theirs, ours = headings.multiple(source.remark), headings.multiple(unit or "")
    if theirs and not ours and not source.chosen:
        raise InputError(
            f"column {heading} is in multiples of {theirs:,.12g}, and the model does not say "
            f"whether its {kind} is. Give the model a unit, or take the numbers as they stand, "
            f"with {typed('--column', 'count' if source.species else kind, heading)}."
        )
    if ours and not theirs and re.search(r"\b(individuals|ind|heads?)\b", source.remark):
        theirs = 1.0
    if theirs and ours:
        if theirs != ours:
            notes.append(f"{heading} is converted to the model's {unit}.")
        return theirs / ours
    if not headings.is_count(source.remark):
        notes.append(f"{heading} is taken to be {kind}, in the model's own units.")
    return 1.0
