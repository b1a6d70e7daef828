"""Running a subcommand: read, say what was read, compute, write."""

import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import lptrend
from lptrend.api import reports
from lptrend.api.call import open_table
from lptrend.cli import files
from lptrend.cli.arguments import READING, SHARED, build_parser
from lptrend.labelled.frames import FrameTable
from lptrend.labelled.grids import time_dimension, value_variables
from lptrend.labelled.table import Table
from lptrend.methods.pieces import extent

_FIGURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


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


def _design(data: Any, settings: dict[str, Any]) -> tuple[pd.DataFrame, lptrend.Filter]:
    if data is None and (isinstance(settings["N"], str) or settings.keys() & SHARED):
        raise ValueError("a span, auto and the options for time need data; pass a file, or a number for -N")
    f = lptrend.Filter(**settings) if data is None else lptrend.design(data, **settings)
    files.say(f"{f!r}, noise reduction ratio {f.nrr:.4g}, cutoff {f.cutoff:.4g} cycles per step")
    lags = pd.Index(np.arange(len(f.weights)) - f.N // 2, name="lag")
    return pd.DataFrame({"weight": f.weights}, lags), f


def _draw(command: str, table: Table, result: Any, settings: dict[str, Any]) -> Any:
    """The figure of a plain method: lines for a few series, or a map of the latest values of a grid."""
    from lptrend import plot

    if isinstance(result, xr.Dataset):
        dim = time_dimension(result, settings.get("dim"))
        first, *others = value_variables(result, dim)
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


def _run(arguments: dict[str, Any], stack: ExitStack) -> None:
    command, columns = arguments.pop("command"), arguments.pop("column", [])
    file = arguments.pop("file", None if command == "design" else "-")
    output, figure = (Path(arguments.pop(name)) if name in arguments else None for name in ("output", "plot"))
    reading = {name: arguments.pop(name) for name in READING if name in arguments}
    files.check_targets(file, [path for path in (output, figure) if path])
    netcdf = output is not None and files.is_netcdf(output)
    if figure and figure.suffix.lower() not in _FIGURES:
        raise ValueError(f"cannot draw into {figure}; end its name with one of {', '.join(_FIGURES)}")

    data = table = None
    if file is not None:
        data = files.load(file, columns, reading, arguments)
        table = open_table(data, arguments)
        keys = [*arguments.get("by", ()), arguments.get("weights")]
        names = (
            list(data)
            if isinstance(table, FrameTable)
            else value_variables(data, time_dimension(data, arguments.get("dim")))
        )
        names = [name for name in names if name not in keys]
        _describe(names, table)
        if isinstance(data, xr.Dataset) and data.chunks and sys.stderr.isatty():
            from dask.diagnostics import ProgressBar

            stack.enter_context(ProgressBar(minimum=1, out=sys.stderr))
    elif reading or columns:
        raise ValueError(f"--{next(iter(reading), 'column')} needs a file; pass one, or leave it out")

    result: Any
    if command == "design" or table is None:
        result, f = _design(data, arguments)
        axes = figure and f.plot()[0]
    elif command == "fit":
        shown = {name: arguments.pop(name) for name in ("level", "per") if name in arguments}
        alone = (
            len(names) == 1
            and (isinstance(data, xr.Dataset) or data.shape[1] == 1)
            and "weights" not in arguments
        )
        fit = lptrend.fit(data[names[0]] if alone else data, **arguments)
        print(fit.summary(**shown), file=sys.stdout if output else sys.stderr)
        result = fit.to_dataset(**shown) if netcdf or isinstance(data, xr.Dataset) else fit.to_frame(**shown)
        axes = figure and fit.plot(level=shown.get("level", 0.95))
    else:
        result = getattr(lptrend, command)(data, **arguments)
        axes = figure and _draw(command, table, result, arguments)

    if figure and axes:
        axes.figure.savefig(stack.enter_context(files.replacing(figure)), dpi=150)
    target = stack.enter_context(files.replacing(output)) if output else sys.stdout
    if not netcdf:
        files.write_csv(result, target)
    elif isinstance(result, xr.Dataset):
        result.to_netcdf(str(target))
    else:
        dataset = (
            table.as_dataset(result)
            if isinstance(table, FrameTable) and command != "design"
            else result.to_xarray()
        )
        dataset.assign_attrs(result.attrs).to_netcdf(target)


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
            warnings.showwarning = show  # type: ignore[assignment]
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
