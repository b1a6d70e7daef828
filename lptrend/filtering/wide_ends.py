"""End rules for wide windows on complete series, in time about linear in the window.

Each function gives the last M estimates from the last 2 M points, for the central weights h.
"""

from math import factorial

import numpy as np

from lptrend.arrays import Floats
from lptrend.filtering.convolve import correlate
from lptrend.weights.design import Design
from lptrend.weights.ends import MINREV
from lptrend.weights.kernels import kernel_weights


def _cut_off(h: Floats, y: Floats) -> Floats:
    """The sums of h y over the part of each window that exists."""
    return correlate(h, np.pad(y.astype(float), ((0, len(h) // 2), (0, 0))))


def _within(h: Floats) -> Floats:
    """The same sums of h alone."""
    M = len(h) // 2
    return np.cumsum(h, axis=0)[2 * M - 1 : M - 1 : -1]


def _renormalized(f: Design, h: Floats, y: Floats) -> Floats:
    return np.asarray(_cut_off(h, y) / _within(h)[:, None])


def _truncated(f: Design, h: Floats, y: Floats) -> Floats:
    """The normal equations of a fit to that part, in powers of the offset u, are such sums."""
    size, offsets = (f.d or 0) + 1, np.arange(-f.M, f.M + 1.0)
    terms = kernel_weights(f.kernel, f.N, offsets)[:, None] * np.vander(
        offsets / f.M, 2 * size - 1, increasing=True
    )
    inverse = np.linalg.inv(_within(terms)[:, np.add.outer(range(size), range(size))])[:, f.order]
    estimates = sum(inverse[:, k, None] * _cut_off(terms[:, k].copy(), y) for k in range(size))
    return np.asarray(estimates * factorial(f.order) / f.M**f.order)


def _minimum_revision(f: Design, h: Floats, y: Floats) -> Floats:
    """The central filter on the series continued by a polynomial.

    That is fitted to the points in the window, with its top coefficient shrunk. Running sums give all those fits.
    """
    M, size = f.M, f.kept_degree + 2
    u = (np.arange(3 * M) - 1.25 * M) / M  # centred on the windows' points, for conditioning
    powers = np.vander(u, 2 * size - 1, increasing=True)

    def from_each_start(a: Floats) -> Floats:
        return np.cumsum(a[2 * M - 1 :: -1], axis=0)[: M - 1 : -1]

    gram = from_each_start(powers)[:, np.add.outer(range(size), range(size))]
    gram[:, -1, -1] += np.pi * min(float(f.R or 0), 1e100) ** 2 / 4 / float(M) ** (2 * size - 2)
    future = correlate(h, powers[:, :size] * (np.arange(3 * M) >= 2 * M)[:, None])
    gains = np.linalg.solve(gram, future[..., None])
    out = _cut_off(h, y)
    for k in range(size):
        out += gains[:, k] * from_each_start(powers[: 2 * M, k, None] * y)
    return out


def serves(f: Design) -> bool:
    if f.ends == "truncate":
        return f.d is not None and f.order <= f.d <= 3 and isinstance(f.kernel, str)
    return f.ends == "renormalize" or (f.ends in MINREV and f.kept_degree <= 3)


def both_ends(f: Design, y: Floats) -> tuple[Floats, Floats]:
    """The first and the last M estimates, of a design that this module `serves`."""
    last = {"truncate": _truncated, "renormalize": _renormalized}.get(f.ends, _minimum_revision)
    first = last(f, f.weights[::-1], y[2 * f.M - 1 :: -1])[::-1]
    if f.ends == "truncate":  # It does not use the weights, which else tell that time runs backward.
        first = first * (-1) ** f.order
    return first, last(f, f.weights, y[-2 * f.M :])
