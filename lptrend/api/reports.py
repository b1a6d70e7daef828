"""Results series by series, for people: summaries and tables of turning points."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from html import escape
from itertools import islice

import numpy as np
import pandas as pd

from lptrend.api.options import Per
from lptrend.arrays import Array
from lptrend.checks import is_number
from lptrend.containers.base import Container
from lptrend.containers.series import Series, each_series
from lptrend.inference.questions import LATEST
from lptrend.inference.turning import turning_points
from lptrend.time.axis import TimeAxis

_MOST_SHOWN = 8


def default_per(axis: TimeAxis) -> Per:
    """The unit in which people read a rate on this axis."""
    return "year" if axis.in_years or (axis.dated and axis.steps_in("per", "year") < 400) else None


def per_words(axis: TimeAxis, per: Per) -> str:
    """The time unit of a rate, as it follows the word "per"."""
    if isinstance(per, str):
        return per
    if unit := axis.rate(per)[1]:
        return unit[1] if unit[0] == 1 else f"{unit[0]:g} {unit[1].removesuffix('s')}s"
    return f"{per:g} units" if is_number(per) else "unit"


def turning_table(all_series: Sequence[Series], linear: bool) -> pd.DataFrame:
    """One row for each peak and trough, after columns that name the series if there are several."""
    tables = []
    for series in all_series:
        trend = series.values["trend"]
        turns = turning_points(trend, *(series.values[name] for name in ("slope", "margin", "segment")))
        parts = series.parts if len(series.levels) > 1 else (series.name,)
        named = zip(series.levels, parts, strict=True)
        keys = {level: [part] * len(turns.rows) for level, part in named if level is not None}
        facts = {
            "time": series.times(turns.rows),
            "kind": np.where(turns.is_peak, "peak", "trough"),
            "value": trend[turns.rows],
            "significant": turns.significant if linear else pd.array([None] * len(turns.rows), "boolean"),
            "provisional": series.values["provisional"][turns.rows],
        }
        tables.append(pd.DataFrame({f"{k}_" if k in facts else k: v for k, v in keys.items()} | facts))
    if not tables:
        return pd.DataFrame(columns=["time", "kind", "value", "significant", "provisional"])
    return pd.concat([table for table in tables if len(table)] or tables[:1], ignore_index=True)


class Summary(str):
    """Text that shows as itself in a terminal and in a notebook."""

    __repr__ = str.__str__

    def _repr_html_(self) -> str:
        return f"<pre>{escape(self)}</pre>"


def _with_interval(value: float, margin: float, level: float) -> str:
    if not margin > 0:
        return f"{value:.6g}"
    if margin < 1e-5:
        return f"{value:.5g}  ({100 * level:g}%: {value - margin:.5g} to {value + margin:.5g})"
    digits = int(max(2 - np.floor(np.log10(margin)), 0))
    return (
        f"{value:.{digits}f}  ({100 * level:g}%: {value - margin:.{digits}f} to {value + margin:.{digits}f})"
    )


def _series_lines(series: Series, record: str, noise: str | None, level: float, per: Per) -> Iterable[str]:
    facts = dict(zip(LATEST, series.values["facts"], strict=True))
    scale, units = series.axis.rate(per)[0], series.attrs.get("units")
    time = series.times([int(facts["row"])])[0]
    yield f"{series.title or 'Trend'}{f' [{units}]' if units else ''} at {str(time).removesuffix(' 00:00:00')}"
    yield f"  level   {_with_interval(facts['level'], facts['level_margin'], level)}"
    if np.isfinite(facts["rate"]):
        rate = _with_interval(facts["rate"] * scale, facts["rate_margin"] * scale, level)
        yield f"  rate    {rate} per {per_words(series.axis, per)}"
    if "auto" in record and np.isfinite(facts["window"]):
        yield f"  chosen  {'lam' if 'lam=' in record else 'N'}={facts['window']:g}"
    if noise is not None:
        shown = ("sigma", "phi", "theta")[: {"white": 1, "ar1": 2, "arma11": 3}[noise]]
        yield f"  noise   {noise}: {', '.join(f'{name}={facts[name]:.3g}' for name in shown)}"


def summary(
    container: Container, facts: Sequence[Array], record: str, noise: str | None, level: float, per: Per
) -> Summary:
    """The report on the newest points, from the rows of `LATEST` for each block."""
    lines, all_series = [record], each_series(container, {"facts": facts}, "facts")
    for series in islice(all_series, _MOST_SHOWN):
        lines += (
            _series_lines(series, record, noise, level, per) if np.isfinite(series.values["facts"][0]) else []
        )
    if more := sum(1 for _ in all_series):
        lines.append(f"... and {more} more series; to_frame() has them all")
    lines.append(
        "Intervals cover the noise, not the smoothing bias." if noise else "This method has no intervals."
    )
    return Summary("\n".join(lines))
