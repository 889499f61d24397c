"""Which of a table's columns tell the time."""

import re
from dataclasses import replace

from experiments.inputs import dates
from experiments.inputs.choices import typed
from experiments.inputs.clock import HOURS, YEARS, Clock, dated, in_any_order, read_clock
from experiments.inputs.errors import InputError
from experiments.inputs.headings import DAYS_IN, TIME_NAMES, TimeUnit, split, time_heading
from experiments.inputs.sheet import Sheet

MODELS_OWN = "the model's unit"
LEEWAY = 0.05  # of a unit, since months and years differ in length
_TIME_OF_YEAR = re.compile(r"doy|[jy] ?day|julian( day| date)?|day ?of ?(the )?year|season|quarter")


def the_clock(sheet: Sheet, mark: str, unit: TimeUnit | None, notes: list[str]) -> Clock:
    """The column that is the time. Any other that could be must agree with it."""
    columns = sheet.times
    if any(dates.duration(sheet.first(column)) is not None for column in columns):
        # Times of day belong to their dates, however those are headed.
        days = [c for c in range(len(sheet.header)) if dates.looks_like_a_date(sheet.first(c))]
        columns = sorted({*columns, *days})
    clocks = [read_clock(sheet, column, mark, unit) for column in columns]
    clocks = _with_hours_joined(_with_dates_joined(clocks))
    # Neither a column that never changes nor one of words, such as weekdays, tells the time.
    timely = [c for c in clocks if re.search("[0-9]", "".join(c.written.values())) or c.ticks]
    running = [clock for clock in timely if len({*clock.written.values()}) > 1]
    first, *others = sorted(running or timely or clocks, key=_preference)
    for other in others:
        if _agree(first, other, unit) and not _is_finer(other, first):
            continue
        first, other = in_any_order(first), in_any_order(other)
        if not _agree(first, other, unit):
            raise _two_times(first, other)
        if _is_finer(other, first):
            first = other
    first = in_any_order(first)
    if first.fault:
        raise first.fault
    if first.unit == YEARS and all(year.is_integer() for year in first.values.values()):
        _refuse_time_of_year(sheet, first)
    if unused := [clock.heading for clock in clocks if clock.columns != first.columns]:
        notes.append(f"the time is read from {first.heading}, and not from {', '.join(unused)}.")
    elif len(first.columns) == 1 and not time_heading(first.heading):
        scale = f"as {first.calendar}" if first.calendar else f"in {first.unit or MODELS_OWN}"
        notes.append(f"the time is read from {first.heading}, {scale}.")
    notes += first.notes
    return first


def _two_times(first: Clock, other: Clock) -> InputError:
    """One is offered only if it tells the rows apart by itself, and does not go round."""
    message = (
        f"two columns could be the time: {first.heading} and {other.heading}. "
        "Join them in one column, as a number or as a date such as 2020-04-07 09:30."
    )
    pairs = [(first, other), (other, first)]
    pairs.sort(key=lambda pair: -DAYS_IN.get(pair[0].unit.name, 0) if pair[0].unit else 0)
    for one, left in pairs:
        times = list(dict.fromkeys(one.ticks.values()))
        is_whole = times and len(one.columns) == 1 and not _is_finer(left, one)
        if is_whole and (one.calendar == "dates" or times == sorted(times)):
            option = typed("--column", "time", one.heading)
            return InputError(f"{message} Or do without {left.heading}, with {option}.")
    return InputError(message)


def _is_finer(other: Clock, first: Clock) -> bool:
    """Whether it tells apart rows that `first` would take for replicates."""
    both = {
        (text, other.written[row]) for row, text in first.written.items() if row in other.written
    }
    return len(both) > len({text for text, _ in both})


def _refuse_time_of_year(sheet: Sheet, years: Clock) -> None:
    for column, heading in enumerate(sheet.header):
        finer = column not in sheet.variables and _TIME_OF_YEAR.fullmatch(split(heading).name)
        if finer and len({*sheet.cells(column).values()}) > 1:
            raise InputError(
                f"{heading} tells the time within each {years.heading}. Join the two in one "
                "column, as a year such as 1991.5 or as a date, or else rename it."
            )


def _preference(clock: Clock) -> tuple[bool, int]:
    return bool(clock.calendar), TIME_NAMES.index(clock.name)


def _with_dates_joined(clocks: list[Clock]) -> list[Clock]:
    """Columns for the year, the month and perhaps the day are one date."""
    named = {clock.name: clock for clock in clocks}
    year, month, day = (named.get(name) for name in ("year", "month", "day"))
    if not (year and month) or month.fault or year.fault:
        return clocks
    if not all(1 <= number <= 12 for number in month.values.values()):
        return clocks
    # A day that passes 31 or starts at 0 counts from the start of the study.
    if day and (day.fault or not all(1 <= number <= 31 for number in day.values.values())):
        day = None
    parts = [year, month, day] if day else [year, month]
    if not year.calendar:
        if day:
            raise InputError(f"column {year.heading} must have all four digits of each year.")
        return clocks
    joined = _joined(parts, "-", [{r: f"{x:02g}" for r, x in p.ticks.items()} for p in parts])
    months = {row: 12 * year.ticks[row] + month.ticks[row] - 1 for row in joined.written}
    joined = dated(joined) if day else replace(joined, ticks=months, per_unit=12)
    return [joined, *(clock for clock in clocks if clock not in parts)]


def _with_hours_joined(clocks: list[Clock]) -> list[Clock]:
    """A date and a time of day are one moment."""
    days = [clock for clock in clocks if clock.calendar == "dates"]
    hours = [c for c in clocks if c.unit == HOURS and (c.per_unit > 1 or c.name == "hour")]
    if len(days) != 1 or len(hours) != 1:
        return clocks
    day, hour = in_any_order(days[0]), hours[0]
    if hour.per_unit == 1:  # plain numbers, which may count the hours since the start
        is_steady = len({*hour.written.values()}) < 2
        if is_steady or day.fault or hour.fault or _agree(hour, day, None):
            return clocks
        hour = replace(hour, ticks={row: round(x * dates.HOUR) for row, x in hour.ticks.items()})
    if len({*hour.written.values()}) == 1 and (day.fault or len(hour.ticks) < len(day.ticks)):
        return clocks  # one hour for all changes no interval
    if fault := day.fault or hour.fault:
        raise fault
    is_in_day = all(0 <= x < dates.DAY for x in hour.ticks.values())
    if not is_in_day or any(x % dates.DAY for x in day.ticks.values()):
        return clocks
    joined = _joined([day, hour], " ", [day.written, hour.written])
    joined = replace(joined, ticks={r: day.ticks[r] + hour.ticks[r] for r in joined.written})
    return [joined, *(clock for clock in clocks if clock not in (*days, *hours))]


def _joined(parts: list[Clock], mark: str, texts: list[dict[int, str]]) -> Clock:
    """The first part's clock, written as all of them, in the rows that have them all."""
    rows = [row for row in texts[0] if all(row in text for text in texts)]
    return replace(
        parts[0],
        name="date",
        heading=mark.join(part.heading for part in parts),
        columns=tuple(column for part in parts for column in part.columns),
        written={row: mark.join(text[row] for text in texts) for row in rows},
    )


def _agree(first: Clock, other: Clock, model_unit: TimeUnit | None) -> bool:
    """Whether `other` only says again what `first` does, if less finely."""
    if first.fault or (other.fault and other.calendar != "dates"):
        return False
    if other.fault or (other.calendar and not (first.unit or model_unit)):
        # The two cannot be compared. It will do if the first rises, and is no hour of the day.
        long = first.unit is not None and DAYS_IN.get(first.unit.name, 0) >= 1
        moments = dict.fromkeys((x, other.written.get(row)) for row, x in first.values.items())
        times = [x for x, _ in moments]
        return times == sorted(set(times)) and (long or min(times, default=0) <= 1)
    others = other.values
    pairs = sorted({(x, others[row]) for row, x in first.values.items() if row in others})
    theirs = [y for _, y in pairs]
    if other.name in ("step", "tick"):
        return theirs == sorted(theirs) and len({x for x, _ in pairs}) == len(pairs)
    own, unit = first.unit or model_unit or other.unit, other.unit or model_unit or first.unit
    length = own.length_in(unit) if own and unit else 1
    if length is None or not pairs:
        return False
    factor = float(length)
    gaps = [x * factor - y for x, y in pairs]
    if other.calendar == "years" and pairs[0][0] > 1 and pairs[-1][0] * factor < 1 + LEEWAY:
        return False  # it may be the day or week of each year
    in_calendar = other.name == "month" and (pairs[0][0] == 0 or pairs[-1][0] > 31)
    if first.calendar or other.calendar or in_calendar:  # each has its own origin
        return max(gaps) - min(gaps) < max(1.0, factor if first.calendar else 0)
    # Whole weeks or years may be counted from 0 or from 1.
    return any(all(low - LEEWAY < gap < low + 1 + LEEWAY for gap in gaps) for low in (-1, 0))
