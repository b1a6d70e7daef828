"""Loess for series that each have their own gaps: one fit at each row, to its N nearest points."""

import numpy as np

from lptrend.arrays import Bools, Floats
from lptrend.filtering.kernels.common import compiled, moments, powers, solve


@compiled
def loess(y: Floats, w: Floats, wanted: Bools, N: int, d: int, order: int, causal: bool, out: Floats) -> None:
    """Each series is a row of the arrays. Where a fit is ill conditioned, the estimate is infinite."""
    x, values, weights = np.empty(y.shape[1]), np.empty(y.shape[1]), np.empty(y.shape[1])
    u, tricube = np.empty(N), np.empty(N)
    for k in range(len(y)):
        count = 0
        for t in range(y.shape[1]):
            if w[k, t] > 0:
                x[count], values[count], weights[count] = t, y[k, t], w[k, t]
                count += 1
        start = 0
        for t in range(y.shape[1]):
            # Move on while the next point is nearer than the first, or in real time while it has arrived.
            while start + N < count and (x[start + N] <= t if causal else x[start] + x[start + N] < 2 * t):
                start += 1
            if not wanted[k, t] or count < N or (causal and x[N - 1] > t):
                out[k, t] = np.nan
                continue
            near, own, data = x[start : start + N], weights[start : start + N], values[start : start + N]
            unit = 1 / max(t - near[0], near[N - 1] - t)
            for j in range(N):
                u[j] = (near[j] - t) * unit
                rest = max(1 - abs(u[j]) * u[j] * u[j], 0.0)
                tricube[j] = own[j] * rest * rest * rest
            c0, c1, c2, c3 = solve(d, moments(u, tricube, N), powers(0.0, order))
            total = 0.0
            for j in range(N):
                total += tricube[j] * data[j] * (c0 + u[j] * (c1 + u[j] * (c2 + u[j] * c3)))
            out[k, t] = total * unit**order if c0 == c0 else np.inf
