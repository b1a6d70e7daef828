"""The central fit on an even grid with gaps or weights, for all windows at once.

The normal equations of a window are sliding sums, so they come from the same block products as a
plain filter. They are set up in the basis that is orthonormal on a full window, where they are close to
the identity, and solved by one elimination that runs over all windows together. A window whose equations
are far from the identity, as beside a long gap, is left to the exact route in `weights.rows`.
"""

from functools import lru_cache

import numpy as np

from lptrend.filtering.convolve import correlate
from lptrend.filtering.threads import each, slices
from lptrend.weights.checks import Bools, Floats
from lptrend.weights.filter import Filter

MAX_DEGREE = 7
_TILE = 2**15  # windows solved together, so that their equations stay in cache
_TRUSTED = 1e-3  # the least determinant, relative to a full window's, that keeps twelve digits


@lru_cache(maxsize=16)
def _design(f: Filter) -> tuple[Floats, Floats, Floats]:
    """Filters for the data and for the weights, and the map from the latter's sums to the equations."""
    basis, size = f._basis.values[0], f._basis.values.shape[1]
    # Rotate the basis so that the wanted estimate is the coefficient of its last member.
    rotation = np.linalg.qr(f._evaluated[0, :, f._M, None], mode="complete")[0][:, ::-1]
    rotated = rotation.T @ basis
    products = np.array([rotated[i] * rotated[j] for i in range(size) for j in range(i, size)])
    # The products have degree 2d, so 2d + 1 sums are enough to give them all.
    span = np.linalg.svd(products, full_matrices=False)[2][: 2 * size - 1]
    scale = rotation[:, -1] @ f._evaluated[0, :, f._M]
    kernel = f._basis.weights[0]
    return scale * rotated * kernel, span * kernel, products @ span.T


def _sums(filters: Floats, a: Floats) -> Floats:
    out = np.empty((len(filters), len(a) - filters.shape[1] + 1, a.shape[1]))
    for h, target in zip(filters, out, strict=True):
        correlate(h, a, target)
    return out


def _solve(gram: Floats, right: Floats, out: Floats) -> Bools:
    """Eliminate all but the last unknown. `gram` holds the upper triangles row by row, and is consumed."""
    size = len(right)
    rows = np.split(gram, np.cumsum(range(size, 1, -1)))
    mean = sum(row[0] for row in rows) / size
    determinant = rows[0][0] / mean
    for k, row in enumerate(rows[:-1]):
        factors = row[1:] / row[0]
        right[k + 1 :] -= factors * right[k]
        for i, factor in enumerate(factors, 1):
            rows[k + i] -= factor * row[i:]
        determinant *= rows[k + 1][0] / mean
    np.divide(right[-1], rows[-1][0], out=out)
    return np.asarray(determinant > _TRUSTED)


def central_fits(f: Filter, y: Floats, w: Floats, out: Floats) -> Bools:
    """Fill `out` with the fit at the centre of each window, and tell which of those can be trusted."""
    data_filters, weight_filters, to_gram = _design(f)
    overlap = len(f.weights) - 1
    trusted = np.ones(out.shape, bool)

    def tile(where: tuple[slice, slice]) -> None:
        times, group = where
        window = slice(times.start, times.stop + overlap)
        c, values = w[window, group if w.shape[1] > 1 else slice(None)], y[window, group]
        if (c[0] > 0).all() and (c == c[0]).all():
            correlate(f.weights, values, out[times, group])
            return
        gram = np.tensordot(to_gram, _sums(weight_filters, np.ascontiguousarray(c)), 1)
        trusted[times, group] = _solve(gram, _sums(data_filters, c * values), out[times, group])

    width = min(out.shape[1], 64)
    times = slices(len(out), max(_TILE // width, 4 * overlap))
    each(tile, [(t, group) for group in slices(out.shape[1], width) for t in times])
    return trusted
