"""Departures from the mean of a base period, season by season."""

import numpy as np

from lptrend.arrays import Array, Floats, Ints
from lptrend.engine.driver import Run
from lptrend.engine.plan import Block
from lptrend.weights.rows import Rows, sparse


def climatology(run: Run, season: Ints, seasons: int) -> Floats:
    """The weighted mean of the rows of each season; NaN for a season with no points."""
    members = sparse(Rows(season[:, None], np.ones((len(season), 1))), seasons).T
    block, present = run.block, run.block.present()
    w = present * (1.0 if block.w is None else block.w)
    with np.errstate(invalid="ignore"):
        return np.asarray(members @ (w * np.where(present, block.y, 0)) / (members @ w))


def departures(block: Block, normals: Array | float) -> Array:
    """The data less the `normals` for the same rows. The arrays may be lazy."""
    return np.where(block.present(), block.y - normals, np.nan).astype(block.y.dtype)
