"""Drawing, with matplotlib. Nothing here computes a trend, and no global style is changed."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

try:
    from matplotlib import pyplot
except ImportError as error:
    raise ImportError("plots need matplotlib; install it, or lptrend with its 'plot' extra") from error

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lptrend.weights.filter import Filter

# Okabe and Ito's colours, which stay apart for readers with any colour vision.
_COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
_GREY = "0.45"


class Curve(NamedTuple):
    """One series to draw: its own label, what it measures, and named arrays along `x`."""

    label: str
    quantity: str
    units: str
    xlabel: str
    x: NDArray[Any]
    values: dict[str, NDArray[Any]]


def check_count(count: int, most: int = len(_COLOURS)) -> None:
    if count > most:
        raise ValueError(f"this plot shows at most {most} series, and there are {count}; select fewer first")


def _plain(text: str) -> str:
    """The user's text, kept from being read as mathematics or as a hidden legend entry."""
    return text.replace("$", r"\$").replace("_", "\N{ZERO WIDTH SPACE}_", text.startswith("_"))


def _axes(ax: Axes | None) -> Axes:
    return pyplot.subplots(figsize=(8, 4.5), layout="constrained")[1] if ax is None else ax


def _finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    ax.set_xlabel(_plain(xlabel))
    ax.set_ylabel(_plain(ylabel))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(axis="y", color="0.9", linewidth=0.8)
    ax.set_axisbelow(True)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False)
    return ax


def _label(curves: Sequence[Curve], order: int = 0, per: str = "") -> str:
    if not curves:
        raise ValueError("the trend is NaN everywhere, so there is nothing to draw; use a shorter window")
    quantity, units = (_common([getattr(c, field) for c in curves]) for field in ("quantity", "units"))
    if order:
        name = "Rate of change" if order == 1 else f"Derivative of order {order}"
        quantity = f"{name} of {quantity}" if 0 < len(quantity) < 20 else name
        units = f"{units} per {per}{f'^{order}' if order > 1 else ''}".strip()
    return f"{quantity} ({units})" if quantity and units else quantity or units


def _common(texts: list[str]) -> str:
    return texts[0] if len(set(texts)) == 1 else ""


def _draw_data(ax: Axes, curve: Curve, colour: str, label: str | None) -> None:
    size = 6 if len(curve.x) < 400 else 3
    ax.plot(
        curve.x,
        curve.values["data"],
        ".",
        markersize=size,
        markeredgewidth=0,
        color=colour,
        alpha=0.6,
        label=label,
    )


def draw_fit(curves: Sequence[Curve], order: int, per: str, band: str, ax: Axes | None) -> Axes:
    """Each curve's "line", dashed where "provisional", with any "data" and band from "lower" to "upper"."""
    ylabel, ax, alone = _label(curves, order, per), _axes(ax), len(curves) == 1
    if order:
        ax.axhline(0, color="0.3", linewidth=0.8)
    for curve, colour in zip(curves, _COLOURS, strict=False):
        if "data" in curve.values:
            _draw_data(ax, curve, _GREY if alone else colour, "Data" if alone else None)
        # A lone missing point, such as a holiday, does not break the line; a longer gap does.
        missing = np.isnan(curve.values["line"])
        kept = ~missing | (np.convolve(missing, np.ones(5), "same")[: len(missing)] > 2)
        x, v = curve.x[kept], {key: values[kept] for key, values in curve.values.items()}
        late = v["provisional"]
        joined = late | np.append(late[1:], False)
        name = ("Rate" if order else "Trend") if alone else _plain(curve.label)
        if not late.all():
            ax.plot(x, np.where(late, np.nan, v["line"]), color=colour, linewidth=2, label=name)
        if late.any():
            label = f"{name} (provisional)" if late.all() else "Provisional" if alone else None
            ax.plot(x, np.where(joined, v["line"], np.nan), "--", color=colour, linewidth=2, label=label)
        if "lower" in v:
            ax.fill_between(
                x, v["lower"], v["upper"], color=colour, alpha=0.2, linewidth=0, label=band if alone else None
            )
    return _finish(ax, curves[0].xlabel.capitalize(), ylabel)


def draw_revisions(curves: Sequence[Curve], depth: int, ax: Axes | None) -> Axes:
    """The final "trend", and the tail of each vintage from the estimates at "lag 0" to "lag {depth}"."""
    ylabel, ax, (curve,) = _label(curves), _axes(ax), curves
    _draw_data(ax, curve, _GREY, "Data")
    lags = np.array([curve.values[f"lag {lag}"] for lag in range(depth + 1)])
    ends = np.flatnonzero(np.isfinite(lags[0]))
    ends = ends[:: -max(len(ends) // 150, 1)]
    for end in ends.tolist():
        later = np.arange(min(depth, end) + 1)
        label = "Earlier vintages" if end == ends[0] else None
        ax.plot(
            curve.x[end - later],
            lags[later, end - later],
            color=_COLOURS[1],
            linewidth=0.7,
            alpha=0.6,
            label=label,
        )
    ax.plot(curve.x[ends], lags[0, ends], ".", color=_COLOURS[1], markersize=3, label="First estimate")
    ax.plot(curve.x, curve.values["trend"], color=_COLOURS[0], linewidth=2, label="Final trend")
    return _finish(ax, curve.xlabel.capitalize(), ylabel)


def draw_map(field: Any, title: str) -> Axes:
    """A two-dimensional DataArray, in colour."""
    ax = _axes(None)
    label = f"{field.attrs.get('long_name', field.name)} ({field.attrs.get('units', '')})".removesuffix(" ()")
    label = label.replace("(10 year)-1", "per decade").replace("(100 year)-1", "per century")
    field.plot.pcolormesh(ax=ax, add_labels=False, cbar_kwargs={"label": _plain(label)})
    ax.set(ylabel=_plain(str(field.dims[0])), xlabel=_plain(str(field.dims[1])), title=_plain(title))
    return ax


def draw_filter(f: Filter, newest: NDArray[Any] | None, ax: Any) -> Any:
    """The weights, gain and phase delay of the central filter, and of the `newest` point's if it has one."""
    if ax is None:
        ax = pyplot.subplots(1, 3, figsize=(11, 3.4), layout="constrained")[1]
    panels = list(np.ravel(ax))
    if len(panels) not in (1, 3):
        raise ValueError(f"ax holds {len(panels)} axes; pass three, or one for the weights alone")
    M = len(f.weights) // 2
    freq = np.linspace(0, min(0.5, 8 / len(f.weights)), 400)[1:]
    filters = [("Centre", f.weights, M), ("Newest point", newest, 2 * M)]
    for (label, weights, point), colour in zip(filters, _COLOURS, strict=False):
        if weights is None:
            continue
        lags = np.arange(2 * M + 1) - point
        used = slice(np.flatnonzero(weights)[0], None)
        panels[0].plot(lags[used], weights[used], ".-" if M < 40 else "-", color=colour, label=label)
        if len(panels) == 3:
            z = np.exp(2j * np.pi * freq)
            response = np.polyval(weights[::-1], z) / z**point
            gain, relative = np.abs(response), response / (2j * np.pi * freq) ** f.order
            # The phase means something only in the main lobe.
            lobe = np.minimum.accumulate(np.abs(relative) / np.abs(relative[0])) > 0.3
            panels[1].plot(freq, gain, color=colour)
            panels[2].plot(
                freq[lobe],
                np.round(-np.unwrap(np.angle(relative[lobe])) / (2 * np.pi * freq[lobe]), 9),
                color=colour,
            )
    frequency = "Frequency (cycles per step)"
    labels = ("Steps from the point", "Weight"), (frequency, "Gain"), (frequency, "Phase delay (steps)")
    for panel, (xlabel, ylabel) in zip(panels, labels, strict=False):
        _finish(panel, xlabel, ylabel)
    return ax
