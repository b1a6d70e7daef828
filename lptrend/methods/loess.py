"""Loess: a tricube-weighted fit to the nearest points, as netlib's program computes it directly."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from lptrend.filtering.apply import RowSource, apply_rows, sparse
from lptrend.filtering.convolve import correlate
from lptrend.methods.base import Batch, Method, SparseRows
from lptrend.weights import checks
from lptrend.weights.basis import Basis
from lptrend.weights.checks import Floats, Ints
from lptrend.weights.kernels import shape
from lptrend.weights.rows import Rows, Sampling


@dataclass(frozen=True)
class Loess(Method):
    """A fit of degree `d` to the `N` nearest points. The farthest of them sets the radius."""

    N: int
    d: int
    order: int = 0
    counts_points: ClassVar[bool] = True

    def __post_init__(self) -> None:
        checks.degree(checks.whole("N", self.N, 1, checks.MAX_WINDOW), self.d, self.order)
        if self.d + 3 > self.N:
            raise ValueError(
                f"N={self.N} is too few for d={self.d}, since the farthest neighbours get no weight; "
                f"pass N >= {self.d + 3}"
            )

    @property
    def span(self) -> int:
        return self.N

    @property
    def horizon(self) -> int:
        return (self.N - 1) // 2

    @property
    def choice(self) -> tuple[float, float]:
        return self.N, np.nan

    @property
    def linear(self) -> bool:
        return True

    @property
    def causal(self) -> bool:
        return True

    def settings(self) -> dict[str, Any]:
        return {"N": self.N, "d": self.d}

    def of_order(self, order: int) -> Method:
        return replace(self, order=order)

    def resized(self, N: int) -> Loess:
        return replace(self, N=N)

    def shortened(self, size: int) -> Method | None:
        return self.resized(size) if size >= self.d + 3 else None

    def support(self, sampling: Sampling) -> int:
        return self.N

    def _source(self, sampling: Sampling, causal: bool = False) -> RowSource:
        x = sampling.positions
        points = np.arange(sampling.size) if sampling.w is None else np.flatnonzero(sampling.w[:, 0])
        # Past this position the neighbourhood drops its first point for the next one.
        handover = (x[points[: -self.N]] + x[points[self.N :]]) / 2

        def source(t: Ints, column: Ints | int = 0) -> Rows:
            start = (
                np.searchsorted(points, t, "right") - self.N if causal else np.searchsorted(handover, x[t])
            )
            index = points[np.maximum(start, 0)[:, None] + np.arange(self.N)]
            u = x[index] - x[t, None]
            distance = np.abs(u) / np.abs(u).max(1, keepdims=True)
            basis = Basis(u, shape("tricube", distance) * sampling.weights_at(index, 0), self.d)
            weights = basis.filters(basis.at(np.zeros(1), self.order))[:, 0]
            weights[start < 0] = np.nan
            return Rows(index, weights)

        return source

    def _apply(self, batch: Batch, causal: bool) -> Floats:
        out = np.full(batch.y.shape, np.nan)
        for columns, sampling in batch.patterns():
            part, source = batch.take(columns), self._source(sampling, causal)
            values, wanted = np.empty(part.y.shape), np.asarray(part.wanted.any(1, keepdims=True))
            if sampling.w is None and sampling.x is None and sampling.size > 2 * self.N:
                # Away from the ends of an even grid every point has the same filter.
                index, weights = source(np.array([self.N]))
                lead = self.N - index[0, 0]
                steady = slice(lead, lead + sampling.size - self.N + 1)
                correlate(weights[0], part.y, values[steady])
                wanted[steady] = False
            apply_rows(source, self.N, True, part.y, wanted, values)
            out[:, columns] = values
        return out

    def run(self, batch: Batch) -> Floats:
        return self._apply(batch, causal=False)

    def newest(self, batch: Batch) -> Floats:
        return self._apply(batch, causal=True)

    def rows(self, sampling: Sampling) -> SparseRows:
        source = self._source(sampling)
        return lambda t: sparse(source(t), sampling.size)
