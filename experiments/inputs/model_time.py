"""A file's times as the model's: from its origin, and in its unit."""

from dataclasses import replace
from datetime import datetime
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from experiments.inputs import dates
from experiments.inputs.choices import quoted
from experiments.inputs.clock import FIRST_YEAR, YEARS, Clock
from experiments.inputs.errors import InputError
from experiments.inputs.headings import DAYS_IN, TimeUnit
from experiments.inputs.numbers import number, plain
from ode_reference.system.moments import SAME_MOMENT, aligned

LAST_YEAR = 2200
# Data that begin this many times later than the model ends are not on its clock.
FAR_BEYOND = 10
EPOCH = datetime(1970, 1, 1)


def model_times(
    clock: Clock,
    unit: TimeUnit | None,
    until: float | None,
    origin: str | float | None,
    notes: list[str],
) -> pd.DataFrame:
    """For each row the model's t, and the `latest` that the file's time could be a rounding of.

    Rows from before a given origin have a t below 0.
    """
    factor = _factor(clock, unit, until is not None, notes)
    values = clock.values
    row = min(clock.ticks, key=clock.ticks.__getitem__)
    first, last, written = values[row], max(values.values()), clock.written[row]
    late = until is not None and first * factor > until
    like_years = FIRST_YEAR <= first <= last <= LAST_YEAR
    if late and like_years and (clock.unit or unit) == YEARS:
        clock = replace(clock, calendar="years")

    zero = Fraction(0)
    if origin is not None:
        zero = _origin(origin, clock)
        shown = f"{origin:.12g}" if isinstance(origin, int | float) else origin
        notes.append(f"t = 0 is {clock.heading} {shown}.")
    elif clock.calendar:
        zero = Fraction(str(clock.ticks[row]))
        notes.append(f"t = 0 is the earliest row, {written}. Use --origin for another start.")
    elif first < 0:
        raise InputError(
            f"{clock.place(row)} is {first:g}, but cannot be negative "
            "unless --origin gives the time at which the model starts."
        )
    elif until and late and (like_years or first * factor > FAR_BEYOND * until):
        raise InputError(
            f"{clock.heading} begins at {written}, long after the model's end at t = {until:g}. "
            f"Say when the model starts: --origin {quoted(written)} counts from the earliest row, "
            "and an origin of 0 takes the times as they stand."
        )
    elif late or (until and first > last - first > 0):
        notes.append(
            f"{clock.heading} begins at {written}, and the model starts at 0. "
            f"If it should start with the data, use --origin {quoted(written)}."
        )
    times = _converted(list(clock.ticks.values()), zero, factor / clock.per_unit)
    if not np.isfinite(times).all():
        raise InputError(f"{clock.heading} has times that are too large for the model's unit.")
    # An origin may be far off, as a calendar's is, so the data's own span also limits its moment.
    scale = min(abs(float(zero) * float(factor / clock.per_unit)), np.abs(times).max())
    times[np.abs(times) <= SAME_MOMENT * scale] = 0
    times = aligned(times, times)
    latest = times + float(factor) * _slack(clock, zero, unit)
    return pd.DataFrame({"t": times, "latest": latest}, list(clock.ticks))


def _slack(clock: Clock, zero: Fraction, unit: TimeUnit | None) -> NDArray[np.float64]:
    """How much later each row may have been meant, in the clock's unit."""
    ticks = np.array(list(clock.ticks.values()), float)
    if clock.calendar == "dates" and unit and unit.name in ("months", "years"):
        # To the calendar, the same day of a later month is whole months on, however long they are.
        since = np.append(ticks, float(zero)) - dates.microseconds(EPOCH)
        days = since.astype(np.int64).astype("datetime64[us]").astype("datetime64[D]")
        months = days.astype("datetime64[M]")
        whole = (months[:-1] - months[-1]).astype(int) * float(DAYS_IN["months"])
        short = np.maximum(whole - (ticks - float(zero)) / dates.DAY, 0)
        return np.where((days - months)[:-1] == (days - months)[-1], short, 0)
    if clock.per_unit != 1:
        return np.zeros(len(ticks))
    written = [Decimal(str(x)).normalize().as_tuple() for x in {*clock.ticks.values()}]
    decimals = max(-int(number.exponent) for number in written)
    if decimals < 2:  # such a time is taken as it stands
        return np.zeros(len(ticks))
    # Programs write so many decimals or so many digits, and some hold only seven.
    digits = min(max(len(number.digits) for number in written), 15)
    last_digit = 10.0 ** (np.floor(np.log10(np.maximum(np.abs(ticks), 1e-300))) + 1 - digits)
    half = np.maximum(np.clip(last_digit, 10.0**-decimals, 0.01) / 2, 6e-8 * np.abs(ticks))
    return np.asarray(half * (1.001 if zero.denominator == 1 else 2))  # the origin is rounded too


def _converted(ticks: list[float], zero: Fraction, factor: Fraction) -> NDArray[np.float64]:
    """In decimal arithmetic, so that 1900.1 less 1900 is 0.1, and 4 months are 1/3 of a year."""
    if not zero and factor == 1:
        return np.array(ticks, float)
    start, (above, below) = Decimal(zero.numerator) / zero.denominator, factor.as_integer_ratio()
    known = {x: float((Decimal(str(x)) - start) * above / below) for x in set(ticks)}
    return np.array([known[x] for x in ticks])


def _factor(
    clock: Clock, unit: TimeUnit | None, model_is_known: bool, notes: list[str]
) -> Fraction:
    if clock.calendar == "dates" and unit and unit.name not in DAYS_IN:
        row, written = next(iter(clock.written.items()))
        raise InputError(
            f"{clock.place(row)} must be a finite number, not '{written}': dates "
            "need a model whose time_unit is days, weeks, years or the like."
        )
    if clock.unit is None:
        if unit and clock.name in ("step", "tick"):
            notes.append(f"{clock.heading} is taken to be in the model's unit, {unit}.")
        return Fraction(1)
    if unit is None:
        if model_is_known:
            notes.append(f"the model has no time_unit, so it is taken to run in {clock.unit}.")
        return Fraction(1)
    factor = clock.unit.length_in(unit)
    if factor is None:
        raise InputError(
            f"{clock.heading} is in {clock.unit} and the model runs in {unit}, and one cannot be "
            f"converted to the other. Give the times in {unit}, under the heading 'time'."
        )
    if factor != 1:
        notes.append(f"{clock.heading} is converted from {clock.unit} to the model's {unit}.")
    return factor


def _origin(origin: str | float, clock: Clock) -> Fraction:
    """In the clock's ticks."""
    text = plain(str(origin))
    date = dates.year_first(text)
    if clock.calendar == "dates":
        if date is None:
            raise InputError(f"it has dates, so --origin must be like 2020-04-07, not '{text}'.")
        zone = 0 if date.tzinfo else clock.zone // dates.MICROSECOND
        return Fraction(dates.microseconds(date) - zone)
    if clock.calendar == "years" and date:
        years = date.year + Fraction(date.month - 1, 12) + (date.day - 1) / DAYS_IN["years"]
        return years * clock.per_unit
    if clock.per_unit == dates.HOUR and (ticks := dates.duration(text)) is not None:
        return Fraction(ticks)
    value = number(origin, f"--origin, like the column {clock.heading},")
    return Fraction(str(value)) * clock.per_unit
