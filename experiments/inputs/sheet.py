"""A table's header, and its cells as numbers. Rows go by their place in `Sheet.rows`."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

from experiments.inputs.choices import alike, listed
from experiments.inputs.errors import InputError, unknown
from experiments.inputs.numbers import number
from experiments.inputs.rows import Row, numbered
from experiments.inputs.workbook import UNCALCULATED

MISSING = frozenset(("", "na", "nan", "n/a", "#n/a", "null", "-"))
INDEX = "column 1"  # the heading that we give to row names, or to pandas' index
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMERALS = re.compile(r"[-+]?[0-9.,' ]+([eE].*)?")


@dataclass(frozen=True)
class Sheet:
    delimiter: str  # none in a workbook
    header: list[str]
    times: list[int]  # the columns that could be the time
    variables: dict[int, str]  # by column, whatever remark the heading makes
    rows: list[Row]
    _cells: dict[int, dict[int, str]] = field(default_factory=dict, init=False, repr=False)

    @property
    def headings(self) -> str:
        return listed(self.header)

    def line(self, row: int) -> str:
        return f"line {self.rows[row][0]}"

    def lines(self, rows: Iterable[int]) -> str:
        return numbered("line", (self.rows[row][0] for row in rows))

    def without(self, rows: Collection[int], why: str, notes: list[str]) -> "Sheet":
        """The one way in which rows leave a table, so that none does so in silence."""
        if not (left := set(rows)):
            return self
        notes.append(f"left out {why}: {self.lines(left)}.")
        return replace(self, rows=[row for i, row in enumerate(self.rows) if i not in left])

    def place(self, row: int, column: int) -> str:
        return f"{self.line(row)}, column {self.header[column]}"

    def column(self, heading: str, option: str) -> int:
        """The one with a heading that the user gave with this option."""
        same = alike(heading, self.header)
        columns = [c for c, written in enumerate(self.header) if written in same]
        if not columns:
            raise unknown("heading", heading, filter(None, self.header), option)
        if len(columns) > 1:
            raise InputError(f"{option}: two columns are headed {heading}. Rename one.")
        return columns[0]

    def cells(self, column: int) -> dict[int, str]:
        """By row, without those that are missing."""
        if column not in self._cells:
            self._cells[column] = {
                row: cells[column]
                for row, (_, cells) in enumerate(self.rows)
                if column < len(cells) and cells[column].casefold() not in MISSING
            }
        return self._cells[column]

    def first(self, column: int) -> str:
        cells = (cells[column] for _, cells in self.rows if column < len(cells))
        return next((cell for cell in cells if cell.casefold() not in MISSING), "")

    def values(self, column: int) -> list[str]:
        """Each once."""
        return list(dict.fromkeys(self.cells(column).values()))

    def holds_numbers(self, column: int) -> bool:
        return any(map(_NUMERALS.fullmatch, self.values(column)))

    def numbers(self, column: int, mark: str) -> dict[int, float]:
        known: dict[str, float] = {}
        cells = self.cells(column)
        for row, cell in cells.items():
            if cell not in known:
                known[cell] = _amount(cell, mark, self.place(row, column))
        return {row: known[cell] for row, cell in cells.items()}

    def decimal_mark(self, columns: list[int], notes: list[str]) -> str:
        """1,234 and 1.234 can each mean two things, so the file's other numbers decide."""
        sure: dict[str, str] = {}
        doubtful: dict[str, str] = {}
        for column in columns:
            for row, cell in self.cells(column).items():
                marks = re.findall(r"[.,]", cell) if _NUMERALS.fullmatch(cell) else []
                if not marks or marks.count(marks[-1]) > 1:
                    continue
                grouped = _GROUPED.fullmatch(cell)
                if marks[-1] not in (examples := doubtful if grouped else sure):
                    examples[marks[-1]] = f"{self.place(row, column)}: '{cell}'"
        if len(sure) > 1:
            raise InputError(f"it mixes decimal points ({sure['.']}) and commas ({sure[',']}).")
        if not sure and "," not in doubtful:
            if not doubtful or not self.delimiter:
                return "."
            may_group = self.delimiter == ";" or self._points_may_group(columns)
            if self.delimiter == "," or not may_group:  # commas between cells go with points
                if may_group or self.delimiter != ",":
                    notes.append(f"{doubtful['.']} is taken as a decimal, and not as thousands.")
                return "."
        # Among decimals with one mark, the other may group thousands, or be a slip of the hand.
        if unclear := [example for mark, example in doubtful.items() if mark not in sure]:
            raise InputError(
                f"{unclear[0]} could be a decimal or thousands. "
                "Save thousands without a separator, and decimals with a point and four places."
            )
        return next(iter(sure))

    def _points_may_group(self, columns: list[int]) -> bool:
        """Whether anything suggests that 1.200 is thousands, where no used column settles it."""
        cells = (cell for column in range(len(self.header)) for cell in self.values(column))
        decimals = (x for x in cells if re.fullmatch(r"-?[0-9]+[.,][0-9]+", x))
        if decimal := next((x for x in decimals if not _GROUPED.fullmatch(x)), None):
            return "," in decimal
        for column in columns:
            numbers = [x for x in self.cells(column).values() if re.fullmatch(r"\d+\.?\d*", x)]
            wholes, pointed = [x for x in numbers if "." not in x], [x for x in numbers if "." in x]
            # Whoever writes 600 for a decimal writes 1.2, and not 1.200.
            if pointed and (any if wholes else all)(x.endswith("0") for x in pointed):
                return True
            # 950 is nearer to 1,234 than to 1.234, by their ratios.
            if pointed and max(map(float, wholes), default=0) > 30 * min(map(float, pointed)):
                return True
        return False


def _amount(cell: str, mark: str, place: str) -> float:
    if cell == UNCALCULATED:
        raise InputError(f"{place} is {cell}. Open the workbook in Excel, and save it again.")
    group = "[,' ]" if mark == "." else "[.' ]"
    if re.fullmatch(rf"[1-9][0-9]{{0,2}}({group}[0-9]{{3}})+([{mark}][0-9]*)?", cell):
        cell = re.sub(group, "", cell)
    return number(cell.replace(mark, ".") if cell.count(mark) == 1 else cell, place)
