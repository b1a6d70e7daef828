"""`revisions` and its result: how much the newest estimates of a method change as data arrive."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic

import numpy as np
import pandas as pd

from lptrend.api import reports
from lptrend.api.call import Call
from lptrend.api.named import call_by_name
from lptrend.api.options import Labelled, Window, documented
from lptrend.inference.revisions import revision_rmse, tails
from lptrend.labelled.running import Task, held_warnings
from lptrend.methods.pipeline import estimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Revisions(Generic[Labelled]):
    """A method replayed on the data as it stood at each time, as `revisions` returns it.

    Attributes
    ----------
    first
        The estimate of each point when it was the newest, as with ``realtime=True``.
    final
        The estimate from all the data.
    """

    def __init__(self, call: Call) -> None:
        self._call = call
        call.table.snapshot()
        self.final: Labelled = call.estimates()
        with held_warnings():
            self.first: Labelled = call.estimates(realtime=True)
        # A method whose estimates never settle is followed for a fair part of the series.
        self._depths = [
            min(
                job.method.horizon or max(axis.size // 8, 1),
                axis.size // 3 if job.method.reach is None else axis.size,
            )
            for job, axis in zip(call.jobs, call.axes, strict=True)
        ]

    def _replay(self, work: Any, rows: list[int] | list[None]) -> list[Any]:
        call = self._call
        tasks = [
            Task(partial(work, depth=self._depths[n], job_at=call.job_at(n)), job, rows[n])
            for n, job in enumerate(call.jobs)
        ]
        with held_warnings():
            return [result.values for result in call.run(tasks)]

    @cached_property
    def rmse(self) -> Labelled:
        """The root-mean-square distance to the final estimate, by the number of later points."""
        arrays = self._replay(revision_rmse, [depth + 1 for depth in self._depths])
        labels = [pd.RangeIndex(depth + 1, name="later") for depth in self._depths]
        out: Labelled = self._call.table.on_labels(arrays, labels, self._call.meaning(level=False))
        return out

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the final trend, the first estimates, and the newest stretch of each vintage. Returns the axes."""
        from lptrend import plot

        call = self._call
        plot.check_count(call.table.count, most=1)
        axis, depth = call.axes[0], self._depths[0]
        with held_warnings():
            final = call.run([Task(estimate, call.jobs[0])])[0].values
        vintages = np.asarray(self._replay(tails, [axis.size * (depth + 1)])[0]).reshape(axis.size, depth + 1)
        lags = {f"lag {lag}": [column] for lag, column in enumerate(vintages.T)}
        drawn = lags | {"trend": [final], "data": [call.table.blocks[0].values]}
        curves = [series.curve() for series in reports.each_series(call.table, drawn)]
        return plot.draw_revisions(curves, depth, ax)

    def __repr__(self) -> str:
        return f"Revisions of {self._call.meaning().record}: see .first, .final, .rmse and .plot()"


@documented
def revisions(
    y: Labelled, N: Window | None = None, d: int | None = None, *, method: str = "smooth", **arguments: Any
) -> Revisions[Labelled]:
    """How much a method's newest estimates are revised on this data. The arguments are those of `fit`.

    Examples
    --------
    >>> import lptrend
    >>> jobs = lptrend.datasets.load("us_employment")["nonfarm"]
    >>> jobs.lp.revisions(13, method="henderson").rmse.head(3).round().to_dict()
    {0: 138.0, 1: 48.0, 2: 18.0}
    """
    return Revisions(call_by_name(method, y, {"N": N, "d": d, **arguments}, ("realtime", "fill")))
