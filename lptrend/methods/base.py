"""What a trend method is given, and what it has to provide."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from enum import IntFlag
from functools import partial
from typing import Any, ClassVar, TypeAlias

import numpy as np

from lptrend.filtering.apply import sparse
from lptrend.weights import checks
from lptrend.weights.basis import Basis
from lptrend.weights.checks import Bools, Floats, Ints
from lptrend.weights.rows import Rows, Sampling

SparseRows: TypeAlias = Callable[[Ints], Any]  # points -> a CSR matrix with a row for each


class Note(IntFlag):
    """What the user has to be told about one series."""

    SHORT = 1
    EDGE = 2
    UNCONVERGED = 4
    FEW = 8
    PERSISTENT = 16
    SEASONAL = 32
    NO_BASE = 64


@dataclass(frozen=True)
class Batch:
    """Series of one length, side by side, each cut to its own first and last point.

    `y` is zero in the gaps, which `sampling.w` marks. Estimates are needed where `wanted`.
    A method adds to `notes` what it has to report about each column.
    """

    y: Floats
    sampling: Sampling
    wanted: Bools
    notes: Ints

    @classmethod
    def of(cls, y: Floats, sampling: Sampling) -> Batch:
        """A batch of which every estimate is wanted."""
        return cls(y, sampling, np.ones((len(y), 1), bool), np.zeros(y.shape[1], int))

    @property
    def present(self) -> Bools:
        w = self.sampling.w
        return np.broadcast_to(True if w is None else w > 0, self.y.shape)

    @property
    def shared(self) -> bool:
        """Whether all columns have the same weights."""
        return self.sampling.w is None or self.sampling.w.shape[1] == 1

    def weighted(self, w: Floats | None) -> Batch:
        return replace(self, sampling=replace(self.sampling, w=w))

    def take(self, columns: Ints) -> Batch:
        """Some of the columns, with notes of their own."""
        w = self.sampling.w
        w = w if w is None or self.shared else w[:, columns]
        wanted = self.wanted if self.wanted.shape[1] == 1 else self.wanted[:, columns]
        return Batch(self.y[:, columns], replace(self.sampling, w=w), wanted, self.notes[columns])

    def head(self, size: int) -> Batch:
        x, w = (None if a is None else a[:size] for a in (self.sampling.x, self.sampling.w))
        return Batch(self.y[:size], Sampling(size, x, w), self.wanted[:size], self.notes)

    def patterns(self) -> Iterator[tuple[Ints, Sampling]]:
        """The columns grouped by their weights, each group with its one column of them."""
        w = self.sampling.w
        if w is None or self.shared:
            yield np.arange(self.y.shape[1]), self.sampling
            return
        groups: dict[bytes, list[int]] = {}
        for k, column in enumerate(w.T):
            groups.setdefault(column.tobytes(), []).append(k)
        for columns in groups.values():
            yield np.array(columns), replace(self.sampling, w=w[:, columns[:1]])


class Method:
    """A trend method with its settings in steps. A new one needs `span`, `settings` and `run`.

    The pipeline deals with each series' ends, with breaks, `fill`, `robust` and `realtime`, so a method
    sees only a `Batch`. The other members are shortcuts, or facts that the layers above can use.
    """

    any_spacing: ClassVar[bool] = False  # Whether `newest` also serves uneven times.
    counts_points: ClassVar[bool] = False  # Whether `span` counts the points present, rather than steps.

    @property
    def span(self) -> int:
        """The length that a series needs."""
        return 1

    @property
    def least(self) -> int:
        """The points that a series needs."""
        return self.span

    @property
    def reach(self) -> float | None:
        """The farthest that an estimate looks, in steps; None if it needs the whole series."""
        return None

    @property
    def horizon(self) -> int | None:
        """The number of later points after which an estimate is final; None if it never is."""
        return None

    @property
    def bridge(self) -> float:
        """How far from the data on either side, in steps, a gap can be filled."""
        return np.inf

    @property
    def margin(self) -> int:
        """The points at each end whose `rows` only stand in for the true ones."""
        return 0

    @property
    def choice(self) -> tuple[float, float]:
        """The settings that the data may choose: the window or lam, and R."""
        return np.nan, np.nan

    @property
    def linear(self) -> bool:
        """Whether `rows` exists."""
        return False

    @property
    def causal(self) -> bool:
        """Whether `newest` exists."""
        return False

    def settings(self) -> dict[str, Any]:
        """The settings to record in the result."""
        raise self._lacks("settings")

    def run(self, batch: Batch) -> Floats:
        """The estimates."""
        raise self._lacks("estimates of its own")

    def sweep(self, y: Floats, out: Floats) -> Bools:
        """A shortcut for raw, evenly spaced series. Returns the columns that it left to `run`."""
        return np.ones(y.shape[1], bool)

    def newest(self, batch: Batch) -> Floats:
        """At each point, the last estimate from the data up to it; NaN until there are enough."""
        raise self._lacks("one-sided form")

    def rows(self, sampling: Sampling) -> SparseRows:
        """For one series: the function from ascending points to the weights of their estimates."""
        raise self._lacks("weights")

    def support(self, sampling: Sampling) -> int:
        """The farthest that `rows` reach, in points, away from gaps."""
        return sampling.size

    def unsettled(self, sampling: Sampling) -> Bools:
        """The points of one series whose estimates later data would change."""
        if self.horizon is None:
            return np.ones(sampling.size, bool)
        x = sampling.positions
        if self.counts_points and sampling.w is not None:
            x = np.cumsum(sampling.w[:, 0] > 0, dtype=float)
        elif self.counts_points:
            x = np.arange(sampling.size, dtype=float)
        return np.asarray(x[-1] - x < self.horizon)

    def extra_variance(self, batch: Batch, contrast: Floats | None = None) -> Floats | None:
        """The variance of any error that `rows` miss: at each point, or of a `contrast` of the points."""
        return None

    def resolve(self, batch: Batch) -> Iterator[tuple[Method, Ints]]:
        """The methods that the data choose, each with its columns; nothing if there is no choice."""
        return iter(())

    def shortened(self, size: int) -> Method | None:
        """This method for a segment of only `size` steps, if there is one."""
        return None

    def of_order(self, order: int) -> Method:
        """The method for the trend's derivative of this order, per step."""
        return Differenced(self, order) if order else self

    def _lacks(self, what: str) -> TypeError:
        return TypeError(f"{type(self).__name__} has no {what}")


@dataclass(frozen=True)
class Differenced(Method):
    """The derivative of a trend that has no polynomial behind it, by central differences."""

    trend: Method
    order: int

    def __post_init__(self) -> None:
        checks.whole("order", self.order, 1, 6)

    @property
    def span(self) -> int:
        return max(self.trend.span, self.order + 1)

    @property
    def choice(self) -> tuple[float, float]:
        return self.trend.choice

    @property
    def linear(self) -> bool:
        return self.trend.linear

    def of_order(self, order: int) -> Method:
        return self.trend.of_order(order)

    def resolve(self, batch: Batch) -> Iterator[tuple[Method, Ints]]:
        return ((method.of_order(self.order), columns) for method, columns in self.trend.resolve(batch))

    def support(self, sampling: Sampling) -> int:
        return self.trend.support(sampling) + self.order + 1

    def _operator(self, sampling: Sampling, t: Ints) -> Any:
        """Rows that differentiate the polynomial through the nearest points, which are odd in number."""
        size = min(self.order // 2 * 2 + (3 if self.order % 2 else 1), sampling.size)
        index = np.clip(t - size // 2, 0, sampling.size - size)[:, None] + np.arange(size)
        x = index.astype(float) if sampling.x is None else sampling.x[index]
        basis = Basis(x, np.ones(x.shape), size - 1)
        weights = basis.filters(basis.at_points(t[:, None] - index[:, :1], self.order))[:, 0]
        return sparse(Rows(index, weights if size > self.order else weights * np.nan), sampling.size)

    def run(self, batch: Batch) -> Floats:
        trend = self.trend.run(replace(batch, wanted=np.ones_like(batch.wanted)))
        return np.asarray(self._operator(batch.sampling, np.arange(len(trend))) @ trend)

    def rows(self, sampling: Sampling) -> SparseRows:
        return chain(partial(self._operator, sampling), self.trend.rows(sampling))


def chain(outer: SparseRows, inner: SparseRows) -> SparseRows:
    """The rows of the product of two matrices."""

    def rows(t: Ints) -> Any:
        left = outer(t)
        used = np.unique(left.indices[left.data != 0])
        return left[:, used] @ inner(used) if used.size else left

    return rows
