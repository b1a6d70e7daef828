"""Working on the points of series alone, without their gaps."""

from __future__ import annotations

import numpy as np

from lptrend.arrays import Array, Bools, Floats, Ints, Sparse
from lptrend.weights.basis import Basis
from lptrend.weights.rows import Rows, Sampling, sparse

_SAMPLE = 96  # values that stand for a wider window


class Points:
    """The points of several series, laid end to end in one vector. Every series has at least one."""

    def __init__(self, present: Bools) -> None:
        self._present = np.ascontiguousarray(present.T)
        self.counts: Ints = self._present.sum(1)
        self.last: Ints = np.cumsum(self.counts) - 1
        self.first: Ints = self.last - self.counts + 1

    def gather(self, values: Array) -> Array:
        """The vector, from an array that broadcasts to (rows, series)."""
        return np.asarray(np.broadcast_to(values.T, self._present.shape)[self._present])

    def scatter(self, vector: Floats) -> Floats:
        """The way back, with zeros in the gaps."""
        out = np.zeros(self._present.shape)
        out[self._present] = vector
        return np.ascontiguousarray(out.T)

    def take(self, series: Ints) -> tuple[Points, Bools | slice]:
        """Some of the series, in ascending order, and where their points lie in the vector."""
        if len(series) == len(self.counts):
            return self, slice(None)
        return Points(self._present[series].T), np.isin(np.arange(len(self.counts)), series).repeat(
            self.counts
        )

    def any(self, flags: Bools) -> Bools:
        """For each series, whether any of its points is flagged."""
        return np.logical_or.reduceat(flags, self.first)

    def changes(self, vector: Floats) -> Floats:
        """Each value less the one before; for a series' first, the next change."""
        changes = np.diff(vector, prepend=0.0)
        changes[self.first] = changes[np.minimum(self.first + 1, self.last)]
        return changes

    def local_quantile(self, vector: Floats, share: float, wide: int) -> Floats:
        """At each point, a quantile of about the `wide` nearest. It is taken afresh every half window."""
        hop = wide // 2
        cells = -(-self.counts // hop)
        series = np.arange(len(cells)).repeat(cells)
        start = (np.arange(len(series)) - (np.cumsum(cells) - cells)[series]) * hop
        count, first = self.counts[series], self.first[series]
        size = np.minimum(count, wide)
        taken = np.minimum(size, _SAMPLE)
        begin = first + np.clip(start - hop // 2, 0, count - size)
        places = np.arange(taken.max())
        index = begin[:, None] + np.minimum(places * size[:, None] // taken[:, None], size[:, None] - 1)
        ordered = np.sort(np.where(places < taken[:, None], vector[index], np.inf), axis=1)
        return np.repeat(
            ordered[np.arange(len(series)), (share * taken).astype(int)], np.minimum(count - start, hop)
        )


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
