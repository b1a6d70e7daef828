"""Running a subcommand: read, say what was read, compute, write."""

from __future__ import annotations

import os
import sys
import warnings
from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO, TypeAlias, cast

import numpy as np
import pandas as pd
import xarray as xr

import lptrend
from lptrend.api import reports
from lptrend.api.options import LAYOUT
from lptrend.cli import covariates, files
from lptrend.cli.arguments import RAW_DATA, READING, SHARED, build_parser
from lptrend.cli.files import Table
from lptrend.containers.base import Container
from lptrend.containers.coordinates import time_axis, time_dimension
from lptrend.containers.frames import FrameContainer
from lptrend.containers.grids import GridContainer
from lptrend.containers.opening import open_container
from lptrend.containers.series import each_series
from lptrend.engine.plan import Block
from lptrend.filtering.gaps import extent
from lptrend.inference.seasonality import changes_are_seasonal
from lptrend.time.axis import TimeAxis

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure as Canvas

Figure: TypeAlias = "Callable[[], Axes]"  # draws, and returns the axes


_MOST_LISTED = 8  # series whose effects are printed


def _describe(names: Sequence[Hashable], container: Container) -> None:
    shown = ", ".join(map(repr, names[:6])) + (f" and {len(names) - 6} more" if len(names) > 6 else "")
    longest = {axis.step: axis for axis in sorted(container.axes, key=lambda axis: axis.size)}
    axes = "; ".join(axis.describe() for axis in list(longest.values())[:-4:-1])
    if all(isinstance(block.y, np.ndarray) for block in container.blocks):
        first, last, count = np.hstack(
            [extent(np.isfinite(b.y).reshape(len(b.y), -1)) for b in container.blocks]
        )
        gaps = f"{(last - first + 1 - count)[count > 0].sum()} missing in gaps"
    else:
        gaps = f"{container.axes[0].size - len(container.axes[0].times)} missing times in gaps"
    files.say(f"read {shown} ({container.count} series): {axes}, {gaps}")


def _has_seasons(block: Block, axis: TimeAxis) -> bool:
    """Whether the changes in the first twenty years of a few of the series follow the time of year."""
    if (period := axis.per_year or 0) < 2:
        return False
    few = tuple(slice(None, None, max(size // 4, 1)) for size in block.y.shape[1:])
    y = np.asarray(block.y[(slice(round(20 * period)), *few)], float)
    return bool(changes_are_seasonal(y.reshape(len(y), -1), axis.positions[: len(y)], period).any())


def _design(data: Table | None, settings: dict[str, Any]) -> tuple[pd.DataFrame, Figure]:
    if data is None and (isinstance(settings["N"], str) or settings.keys() & (SHARED | RAW_DATA)):
        raise ValueError("a span, auto and the options for time need data; pass a file, or a number for -N")
    f = lptrend.Filter(**settings) if data is None else lptrend.design(data, **settings)
    files.say(f"{f!r}, noise reduction ratio {f.nrr:.4g}, cutoff {f.cutoff:.4g} cycles per step")
    lags = pd.Index(np.arange(len(f.weights)) - f.N // 2, name="lag")
    return pd.DataFrame({"weight": f.weights}, lags), lambda: f.plot()[0]


def _is_map(container: Container) -> bool:
    """Whether the figure is a map. Raises if there are too many series for lines instead."""
    from lptrend.plot import curves

    shape = [size for size in container.blocks[0].y.shape[1:] if size > 1]
    if isinstance(container, GridContainer) and len(container.blocks) == 1 and len(shape) == 2:
        return True
    try:
        curves.check_count(container.count)
    except ValueError as error:
        raise ValueError(f"{error}, with --column or --select") from None
    return False


def _map(field: xr.DataArray, settings: dict[str, Any], title: str) -> Axes:
    from lptrend.plot import maps

    dim = time_dimension(field, settings.get("dim"))
    axis = time_axis(field, dim, settings.get("dim"))
    latest = int(axis.rows.argmax())
    time = str(axis.labels[latest]).removesuffix(" 00:00:00")
    return maps.draw_map(field.isel({dim: latest}).squeeze(), f"{title} at {time}")


def _draw(command: str, container: Container, result: Table, settings: dict[str, Any]) -> Axes:
    """The figure of a plain method: lines for a few series, or a map of the latest values of a grid."""
    from lptrend.plot import curves

    if _is_map(container):
        title = {"derivative": "Derivative", "detrend": "Residual", "deseason": "Adjusted data"}.get(
            command, "Trend"
        )
        return _map(result[files.variables(result, settings)[0]], settings, title)
    lines = [block.y for block in open_container(result, settings).blocks]
    drawn = {"trend": lines, "line": lines, "provisional": [np.zeros(line.shape, bool) for line in lines]}
    if command not in ("derivative", "detrend"):
        drawn["data"] = [block.y for block in container.blocks]
    order = settings.get("order", 1) if command == "derivative" else 0
    per = reports.per_words(container.axes[0], settings.get("per"))
    in_percent = bool(settings.get("log")) and command in ("derivative", "detrend")
    words = curves.Words(per=per, gap=command == "detrend", percent=in_percent)
    return curves.draw_fit(list(each_series(container, drawn)), order, words, None)


def _any(flags: bool | pd.Series | Table) -> bool:
    arrays = [v for v in flags.values() if "lptrend" in v.attrs] if isinstance(flags, xr.Dataset) else [flags]
    return any(np.any(np.asarray(array)) for array in arrays)


def _fit(
    data: Table, container: Container, settings: dict[str, Any], as_dataset: bool, summary: TextIO
) -> tuple[Table, Figure]:
    level, per = settings.pop("level", 0.95), settings.pop("per", reports.default_per(container.axes[0]))
    band, gap = settings.pop("band", None), settings.pop("gap", False)
    names = files.variables(data, settings)
    # One variable alone gets plain names for its results: trend, lower, upper.
    alone = len(names) == 1 and not settings.keys() & {"by", "weights"}
    # A variable cannot take the time's bounds with it, so with those it stays in its Dataset.
    taken_out = alone and not container.axes[0].bounded
    fit = lptrend.fit(data[names[0]] if taken_out else data, **settings)
    print(fit.summary(level, per), file=summary)
    if (settings.keys() & {"covariates", "shifts"}) and container.count <= _MOST_LISTED:
        print(fit.effects.to_string(na_rep="", float_format="{:.4g}".format), file=summary)
    revisions = band == "revision"
    if band is None and not (isinstance(data, xr.Dataset) and data.chunks) and _any(fit.wanders):
        files.say("the level wanders, so lower and upper mean little; see revision_lower and revision_upper")
        revisions = True
    result = (fit.to_dataset if as_dataset or isinstance(data, xr.Dataset) else fit.to_frame)(
        level, per, revisions
    )
    if alone and not taken_out:
        result = result.rename({name: str(name).removeprefix(f"{names[0]}_") for name in result})

    def draw() -> Axes:
        if not _is_map(container):
            return fit.plot(level=level, gap=gap, band=band)
        rate = fit.derivative(1, per)
        return _map(rate if taken_out else rate[names[0]], settings, "Rate of change")

    return result, draw


def _compute(
    command: str, data: Table, container: Container, settings: dict[str, Any], output: Path | None
) -> tuple[Table, Figure]:
    """The result, as a Dataset if it is for NetCDF, and the way to draw it."""
    netcdf = output is not None and files.is_netcdf(output)
    if command == "design":
        return _design(data, settings)
    if command == "fit":
        return _fit(data, container, settings, netcdf, sys.stdout if output else sys.stderr)
    result = getattr(lptrend, command)(data, **settings)
    draw = partial(_draw, command, container, result, settings)
    if netcdf and isinstance(container, FrameContainer):
        return container.as_dataset(result).assign_attrs(result.attrs), draw
    return result, draw


def _run(arguments: dict[str, Any], stack: ExitStack) -> None:
    command, columns = arguments.pop("command"), arguments.pop("column", [])
    file = arguments.pop("file", None if command == "design" else "-")
    output, figure = (Path(arguments.pop(name)) if name in arguments else None for name in ("output", "plot"))
    reading = {name: arguments.pop(name) for name in READING if name in arguments}
    selections, base = arguments.pop("select", []), arguments.pop("base", None)
    climate = {name: arguments.pop(name) for name in ("harmonics", "standardize") if name in arguments}
    if climate and not base:
        raise ValueError(f"--{next(iter(climate))} has no meaning without --base; pass that too")
    if arguments.get("gap") and not figure:
        raise ValueError("--gap has no meaning without --plot; the table's residual is the gap")
    files.check_targets(file, output, figure)

    if file is None:
        if reading or columns or selections or base:
            raise ValueError("the options that read or choose data need a file; pass one, or leave them out")
        result, draw = _design(None, arguments)
    else:
        sources = arguments.get("covariates", [])
        data = files.load(
            file, columns and columns + covariates.own_columns(sources), selections, reading, arguments
        )
        if sources:
            data, arguments["covariates"] = covariates.split_off(data, sources)
        if "lags" in arguments:
            arguments["lags"] = covariates.lags_of(arguments["lags"])
        if isinstance(data, xr.Dataset) and data.chunks and sys.stderr.isatty():
            from dask.diagnostics import ProgressBar

            stack.enter_context(ProgressBar(minimum=1, out=sys.stderr))
        if base:
            data = lptrend.anomaly(
                data,
                tuple(base),
                **climate,
                **{k: v for k, v in arguments.items() if k in (*LAYOUT, "weights")},
            )
        container = open_container(data, arguments)
        _describe(files.variables(data, arguments), container)
        if command != "design" and figure:
            _is_map(container)
        if (
            command not in ("design", "fit", "ssa", "derivative", "deseason")
            and "season" not in arguments
            and not base
            and any(map(_has_seasons, container.blocks, container.axes))
        ):
            files.say(
                "warning: the data are seasonal, which biases rates and the trend's ends; pass --season"
            )
        result, draw = _compute(command, data, container, arguments, output)

    if figure:
        cast("Canvas", draw().figure).savefig(stack.enter_context(files.replacing(figure)), dpi=150)
    if output and files.is_netcdf(output):
        files.write_netcdf(result, stack.enter_context(files.replacing(output)))
    else:
        files.write_csv(result, stack.enter_context(files.replacing(output)) if output else sys.stdout)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    arguments = vars(build_parser().parse_args(argv))
    os.environ.setdefault("MPLBACKEND", "agg")
    said: set[str] = set()

    def show(message: Warning | str, *where: object, **more: object) -> None:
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
