"""One call of a public function, down to arrays and back: container, jobs, work, labels."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from lptrend.api.options import Per, check_options
from lptrend.labelled import dates
from lptrend.labelled.axis import TimeAxis
from lptrend.labelled.frames import FrameTable
from lptrend.labelled.grids import GridTable
from lptrend.labelled.running import Result, Task, report, run
from lptrend.labelled.table import ArrayTable, Meaning, Table, refuse
from lptrend.methods.base import Method
from lptrend.methods.pieces import Data, Job
from lptrend.methods.pipeline import Outcome, estimate
from lptrend.methods.vintages import JobAt, in_realtime
from lptrend.weights import checks

_FEW_ROWS = 10  # with fewer, a group need not show its frequency


def open_table(y: Any, options: Mapping[str, Any], same_end: bool = False) -> Table:
    """Any supported container as a `Table`."""
    dim, on, by, weights = map(options.get, ("dim", "on", "by", "weights"))
    if isinstance(y, pd.Series | pd.DataFrame):
        refuse("pandas data", "name the time column or level with on=", dim=dim)
        return FrameTable(y, on, by, weights, same_end)
    refuse(
        "arrays and xarray data", "name time with dim=; every other dimension splits the data", on=on, by=by
    )
    if isinstance(y, xr.DataArray | xr.Dataset):
        return GridTable(y, dim, weights)
    if hasattr(y, "dask"):
        raise TypeError("y is a bare dask collection; wrap it in an xarray.DataArray, which keeps it lazy")
    return ArrayTable(y, dim, weights)


def extent_of(axes: Sequence[TimeAxis]) -> str:
    """The span of the longest axis, for messages."""
    times = max(axes, key=lambda axis: axis.size).times
    return f"which runs from {times[0]} to {times[-1]}"


def _break_rows(axes: Sequence[TimeAxis], breaks: Any) -> list[tuple[int, ...]]:
    found: list[set[int]] = [set() for _ in axes]
    for time in dates.as_list(breaks):
        stretches = [dates.rows_between("breaks", axis, time, time) for axis in axes]
        if all(stretch.outside for stretch in stretches):
            raise ValueError(
                f"breaks holds {time!r}, outside the data, {extent_of(axes)}; pass times within it"
            )
        for rows, stretch in zip(found, stretches, strict=True):
            rows.add(stretch.start)
    return [tuple(sorted(rows)) for rows in found]


def _longest_fill(fill: Any) -> float:
    if fill is None or isinstance(fill, bool | np.bool_):
        return np.inf if fill else 0
    return checks.whole("fill", fill, 0)


class Call:
    """A table with a job for each of its blocks."""

    def __init__(
        self,
        name: str,
        y: Any,
        recipe: Callable[..., Method],
        options: Mapping[str, Any],
        meaningless: Collection[str] = (),
        same_end: bool = False,
    ) -> None:
        check_options(name, options, meaningless)
        self.name, self.table = name, open_table(y, options, same_end)
        self.axes = [block.axis for block in self.table.blocks]
        min_count = options.get("min_count")
        self._recipe = recipe if min_count is None else partial(recipe, min_count=min_count)
        if not any(axis.size for axis in self.axes):
            raise ValueError(f"the time axis has 0 steps; {name}() needs data")
        methods, unsettled = self._methods()
        sizes = [a.size if m.counts_points else a.length for a, m in zip(self.axes, methods, strict=True)]
        if all(size < method.span for size, method in zip(sizes, methods, strict=True)):
            raise ValueError(
                f"{name}({_arguments(methods[0].settings())}) needs {methods[0].span} steps, and the time axis has "
                f"{max(sizes)}; pass a shorter window or more data"
            )
        fill, breaks = _longest_fill(options.get("fill")), options.get("breaks")
        robust = checks.flag("robust", options.get("robust", False))
        self._realtime = checks.flag("realtime", options.get("realtime", False))
        if fill and self._realtime:
            raise ValueError(
                "fill has no meaning with realtime=True, where a gap has no later side; drop one"
            )
        rows = [()] * len(methods) if breaks is None else _break_rows(self.axes, breaks)
        self.jobs = [
            Job(method, axis.x, own, fill, robust, too_short=n in unsettled)
            for n, (method, axis, own) in enumerate(zip(methods, self.axes, rows, strict=True))
        ]
        self._shown = {key: options[key] for key in ("fill", "robust", "realtime") if options.get(key)}
        if breaks is not None:
            self._shown["breaks"] = [str(time) for time in dates.as_list(breaks)]
        if options.get("weights") is not None:
            self._shown["weights"] = "given"

    def _methods(self) -> tuple[list[Method], Collection[int]]:
        """Each block's method, and the blocks too short to have one, which borrow another's."""
        found: dict[int, Method] = {}
        errors: dict[int, ValueError] = {}
        for n, axis in enumerate(self.axes):
            try:
                found[n] = self._recipe(axis)
            except ValueError as error:
                errors[n] = error
        if not found:
            raise errors[0]
        stand_in = next(iter(found.values()))
        for n, failure in errors.items():
            if len(self.axes[n].times) >= max(stand_in.span, _FEW_ROWS):
                raise ValueError(f"in group {self.table.names(n).tolist()[0]!r}: {failure}") from None
        return [found.get(n, stand_in) for n in range(len(self.axes))], errors

    def job_at(self, block: int, order: int = 0) -> JobAt | None:
        axis = self.axes[block]
        return None if axis.even else partial(_job_for_head, axis, self._recipe, self.jobs[block], order)

    def run(self, tasks: Sequence[Task]) -> list[Result]:
        """Do one task on each block, and warn of what they found."""
        results = [run(task, b.values, b.weights) for task, b in zip(tasks, self.table.blocks, strict=True)]
        report(self.table, [result.notes for result in results])
        return results

    def scales(self, order: int, per: Per) -> list[float]:
        """For each block, the factor from a derivative per step to one per `per`."""
        if checks.whole("order", order, 0) == 0 and per is not None:
            raise ValueError(f"per={per!r} has no meaning with order=0; pass order=1 or leave per out")
        return [axis.rate(per)[0] ** order if order else 1.0 for axis in self.axes]

    def meaning(
        self, results: Sequence[Result] = (), order: int = 0, per: Per = None, **kind: bool
    ) -> Meaning:
        """What a result is, with the settings that it was computed with."""
        settings = self.jobs[0].method.settings()
        for job in self.jobs[1:]:
            others = job.method.settings()
            settings = {
                key: value if others.get(key) == value else "by group" for key, value in settings.items()
            }
        for key, row in ("N", 0), ("lam", 0), ("R", 1):
            if settings.get(key) == "auto":
                chosen = [result.chosen[row].ravel() for result in results if result.chosen is not None]
                values = np.unique(np.concatenate([[], *chosen]))
                if (values := values[np.isfinite(values)]).size:
                    ends = " to ".join(dict.fromkeys(f"{v:g}" for v in values[[0, -1]]))
                    settings[key] = _Verbatim(f"{ends} (auto)")
        settings |= {"order": order or None, "per": per} | self._shown
        unit = self.axes[0].rate(per)[1] if order else None
        return Meaning(f"{self.name}({_arguments(settings)})", order, unit, **kind)

    def windows(self) -> list[int]:
        """The distinct windows, in steps, that the series get."""
        windows = {job.method.settings()["N"] for job in self.jobs}
        if "auto" in windows:
            results = self.run([Task(_choices, job, 2, float) for job in self.jobs])
            windows = {int(N) for r in results for N in np.asarray(r.values[0]).ravel() if np.isfinite(N)}
        return sorted(windows)

    def estimates(
        self, order: int = 0, per: Per = None, residual: bool = False, realtime: bool = False
    ) -> Any:
        """The trend, a derivative of it, or the data less the trend, labelled like the input."""
        tasks, realtime = [], realtime or self._realtime
        for block, (job, scale) in enumerate(zip(self.jobs, self.scales(order, per), strict=True)):
            job = job.of_order(order) if order else job
            work = partial(in_realtime, job_at=self.job_at(block, order)) if realtime else estimate
            local = job.one_sided or not realtime
            tasks.append(Task(partial(finished, work, scale, residual), job, local=local))
        results = self.run(tasks)
        meaning = self.meaning(results, order, per, level=not residual)
        return self.table.like_input([result.values for result in results], meaning)


def finished(
    work: Callable[[Job, Data], Outcome], scale: float, residual: bool, job: Job, data: Data
) -> Outcome:
    """The outcome of `work`, scaled or taken from the data, in place."""
    outcome = work(job, data)
    if scale != 1:
        np.multiply(outcome.values, scale, out=outcome.values)
    if residual:
        np.subtract(data.y, outcome.values, out=outcome.values)
    return outcome


def _choices(job: Job, data: Data) -> Outcome:
    outcome = estimate(job, data)
    return outcome._replace(values=outcome.chosen.T)


def _job_for_head(
    axis: TimeAxis, recipe: Callable[[TimeAxis], Method], job: Job, order: int, size: int
) -> tuple[Job, float] | None:
    """The job for the first rows of an uneven axis, and how many of its steps make one of the whole's."""
    if size < 2:
        return None
    head, ratio = axis.head(size)
    try:
        return replace(job, method=recipe(head).of_order(order), x=head.x), ratio**order
    except ValueError:  # The call would not work yet.
        return None


class _Verbatim(str):
    """Text to record without quotes."""


def _arguments(settings: Mapping[str, Any]) -> str:
    shown = [
        f"{key}={value!r}" if type(value) is str else f"{key}={value}"
        for key, value in settings.items()
        if value is not None
    ]
    return ", ".join(shown)
