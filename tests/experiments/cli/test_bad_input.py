"""Every refusal has exit status 2, names its cause, and prints nothing else."""

import pytest
from model_texts import NURSERY, POND, POND_WITH_EQUATION


def refused(outcome, *phrases):
    assert (outcome.status, outcome.out) == (2, "")
    for phrase in phrases:
        assert phrase in outcome.err


@pytest.mark.parametrize(
    ("command", "phrase"),
    [
        ("solve bruno", "Did you mean 'brno'?"),
        ("solve Brno", "letter case matters"),
        ("solve missing.toml", "missing.toml: cannot read it"),
        ("solve brno --set gama=1", "Did you mean 'gamma'?"),
        ("solve brno --set x=1", "use --start"),
        ("solve brno --start r=1", "use --set"),
        ("solve brno --set d1=-1", "d1 (death rate of butterflies) cannot be negative"),
        ("solve brno --set r=2", "cannot be above 1"),
        ("solve rutgers --set K=0", "cannot be 0"),
        ("solve brno --set r=nan", "--set r must be a finite number"),
        ("solve brno --set r=1e999", "--set r must be a finite number"),
        ("solve brno --set r=0,2", "with a point (0.2)"),
        ("solve brno --set r", "NAME=VALUE"),
        ("solve brno --set r=0.1 --set r=0.2", "gives r twice"),
        ("solve brno --start x=-1", "x (butterflies) cannot be negative"),
        ("solve brno --until nan", "until must be a finite number"),
        ("solve brno --until 0", "until must be above 0"),
        ("solve brno --points 1", "points must be at least 2"),
        ("solve brno --points 100000000", "points must be at most"),
        ("solve brno --variant print", "Did you mean 'printed'?"),
        ("simulate brno --engine meza", "Did you mean 'mesa'?"),
        ("simulate brno --seed -1", "seed must be at least 0"),
        ("simulate brno --workers 0", "workers must be at least 1"),
        ("simulate brno --replicates 0", "replicates must be at least 1"),
        ("simulate abilene --size 1", "W2 = 0.4 is 0.4 individuals, which rounds to nobody"),
        ("simulate brno --size 1e30", "Use a smaller size"),
        ("simulate brno --size 1e9", "the limit is 1e+10"),
        ("simulate brno --size 10 --ceiling 20", "above the ceiling"),
        ("simulate brno --engine mesa --size 100000 --replicates 1000", "--engine counts"),
        ("simulate brno --log", "--log needs --engine mesa"),
        ("simulate tcnj --set d_E=0.01", "'an egg perishes', (d_E - 2 * lam) * E, is always neg"),
        ("simulate field --engine counts", "compiled and mesa"),
        ("simulate field --set clutch=2.5", "clutch = 2.5: it must be a whole number"),
        ("simulate field --set open_days=20", "cannot exceed egg_days"),
        ("simulate field --preset meadow-0", "meadow-1 to meadow-100"),
        ("solve brno --preset uncalibrated", "brno has no presets"),
        ("simulate field --size 0.05", "birds = 4 is 0.2 individuals"),
        ("compare brno --replicates 1", "at least 2 replicates"),
        ("compare brno --tolerance 5", "0.05 for 5%"),
        ("compare --set r=0.2", "rutgers: unknown parameter 'r'"),
        ("compare --data counts.csv", "exactly one MODEL"),
        ("export roberts", "acts on each individual's age"),
        ("export field", "space and behaviour"),
        ("rerun nowhere", "not a result folder"),
    ],
)
def test_a_bad_command(espionage, command, phrase):
    refused(espionage(command), phrase)


@pytest.mark.parametrize(
    ("old", "new", "phrase"),
    [
        ("death = 0.5", "death = 0,5", "line 6, `death = 0,5`: A comma is ambiguous"),
        ("death = 0.5", 'death = "0,5"', "[parameters] death is '0,5'"),
        ("death = 0.5", "death = .5", "a digit on each side"),
        ("death = 0.5", "death = nan", "[parameters] death must be a finite number"),
        ("death = 0.5", "death = true", "[parameters] death must be a finite number"),
        ("death = 0.5", "death = 0.5\ndeath = 1", "line 7, `death = 1`: This name is given twice"),
        ("death = 0.5", "death = 0.5\nfrogs = 1", "'frogs' is in both"),
        ("until = 4", "untill = 4", "unknown key 'untill'. Did you mean 'until'?"),
        ("until = 4", "", "'until' is missing"),
        ("[start]", "[Start]", "Did you mean 'start' (letter case matters)?"),
        ("frogs = 2", "frogs = -2", "cannot be negative"),
        ('"death * frogs"\nc', "death * frogs\nc", "Formulas go in double quotes"),
        ('"death * frogs"\nc', '"2frogs"\nc', "rule 2 ('die'): cannot read the formula '2frogs'"),
        ('"death * frogs"\nc', '"0,5 * frogs"\nc', "with a point (0.5)"),
        ('"death * frogs"\nc', '"death * Frogs"\nc', "Did you mean 'frogs' (letter case matters)?"),
        ('"death * frogs"\nc', '"death(frogs)"\nc', "a product needs its *"),
        ('"death * frogs"\nc', '"deathfrogs"\nc', "as in death*frogs"),
        ('"death * frogs"\nc', '"9^9^9^9"\nc', "a power is larger than"),
        ('"death * frogs"\nc', "\"__import__('os')\"\nc", "is not a function"),
        ('"death * frogs"\nc', f'"{"(" * 40}1{")" * 40}"\nc', "nested more than 30 deep"),
        ('"death * frogs"\nc', f'"{"1+" * 1001}1"\nc', "the limit is 2,000"),
        ("change = { frogs = -1 }", "change = { frog = -1 }", "Did you mean 'frogs'?"),
        ("change = { frogs = -1 }", "change = { frogs = -0.5 }", "whole number of individuals"),
        ("change = { frogs = -1 }", "change = {}", "rule 2 ('die') changes nothing"),
        ("change = { frogs = -1 }", "", "rule 2 ('die') has no 'change'"),
        ('name = "die"', 'name = "die\\u001b[2J"', "must be one line"),
        ('frogs = "arrival', 'dfrogs/dt = "arrival', "write S for dS/dt"),
        ('frogs = "arrival', 'toads = "arrival', "[equations]: unknown kind 'toads'"),
        ("frogs = 2", "\n".join(f"k{i} = 1" for i in range(101)), "101 kinds; the limit is 100"),
    ],
    ids=lambda value: value[:24],
)
def test_a_bad_model_file(espionage, write, old, new, phrase):
    assert old in POND_WITH_EQUATION
    path = write(POND_WITH_EQUATION.replace(old, new))
    refused(espionage("simulate", path), str(path), phrase)


@pytest.mark.parametrize(
    ("text", "options", "phrase"),
    [
        (POND, "--set death=-1", "'die', death * frogs, is always negative, with death = -1"),
        (POND.replace("death * frogs", "1 / frogs"), "--start frogs=0", "is not a finite number"),
        (NURSERY, "--set hatching_age=-1", "the age for 'hatch', hatching_age, is -1"),
        (NURSERY.replace('after = "hatching_age"', 'after = "eggs"'), "", "is fixed before a run"),
        ("", "", "the file is empty"),
        (b"PK\x03\x04 and so on", "", "an Excel, Word or zip file"),
        (b"\x00\x01\x02 binary \xff", "", "not text"),
        (b"#" * 5_000_001, "", "larger than the limit"),
    ],
    ids=range(8),
)
def test_a_model_file_that_cannot_run(espionage, write, text, options, phrase):
    refused(espionage("simulate", write(text), options), phrase)


def test_solve_refuses_a_negative_delay(espionage, write):
    refused(espionage("solve", write(NURSERY), "--set hatching_age=-1"), "the age for 'hatch'")
