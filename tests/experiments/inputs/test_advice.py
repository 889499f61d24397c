"""A refusal's advice works: each option that it shows is typed in, until the file is read."""

import re
import shlex

import pytest

from experiments import InputError

HARES = [(0, 30), (7, 47), (9, 70)]


def table(header, *columns):
    rows = zip(*(column.split(";") for column in columns), strict=True)
    return "|".join([header, *map(",".join, rows)])


DAYS, COUNTS, DATES = "0;7;9", "30;47;70", "2020-04-01;2020-04-08;2020-04-10"
NEED_OPTIONS = [
    table("Visit,hare", DAYS, COUNTS),
    table("plot,Tag,hare", "4;4;4", DAYS, COUNTS),
    table(",Seen on,Prey", "0;1;2", DATES, COUNTS),
    table(",Prey", DAYS, COUNTS),
    table("RunId,Step,Prey", "0;0;0", DAYS, COUNTS),
    table("[run number],[step],count sheep", "1;1;1", DAYS, COUNTS),
    table("[step],(std) count sheep,(mean) count sheep", DAYS, "1;2;3", COUNTS),
    table('day,"count turtles with [kind = ""prey""]"', DAYS, COUNTS),
    table("day,hare (site A),hare (site B)", DAYS, COUNTS, "1;2;3"),
    table("day,hare (x1000)", DAYS, COUNTS),
    table("day,Time,hare", DAYS, "9;10;11", COUNTS),
    table("date,Time,hare", DATES, "15;9;11", COUNTS),
    table("time,hare", "43928;43935;43937", COUNTS),
    table("day,Species,Seen", f"{DAYS};0", "Lepus;Lepus;Lepus;Felis", f"{COUNTS};4"),
    table("day,what,whose,n", DAYS, "hare;hare;hare", "hare;hare;lynx", COUNTS),
    table("day,Species,hare", f"{DAYS};0", "Lepus;Lepus;Lepus;Felis", f"{COUNTS};4"),
    "Visit hare|a 0 30|b 7 47|c 9 70",
]


@pytest.mark.parametrize("file", NEED_OPTIONS)
def test_following_the_advice_reads_the_file(census, file):
    options = {"column": [], "where": []}
    for _ in range(4):
        try:
            counts, _ = census(file, **options)
            break
        except InputError as refusal:
            # Where there are two ways, the first is taken.
            advice = str(refusal).split(", or say")[0]
        shown = re.findall(r"""--(column|where|origin) ("[^"]*"|'[^']*'|\S*[^\s.,])""", advice)
        assert shown, advice
        for option, typed in shown:
            [value] = shlex.split(typed)
            options[option] = value if option == "origin" else [*options[option], value]
    else:
        pytest.fail(advice)
    assert counts["hare"] == HARES
    assert any(options.values())


@pytest.mark.parametrize(
    "file",
    [
        table("day,hare,hare", DAYS, COUNTS, COUNTS),
        table("day,hour,hare", "0;0;1", "9;15;9", COUNTS),
        table("year,week,hare", "2020;2020;2021", "50;52;2", COUNTS),
        table("site,hare", "A;B;C", COUNTS),
    ],
)
def test_no_option_is_offered_where_none_would_help(census, file):
    with pytest.raises(InputError) as refusal:
        census(file)
    assert "--column" not in str(refusal.value)
