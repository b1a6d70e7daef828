"""The central fit on an even grid with gaps or weights, for all windows at once.

Let p_0..p_d be the polynomials that are orthonormal on a full window with kernel k. For weights w, the fit's
coefficients b solve the normal equations G b = r, whose entries are sliding sums:

    G_ij = sum k p_i p_j w        r_i = sum k p_i w y

The basis is rotated so that the estimate is the last coefficient. Gaussian elimination then gives it with no
back substitution, and runs over many windows together. G is the identity on a full window. Where it is far from
that, as beside a long gap, the window is left to the exact route in `weights.rows`.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from math import prod

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lptrend.arrays import Bools, Floats
from lptrend.filtering.convolve import correlate, toeplitz
from lptrend.filtering.threads import each, slices
from lptrend.weights.design import Design

MAX_DEGREE = 7
_TILE = 2**15  # windows solved together, so that their equations stay in cache
_WIDTH = 128  # series in a tile
_BANK_UP_TO = 2000  # points in a window; beyond that the FFT is faster
_TRUSTED = 1e-3  # the least determinant, relative to a full window's, that keeps twelve digits


class _Bank:
    """Several smooth filters, run together on blocks of `rows` outputs.

    The points in the middle belong to every window of a block, and the filters see only a few moments of
    them. So those moments are formed once, and each output then costs a few terms rather than N.
    """

    def __init__(self, filters: Floats, rows: int) -> None:
        self._filters, self._rows = filters, rows
        if filters.shape[1] <= _BANK_UP_TO:
            whole, edge = np.vstack([toeplitz(h, rows) for h in filters]), rows - 1
            left, singular, right = np.linalg.svd(whole[:, edge : filters.shape[1]], full_matrices=False)
            kept = singular > 2e-15 * singular[0]
            self._moments = right[kept]
            self._matrix = np.hstack(
                [whole[:, :edge], whole[:, filters.shape[1] :], (left * singular)[:, kept]]
            )

    def bound(self, blocks: int, series: int) -> Callable[[Floats], Floats]:
        """The function from a tile to its outputs, (filters, blocks, rows, series), in one reused array."""
        (count, N), rows, edge = self._filters.shape, self._rows, self._rows - 1
        out = np.empty((count, blocks, rows, series))
        if N > _BANK_UP_TO:
            return lambda a: np.array([correlate(h, a) for h in self._filters]).reshape(out.shape)
        terms, matrix = (
            np.empty((blocks, self._matrix.shape[1], series)),
            self._matrix.reshape(count, 1, rows, -1),
        )

        def sums(a: Floats) -> Floats:
            spans = np.ndarray((blocks, N + edge, series), float, a, 0, (rows * a.strides[0], *a.strides))
            terms[:, :edge], terms[:, edge : 2 * edge] = spans[:, :edge], spans[:, N:]
            np.matmul(self._moments, spans[:, edge:N], out=terms[:, 2 * edge :])
            return np.matmul(matrix, terms, out=out)

        return sums


@lru_cache(maxsize=16)
def _design(f: Design) -> tuple[int, _Bank, _Bank]:
    """The outputs in a block, and the banks that give the equations from the weights and from the data."""
    basis, size = f.basis.values[0], f.basis.values.shape[1]
    # Rotate the basis so that the wanted estimate is the coefficient of its last member.
    rotation = np.linalg.qr(f.evaluated[0, :, f.M, None], mode="complete")[0][:, ::-1]
    rotated, kernel = rotation.T @ basis, f.basis.weights[0]
    products = np.array([rotated[i] * rotated[j] for i in range(size) for j in range(i, size)])
    scale = rotation[:, -1] @ f.evaluated[0, :, f.M]
    rows = min(8 if f.N < 250 else 16, len(kernel))
    return rows, _Bank(products * kernel, rows), _Bank(scale * rotated * kernel, rows)


def _eliminate(gram: Floats, right: Floats) -> list[Floats]:
    """Make G triangular, in place. `gram` holds its upper triangle row by row; the rows come back as a list."""
    size = len(right)
    starts = np.cumsum([0, *range(size, 0, -1)])
    rows = [gram[start:stop] for start, stop in pairwise(starts)]  # Row k runs from the diagonal on.
    for k, pivot_row in enumerate(rows[:-1]):
        factors = pivot_row[1:] / pivot_row[0]
        for below, factor in enumerate(factors, 1):
            rows[k + below] -= factor * pivot_row[below:]
        factors *= right[k]
        right[k + 1 :] -= factors
    return rows


def _well_conditioned(rows: list[Floats], heaviest: float) -> Bools | bool:
    """Where det G, the product of the pivots, is not far below that of a full window of like weights."""
    pivots = [row[0] for row in rows]
    if prod(max(pivot.min(), 0) / heaviest for pivot in pivots) > _TRUSTED:
        return True
    mean_diagonal = sum((row**2).sum(0) / np.abs(row[0]) for row in rows) / len(rows)  # before elimination
    return np.asarray(np.prod([np.maximum(pivot, 0) / mean_diagonal for pivot in pivots], axis=0) > _TRUSTED)


def _side_by_side(f: Design, weighted: Floats, w: Floats, out: Floats, trusted: Bools) -> None:
    rows, from_weights, from_data = _design(f)
    overlap, heaviest = len(f.weights) - 1, float(w.max())
    blocks = max(_TILE // out.shape[1], 4 * overlap * (f.N > _BANK_UP_TO), rows) // rows
    blocks = min(blocks, -(-len(out) // rows))
    gram, right = from_weights.bound(blocks, w.shape[1]), from_data.bound(blocks, out.shape[1])
    height = blocks * rows
    for start in range(0, len(out), height):
        start = max(min(start, len(out) - height), 0)
        times, window = slice(start, start + height), slice(start, start + height + overlap)
        c, values, size = w[window], weighted[window], len(out[times])
        if size < height:
            c, values = (np.concatenate([a, a[size - height :]]) for a in (c, values))
        equations = gram(c) if c.shape == values.shape else gram(c).repeat(out.shape[1], axis=-1)
        sums = right(values)
        triangle = _eliminate(equations, sums)
        fits, sound = sums[-1] / triangle[-1][0], _well_conditioned(triangle, heaviest)
        out[times] = fits.reshape(height, -1)[:size]
        if sound is not True:
            trusted[times] = np.reshape(sound, (height, -1))[:size]


def _folded(f: Design, y: Floats, w: Floats, out: Floats, trusted: Bools) -> None:
    """One long series, cut into stretches that are laid side by side. Those with equal weights need no fit."""
    overlap = len(f.weights) - 1
    height = min(max(512, 2 * overlap), len(out))
    starts = np.minimum(np.arange(0, len(out), height), len(out) - height)
    values, weights = (sliding_window_view(a[:, 0], height + overlap) for a in (y, w))
    changes = np.flatnonzero((w[1:, 0] != w[:-1, 0]) | (w[1:, 0] == 0))
    varied = np.searchsorted(changes, starts) < np.searchsorted(changes, starts + height + overlap)
    if not varied.all():
        correlate(f.weights, y, out)
    for group in slices(int(varied.sum()), _WIDTH):
        at = starts[varied][group]
        c, rows = weights[at].T.copy(), at + np.arange(height)[:, None]
        fits, sound = np.empty(rows.shape), np.ones(rows.shape, bool)
        _side_by_side(f, np.multiply(values[at].T, c, order="C"), c, fits, sound)
        out[rows, 0], trusted[rows, 0] = fits, sound


def central_fits(f: Design, y: Floats, w: Floats, out: Floats) -> Bools:
    """Fill `out` with the fit at the centre of each window, and tell which of those can be trusted."""
    trusted, few = np.ones(out.shape, bool), y.shape[1] < 16 and len(out) > 2000

    def work(group: slice) -> None:
        c = w[:, group] if w.shape[1] > 1 else w
        if few:
            _folded(f, y[:, group], c, out[:, group], trusted[:, group])
        else:
            weighted = np.multiply(y[:, group], c, order="C")
            _side_by_side(f, weighted, np.ascontiguousarray(c), out[:, group], trusted[:, group])

    each(work, slices(y.shape[1], 1 if few else _WIDTH), worth_it=y.size > 2**20)
    return trusted
