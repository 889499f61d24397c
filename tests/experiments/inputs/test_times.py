"""Times are exact, are read in the forms that people write, and are never sorted in silence."""

import itertools

import pytest

from experiments import InputError


def series(heading, times):
    cells = times.split(";") if isinstance(times, str) else times
    return "|".join([f"{heading},hare", *(f"{cell},{n}" for n, cell in enumerate(cells))])


@pytest.mark.parametrize(
    ("file", "options", "times"),
    [
        (series("year", "1900;1900.1;1900.3"), {"time_unit": "years"}, [0, 0.1, 0.3]),
        (series("month", "1;4;7"), {"time_unit": "years"}, [1 / 12, 1 / 3, 7 / 12]),
        (series("year,month", "2020,12;2021,4"), {"time_unit": "years"}, [0, 1 / 3]),
        (series("hour", "1;5"), {}, [1 / 24, 5 / 24]),
        (series("date", "2020-04-07 08:00;2020-04-07 09:00"), {}, [0, 1 / 24]),
        (series("date", "1845-04-07 08:00;1845-04-07T08:00:00.1"), {"time_unit": "s"}, [0, 0.1]),
        (series("time", [0.3, 0.1 + 0.2]), {}, [0.1 + 0.2, 0.1 + 0.2]),
        (series("time", [0.7 - 0.4, 1.3]), {"origin": 0.3}, [0, 1]),
        (series("time", "1600000000;1600000001"), {"origin": 1.6e9}, [0, 1]),
        ("date-and-time.csv", {}, [0, 101 / 96]),
        (series("date,hour", "2020-04-07,9;2020-04-07,21;2020-04-08,9"), {}, [0, 0.5, 1]),
        (series("date,hour", "2020-04-07,0;2020-04-08,18"), {}, [0, 0.75]),
        ("time-zone.csv", {}, [0, 1, 2]),
        (series("time", "2020-04-07T09:00Z;2020-04-07T23:00+0200"), {}, [0, 0.5]),
        (series("Date,Time", "4/14/20,11:00 PM;4/15/20,12:00 am"), {}, [0, 1 / 24]),
        (series("Time,Surveyed", "9:00,2020-04-07;8:00,2020-04-08"), {}, [0, 23 / 24]),
        (
            series("Date,Time", "2020-04-07,9:00;2020-04-08,9:00"),
            {"origin": "2020-04-07"},
            [3 / 8, 11 / 8],
        ),
        (series("date", "4/14/2020 12:30 AM;4/14/2020 12:30:00 PM"), {}, [0, 0.5]),
        (series("date", "4/7/20;4/14/20"), {"origin": "2020-04-01"}, [6, 13]),
        (series("date", "14.04.20;21.04.20"), {}, [0, 7]),
        (series("date", "07-Apr-20;05-May-20"), {}, [0, 28]),
        (series("date", "31-Dec-99;01-Jan-00"), {"origin": "1999-12-30"}, [1, 2]),
        (series("date", "31-Dec-68;01-Jan-69"), {"origin": "1968-12-30"}, [1, 2]),
        (series("YYYYMMDD", "20200430;20200502"), {}, [0, 2]),
        (series("month", "2020-11;2021-02"), {"time_unit": "months"}, [0, 3]),
        (series("date", "2020-11;2021-03"), {"time_unit": "years"}, [0, 1 / 3]),
        (series("time", "Nov 2020;Feb 2021"), {"origin": "2020-10"}, [365.25 / 12, 365.25 / 3]),
        (series("date", "2020-01;2020-03"), {}, [0, 60]),
        (series("date", "2020-04-07 00:00+02:00"), {"origin": "2020-04-06"}, [1]),
        (series("time", "08:00;09:00"), {}, [0, 1 / 24]),
        (series("time", "9 am;3 p.m."), {"origin": "6:00"}, [1 / 8, 3 / 8]),
        (series("time", "12:00;36:00:00"), {}, [0.5, 1.5]),
        (series("time", '12:00:00;"1 day, 12:00:00"'), {}, [0.5, 1.5]),
        (series("time (mm:ss)", "0:30;1:30"), {"time_unit": "seconds"}, [30, 90]),
    ],
)
def test_each_time_is_the_nearest_float(census, file, options, times):
    assert [time for time, _ in census(file, **options)[0]["hare"]] == times


@pytest.mark.parametrize(
    ("file", "cause"),
    [
        ("over-new-year.csv", "line 5, column month: Jan follows Dec"),
        (series("month", "11;12;1;2"), "1 follows 12"),
        (series("month", "Dec;Jan"), "Jan follows Dec"),
        (series("month", "Feb;Jan;Dec;Nov"), "Dec follows Jan"),
        (series("month", [*range(10, 13), *range(1, 13), 1]), "1 follows 12"),
        (series("month", "Sep;Oct;May;Jun"), "May follows Oct"),
        (series("Jahr,month", "2020,11;2020,12;2021,1;2021,2"), "1 follows 12"),
        (series("week", "50;51;52;1;2;3"), "1 follows 52"),
        (series("doy", "340;355;4;20"), "4 follows 355"),
        (series("hour", "18;21;0;3"), "0 follows 21"),
        (series("time", "10:00 PM;11:00 PM;1:00 AM"), "1:00 AM follows 11:00 PM"),
        (series("year", "98;99;00;01"), "all four digits"),
        (series("site,month", "A,11;A,12;A,1;B,11;B,12;B,1"), "line 4"),
        (series("site,month", "A,11;B,11;A,12;B,12;A,1;B,1"), "line 6"),
        (series("date", "4/7/20;4/8/20"), "the day or the month first"),
        (series("date", "20-04-07;20-04-14"), "the day or the year first"),
        (series("date", "2020-04-07 09:00+02:00;2020-04-08 09:00"), "has no time zone"),
        (series("Date,Time", "2020-04-07,9:00;2020-04-08,late"), "'late' must be like"),
        (series("Date,Time", "2020-04-07,9:00;2020-04-08,;2020-04-09,8:00"), "line 3 has values"),
    ],
)
def test_a_time_in_doubt_is_refused(census, file, cause):
    with pytest.raises(InputError, match=cause):
        census(file)


@pytest.mark.parametrize(
    ("heading", "times", "is_told"),
    [
        ("month", [12, 9, 6, 3], False),
        ("site,month", ["A,1", "A,6", "A,12", "B,1", "B,6", "B,12"], False),
        ("site,month", ["A,10", "A,11", "A,12", "B,1", "B,2", "B,3"], True),
        ("month", [*range(1, 13), *range(1, 13)], True),
        ("site,month", ["A,3", "A,9", "B,3", "B,9", "C,1", "C,9"], True),
        ("site,month", ["A,9", "A,5", "A,1", "B,9", "B,5", "B,1"], False),
        ("month", [1, 9, 1, 9], True),
        ("month", [7, 2, 11, 4, 12, 1], True),
        ("day", [24, 31, 7, 14], True),
        ("time", [11, 12, 1, 2], True),
    ],
)
def test_other_orders_are_read_and_any_doubt_is_told(census, heading, times, is_told):
    counts, notices = census(series(heading, times), time_unit=None)
    assert counts["hare"] == sorted((int(str(t).split(",")[-1]), n) for n, t in enumerate(times))
    assert ("goes back" in notices) == is_told


def test_no_shuffling_of_a_season_is_refused(census):
    for weeks in itertools.permutations([18, 22, 26, 30]):
        counts, _ = census(series("week", weeks), time_unit="weeks")
        assert counts["hare"] == sorted((week, n) for n, week in enumerate(weeks))
