"""Cutting raw series into batches that a method can take: at breaks, at their own ends, by length."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from lptrend.filtering.threads import slices
from lptrend.methods.base import Batch, Method, Note
from lptrend.methods.robust import reweighted
from lptrend.weights.checks import Bools, Floats, Ints
from lptrend.weights.rows import Sampling

_BATCH = 2**18  # values in one batch


@dataclass(frozen=True)
class Job:
    """A method and the shared options, for one time axis. `breaks` are the rows that start a segment."""

    method: Method
    x: Floats | None = None
    breaks: tuple[int, ...] = ()
    fill: float = 0  # the longest gap to fill, in steps
    robust: bool = False
    realtime: bool = False
    too_short: bool = False  # whether the axis is too short even to settle the method

    @property
    def one_sided(self) -> bool:
        """Whether real-time estimates have a form of their own, or need the whole call replayed."""
        return self.method.causal and (self.x is None or self.method.any_spacing) and not self.robust

    def segments(self, size: int) -> list[slice]:
        if not self.breaks:
            return [slice(0, size)]
        return [slice(a, b) for a, b in pairwise([0, *(b for b in self.breaks if 0 < b < size), size])]

    def between(self, start: int, stop: int) -> Job:
        """The job for some rows of the axis."""
        x = None if self.x is None else self.x[start:stop]
        return replace(self, x=x, breaks=tuple(b - start for b in self.breaks))

    def of_order(self, order: int) -> Job:
        return replace(self, method=self.method.of_order(order))


class Data(NamedTuple):
    """Series as they came, with any weights: one column for each series, or one for all.

    Where these rows are a stretch of longer series, `extents` holds the first row, last row and count of
    points of each whole series in each segment, as (segments, 3, columns), with rows counted from here.
    """

    y: Floats
    w: Floats | None = None
    extents: Ints | None = None

    def present(self, rows: slice = slice(None)) -> Bools:
        found: Bools = np.isfinite(self.y[rows])
        return found if self.w is None else found & (self.w[rows] > 0)

    def take(self, columns: Ints) -> Data:
        w = self.w if self.w is None or self.w.shape[1] == 1 else self.w[:, columns]
        return Data(self.y[:, columns], w, None if self.extents is None else self.extents[..., columns])


NO_POINT = 2**40  # the first row of a series with no points; its negative is the last


def extent(present: Bools, offset: int = 0) -> Ints:
    """The first row, last row and count of the points of each column, as (3, columns)."""
    size, count = len(present), present.view(np.uint8).sum(0, dtype=np.uint32).astype(np.int64)
    found = np.array([np.zeros_like(count), np.full_like(count, size - 1), count])
    if size:
        late, early = np.flatnonzero(~present[0]), np.flatnonzero(~present[-1])
        found[0, late] = present[:, late].argmax(0)
        found[1, early] -= present[::-1, early].argmax(0)
    found[:2] += offset
    found[:2, count == 0] = [[NO_POINT], [-NO_POINT]]
    return found


def neighbours(present: Bools) -> tuple[Ints, Ints]:
    """The nearest point at or before each row, and at or after it; -1 and the length where there is none."""
    rows = np.arange(len(present))[:, None]
    before = np.maximum.accumulate(np.where(present, rows, -1))
    return before, np.minimum.accumulate(np.where(present, rows, len(present))[::-1])[::-1]


def _wanted(job: Job, method: Method, present: Bools, sampling: Sampling) -> Bools:
    if not job.fill or sampling.w is None:
        return present
    before, after = neighbours(present)
    x = np.concatenate([[-np.inf], sampling.positions, [np.inf]])
    behind, ahead = x[1:-1, None] - x[before + 1], x[after + 1] - x[1:-1, None]
    bridged = (np.maximum(behind, ahead) <= method.bridge) & (behind + ahead <= job.fill + 1.5)
    return np.asarray(present | (bridged & np.isfinite(behind + ahead)))


@dataclass(frozen=True)
class Piece:
    """Where a batch lies in the data: `size` rows from each of `starts`, in `columns`."""

    method: Method
    columns: Ints
    starts: Ints
    size: int
    shortened: bool  # whether the window was cut to fit

    @property
    def where(self) -> tuple[Any, Any]:
        """The index of the batch in an array shaped like the data."""
        start = self.starts[0]
        if (self.starts != start).any():
            return self.starts + np.arange(self.size)[:, None], self.columns
        first, last = self.columns[[0, -1]]
        unbroken = last - first + 1 == len(self.columns)
        return slice(start, start + self.size), slice(first, last + 1) if unbroken else self.columns

    def read(self, a: Any) -> Any:
        rows, columns = self.where
        if isinstance(rows, slice) and not isinstance(columns, slice) and a.flags.c_contiguous:
            return a[rows].take(columns, axis=1)  # Indexing would give the other memory order, slowly.
        return a[rows, columns]

    def batch(self, job: Job, data: Data) -> Batch:
        y = self.read(data.y).astype(float, copy=False)
        present = np.isfinite(y)
        w: Floats | None = None
        if data.w is not None:
            given = self.read(np.broadcast_to(data.w, data.y.shape))
            present &= given > 0
            w = np.where(present, given, 0.0)
        if not present.all():
            y = np.where(present, y, 0.0)
            w = present.astype(float) if w is None else w
        if w is None or ((w[:, 0] == w[:, -1]).all() and (w == w[:, :1]).all()):
            w, present = None if w is None else w[:, :1], present[:, :1]
        x = None if job.x is None else job.x[self.starts[0] :][: self.size]
        sampling = Sampling(self.size, x, w)
        return Batch(y, sampling, _wanted(job, self.method, present, sampling), np.zeros(y.shape[1], int))


def find_pieces(job: Job, data: Data, segment: int, pending: Bools, notes: Ints) -> Iterator[Piece]:
    """The pieces of the columns `pending` in one segment. Those that are too short are noted instead."""
    rows, method = job.segments(len(data.y))[segment], job.method
    columns = np.flatnonzero(pending)
    if data.extents is not None:
        first, last, count = data.extents[segment][:, columns]
    elif 8 * len(columns) < len(pending):
        first, last, count = extent(data.take(columns).present(rows), rows.start)
    else:
        first, last, count = extent(data.present(rows), rows.start)[:, columns]
    cut = (first < rows.start) | (last >= rows.stop)
    first, last = np.maximum(first, rows.start), np.minimum(last, rows.stop - 1)
    columns, first, last, count, cut = (a[first <= last] for a in (columns, first, last, count, cut))

    steps = last - first + 1 if job.x is None else np.rint(job.x[last] - job.x[first] + 1).astype(int)
    size = np.minimum(count if method.counts_points else steps, method.span)
    place = first if job.x is not None else np.zeros_like(first)
    whole = count > last - first  # Series with no gaps go together, because they are the fastest.
    keys = np.array([last - first + 1, size, np.minimum(count, method.least), cut, place, whole])
    order = np.lexsort(keys)
    changes = np.flatnonzero(np.diff(keys[:, order]).any(0)) + 1
    for group in np.split(order, changes) if order.size else ():
        length, available, points, is_cut = keys[:4, group[0]].tolist()
        fitted: Method | None = method
        if available < method.span:
            # Cut this short, a series lies outside the rows for which the stretch answers.
            if is_cut:
                continue
            may_shorten = job.breaks and not (job.realtime and rows.start < job.breaks[0])
            fitted = method.shortened(available) if may_shorten else None
        if fitted is None or job.too_short or points < fitted.least:
            notes[columns[group]] |= Note.SHORT
            continue
        for part in slices(len(group), max(_BATCH // length, 1)):
            yield Piece(fitted, columns[group[part]], first[group[part]], length, fitted is not method)


def settle(job: Job, piece: Piece, batch: Batch) -> Iterator[tuple[Piece, Batch]]:
    """Make the choices that depend on the data, so that each part has a fixed method and fixed weights."""
    choices = list(piece.method.resolve(batch))
    for method, which in choices:
        part = batch.take(which)
        part = replace(part, wanted=_wanted(job, method, part.present, part.sampling)) if job.fill else part
        yield from settle(
            job, replace(piece, method=method, columns=piece.columns[which], starts=piece.starts[which]), part
        )
    if not choices:
        yield piece, reweighted(piece.method.of_order(0), batch) if job.robust else batch
