"""Weights that set outliers aside, for any method that takes weights."""

from dataclasses import replace

import numpy as np

from lptrend.arrays import Bools, Floats
from lptrend.engine.batch import Batch
from lptrend.engine.method import Method

TRACE = 1e-9  # the most that a rejected point keeps of its weight
_FEWEST_ROUNDS, _MOST_ROUNDS = 3, 15
_GROSS = 5  # times the error at which a point is rejected


def _median(values: Floats, among: Bools) -> Floats:
    """Of each column; infinite where there is nothing to take it of."""
    ordered, count = np.sort(np.where(among, values, np.inf), axis=0), among.sum(0)
    return np.asarray(np.take_along_axis(ordered, np.array([(count - 1) // 2, count // 2]), 0).mean(0))


def reweighted(method: Method, batch: Batch) -> Batch:
    """The batch with Cleveland's bisquare weights: three rounds, and more while gross outliers settle."""
    present = batch.present
    given = present * (1.0 if batch.sampling.w is None else batch.sampling.w)
    w, gross = given.copy(), np.zeros(given.shape, bool)
    active, spread = np.arange(w.shape[1]), np.full(w.shape[1], np.inf)
    usual_change = _median(np.abs(np.diff(batch.y, axis=0, prepend=0)), present)
    negligible = 1e-11 * _median(np.abs(batch.y), present) + 1e-4 * usual_change + 1e-300
    for done in range(1, _MOST_ROUNDS + 1):
        part = replace(batch.weighted(w), wanted=present).take(active)
        error = np.where(part.wanted, np.abs(np.nan_to_num(part.y - method.run(part))), 0)
        before = spread[active]
        # Points that are fitted exactly, for lack of others in their window, say nothing about the noise.
        spread[active] = np.minimum(before, _median(error, error > negligible[active]))
        u = error / (6 * spread[active] + 1e-12 * error.max(0))
        # A rejected point keeps a trace of weight, less the farther out it lies. A gross outlier gets
        # its whole window rejected at first, and the trace then tells it from its neighbours.
        w[:, active] = given[:, active] * np.where(u < 1, np.maximum((1 - u**2) ** 2, TRACE), TRACE / u**4)
        changed = ((u >= _GROSS) != gross[:, active]).any(0) | (spread[active] < before / 2)
        gross[:, active] = u >= _GROSS
        if done >= _FEWEST_ROUNDS and not (active := active[changed]).size:
            break
    return batch.weighted(w)
