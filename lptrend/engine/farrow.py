"""The local fit at any times, by the chapter's Farrow structure.

One filter for each derivative gives the fitted polynomial at every sample. Horner's rule then carries it
from the nearest sample to the time wanted, so any number of times cost one design.
"""

import numpy as np

from lptrend.arrays import Floats, Ints
from lptrend.engine.driver import Run
from lptrend.filtering.gaps import extent


def evaluate(run: Run, d: int, order: int, at: Floats, scale: float) -> Floats:
    """The derivative of this `order` of a fit of degree `d`, at the positions `at`, in steps, times `scale`.

    Beyond its ends a series continues the fit to its first or last window.
    """
    present = run.block.present()
    size, segments = len(present), run.plan.segments(len(present))
    x = np.arange(size, dtype=float) if run.plan.x is None else run.plan.x
    bounds = np.array([extent(present[rows], rows.start)[:2] for rows in segments])
    which = np.maximum(np.searchsorted(x[[rows.start for rows in segments]], at, side="right") - 1, 0)
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, at)[:, None]
    anchor: Ints = np.clip(np.clip(nearest, bounds[which, 0], bounds[which, 1]), 0, size - 1)
    offset = at[:, None] - x[anchor]

    value = np.zeros(anchor.shape)
    for i in range(d, order - 1, -1):
        value = np.take_along_axis(run.estimate(i), anchor, 0) + value * offset / (i - order + 1)
    value[bounds[which, 0] > bounds[which, 1]] = np.nan
    return value * scale
