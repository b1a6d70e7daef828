"""The local polynomial filter as a trend method."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache, partial, reduce
from typing import Any

import numpy as np

from lptrend.filtering.apply import apply_rows, filter_series, filter_whole, sparse, widest_window
from lptrend.filtering.convolve import correlate
from lptrend.filtering.threads import each, slices
from lptrend.methods import forecast
from lptrend.methods.base import Batch, Method, SparseRows, chain
from lptrend.weights.checks import Bools, Floats, Ints
from lptrend.weights.ends import x11_ratio
from lptrend.weights.filter import Filter
from lptrend.weights.rows import Sampling, filter_rows

_cached_filter = lru_cache(maxsize=32, typed=True)(Filter)
_SIMPLE = str, int, float, type(None)


def designed(N: int, d: int, **settings: Any) -> Filter:
    """A `Filter`, the same object for the same small design, so that its weights are computed once."""
    kernel, R = settings.get("kernel", ""), settings.get("R")
    hashable = isinstance(kernel, str) and isinstance(R, _SIMPLE) and isinstance(d, int)
    return (_cached_filter if hashable and N <= 50_000 else Filter)(N, d, **settings)


def variant(f: Filter, **changes: Any) -> Filter:
    """`f` with some settings changed."""
    if f._given is not None:
        return Filter._of(**f.__getstate__() | changes)
    settings = {name: getattr(f, name) for name in ("N", "d", "order", "kernel", "ends", "R")}
    return designed(**settings | changes)


def odd_within(size: int) -> int:
    """The longest odd window that `size` points can hold."""
    return size - 1 + size % 2


def irregularity(batch: Batch, N: int) -> Floats:
    """X-11's I/C ratio of each series: its irregular's mean change over its `N`-term Henderson trend's."""
    N = min(N, odd_within(len(batch.y) - 1))
    if N < 5:
        return np.ones(batch.y.shape[1])
    trend = Local(designed(N, 3, kernel="henderson", ends="nan")).run(batch)
    trend[~batch.present] = np.nan
    irregular, smooth = (np.nansum(np.abs(np.diff(a, axis=0)), 0) for a in (batch.y - trend, trend))
    return np.where(smooth > 0, irregular / smooth, 1)


@dataclass(frozen=True)
class Local(Method):
    """A `Filter`, run `passes` times. Only the last pass differentiates."""

    filter: Filter
    passes: int = 1
    min_count: int | None = None
    arima: tuple[int, int, int] | None = None
    per_year: float | None = None  # steps in a year, where known
    default_R: bool = False  # whether R follows the length, and so changes with it
    unit: float = 1.0  # steps of an uneven axis in one step of the filter
    linear = True

    @property
    def span(self) -> int:
        return max(round((2 * self.filter._M + 1) * self.unit), 1)

    @property
    def least(self) -> int:
        return self.min_count or (self.filter.d or 0) + 1

    @property
    def reach(self) -> float | None:
        f = self.filter
        if f.ends == "periodic" or f.R == "auto" or self.arima is not None:
            return None
        return self.passes * self.unit * max(f.N + 1, forecast.history(f._M) if f.ends == "forecast" else 0)

    @property
    def horizon(self) -> int:
        return self.passes * self.filter._M

    @property
    def bridge(self) -> float:
        return self.filter.N / 2 * self.unit

    @property
    def margin(self) -> int:
        return self.filter._M if self.filter.ends == "forecast" else 0

    @property
    def choice(self) -> tuple[float, float]:
        return self.filter.N, self.filter.R if isinstance(self.filter.R, float) else np.nan

    @property
    def causal(self) -> bool:
        return self.passes == 1 and self.filter.ends != "forecast" and self.filter.R != "auto"

    def settings(self) -> dict[str, Any]:
        extra = {"passes": self.passes if self.passes > 1 else None, "min_count": self.min_count}
        return self.filter._settings | extra | {"arima": self.arima}

    def of_order(self, order: int) -> Method:
        return self if order == self.filter.order else replace(self, filter=variant(self.filter, order=order))

    def resized(self, N: int) -> Local:
        """The same design with another window."""
        f = self.filter
        kernel = f.kernel
        if isinstance(kernel, tuple):
            kernel = tuple(np.interp(np.linspace(0, 1, N), np.linspace(0, 1, len(kernel)), kernel))
        R = x11_ratio(N, self.per_year) if self.default_R else f.R
        return replace(self, filter=variant(f, N=N, kernel=kernel, R=R))

    def shortened(self, size: int) -> Method | None:
        N = odd_within(int(size / self.unit))
        if self.filter._given is not None or self.least > N:
            return None
        try:
            return self.resized(N)
        except ValueError:  # The end rule needs more points than that.
            return None

    def resolve(self, batch: Batch) -> Iterator[tuple[Method, Ints]]:
        if self.filter.R == "auto":
            ratios = np.clip(irregularity(batch, 5 if self.per_year == 4 else 13), 1e-3, 1e3)
            for k, R in enumerate(ratios):
                yield replace(self, filter=variant(self.filter, R=float(R))), np.array([k])

    def _filters(self) -> list[Filter]:
        first = [variant(self.filter, order=0)] * (self.passes - 1) if self.passes > 1 else []
        return [*first, self.filter]

    def _in_filter_steps(self, sampling: Sampling) -> Sampling:
        return sampling if sampling.x is None else replace(sampling, x=sampling.x / self.unit)

    def sweep(self, y: Floats, out: Floats) -> Bools:
        f, M = self.filter, self.filter._M
        if self.passes > 1 or f.R == "auto" or self.arima or (self.min_count or 0) > M + 1:
            return super().sweep(y, out)
        if f.ends != "forecast" or not M:
            return filter_whole(f, y, out)
        void = filter_whole(variant(f, ends="nan"), y, out)
        whole, history = np.flatnonzero(~void), forecast.history(M)
        # The forecasts read no more than their history at either end.
        rows = np.union1d(np.arange(min(history, len(y))), np.arange(max(len(y) - history, 0), len(y)))

        def ends(group: slice) -> None:
            columns = whole[group]
            values = self.run(Batch.of(y[np.ix_(rows, columns)].astype(float), Sampling(len(rows))))
            out[:M, columns], out[-M:, columns] = values[:M], values[-M:]

        each(ends, slices(len(whole), 2**17 // len(rows)))
        return void

    def _extended(self, batch: Batch) -> Batch:
        """The series with backcasts before them and forecasts after them."""
        M, w = self.filter._M, batch.sampling.w
        values = np.where(batch.present, batch.y, np.nan)
        before, after = (forecast.forecast(a, M, self.arima).values for a in (values[::-1], values))
        y, pad = np.concatenate([before[::-1], batch.y, after]), ((M, M), (0, 0))
        if w is not None:
            ends = (a.sum(0) / np.maximum(np.count_nonzero(a, axis=0), 1) for a in (w[: M + 1], w[-M - 1 :]))
            head, tail = (np.tile(typical, (M, 1)) for typical in ends)
            w = np.concatenate([head, w, tail])
        return Batch(np.nan_to_num(y), Sampling(len(y), None, w), np.pad(batch.wanted, pad), batch.notes)

    def _once(self, f: Filter, batch: Batch) -> Floats:
        if f.ends == "forecast" and f._M:
            return self._once(variant(f, ends="nan"), self._extended(batch))[f._M : -f._M]
        sampling = self._in_filter_steps(batch.sampling)
        return filter_series(f, batch.y, sampling, batch.wanted, self.min_count)

    def _passed(self, f: Filter, batch: Batch) -> Batch:
        """The input of the next pass: a point that got no estimate is a gap to it."""
        y = self._once(f, replace(batch, wanted=batch.present))
        kept, w = np.isfinite(y) & batch.present, batch.sampling.w
        passed = replace(batch, y=np.where(kept, y, 0))
        return passed if (kept == batch.present).all() else passed.weighted(kept * (1.0 if w is None else w))

    def run(self, batch: Batch) -> Floats:
        *first, last = self._filters()
        for f in first:
            batch = self._passed(f, batch)
        out = self._once(last, batch)
        if first and last.ends == "nan":
            x = self._in_filter_steps(batch.sampling).positions
            out[np.minimum(x - x[0], x[-1] - x) < self.horizon] = np.nan
        return out if self.unit == 1 else out / self.unit**last.order

    def newest(self, batch: Batch) -> Floats:
        f, size = self.filter, self.span
        out = np.full(batch.y.shape, np.nan)
        source = partial(filter_rows, f, batch.sampling, min_count=self.min_count, causal=True)
        if batch.sampling.w is None and f.ends != "periodic":
            correlate(sparse(source(np.array([size - 1])), size).toarray()[0], batch.y, out[size - 1 :])
        else:
            wanted = batch.present & (np.arange(len(out)) >= size - 1)[:, None]
            apply_rows(source, size, batch.shared, batch.y, wanted, out)
        return out

    def unsettled(self, sampling: Sampling) -> Bools:
        x = self._in_filter_steps(sampling).positions
        # On an uneven axis the next point may come at any moment, not a whole step later.
        late = x[-1] - x < (self.horizon if sampling.x is None else self.passes * self.filter.N / 2)
        return np.asarray(late | ((x - x[0] < self.horizon) & (self.filter.ends == "periodic")))

    def support(self, sampling: Sampling) -> int:
        if self.filter.ends == "periodic":
            return sampling.size
        return self.passes * widest_window(self.filter.N * self.unit, sampling.x)

    def rows(self, sampling: Sampling) -> SparseRows:
        def of(f: Filter, points: Sampling, t: Ints) -> Any:
            # With forecast ends the error is that of the final, central estimate, plus `extra_variance`.
            t = np.clip(t, self.margin, points.size - 1 - self.margin)
            return (
                sparse(filter_rows(f, points, t, min_count=self.min_count), points.size) / self.unit**f.order
            )

        factors: list[SparseRows] = []
        blank = Batch.of(np.zeros((sampling.size, 1)), sampling)
        for n, f in enumerate(self._filters(), 1):
            factors.insert(0, partial(of, f, self._in_filter_steps(blank.sampling)))
            blank = self._passed(f, blank) if n < self.passes else blank
        return reduce(chain, factors)

    def extra_variance(self, batch: Batch, contrast: Floats | None = None) -> Floats | None:
        f, M = self.filter, self.filter._M
        if f.ends != "forecast" or not M:
            return None
        values = np.where(batch.present, batch.y, np.nan)
        variance = np.zeros(values.shape if contrast is None else values.shape[1])
        for way in slice(None), slice(None, None, -1):
            effects = forecast.forecast(values[way], M, self.arima).effects(f.weights[way][M + 1 :])
            if contrast is None:
                variance[way][-M:] += np.cumsum(effects[::-1] ** 2, axis=0)
            else:
                variance += (
                    correlate(contrast[way][: -M - 1 : -1], np.pad(effects, ((0, M - 1), (0, 0)))) ** 2
                ).sum(0)
        return variance
