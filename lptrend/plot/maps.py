"""Maps of grids."""

from textwrap import fill
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from lptrend.plot.style import LABEL_WIDTH, axes_or_new, plain

_MOST_DOTS = 60  # along an axis


def _named(array: xr.DataArray, name: object) -> str:
    """A name with its units, in lines that fit beside an axis."""
    units = (
        str(array.attrs.get("units", ""))
        .replace("(10 year)-1", "per decade")
        .replace("(100 year)-1", "per century")
    )
    return plain(
        fill(f"{name} ({units})" if units and not units.startswith("degrees_") else str(name), LABEL_WIDTH)
    )


def _draw(field: xr.DataArray, title: str, ax: Axes, centred: bool) -> xr.DataArray:
    """The field in colour, on grey for the cells that have no value. Returns it as it lies on the axes."""
    field = field.T if str(field.dims[0]).lower().startswith(("lon", "x")) else field
    field = field.sortby([dim for dim in field.dims if dim in field.coords])
    style: dict[str, Any] = {
        "cbar_kwargs": {"label": _named(field, field.attrs.get("long_name", field.name))}
    }
    if centred:
        sizes = np.abs(field.values[np.isfinite(field.values)])
        limit = (np.quantile(sizes, 0.99) if sizes.size else 0) or 1
        style |= {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    field.plot.pcolormesh(ax=ax, add_labels=False, **style)

    rows, columns = (field[dim] for dim in field.dims)
    for along, get, put in (rows, ax.get_ylim, ax.set_ylim), (columns, ax.get_xlim, ax.set_xlim):
        if along.attrs.get("units") == "degrees_north":  # A cell at a pole ends there.
            put(*np.clip(get(), -90, 90))
    if rows.attrs.get("positive") == "down" or rows.attrs.get("units") in ("Pa", "hPa"):
        ax.invert_yaxis()
    ax.grid(False)
    ax.set(
        facecolor="0.6",
        title=plain(title),
        ylabel=_named(rows, rows.name),
        xlabel=_named(columns, columns.name),
    )
    return field


def draw_map(field: xr.DataArray, title: str, centred: bool) -> Axes:
    """A two-dimensional DataArray; on a scale about zero if it is `centred`."""
    _draw(field, title, ax := axes_or_new(None), centred)
    return ax


def draw_trends(rate: xr.DataArray, significant: xr.DataArray, ax: Axes | None) -> Axes:
    """Rates about zero, with dots where they are significant."""
    rate = _draw(rate, "Linear trend, dotted where significant", ax := axes_or_new(ax), centred=True)
    thinned = {dim: slice(None, None, -(-size // _MOST_DOTS)) for dim, size in rate.sizes.items()}
    sparse = significant.reindex_like(rate).transpose(*rate.dims).isel(thinned)
    ys, xs = (rate[dim].values[thinned[dim]] for dim in rate.dims)
    rows, columns = np.nonzero(sparse.values)
    ax.scatter(
        xs[columns], ys[rows], s=5, c="black", edgecolors="white", linewidths=0.3, clip_on=False, zorder=3
    )
    return ax
