"""Local fits of degree up to three on an even grid with gaps or weights.

A window's normal equations are its moments, m_k = sum w u^k and r_k = sum w y u^k, at offsets u.

For the uniform kernel they need no work in proportion to N. Time is cut into blocks of one window's length, so that
every window is the end of one block and the start of the next. Running sums of both are kept about their boundary,
and added. Nothing is subtracted, so a stray 1e36 stays in its own windows. Any other kernel is summed directly.

The series are the innermost loop, which the compiler turns into vector instructions. Where a window is too sparse
for this to be accurate, the estimate is infinite, and the caller takes the exact route.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from lptrend.arrays import Floats, Ints
from lptrend.filtering.kernels.common import compiled, inlined, moments, powers, solve, variance


@compiled
def read_tile(y: Floats, w: Floats, start: int, weights: Floats, values: Floats, ends: Ints) -> None:
    """w and w y of the series from column `start` on, with zeros in the gaps; and each one's first and last row."""
    rows, lanes = weights.shape
    ends[0], ends[1] = rows, -1
    for t in range(rows):
        source = y[t, start : start + lanes]
        for k in range(lanes):
            weights[t, k] = 1.0 if abs(source[k]) < np.inf else 0.0
        if w.size:
            given = w[t, start : start + lanes]
            for k in range(lanes):
                weights[t, k] *= given[k]
        for k in range(lanes):
            present = weights[t, k] > 0
            values[t, k] = weights[t, k] * source[k] if present else 0.0
            ends[0, k] = min(ends[0, k], t if present else rows)
            ends[1, k] = t if present else ends[1, k]


@cache
def for_degree(d: int) -> tuple[Callable[..., None], Callable[..., None]]:
    """`sliding` and `direct`, compiled for one degree so that their loops over it unroll."""
    count = 3 * d + 2  # moments: 2 d + 1 of the weights, then d + 1 of the data

    @compiled
    def sliding(
        w: Floats, wy: Floats, M: int, edge: float, at: int, order: int, out: Floats, gains: Floats
    ) -> None:
        """The uniform fit to the rows t..t + 2M, at the row t + `at`. The outer two have the weight `edge`."""
        rows, lanes = w.shape
        size, unit = 2 * M - 1, 1 / (2 * M)
        ends, starts, sums = (
            np.zeros((size + 1, count, lanes)),
            np.empty((count, lanes)),
            np.zeros((11, lanes)),
        )
        for boundary in range(1 + size, rows, size):
            for i in range(size - 1, -1, -1):
                _add(
                    d,
                    ends[i + 1],
                    ends[i],
                    w[boundary - size + i],
                    wy[boundary - size + i],
                    (i - size) * unit,
                    1.0,
                )
            starts[:] = 0
            for i in range(min(size, rows - boundary)):
                before, after = boundary - size + i - 1, boundary + i
                for j in range(count):
                    for k in range(lanes):
                        sums[j, k] = ends[i, j, k] + starts[j, k]
                _add(d, sums, sums, w[before], wy[before], (before - boundary) * unit, edge)
                _add(d, sums, sums, w[after], wy[after], i * unit, edge)
                e = powers((before + at - boundary) * unit, order)
                _estimate(d, sums, e, unit**order, out[before + at], gains[before + at])
                if edge < 1:
                    _discount(
                        d,
                        sums,
                        e,
                        unit**order,
                        w[before],
                        (before - boundary) * unit,
                        edge,
                        gains[before + at],
                    )
                    _discount(d, sums, e, unit**order, w[after], i * unit, edge, gains[before + at])
                _add(d, starts, starts, w[after], wy[after], i * unit, 1.0)

    @compiled
    def direct(
        w: Floats, wy: Floats, kernel: Floats, at: int, order: int, out: Floats, gains: Floats
    ) -> None:
        """The same for any `kernel`."""
        rows, lanes = w.shape
        M, sums = len(kernel) // 2, np.zeros((11, lanes))
        for t in range(rows - 2 * M):
            sums[:] = 0
            for j in range(2 * M + 1):
                _add(d, sums, sums, w[t + j], wy[t + j], (j - M) / M, kernel[j])
            _estimate(d, sums, powers((at - M) / M, order), (1 / M) ** order, out[t + at], gains[t + at])

    return sliding, direct


@inlined
def _add(d: int, before: Floats, after: Floats, w: Floats, wy: Floats, u: float, share: float) -> None:
    """The moments `before`, with a row of points at the offset u."""
    for j in range(2 * d + 1):
        for k in range(len(w)):
            after[j, k] = before[j, k] + share * w[k]
        if j <= d:
            for k in range(len(w)):
                after[2 * d + 1 + j, k] = before[2 * d + 1 + j, k] + share * wy[k]
        share *= u


@inlined
def _estimate(
    d: int, s: Floats, e: tuple[float, float, float, float], scale: float, out: Floats, gains: Floats
) -> None:
    """The estimates from a row of moments, and e'G^-1 e, which for equal weights is their sum of squared weights."""
    r = 2 * d + 1
    for k in range(len(out)):
        c0, c1, c2, c3 = solve(d, (s[0, k], s[1, k], s[2, k], s[3, k], s[4, k], s[5, k], s[6, k]), e)
        value = c0 * s[r, k]
        value += c1 * s[r + 1, k] if d >= 1 else 0.0
        value += c2 * s[r + 2, k] if d >= 2 else 0.0
        value += c3 * s[r + 3, k] if d >= 3 else 0.0
        out[k] = scale * value if c0 == c0 else np.inf
        gains[k] = scale * scale * (c0 * e[0] + c1 * e[1] + c2 * e[2] + c3 * e[3])


@inlined
def _discount(
    d: int,
    s: Floats,
    e: tuple[float, float, float, float],
    scale: float,
    w: Floats,
    u: float,
    edge: float,
    gains: Floats,
) -> None:
    """A point at the edge of an even window has the weight `edge` in e'G^-1 e, but its square in the gain."""
    for k in range(len(w)):
        c0, c1, c2, c3 = solve(d, (s[0, k], s[1, k], s[2, k], s[3, k], s[4, k], s[5, k], s[6, k]), e)
        gains[k] -= edge * (1 - edge) * w[k] * (scale * (c0 + u * (c1 + u * (c2 + u * c3)))) ** 2


@compiled
def transient_ends(
    w: Floats, wy: Floats, ends: Ints, kernel: Floats, d: int, order: int, out: Floats, gains: Floats
) -> None:
    """The first and last M estimates of each series, from one fit to its first and to its last window."""
    size, M = len(kernel), len(kernel) // 2
    u, weights, values = (np.arange(size) - M) / M, np.empty(size), np.empty(size)
    for k in range(w.shape[1]):
        for side in range(2 if ends[1, k] - ends[0, k] >= 2 * M else 0):
            start = ends[1, k] - 2 * M if side else ends[0, k]
            for j in range(size):
                weights[j], values[j] = kernel[j] * w[start + j, k], kernel[j] * wy[start + j, k]
            m, r = moments(u, weights, size), moments(u, values, size)
            for j in range(side * (M + 1), side * (M + 1) + M):
                e = powers(u[j], order)
                c0, c1, c2, c3 = solve(d, m, e)
                out[start + j, k] = (
                    (c0 * r[0] + c1 * r[1] + c2 * r[2] + c3 * r[3]) / M**order if c0 == c0 else np.inf
                )
                edges = weights[0] * (c0 - c1 + c2 - c3) ** 2 + weights[-1] * (c0 + c1 + c2 + c3) ** 2
                gain = c0 * e[0] + c1 * e[1] + c2 * e[2] + c3 * e[3] - (1 - kernel[0]) * edges
                gains[start + j, k] = gain / M ** (2 * order)


@compiled
def write_tile(
    fits: Floats, gains: Floats, w: Floats, valid: Ints, in_gaps: bool, start: int, out: Floats, worst: Floats
) -> None:
    """Copy the fits in each series' `valid` rows to `out`: at its points, or `in_gaps` too. Elsewhere it is NaN.

    `worst` gets the largest gain at a point, which is infinite if any fit that was copied is.
    """
    rows, lanes = w.shape
    worst[:] = 0
    for t in range(rows):
        target = out[t, start : start + lanes]
        for k in range(lanes):
            wanted = (t >= valid[0, k]) & (t <= valid[1, k]) & (in_gaps | (w[t, k] > 0))
            target[k] = fits[t, k] if wanted else np.nan
            gain = np.inf if fits[t, k] == np.inf else gains[t, k] if w[t, k] > 0 else 0.0
            worst[k] = gain if wanted & (gain > worst[k]) else worst[k]


@compiled
def variances(
    w: Floats, deviation: Floats, kernel: Floats, d: int, order: int, noise: Floats, rows: Ints, out: Floats
) -> None:
    """For one series: the variance of the estimates at these `rows`, with transient ends; NaN where too sparse."""
    size, M = len(kernel), len(kernel) // 2
    u, h = (np.arange(size) - M) / M, np.empty(size)
    for n in range(len(rows)):
        start = min(max(rows[n] - M, 0), len(w) - size)
        weights, spread = w[start : start + size], deviation[start : start + size]
        for j in range(size):
            h[j] = kernel[j] * weights[j]
        c0, c1, c2, c3 = solve(d, moments(u, h, size), powers(u[rows[n] - start], order))
        for j in range(size):
            h[j] *= spread[j] * (c0 + u[j] * (c1 + u[j] * (c2 + u[j] * c3)))
        out[n] = variance(h, 0, size, noise) / M ** (2 * order)
