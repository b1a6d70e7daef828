"""Departures from a base period."""

from functools import partial
from typing import Unpack, cast

import numpy as np

from lptrend.alerts import warn
from lptrend.api.call import compute
from lptrend.api.options import Labelled, Options, check_options, documented
from lptrend.containers.base import Meaning
from lptrend.containers.opening import open_container
from lptrend.engine.anomaly import climatology, departures
from lptrend.engine.method import Unsmoothed
from lptrend.engine.notes import Note
from lptrend.engine.plan import Plan
from lptrend.time import dates
from lptrend.time.dates import extent_of


@documented
def anomaly(y: Labelled, base: object, **options: Unpack[Options]) -> Labelled:
    """The data less its mean over a base period, for each calendar month, quarter, week or day.

    Parameters
    ----------
    {y}
    base : (first, last)
        Years, dates or periods, both included: ``(1961, 1990)`` ends with December 1990.
    {options}

    Examples
    --------
    >>> import pandas as pd
    >>> pd.Series([1.0, 3.0, 7.0], [2000, 2001, 2002]).lp.anomaly((2000, 2001)).to_dict()
    {2000: -1.0, 2001: 1.0, 2002: 5.0}
    """
    check_options("anomaly", options, ("fill", "min_count", "breaks", "robust", "realtime"))
    container, (first, last) = open_container(y, options), dates.pair("base", base)
    axes = container.axes
    if not any(axis.size for axis in axes):
        raise ValueError("the time axis has 0 steps; anomaly() needs data")
    stretches = [dates.rows_between("base", axis, first, last) for axis in axes]
    if all(stretch.start == stretch.stop for stretch in stretches):
        raise ValueError(f"base={base!r} is outside the data, {extent_of(axes)}; pass a period within it")
    arrays, notes = [], []
    for block, axis, stretch in zip(container.blocks, axes, stretches, strict=True):
        season, rows = dates.seasons(axis), slice(stretch.start, stretch.stop)
        if dates.LEAP_DAY not in season[rows]:
            season[season == dates.LEAP_DAY] -= 1
        count = int(season.max()) + 1
        means = partial(climatology, season=season[rows], seasons=count)
        normals = compute(Plan(Unsmoothed()), block.between(rows.start, rows.stop), means, count, float, {})[
            0
        ]
        arrays.append(departures(block, normals[season]))
        lost = np.isfinite(departures(block, 0)) & np.isnan(arrays[-1])
        notes.append(np.asarray(Note.NO_BASE * lost.any(0)) if isinstance(lost, np.ndarray) else None)
    if any(stretch.overhangs and not stretch.outside for stretch in stretches):
        warn(f"base={base!r} reaches beyond the data, {extent_of(axes)}; only the part within it is used")
    container.report(notes)
    return cast(
        Labelled, container.like_input(arrays, Meaning(f"anomaly(base=({first!s}, {last!s}))", level=False))
    )
