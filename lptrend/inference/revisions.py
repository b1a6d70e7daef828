"""How much an estimate changes as later points arrive."""

import numpy as np

from lptrend.methods.base import Note
from lptrend.methods.pieces import Data, Job
from lptrend.methods.pipeline import Outcome, estimate
from lptrend.methods.vintages import JobAt, vintages


def revision_rmse(job: Job, data: Data, depth: int, job_at: JobAt | None) -> Outcome:
    """The root-mean-square distance to the final estimate, with 0..depth later rows.

    Only points with at least `depth` later rows count, so that their final estimate is indeed final,
    and only those that could be estimated in real time, so that every lag is judged on the same points.
    """
    final = estimate(job, data)
    present = data.present()
    last = len(present) - 1 - present[::-1].argmax(0)
    settled = np.where(np.arange(len(present))[:, None] <= last - depth, final.values, np.nan)
    started = np.zeros(present.shape, bool)
    squares, counts = np.zeros((2, depth + 1, present.shape[1]))
    for t, columns, outcome in vintages(job, data, depth + 1, job_at):
        started[t, columns] = outcome.notes & Note.SHORT == 0
        later = np.arange(len(outcome.values))[:, None]
        error = outcome.values[::-1] - settled[t - later, columns]
        counted = np.isfinite(error) & started[t - later, columns]
        squares[later, columns] += np.where(counted, error**2, 0)
        counts[later, columns] += counted
    return final._replace(values=np.sqrt(squares / np.where(counts > 0, counts, np.nan)))


def tails(job: Job, data: Data, depth: int, job_at: JobAt | None) -> Outcome:
    """For each row in turn, its estimates with 0..depth later rows."""
    found = np.full((len(data.y), depth + 1, data.y.shape[1]), np.nan)
    for t, columns, outcome in vintages(job, data, depth + 1, job_at):
        later = np.arange(len(outcome.values))[:, None]
        found[t - later, later, columns] = outcome.values[::-1]
    return Outcome.of(found.reshape(-1, data.y.shape[1]))
