"""Results that lean on the calendar: the fit at other times, and departures from a base period."""

from functools import partial
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from lptrend import checks
from lptrend.alerts import warn
from lptrend.api.call import Call, compute
from lptrend.api.options import Labelled, Options, Per, Window, check_options, documented
from lptrend.arrays import Floats
from lptrend.containers.base import Meaning
from lptrend.containers.opening import open_container
from lptrend.engine.anomaly import climatology, departures
from lptrend.engine.farrow import evaluate
from lptrend.engine.method import Unsmoothed
from lptrend.engine.notes import Note
from lptrend.engine.plan import Plan
from lptrend.methods.polynomial import smooth_on
from lptrend.time import dates
from lptrend.time.dates import extent_of

MAX_STEPS = 100_000


def _evaluated(call: Call, d: int, order: int, per: Per, at: list[Floats], labels: list[pd.Index]) -> Any:
    scales = call.scales(order, per)
    works = [
        partial(evaluate, d=d, order=order, at=own, scale=scale)
        for own, scale in zip(at, scales, strict=True)
    ]
    return call.container.on_labels(
        call.run(works, [len(own) for own in at]), labels, call.meaning(order, per)
    )


@documented
def predict(
    y: Labelled,
    N: Window,
    d: int = 1,
    *,
    steps: int = 1,
    order: int = 0,
    per: Per = None,
    kernel: str | ArrayLike = "uniform",
    **options: Unpack[Options],
) -> Labelled:
    """The polynomial fitted to the last `N` points, at the next `steps` times of the axis.

    Each group of a panel goes on from its own last row. `order` and `per` give a derivative.

    Examples
    --------
    >>> import pandas as pd
    >>> y = pd.Series([1.0, 2.0, 3.0], pd.period_range("2020Q2", periods=3, freq="Q"))
    >>> y.lp.predict(3, steps=2).round(6)
    2021Q1    4.0
    2021Q2    5.0
    Freq: Q-DEC, dtype: float64
    """
    ahead = np.arange(1, checks.whole("steps", steps, 1, MAX_STEPS) + 1)
    recipe = partial(smooth_on, N=N, d=d, kernel=kernel)
    call = Call("predict", y, recipe, options, ("fill", "realtime"), same_end=True)
    at = [axis.positions[-1] + ahead for axis in call.axes]
    return cast(Labelled, _evaluated(call, d, order, per, at, [axis.later(ahead) for axis in call.axes]))


@documented
def interpolate(
    y: Labelled,
    N: Window,
    d: int = 3,
    *,
    at: object,
    order: int = 0,
    per: Per = None,
    kernel: str | ArrayLike = "uniform",
    **options: Unpack[Options],
) -> Labelled:
    """The local fit, or a derivative of it, at any times `at`, which label the result.

    Each time takes the polynomial of its nearest row. Gaps are filled unless ``fill=False``, and times
    beyond the data continue the fit to its first or last window.

    Examples
    --------
    >>> import pandas as pd
    >>> pd.Series([0.0, 1.0, 4.0, 9.0]).lp.interpolate(3, d=2, at=[0.5, 2.5]).round(6).to_dict()
    {0.5: 0.25, 2.5: 6.25}
    """
    recipe = partial(smooth_on, N=N, d=d, kernel=kernel)
    call = Call("interpolate", y, recipe, {"fill": True, **options}, ("realtime",))
    if isinstance(at, xr.DataArray) and at.ndim == 1:
        at = at.to_index()
    labels = pd.Index(at if getattr(at, "ndim", 0) == 1 else dates.as_list(at)).rename(
        call.axes[0].labels.name
    )
    positions = [dates.locate("at", axis, labels) for axis in call.axes]
    return cast(Labelled, _evaluated(call, d, order, per, positions, [labels] * len(positions)))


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
