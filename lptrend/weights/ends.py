"""End rules: their names, and the filters that each gives where a window overhangs the data."""

import numpy as np

from lptrend.arrays import Bools, Floats, Ints
from lptrend.weights.basis import Basis

# The degree of the polynomials that each minimum-revision rule keeps.
MINREV = {"minrev": 0, "minrev-linear": 1, "minrev-quadratic": 2}
FOLDED = ("reflect", "antireflect", "periodic")
ENDS = ("transient", *MINREV, "forecast", "truncate", "renormalize", *FOLDED, "zero", "nan")


def x11_ratio(N: int, per_year: float | None = None) -> float:
    """The I/C ratio that X-11 uses for a filter of this length."""
    if per_year == 4:
        return 0.001 if N <= 5 else 4.5
    return 1.0 if N <= 9 else 3.5 if N <= 13 else 4.5


def minimum_revision(u: Floats, c: Floats, target: Floats, kept: int, R: float) -> Floats:
    """The filters on the points with weight `c` (P, W) that are revised least on the way to `target`.

    Each minimises |v - w|^2 + D (sum (v - w) u^(kept + 1))^2, with D = 4 / (pi R^2) and the moments
    0..kept of v equal to those of w (Proietti and Luati 2008). In an orthonormal basis the terms
    decouple: each moment that the absent points carried is put back whole, but the last, which is shrunk.
    """
    # Equal weights of any size become ones, and a vanishing weight changes nothing.
    c = c / np.maximum(c.max(-1, keepdims=True), 1e-300)
    c = c * c.sum(-1, keepdims=True) / np.maximum((c * c).sum(-1, keepdims=True), 1)
    basis = Basis(u, c, kept + 1)
    lost = basis.values @ ((1 - c) * target)[..., None]
    spread = c.sum(-1) * basis.norms.prod(-1) ** 2
    lost[:, -1, 0] *= spread / (spread + np.pi * R * R / 4)
    filters: Floats = c * target + basis.filters(lost)[:, 0]
    filters[np.count_nonzero(c, axis=-1) <= kept] = np.nan
    return filters


def source_points(ends: str, index: Ints, last: Ints) -> Ints:
    """The point of the series that stands at each `index`, which may lie outside 0..last."""
    if ends == "periodic":
        return index % (last + 1)
    if ends in FOLDED:
        index = last - np.abs(last - np.abs(index))
    return np.clip(index, 0, last)


def on_real_points(ends: str, filters: Floats, inside: Bools) -> Floats:
    """Turn filters on the padded series into filters on its source points."""
    if ends == "nan":
        return np.where(inside.all(-1, keepdims=True), filters, np.nan)
    if ends in ("reflect", "periodic"):
        return filters
    kept: Floats = filters * inside
    if ends == "renormalize":
        return np.asarray(kept / kept.sum(-1, keepdims=True))
    if ends == "antireflect":
        # The pad is 2 y[end] - y[mirror]; the end is the point that is inside and nearest to the pad.
        outside = filters - kept
        end = np.where(inside[:, 0], inside.sum(-1) - 1, (~inside).sum(-1))
        kept -= outside
        kept[np.arange(len(kept)), end] += 2 * outside.sum(-1)
    return kept
