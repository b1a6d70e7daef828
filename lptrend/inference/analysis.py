"""A trend and its uncertainty, for the columns of an array."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from lptrend.filtering.threads import each, slices
from lptrend.inference import noise as noises
from lptrend.inference.covariances import LAGS, Operator
from lptrend.inference.noise import Noise
from lptrend.methods.base import Batch, Note
from lptrend.methods.pieces import Data, Job, Piece, find_pieces, settle
from lptrend.methods.pipeline import Outcome
from lptrend.methods.robust import TRACE
from lptrend.weights.checks import Bools, Floats, Ints
from lptrend.weights.rows import Sampling

_FEWEST_PER_PARAMETER = 5  # residual degrees of freedom


@dataclass(frozen=True)
class _Part:
    """Series with one method and one pattern of points, both settled."""

    piece: Piece
    sampling: Sampling
    precision: Floats | None
    wanted: Bools
    segment: int

    def operator(self, order: int) -> Operator:
        return Operator(self.piece.method.of_order(order), self.sampling, self.precision)


def _joined(parts: list[_Part]) -> list[_Part]:
    """The parts, with those joined that have no gaps and differ only in their columns."""
    alike: dict[Any, list[_Part]] = defaultdict(list)
    for n, part in enumerate(parts):
        piece, whole = part.piece, part.sampling.w is None and part.sampling.x is None
        alike[(piece.method, piece.size, piece.shortened, part.segment) if whole else n].append(part)
    joined = []
    for group in alike.values():
        columns, starts = np.hstack([(part.piece.columns, part.piece.starts) for part in group])
        order = np.argsort(columns)
        joined.append(
            replace(group[0], piece=replace(group[0].piece, columns=columns[order], starts=starts[order]))
        )
    return joined


class Analysis:
    """The estimates of a job with its data-driven choices made once, and their errors under `noise`."""

    def __init__(self, job: Job, data: Data, noise: str, per_year: float | None) -> None:
        self._job, self._data, self._noise_name, self._per_year = job, data, noise, per_year
        self.notes, self.chosen = Outcome.of(data.y)[1:]
        self._parts: list[_Part] = []
        self._estimates: dict[int, Floats] = {}
        everything, segments = np.ones(data.y.shape[1], bool), len(job.segments(len(data.y)))
        with np.errstate(all="ignore"):
            for segment in range(segments):
                for whole in find_pieces(job, data, segment, everything, self.notes):
                    for piece, batch in settle(job, whole, whole.batch(job, data)):
                        self.notes[piece.columns] |= batch.notes
                        self.chosen[piece.columns] = piece.method.choice
                        self._parts.extend(self._split(piece, batch, segment))
        self._parts = _joined(self._parts)

    def _split(self, piece: Piece, batch: Batch, segment: int) -> Iterator[_Part]:
        groups = list(batch.patterns())
        if self._job.robust and self._data.w is not None:
            groups = [(np.array([k]), sampling) for columns, sampling in groups for k in columns]
        for columns, sampling in groups:
            part = replace(piece, columns=piece.columns[columns], starts=piece.starts[columns])
            precision = None
            if self._data.w is not None:
                precision = part.read(np.broadcast_to(self._data.w, self._data.y.shape))[:, 0]
            wanted = batch.wanted[:, columns[0] if batch.wanted.shape[1] > 1 else 0]
            yield _Part(part, sampling, precision, wanted, segment)

    def _batch(self, part: _Part) -> Batch:
        y = part.piece.read(self._data.y).astype(float, copy=False)
        if part.sampling.w is not None:
            y = np.where(part.sampling.w > 0, y, 0)
        return Batch(y, part.sampling, part.wanted[:, None], np.zeros(y.shape[1], int))

    def _assembled(self, of_part: Callable[[_Part], Floats]) -> Floats:
        """An array shaped like the data, from each part's own."""
        with np.errstate(all="ignore"):
            if [(part.piece.size, len(part.piece.columns)) for part in self._parts] == [self._data.y.shape]:
                return of_part(self._parts[0])
            out = np.full_like(self._data.y, np.nan, dtype=float)
            for part in self._parts:
                out[part.piece.where] = of_part(part)
        return out

    def estimate(self, order: int = 0) -> Floats:
        """The trend or its derivative per step, in float64. The array is shared: do not write to it."""

        def of_part(part: _Part) -> Floats:
            batch = self._batch(part)
            values = part.piece.method.of_order(order).run(batch)
            values[~part.wanted] = np.nan
            self.notes[part.piece.columns] |= batch.notes
            return values

        if order not in self._estimates:
            self._estimates[order] = self._assembled(of_part)
        return self._estimates[order]

    def residual(self) -> Floats:
        """The data less the trend."""
        return np.where(self._data.present(), self._data.y - self.estimate(), np.nan)

    def _evidence(self, part: _Part, lags: int, group: slice) -> tuple[Floats, Bools, Bools]:
        """For some series of a part: their residuals' lag products, which are seasonal, and the rows used."""
        piece = replace(part.piece, columns=part.piece.columns[group], starts=part.piece.starts[group])
        y = piece.read(self._data.y)
        residual = y - piece.read(self.estimate())
        valid = np.isfinite(residual[:, 0])
        if part.sampling.w is not None:
            valid &= part.sampling.w[:, 0] > 2 * TRACE * (1 if part.precision is None else part.precision)
        margin = part.piece.method.margin
        valid[:margin] = valid[len(valid) - margin :] = False
        residual[~valid] = 0
        # What is left of an exact fit is rounding, not noise.
        exact = np.einsum("tk,tk->k", residual, residual) <= valid.sum() * (1e-13 * y[valid.argmax()]) ** 2
        residual[:, exact] = 0
        if part.precision is not None:
            residual *= np.sqrt(np.nan_to_num(part.precision))[:, None]
        seasons = noises.seasonal(residual, valid, part.sampling.positions, self._per_year or 12)
        return noises.lag_products(residual, lags), seasons, valid

    @cached_property
    def noise(self) -> tuple[Noise, Ints]:
        """Each series' noise, pooled over its segments, and its `Note`s about that."""
        self.estimate()
        model, series = noises.model(self._noise_name), len(self.notes)
        observed, notes = np.zeros((model.lags + 1, series)), np.zeros(series, int)
        moments: dict[int, tuple[Floats, int]] = {}
        parts_of: dict[int, list[int]] = defaultdict(list)
        with np.errstate(all="ignore"):
            for number, part in enumerate(self._parts):
                columns = part.piece.columns
                groups = slices(len(columns), 2**18 // part.piece.size)
                found = each(partial(self._evidence, part, model.lags), groups)
                products, seasons, (valid, *_) = zip(*found, strict=True)
                for column in columns.tolist():
                    parts_of[column] += [number] * bool(valid.any())
                if valid.any():
                    observed[:, columns] += np.hstack(products)
                    notes[columns] |= Note.SEASONAL * np.hstack(seasons)
                    moments[number] = (
                        part.operator(0).residual_moments(valid, model.lags)[0],
                        int(valid.sum()),
                    )
        alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for column, numbers in parts_of.items():
            alike[tuple(numbers)].append(column)
        noise = Noise._make(np.full(shape, np.nan) for shape in (series, series, series, (series, 3, 3)))
        for key, members in alike.items():
            if not key or sum(moments[n][0][0, 0] for n in key) < _FEWEST_PER_PARAMETER * model.parameters:
                notes[members] |= Note.FEW
                continue
            expected, count = np.sum([moments[n][0] for n in key], 0), sum(moments[n][1] for n in key)
            for field, values in zip(noise, model.fit(observed[:, members], expected, count), strict=True):
                field[members] = values
        notes[noise.near_unit_root()] |= Note.PERSISTENT
        return noise, notes

    def _known(self, part: _Part, order: int) -> Bools:
        first = replace(part.piece, columns=part.piece.columns[:1], starts=part.piece.starts[:1])
        return np.asarray(np.isfinite(first.read(self.estimate(order))[:, 0]))

    def se(self, order: int = 0) -> Floats:
        """The standard errors of `estimate`."""

        def of_part(part: _Part) -> Floats:
            operator, known = part.operator(order), self._known(part, order)
            gamma = self.noise[0].take(part.piece.columns).autocovariances(operator.lags)
            variance = operator.variances(known, gamma)
            if not known.all():
                variance, values = np.full((len(known), variance.shape[1]), np.nan), variance
                variance[known] = values
            if (extra := operator.method.extra_variance(self._batch(part))) is not None:
                variance += extra
            np.sqrt(np.abs(variance, out=variance), out=variance)  # A zero variance may round to below zero.
            return variance

        return self._assembled(of_part)

    def _path_length(self, order: int) -> Floats:
        """The angle through which the weights turn along each series, as the noise measures it."""
        from scipy.special import erf

        length = np.zeros(len(self.notes))
        for part in self._parts:
            operator, known = part.operator(order), self._known(part, order)
            gamma = self.noise[0].take(part.piece.columns).autocovariances(operator.lags)
            paired = known & np.append(known[1:], False)
            with np.errstate(all="ignore"):
                cosine = operator.correlations(paired, gamma)
            angles = np.arccos(np.clip(np.nan_to_num(cosine, nan=1), -1, 1))
            # A jump of any size is worth one more independent test, an angle of 0.8, and no more.
            jumps = known.sum() - paired.sum()
            length[part.piece.columns] += 0.8 * (erf(angles * np.sqrt(np.pi) / 1.6).sum(0) + jumps)
        return np.maximum(length - 0.8, 0)

    def dof(self, order: int) -> Floats:
        """The degrees of freedom behind the standard errors of each series, at its middle and its end."""
        dof = np.full(len(self.notes), np.nan)
        for part in sorted(self._parts, key=lambda part: part.piece.size):
            operator, points = part.operator(order), np.flatnonzero(self._known(part, order))
            if points.size:
                typical = np.isin(np.arange(part.piece.size), points[[len(points) // 2, -1]])
                shapes = operator.variances(typical, np.eye(operator.lags))
                shape = (shapes / np.maximum(shapes[:, :1], 1e-9 * shapes[:, 0].max())).mean(0)
                noise = self.noise[0].take(part.piece.columns)
                dof[part.piece.columns] = noise.dof(partial(np.matmul, shape), operator.lags)
        return dof

    def critical(self, level: float, order: int, simultaneous: bool) -> Floats:
        """For each series, the standard errors from an estimate to the edge of its band."""
        from scipy.special import chdtri, ndtr, stdtrit

        dof = self.dof(order)
        low = stdtrit(dof, (1 + level) / 2)
        if not simultaneous:
            return np.asarray(low)
        # Exits from the band come at the rate that Hotelling's tube formula gives, as a Poisson process.
        # The chance of none is averaged over the error in the noise's size, and solved by bisection.
        z = np.linspace(-5, 3, 41)[:, None]
        chances, scale = np.exp(-(z**2) / 2), np.sqrt(chdtri(dof, ndtr(-z)) / dof)
        length, high = self._path_length(order), low * 1e3
        for _ in range(30):
            c = np.sqrt(low * high)
            exits = length / np.pi * np.exp(-((c * scale) ** 2) / 2)
            enough = (chances * (2 * ndtr(c * scale) - 1) * np.exp(-exits)).sum(0) > level * chances.sum()
            low, high = np.where(enough, low, c), np.where(enough, c, high)
        return np.asarray(high)

    def change(self, start: slice, end: slice) -> Floats:
        """The trend's mean over the rows `end` less that over `start`: its value, error and p-value."""
        from scipy.special import stdtr

        trend = self.estimate()
        counts = [np.isfinite(trend[rows]).sum(0) for rows in (start, end)]
        with np.errstate(all="ignore"):
            value = np.nansum(trend[end], 0) / counts[1] - np.nansum(trend[start], 0) / counts[0]
            if not self._job.method.linear:
                return np.array([value, value * np.nan, value * np.nan])
            variance = np.zeros(len(value))
            for part in self._parts:
                operator, known, piece = part.operator(0), self._known(part, 0), part.piece
                keys = np.array([piece.starts, counts[0][piece.columns], counts[1][piece.columns]])
                for key in np.unique(keys, axis=1).T:
                    which = np.flatnonzero((key == keys.T).all(1))
                    row = np.arange(piece.size) + key[0]
                    shares = [
                        (known & (row >= r.start) & (row < r.stop)) / n
                        for r, n in zip((start, end), key[1:], strict=True)
                    ]
                    contrast, columns = np.nan_to_num(shares[1] - shares[0]), piece.columns[which]
                    gamma = self.noise[0].take(columns).autocovariances(min(LAGS, piece.size))
                    extra = piece.method.extra_variance(self._batch(part).take(which), contrast)
                    variance[columns] += operator.contrast(contrast, gamma) + (0 if extra is None else extra)
            se = np.where(np.isnan(value), np.nan, np.sqrt(np.maximum(variance, 0)))
            level = np.nanmax(np.abs(np.nan_to_num(trend[end])), 0)
            score = np.where(np.abs(value) <= 1e-12 * level, 0 * se, np.abs(value) / se)
            return np.array([value, se, 2 * stdtr(self.dof(0), -score)])

    def provisional(self) -> Bools:
        """Where more data would change the estimate, the settings being what they are."""
        out = np.zeros_like(self._data.y, dtype=bool)
        for part in self._parts:
            if part.segment == len(self._job.segments(len(out))) - 1:
                late = part.piece.method.unsettled(part.sampling) | part.piece.shortened
                out[part.piece.where] = (late & part.wanted)[:, None]
        return out
