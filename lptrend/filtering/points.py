"""Working on the points of series alone, without their gaps."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from lptrend.arrays import Array, Bools, Floats, Ints, Sparse
from lptrend.weights.basis import Basis
from lptrend.weights.rows import Rows, Sampling, sparse

_SAMPLE = 96  # values that stand for a wider window


class _Cells(NamedTuple):
    """Stretches of a vector: the `places` of a sample around each, how much of it is `taken`, and their `lengths`."""

    places: Ints
    taken: Ints
    lengths: Ints


class Points:
    """The points of several series, laid end to end in one vector. Every series has at least one."""

    def __init__(self, present: Bools) -> None:
        self._present = np.ascontiguousarray(present.T)
        self.counts: Ints = self._present.sum(1)
        self.last: Ints = np.cumsum(self.counts) - 1
        self.first: Ints = self.last - self.counts + 1
        self._known_cells: dict[int, _Cells] = {}

    def gather(self, values: Array) -> Array:
        """The vector, from an array that broadcasts to (rows, series)."""
        return np.asarray(np.broadcast_to(values.T, self._present.shape)[self._present])

    def scatter(self, vector: Floats) -> Floats:
        """The way back, with zeros in the gaps."""
        out = np.zeros(self._present.shape)
        out[self._present] = vector
        return np.ascontiguousarray(out.T)

    def take(self, series: Ints) -> tuple[Points, Ints | slice]:
        """Some of the series, in ascending order, and where their points lie in the vector."""
        if len(series) == len(self.counts):
            return self, slice(None)
        some = Points(self._present[series].T)
        return some, np.arange(some.last[-1] + 1) + (self.first[series] - some.first).repeat(some.counts)

    def any(self, flags: Bools) -> Bools:
        """For each series, whether any of its points is flagged."""
        return np.logical_or.reduceat(flags, self.first)

    def changes(self, vector: Floats) -> Floats:
        """Each value less the one before; for a series' first, the next change."""
        changes = np.diff(vector, prepend=0.0)
        changes[self.first] = changes[np.minimum(self.first + 1, self.last)]
        return changes

    def _cells(self, wide: int) -> _Cells:
        hop = wide // 2
        cells = -(-self.counts // hop)
        series = np.arange(len(cells)).repeat(cells)
        start = (np.arange(len(series)) - (np.cumsum(cells) - cells)[series]) * hop
        count, first = self.counts[series], self.first[series]
        size = np.minimum(count, wide)
        begin = first + np.clip(start - hop // 2, 0, count - size)
        sizes, kind = np.unique(size[:, None], return_inverse=True)
        taken = np.minimum(sizes, _SAMPLE)[:, None]
        places = np.arange(taken.max())
        offsets = np.minimum(places * sizes[:, None] // taken, sizes[:, None] - 1)[kind.ravel()]
        return _Cells(begin[:, None] + offsets, np.minimum(size, _SAMPLE), np.minimum(count - start, hop))

    def local_quantiles(self, vector: Floats, wide: int, *shares: float) -> list[Floats]:
        """At each point, quantiles of about the `wide` nearest. They are taken afresh every half window."""
        if wide not in self._known_cells:
            self._known_cells[wide] = self._cells(wide)
        index, taken, lengths = self._known_cells[wide]
        sample = vector.take(index)
        if taken.min() < index.shape[1]:
            sample[np.arange(index.shape[1]) >= taken[:, None]] = np.inf
        sample.sort()
        return [
            sample[np.arange(len(taken)), (share * taken).astype(int)].repeat(lengths) for share in shares
        ]


def own_sampling(sampling: Sampling) -> tuple[Ints, Sampling]:
    """The rows at which one uneven series has points, and those points as a series in its own median step."""
    points = np.arange(sampling.size) if sampling.w is None else np.flatnonzero(sampling.w[:, 0])
    x = sampling.positions[points]
    w = None if sampling.w is None else sampling.w[points]
    return points, Sampling(len(points), x / np.median(np.diff(x)), w)


def interpolation(x: Floats, at: Floats, count: int, order: int = 0) -> Sparse:
    """The matrix from values at `x` to the polynomial through `count` of them around each of `at`."""
    count = min(count, len(x))
    index = np.clip(np.searchsorted(x, at) - count // 2, 0, len(x) - count)[:, None] + np.arange(count)
    offsets = x[index] - at[:, None]
    basis = Basis(offsets, np.ones(offsets.shape), count - 1)
    weights = basis.filters(basis.at(np.zeros(1), order))[:, 0]
    if not order:
        on_a_point = (offsets == 0).any(1)
        weights[on_a_point] = offsets[on_a_point] == 0
    return sparse(Rows(index, weights), len(x))
