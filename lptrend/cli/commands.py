"""Running a subcommand: read, say what was read, compute, write."""

import os
import sys
import warnings
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, TextIO

import numpy as np
import pandas as pd
import xarray as xr

import lptrend
from lptrend.api import reports
from lptrend.api.call import open_table
from lptrend.cli import files
from lptrend.cli.arguments import READING, SHARED, build_parser
from lptrend.labelled.frames import FrameTable
from lptrend.labelled.grids import time_dimension
from lptrend.labelled.table import Table
from lptrend.methods.pieces import extent

Figure = Callable[[], Any]  # draws, and returns the axes


def _describe(names: Sequence[Any], table: Table) -> None:
    block = max(table.blocks, key=lambda block: block.axis.size)
    shown = ", ".join(map(repr, names[:6])) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    if all(isinstance(block.values, np.ndarray) for block in table.blocks):
        first, last, count = np.hstack(
            [extent(np.isfinite(b.values).reshape(b.axis.size, -1)) for b in table.blocks]
        )
        gaps = f"{(last - first + 1 - count)[count > 0].sum()} missing in gaps"
    else:
        gaps = f"{block.axis.size - len(block.axis.times)} missing times in gaps"
    files.say(f"read {shown} ({table.count} series): {block.axis.describe()}, {gaps}")


def _design(data: Any, settings: dict[str, Any]) -> tuple[pd.DataFrame, Figure]:
    if data is None and (isinstance(settings["N"], str) or settings.keys() & SHARED):
        raise ValueError("a span, auto and the options for time need data; pass a file, or a number for -N")
    f = lptrend.Filter(**settings) if data is None else lptrend.design(data, **settings)
    files.say(f"{f!r}, noise reduction ratio {f.nrr:.4g}, cutoff {f.cutoff:.4g} cycles per step")
    lags = pd.Index(np.arange(len(f.weights)) - f.N // 2, name="lag")
    return pd.DataFrame({"weight": f.weights}, lags), lambda: f.plot()[0]


def _draw(command: str, table: Table, result: Any, settings: dict[str, Any]) -> Any:
    """The figure of a plain method: lines for a few series, or a map of the latest values of a grid."""
    from lptrend import plot

    if isinstance(result, xr.Dataset):
        dim = time_dimension(result, settings.get("dim"))
        first, *others = files.variables(result, settings)
        latest = result[first].sortby(dim).isel({dim: -1}).squeeze()
        if latest.ndim == 2 and not others:
            return plot.draw_map(latest, f"{command} at {result.indexes[dim].max()}")
    plot.check_count(table.count)
    lines = [block.values for block in open_table(result, settings).blocks]
    drawn = {"trend": lines, "line": lines, "provisional": [np.zeros(line.shape, bool) for line in lines]}
    if command not in ("derivative", "detrend"):
        drawn["data"] = [block.values for block in table.blocks]
    order = settings.get("order", 1) if command == "derivative" else 0
    per = reports.per_words(table.blocks[0].axis, settings.get("per"))
    return plot.draw_fit(
        [series.curve() for series in reports.each_series(table, drawn)], order, per, "", None
    )


def _fit(
    data: Any, names: list[Any], settings: dict[str, Any], as_dataset: bool, summary: TextIO
) -> tuple[Any, Figure]:
    shown = {name: settings.pop(name) for name in ("level", "per") if name in settings}
    # One variable alone gets plain names for its results: trend, lower, upper.
    alone = len(names) == 1 and not settings.keys() & {"by", "weights"}
    fit = lptrend.fit(data[names[0]] if alone else data, **settings)
    print(fit.summary(**shown), file=summary)
    result = fit.to_dataset(**shown) if as_dataset or isinstance(data, xr.Dataset) else fit.to_frame(**shown)
    return result, partial(fit.plot, level=shown.get("level", 0.95))


def _compute(command: str, data: Any, settings: dict[str, Any], output: Path | None) -> tuple[Any, Figure]:
    """The result, as a Dataset if it is for NetCDF, and the way to draw it."""
    netcdf = output is not None and files.is_netcdf(output)
    table = open_table(data, settings)
    names = files.variables(data, settings)
    _describe(names, table)
    if command == "design":
        return _design(data, settings)
    if command == "fit":
        return _fit(data, names, settings, netcdf, sys.stdout if output else sys.stderr)
    result = getattr(lptrend, command)(data, **settings)
    draw = partial(_draw, command, table, result, settings)
    if netcdf and isinstance(table, FrameTable):
        return table.as_dataset(result).assign_attrs(result.attrs), draw
    return result, draw


def _run(arguments: dict[str, Any], stack: ExitStack) -> None:
    command, columns = arguments.pop("command"), arguments.pop("column", [])
    file = arguments.pop("file", None if command == "design" else "-")
    output, figure = (Path(arguments.pop(name)) if name in arguments else None for name in ("output", "plot"))
    reading = {name: arguments.pop(name) for name in READING if name in arguments}
    files.check_targets(file, output, figure)

    if file is None:
        if reading or columns:
            raise ValueError(f"--{next(iter(reading), 'column')} needs a file; pass one, or leave it out")
        result, draw = _design(None, arguments)
    else:
        data = files.load(file, columns, reading, arguments)
        if isinstance(data, xr.Dataset) and data.chunks and sys.stderr.isatty():
            from dask.diagnostics import ProgressBar

            stack.enter_context(ProgressBar(minimum=1, out=sys.stderr))
        result, draw = _compute(command, data, arguments, output)

    if figure:
        draw().figure.savefig(stack.enter_context(files.replacing(figure)), dpi=150)
    if output and files.is_netcdf(output):
        files.write_netcdf(result, stack.enter_context(files.replacing(output)))
    else:
        files.write_csv(result, stack.enter_context(files.replacing(output)) if output else sys.stdout)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = vars(build_parser().parse_args(argv))
    os.environ.setdefault("MPLBACKEND", "agg")
    said: set[str] = set()

    def show(message: Any, *where: Any, **more: Any) -> None:
        if str(message) not in said:
            said.add(str(message))
            files.say(f"warning: {message}")

    try:
        with warnings.catch_warnings(), ExitStack() as stack:
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show
            _run(arguments, stack)
            sys.stdout.flush()
    except BrokenPipeError:  # The reader, such as head, has had enough.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except Exception as error:
        expected = isinstance(error, ValueError | TypeError | OSError | ImportError)
        files.say(f"error: {' '.join((str(error) if expected else repr(error)).split())}")
        return 1
    return 0
