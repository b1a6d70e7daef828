"""Seeing an array of any shape, with time first, as a matrix of series."""

from collections.abc import Callable
from itertools import pairwise
from math import prod

import numpy as np
from numpy.typing import ArrayLike

from lptrend import checks
from lptrend.arrays import Array, Floats


def storage_order(y: Array) -> list[int]:
    """The axes of `y`: time, then the others from the slowest to the fastest in memory."""
    return [0, *sorted(range(1, y.ndim), key=lambda axis: -abs(y.strides[axis]))]


def is_matrix(y: Array) -> bool:
    """Whether `as_columns` needs no copy."""
    if y.ndim < 3:
        return True
    axes = [axis for axis in storage_order(y)[1:] if y.shape[axis] > 1]
    return all(y.strides[a] == y.strides[b] * y.shape[b] for a, b in pairwise(axes))


def as_columns(y: Array, like: Array | None = None) -> tuple[Array, Callable[[Array], Array]]:
    """`y` with one column for each series, in the order in which `like` is stored, and the way back."""
    if y.ndim == 2:
        return y, lambda out: out
    if y.ndim == 1:
        return y[:, None], lambda out: out[:, 0]
    order = storage_order(y if like is None else like)
    shape = [y.shape[axis] for axis in order[1:]]
    back = np.argsort(order)
    columns = y.transpose(order).reshape(len(y), prod(shape))
    return columns, lambda out: out.reshape(len(out), *shape).transpose(back)


def along_axis(axis: int, name: str, value: ArrayLike, work: Callable[[Floats], Floats]) -> Floats:
    """Run `work` on the series that lie along `axis` of the argument `name`."""
    y = checks.numbers(name, value)
    checks.whole("axis", axis, -y.ndim, y.ndim - 1)
    columns, restore = as_columns(np.moveaxis(y, axis, 0))
    with np.errstate(invalid="ignore", over="ignore"):
        return np.moveaxis(restore(work(columns)), 0, axis)
