"""Departures from the mean of a base period, season by season."""

from typing import Any

import numpy as np

from lptrend.filtering.apply import sparse
from lptrend.methods.pieces import Data, Job
from lptrend.methods.pipeline import Outcome
from lptrend.weights.checks import Ints
from lptrend.weights.rows import Rows


def climatology(job: Job, data: Data, season: Ints, seasons: int) -> Outcome:
    """The weighted mean of the rows of each season; NaN for a season with no points."""
    members = sparse(Rows(season[:, None], np.ones((len(season), 1))), seasons).T
    present = data.present()
    w = present * (1.0 if data.w is None else data.w)
    with np.errstate(invalid="ignore"):
        return Outcome.of(members @ (w * np.where(present, data.y, 0)) / (members @ w))


def departures(y: Any, w: Any, normals: Any) -> Any:
    """The data less the `normals` for the same rows. The arrays may be lazy."""
    present = np.isfinite(y) if w is None else np.isfinite(y) & (w > 0)
    return np.where(present, y - normals, np.nan).astype(y.dtype)
