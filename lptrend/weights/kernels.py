"""The weight that a local fit gives to each point of its window."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from lptrend.arrays import Floats
from lptrend.checks import numbers, one_of

Kernel: TypeAlias = str | tuple[float, ...]

_SHAPES: dict[str, Callable[[Floats], Floats]] = {
    "uniform": np.ones_like,
    "triangular": lambda u: 1 - u,
    "epanechnikov": lambda u: 1 - u**2,
    "biweight": lambda u: (1 - u**2) ** 2,
    "triweight": lambda u: (1 - u**2) ** 3,
    "tricube": lambda u: (1 - u**3) ** 3,
}
KERNELS = (*_SHAPES, "henderson")


def henderson_weights(m: Floats, M: float, s: int) -> Floats:
    """The product over i = 1..s of (M + i)^2 - m^2, scaled to one at the centre."""
    weights = np.ones_like(m)
    for i in range(1, s + 1):
        weights *= (M + i - m) * (M + i + m) / (M + i) ** 2
    return weights


def shape(name: str, u: Floats) -> Floats:
    """A named shape at distances `u` from 0 to 1."""
    return _SHAPES[name](u)


def checked_weights(name: str, value: ArrayLike, N: int, d: int) -> Floats:
    """Return `N` weights that determine a fit of degree `d`, or raise."""
    w = numbers(name, value).astype(float)
    if w.shape != (N,):
        raise ValueError(f"{name} has shape {w.shape}; pass N={N} weights")
    if not (np.isfinite(w) & (w >= 0)).all():
        raise ValueError(f"{name} holds the weight {w[~(np.isfinite(w) & (w >= 0))][0]}; pass weights >= 0")
    if np.count_nonzero(w) <= d:
        raise ValueError(f"{name} has {np.count_nonzero(w)} positive weights; d={d} needs at least {d + 1}")
    return w


def checked_kernel(kernel: ArrayLike, N: int, d: int) -> Kernel:
    """Return a kernel's name, or its `N` weights as a tuple."""
    if isinstance(kernel, str) or np.ndim(kernel) == 0:
        return one_of("kernel", kernel, KERNELS)
    return tuple(checked_weights("kernel", kernel, N, d).tolist())


def kernel_weights(kernel: Kernel, N: int, m: Floats) -> Floats:
    """The weights at offsets `m` from the centre of a window `N` steps wide.

    A point on the very edge counts half. That is what turns an even `N` into N + 1 points.
    """
    M, distance = N // 2, np.abs(m)
    if isinstance(kernel, tuple):
        weights: Floats = np.interp(m, np.arange(N) - (N - 1) / 2, kernel)
    elif kernel == "henderson":
        weights = henderson_weights(m, M, 3)
    else:
        weights = shape(kernel, distance / (M + 1))
    beyond = distance - N / 2
    return np.where(beyond < -EDGE, weights, np.where(beyond <= EDGE, weights / 2, 0))


EDGE = 1e-9  # Positions this close, in steps, are the same: times reach us through divisions.
