"""The command's `--covariates` and `--lags`, as the arguments of the Python functions."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from lptrend.arrays import Floats
from lptrend.cli import files
from lptrend.cli.arguments import number_or_text
from lptrend.cli.files import Table
from lptrend.containers.opening import open_container
from lptrend.time.axis import TimeAxis
from lptrend.time.matching import rows_on


def file_and_column(source: str) -> tuple[str, list[str]] | None:
    """The file that a source names, and its column if it names one; None for a column of the input."""
    path, _, column = source.rpartition(":")
    if Path(source).exists():
        return source, []
    return (path, [column]) if path and Path(path).exists() else None


def files_of(sources: Sequence[str]) -> list[str]:
    return [found[0] for source in sources if (found := file_and_column(source))]


def _once_for_each_time(table: Table) -> Table:
    """A panel's columns of covariates, which repeat for each group, as one series each."""
    if isinstance(table, xr.Dataset) or table.index.is_unique:
        return table
    times = table.groupby(level=0, sort=False)
    if (differs := times.nunique().gt(1).any()).any():
        raise ValueError(
            f"--covariates {differs.idxmax()} differs between rows of one time; pass a column that all groups "
            "share, or take one group with --select"
        )
    return times.first()


def own_columns(sources: Sequence[str]) -> list[str]:
    return [source for source in sources if file_and_column(source) is None]


def split_off(data: Table, sources: Sequence[str]) -> tuple[Table, Table]:
    """The data without the columns that are covariates, and all the covariates as one table."""
    names = [name for name in data if str(name) in own_columns(sources)]
    if missing := set(own_columns(sources)) - set(map(str, names)):
        raise ValueError(
            f"--covariates {missing.pop()} is neither a file nor a column of the input; check the name"
        )
    tables = [_once_for_each_time(data[names])] if names else []
    tables += [files.load(*found, [], {}, {}) for source in sources if (found := file_and_column(source))]
    rest = data.drop(columns=names) if isinstance(data, pd.DataFrame) else data.drop_vars(names)
    return rest, tables[0] if len(tables) == 1 else _side_by_side(tables)


def _side_by_side(tables: Sequence[Table]) -> pd.DataFrame:
    """On the times of all that write them as the longest does, since a lag reaches back before the data."""
    opened = [open_container(table, {}) for table in tables]
    axis = max((table.axes[0] for table in opened), key=lambda axis: axis.size)
    for other in (table.axes[0] for table in opened):
        alike = other.labels.dtype == axis.labels.dtype and (other.step, other.units) == (
            axis.step,
            axis.units,
        )
        beyond = other.labels[rows_on("a covariate", other, axis, np.zeros(1, int))[other.rows, 0] < 0]
        if alike and len(beyond) and axis.units is None:
            axis = TimeAxis(axis.labels.union(beyond).rename(axis.labels.name))
    columns: dict[object, Floats] = {}
    for table in opened:
        for n, block in enumerate(table.blocks):
            values = np.asarray(block.y, float).reshape(len(block.y), -1)
            rows = rows_on("a covariate", axis, table.axes[n], np.zeros(1, int))[axis.rows, 0]
            for name, column in zip(table.names(n), values.T, strict=True):
                if columns.setdefault(name, (found := np.where(rows < 0, np.nan, column[rows]))) is not found:
                    raise ValueError(f"two covariates are named {name!r}; rename one")
    return pd.DataFrame(columns, axis.labels)


def lags_of(words: Sequence[str]) -> object:
    if len(words) == 1 and "=" not in words[0]:
        return number_or_text(words[0])
    if not all("=" in word for word in words):
        raise ValueError(f"--lags {' '.join(words)} is not one lag, auto, or NAME=LAG for each covariate")
    return {name: number_or_text(lag) for name, _, lag in (word.rpartition("=") for word in words)}
