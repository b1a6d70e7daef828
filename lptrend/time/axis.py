"""The time axis: labels in any order on one side, positions in steps on the other."""

from __future__ import annotations

from copy import copy
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
import xarray as xr

from lptrend import checks
from lptrend.arrays import Array, Floats, Ints
from lptrend.time import stamps
from lptrend.time.clocks import find_clock
from lptrend.time.spans import Span, parse_span


def _sorted(times: pd.Index) -> tuple[pd.Index, slice | Ints]:
    """The times in ascending order, and the index that sorts them."""
    if isinstance(times, pd.RangeIndex) or (isinstance(times, pd.DatetimeIndex) and times.freq is not None):
        step = times.step if isinstance(times, pd.RangeIndex) else times.freq.n
        return (times, slice(None)) if step > 0 else (times[::-1], slice(None, None, -1))
    keys = stamps.ticks(times)[0] if isinstance(times, xr.CFTimeIndex) else getattr(times, "asi8", None)
    keys = times.to_numpy() if keys is None else keys
    if (keys[1:] > keys[:-1]).all():
        return times, slice(None)
    if (keys[1:] < keys[:-1]).all():
        return times[::-1], slice(None, None, -1)
    rows = np.argsort(keys, kind="stable")
    if (repeated := np.flatnonzero(np.diff(keys[rows]) == 0)).size:
        raise ValueError(
            f"the time {times[rows[repeated[0]]]} is repeated; if the rows are a panel, name the columns that "
            "split it with by=, or else drop or average the repeats"
        )
    return times[rows], rows


class TimeAxis:
    """Times in any order, seen as `size` rows in time order, with rows added where a grid lacks them.

    `x` holds the rows' positions, in steps, if they are not simply 0, 1, 2...
    """

    def __init__(self, labels: pd.Index, units: str | None = None) -> None:
        self.labels = labels
        self.times, self._order = _sorted(stamps.as_times(labels))
        self.dated = stamps.is_dated(self.times)
        self.units = units
        self.in_years = not self.dated and self._counts_years()
        self.clock = find_clock(self.times, self.in_years)
        self.even = self.clock.kind != "uneven"
        self.size = len(self.times)
        self.x: Floats | None = None
        self._rows: Ints | None = None  # the row of each sorted time, where rows were added
        if (positions := self.clock.positions) is not None:
            if self.even and positions[-1] < 50 * self.size + 100_000:
                self._rows, self.size = positions, int(positions[-1]) + 1
            else:
                self.x = positions.astype(float)

    def __reduce__(self) -> tuple[object, ...]:
        return TimeAxis, (self.labels, self.units)

    def __copy__(self) -> TimeAxis:
        twin = object.__new__(TimeAxis)
        vars(twin).update(vars(self))
        return twin

    def _counts_years(self) -> bool:
        times, names = self.times, ("year", "years", "yr")
        if str(times.name).lower() == "year" or str(self.units).lower() in names:
            return True
        return not self.units and len(times) > 0 and bool(times[0] >= 1000 and times[-1] <= 3000)

    # Rows

    @property
    def in_place(self) -> bool:
        """Whether the labels are the rows already."""
        return self._rows is None and isinstance(self._order, slice) and self._order.step is None

    @cached_property
    def rows(self) -> Ints:
        """The row of each label."""
        rows = np.empty(len(self.times), int)
        rows[self._order] = np.arange(len(rows)) if self._rows is None else self._rows
        return rows

    def gather(self, values: Array) -> Array:
        """An array with an entry for each label, as rows. Added rows are NaN."""
        if self._rows is None:
            return values if self.in_place else values[self._order]
        source = np.full(self.size, -1)
        source[self.rows] = np.arange(len(self.rows))
        # An added row repeats the one before, which keeps a lazy array's chunks in order.
        filled = source[np.maximum.accumulate(np.where(source < 0, 0, np.arange(self.size)))]
        absent = (source < 0).reshape(-1, *[1] * (values.ndim - 1))
        gathered: Array = np.where(absent, values.dtype.type(np.nan), values[filled])
        return gathered

    def scatter(self, values: Array) -> Array:
        """The way back from `gather`."""
        if self._rows is None and isinstance(self._order, slice):
            return values if self.in_place else values[self._order]
        scattered: Array = values[self.rows]
        return scattered

    @property
    def positions(self) -> Floats:
        return np.arange(self.size, dtype=float) if self.x is None else self.x

    @property
    def length(self) -> int:
        """The steps from the first time to the last, both included."""
        return self.size if self.x is None else round(self.x[-1]) + 1

    def head(self, size: int) -> tuple[TimeAxis, float]:
        """The first rows of an uneven axis, in their own median step, and how many of those make one of mine."""
        head, x = copy(self), self.positions[:size]
        median = float(np.median(np.diff(x)))
        step = (
            self.step._replace(amount=self.step.amount * median)
            if isinstance(self.step, Span)
            else self.step * median
        )
        head.size, head.x, head.clock = size, x / median, replace(self.clock, step=step)
        return head, 1 / median

    def later(self, steps: Ints) -> pd.Index:
        """The labels so many steps after the last."""
        labels = self.clock.label(steps).rename(self.labels.name)
        return labels.as_unit(self.times.unit) if hasattr(self.times, "unit") else labels

    def describe(self) -> str:
        """The span and the step, in words."""
        first, last = (str(time).removesuffix(" 00:00:00") for time in self.times[[0, -1]])
        count, unit = (
            self.step.named()
            if isinstance(self.step, Span)
            else (self.step, "year" if self.in_years else "unit")
        )
        step = "1 weekday" if self.clock.kind == "weekdays" else f"{count:g} {unit}{'s' * (count != 1)}"
        return f"{first} to {last}, {'step' if self.even else 'uneven, median step'} {step}"

    # Lengths of time

    @property
    def step(self) -> Span | float:
        """One step, the median one if uneven: a span, or a number of the axis' units."""
        return self.clock.step

    def steps(self, name: str, value: object) -> int:
        """The argument `name`, a count or a span, as a whole number of steps."""
        if checks.is_number(value):
            return checks.whole(name, value, 1, checks.MAX_WINDOW)
        count = round(self.steps_in(name, value))
        if not 1 <= count <= checks.MAX_WINDOW:
            raise ValueError(
                f"{name}={value!r} is {count} steps of this axis; pass 1 to {checks.MAX_WINDOW} steps"
            )
        return count

    def steps_in(self, name: str, value: object) -> float:
        """The steps in the span that the argument `name` gives."""
        span, step = parse_span(name, value), self.step
        if not isinstance(step, Span):
            if not self.in_years:
                raise ValueError(
                    f"{name}={value!r} needs a calendar, and the time axis is plain numbers; give it dates, "
                    f"name it 'year' if it counts years, or pass {name} as a number"
                )
            step = Span(12 * step, "months")
        year = stamps.year_length(self.times)
        return (
            span.amount / step.amount if span.unit == step.unit else span.seconds(year) / step.seconds(year)
        )

    @cached_property
    def per_year(self) -> float | None:
        """The steps in a year, if the axis has a calendar and a frequency."""
        known = self.even and (self.dated or self.in_years)
        return round(self.steps_in("per", "year"), 6) if known else None

    def rate(self, per: object) -> tuple[float, tuple[float, str] | None]:
        """The steps in the unit of a derivative, and that unit as a count of a named one, if known."""
        if per is not None and not checks.is_number(per):
            return self.steps_in("per", per), parse_span("per", per).named()
        count, step = 1.0 if per is None else checks.positive("per", per), self.step
        if isinstance(step, Span):
            return count, step._replace(amount=step.amount * count).named()
        unit = "year" if self.in_years else self.units and self.units.split(" since ")[0]
        return count / step, (count, unit) if unit else None


class _Labels:
    """Short labels as a cache key: equal when they hold the same times in the same form."""

    def __init__(self, labels: pd.Index, content: bytes) -> None:
        self.labels, self._key = labels, (labels.dtype, labels.name, content)

    def __hash__(self) -> int:
        return hash(self._key[2])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Labels) and self._key == other._key


@lru_cache(maxsize=32)
def _remembered(key: _Labels) -> TimeAxis:
    return TimeAxis(key.labels.copy(deep=True))


def axis_of(labels: pd.Index) -> TimeAxis:
    """The axis of an index. On a short series, reading the dates costs more than filtering, so it is cached."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex) and len(labels) <= 4096:
        return _remembered(_Labels(labels, labels.asi8.tobytes()))
    return TimeAxis(labels)
