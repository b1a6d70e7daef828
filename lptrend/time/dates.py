"""Finding the times that a user names on a time axis: breaks, base periods, `at`, and seasons."""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lptrend.arrays import Floats, Ints
from lptrend.checks import is_number
from lptrend.time import stamps
from lptrend.time.axis import TimeAxis
from lptrend.time.spans import DAY, Span
from lptrend.time.text import plain_stamp

LEAP_DAY = 31 + 28  # its number among the `seasons` of a daily axis
_SLACK = 1e-6  # steps
_FARTHEST = 2400  # steps beyond the data over which the calendar is followed exactly


def as_list(value: object) -> list[object]:
    """One value or several, as a list."""
    value = value.values if isinstance(value, xr.DataArray) else value
    if isinstance(value, np.ndarray):
        return list(value.ravel())
    return list(value) if isinstance(value, Iterable) and pd.api.types.is_list_like(value) else [value]


def _date(times: pd.Index, year: int, month: int, day: int = 1) -> Any:
    year, month = year + (month - 1) // 12, (month - 1) % 12 + 1
    return getattr(times, "date_type", pd.Timestamp)(year, month, day)


def _interval(axis: TimeAxis, value: object) -> tuple[Any, Any]:
    """The start of the time or period `value`, and the start of the next period, or None for an instant."""
    times = axis.times
    if isinstance(times, pd.TimedeltaIndex):
        if not isinstance(value, str | timedelta | np.timedelta64):
            raise TypeError("the time axis is durations")
        return pd.Timedelta(value), None
    if not axis.dated:
        if is_number(value):
            return value, value + 1 if axis.in_years and value % 1 == 0 else None
        if not axis.in_years:
            raise TypeError("the time axis is plain numbers")
    if is_number(value):
        if value % 1 or not 1 <= value <= 9999:
            raise TypeError("a number on a date axis has to be a whole year")
        value = f"{int(value):04}"
    if isinstance(value, pd.Period):
        start, stop = stamps.instants(pd.PeriodIndex([value, value + 1]))
        return start, stop
    if not isinstance(value, str):
        return value if hasattr(value, "calendar") else pd.Timestamp(value), None
    if (named := plain_stamp(value)) is None:
        raise ValueError("write a time as 2020, 2020-03, 2020Q1 or 2020-03-15, and a period as (first, last)")
    if named.clock is not None:
        return pd.Timestamp(value), None
    start = _date(times, named.year, named.month, named.day)
    if named.freq == "D":
        return start, start + timedelta(days=1)
    return start, _date(times, named.year, named.month + {"Y": 12, "Q": 3, "M": 1}[named.freq])


def _on_scale(axis: TimeAxis, times: Any) -> Floats:
    """Times as numbers: the axis' own, or seconds from its last time."""
    if not axis.dated:
        if not isinstance(times, pd.Index):
            times = [t if is_number(t) else t.year + (t.month - 1 + (t.day - 1) / 31) / 12 for t in times]
        return np.asarray(times, float)
    last = stamps.instants(axis.times[-1:])
    if isinstance(last, xr.CFTimeIndex):
        times = xr.CFTimeIndex([last.date_type(*t.timetuple()[:6]) for t in times])
    elif isinstance(last, pd.DatetimeIndex):
        if not isinstance(times, pd.DatetimeIndex | pd.PeriodIndex):
            times = [pd.Timestamp(*t.timetuple()[:6]) if hasattr(t, "calendar") else t for t in times]
            if all(t.tz is None for t in times):  # Through NumPy, which keeps dates before 1677 in pandas 2.
                times = np.array([t.to_datetime64() for t in times])
            times = pd.Index(times)
        times = stamps.instants(stamps.as_times(times))
        if times.tz is None and last.tz is not None:
            times = times.tz_localize(last.tz, np.ones(len(times), bool), nonexistent="shift_forward")
        times = times.tz_localize(None) if last.tz is None else times.tz_convert(last.tz)
    else:
        times = pd.TimedeltaIndex(times)
    wall = axis.clock.kind not in ("fixed", "uneven")
    (ticks, rate), (origin, own_rate) = stamps.ticks(times, wall), stamps.ticks(last, wall)
    whole, part = np.divmod(ticks, rate)
    return np.asarray((whole - origin[0] // own_rate) + (part / rate - origin[0] % own_rate / own_rate))


def _positions(axis: TimeAxis, times: Any) -> Floats:
    at, end, step = _on_scale(axis, times), float(axis.length - 1), axis.step
    step = step.seconds(stamps.year_length(axis.times)) if isinstance(step, Span) else step
    places: Floats
    if axis.dated and axis.clock.kind in ("months", "weekdays") and axis.x is None:
        # These steps differ in length, so go by the stamps of every step, present or not.
        reach = np.clip([at.min() / step - 2, at.max() / step + 3], -end - _FARTHEST, _FARTHEST).astype(int)
        known = np.sort(axis.rows) - int(end)
        absent = np.setdiff1d(np.arange(*reach), known)
        knots = _on_scale(axis, axis.times)
        if absent.size:
            knots = np.concatenate([knots, _on_scale(axis, axis.clock.label(absent))])
        knots, places = np.sort(knots), np.sort(np.concatenate([known, absent])) + end
    elif axis.dated:
        knots, places = np.zeros(1), axis.positions[-1:] if axis.x is not None else np.array([end])
    else:
        knots, places = _on_scale(axis, axis.times), axis.positions[np.sort(axis.rows)]
    return np.asarray(np.interp(at, knots, places) + (at - np.clip(at, knots[0], knots[-1])) / step)


def _read(name: str, axis: TimeAxis, value: object) -> tuple[Any, Any]:
    try:
        if pd.isna(value):
            raise ValueError("it is missing")
        return _interval(axis, value)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} holds {value!r}, which is not a time on this axis ({error}); pass one like {axis.times[-1]}"
        ) from None


def locate(name: str, axis: TimeAxis, values: pd.Index) -> Floats:
    """The positions, in steps, of any times. A period that holds just one row stands for that row."""
    if values.hasnans or not len(values) or (values.dtype.kind == "f" and np.isinf(values).any()):
        raise ValueError(
            f"{name} is empty or holds a missing or infinite time; pass times like {axis.times[-1]}"
        )
    if (isinstance(values, pd.DatetimeIndex) and axis.dated) or (
        values.dtype.kind in "iuf" and not axis.dated
    ):
        _read(name, axis, values[0])
        return _positions(axis, values)
    intervals = [_read(name, axis, value) for value in values]
    start = _positions(axis, [start for start, _ in intervals])
    stop = _positions(axis, [start if stop is None else stop for start, stop in intervals])
    row = np.ceil(start - _SLACK)
    return np.where(axis.even & (row == np.ceil(stop - _SLACK) - 1), row, start)


class Stretch(NamedTuple):
    """The rows that a time or period covers; and whether it lies outside the data, wholly or in part."""

    start: int
    stop: int
    outside: bool
    overhangs: bool


def rows_between(name: str, axis: TimeAxis, first: object, last: object) -> Stretch:
    """The rows from the start of `first` to the end of `last`."""
    start, (since, until) = _read(name, axis, first)[0], _read(name, axis, last)
    lo, hi = (
        _positions(axis, [start, since if until is None else until])
        + np.array([-1, 1 if until is None else -1]) * _SLACK
    )
    if hi < lo:
        raise ValueError(f"{name}=({first!r}, {last!r}) ends before it starts; swap the two")
    if isinstance(axis.times, pd.PeriodIndex):
        lo = np.floor(lo + 2 * _SLACK)
    x = axis.positions
    a, b = np.searchsorted(x, lo), np.searchsorted(x, hi, side="right")
    return Stretch(int(a), int(b), hi < 0 or lo > x[-1], lo <= -1 or hi >= x[-1] + 1)


def rows_at(name: str, axis: TimeAxis, value: object) -> Stretch:
    """The rows of a time, a period or a (first, last) pair; the nearest row if it falls between two."""
    first, last = pair(name, value) if isinstance(value, tuple | list | slice) else (value, value)
    rows = rows_between(name, axis, first, last)
    year = axis.in_years and isinstance(value, int | np.integer)
    exact = is_number(value) and not (axis.dated or year) and value in axis.times
    if exact or (rows.start == rows.stop and not rows.overhangs):
        position = _positions(axis, [_read(name, axis, first)[0]])
        if (distance := np.abs(axis.positions - position)).min() <= 0.5 or not rows.outside:
            return Stretch(int(distance.argmin()), int(distance.argmin()) + 1, False, False)
    return rows


def pair(name: str, value: object) -> tuple[object, object]:
    """The two ends of a period."""
    ends = [value.start, value.stop] if isinstance(value, slice) else as_list(value)
    if len(ends) != 2:
        raise ValueError(f"{name}={value!r} is not a period; pass (first, last), such as (1961, 1990)")
    return ends[0], ends[1]


def seasons(axis: TimeAxis) -> Ints:
    """A number for each row's calendar month, week or day, whichever suits the step; zero if none does."""
    calendar = axis.in_years or (axis.dated and not isinstance(axis.times, pd.TimedeltaIndex))
    per_year = axis.steps_in("per", "year") if calendar else 0
    season = np.zeros(axis.size, int)
    if per_year < 1.5:
        return season
    rows = np.sort(axis.rows)
    if not axis.dated:
        count = round(per_year) if axis.even else 12
        season[rows] = np.floor(axis.times.to_numpy(float) * count + 0.1) % count
        return season
    months, days = stamps.months_and_days(stamps.instants(axis.times))
    if per_year < 40 or not axis.even:
        season[rows] = months % 12
    elif per_year * 2 * DAY > stamps.year_length(axis.times):
        season[rows] = months % 12 * 31 + days
    else:
        season[rows] = np.minimum((months % 12 * 30.44 + days) // 7, 51)
    return season


def extent_of(axes: Sequence[TimeAxis]) -> str:
    """The span of the longest axis, for messages."""
    times = max(axes, key=lambda axis: axis.size).times
    return f"which runs from {times[0]} to {times[-1]}"
