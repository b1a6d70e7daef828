"""Forecasts with which to extend a series, so that the central filter reaches its newest point.

Let z be the series' changes, less their mean and in units of their spread, and o the part of z beyond its
usual size. The default model is

    z[t] = a_1 z[t-1] + ... + a_12 z[t-12] + b_1 o[t-1] + b_2 o[t-2] + c + e[t]

The terms in o let outliers reverse, as they tend to. It is fitted to all series at once by ridge regression:
distant lags are shrunk toward zero as far as the noise warrants, so short series get a plain drift. Old rows
count for less, and in a second fit so do turbulent ones. An explosive fit is damped until it is stable.
"""

import warnings
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lptrend import checks
from lptrend.arrays import Bools, Floats
from lptrend.engine.batch import Batch
from lptrend.filtering.apply import filter_series
from lptrend.filtering.convolve import correlate
from lptrend.filtering.gaps import neighbours
from lptrend.filtering.threads import slices
from lptrend.weights.design import designed, odd_within
from lptrend.weights.rows import Sampling

Arima: TypeAlias = tuple[int, int, int] | None

_LAGS = 12
_OUTLIER_LAGS = 2
_PENALTY = np.concatenate(
    [2 * np.arange(1, _LAGS + 1) ** 2, 5 * np.arange(1, _OUTLIER_LAGS + 1) ** 2, [1e-6]]
)
_VOLATILITY = 0.3 * 0.7 ** np.arange(15, -1, -1)  # the weights of a moving mean of the errors' sizes


def history(steps: int) -> int:
    """How many of the latest points the default model reads, to forecast so many `steps`."""
    return max(480, 4 * steps)


def checked_arima(arima: Arima, ends: str | None) -> Arima:
    if arima is None:
        return None
    if ends != "forecast":
        raise ValueError(f"arima={arima!r} has no meaning with ends={ends!r}; pass ends='forecast'")
    if np.shape(arima) != (3,):
        raise TypeError(f"arima={arima!r} is not an order; pass (p, d, q), such as (0, 1, 1)")
    p, d, q = (checks.whole("arima", n, 0, 24) for n in arima)
    return p, d, q


class Forecast(NamedTuple):
    """Forecasts, and the effect on each of a typical shock at the first step; both (steps, series)."""

    values: Floats
    shocks: Floats

    def effects(self, future: Floats) -> Floats:
        """Of a shock k steps after the point that it estimates, on a filter with these weights on the `future`."""
        padded = np.concatenate([future, np.zeros(len(future) - 1)])[:, None]
        return np.hstack([correlate(shock, padded) for shock in self.shocks.T])


# The default model. Its arrays have a row for each series.


def _changes(y: Floats) -> tuple[Floats, Bools]:
    """First differences, with the change across a gap spread over it; and which were really observed."""
    before, after = neighbours(np.isfinite(y))
    before, after = np.maximum(before[:-1], 0), np.minimum(after[1:], len(y) - 1)
    changes = ((np.take_along_axis(y, after, 0) - np.take_along_axis(y, before, 0)) / (after - before)).T
    # A stray fill value is no guide to the future.
    sizes = np.sort(np.abs(changes), axis=1)
    upper_quartile = sizes[np.arange(len(sizes)), np.isfinite(sizes).sum(1) * 3 // 4 - 1, None]
    stray = (np.abs(changes) > 1e9 * upper_quartile) & (upper_quartile > 0)
    return np.where(stray, np.nan, changes), np.isfinite(np.diff(y, axis=0)).T & ~stray


def _standardised(changes: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """z, zero where there is none; the mean and the spread that were taken out; and the usual size of z."""
    count = np.maximum(np.isfinite(changes).sum(1, keepdims=True), 1)
    drift = np.nansum(changes, 1, keepdims=True) / count
    z = np.nan_to_num(changes - drift)
    spread = np.sqrt((z**2).sum(1, keepdims=True) / count)
    z /= np.where(spread > 0, spread, 1)
    return z, drift, spread, 1.25 * np.abs(z).sum(1, keepdims=True) / count


def _regressors(z: Floats, usual: Floats) -> Floats:
    """For each change, and last for the first forecast: the z and the o before it, latest first, and a one."""
    lags = sliding_window_view(np.pad(z, ((0, 0), (_LAGS, 0))), _LAGS, axis=1)[..., ::-1]
    recent, usual = lags[..., :_OUTLIER_LAGS], usual[..., None]
    return np.concatenate(
        [lags, recent - np.clip(recent, -usual, usual), np.ones((*lags.shape[:2], 1))], axis=-1
    )


def _ridge(X: Floats, z: Floats, w: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """The coefficients, shrunk in proportion to the `noise`, and the size of each error."""
    weighted = (X * w[..., None]).swapaxes(1, 2)
    b = np.linalg.solve(weighted @ X + noise[:, None, None] * np.diag(_PENALTY), weighted @ z[..., None])
    return b[..., 0], np.abs(z - (X @ b)[..., 0]) * (w > 0)


def _mean_square(error: Floats, w: Floats) -> Floats:
    return np.asarray(np.maximum((w * error**2).sum(1) / np.maximum(w.sum(1), 1e-300), 1e-6))


def _calm_weights(error: Floats, w: Floats) -> Floats:
    """`w`, with the same total, shifted from turbulent stretches to calm ones."""
    usual = np.maximum(error.sum(1) / np.maximum(np.count_nonzero(w, axis=1), 1), 1e-9)[:, None]
    size = np.pad(np.where(w > 0, error / usual, 1).T, ((len(_VOLATILITY) - 1, 0), (0, 0)), constant_values=1)
    weights = w / (correlate(_VOLATILITY, size).T + 0.25) ** 2
    return np.asarray(weights * (w.sum(1) / np.maximum(weights.sum(1), 1e-300))[:, None])


def _stable(a: Floats) -> Floats:
    """The coefficients, with every root of their recursion brought within the unit circle."""
    companion = np.tile(np.eye(_LAGS, k=-1), (len(a), 1, 1))
    companion[:, 0] = a
    radius = np.abs(np.linalg.eigvals(companion)).max(1, keepdims=True)
    return np.asarray(a / np.maximum(radius, 1) ** np.arange(1, _LAGS + 1))


def _continued(a: Floats, latest: Floats, inputs: Floats) -> Floats:
    """The recursion z[t] = a_1 z[t-1] + ... + inputs[t], from the `latest` values, newest first."""
    path = np.concatenate([latest[:, ::-1], inputs], axis=1)
    for k in range(inputs.shape[1]):
        path[:, _LAGS + k] += (path[:, k : k + _LAGS] * a[:, ::-1]).sum(1)
    return path[:, _LAGS:]


def _autoregression(y: Floats, trust: Floats, steps: int) -> Forecast:
    changes, observed = _changes(y)
    z, drift, spread, usual = _standardised(changes)
    regressors = _regressors(z, usual)
    X, now = regressors[:, :-1], regressors[:, -1]

    w = (
        observed
        * np.minimum(trust[1:], trust[:-1]).T
        * (1 - 2.4 / history(steps)) ** np.arange(z.shape[1])[::-1]
    )
    w[:, : min(_LAGS, z.shape[1] // 4)] = 0  # These rows lack most of their lags.
    _, error = _ridge(X, z, w, np.ones(len(z)))
    coefficients, error = _ridge(X, z, _calm_weights(error, w), _mean_square(error, w))
    a, b, c = _stable(coefficients[:, :_LAGS]), coefficients[:, _LAGS:-1], coefficients[:, -1:]

    inputs, shock = c.repeat(steps, axis=1), np.zeros((len(z), steps))
    for k in range(min(_OUTLIER_LAGS, steps)):
        inputs[:, k] += (b[:, k:] * now[:, _LAGS : _LAGS + _OUTLIER_LAGS - k]).sum(1)
    shock[:, 0] = np.sqrt(_mean_square(error, w))
    ahead, response = _continued(a, now[:, :_LAGS], inputs), _continued(a, np.zeros_like(a), shock)
    return Forecast(y[-1] + np.cumsum(spread * ahead + drift, 1).T, np.cumsum(spread * response, 1).T)


def _arima(y: Floats, steps: int, order: tuple[int, int, int]) -> Forecast:
    from statsmodels.tsa.arima.model import ARIMA

    level, scale = np.nanmean(y), np.nanstd(np.diff(y[np.isfinite(y)]))
    if not scale > 1e-12 * abs(level) or np.isfinite(y).sum() <= sum(order) + 2:
        return _autoregression(y[:, None], np.ones((len(y), 1)), steps)
    # A mean without differences, and a drift with one.
    model = ARIMA((y - level) / scale, order=order, trend={0: "c", 1: "t"}.get(order[1], "n"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*starting (MA |autoregressive )?parameters.*")
        fitted = model.fit(method_kwargs={"maxiter": 500})
    shocks = np.sqrt(fitted.params[-1]) * fitted.impulse_responses(steps - 1)
    return Forecast(level + scale * fitted.forecast(steps)[:, None], scale * np.reshape(shocks, (-1, 1)))


def _cleaned(batch: Batch) -> tuple[Floats, Floats]:
    """The values to forecast from, with NaN in the gaps, and the trust in each.

    A forecast starts from the newest values as they are. So one of less than the usual weight is first moved
    toward a line through its neighbours, all the way if it has next to none.
    """
    y, trust = np.where(batch.present, batch.y, np.nan), batch.trust()
    doubted = batch.present & (trust < 1)
    if doubted.any() and len(y) >= 3:
        line = filter_series(designed(min(odd_within(len(y)), 9), 1), batch.y, batch.sampling, doubted, None)
        y = np.where(doubted & np.isfinite(line), trust * y + (1 - trust) * line, y)
    return y, trust


def forecast(batch: Batch, steps: int, arima: Arima = None, backward: bool = False) -> Forecast:
    """The next `steps` values of each series, or those before its start, nearest first."""
    if backward:
        w = batch.sampling.w
        batch = replace(batch.weighted(None if w is None else w[::-1]), y=batch.y[::-1])
    y, trust = _cleaned(batch if arima else batch.tail(history(steps)))
    if arima is None:
        parts = [_autoregression(y[:, k], trust[:, k], steps) for k in slices(y.shape[1], 2**15 // len(y))]
    else:
        parts = [_arima(column, steps, arima) for column in y.T]
    return Forecast(*(np.hstack(columns) for columns in zip(*parts, strict=True)))


def extended(batch: Batch, steps: int, arima: Arima) -> Batch:
    """The series with so many backcasts before them and forecasts after them."""
    w = batch.sampling.w
    before, after = (forecast(batch, steps, arima, backward).values for backward in (True, False))
    y = np.nan_to_num(np.concatenate([before[::-1], batch.y, after]))
    if w is not None:
        ends = (
            a.sum(0) / np.maximum(np.count_nonzero(a, axis=0), 1) for a in (w[: steps + 1], w[-steps - 1 :])
        )
        head, tail = (np.tile(typical, (steps, 1)) for typical in ends)
        w = np.concatenate([head, w, tail])
    wanted = np.pad(batch.wanted, ((steps, steps), (0, 0)))
    return replace(batch, y=y, sampling=Sampling(len(y), None, w), wanted=wanted)


def added_variance(batch: Batch, h: Floats, arima: Arima, contrast: Floats | None) -> Floats:
    """The variance that forecasts add to the central filter `h`: at each point, or to a `contrast` of the points."""
    M = len(h) // 2
    variance = np.zeros(batch.y.shape if contrast is None else batch.y.shape[1])
    for backward, way in (False, slice(None)), (True, slice(None, None, -1)):
        effects = forecast(batch, M, arima, backward).effects(h[way][M + 1 :])
        if contrast is None:
            variance[way][-M:] += np.cumsum(effects[::-1] ** 2, axis=0)
        else:
            variance += (
                correlate(contrast[way][: -M - 1 : -1], np.pad(effects, ((0, M - 1), (0, 0)))) ** 2
            ).sum(0)
    return variance
