"""Finding the step of sorted times: months, days, weekdays, a fixed interval, or none.

A clock numbers the times so that equal steps are equal differences, and can name the times of other steps.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lptrend.arrays import Floats, Ints
from lptrend.time import stamps
from lptrend.time.spans import DAY, Span

_SPARSEST = 5  # a grid whose usual step is not its least may have one row in so many steps


@dataclass(frozen=True)
class Clock:
    """Where the times lie, in steps from the first: None if one step apart, else whole or real `positions`.

    `step` is a `Span`, or a number of units on a numeric axis. `label` names the times of later steps,
    counted from the last.
    """

    step: Span | float
    positions: Any
    label: Callable[[Any], pd.Index]
    kind: str = "fixed"  # or months, days, weekdays, uneven


def _grid(counts: Ints, sure: bool = False) -> tuple[int, Ints | None] | None:
    """The step and positions of whole numbers on a grid, or None. If `sure`, any common step will do."""
    if len(counts) < 2:
        return 1, None
    step = int(counts[1] - counts[0])
    # In pieces, so that a long axis costs no more memory than a short one.
    pieces = (counts[start : start + 2**16 + 1] for start in range(0, len(counts) - 1, 2**16))
    if step > 0 and all((piece[1:] - piece[:-1] == step).all() for piece in pieces):
        return step, None
    gaps = np.diff(counts)
    if (least := int(gaps.min())) <= 0:
        return None
    step = int(np.gcd.reduce(gaps))
    usual, steps = np.mean(gaps == step) >= 0.5, int(counts[-1] - counts[0]) // step
    if sure or (step == least and (usual or steps <= _SPARSEST * len(counts))):
        return step, (counts - counts[0]) // step
    return None


def _uneven(counts: Any) -> tuple[float, Floats]:
    step = float(np.median(np.diff(counts)))
    return step, (counts - counts[0]) / step


def _numbers(times: pd.Index, are_years: bool) -> Clock:
    def clock(step: float, positions: Any, kind: str = "fixed") -> Clock:
        return Clock(step, positions, lambda k: pd.Index(times[-1] + k * step), kind)

    if isinstance(times, pd.RangeIndex):
        return clock(times.step, None)
    values = times.to_numpy()
    if values.dtype.kind != "f":
        found = _grid(values.astype(np.int64, copy=False))
        return clock(*found) if found else clock(*_uneven(values.astype(np.int64)), "uneven")
    if len(values) < 2:
        return clock(1.0, None)
    rounding = 4 * np.finfo(values.dtype).eps * float(np.abs(values[[0, -1]]).max())
    values = values.astype(float, copy=False)
    length = values[-1] - values[0]

    def fits(steps: Any, step: float, slack: float, start: int = 0) -> bool:
        error = np.abs(values[start : start + len(steps)] - values[0] - steps * step).max()
        return bool(error <= min(max(slack * step, rounding), 0.25 * step))

    step, starts = length / (len(values) - 1), range(0, len(values), 2**16)
    if all(fits(np.arange(n, min(n + 2**16, len(values))), step, 1e-6, n) for n in starts):
        return clock(step, None)
    gaps = np.diff(values)
    # Decimal years are published rounded, and for the middle of months of unequal length.
    guesses = [(1 / 12, 0.15), (1 / 4, 0.05)] if are_years else []
    for guess, slack in [*guesses, (gaps.min(), 0.0)]:
        if length / guess < 2**40:
            counts = np.concatenate([[0], np.cumsum(np.rint(gaps / guess))]).astype(np.int64)
            step = guess if slack else length / counts[-1]
            if fits(counts, step, slack or 1e-6) and (found := _grid(counts)):
                return clock(step * found[0], found[1])
    return clock(*_uneven(values), "uneven")


def _later_months(times: pd.Index, step: int, k: Ints) -> pd.Index:
    """Stamp other months by the axis' own rule if it has one, or else as that month was last stamped."""
    times = times.as_unit("us") if isinstance(times, pd.DatetimeIndex) else times  # to reach past 2262
    months, days = stamps.months_and_days(times)
    cf, recent = isinstance(times, xr.CFTimeIndex), list(times[-36:])

    def length(time: Any) -> int:
        return int(time.daysinmonth if cf else time.days_in_month)

    rules: list[Callable[[Any], int]] = [lambda time: 1, length]
    if not cf:
        for offset in pd.offsets.BMonthBegin(), pd.offsets.BMonthEnd():
            rules.append(partial(lambda offset, time: offset.rollforward(time.replace(day=1)).day, offset))
    rule = next((rule for rule in rules if all(rule(time) == time.day for time in recent)), None)
    latest, labels = dict(zip((months % 12).tolist(), range(len(times)), strict=True)), []
    for month in (months[-1] + k * step).tolist():
        row = latest.get(month % 12, -1)
        first = times[row].replace(year=1970 + month // 12, month=month % 12 + 1, day=1)
        labels.append(first.replace(day=rule(first) if rule else min(int(days[row]) + 1, length(first))))
    if cf or times.tz is not None:
        return (xr.CFTimeIndex if cf else pd.DatetimeIndex)(labels)
    return pd.DatetimeIndex(np.array([label.to_datetime64() for label in labels]))


def _later_ticks(times: pd.Index, step: float, per_second: int, k: Any, wall: bool = False) -> pd.Index:
    shifts = np.rint(k * step).astype(np.int64)
    if isinstance(times, xr.CFTimeIndex):
        return xr.CFTimeIndex([times[-1] + shift for shift in shifts.astype("m8[us]").tolist()])
    moved = pd.TimedeltaIndex(shifts.astype(f"m8[{times.unit}]"))
    if wall and times.tz is not None:
        local = times[-1].tz_localize(None) + moved
        return local.tz_localize(times.tz, ambiguous=np.ones(len(k), bool), nonexistent="shift_forward")
    return times[-1] + moved


def _calendar_clocks(times: pd.Index) -> Iterator[Clock | None]:
    """The readings of dates that are a day or more apart, the most natural first."""
    local, per_second = stamps.ticks(times, wall=True)
    day = int(DAY) * per_second
    days = local // day
    gaps = days[1:] - days[:-1]
    shortest = gaps.min()

    def monthly(months: Ints, size: int, sure: bool) -> Clock | None:
        found = _grid(months // size, sure)
        if not found or not (sure or found[1] is None or np.mean(np.diff(found[1]) == 1) >= 0.75):
            return None
        step = found[0] * size
        return Clock(Span(step, "months"), found[1], partial(_later_months, times, step), "months")

    if shortest >= 25:
        months, day_of_month = stamps.months_and_days(times)
        if np.ptp(day_of_month) <= 3 and not (gaps == 28).all():
            yield monthly(months, 1, sure=True)
    same_hour = np.ptp(local - days * day) == 0
    by_days = partial(_later_ticks, times, per_second=per_second, wall=True)
    if same_hour and shortest == 1 and isinstance(times, pd.DatetimeIndex) and len(days) > 5:
        weeks, weekday = np.divmod(days + 3, 7)
        if weekday.max() < 5 and (found := _grid(weeks * 5 + weekday)):

            def label(k: Ints) -> pd.Index:
                later = np.divmod(weekday[-1] + k, 5)
                return by_days(day, k=later[0] * 7 + later[1] - weekday[-1])

            yield Clock(Span(1.4 * DAY, "seconds"), found[1], label, "weekdays")
    if same_hour and (found := _grid(days)):
        step = found[0] * day
        yield Clock(Span(found[0] * DAY, "seconds"), found[1], lambda k: by_days(step, k=k), "days")
    if np.median(gaps) >= 27:
        months = stamps.months_and_days(times)[0]
        yield from (monthly(months, size, sure=False) for size in (12, 3, 1))


def _periods(times: pd.PeriodIndex) -> Clock:
    step, positions = _grid(times.asi8, sure=True) or (1, None)

    def label(k: Ints) -> pd.Index:
        return pd.PeriodIndex.from_ordinals(times.asi8[-1] + k * step, freq=times.freq)

    if months := stamps.period_months(times):
        return Clock(Span(step * months, "months"), positions, label, "months")
    if times.freq.rule_code == "B":
        return Clock(Span(step * 1.4 * DAY, "seconds"), positions, label, "weekdays")
    if times.freq.rule_code == "D" and len(times) > 1:
        daily = find_clock(stamps.instants(times), False)
        if daily.kind == "weekdays":
            return Clock(daily.step, daily.positions, lambda k: daily.label(k).to_period("D"), daily.kind)
    pair = pd.PeriodIndex.from_ordinals([0, step], freq=times.freq).to_timestamp()
    return Clock(Span((pair[1] - pair[0]) / pd.Timedelta(seconds=1), "seconds"), positions, label, "days")


def find_clock(times: pd.Index, are_years: bool) -> Clock:
    """The clock of ascending, distinct times."""
    if isinstance(times, pd.PeriodIndex):
        return _periods(times)
    if not stamps.is_dated(times):
        return _numbers(times, are_years)
    if (
        getattr(times, "unit", "") == "ns"
        and len(times)
        and int(times.asi8[-1]) - int(times.asi8[0]) >= 2**62
    ):
        times = times.as_unit("us")  # Differences of nanoseconds overflow at 292 years.
    counts, per_second = stamps.ticks(times)

    def fixed(step: float, positions: Any, kind: str = "fixed") -> Clock:
        return Clock(
            Span(step / per_second, "seconds"),
            positions,
            partial(_later_ticks, times, step, per_second),
            kind,
        )

    if len(times) < 2:
        return fixed(DAY * per_second, None)
    days_apart = not isinstance(times, pd.TimedeltaIndex) and counts[1] - counts[0] >= 0.9 * DAY * per_second
    if days_apart and (clock := next(filter(None, _calendar_clocks(times)), None)):
        return clock
    if isinstance(getattr(times, "freq", None), pd.offsets.Tick) and not isinstance(times, xr.CFTimeIndex):
        return fixed(int(counts[1] - counts[0]), None)
    found = _grid(counts)
    return fixed(*found) if found else fixed(*_uneven(counts), "uneven")
