"""Replaying a job on the data as it stood at each time: the definition of `realtime`."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from lptrend.methods.base import Note
from lptrend.methods.pieces import Data, Job, extent
from lptrend.methods.pipeline import Outcome, estimate, reach_in_rows
from lptrend.weights.checks import Ints

# The job for the first rows of an uneven axis, whose median step is not that of the whole, and the factor
# that brings its estimates to the whole's step. None if the rows are too few.
JobAt = Callable[[int], tuple[Job, float] | None]


def vintages(job: Job, data: Data, depth: int, job_at: JobAt | None) -> Iterator[tuple[int, Ints, Outcome]]:
    """For each row: the columns with a point there, and their last `depth` estimates from the data so far.

    A method of finite reach sees only the rows that matter, so the time is linear in the length.
    """
    present = data.present()
    for rows in job.segments(len(present)):
        first, counts = extent(present[rows], rows.start)[0], present[rows].cumsum(0)
        for t in (np.flatnonzero(present[rows].any(1)) + rows.start).tolist():
            if (found := (job, 1.0) if job_at is None else job_at(t + 1)) is None:
                continue
            now, scale = found
            now = replace(now, realtime=False, breaks=(rows.start,) if rows.start else ())
            reach = reach_in_rows(now)
            start = rows.start if reach is None else max(t + 1 - depth - reach, rows.start)
            extents = np.array([[first - start, np.full_like(first, t - start), counts[t - rows.start]]])
            stretch = Data(data.y[start : t + 1], None if data.w is None else data.w[start : t + 1], extents)
            columns = np.flatnonzero(present[t])
            outcome = estimate(now.between(start, t + 1), stretch.take(columns))
            yield t, columns, outcome._replace(values=scale * outcome.values[-depth:])


def in_realtime(job: Job, data: Data, job_at: JobAt | None = None) -> Outcome:
    """At each row, the last estimate of the job on the data up to that row."""
    if job.one_sided:
        result = estimate(replace(job, realtime=True), data)
    else:
        result = Outcome.of(np.full_like(data.y, np.nan))
        result.notes[data.present().any(0)] = Note.SHORT
        for t, columns, outcome in vintages(job, data, 1, job_at):
            result.values[t, columns] = outcome.values[-1]
            # Every series starts out too short. Only the latest vintage's notes are news.
            result.notes[columns], result.chosen[columns] = outcome.notes, outcome.chosen
    if job.x is None:
        result.values[: job.method.span - 1] = np.nan  # Even after a break, no call works on so few rows.
    return result
