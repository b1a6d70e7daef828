"""Whether a series covers enough of a period for its mean there to stand for the period's."""

import numpy as np

from lptrend.arrays import Bools, Floats, Ints
from lptrend.filtering.gaps import extent, neighbours
from lptrend.weights.rows import Rows, sparse

# A series is thin in a period if it lacks more than one of these shares of it.
_AT_THE_ENDS = 0.1  # Under a trend, this shifts the mean the most.
_IN_ONE_HOLE = 0.2
_IN_ALL = 0.5
_OF_ONE_SEASON = 0.8


def _thin(present: Bools, counts: Floats, season: Ints, x: Floats, year: float, slack: float) -> Bools:
    """Which series cover too little of the period. `counts` has their points in each season."""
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


def covers_little(
    present: Bools, x: Floats, even: bool, season: Ints | None = None, year: float = 0
) -> Bools:
    """Which series have points in a period, but too few, or too much to one side.

    `x` holds the positions of the period's rows, between those of the steps just outside it. If the rows have
    seasons, `year` is the steps in a year.
    """
    slack = 2 if even else 8  # the longest gap that is ordinary; times at random leave several median steps
    thin = np.zeros(present.shape[1], bool)
    complete = present.all(0) & (np.diff(x).max() <= slack + 1)
    if (partial := np.flatnonzero(present.any(0) & ~complete)).size:
        season = np.zeros(len(present), int) if season is None else season
        members = sparse(Rows(season[:, None], np.ones((len(season), 1))), season.max() + 1).T
        thin[partial] = _thin(
            present[:, partial], members @ present[:, partial].astype(float), season, x, year, slack
        )
    return thin
