"""Excel's times, hidden parts and formulas."""

import zipfile
from datetime import date, time, timedelta

import openpyxl
import pytest
from places import CASES

from experiments import InputError
from experiments.inputs import workbook


@pytest.fixture
def saved(tmp_path):
    def save(rows, change=lambda book: None, formats=""):
        book, path = openpyxl.Workbook(), tmp_path / "counts.xlsx"
        for row in rows:
            book.active.append(row)
        for cell in book.active["A"] if formats else ():
            cell.number_format = formats
        change(book)
        book.save(path)
        return path

    return save


@pytest.fixture
def rewritten(tmp_path):
    """The workbook that pandas wrote, with a text replaced in each of its parts."""

    def rewrite(old, new):
        path = tmp_path / "counts.xlsx"
        with zipfile.ZipFile(CASES / "uncalculated.xlsx") as one, zipfile.ZipFile(path, "w") as to:
            for name in one.namelist():
                to.writestr(name, one.read(name).replace(old, new))
        return path

    return rewrite


@pytest.mark.parametrize(
    ("header", "cells", "formats", "times"),
    [
        (["Date", "Time"], [(date(2020, 4, 7), time(8)), (date(2020, 4, 8), time(9))], "", [0, 25]),
        (["Time"], [[time(8)], [time(21, 30)]], "h:mm AM/PM", [0, 13.5]),
        (["Time"], [[timedelta(hours=8)], [timedelta(hours=20)]], "[h]:mm", [8, 20]),
        (["Time"], [[1 / 3], [1.0], [2.5]], "[h]:mm:ss", [8, 24, 60]),
        (["Time"], [[1 / 3], [1.0], [2.5], [70.5]], "h:mm", [8, 24, 60, 1692]),
    ],
)
def test_times_and_durations(census, saved, header, cells, formats, times):
    path = saved([[*header, "hare"], *([*row, 5] for row in cells)], formats=formats)
    assert census(path, time_unit="hours")[0] == {"hare": [(t, 5) for t in times]}


def test_what_is_hidden_is_told_of_also_from_the_stored_text(census, saved, write):
    def hide(book):
        book.active.row_dimensions[3].hidden = book.active.column_dimensions["B"].hidden = True
        book.copy_worksheet(book.active).sheet_state = "hidden"

    path = saved([["day", "hare"], [0, 1.234], [7, 2.5], [14, 3]], hide)
    for file in path, write(workbook.as_text(path.read_bytes(), "counts.xlsx")):
        counts, notices = census(file)
        assert counts == {"hare": [(0, 1.234), (7, 2.5), (14, 3)]}
        assert "hidden rows are read like the others: row 3." in notices
        assert "hidden columns are read like the others: column 2." in notices
        assert "hidden sheets are not read: Sheet Copy." in notices


@pytest.mark.parametrize("visible", [[], [["See the next sheet"]]])
def test_counts_on_a_hidden_sheet_alone(census, saved, visible):
    def hide(book):
        book.create_sheet("raw").append(["day", "hare"])
        book["raw"].sheet_state = "hidden"

    with pytest.raises(InputError, match=r"Unhide|hidden sheets are not read: raw"):
        census(saved(visible, hide))


def test_a_formula_is_read_only_if_it_was_calculated(census, rewritten):
    with pytest.raises(InputError, match="line 2, column hare is a formula that Excel has not"):
        census("uncalculated.xlsx")
    as_excel_saves_it = rewritten(b' fullCalcOnLoad="1"', b"")
    assert census(as_excel_saves_it)[0]["hare"] == [(0, 0), (1, 0), (2, 0)]
    with_results_given = rewritten(b"C3</f><v>0", b"C3</f><v>26")
    assert census(with_results_given)[0]["hare"] == [(0, 0), (1, 26), (2, 0)]


def test_a_strict_workbook(census, rewritten):
    ordinary = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    with pytest.raises(InputError, match=r"Strict Open XML.*Save it as an ordinary"):
        census(rewritten(ordinary, b"purl.oclc.org/ooxml/spreadsheetml/main"))
