"""Lengths of time as users write them: "30 years", "90D", a Timedelta, a pandas offset, "decade"."""

import re
from datetime import timedelta
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

DAY = 86400.0
WEEKDAY = 1.4 * DAY  # five of them make a week

# In months. The short forms are pandas' frequency aliases, whose case matters: MS is not ms.
_CALENDAR = {"month": 1, "quarter": 3, "year": 12, "yr": 12, "decade": 120, "century": 1200, "centurie": 1200}
_ALIASES = {"M": 1, "MS": 1, "ME": 1, "Q": 3, "QS": 3, "QE": 3, "Y": 12, "YS": 12, "YE": 12, "A": 12, "y": 12}
_ALIASES |= {f"B{alias}": months for alias, months in _ALIASES.items() if alias.isupper()}
_HALF_MONTHS = ("SM", "SMS", "SME")
_WEEKDAYS = ("b", "bday", "weekday", "business day", "trading day", "working day")
_ANCHOR = "(?:-(?:MON|TUE|WED|THU|FRI|SAT|SUN|JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC))?"
_TEXT = re.compile(rf"\s*(\d+\.?\d*|\.\d+)?[\s-]*([A-Za-z]+(?: days?)?){_ANCHOR}\s*")
_SECONDS = {"week": 7 * DAY, "day": DAY, "hour": 3600, "minute": 60, "second": 1}
_CLOCK_ALIASES = {"W": 7 * DAY, "w": 7 * DAY, "D": DAY, "d": DAY, "h": 3600, "H": 3600, "min": 60, "s": 1}
_CLOCK_ALIASES |= {"ms": 1e-3, "us": 1e-6, "ns": 1e-9}


class Span(NamedTuple):
    """So many months, whose length depends on the calendar, or so many seconds."""

    amount: float
    unit: Literal["months", "seconds"]

    def seconds(self, year: float) -> float:
        return self.amount * (year / 12 if self.unit == "months" else 1)

    def named(self) -> tuple[float, str]:
        """The span as a count of its largest fitting unit, by the unit's UDUNITS name."""
        units = {"year": 12, "month": 1} if self.unit == "months" else _SECONDS
        name = next(
            (k for k, size in units.items() if k != "week" and self.amount % size == 0), list(units)[-1]
        )
        return self.amount / units[name], name


def _of_unit(amount: float, unit: str) -> Span | None:
    word = unit.lower().removesuffix("s")
    if months := _ALIASES.get(unit) or _CALENDAR.get(word) or 0.5 * (unit in _HALF_MONTHS):
        return Span(amount * months, "months")
    if seconds := _CLOCK_ALIASES.get(unit) or _SECONDS.get(word) or WEEKDAY * (word in _WEEKDAYS):
        return Span(amount * seconds, "seconds")
    return None


def _of_offset(offset: pd.offsets.BaseOffset) -> Span | None:
    """The length of a pandas offset. Its anchor, such as the day on which a week ends, does not matter."""
    if isinstance(offset, pd.offsets.FY5253 | pd.offsets.FY5253Quarter):
        return Span(offset.n * (12 if isinstance(offset, pd.offsets.FY5253) else 3), "months")
    if type(offset) is not pd.DateOffset:
        try:
            return _of_unit(offset.n, offset.rule_code.split("-")[0])
        except NotImplementedError:  # pandas raises this for an offset with no code, such as Easter.
            return None
    lengths = dict(offset.kwds) or {"days": 1}
    if not all(key.endswith("s") for key in lengths):  # year=3 sets the year; years=3 adds to it.
        return None
    months = 12 * lengths.pop("years", 0) + lengths.pop("months", 0)
    seconds = pd.Timedelta(**lengths) / pd.Timedelta(seconds=1) if lengths else 0
    if months:
        return Span(offset.n * (months + seconds / (365.25 * DAY / 12)), "months")
    return Span(offset.n * seconds, "seconds")


def parse_span(name: str, value: object) -> Span:
    """The span that the argument `name` gives."""
    span = None
    if isinstance(value, timedelta | np.timedelta64):
        if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in "YM":
            span = Span(float(value / np.timedelta64(1, "M")), "months")
        else:
            span = Span(pd.Timedelta(value) / pd.Timedelta(seconds=1), "seconds")
    elif isinstance(value, pd.offsets.BaseOffset):
        span = _of_offset(value)
    elif not isinstance(value, str):
        raise TypeError(
            f"{name}={value!r} is not a length of time; pass a whole number, or a span as '30 years'"
        )
    elif found := _TEXT.fullmatch(value):
        span = _of_unit(float(found[1] or 1), found[2])
    if span is None or not span.amount > 0:
        raise ValueError(
            f"{name}={value!r} is not a positive length of time; pass a span such as '30 years', '18 months', "
            "'decade' or '90D', a Timedelta, a DateOffset, or a number"
        )
    return span
