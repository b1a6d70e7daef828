"""Departures from the mean of a base period, season by season."""

import numpy as np

from lptrend.arrays import Array, Bools, Floats, Ints
from lptrend.engine.driver import Run
from lptrend.engine.notes import Note
from lptrend.engine.plan import Block
from lptrend.filtering.gaps import extent, neighbours
from lptrend.weights.rows import Rows, sparse

# A series is thin in the base if it lacks more than one of these shares of it.
_AT_THE_ENDS = 0.1  # Under a trend, this shifts the mean the most.
_IN_ONE_HOLE = 0.2
_IN_ALL = 0.5
_OF_ONE_SEASON = 0.8


def _thin(present: Bools, counts: Floats, season: Ints, x: Floats, year: float, slack: float) -> Bools:
    """Which series cover too little of the base. `counts` has their points in each season."""
    offered, has = np.bincount(season, minlength=len(counts))[:, None], counts > 0
    # A series that never has some seasons, as one of summers has not, is judged by the others alone.
    few = counts.sum(0) < (1 - _IN_ALL) * (offered * has).sum(0)
    few |= (has & (counts < (1 - _OF_ONE_SEASON) * offered - 1e-9)).any(0)
    ordinary = np.where(
        (has | (offered == 0)).all(0), slack, max(year, slack)
    )  # steps that any series may lack

    inner, length = x[1:-1], x[-1] - x[0] - 1
    first, last, _ = extent(present)
    at_the_ends = (inner[first] - x[0] - 1) + (x[-1] - inner[last] - 1)
    before = neighbours(present)[0]
    hole = np.where(present[1:] & (before[:-1] >= 0), inner[1:, None] - inner[before[:-1]] - 1, 0).max(
        0, initial=0
    )
    long = (at_the_ends > np.maximum(_AT_THE_ENDS * length, ordinary)) | (
        hole > np.maximum(_IN_ONE_HOLE * length, ordinary)
    )
    return np.asarray(few | long)


def climatology(run: Run, season: Ints, seasons: int, x: Floats, year: float, slack: float) -> Floats:
    """The weighted mean of the rows of each season, NaN if it has no points; then a row that flags thin series.

    `x` holds the positions of the rows, between those of the steps just outside the base. `year` is the steps in a
    year, and `slack` the longest gap that is ordinary on any axis like this one.
    """
    members = sparse(Rows(season[:, None], np.ones((len(season), 1))), seasons).T
    block, present = run.block, run.block.present()
    w = present * (1.0 if block.w is None else block.w)
    totals = members @ w
    with np.errstate(invalid="ignore"):
        means = members @ (w * np.where(present, block.y, 0)) / totals

    thin = np.zeros(present.shape[1], bool)
    complete = present.all(0) & (np.diff(x).max() <= slack + 1)
    if (partial := np.flatnonzero(present.any(0) & ~complete)).size:
        counts = totals[:, partial] if block.w is None else members @ present[:, partial].astype(float)
        thin[partial] = _thin(present[:, partial], counts, season, x, year, slack)
    return np.vstack([means, thin])


def departures(block: Block, normals: Array, season: Ints) -> tuple[Array, Ints]:
    """The data less the `climatology` of each row's season, and the notes on each series."""
    present = block.present()
    values = np.where(present, block.y - normals[season], np.nan).astype(block.y.dtype, copy=False)
    lost = (present & np.isnan(values)).any(0)
    return values, np.where(lost, Note.NO_BASE, np.where(normals[-1] > 0, Note.THIN_BASE, 0))
