"""Trends, bands and revisions against time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from lptrend.containers.series import Series
from lptrend.plot.style import COLOURS, GREY, axes_or_new, finish, plain


def check_count(count: int, most: int = len(COLOURS)) -> None:
    if count > most:
        raise ValueError(f"this plot shows at most {most} series, and there are {count}; select fewer first")


class Words(NamedTuple):
    """What a figure of a fit shows."""

    band: str = ""
    per: str = ""  # the time unit of a derivative
    gap: str = ""  # what the line is, if it lies about zero in place of a trend: a gap or a cycle
    percent: bool = False
    adjusted: bool = False  # whether the data are shown less a season or covariates


def _label(curves: Sequence[Series], order: int, words: Words) -> str:
    if not curves:
        raise ValueError("the trend is NaN everywhere, so there is nothing to draw; use a shorter window")
    quantity, units = (_common([getattr(c, field) for c in curves]) for field in ("quantity", "units"))
    units = "%" if words.percent else units
    if order or words.gap:
        name = {0: words.gap, 1: "Rate of change"}.get(order, f"Derivative of order {order}")
        quantity = f"{name} of {quantity}" if 0 < len(quantity) < 20 else name
    if order:
        units = f"{units} per {words.per}{f'^{order}' if order > 1 else ''}".strip()
    return f"{quantity} ({units})" if quantity and units else quantity or units


def _common(texts: list[str]) -> str:
    return texts[0] if len(set(texts)) == 1 else ""


def _draw_data(ax: Axes, curve: Series, colour: str, label: str | None) -> None:
    size = 6 if len(curve.x) < 400 else 3
    ax.plot(
        curve.x,
        curve.on_times["data"],
        ".",
        markersize=size,
        markeredgewidth=0,
        color=colour,
        alpha=0.6 if len(curve.x) < 2000 else 0.12,  # Many would hide the line.
        label=label,
    )


def draw_fit(curves: Sequence[Series], order: int, words: Words, ax: Axes | None) -> Axes:
    """Each curve's "line", dashed where "provisional", with any "data" and band from "lower" to "upper"."""
    ylabel, ax, alone = _label(curves, order, words), axes_or_new(ax), len(curves) == 1
    if order or words.gap:
        ax.axhline(0, color="0.3", linewidth=0.8)
    for curve, colour in zip(curves, COLOURS, strict=False):
        if "data" in curve.on_times:
            _draw_data(
                ax,
                curve,
                GREY if alone else colour,
                ("Adjusted data" if words.adjusted else "Data") if alone else None,
            )
        # A lone missing point, such as a holiday, does not break the line; a longer gap does.
        missing = np.isnan(curve.on_times["line"])
        kept = ~missing | (np.convolve(missing, np.ones(5), "same")[: len(missing)] > 2)
        x, v = curve.x[kept], {key: values[kept] for key, values in curve.on_times.items()}
        late = v["provisional"]
        joined = late | np.append(late[1:], False)
        name = (
            {0: words.gap or "Trend", 1: "Rate"}.get(order, f"Derivative of order {order}")
            if alone
            else plain(curve.title)
        )
        if not late.all():
            ax.plot(x, np.where(late, np.nan, v["line"]), color=colour, linewidth=2, label=name)
        if late.any():
            label = f"{name} (provisional)" if late.all() else "Provisional" if alone else None
            ax.plot(x, np.where(joined, v["line"], np.nan), "--", color=colour, linewidth=2, label=label)
        if "lower" in v:
            ax.fill_between(
                x,
                v["lower"],
                v["upper"],
                color=colour,
                alpha=0.2,
                linewidth=0,
                label=words.band if alone else None,
            )
    return finish(ax, curves[0].xlabel.capitalize(), ylabel)


def draw_revisions(curves: Sequence[Series], depth: int, ax: Axes | None) -> Axes:
    """The final "trend", and the tail of each vintage from the estimates at "lag 0" to "lag {depth}"."""
    ylabel, ax, (curve,) = _label(curves, 0, Words()), axes_or_new(ax), curves
    _draw_data(ax, curve, GREY, "Data")
    lags = np.array([curve.on_times[f"lag {lag}"] for lag in range(depth + 1)])
    ends = np.flatnonzero(np.isfinite(lags[0]))
    ends = ends[:: -max(len(ends) // 150, 1)]
    for end in ends.tolist():
        later = np.arange(min(depth, end) + 1)
        label = "Earlier vintages" if end == ends[0] else None
        ax.plot(
            curve.x[end - later],
            lags[later, end - later],
            color=COLOURS[1],
            linewidth=0.7,
            alpha=0.6,
            label=label,
        )
    ax.plot(curve.x[ends], lags[0, ends], ".", color=COLOURS[1], markersize=3, label="First estimate")
    ax.plot(curve.x, curve.on_times["trend"], color=COLOURS[0], linewidth=2, label="Final trend")
    return finish(ax, curve.xlabel.capitalize(), ylabel)
