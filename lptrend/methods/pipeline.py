"""The one way from raw series to estimates, for every method."""

from functools import partial
from typing import NamedTuple

import numpy as np

from lptrend.filtering.apply import widest_window
from lptrend.filtering.threads import each, slices
from lptrend.methods.base import Batch
from lptrend.methods.pieces import Data, Job, Piece, find_pieces, settle
from lptrend.weights.checks import Bools, Floats, Ints

_NO_CHOICE = np.full((1, 2), np.nan)


class Outcome(NamedTuple):
    """Values with a column for each series, and for each series its `Note`s and its `Method.choice`."""

    values: Floats
    notes: Ints
    chosen: Floats

    @classmethod
    def of(cls, values: Floats) -> "Outcome":
        return cls(values, np.zeros(values.shape[1], int), _NO_CHOICE.repeat(values.shape[1], 0))


def reach_in_rows(job: Job) -> int | None:
    """How many rows to either side an estimate can depend on; None if it needs the whole series."""
    reach = job.method.reach
    if reach is None or job.robust:
        return None
    return int(np.ceil(reach)) if job.x is None else widest_window(reach, job.x)


def _all_nan(y: Floats) -> Bools:
    parts = each(lambda rows: np.fmax.reduce(y[rows]), slices(len(y), max(2**21 // y.shape[1], 1)))
    return np.asarray(np.isnan(parts).all(0))


def _riddled(y: Floats) -> bool:
    """Whether a glance shows that most series of a large array have gaps, so that a sweep would be wasted."""
    if y.size < 2**20:
        return False
    missing = np.isnan(y[len(y) // 2 :][:128, :: max(y.shape[1] // 64, 1)])
    return bool(np.mean(missing.any(0) & ~missing.all(0)) > 0.8)


def _newest(job: Job, piece: Piece, batch: Batch) -> Floats:
    out = piece.method.newest(batch)
    if job.breaks and piece.starts[0] >= job.breaks[0]:
        # After a break the window grows with the segment.
        counts = batch.present.cumsum(0)
        for size in range(1, len(out) + 1):
            sizes = counts[size - 1] if piece.method.counts_points else np.full(out.shape[1], size)
            if sizes.min() >= piece.method.span:
                break
            for available in np.unique(sizes[(sizes < piece.method.span) & batch.present[size - 1]]):
                which = np.flatnonzero((sizes == available) & batch.present[size - 1])
                if method := piece.method.shortened(int(available)):
                    out[size - 1, which] = method.run(batch.head(size).take(which))[-1]
    return out


def _compute(job: Job, data: Data, outcome: Outcome, whole: Piece) -> None:
    for piece, batch in settle(job, whole, whole.batch(job, data)):
        values = _newest(job, piece, batch) if job.realtime else piece.method.run(batch)
        if batch.sampling.w is not None:
            values = np.where(batch.wanted, values, np.nan)
        outcome.values[piece.where] = values
        outcome.notes[piece.columns] |= batch.notes
        outcome.chosen[piece.columns] = piece.method.choice


def estimate(job: Job, data: Data) -> Outcome:
    """Run a job on each column of the data. A realtime job must be `Job.one_sided`."""
    y = data.y
    outcome = Outcome.of(np.empty_like(y))
    plain = data.w is None and job.x is None and not (job.robust or job.realtime or job.too_short)
    with np.errstate(all="ignore"):
        for segment, rows in enumerate(job.segments(len(y)) if y.size else ()):
            out = outcome.values[rows]
            sweeps = plain and len(out) >= job.method.span and not _riddled(y[rows])
            pending = job.method.sweep(y[rows], out) if sweeps else np.ones(y.shape[1], bool)
            if not (left := np.count_nonzero(pending)):
                outcome.chosen[:] = job.method.choice
                continue
            if left == len(pending):
                each(lambda part: part.fill(np.nan), np.array_split(out, 4), worth_it=out.size > 2**20)
            else:
                outcome.chosen[~pending] = job.method.choice
                if np.isnan(y[rows.start, pending]).any():
                    pending &= ~_all_nan(y[rows])  # The sweep has made NaN of these already.
                out[:, pending] = np.nan
            if pending.any():
                pieces = list(find_pieces(job, data, segment, pending, outcome.notes))
                each(partial(_compute, job, data, outcome), pieces, worth_it=out.size > 2**20)
    return outcome
