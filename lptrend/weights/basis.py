"""Polynomials that are orthonormal on weighted points: the one way in which filters are designed.

QR of the monomials loses all accuracy at high degree. Here each polynomial is the one before times
the abscissa, orthogonalised twice against all earlier ones (Arnoldi's process). The coefficients of
that recurrence then give values and derivatives anywhere. In such a basis the weighted least-squares
fit is a plain projection, so the filter for a point t is c * sum_k p_k(t) p_k.
"""

import numpy as np

from lptrend.arrays import Floats, Ints


class Basis:
    """One basis up to degree `d` for each row of the weights `c`, on the abscissas `u`.

    Attributes
    ----------
    values : (P, d + 1, W)
        The polynomials at the abscissas, also at those of zero weight.
    weights : (P, W)
        `c`, scaled to sum to one.
    norms : (P, d)
        The factor by which each step was normalised; zero once the points are used up.
    """

    def __init__(self, u: Floats, c: Floats, d: int) -> None:
        c = np.ascontiguousarray(np.atleast_2d(c))
        total = c.sum(-1, keepdims=True)
        self.weights = c = c / np.where(total > 0, total, 1)
        self._centre = (c * u).sum(-1, keepdims=True)
        self._u = u - self._centre
        self._steps = np.zeros((len(c), d, d))
        self.norms = np.zeros((len(c), d))
        self.values = np.ones((len(c), d + 1, c.shape[1]))
        for k in range(d):
            known = self.values[:, : k + 1]
            p = self._u * known[:, k]
            for _ in range(2):
                overlap = (known @ (c * p)[..., None])[..., 0]
                p -= (overlap[:, None] @ known)[:, 0]
                self._steps[:, k, : k + 1] += overlap
            norm = np.sqrt(np.einsum("pw,pw->p", c * p, p))
            self.norms[:, k] = np.where(norm > 1e-13 * np.abs(self._steps[:, k]).max(-1), norm, 0)
            self.values[:, k + 1] = p * self._inverse_norm(k)

    def _inverse_norm(self, k: int) -> Floats:
        norm = self.norms[:, k, None]
        return 1 / np.where(norm > 0, norm, np.inf)

    def _recur(self, u: Floats, lower: Floats | None, order: int) -> Floats:
        """The derivatives of one order at `u`, from those of the order below."""
        out = np.zeros((*self.values.shape[:2], u.shape[-1]))
        out[:, 0] = order == 0
        for k in range(self.norms.shape[1]):
            p = u * out[:, k] - (self._steps[:, k, None, : k + 1] @ out[:, : k + 1])[:, 0]
            if lower is not None:
                p += order * lower[:, k]
            out[:, k + 1] = p * self._inverse_norm(k)
        return out

    def _differentiate(self, u: Floats, values: Floats, order: int) -> Floats:
        for i in range(1, order + 1):
            values = self._recur(u, values, i)
        determined = (self.norms > 0).all(-1) & self.weights.any(-1)
        return np.where(np.reshape(determined, (-1, 1, 1)), values, np.nan)

    def at_points(self, index: Ints, order: int = 0) -> Floats:
        """Derivatives at the abscissas numbered `index`, (T,) or (P, T), as (P, d + 1, T). NaN with too few points."""
        # The stored values stay exact at high degree, where the bare recurrence does not.
        if index.ndim == 1:
            return self._differentiate(self._u[:, index], self.values[..., index], order)
        values = np.take_along_axis(self.values, index[:, None], -1)
        return self._differentiate(np.take_along_axis(self._u, index, -1), values, order)

    def at(self, t: Floats, order: int = 0) -> Floats:
        """Derivatives at any positions `t`, as (P, d + 1, T)."""
        u = t - self._centre
        return self._differentiate(u, self._recur(u, None, 0), order)

    def filters(self, evaluated: Floats) -> Floats:
        """The filters, (P, T, W), that give the fit where the basis was `evaluated`."""
        return (evaluated.swapaxes(1, 2) @ self.values) * self.weights[:, None]
