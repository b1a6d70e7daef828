"""`fit` and its result: a trend with everything that says how far to trust it."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from html import escape
from typing import TYPE_CHECKING, Any, Generic, Literal, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from lptrend.api import reports
from lptrend.api.call import Call, extent_of
from lptrend.api.named import call_by_name
from lptrend.api.options import Labelled, Per, Window, documented
from lptrend.inference.analysis import Analysis
from lptrend.inference.latest import LATEST, latest
from lptrend.inference.noise import MODELS
from lptrend.labelled import dates
from lptrend.labelled.frames import FrameTable
from lptrend.labelled.running import Result, Task, as_data, held_warnings, report, warn
from lptrend.labelled.table import Meaning
from lptrend.methods.pieces import Data, Job
from lptrend.methods.pipeline import Outcome
from lptrend.weights import checks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Question = Callable[[Analysis], Any]


class Change(NamedTuple):
    """The trend's change between two times, its standard error, and the two-sided p-value of no change."""

    value: Any
    se: Any
    pvalue: Any


def _probability(level: float) -> float:
    if not 0 < checks.real("level", level) < 1:
        raise ValueError(f"level={level} is not a probability; pass a number between 0 and 1, such as 0.95")
    return level


@dataclass(frozen=True)
class _Asker:
    """Puts a question to the analysis of a block: the one that is kept, or else a new one for a chunk."""

    kept: Analysis | None
    noise: str
    per_year: float | None

    def __call__(self, question: Question, uncertain: bool, job: Job, data: Data) -> Outcome:
        analysis = self.kept or Analysis(job, data, self.noise, self.per_year)
        values = question(analysis)
        notes = analysis.noise[1] if uncertain else np.zeros_like(analysis.notes)
        return Outcome(values, notes if self.kept else notes | analysis.notes, analysis.chosen)


class Fit(Generic[Labelled]):
    """A trend and its uncertainty, as `fit` returns them. Every array is labelled like the input.

    A band covers the noise, not the smoothing bias: it is a band for what the filter would give if there
    were no noise. Lazy data gives lazy arrays, but tables, summaries and plots compute.
    """

    def __init__(self, call: Call, noise: str) -> None:
        self._call, self._noise = call, noise
        self._askers = []
        call.table.snapshot()
        for block, job in zip(call.table.blocks, call.jobs, strict=True):
            kept = None
            if isinstance(block.values, np.ndarray):
                kept = Analysis(job, as_data(block.values, block.weights)[0], noise, block.axis.per_year)
                kept.estimate()
            self._askers.append(_Asker(kept, noise, block.axis.per_year))
        found = [(a.kept.notes, a.kept.chosen.T) if a.kept else (None, None) for a in self._askers]
        self._choices = [Result(None, notes, chosen) for notes, chosen in found]
        report(call.table, [result.notes for result in self._choices])

    def _ask(
        self,
        questions: Question | list[Question],
        uncertain: bool = False,
        rows: int | None = None,
        dtype: Any = None,
    ) -> list[Any]:
        """The answers for each block, with time first."""
        call = self._call
        questions = questions if isinstance(questions, list) else [questions] * len(call.jobs)
        tasks = [
            Task(partial(asker, question, uncertain), job, rows, dtype)
            for asker, question, job in zip(self._askers, questions, call.jobs, strict=True)
        ]
        return [result.values for result in call.run(tasks)]

    def _meaning(self, order: int = 0, per: Per = None, **kind: bool) -> Meaning:
        return self._call.meaning(self._choices, order, per, **kind)

    @property
    def _linear(self) -> bool:
        return self._call.jobs[0].method.linear

    def _scaled(
        self, quantity: Callable[[Analysis], Any], order: int, per: Per, uncertain: bool
    ) -> list[Any]:
        """A quantity that is measured like the derivative of this order."""
        if uncertain and not self._linear:
            raise ValueError(
                f"{self._call.name} is not a linear filter, so it has no weights from which to get a standard "
                "error; use method='whittaker' or 'smooth' for a band"
            )
        scales = self._call.scales(order, per)
        for job in self._call.jobs:
            job.of_order(order)

        def scaled(scale: float, analysis: Analysis) -> Any:
            values = quantity(analysis)
            return values if scale == 1 and uncertain else values * scale  # An estimate is shared: copy it.

        return self._ask([partial(scaled, scale) for scale in scales], uncertain)

    def _labelled(self, arrays: list[Any], order: int = 0, per: Per = None, **kind: bool) -> Labelled:
        out: Labelled = self._call.table.like_input(arrays, self._meaning(order, per, **kind))
        return out

    def _bounds(
        self, level: float, order: int, per: Per, simultaneous: bool, warns: bool = True
    ) -> list[list[Any]]:
        level, simultaneous = _probability(level), checks.flag("simultaneous", simultaneous)
        margins = self._scaled(
            lambda a: a.se(order) * a.critical(level, order, simultaneous), order, per, warns
        )
        centres = self._scaled(lambda a: a.estimate(order), order, per, False)
        return [[c + sign * m for c, m in zip(centres, margins, strict=True)] for sign in (-1, 0, 1)]

    @property
    def trend(self) -> Labelled:
        """The trend."""
        return self.derivative(0)

    @property
    def residual(self) -> Labelled:
        """The data less the trend."""
        return self._labelled(self._ask(Analysis.residual), level=False)

    def derivative(self, order: int = 1, per: Per = None) -> Labelled:
        """The trend's derivative: from the local polynomial if there is one, else by central differences."""
        return self._labelled(self._scaled(lambda a: a.estimate(order), order, per, False), order, per)

    def se(self, order: int = 0, per: Per = None) -> Labelled:
        """The standard errors of the trend, or of a derivative."""
        return self._labelled(self._scaled(lambda a: a.se(order), order, per, True), order, per, level=False)

    def interval(
        self, level: float = 0.95, order: int = 0, per: Per = None, simultaneous: bool = False
    ) -> tuple[Labelled, Labelled]:
        """The lower and upper edge of a band: for each point alone, or for the whole curve at once."""
        lower, _, upper = self._bounds(level, order, per, simultaneous)
        return self._labelled(lower, order, per), self._labelled(upper, order, per)

    @property
    def provisional(self) -> Labelled:
        """True where new data will still change the estimate, the settings being what they are."""
        return self._labelled(self._ask(Analysis.provisional, dtype=bool), level=False, unitless=True)

    def _per_series(self, arrays: list[Any], row: int, **kind: bool) -> Any:
        return self._call.table.per_series([a[row, ...] for a in arrays], self._meaning(level=False, **kind))

    def _setting(self, name: str) -> Any:
        settings = [job.method.settings().get(name) for job in self._call.jobs]
        if settings[0] != "auto" and len(set(settings)) == 1:
            return settings[0]
        chosen = self._ask(lambda a: a.chosen.T, rows=2, dtype=float)
        if name == "N" and all(isinstance(a, np.ndarray) and np.isfinite(a[0]).all() for a in chosen):
            chosen = [a[:1].astype(int) for a in chosen]
        return self._per_series(chosen, 0, unitless=True)

    @property
    def N(self) -> Any:
        """The window in steps; one for each series if they may differ; None if the method has none."""
        return self._setting("N")

    @property
    def lam(self) -> Any:
        """The penalty, in the same way as `N`."""
        return self._setting("lam")

    def change(self, start: Any, end: Any) -> Change:
        """The trend at `end` less the trend at `start`.

        Each is a time, or a period over which the trend is averaged: ``"2020"`` on monthly data, or a pair
        such as ``(1850, 1900)``. The error and p-value of `l1` and `ssa` are NaN.
        """
        axes, rows = self._call.axes, []
        for name, time in ("start", start), ("end", end):
            stretches = [dates.rows_at(name, axis, time) for axis in axes]
            if all(stretch.start == stretch.stop for stretch in stretches):
                raise ValueError(
                    f"{name}={time!r} is outside the data, {extent_of(axes)}; pass a time within it"
                )
            if any(stretch.overhangs and not stretch.outside for stretch in stretches):
                warn(
                    f"{name}={time!r} reaches beyond the data, {extent_of(axes)}; only the part within it is used"
                )
            rows.append([slice(stretch.start, stretch.stop) for stretch in stretches])
        questions: list[Question] = [
            partial(Analysis.change, start=a, end=b) for a, b in zip(*rows, strict=True)
        ]
        arrays = self._ask(questions, self._linear, 3, float)
        return Change(*(self._per_series(arrays, row, unitless=row == 2) for row in range(3)))

    def _series(self, **quantities: list[Any]) -> Iterator[reports.Series]:
        """The quantities of each series that has any trend, computed."""
        quantities["provisional"] = self._ask(Analysis.provisional, dtype=bool)
        quantities["trend"] = self._ask(Analysis.estimate, dtype=float)
        return reports.each_series(self._call.table, quantities)

    def turning_points(self, level: float = 0.95) -> pd.DataFrame:
        """A table of the trend's peaks and troughs, where its slope changes sign.

        One is ``significant`` if a simultaneous band at this `level` shows a sure rise on one side of it
        and a sure fall on the other. That is unknown for `l1` and `ssa`.
        """
        if self._linear:
            lower, slope, _ = self._bounds(level, 1, None, True)
            margin = [a - b for a, b in zip(slope, lower, strict=True)]
        else:
            slope = self._scaled(lambda a: a.estimate(1), 1, None, False)
            margin = [a * np.nan for a in slope]
        return reports.turning_table(list(self._series(slope=slope, margin=margin)), self._linear)

    @property
    def _orders(self) -> tuple[int, ...]:
        """0 for the level, and 1 if the method also has a slope."""
        try:
            self._call.jobs[0].of_order(1)
        except ValueError:
            return (0,)
        return 0, 1

    def summary(self, level: float = 0.95, per: Per = None) -> reports.Summary:
        """A report of the settings, the noise, and the latest level and rate with their intervals.

        The rate is per year where the axis has a calendar, unless `per` says otherwise.
        """
        call, orders = self._call, self._orders
        per = reports.default_per(call.axes[0]) if per is None else per
        question = partial(latest, level=_probability(level), orders=orders, linear=self._linear)
        arrays = self._ask(question, self._linear, len(LATEST), float)
        noise = self._noise if self._linear else None
        return reports.summary(call.table, arrays, self._meaning().record, noise, level, per)

    def _side_by_side(self, level: float, per: Per) -> Any:
        results = {"trend": self.trend, "residual": self.residual}
        for order, prefix in zip(self._orders, ("", "rate_"), strict=False):
            unit = per if order else None
            if order:
                results["rate"] = self.derivative(1, per)
            if self._linear:
                se = self._scaled(partial(Analysis.se, order=order), order, unit, False)
                lower, _, upper = self._bounds(level, order, unit, False, warns=not order)
                results[f"{prefix}se"] = self._labelled(se, order, unit, level=False)
                results[f"{prefix}lower"] = self._labelled(lower, order, unit)
                results[f"{prefix}upper"] = self._labelled(upper, order, unit)
        return self._call.table.side_by_side(results | {"provisional": self.provisional})

    def to_frame(self, level: float = 0.95, per: Per = None) -> pd.DataFrame:
        """The trend, its rate, their errors and bands, the residual and the provisional flag, as columns.

        With several variables, each column's name starts with its variable's.
        """
        table = self._side_by_side(level, per)
        return table if isinstance(table, pd.DataFrame) else table.to_dataframe()

    def to_dataset(self, level: float = 0.95, per: Per = None) -> xr.Dataset:
        """The quantities of `to_frame` as the variables of a Dataset."""
        out, table = self._side_by_side(level, per), self._call.table
        if isinstance(table, FrameTable):
            out = table.as_dataset(out)
        dataset: xr.Dataset = out.assign_attrs(lptrend=self._meaning().record)
        return dataset

    def plot(
        self,
        ax: Axes | None = None,
        *,
        order: int = 0,
        per: Per = None,
        level: float = 0.95,
        simultaneous: bool = False,
    ) -> Axes:
        """Draw the data, the trend and its band, with the provisional part dashed; or with `order`, a rate.

        Returns the axes.
        """
        from lptrend import plot

        per = reports.default_per(self._call.axes[0]) if per is None and order else per
        plot.check_count(self._call.table.count)
        if self._linear:
            drawn = dict(
                zip(("lower", "line", "upper"), self._bounds(level, order, per, simultaneous), strict=True)
            )
        else:
            drawn = {"line": self._scaled(partial(Analysis.estimate, order=order), order, per, False)}
        if not order:
            drawn["data"] = [block.values for block in self._call.table.blocks]
        band = f"{100 * level:g}% {'simultaneous ' * simultaneous}band"
        unit = reports.per_words(self._call.axes[0], per) if order else ""
        return plot.draw_fit([series.curve() for series in self._series(**drawn)], order, unit, band, ax)

    def __repr__(self) -> str:
        head = f"Fit of {self._call.table.count} series: {self._meaning().record}"
        if any(asker.kept is None for asker in self._askers):
            return f"{head}\nLazy: summary() computes the latest values."
        held: list[str]
        with held_warnings() as held:
            lines: list[str] = self.summary().splitlines()[1:]
        return "\n".join([head, *lines, *(f"Warning: {text}" for text in held)])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"


@documented
def fit(
    y: Labelled,
    N: Window | None = None,
    d: int | None = None,
    *,
    method: str = "smooth",
    noise: Literal["white", "ar1", "arma11"] | None = None,
    **arguments: Any,
) -> Fit[Labelled]:
    """A trend with its standard errors, bands, turning points and plots.

    Parameters
    ----------
    {y}
    {N}
    method : str
        "smooth", "henderson", "loess", "whittaker", "hp", "l1" or "ssa".
    noise : str
        The model of the noise, estimated for each series: "white", "ar1" (the default) or "arma11".
    **arguments
        The other arguments of that method, and the shared `Options` but for ``realtime``.

    Examples
    --------
    >>> import lptrend
    >>> fit = lptrend.datasets.load("global_temperature").lp.fit(N=65, d=3)
    >>> lower, upper = fit.interval(0.95)
    >>> print(f"{lower[2023]:.2f} to {upper[2023]:.2f}")
    0.86 to 1.16
    """
    if arguments.get("realtime"):
        raise ValueError(
            "realtime=True has no meaning for fit(), whose noise model comes from the whole series; "
            "use smooth(..., realtime=True) or revisions()"
        )
    call = call_by_name(method, y, {"N": N, "d": d, **arguments}, ())
    if noise is not None and not call.jobs[0].method.linear:
        raise ValueError(
            f"noise={noise!r} has no meaning with method={method!r}, which has no band; leave it out"
        )
    return Fit(call, checks.one_of("noise", "ar1" if noise is None else noise, MODELS))
