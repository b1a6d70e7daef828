"""Forecasts with which to extend a series, so that the central filter reaches its newest point.

The default model is an autoregression with drift on first differences, fitted to all series at once by
weighted least squares. It departs from the plain one in ways that are standard in forecasting:

- distant lags are shrunk toward zero, as far as the noise warrants, so short series get a plain drift;
- old and turbulent stretches count for less;
- the part of a change beyond its usual size has coefficients of its own, since outliers tend to reverse;
- an explosive fit is damped until it is stable.
"""

import warnings
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lptrend.filtering.convolve import correlate
from lptrend.filtering.threads import slices
from lptrend.methods.pieces import neighbours
from lptrend.weights.checks import Floats

_LAGS = 12
_OUTLIER_LAGS = 2
_PENALTY = np.concatenate(
    [2 * np.arange(1, _LAGS + 1) ** 2, 5 * np.arange(1, _OUTLIER_LAGS + 1) ** 2, [1e-6]]
)
_VOLATILITY = 0.3 * 0.7 ** np.arange(15, -1, -1)


def history(steps: int) -> int:
    """How many of the latest points the default model reads, to forecast so many `steps`."""
    return max(480, 4 * steps)


class Forecast(NamedTuple):
    """Forecasts, and the effect on each of a typical shock at the first step; both (steps, series)."""

    values: Floats
    shocks: Floats

    def effects(self, future: Floats) -> Floats:
        """Of a shock k steps after the point that it estimates, on a filter with these weights on the `future`."""
        padded = np.concatenate([future, np.zeros(len(future) - 1)])[:, None]
        return np.hstack([correlate(shock, padded) for shock in self.shocks.T])


def _changes(y: Floats) -> Floats:
    """First differences, with the change across a gap spread over it, and NaN beyond the points."""
    before, after = neighbours(np.isfinite(y))
    before, after = np.maximum(before[:-1], 0), np.minimum(after[1:], len(y) - 1)
    return (np.take_along_axis(y, after, 0) - np.take_along_axis(y, before, 0)) / (after - before)


def _regression(X: Floats, z: Floats, w: Floats) -> tuple[Floats, Floats]:
    """The coefficients (series, terms) and residual variance for targets `z` of variance about one."""
    weights, noise = w, np.ones(len(z))
    total = np.maximum(w.sum(1, keepdims=True), 1e-300)
    for refit in (False, True):
        weighted = (X * weights[..., None]).swapaxes(1, 2)
        gram = weighted @ X + noise[:, None, None] * np.diag(_PENALTY)
        b = np.linalg.solve(gram, weighted @ z[..., None])
        error = np.abs(z - (X @ b)[..., 0]) * (w > 0)
        noise = np.maximum((w * error**2).sum(1) / total[:, 0], 1e-6)
        if not refit:
            usual = np.maximum(error.sum(1) / np.maximum(np.count_nonzero(w, axis=1), 1), 1e-9)[:, None]
            size = np.where(w > 0, error / usual, 1)
            size = np.pad(size.T, ((len(_VOLATILITY) - 1, 0), (0, 0)), constant_values=1)
            weights = w / (correlate(_VOLATILITY, size).T + 0.25) ** 2
            weights *= total / np.maximum(weights.sum(1, keepdims=True), 1e-300)
    return b[..., 0], noise


def _stable(ar: Floats) -> Floats:
    companion = np.tile(np.eye(_LAGS, k=-1), (len(ar), 1, 1))
    companion[:, 0] = ar
    radius = np.abs(np.linalg.eigvals(companion)).max(1, keepdims=True)
    return np.asarray(ar / np.maximum(radius, 1) ** np.arange(1, _LAGS + 1))


def _autoregression(y: Floats, steps: int) -> Forecast:
    changes, observed = _changes(y).T, np.isfinite(np.diff(y, axis=0)).T
    # A stray fill value is no guide to the future.
    sizes = np.sort(np.abs(changes), axis=1)
    typical = sizes[np.arange(len(sizes)), np.isfinite(sizes).sum(1) * 3 // 4 - 1, None]
    stray = (np.abs(changes) > 1e9 * typical) & (typical > 0)
    changes, observed = np.where(stray, np.nan, changes), observed & ~stray
    count = np.maximum(np.isfinite(changes).sum(1, keepdims=True), 1)
    drift = np.nansum(changes, 1, keepdims=True) / count
    z = np.nan_to_num(changes - drift)
    scale = np.sqrt((z**2).sum(1, keepdims=True) / count)
    z /= np.where(scale > 0, scale, 1)

    # Row t holds the changes before change t, latest first. The last row is for the first forecast.
    lags = sliding_window_view(np.pad(z, ((0, 0), (_LAGS, 0))), _LAGS, axis=1)[..., ::-1]
    usual = 1.25 * np.abs(z).sum(1)[:, None, None] / count[..., None]
    beyond = lags[..., :_OUTLIER_LAGS] - np.clip(lags[..., :_OUTLIER_LAGS], -usual, usual)
    X = np.concatenate([lags, beyond, np.ones((*lags.shape[:2], 1))], axis=-1)
    w = observed * (1 - 2.4 / history(steps)) ** np.arange(z.shape[1])[::-1]
    w[:, : min(_LAGS, z.shape[1] // 4)] = 0  # These rows lack most of their lags.
    b, noise = _regression(X[:, :-1], z, w)

    ar = _stable(b[:, :_LAGS])[:, ::-1]
    push = np.zeros((2, len(z), steps + _OUTLIER_LAGS))  # what drives the forecast, and the shock
    push[0] = b[:, -1:]
    for k in range(_OUTLIER_LAGS):
        push[0, :, k] += (b[:, _LAGS + k : -1] * beyond[:, -1, : _OUTLIER_LAGS - k]).sum(1)
    push[1, :, 0] = np.sqrt(noise)
    path = np.zeros((2, len(z), _LAGS + steps))
    path[0, :, :_LAGS] = lags[:, -1, ::-1]
    for k in range(steps):
        path[..., _LAGS + k] = (path[..., k : k + _LAGS] * ar).sum(-1) + push[..., k]
    ahead, shocks = scale * path[..., _LAGS:]
    return Forecast(y[-1] + np.cumsum(ahead + drift, 1).T, np.cumsum(shocks, 1).T)


def _arima(y: Floats, steps: int, order: tuple[int, int, int]) -> Forecast:
    from statsmodels.tsa.arima.model import ARIMA

    level, scale = np.nanmean(y), np.nanstd(np.diff(y[np.isfinite(y)]))
    if not scale > 1e-12 * abs(level) or np.isfinite(y).sum() <= sum(order) + 2:
        return _autoregression(y[:, None], steps)
    # A mean without differences, and a drift with one.
    model = ARIMA((y - level) / scale, order=order, trend={0: "c", 1: "t"}.get(order[1], "n"))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*starting (MA |autoregressive )?parameters.*")
        fitted = model.fit(method_kwargs={"maxiter": 500})
    shocks = np.sqrt(fitted.params[-1]) * fitted.impulse_responses(steps - 1)
    return Forecast(level + scale * fitted.forecast(steps)[:, None], scale * np.reshape(shocks, (-1, 1)))


def forecast(y: Floats, steps: int, arima: tuple[int, int, int] | None = None) -> Forecast:
    """The next `steps` values of each column. Gaps are NaN."""
    if arima is None:
        y = y[-history(steps) :]
        parts = [_autoregression(y[:, group], steps) for group in slices(y.shape[1], 2**15 // len(y))]
    else:
        parts = [_arima(column, steps, arima) for column in y.T]
    return Forecast(*(np.hstack(columns) for columns in zip(*parts, strict=True)))
