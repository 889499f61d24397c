"""Each row and cell of a count file is used, or named in a notice, or is the cause of a refusal."""

import re
from dataclasses import dataclass, field

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from experiments import InputError
from experiments.inputs import context
from experiments.inputs.observations import read_observations

KINDS = ("hare", "lynx")
SEEDED = settings(
    derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)


@dataclass
class Line:
    cells: list[str]
    counts: dict[str, tuple[int, int]] = field(default_factory=dict)  # its true time and counts
    must_be_named: bool = False


@dataclass
class File:
    header: list[str]
    delimiter: str
    lines: list[Line]  # the header first, until damage puts others above it

    @property
    def text(self):
        return "".join(self.delimiter.join(line.cells) + "\n" for line in self.lines)


@st.composite
def sound_files(draw):
    """A census, in any order of columns, and with any delimiter."""
    kinds = draw(st.sampled_from([KINDS[:1], KINDS]))
    extras = draw(st.lists(st.sampled_from(["trap", "temp"]), unique=True))
    header = [*draw(st.permutations(["day", *kinds, *extras])), *["notes"] * draw(st.booleans())]
    delimiter = draw(st.sampled_from([",", ";", "\t", " "]))
    days = draw(st.lists(st.integers(1, 60), min_size=2, max_size=5, unique=True))
    lines = [Line(list(header))]
    for day in sorted([0, *days], reverse=draw(st.booleans())):
        counts = {kind: draw(st.integers(10, 999)) for kind in kinds}
        cells = {
            "day": day,
            "trap": draw(st.sampled_from(["A", "b2", "#7"])),
            "temp": draw(st.integers(5, 30)),
            "notes": draw(st.sampled_from(["", "rain"])),
            **counts,
        }
        truth = {kind: (day, count) for kind, count in counts.items()}
        lines.append(Line([str(cells[heading]) for heading in header], truth))
    return File(header, delimiter, lines)


def thousands(file, line, draw):
    day, count = line.counts["hare"]
    line.counts["hare"] = day, 1000 + count
    mark = {",": ",", " ": " "}.get(file.delimiter, ".")
    line.cells[file.header.index("hare")] = f"1{mark}{count:03}"
    if file.header[-1] == "notes" and draw(st.booleans()):
        line.cells.pop()
    file.lines[1].cells[file.header.index("hare")] = "950"
    file.lines[1].counts["hare"] = file.lines[1].counts["hare"][0], 950


def not_counted(file, line, draw):
    for kind in draw(st.lists(st.sampled_from(list(line.counts)), min_size=1, unique=True)):
        mark = line.cells[file.header.index(kind)] = draw(st.sampled_from(["", "NA", "-"]))
        del line.counts[kind]
        line.must_be_named |= mark == "-" or not line.counts


def cell_lost(file, line, draw):
    del line.cells[draw(st.integers(0, len(line.cells) - 1))]


def commented_out(file, line, draw):
    line.cells[0] = draw(st.sampled_from(["#", "# "])) + line.cells[0]


def odd_label(file, line, draw):
    if "trap" in file.header:
        line.cells[file.header.index("trap")] = "#2b"


def above_the_header(file, line, draw):
    file.lines.remove(line)
    file.lines.insert(0, line)


def second_table(file, line, draw):
    at = file.lines.index(line)
    file.lines.insert(at, Line([*file.header, "weight"]))
    for below in file.lines[at + 1 :]:
        below.cells.append("3")


def table_beside(file, line, draw):
    file.lines[0].cells += ["", "day", "lynx"]
    for other in file.lines[1:]:
        day = other.counts["hare"][0] + (other is line)
        other.cells += ["", str(day), "4"]
        other.counts["lynx"] = day, 4


def total(file, line, draw):
    sums = ["Total", *(["77"] * (len(file.header) - 1))]
    file.lines.append(Line(sums, must_be_named=True))


def row_names(file, line, draw):
    form = draw(st.sampled_from(["{}", '"{}"', "r{}"]))
    for number, each in enumerate(file.lines[1:], 1):
        each.cells.insert(0, form.format(number))


def open_quotation(file, line, draw):
    if file.header[-1] == "notes":
        line.cells[-1] = '"'


DAMAGE = [
    *(thousands, not_counted, cell_lost, commented_out, odd_label, above_the_header),
    *(second_table, table_beside, total, row_names, open_quotation),
]


def read(path):
    with context.using(tell=[].append):
        table = read_observations(path, dict(zip(KINDS, KINDS, strict=True)), time_unit="days")
    found = {(kind, *pair) for kind in table for pair in table[kind].dropna().items()}
    return found, " ".join(table.attrs["notes"])


def named_lines(notices):
    lists = " ".join(re.findall(r"lines? ((?:\d+(?: to |, )?)+)", notices))
    spans = re.findall(r"(\d+)(?: to (\d+))?", lists)
    return {n for first, last in spans for n in range(int(first), int(last or first) + 1)}


def truth_of(line):
    return {(kind, *pair) for kind, pair in line.counts.items()}


@settings(SEEDED, max_examples=100)
@given(sound_files())
def test_a_sound_file_is_read_whole(write, file):
    """Without this, a reader that refused everything would pass the next test."""
    found, notices = read(write(file.text, "counts.txt"))
    assert found == set().union(*map(truth_of, file.lines))
    assert all(extra in notices for extra in set(file.header) - {"day", *KINDS})


@settings(SEEDED, max_examples=400)
@given(sound_files(), st.sampled_from(DAMAGE), st.data())
@pytest.mark.long
def test_what_is_read_is_true_and_what_is_lost_is_named(write, file, damage, data):
    damage(file, data.draw(st.sampled_from(file.lines[2:])), data.draw)
    try:
        found, notices = read(write(file.text, "counts.txt"))
    except InputError:
        return
    assert found <= set().union(*map(truth_of, file.lines)), file.text
    for number, line in enumerate(file.lines, 1):
        if line.must_be_named or not truth_of(line) <= found:
            assert number in named_lines(notices), file.text
