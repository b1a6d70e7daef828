"""Maps of grids."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from lptrend.plot.style import axes_or_new, plain

_MOST_DOTS = 60  # along an axis


def _label(field: xr.DataArray) -> str:
    label = f"{field.attrs.get('long_name', field.name)} ({field.attrs.get('units', '')})".removesuffix(" ()")
    return plain(label.replace("(10 year)-1", "per decade").replace("(100 year)-1", "per century"))


def _finish(ax: Axes, field: xr.DataArray, title: str) -> Axes:
    rows, columns = (str(dim) for dim in field.dims)
    if field[rows].attrs.get("units") == "degrees_north":  # A cell at a pole ends there.
        ax.set_ylim(*np.clip(ax.get_ylim(), -90, 90))
    ax.set(ylabel=plain(rows), xlabel=plain(columns), title=plain(title))
    return ax


def draw_map(field: xr.DataArray, title: str) -> Axes:
    """A two-dimensional DataArray, in colour."""
    ax = axes_or_new(None)
    field.plot.pcolormesh(ax=ax, add_labels=False, cbar_kwargs={"label": _label(field)})
    return _finish(ax, field, title)


def draw_trends(rate: xr.DataArray, significant: xr.DataArray, ax: Axes | None) -> Axes:
    """Rates about zero, with dots where they are significant, on grey for the cells that have none."""
    ax = axes_or_new(ax)
    if str(rate.dims[0]).lower().startswith(("lon", "x")):
        rate, significant = rate.T, significant.T
    rate, significant = (a.sortby([d for d in a.dims if d in a.coords]) for a in (rate, significant))
    sizes = np.abs(rate.values[np.isfinite(rate.values)])
    limit = (np.quantile(sizes, 0.99) if sizes.size else 0) or 1
    bar = {"label": _label(rate)}
    rate.plot.pcolormesh(ax=ax, add_labels=False, cmap="RdBu_r", vmin=-limit, vmax=limit, cbar_kwargs=bar)
    sparse = significant[tuple(slice(None, None, -(-size // _MOST_DOTS)) for size in rate.shape)]
    places = [rate[d].values[:: -(-rate.sizes[d] // _MOST_DOTS)] for d in rate.dims]
    rows, columns = np.nonzero(sparse.values)
    ax.scatter(places[1][columns], places[0][rows], s=5, c="black", edgecolors="white", linewidths=0.3)
    ax.grid(False)
    ax.set_facecolor("0.6")
    return _finish(ax, rate, "Linear trend, dotted where significant")
