"""Running array work on a block, in memory or through dask, and telling the user what it found."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lptrend.filtering.columns import Array, as_columns, is_matrix, storage_order
from lptrend.filtering.threads import slices
from lptrend.labelled.table import Table
from lptrend.methods.base import Note
from lptrend.methods.pieces import Data, Job
from lptrend.methods.pipeline import Outcome

_MESSAGES = {
    Note.SHORT: "too short for the method, so NaN: {}. Give these more data, or use a shorter window",
    Note.EDGE: "the automatic choice is at the edge of its search for {}. The trend may be a plain "
    "polynomial, or the noise too slight or too persistent to tell; look at the fit, and pass a number",
    Note.UNCONVERGED: "the L1 solver did not converge, so NaN: {}. Use a smaller lam or a lower s",
    Note.FEW: "too few points to estimate the noise, so the errors are NaN: {}. Use more data, a longer "
    "window, or noise='white'",
    Note.PERSISTENT: "the noise cannot be told from a unit root (a random walk), so the band is not reliable: "
    "{}. For levels, fit the changes or growth rates; else smooth more, or use noise='white'",
    Note.SEASONAL: "the residuals are seasonal, which biases rates and the ends, and spoils the band: {}. "
    "Remove the seasons first, with anomaly(base) or a seasonal adjustment",
    Note.NO_BASE: "no values in the base period for some seasons, so NaN there: {}. Use a longer base",
}
_PACKAGE = str(Path(__file__).parents[1])
_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect this package's warnings rather than issue them. Unlike `warnings`, it is safe in threads."""
    held: list[str] = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)


def warn(message: str) -> None:
    """Warn at the line of the user's code that called into this package."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, UserWarning, stacklevel=level)


def tell(note: Note, who: str) -> None:
    warn(_MESSAGES[note].format(who))


def report(table: Table, notes: Sequence[Array | None]) -> None:
    """One warning for each kind of note, naming the series."""
    found = [
        (block, array.ravel())
        for block, array in enumerate(notes)
        if array is not None and np.count_nonzero(array)
    ]
    for note in Note if found else ():
        hits = [(block, np.flatnonzero(array & note)) for block, array in found]
        if count := sum(len(at) for _, at in hits):
            names = [name for block, at in hits if len(at) for name in table.names(block)[at[:5]].tolist()][
                :5
            ]
            more = f" and {count - 5} more" if count > 5 else ""
            tell(note, ", ".join("the series" if name is None else repr(name) for name in names) + more)


@dataclass(frozen=True)
class Task:
    """Work that a `job` does on a matrix of series.

    It gives `rows` rows, or as many as it gets, of `dtype`, or the data's. If it is `local`, it may be
    given any stretch of time, with the job's reach to either side.
    """

    work: Callable[[Job, Data], Outcome]
    job: Job
    rows: int | None = None
    dtype: Any = None
    local: bool = False


class Result(NamedTuple):
    """An `Outcome` in the shape of its block. A lazy one has values only."""

    values: Any
    notes: Any = None
    chosen: Any = None


def as_data(y: Array, w: Array | None, extents: Array | None = None) -> tuple[Data, Callable[[Array], Array]]:
    """A block's arrays as a matrix of series, and the way back."""
    columns, restore = as_columns(y)
    if w is not None:
        if (np.isnan(w) & np.isfinite(y)).any():
            raise ValueError("weights is NaN where the data has a value; pass 0 to leave a point out")
        w = w.reshape(-1, 1) if w.size == len(y) else as_columns(np.broadcast_to(w, y.shape), y)[0]
    if extents is not None:
        extents = as_columns(extents, y)[0].reshape(-1, 3, columns.shape[1])
    return Data(columns, w, extents), restore


def run_in_memory(task: Task, y: Array, w: Array | None, extents: Array | None = None) -> Result:
    if is_matrix(y) or y.size < 2**20:
        data, restore = as_data(y, w, extents)
        values, notes, chosen = task.work(task.job, data)
        values = values.astype(task.dtype or y.dtype, copy=False)
        return Result(restore(values), restore(notes[None])[0, ...], restore(chosen.T))
    # Time lies between other dimensions in memory. Each slab across the slowest of them is a matrix,
    # or small enough to copy.
    out = np.empty_like(y, task.dtype or y.dtype, shape=(task.rows or len(y), *y.shape[1:]))
    notes, chosen = np.zeros((1, *y.shape[1:]), int), np.zeros((2, *y.shape[1:]))
    axis = next(axis for axis in storage_order(y)[1:] if y.shape[axis] > 1)
    for slab in slices(y.shape[axis], max(y.shape[axis] * 2**19 // y.size, 1)):
        at = (*[slice(None)] * axis, slab)
        weights = w if w is None or w.shape[axis] == 1 else w[at]
        out[at], notes[at], chosen[at] = run_in_memory(
            task, y[at], weights, extents if extents is None else extents[at]
        )
    return Result(out, notes[0], chosen)


def run(task: Task, y: Any, w: Any) -> Result:
    """Do the task for each series of a block's values and weights."""
    if isinstance(y, np.ndarray):
        return run_in_memory(task, y, w)
    from lptrend.labelled.lazy import run_lazily

    return Result(run_lazily(task, y, w))
