"""Slow, plain versions of the definitions, which share no code with the package."""

from math import factorial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

REFERENCE = Path(__file__).parent / "reference"
KERNELS = {
    "uniform": lambda m, M: np.ones_like(m),
    "triangular": lambda m, M: 1 - abs(m) / (M + 1),
    "epanechnikov": lambda m, M: 1 - (m / (M + 1)) ** 2,
    "biweight": lambda m, M: (1 - (m / (M + 1)) ** 2) ** 2,
    "triweight": lambda m, M: (1 - (m / (M + 1)) ** 2) ** 3,
    "tricube": lambda m, M: (1 - abs(m / (M + 1)) ** 3) ** 3,
    "henderson": lambda m, M: np.prod([(M + i) ** 2 - m**2 for i in (1, 2, 3)], axis=0),
}


def close(actual, desired, tol=1e-9):
    np.testing.assert_allclose(np.asarray(actual, float), np.asarray(desired, float), rtol=tol, atol=tol)


def walk(*shape, seed=0):
    """Smooth curves plus noise, with time first."""
    rng = np.random.default_rng(seed)
    return 0.3 * rng.normal(size=shape).cumsum(0) + rng.normal(size=shape)


def arma(shape, phi, theta=0.0, seed=0):
    shocks = np.random.default_rng(seed).normal(size=(shape[0] + 200, *shape[1:]))
    return lfilter([1, theta], [1, -phi], shocks, axis=0)[200:]


def with_gaps(y, share, seed=0):
    return np.where(np.random.default_rng(seed).random(y.shape) < share, np.nan, y)


def observed(y, longest_break=120, seed=0):
    """As stations report: each starts up to 40% late, has six breaks, and lacks a tenth of the rest."""
    rng, rows = np.random.default_rng(seed), np.arange(len(y))[:, None]
    missing = rows < rng.integers(0.4 * len(y), size=y.shape[1])
    for start in rng.integers(len(y), size=(6, y.shape[1])):
        missing |= (rows >= start) & (rows < start + rng.integers(1, longest_break + 1, y.shape[1]))
    return with_gaps(np.where(missing, np.nan, y), 0.1, seed + 1)


def monthly(values, start="1990-01-01"):
    return pd.Series(values, pd.date_range(start, periods=len(values), freq="MS", name="time"), name="y")


def polyfit_at(x, y, w, d, at, order=0):
    """The derivative at `at` of the weighted least-squares polynomial."""
    scale = max(np.abs(x - at).max(), 1e-9)
    design = np.vander((x - at) / scale, d + 1, increasing=True) * np.sqrt(w)[:, None]
    level = np.average(y, weights=w)
    coefficients = np.linalg.lstsq(design, (y - level) * np.sqrt(w), rcond=1e-15)[0]
    return coefficients[order] * factorial(order) / scale**order + level * (order == 0)


def direct(y, N, d, order=0, kernel="uniform", ends="transient", x=None, w=None, fill=False, min_count=None):
    """One least-squares fit for each point, with positions `x` in steps."""
    x = np.arange(len(y), dtype=float) if x is None else x
    w = np.ones(len(y)) if w is None else w
    present, M = np.isfinite(y) & (w > 0), N // 2
    first, last = x[present][[0, -1]]
    out = np.full(len(y), np.nan)
    for t in np.flatnonzero((present | fill) & (x >= first) & (x <= last)):
        m = x - (np.clip(x[t], first + M, last - M) if ends == "transient" else x[t])
        used = present & (abs(m) <= N / 2 + 1e-9)
        c = (w * KERNELS[kernel](m, M) * np.where(abs(m) > N / 2 - 1e-9, 0.5, 1))[used]
        if used.sum() >= (min_count or d + 1):
            out[t] = polyfit_at(x[used], y[used], c, d, x[t], order)
    return out


def least_revised(w, present, r, R):
    """Proietti and Luati's end filter, from the Lagrange equations."""
    j = np.arange(len(w)) - len(w) // 2.0
    moments, z = np.vander(j, r + 1, increasing=True).T, j ** (r + 1)
    D, A = 4 / (np.pi * R**2), moments[:, present]
    quadratic = np.eye(present.sum()) + D * np.outer(z[present], z[present])
    system = np.block([[quadratic, A.T], [A, np.zeros((r + 1, r + 1))]])
    v = np.zeros(len(w))
    v[present] = np.linalg.solve(system, np.r_[w[present] + D * (z @ w) * z[present], moments @ w])[
        : present.sum()
    ]
    return v


def operator_of(function, y):
    """The matrix of a linear `function` on series with the gaps of `y`."""
    present = np.isfinite(y)
    units = np.where(present[:, None], np.eye(len(y)), np.nan)
    return np.asarray(function(units)) * present
