"""The shortcut past batches, for complete and evenly spaced series: they are filtered where they lie."""

import numpy as np

from lptrend.arrays import Bools, Floats
from lptrend.engine.derivatives import derivative_of
from lptrend.engine.method import Sweeping
from lptrend.engine.plan import Block, Plan
from lptrend.filtering.threads import each, slices


def _all_nan(y: Floats) -> Bools:
    parts = each(lambda rows: np.fmax.reduce(y[rows]), slices(len(y), max(2**21 // y.shape[1], 1)))
    return np.asarray(np.isnan(parts).all(0))


def _riddled(y: Floats) -> bool:
    """Whether a glance shows that most series of a large array have gaps, so that a sweep would be wasted."""
    if y.size < 2**20:
        return False
    missing = np.isnan(y[len(y) // 2 :][:128, :: max(y.shape[1] // 64, 1)])
    return bool(np.mean(missing.any(0) & ~missing.all(0)) > 0.8)


def blank(out: Floats) -> None:
    each(lambda part: part.fill(np.nan), np.array_split(out, 4), worth_it=out.size > 2**20)


def sweep(plan: Plan, block: Block, order: int, rows: slice, out: Floats) -> Bools:
    """Fill `out` for the series that the method can take raw, and with NaN for the rest, which are returned."""
    y, left = block.y[rows], np.ones(out.shape[1], bool)
    outliers = plan.removal is not None and plan.removal.outliers
    raw = (
        block.w is None
        and plan.x is None
        and not (outliers or plan.robust or plan.realtime or plan.too_short)
    )
    if raw and y.dtype == out.dtype and isinstance(plan.method, Sweeping) and not _riddled(y):
        method = derivative_of(plan.method, order)
        if isinstance(method, Sweeping) and len(y) >= max(method.span, method.least):
            left = method.sweep(y, out)
    count = np.count_nonzero(left)
    if count == len(left):
        blank(out)
    elif count:
        if np.isnan(y[0, left]).any():
            left &= ~_all_nan(y)  # The sweep has made NaN of these already.
        out[:, left] = np.nan
    return left
