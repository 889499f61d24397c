"""Files as people save them give the clean file's result, and no file gives a traceback."""

import contextlib
import math
import unicodedata

import pytest
import sympy
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from model_texts import NURSERY, POND_WITH_EQUATION

from abm.engines import arithmetic
from abm.formula import FormulaError, parse
from experiments import InputError
from experiments.catalog import find
from experiments.inputs import context
from experiments.inputs.observations import read_observations
from experiments.outputs.typeset import as_mathml, as_text

CLEAN = POND_WITH_EQUATION
FUZZ = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
ACCENTED = CLEAN.replace("death", "décès")

MODELS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Windows": ACCENTED.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "accents in two forms": ACCENTED.replace("décès", unicodedata.normalize("NFD", "décès"), 1),
    "Greek": CLEAN.replace("death", "β"),
    "Python's keyword": CLEAN.replace("death", "lambda"),
    "SymPy's names": CLEAN.replace("death", "E").replace("arrival", "I"),
    "typographic signs": CLEAN.replace("-", "\u2212").replace("*", "×"),
    "curly quotes": CLEAN.replace('= "', "= \u201c").replace('"\n', "\u201d\n"),
    "no-break spaces": CLEAN.replace(" ", "\u00a0"),
    "numbers in quotes": CLEAN.replace("0.5", '"0.5"').replace("= -1", '= "-1"'),
    "superscripts": CLEAN.replace("death * frogs", "death * frogs² * frogs⁻¹"),
}


@pytest.mark.parametrize("content", MODELS.values(), ids=MODELS)
def test_a_model_file_as_saved(espionage, write, content):
    for command in "solve", "simulate --seed 1 --engine mesa --workers 1 --replicates 2":
        clean = espionage(command, write(CLEAN), "--json --points 3").json
        assert espionage(command, write(content), "--json --points 3").json == clean


def test_a_parameter_file_and_set(espionage, write):
    clean = espionage("solve tcnj-birds --set k=-0.01 --set b=30 --start W=5 --json").json
    path = write('k = \u22120.01\r\nb = "20"\r\n[start]\r\nW = 5\r\n'.encode("utf-16"))
    assert espionage("solve tcnj-birds --set b=30 --json --parameters", path).json == clean
    assert (
        espionage("solve tcnj-birds --set k=\u22120.01 --set b='30' --start W=5 --json").json
        == clean
    )
    assert espionage("solve tcnj-birds --json").json != clean


LABELS = {"x": "butterflies", "y": "eggs"}
TABLE = "time,x,y\n0,3,1200\n1.5,2.25,\n3,0.5,8\n"
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
TABLES = {
    "semicolons and decimal commas": SEMICOLONS,
    "Excel's hint": "sep=;\n" + SEMICOLONS,
    "Unicode text": TABLE.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a title": "Counts in the meadow, by time,,\n,,\n" + TABLE,
    "a title that names variables": "x and y over time\n" + TABLE,
    "empty rows and columns": "\n,time,x,y,\n,0,3,1200,\n,,,,\n,1.5,2.25,,\n\n,3,0.5,8,\n",
    "other case and units": TABLE.replace("time,x,y", " Time (days) ,X,Y [n]"),
    "names in words": TABLE.replace("time,x,y", "Day,Butterflies,Eggs"),
    "R": '"","time","x","y"\n"1",0,3,1200\n"2",1.5,2.25,NA\n"3",3,0.5,8\n',
    "MATLAB": "% t x y\n  0.0e+00  3.0e+00  1.2e+03\n  1.5e+00  2.25  NaN\n  3.0e+00  0.5  8\n",
    "NetLogo": '"BehaviorSpace results"\n"[step]","x","y"\n'
    '"0","3","1200"\n"1.5","2.25",""\n"3","0.5","8"',
    "quoted decimal commas": 'time,x,y\n0,3,1200\n"1,5","2,25",\n3,"0,5",8\n',
    "spaced thousands": SEMICOLONS.replace("1200", "1\u202f200"),
    "grouped thousands": SEMICOLONS.replace("1200", "1.200,0"),
    "comments": "# " + TABLE.replace("1200\n", "1200\n# rain, so no count\n"),
    "newest first": "time,y,x\n3,8,0.5\n1.5,,2.25\n0,1200,3\n",
}


@pytest.mark.parametrize("content", TABLES.values(), ids=TABLES)
def test_a_data_file_as_saved(write, content):
    table = read_observations(write(content), LABELS).fillna(-1)
    assert table.to_dict() == {"x": {0: 3, 1.5: 2.25, 3: 0.5}, "y": {0: 1200, 1.5: -1, 3: 8}}


@pytest.mark.parametrize(
    ("content", "phrase"),
    [
        ('time,x\n0,"1,200"\n', "line 2, column x: '1,200' could be a decimal or thousands"),
        ("time;x\n0;1.200\n", "could be a decimal or thousands"),
        ("time;x\n0;1.5\n1;2,5\n", "mixes decimal points"),
        ("time,x\n0,1,5\n", "line 2 has a cell, '5', in a column without a name"),
        ("time,x,y\n0,1\n", "line 2 has 2 cells"),
        ("time,x\n,1\n", "line 2 has values but no time"),
        ("time,x\n0,many\n", "line 2, column x must be a finite number, not 'many'"),
        ("time,x\n#DIV/0!,1\n2,3\n", "line 2, column time must be a finite number"),
        ("time,x\n0,-1\n", "cannot be negative"),
        ("time,x\n0,1\n2024-05-01,1\n", "column time"),
        ("time,x,X\n0,1,2\n", "two columns are both x"),
        ("time,xx\n0,1\n", "Did you mean 'x' for xx?"),
        ("0,1\n1,2\n", "found no header"),
        ("time,x\n", "no observations"),
    ],
)
def test_an_ambiguous_data_file_is_refused(write, content, phrase):
    with pytest.raises(InputError, match=r"counts\.csv") as refusal:
        read_observations(write(content, "counts.csv"), LABELS)
    assert phrase in str(refusal.value)


def formulas():
    def grow(parts):
        return st.one_of(
            st.tuples(parts, st.sampled_from([" + ", " - ", "*", "/"]), parts).map("".join),
            parts.map("({})".format),
            parts.map("-{}".format),
            parts.map("({})**2".format),
            st.tuples(parts, parts).map(lambda pair: "max({}, {})".format(*pair)),
        )

    return st.recursive(st.sampled_from(["x", "y", "2", "0.5", "3e-1"]), grow, max_leaves=8)


@FUZZ
@given(formulas())
def test_formulas_mean_what_they_mean_in_python_and_are_printed_faithfully(text):
    values = {"x": 1.37, "y": 0.61}
    with contextlib.suppress(ZeroDivisionError, FormulaError):
        expected = eval(text, dict(values))  # the test's own text
        for written in text, as_text(parse(text)), as_text(parse(text).doit()):
            [value] = arithmetic.evaluate([parse(written).doit()], values)
            assert abs(expected) > 1e9 or math.isclose(value, expected, rel_tol=1e-9, abs_tol=1e-9)


PIECES = [
    "x",
    "β",
    "9",
    "0",
    "1e308",
    ".",
    "^",
    "-",
    "/",
    "(",
    ")",
    ",",
    "exp(",
    "log(",
    "min(",
    "'",
]


@FUZZ
@given(st.one_of(st.text(max_size=20), st.lists(st.sampled_from(PIECES), max_size=14).map("".join)))
@pytest.mark.long
def test_any_text_is_a_formula_or_is_refused(text):
    with contextlib.suppress(FormulaError):
        formula = parse(text)
        assert isinstance(formula, sympy.Expr)
        assert as_mathml(formula).endswith("</math>")


@st.composite
def damaged(draw, text):
    data = text.encode()
    for _ in range(draw(st.integers(1, 3))):
        at, cut = draw(st.integers(0, len(data))), draw(st.integers(0, 12))
        splinters = st.sampled_from([b"\n", b'"', b"[", b"{}", b"[]", b"=", b",", b";", b"1", b""])
        data = data[:at] + draw(st.one_of(splinters, st.binary(max_size=3))) + data[at + cut :]
    return data


@FUZZ
@given(damaged(NURSERY), damaged(SEMICOLONS))
def test_any_damaged_file_is_read_or_refused_by_name(write, model, data):
    for content, read in (model, find), (data, lambda path: read_observations(path, LABELS)):
        path, refusal = write(content), None
        try:
            with context.using(tell=lambda _: None):
                read(path)
        except InputError as error:
            refusal = str(error)
        assert refusal is None or refusal.startswith(str(path))


@pytest.mark.parametrize("variable", ["T", "time"])
def test_a_variable_with_the_name_of_a_time_column(write, variable):
    table = read_observations(write(f"t,{variable}\n0,50\n5,70"), {variable: variable})
    assert table.to_dict() == {variable: {0: 50, 5: 70}}
