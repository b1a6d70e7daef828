"""The peaks and troughs of one trend, and which of them are more than noise."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lptrend.arrays import Bools, Floats, Ints


class Turns(NamedTuple):
    rows: Ints
    is_peak: Bools
    significant: Bools


def _extremes(trend: Floats, crossings: Ints, is_peak: Bools) -> tuple[Ints, Bools]:
    """Move each crossing of the slope to the trend's own extreme nearby, and drop those that have none."""
    bounds = [0, *crossings, len(trend) - 1]
    turns: list[tuple[int, bool]] = []
    for n, peak in enumerate(is_peak):
        sign, start = 1 if peak else -1, bounds[n]
        near = sign * trend[start : bounds[n + 2] + 2]
        tops = start + 1 + np.flatnonzero((near[1:-1] > near[:-2]) & (near[1:-1] >= near[2:]))
        if turns:
            tops = tops[tops > turns[-1][0]]
        if not tops.size:
            continue
        row = tops[np.argmax(sign * trend[tops])]
        if not turns or sign * trend[row] > sign * trend[turns[-1][0]]:
            # Of two of a kind in a row, the more extreme stays.
            turns[-1:] = [*(turn for turn in turns[-1:] if turn[1] != peak), (row, peak)]
    return np.array([row for row, _ in turns], int), np.array([peak for _, peak in turns], bool)


def _in_segment(trend: Floats, slope: Floats, margin: Floats) -> Turns:
    """The extremes of the trend at which its slope changes sign. A slope is sure if above its `margin`.

    Between a sure rise and the next sure fall lies one significant peak, the highest; troughs likewise.
    """
    known = np.flatnonzero(np.isfinite(trend))
    trend, slope, margin = trend[known], slope[known], margin[known]
    moving = np.flatnonzero(np.abs(slope) > 1e-12 * np.abs(trend))
    rising = slope > 0
    crossings = moving[:-1][rising[moving[:-1]] != rising[moving[1:]]]
    rows, is_peak = _extremes(trend, crossings, rising[crossings])
    significant = np.zeros(len(rows), bool)
    sure = moving[np.abs(slope[moving]) > margin[moving]]
    runs = np.split(sure, np.flatnonzero(rising[sure[1:]] != rising[sure[:-1]]) + 1)
    for before, after in pairwise(runs):
        peak = rising[before[0]]
        among = np.flatnonzero((rows >= before[0]) & (rows <= after[-1]) & (is_peak == peak))
        if among.size:
            significant[among[np.argmax(trend[rows[among]] * (1 if peak else -1))]] = True
    return Turns(known[rows], is_peak, significant)


def turning_points(trend: Floats, slope: Floats, margin: Floats, segment: Ints) -> Turns:
    """The turns within each `segment`: the jump at a break is no rise or fall."""
    found = [_in_segment(np.where(segment == n, trend, np.nan), slope, margin) for n in np.unique(segment)]
    return Turns(*map(np.concatenate, zip(*found, strict=True)))
