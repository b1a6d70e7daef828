"""Maps of grids."""

import xarray as xr
from matplotlib.axes import Axes

from lptrend.plot.style import axes_or_new, plain


def draw_map(field: xr.DataArray, title: str) -> Axes:
    """A two-dimensional DataArray, in colour."""
    ax = axes_or_new(None)
    label = f"{field.attrs.get('long_name', field.name)} ({field.attrs.get('units', '')})".removesuffix(" ()")
    label = label.replace("(10 year)-1", "per decade").replace("(100 year)-1", "per century")
    field.plot.pcolormesh(ax=ax, add_labels=False, cbar_kwargs={"label": plain(label)})
    ax.set(ylabel=plain(str(field.dims[0])), xlabel=plain(str(field.dims[1])), title=plain(title))
    return ax
