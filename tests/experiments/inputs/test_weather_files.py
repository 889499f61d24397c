"""Files of daily temperatures, as stations and people write them."""

import math
from datetime import date, timedelta

import pytest

from abm.field.model import FieldModel
from abm.field.weather import DUTCH, Weather, weather_named
from experiments.inputs.errors import InputError

KNMI = """SOURCE: A WEATHER SERVICE
YYYYMMDD  = Date (YYYY=year MM=month DD=day)
TG        = Daily mean temperature in (0.1 degrees Celsius)
SP        = Percentage of maximum potential sunshine duration

# STN,YYYYMMDD,   FG,   TG,   TN,   TX,   SP

  999,20250609,     ,     ,     ,     ,
  999,20250611,   23,  186,  106,  253,   71
  999,20250612,   20,     ,  100,     ,
  999,20250614,   31,  156,   96,  203,   12
  999,20250615,   31,   -4,  -20,   13,    0
"""


def year(convert=float, warmest=203, heading="temperature"):
    days = [date(2001, 1, 1) + timedelta(i) for i in range(365)]
    means = (10 + 8 * math.cos(math.tau * (i - warmest) / 365) for i in range(365))
    rows = (f"{day},{convert(mean):.1f}" for day, mean in zip(days, means, strict=True))
    return "\n".join([f"date,{heading}", *rows])


@pytest.fixture
def read(write):
    return lambda text: weather_named(write(text, "weather.csv"))


def test_a_stations_own_file(read):
    weather = read(KNMI)
    assert weather.first == date(2025, 6, 11)
    assert weather.temperatures == pytest.approx([18.6, 17.6, 16.6, 15.6, -0.4])
    notes = " ".join(weather.notes)
    assert "TG is read in tenths" in notes
    assert "straight lines: 2. Most in a row: 2, from 2025-06-12" in notes
    assert "for want of a value: lines 8, 10" in notes
    assert "TN, TX, SP" in notes


@pytest.mark.parametrize(
    "text",
    [
        "date,temperature\n2020-02-28,-1.5\n2020-02-29,2\n2020-03-01,3.25",
        "Date;Mean temp (°C)\n28-2-2020;-1,5\n29-2-2020;2\n1-3-2020;3,25",
        "date,temp\n2020-03-01,3.25\n2020-02-29,2\n2020-02-28,-1.5",
        "year,month,day,TAVG\n2020,2,28,-1.5\n2020,2,29,2\n2020,3,1,3.25",
        "date,temp (max),temp (mean)\n2020-02-28,9,-1.5\n2020-02-29,9,2\n2020-03-01,9,3.25",
        "date,TG\n2020-02-28,-1.5\n2020-02-29,2\n2020-03-01,3.25",
        "time,temp\n2020-02-28T00:00+01:00,-1.5\n2020-02-29T00:00+01:00,2\n"
        "2020-03-01T00:00+01:00,3.25",
    ],
)
def test_the_same_days_in_other_forms(read, text):
    weather = read(text)
    assert (weather.first, weather.temperatures) == (date(2020, 2, 28), (-1.5, 2, 3.25))


def test_a_week_is_bridged_and_no_more(read):
    assert read("date,temp\n2020-05-01,8\n2020-05-09,16").temperatures == tuple(range(8, 17))
    with pytest.raises(InputError, match=r"missing: 8, from 2020-05-02.*Fill them"):
        read("date,temp\n2020-05-01,8\n2020-05-10,16")


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (year(lambda c: 10 * c), "tenths of a degree. Divide by 10"),
        (year(lambda c: 32 + 1.8 * c), "Fahrenheit. Subtract 32"),
        (year(lambda c: 32 + 1.8 * c, heading="TG"), "Fahrenheit"),
        (year(lambda c: 273.15 + c), "kelvin"),
        (year(warmest=20), "add 182 days"),
        ("date,temp (°F)\n2020-01-01,33\n2020-01-02,35", "Fahrenheit"),
        (year() + "\n2002-01-01,-9999", "line 367, column temperature: -9999"),
        (year() + "\n2002-01-01,999.9", "line 367, column temperature: 999.9"),
        ("date,temp\n2020-05-01,8\n2020-05-01,9", "comes twice, in lines 2 to 3"),
        ("date,temp\n2020-05-01,8\n,9", "line 3 has a temperature but no date"),
        ("day,temp\n1,8\n2,9", "must hold whole dates"),
        ("date,rain\n2020-05-01,8\n2020-05-02,9", "under 'temperature'"),
        ("date,temp,tavg\n2020-05-01,8,8\n2020-05-02,9,9", "under 'temperature'"),
        ("datum,temp\n2020-05-01,8\n2020-05-02,9", "headed 'date'"),
        ("date,temp\n2020-05-01,\n2020-05-02,", "is empty"),
    ],
    ids=lambda value: value[:24],
)
def test_a_refusal_says_what_to_do(read, text, advice):
    with pytest.raises(InputError, match=advice) as refusal:
        read(text)
    assert "weather.csv" in str(refusal.value)
    assert "--column" not in str(refusal.value)


def test_a_file_that_was_changed_is_other_weather(read):
    assert repr(read(year())) != repr(read(year(lambda c: c + 1)))


def test_the_mesa_model_reads_a_file_and_warns(write):
    with pytest.warns(UserWarning, match="bridged"):
        model = FieldModel(weather=write(KNMI, "knmi.txt"), preset="0.2", area=4, seed=1)
    model.advance_to(5)
    with pytest.raises(ValueError, match="ends on 15 Jun 2025"):
        model.step()


def test_the_ticks_of_a_time_axis():
    leap = Weather("a file", date(2020, 2, 10), (10.0,) * 800)
    assert leap.ticks(100) == {20: "Mar\n2020", 51: "Apr\n2020", 81: "May\n2020"}
    assert leap.ticks(3) == {0: "10 Feb", 1: "11 Feb", 2: "12 Feb", 3: "13 Feb"}
    assert list(DUTCH.ticks(730)) == [0, 181, 365, 546, 730]
    assert all(2 <= len(DUTCH.ticks(until)) <= 5 for until in range(1, 12_000, 241))
