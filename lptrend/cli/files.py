"""The command's input and output. An output appears whole or not at all, and never replaces the input."""

import os
import re
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from difflib import get_close_matches
from functools import partial
from pathlib import Path
from typing import Any, TextIO, TypeAlias
from uuid import uuid4

import pandas as pd
import xarray as xr

from lptrend.containers.coordinates import time_dimension, value_variables
from lptrend.io import read

Table: TypeAlias = pd.DataFrame | xr.Dataset

_NETCDF_MAGIC = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_NETCDF_SUFFIXES = (".nc", ".nc4")
_FIGURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")
_IN_MEMORY_UP_TO = 2**27  # bytes
_MOST_CSV_VALUES = 50_000_000


def say(message: str) -> None:
    print(f"lptrend: {message}", file=sys.stderr)


def _is_grid(path: Path) -> bool:
    if path.is_file():
        with path.open("rb") as file:
            return file.read(4) in _NETCDF_MAGIC
    if path.is_dir() and not any((path / name).exists() for name in ("zarr.json", ".zgroup")):
        raise ValueError(f"{path} is a folder, but not a Zarr store; pass a file")
    return path.is_dir()


def _chosen(available: Sequence[Hashable], names: Sequence[str]) -> list[Hashable]:
    known = {str(name): name for name in available}
    if unknown := [name for name in names if name not in known]:
        shown = ", ".join(map(repr, list(known)[:20])) + ", ..." * (len(known) > 20)
        near = get_close_matches(unknown[0], known, n=1) or [
            k for k in known if unknown[0].lower() in k.lower()
        ]
        hint = f". Did you mean {near[0]!r}?" if near else ""
        raise ValueError(f"the file has no column {unknown[0]!r}; it has {shown}{hint}")
    return [known[name] for name in dict.fromkeys(names)]


def _selected(data: Table, selections: Sequence[str]) -> Table:
    """The rows of a table with NAME=VALUE, or the place along a dimension that is nearest to it."""
    for selection in selections:
        name, _, value = selection.partition("=")
        table = isinstance(data, pd.DataFrame)
        if name not in (names := list(data.columns if table else data.dims)) or not value:
            raise ValueError(f"--select {selection} is not NAME=VALUE with one of the names {names[:20]}")
        labels = pd.Index(data[name].to_numpy())
        if labels.dtype.kind in "iuf":
            distance = abs(labels.to_numpy() - float(value))
            found = distance == (0 if table else distance.min())
        else:
            found = labels.astype(str) == value
        if not found.any():
            raise ValueError(f"--select {selection} matches nothing; {name} has values such as {labels[0]!r}")
        data = data[found].drop(columns=name) if table else data.isel({name: found.argmax()})
    return data


def _open_grid(path: Path) -> xr.Dataset:
    opener = partial(xr.open_dataset, path)
    if path.is_dir():
        opener = partial(
            opener, engine="zarr", consolidated=None if (path / ".zmetadata").exists() else False
        )
    try:
        return opener()
    except ValueError as error:
        if "decode time" not in str(error):
            raise
    return opener(
        decode_times=False
    )  # xarray has no "months since" or "years since"; the time axis reads them.


def _load_grid(
    path: Path, columns: Sequence[str], selections: Sequence[str], options: Mapping[str, Any]
) -> xr.Dataset:
    data = _selected(_open_grid(path), selections)
    dim = time_dimension(data, options.get("dim"))
    names = value_variables(data, dim)
    if columns:
        kept = _chosen(names, [*columns, *(str(name) for name in names if name == options.get("weights"))])
        data, names = data.drop_vars([name for name in names if name not in kept]), kept
    if data.nbytes <= _IN_MEMORY_UP_TO:
        with data:
            return data.load()
    try:
        return data.assign({name: data[name].chunk({dim: "auto"}) for name in names})
    except ImportError:
        raise ImportError(f"{path} is large, and needs dask; install lptrend with its 'dask' extra") from None


def load(
    file: str,
    columns: Sequence[str],
    selections: Sequence[str],
    reading: Mapping[str, Any],
    options: Mapping[str, Any],
) -> Table:
    """The chosen columns of a table, with its keys, or the chosen variables of a grid."""
    if file != "-" and _is_grid(Path(file)):
        if reading:
            raise ValueError(
                f"--{next(iter(reading))} is for tables, and {file} is NetCDF or Zarr; leave it out"
            )
        return _load_grid(Path(file), columns, selections, options)
    if file == "-" and sys.stdin.isatty():
        raise ValueError("no data; pass a file, or pipe a table to standard input")
    table = _selected(read(sys.stdin.buffer if file == "-" else file, **reading), selections)
    keys = _chosen(table.columns, [*options.get("by", ()), *filter(None, [options.get("weights")])])
    rest = table.drop(columns=keys)
    values = _chosen(rest.columns, columns) or list(rest.select_dtypes("number").dropna(axis=1, how="all"))
    if not values:
        raise ValueError(
            f"the file has no column of numbers, only {list(table.columns)}; check --sep and --decimal"
        )
    if not columns and (left := [name for name in rest if name not in values]):
        say(f"left out, as text or empty: {', '.join(map(repr, left[:8]))}{', ...' * (len(left) > 8)}")
    return table[keys + values]


def variables(data: Table, options: Mapping[str, Any]) -> list[Hashable]:
    """The columns or variables of values."""
    names = (
        list(data)
        if isinstance(data, pd.DataFrame)
        else value_variables(data, time_dimension(data, options.get("dim")))
    )
    return [name for name in names if name not in (*options.get("by", ()), options.get("weights"))]


def _holds_input(target: Path, file: str) -> bool:
    try:
        if file != "-" and Path(file).resolve() in target.resolve().parents:
            return True
        return os.path.samestat(target.stat(), os.fstat(sys.stdin.fileno()) if file == "-" else os.stat(file))
    except OSError:  # One of the two does not exist.
        return False


def check_targets(file: str | None, output: Path | None, figure: Path | None) -> None:
    """Refuse, before any work, outputs that cannot be written or would replace the input."""
    for target in filter(None, (output, figure)):
        if target.is_dir():
            raise ValueError(f"cannot write {target}, which is a folder; pass the path of a file")
        if not target.resolve().parent.is_dir():
            raise ValueError(
                f"cannot write {target}: the folder {target.parent} does not exist; make it first"
            )
        if file is not None and _holds_input(target, file):
            raise ValueError(f"{target} would overwrite the input; pass another path")
    if output and output.suffix.lower() not in (*_NETCDF_SUFFIXES, ".csv", ".txt", ""):
        raise ValueError(f"cannot write {output.suffix} files; end the name of the output with .csv or .nc")
    if figure and figure.suffix.lower() not in _FIGURES:
        raise ValueError(f"cannot draw into {figure}; end its name with one of {', '.join(_FIGURES)}")


@contextmanager
def replacing(target: Path) -> Iterator[Path]:
    """A temporary path that becomes `target` if all goes well."""
    if target.exists() and not target.is_file():  # A pipe or a device holds nothing to lose.
        yield target
        return
    target = target.resolve()
    temporary = target.with_name(f".{uuid4().hex}{target.suffix}")
    try:
        yield temporary
        if target.exists():
            temporary.chmod(target.stat().st_mode)
        temporary.replace(target)
    finally:
        temporary.unlink(missing_ok=True)


def _inert(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets the apostrophe that marks it as text."""
    return (
        f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(tuple("=+-@\t\r")) else value
    )


def write_csv(result: pd.DataFrame | xr.Dataset, target: Path | TextIO) -> None:
    if isinstance(result, xr.Dataset):
        result = result[[name for name, variable in result.items() if "lptrend" in variable.attrs]]
        if (count := sum(variable.size for variable in result.values())) > _MOST_CSV_VALUES:
            raise ValueError(f"the result has {count} values, too many for CSV; pass -o with a .nc file")
        result = result.reset_coords(drop=True).to_dataframe()
    table = result.reset_index(allow_duplicates=True)
    for n, dtype in enumerate(table.dtypes):
        if dtype.kind in "OU" and not isinstance(dtype, pd.PeriodDtype):
            table.isetitem(n, table.iloc[:, n].map(_inert))
    table.to_csv(target, index=False, header=[_inert(name) for name in table.columns], lineterminator="\n")


def write_netcdf(result: pd.DataFrame | xr.Dataset, target: Path) -> None:
    """Write a result. A name that NetCDF forbids gets underscores, and is kept as the `long_name`."""
    dataset = result if isinstance(result, xr.Dataset) else xr.Dataset.from_dataframe(result)
    for name in list(dataset.data_vars):
        if (legal := re.sub(r"^\W|[/\x00-\x1f]|\s$", "_", str(name))) != name:
            dataset = dataset.rename({name: legal})
            dataset[legal].attrs["long_name"] = str(name)
    dataset.to_netcdf(target)


def is_netcdf(target: Path) -> bool:
    """Whether the output is NetCDF, or else CSV."""
    return target.suffix.lower() in _NETCDF_SUFFIXES
