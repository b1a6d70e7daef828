"""The driver: from a block of raw series to estimates. Every call, fit, replay and dask task is a `Run`."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lptrend.arrays import Floats, Ints
from lptrend.engine import evidence, realtime, segments, sweeps
from lptrend.engine.batch import Batch
from lptrend.engine.derivatives import derivative_of
from lptrend.engine.method import Choosing, Method
from lptrend.engine.notes import Note
from lptrend.engine.plan import Block, Plan
from lptrend.engine.robust import reweighted
from lptrend.filtering.threads import each

Part = tuple[Method, Batch]  # series with every choice made: a fixed method, and fixed weights


class Run:
    """A plan, carried out on the columns of a block. Nothing is computed until it is asked for.

    A run whose plan says to `keep` its work holds on to its `parts` and its estimates, in float64. That is a fit.

    Attributes
    ----------
    notes
        For each series, the `Note`s found so far.
    chosen
        For each setting that was left to the data, each series' value.
    """

    def __init__(self, plan: Plan, block: Block) -> None:
        self.plan, self.block = plan, block
        self.notes: Ints = np.zeros(block.y.shape[1], int)
        self.chosen: dict[str, Floats] = {}
        self._parts: list[Part] = []
        self._has_parts = False
        self._estimates: dict[int, Floats] = {}

    def estimate(self, order: int = 0) -> Floats:
        """The trend, or its derivative per step. A kept run shares the array: do not write to it."""
        if order in self._estimates:
            return self._estimates[order]
        out = np.empty_like(self.block.y, float if self.plan.keep else None)
        with np.errstate(all="ignore"):
            if self._has_parts:
                self._again(order, out)
            elif self.plan.realtime:
                self._in_realtime(order, out)
            else:
                self._stages(order, out)
        if self.plan.keep:
            self._estimates[order], self._has_parts = out, True
        return out

    def residual(self) -> Floats:
        """The data less the trend."""
        trend = self.estimate()
        out: Floats = np.subtract(self.block.y, trend, out=None if self.plan.keep else trend)
        return np.where(self.block.present(), out, np.nan) if self.plan.fill else out

    @property
    def parts(self) -> list[Part]:
        """The series of a kept run, as its method finally saw them, in order of their place."""
        if not self._has_parts:
            self.estimate()
        return self._parts

    # The stages, from top to bottom

    def _stages(self, order: int, out: Floats) -> None:
        plan, block = self.plan, self.block
        for segment, rows in enumerate(plan.segments(len(out)) if out.size else ()):
            left = self._sweep(order, rows, out)
            if left.size:
                groups = list(segments.groups(plan, block, segment, left, self.notes))
                found = each(partial(self._one_batch, order, out), groups, worth_it=out.size > 2**20)
                self._parts += [part for parts in found for part in parts]

    def _one_batch(self, order: int, out: Floats, group: tuple[Method, Ints, Ints, int]) -> list[Part]:
        plan, method, kept = self.plan, group[0], []
        batch = segments.cut(plan, self.block, *group)
        if plan.robust:
            batch = reweighted(method, batch)
        for part in self._choose(method, batch):
            self._apply(order, out, part)
            if plan.keep:
                kept.append(part)
        return kept

    def _choose(self, method: Method, batch: Batch) -> Iterator[Part]:
        choices = list(method.choose(batch)) if isinstance(method, Choosing) else []
        for choice, which in choices:
            part = batch.take(which)
            if self.plan.fill:
                part = replace(
                    part, wanted=segments.wanted_rows(self.plan, choice, part.present, part.sampling)
                )
            yield from self._choose(choice, part)
        if not choices:
            self._record_choice(method, batch.columns)
            yield method, batch

    def _apply(self, order: int, out: Floats, part: Part) -> None:
        plan, (method, batch) = self.plan, part
        differentiated = derivative_of(method, order)
        values = (
            realtime.one_sided(plan, method, order, batch) if plan.realtime else differentiated.run(batch)
        )
        if batch.sampling.w is not None:
            values = np.where(batch.wanted, values, np.nan)
        if plan.min_count is None:
            evidence.vet(differentiated, order, batch, values, plan)
        out[batch.where] = values
        self.notes[batch.columns] |= batch.notes

    def _in_realtime(self, order: int, out: Floats) -> None:
        plan = self.plan
        if plan.one_sided:
            self._stages(order, out)
        else:
            out.fill(np.nan)
            self.notes[self.block.present().any(0)] = Note.SHORT
            for t, columns, then, known, steps in realtime.vintages(plan, self.block, 1):
                vintage = Run(then, known)
                out[t, columns] = vintage.estimate(order)[-1] * steps**order
                # Every series starts out too short. Only the latest vintage's notes are news.
                self.notes[columns] = vintage.notes | (self.notes[columns] & Note.THIN)
                for name, values in vintage.chosen.items():
                    self._choices(name)[columns] = values
        if plan.x is None:  # Even after a break, no call works on so few rows.
            out[: max(plan.method.span, plan.method.least) - 1] = np.nan

    # Shortcuts and records

    def _sweep(self, order: int, rows: slice, out: Floats) -> Ints:
        """Filter the series that need no batch. Returns the columns of the others."""
        plan, block = self.plan, self.block
        left = sweeps.sweep(plan, block, order, rows, out[rows])
        if plan.keep and (done := np.flatnonzero(~left & np.isfinite(block.y[rows.start]))).size:
            self._parts.append((plan.method, segments.complete(block, rows, done)))
        return np.flatnonzero(left)

    def _again(self, order: int, out: Floats) -> None:
        """Another order, from the parts that were kept."""
        sweeps.blank(out)
        each(partial(self._apply, order, out), self._parts, worth_it=out.size > 2**20)

    def _choices(self, name: str) -> Floats:
        return self.chosen.setdefault(name, np.full(len(self.notes), np.nan))

    def _record_choice(self, method: Method, columns: Ints) -> None:
        if method is not self.plan.method:
            settings = method.settings()
            for name, asked in self.plan.method.settings().items():
                if asked == "auto" and isinstance(value := settings.get(name), int | float):
                    self._choices(name)[columns] = value
