"""Departures from a base period."""

from functools import partial
from typing import Unpack, cast

import numpy as np

from lptrend.alerts import warn
from lptrend.api.call import compute
from lptrend.api.options import Labelled, Options, check_options, documented
from lptrend.arrays import Array
from lptrend.containers.base import Meaning
from lptrend.containers.opening import open_container
from lptrend.engine.anomaly import climatology, departures
from lptrend.engine.method import Unsmoothed
from lptrend.engine.notes import Note
from lptrend.engine.plan import Block, Plan
from lptrend.time import dates
from lptrend.time.axis import TimeAxis
from lptrend.time.dates import extent_of


def _of_block(
    block: Block, axis: TimeAxis, base: dates.Stretch, cut_short: bool
) -> tuple[Array, Array | None]:
    """The departures of one block, and its notes, which a lazy block gives later."""
    rows = slice(base.start, base.stop)
    season = dates.seasons(axis, rows)
    count = int(season.max()) + 1
    first, last = base.edges or (base.start, base.stop - 1)
    means = partial(
        climatology,
        season=season[rows],
        seasons=count,
        x=np.concatenate([[first - 1], axis.positions[rows], [last + 1]]),
        year=axis.steps_in("per", "year") if count > 1 else 0,
        slack=2 if axis.even else 8,  # Times at random leave gaps of several median steps.
    )
    normals = compute(Plan(Unsmoothed()), block.between(rows.start, rows.stop), means, count + 1, float, {})[
        0
    ]
    if not isinstance(block.y, np.ndarray):
        from lptrend.containers.lazy_anomaly import lazy_departures

        return lazy_departures(block, normals, season), None
    values, notes = departures(block, normals, season)
    if cut_short:
        notes = np.where((notes == 0) & block.present().any(0), Note.THIN_BASE, notes)
    return values, notes


@documented
def anomaly(y: Labelled, base: object, **options: Unpack[Options]) -> Labelled:
    """The data less its mean over a base period, for each calendar month, quarter, week or day.

    Dekads and other parts of the year are seasons too, and so is the time of day where there are several a day.
    A series that covers little of the base gets a warning.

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
    # If some groups of a panel do span the base, it is the others that fall short, not the base that is too long.
    too_long = all(stretch.overhangs or stretch.outside for stretch in stretches)
    if too_long:
        warn(f"base={base!r} reaches beyond the data, {extent_of(axes)}; only the part within it is used")
    found = [
        _of_block(block, axis, stretch, cut_short=stretch.overhangs and not too_long)
        for block, axis, stretch in zip(container.blocks, axes, stretches, strict=True)
    ]
    container.report([notes for _, notes in found])
    arrays = [values for values, _ in found]
    return cast(
        Labelled, container.like_input(arrays, Meaning(f"anomaly(base=({first!s}, {last!s}))", level=False))
    )
