"""The peaks and troughs of one trend, and which of them are more than noise."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lptrend.weights.checks import Bools, Floats, Ints


class Turns(NamedTuple):
    rows: Ints
    is_peak: Bools
    significant: Bools


def turning_points(trend: Floats, slope: Floats, margin: Floats) -> Turns:
    """Where the slope changes sign. A slope is surely not zero where it exceeds its `margin`.

    Between a sure rise and the next sure fall lies one significant peak, the highest; troughs likewise.
    """
    flat = 1e-12 * np.abs(np.nan_to_num(trend)).max(initial=0)
    known = np.flatnonzero(np.isfinite(trend) & (np.abs(slope) > flat))
    rising = slope[known] > 0
    flips = np.flatnonzero(rising[1:] != rising[:-1])
    is_peak, rows = rising[flips], np.zeros(len(flips), int)
    for n, flip in enumerate(flips):
        between = trend[known[flip] : known[flip + 1] + 1]
        rows[n] = known[flip] + np.nanargmax(between if is_peak[n] else -between)
    significant = np.zeros(len(rows), bool)
    for before, after in pairwise(np.flatnonzero(np.abs(slope[known]) > margin[known])):
        if rising[before] != rising[after]:
            among = np.flatnonzero((flips >= before) & (flips < after) & (is_peak == rising[before]))
            significant[among[np.argmax(trend[rows[among]] * (1 if rising[before] else -1))]] = True
    return Turns(rows, is_peak, significant)
