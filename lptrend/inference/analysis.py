"""The uncertainty of a kept run: standard errors, bands, changes, and what is still provisional."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np

from lptrend.arrays import Bools, Floats, Ints
from lptrend.engine.batch import Batch, read
from lptrend.engine.derivatives import derivative_of
from lptrend.engine.driver import Part, Run
from lptrend.engine.method import Forecasting, Method, Settling, is_linear
from lptrend.inference import tubes
from lptrend.inference.covariances import LAGS
from lptrend.inference.noise import Noise
from lptrend.inference.patterns import operator_of, patterns
from lptrend.inference.residuals import estimate_noise


def _forecast_variance(method: Method, batch: Batch, contrast: Floats | None = None) -> Floats | None:
    if isinstance(method, Forecasting) and method.margin:
        return method.forecast_variance(batch, contrast)
    return None


class Analysis:
    """The errors of a run's estimates under a model of the `noise`. Arrays are shaped like the run's block."""

    def __init__(self, run: Run, noise: str) -> None:
        self.run, self._model = run, noise
        self.linear = is_linear(run.plan.method)

    @cached_property
    def _patterns(self) -> list[Part]:
        return patterns(self.run)

    @cached_property
    def _noise_and_notes(self) -> tuple[Noise, Ints]:
        return estimate_noise(self.run, self._patterns, self._model)

    @property
    def noise(self) -> Noise:
        return self._noise_and_notes[0]

    @property
    def notes(self) -> Ints:
        """What has to be said of each series' errors."""
        return self._noise_and_notes[1]

    def _known(self, batch: Batch, order: int) -> Bools:
        """The rows of a pattern that have an estimate."""
        return np.asarray(np.isfinite(read(self.run.estimate(order), batch.take(slice(1)).where)[:, 0]))

    def _se_of(self, part: Part, order: int) -> Floats:
        (method, batch), operator = part, operator_of(self.run, part, order)
        known = self._known(batch, order)
        variance = operator.variances(known, self.noise.take(batch.columns).autocovariances(operator.lags))
        if not known.all():
            variance, values = np.full((len(known), variance.shape[1]), np.nan), variance
            variance[known] = values
        if (added := _forecast_variance(derivative_of(method, order), batch)) is not None:
            variance += added
        np.sqrt(np.abs(variance, out=variance), out=variance)  # A zero variance may round to below zero.
        return variance

    def se(self, order: int = 0) -> Floats:
        """The standard errors of the run's estimates."""
        y = self.run.block.y
        if [batch.y.shape for _, batch in self._patterns] == [y.shape]:
            return self._se_of(self._patterns[0], order)
        out = np.full_like(y, np.nan, dtype=float)
        for part in self._patterns:
            out[part[1].where] = self._se_of(part, order)
        return out

    def dof(self, order: int) -> Floats:
        """The degrees of freedom behind the standard errors of each series, at its middle and its end."""
        dof = np.full(len(self.run.notes), np.nan)
        for part in sorted(self._patterns, key=lambda part: len(part[1].y)):  # The longest segment decides.
            batch, operator = part[1], operator_of(self.run, part, order)
            if (points := np.flatnonzero(self._known(batch, order))).size:
                typical = np.isin(np.arange(len(batch.y)), points[[len(points) // 2, -1]])
                shapes = operator.variances(typical, np.eye(operator.lags))
                shape = (shapes / np.maximum(shapes[:, :1], 1e-9 * shapes[:, 0].max())).mean(0)
                dof[batch.columns] = self.noise.take(batch.columns).dof(
                    partial(np.matmul, shape), operator.lags
                )
        return dof

    def _path_length(self, order: int) -> Floats:
        length = np.zeros(len(self.run.notes))
        for part in self._patterns:
            batch, operator = part[1], operator_of(self.run, part, order)
            known, gamma = (
                self._known(batch, order),
                self.noise.take(batch.columns).autocovariances(operator.lags),
            )
            paired = known & np.append(known[1:], False)
            length[batch.columns] += tubes.path_length(
                operator.correlations(paired, gamma), known.sum() - paired.sum()
            )
        return np.maximum(length - tubes.ONE_TEST, 0)

    def critical(self, level: float, order: int, simultaneous: bool = False) -> Floats:
        """For each series, the standard errors from an estimate to the edge of its band."""
        from scipy.special import stdtrit

        if simultaneous:
            return tubes.critical_value(level, self.dof(order), self._path_length(order))
        return np.asarray(stdtrit(self.dof(order), (1 + level) / 2))

    def _contrast_variance(self, part: Part, periods: tuple[slice, slice], counts: Ints) -> Floats:
        """What a pattern adds to the variance of a change, whose periods hold `counts` (2, series) estimates."""
        (method, batch), operator = part, operator_of(self.run, part, 0)
        known, variance = self._known(batch, 0), np.zeros(len(batch.columns))
        keys = np.vstack([batch.starts, counts])
        for key in np.unique(keys, axis=1).T:
            which, row = np.flatnonzero((key == keys.T).all(1)), np.arange(len(batch.y)) + key[0]
            shares = [
                (known & (row >= p.start) & (row < p.stop)) / n for p, n in zip(periods, key[1:], strict=True)
            ]
            contrast = np.nan_to_num(shares[1] - shares[0])
            gamma = self.noise.take(batch.columns[which]).autocovariances(min(LAGS, len(batch.y)))
            added = _forecast_variance(method, batch.take(which), contrast)
            variance[which] = operator.contrast(contrast, gamma) + (0 if added is None else added)
        return variance

    def change(self, start: slice, end: slice) -> Floats:
        """The trend's mean over the rows `end` less that over `start`: its value, error and p-value."""
        from scipy.special import stdtr

        trend = self.run.estimate()
        counts = np.array([np.isfinite(trend[rows]).sum(0) for rows in (start, end)])
        value = np.nansum(trend[end], 0) / counts[1] - np.nansum(trend[start], 0) / counts[0]
        if not self.linear:
            return np.array([value, value * np.nan, value * np.nan])
        variance = np.zeros(len(value))
        for part in self._patterns:
            columns = part[1].columns
            variance[columns] += self._contrast_variance(part, (start, end), counts[:, columns])
        se = np.where(np.isnan(value), np.nan, np.sqrt(np.maximum(variance, 0)))
        rounding = 1e-12 * np.nanmax(np.abs(np.nan_to_num(trend[end])), 0)
        score = np.where(np.abs(value) <= rounding, 0 * se, np.abs(value) / se)
        return np.array([value, se, 2 * stdtr(self.dof(0), -score)])

    def provisional(self) -> Bools:
        """Where more data would change the estimate, the settings being what they are."""
        plan, out = self.run.plan, np.zeros_like(self.run.block.y, dtype=bool)
        last_segment = plan.segments(len(out))[-1]
        for method, batch in self._patterns:
            if batch.starts[0] >= last_segment.start:
                positions = batch.sampling.positions
                grows = (
                    positions[-1] - positions[0] + 1.5 < plan.method.span
                    or batch.present[:, 0].sum() < plan.method.least
                )
                late = (
                    method.unsettled(batch.sampling) if isinstance(method, Settling) and not grows else True
                )
                out[batch.where] = (late & batch.wanted[:, 0])[:, None]
        return out
