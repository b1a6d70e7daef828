"""Time labels of every kind, brought to a few: numbers, periods, datetimes, timedeltas and cftime dates."""

import re
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lptrend.labelled.spans import DAY

_YEARS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
_TEXT = {
    "Y": r"\d{4}",
    "M": r"\d{4}(-|-?M|/)(0[1-9]|1[0-2])|\d{4}-?M[1-9]",
    "Q": r"\d{4}[- ]?[Qq][1-4]",
    "D": r"\d{4}-\d\d-\d\d",
    "s": r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?",
}


def text_frequency(texts: Any) -> str | None:
    """The one unambiguous form in which all of `texts` are written, as a pandas frequency."""
    return next((k for k, form in _TEXT.items() if all(re.fullmatch(form, text) for text in texts)), None)


def _from_text(texts: list[str], name: Any) -> pd.Index:
    freq = text_frequency(texts)
    if freq == "Y":
        return pd.Index([int(text) for text in texts], name="year")
    if freq in ("M", "Q"):
        per_year = 12 if freq == "M" else 4
        ordinals = [
            (int(text[:4]) - 1970) * per_year + int(re.findall(r"\d+", text)[1]) - 1 for text in texts
        ]
        return pd.PeriodIndex.from_ordinals(ordinals, freq=freq)
    if freq is not None:
        zoned = any(re.search(r":\d\d.*[Z+-]", text) for text in texts)
        return pd.to_datetime(texts, format="ISO8601", utc=zoned)
    odd = next((text for text in texts if text_frequency([text]) is None), None)
    if odd is None:
        other = next(text for text in texts if text_frequency([text]) != text_frequency(texts[:1]))
        raise ValueError(
            f"the time axis {name!r} mixes frequencies, such as {texts[0]!r} and {other!r}; "
            "select one, or add the column that tells them apart to by="
        )
    raise ValueError(
        f"the time axis {name!r} holds text such as {odd!r}, which is not plainly a time; convert it with "
        "pandas.to_datetime(..., format=...), or name the time column with on="
    )


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are dates or durations, rather than bare numbers or text."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex | xr.CFTimeIndex):
        return True
    if isinstance(index.dtype, pd.ArrowDtype):
        return index.dtype.kind in "Mm"
    first = index[0] if len(index) else None
    return isinstance(first, date | pd.Period) or hasattr(first, "calendar")


def as_times(index: pd.Index) -> pd.Index:
    """The labels as one of the kinds that the time axis knows."""
    name = index.name or "index"
    if isinstance(index, pd.MultiIndex):
        raise TypeError(
            f"the time axis has the levels {list(index.names)}; unstack it, or make one of them its labels"
        )
    if isinstance(index, pd.RangeIndex) or (isinstance(index, pd.DatetimeIndex) and index.freq is not None):
        return index
    missing = ~np.isfinite(index.to_numpy()) if index.dtype == float else pd.isna(index.array)
    if missing.any():
        raise ValueError(
            f"the time axis {name!r} has a missing time stamp at position {missing.argmax()}; "
            "drop that row or give it a time"
        )
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex | xr.CFTimeIndex):
        return index
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        return index
    values = index.tolist()
    if not values:
        return pd.RangeIndex(0)
    if all(isinstance(value, str) for value in values):
        return _from_text([value.strip() for value in values], name)
    if all(hasattr(value, "calendar") for value in values):
        return xr.CFTimeIndex(values)
    if all(isinstance(value, date) for value in values):
        return pd.DatetimeIndex(
            pd.to_datetime(values, utc=len({str(getattr(v, "tzinfo", 0)) for v in values}) > 1)
        )
    if all(isinstance(value, timedelta) for value in values):
        return pd.TimedeltaIndex(values)
    inferred = pd.Index(values, name=index.name)
    if isinstance(inferred, pd.PeriodIndex) or inferred.dtype.kind in "iuf":
        return inferred
    raise TypeError(
        f"the time axis {name!r} holds values such as {values[0]!r}; pass numbers, dates or periods of one kind"
    )


def year_length(times: pd.Index) -> float:
    """The calendar's year, in seconds."""
    return DAY * _YEARS.get(getattr(times, "calendar", ""), 365.25)


def instants(times: pd.Index) -> pd.Index:
    """Dates for the labels: a period is known by its start."""
    if not isinstance(times, pd.PeriodIndex):
        return times
    if period_months(times) or times.freq.rule_code[0] in "WD":
        # Through days, because `to_timestamp` reaches back only to 1677 in pandas 2.
        return pd.DatetimeIndex(times.asfreq("D", "start").asi8.astype("M8[D]").astype("M8[s]"))
    return times.to_timestamp()


def period_months(times: pd.PeriodIndex) -> int:
    """The months in one period; zero if it is not a whole number of them."""
    return {"M": 1, "Q": 3, "Y": 12, "A": 12}.get(times.freq.rule_code.split("-")[0].removesuffix("E"), 0)


def ticks(times: pd.Index, wall: bool = False) -> tuple[Any, int]:
    """Dates or durations as whole ticks from 1970, and the ticks in a second. `wall` reads the local clock."""
    if isinstance(times, xr.CFTimeIndex):
        days = np.array([t.toordinal() for t in times], np.int64)
        micro = [((t.hour * 60 + t.minute) * 60 + t.second) * 10**6 + t.microsecond for t in times]
        return (days - times.date_type(1970, 1, 1).toordinal()) * 86400 * 10**6 + micro, 10**6
    if wall and getattr(times, "tz", None) is not None:
        times = times.tz_localize(None)
    return times.asi8, {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[times.unit]


def months_and_days(times: pd.Index) -> tuple[Any, Any]:
    """The months since 1970, and the day of the month from zero, on the local clock."""
    if isinstance(times, xr.CFTimeIndex):
        return (times.year - 1970) * 12 + times.month - 1, times.day - 1
    values = (times if times.tz is None else times.tz_localize(None)).values
    months = values.astype("M8[M]")
    return months.view(np.int64), (values.astype("M8[D]") - months).view(np.int64)
