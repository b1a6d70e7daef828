"""The local fit at any times, by the chapter's Farrow structure.

One filter for each derivative gives the fitted polynomial at every sample. Horner's rule then carries it
from the nearest sample to the time wanted, so any number of times cost one design.
"""

import numpy as np

from lptrend.methods.pieces import Data, Job, extent
from lptrend.methods.pipeline import Outcome, estimate
from lptrend.weights.checks import Floats, Ints


def evaluate(job: Job, data: Data, d: int, order: int, at: Floats) -> Outcome:
    """The derivative of this `order` at the positions `at`, in steps.

    Beyond its ends a series continues the fit to its first or last window.
    """
    size = len(data.y)
    x = np.arange(size, dtype=float) if job.x is None else job.x
    present = data.present()
    segments = job.segments(size)
    bounds = np.array([extent(present[rows], rows.start)[:2] for rows in segments])
    which = np.maximum(np.searchsorted(x[[rows.start for rows in segments]], at, side="right") - 1, 0)
    nearest = np.searchsorted((x[1:] + x[:-1]) / 2, at)[:, None]
    anchor: Ints = np.clip(np.clip(nearest, bounds[which, 0], bounds[which, 1]), 0, size - 1)
    offset = at[:, None] - x[anchor]

    value = np.zeros(anchor.shape)
    for i in range(d, order - 1, -1):
        outcome = estimate(job.of_order(i), data)
        value = np.take_along_axis(outcome.values, anchor, 0) + value * offset / (i - order + 1)
    value[bounds[which, 0] > bounds[which, 1]] = np.nan
    return outcome._replace(values=value.astype(data.y.dtype))
