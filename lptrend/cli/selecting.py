"""The command's `--select`: one group of a table, or one place of a grid."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lptrend.arrays import Bools, Floats
from lptrend.cli.messages import say
from lptrend.containers import references

_LONE_TOLERANCE = 0.005  # how far from a dimension's only value a place may be, as a share of that value


def _parts(selection: str, names: Sequence[object]) -> tuple[str, str]:
    name, _, value = selection.partition("=")
    if name not in names or not value:
        raise ValueError(
            f"--select {selection} is not NAME=VALUE with one of the names {names[:20]}; for a whole column, "
            "use --column"
        )
    return name, value


def _number(selection: str, value: str) -> float:
    if not np.isfinite(number := pd.to_numeric(value, errors="coerce")):
        raise ValueError(f"--select {selection} needs a number, since those labels are numbers")
    return float(number)


def _matches(selection: str, value: str, labels: pd.Index) -> Bools:
    if labels.dtype.kind in "iuf":
        found = labels == _number(selection, value)
    else:
        found = (
            labels.map(lambda label: label.decode() if isinstance(label, bytes) else label).astype(str)
            == value
        )
    if not found.any():
        raise ValueError(f"--select {selection} matches nothing; pass a value such as {labels[0]}")
    return np.asarray(found)


def rows_of(table: pd.DataFrame, selections: Sequence[str]) -> pd.DataFrame:
    """The rows that have each NAME=VALUE."""
    for selection in selections:
        name, value = _parts(selection, list(table.columns))
        table = table[_matches(selection, value, pd.Index(table[name].to_numpy()))].drop(columns=name)
    return table


def _is_longitude(coordinate: xr.DataArray) -> bool:
    units = str(coordinate.attrs.get("units", "degrees"))
    names = (str(coordinate.name).lower(), coordinate.attrs.get("standard_name"))
    named = any(name in ("lon", "long", "longitude", "rlon", "grid_longitude") for name in names)
    return bool(re.fullmatch(r"degrees?_?(east|E)", units)) or (named and units.lower().startswith("deg"))


def _unwrapped(longitudes: Floats, wanted: float) -> tuple[Floats, float]:
    """The grid's longitudes and the wanted one on a line, with the circle cut in the middle of the widest gap."""
    around = np.unique(longitudes[np.isfinite(longitudes)] % 360)
    gaps = np.diff(around, append=around[0] + 360)
    cut = around[gaps.argmax()] + gaps.max() / 2
    return (longitudes - cut) % 360, (wanted - cut) % 360


def _nearest(selection: str, wanted: float, coordinate: xr.DataArray) -> int:
    """The position of the nearest label. The wanted one may lie up to a step beyond the first or the last."""
    labels = places = coordinate.to_numpy().astype(float)
    if _is_longitude(coordinate):
        places, wanted = _unwrapped(labels, wanted)
    known = np.unique(places[np.isfinite(places)])
    steps = np.diff(known) if len(known) > 1 else _LONE_TOLERANCE * abs(labels)
    if not known[0] - steps[0] <= wanted <= known[-1] + steps[-1]:
        first, last = labels[np.nanargmin(places)], labels[np.nanargmax(places)]
        raise ValueError(
            f"--select {selection} is far outside the data, where {coordinate.name!r} runs from {first:g} to "
            f"{last:g}{_units(coordinate)}; pass a value within that"
        )
    return int(np.nanargmin(abs(places - wanted)))


def _units(coordinate: xr.DataArray) -> str:
    return f" {coordinate.attrs['units']}" if "units" in coordinate.attrs else ""


def place_of(grid: xr.Dataset, selections: Sequence[str]) -> xr.Dataset:
    """The grid at the label that is nearest to each NAME=VALUE, which is said. Text and positions have to match."""
    for selection in selections:
        name, value = _parts(selection, list(grid.dims))
        coordinate = grid[name]
        if name in grid.coords and coordinate.dtype.kind in "iuf":
            at = _nearest(selection, _number(selection, value), coordinate)
            say(
                f"selected {name}={coordinate.values[at].item():.7g}{_units(coordinate)}, the nearest to {value}"
            )
        else:
            at = int(_matches(selection, value, coordinate.to_index()).argmax())
            say(f"selected {name}={value}")
        # Checkers of CF reject the bounds of a coordinate that is no longer a dimension.
        along = [variable for variable in grid.variables.values() if variable.dims == (name,)]
        bounds = references.named_by(along, references.BOUNDS)
        grid = grid.drop_vars(bounds, errors="ignore").isel({name: at})
    return grid
