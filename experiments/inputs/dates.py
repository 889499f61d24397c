"""Dates, months and times of day, wherever they can be read one way only."""

import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from datetime import datetime, timedelta

from experiments.inputs.errors import InputError

_NAMES = "january february march april may june july august september october november december"
MONTHS = {"sept": 9} | {
    name: number for number, whole in enumerate(_NAMES.split(), 1) for name in (whole, whole[:3])
}
# Moments are whole microseconds, so that their differences are exact.
MICROSECOND, HOUR, DAY = timedelta(microseconds=1), 3600 * 10**6, 86_400 * 10**6
LAST_SHORT_YEAR = 2049  # dates with two-digit years end by then
ADVICE = "Write dates as year-month-day, such as 2020-04-07, which can be read one way only."

_HALF = r"(?i: ?([ap])\.?m\.?)?"
_CLOCK = re.compile(
    rf"(?:([0-9]{{1,6}}) days?,? ?)?([0-9]{{1,9}})?"
    rf"(?::([0-5][0-9])(?::([0-5][0-9](?:\.[0-9]+)?))?)?{_HALF}"
)
_HOUR = rf"(?:(?:T|,? +)([0-9:.]+){_HALF} ?([-+][0-9:]+|Z|UTC|GMT)?)?Z?"
_YEAR_FIRST = re.compile(rf"([0-9]{{4}})[-/.]([0-9]{{1,2}})[-/.]([0-9]{{1,2}}){_HOUR}")
_RUN_TOGETHER = re.compile(rf"((?:1[89]|20)[0-9]{{2}})([0-9]{{2}})([0-9]{{2}}){_HOUR}")
_PART = r"([0-9]{1,2}|[A-Za-z]+)[-/., ]+"
_YEAR_LAST = re.compile(rf"{_PART}{_PART}([0-9]{{4}}|[0-9]{{2}}){_HOUR}")


def microseconds(date: datetime) -> int:
    """Since the year 1, in UTC if it has a time zone."""
    naive = date.replace(tzinfo=None) if date.tzinfo else date
    return (naive - datetime.min - (date.utcoffset() or timedelta())) // MICROSECOND


def duration(text: str) -> int | None:
    """Microseconds in '9:30', '9:30 PM', '36:00:00' or '1 day, 12:00:00'."""
    if not (found := _CLOCK.fullmatch(text)):
        return None
    days, hour, minute, second, half = found.groups("")
    if not (hour and (minute or half)) and not (days and text.endswith(("day", "days"))):
        return None
    if half and int(hour) > 12:
        return None
    hours = 24 * int(days or 0) + _of_24(int(hour or 0), half)
    return hours * HOUR + round((60 * int(minute or 0) + float(second or 0)) * 10**6)


def _of_24(hour: int, half: str) -> int:
    return hour % 12 + 12 * (half in "pP") if half and hour <= 12 else hour


def month_number(text: str) -> int | None:
    """Months since the year 0, in '2020-01', '1/2020' or 'Jan 2020'."""
    if found := re.fullmatch(r"([0-9]{4})[-/](\w{1,9})|(\w{1,9})[-/ ]([0-9]{4})", text):
        year, month = found[1] or found[4], (found[2] or found[3]).casefold()
        number = int(month) if month.isdecimal() else MONTHS.get(month, 0)
        return 12 * int(year) + number - 1 if 1 <= number <= 12 else None
    return None


def year_first(text: str) -> datetime | None:
    """A month, such as 2020-04, is its first day."""
    found = _YEAR_FIRST.fullmatch(text) or _RUN_TOGETHER.fullmatch(text)
    found = found or (_YEAR_FIRST.fullmatch(f"{text}-01") if "-" in text else None)
    return _date(*found.groups("")) if found else None


def looks_like_a_date(text: str) -> bool:
    numerals = re.match(r"[0-9]{1,4}([-/.])[0-9]{1,2}\1[0-9]{1,4}", text)
    is_run_together = _RUN_TOGETHER.fullmatch(text) and year_first(text)
    return bool(numerals or is_run_together or _YEAR_LAST.fullmatch(text))


def in_one_order(
    texts: Iterable[str], place: Callable[[str], str]
) -> tuple[dict[str, datetime], list[str]]:
    """Dates in any one order, and notices of what had to be told from the dates themselves."""
    texts = list(dict.fromkeys(texts))
    parts = {text: found.groups("") for text in texts if (found := _YEAR_LAST.fullmatch(text))}
    years = _centuries({part[2] for part in parts.values() if len(part[2]) == 2})

    def in_order(text: str, day_first: bool) -> datetime | None:
        if text not in parts:
            return year_first(text)
        day, month, year, *hour = parts[text]
        if day.isalpha() or not (day_first or month.isalpha()):
            day, month = month, day
        return _date(years.get(year, year), str(MONTHS.get(month.casefold(), month)), day, *hour)

    read = {
        order: {text: date for text in texts if (date := in_order(text, order.startswith("day")))}
        for order in ("day-month-year", "month-day-year")
    }
    order, best = max(read.items(), key=lambda pair: len(pair[1]))
    if unread := [text for text in texts if text not in best]:
        raise InputError(f"{place(unread[0])}: '{unread[0]}' cannot be read as a date. {ADVICE}")
    one, other = read.values()
    unclear = [text for text in texts if one[text] != other[text]] if len(one) == len(other) else []
    if unclear or (years and _may_begin_with_the_year(list(parts.values()), best)):
        text, first = (unclear[0], "month") if unclear else (texts[0], "year")
        raise InputError(
            f"{place(text)}: '{text}' could be read two ways, with the day or the "
            f"{first} first, and no other date tells which. {ADVICE}"
        )
    notes = [f"the dates are read as {order}, the one order that fits them all."] * (one != other)
    if years:
        span = " to ".join(sorted({min(years.values()), max(years.values())}))
        notes.append(f"the dates end in years of two digits, which are taken as {span}.")
    return best, notes


def _centuries(short: set[str]) -> dict[str, str]:
    """Two-digit years in full, as close together as they can be: 98 and 01 are three apart."""
    spans = {int(a): max((int(b) - int(a)) % 100 for b in short) for a in sorted(short)}
    first = min(spans, key=spans.__getitem__, default=0)
    century = 2000 if 2000 + first + spans.get(first, 0) <= LAST_SHORT_YEAR else 1900
    return {year: str(century + first + (int(year) - first) % 100) for year in short}


def _may_begin_with_the_year(parts: list[tuple[str, ...]], read: dict[str, datetime]) -> bool:
    """20-04-07 and 20-04-14 are a week apart, more likely than seven years."""
    dates = [_date(f"20{year}", month, day) for year, month, day, *_ in parts]
    if len(days := [date.toordinal() for date in dates if date]) < len(read):
        return False
    others = [date.toordinal() for date in read.values()]
    return max(days) - min(days) < max(others) - min(others)


def _date(
    year: str, month: str, day: str, time: str = "", half: str = "", zone: str = ""
) -> datetime | None:
    with suppress(ValueError):
        hour, colon, rest = time.partition(":")
        hour = f"{_of_24(int(hour), half):02}" if colon or half else hour
        if "." in hour:  # 9.30 could be half past, or a decimal
            return None
        at = f" {hour}{colon}{rest}{'Z' if zone.isalpha() else zone}" if time else ""
        return datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}{at}")
    return None
