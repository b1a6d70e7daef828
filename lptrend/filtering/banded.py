"""Difference operators, and the banded saddle-point system that the penalised trends solve.

The normal equations (W + lam D'D) x = W y square the condition number: at lam = 1e14 they keep no digit.
The equivalent system [[W, D'], [D, -1/lam]] does not. With its unknowns interleaved it is banded too.
"""

from collections.abc import Callable

import numpy as np

from lptrend.arrays import Floats
from lptrend.filtering.points import interpolation, own_sampling
from lptrend.weights.basis import Basis
from lptrend.weights.rows import Sampling

MAX_DIFFERENCE = 6


def difference_bands(sampling: Sampling, s: int) -> Floats:
    """Row i of the result holds the coefficients of x[i..i + s] in the i-th difference of order `s`.

    On uneven times these are divided differences, which estimate the same derivative per step.
    """
    x = sampling.x
    bands = np.ones((sampling.size if x is not None else s + 1, 1))
    for k in range(1, s + 1):
        bands = np.pad(bands[1:], ((0, 0), (1, 0))) - np.pad(bands[:-1], ((0, 0), (0, 1)))
        if x is not None:
            bands *= k / np.maximum(x[k:] - x[:-k], 1e-6)[:, None]
    return np.broadcast_to(bands, (sampling.size - s, s + 1))


def difference_lengths(sampling: Sampling, s: int) -> Floats:
    """The steps that each difference stands for, so that the penalty is an integral over time."""
    x = sampling.x
    return np.ones(sampling.size - s) if x is None else np.maximum((x[s:] - x[:-s]) / s, 1e-6)


def differences(bands: Floats, x: Floats) -> Floats:
    """D x, for a vector."""
    return np.asarray(sum(band * x[j : j + len(bands)] for j, band in enumerate(bands.T)))


def transposed_differences(bands: Floats, v: Floats) -> Floats:
    """D'v, for a vector."""
    out = np.zeros(len(bands) + bands.shape[1] - 1)
    for j, band in enumerate(bands.T):
        out[j : j + len(v)] += band * v
    return out


def unpenalised_part(y: Floats, sampling: Sampling, s: int) -> Floats:
    """The polynomial of degree s - 1 nearest to each column. Solving for the rest keeps more digits."""
    w = np.ones(sampling.size) if sampling.w is None else sampling.w[:, 0]
    basis = Basis(sampling.positions, w, s - 1)
    return np.asarray(basis.values[0].T @ ((basis.values[0] * basis.weights) @ y))


def on_own_points(
    trend: Callable[[Floats, Sampling], Floats], y: Floats, sampling: Sampling, s: int
) -> Floats:
    """The `trend` of series with one pattern of gaps.

    On uneven times the penalty depends on which rows there are, and an empty row must not change it. So there the
    trend is found at the points alone, and carried to the other rows by polynomials of the minimiser's degree.
    """
    if sampling.x is None:
        return trend(y, sampling)
    points, own = own_sampling(sampling)
    found = trend(y[points], own)
    if len(points) == sampling.size:
        return found
    return np.asarray(interpolation(sampling.x[points], sampling.x, 2 * s) @ found)


class Saddle:
    """The system [[diag(w), D'], [D, -diag(slack)]], to be factorised for any `slack`."""

    def __init__(self, bands: Floats, w: Floats) -> None:
        count, s = len(bands), bands.shape[1] - 1
        # Each multiplier goes in the middle of the points that it ties together.
        self._v = 2 * np.arange(count) + s // 2 + 1
        self._x = np.delete(np.arange(2 * count + s), self._v)
        self._width = int(max((self._v - self._x[:count]).max(), (self._x[s:] - self._v).max()))
        diagonal = 2 * self._width
        self._bands = np.zeros((3 * self._width + 1, 2 * count + s), order="F")
        self._bands[diagonal, self._x] = w
        for j, band in enumerate(bands.T):
            x = self._x[j : j + count]
            self._bands[diagonal + self._v - x, x] = self._bands[diagonal + x - self._v, self._v] = band

    def factorise(self, slack: Floats) -> None:
        from scipy.linalg.lapack import dgbtrf

        self._bands[2 * self._width, self._v] = -slack
        self._lu, self._pivots, _ = dgbtrf(self._bands, self._width, self._width)

    def solve(self, top: Floats, bottom: Floats | float = 0.0) -> tuple[Floats, Floats]:
        from scipy.linalg.lapack import dgbtrs

        right = np.empty((self._bands.shape[1], *top.shape[1:]), order="F")
        right[self._x], right[self._v] = top, bottom
        solution, _ = dgbtrs(self._lu, self._width, self._width, right, self._pivots, overwrite_b=True)
        return solution[self._x], solution[self._v]
