"""From the options for raw data, in dates and spans, to what the engine removes, in rows and steps."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from lptrend import checks
from lptrend.arrays import Floats
from lptrend.containers.opening import open_container
from lptrend.engine.adjustment import Covariate, Removal
from lptrend.engine.seasons import MOVING_WINDOW, Cycle
from lptrend.time import dates
from lptrend.time.axis import TimeAxis
from lptrend.time.matching import rows_on

_MOST_LAGS = 60  # that "auto" tries; on finer steps they are spread over the two years


def _cycle(axis: TimeAxis, season: object, length: object) -> Cycle:
    if length is None and axis.years is None:
        raise ValueError(
            "season needs a calendar, and the time axis is plain numbers; give it dates, or pass the steps in a "
            "cycle as season_length"
        )
    steps = axis.period("season_length", "year" if length is None else length)
    if steps < 2 - 1e-6:
        raise ValueError(
            f"a cycle of {'a year' if length is None else repr(length)} is {steps:.3g} steps of this axis, too few to "
            "show a season; leave season out, or pass a longer season_length"
        )
    phase = axis.positions / steps
    if (
        axis.clock.kind == "weekdays"
        and axis.years is not None
        and steps > 6
        and not checks.is_number(length)
    ):
        phase = axis.years * axis.steps_in("per", "year") / steps  # A long cycle goes on over the weekends.
    if isinstance(season, bool | np.bool_):
        return Cycle(steps, phase, MOVING_WINDOW, axis.even)
    if isinstance(season, str) and season == "fixed":
        return Cycle(steps, phase, None, axis.even)
    try:
        window = axis.period("season", season) / steps
    except (ValueError, TypeError):
        raise ValueError(
            f"season={season!r} is unknown; pass True, 'fixed', False, or a window: a number of steps, or on a "
            "calendar a span such as '11 years'"
        ) from None
    if window < 2 - 1e-6:
        raise ValueError(
            f"season={season!r} is the window over which the season may change, and it is under two cycles; pass a "
            "longer one, or True. The length of the cycle itself is season_length"
        )
    return Cycle(steps, phase, window, axis.even)


def _cycles(axis: TimeAxis, season: object, lengths: object) -> tuple[Cycle, ...]:
    if season is None or (isinstance(season, bool | np.bool_) and not season):
        if lengths is not None:
            raise ValueError(
                f"season_length={lengths!r} has no meaning without a season; pass season=True too"
            )
        return ()
    if axis.size < 2:  # It has no step, and its series will be found too short.
        return (Cycle(2, axis.positions, None, True),)
    cycles = {
        cycle.length: cycle for cycle in (_cycle(axis, season, n) for n in dates.as_list(lengths) or [None])
    }
    return tuple(cycles[length] for length in sorted(cycles))


def _columns(covariates: object, options: Mapping[str, object]) -> tuple[list[str], Floats, TimeAxis | None]:
    """The covariates' names, their values as columns, and their axis unless they are a bare array."""
    labelled = isinstance(covariates, pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset)
    if not (labelled or isinstance(covariates, np.ndarray)):
        raise TypeError(
            "covariates is not a table; pass a Series, DataFrame, DataArray or Dataset on its own times"
        )
    on = options.get("on")
    names_time = (
        isinstance(covariates, pd.DataFrame) and on is not None and set(dates.as_list(on)) <= set(covariates)
    )
    table = open_container(covariates, {"on": on} if names_time else {})
    if any(
        block.y.ndim > (1 if isinstance(covariates, xr.DataArray | xr.Dataset) else 2)
        for block in table.blocks
    ):
        raise ValueError(
            "covariates has more than one series for a name; pass variables that vary in time alone"
        )
    names = [name for n in range(len(table.blocks)) for name in table.names(n).tolist()]
    values = np.hstack([np.asarray(block.y, float).reshape(len(block.y), -1) for block in table.blocks])
    texts = ["covariate" if name is None else str(name) for name in names]
    if len(set(texts)) < len(texts) or not values.size:
        raise ValueError(
            f"covariates has the columns {texts} and {len(values)} rows; pass some, with distinct names"
        )
    return texts, np.where(np.isfinite(values), values, np.nan), table.axes[0] if labelled else None


def _lags(axis: TimeAxis, lags: object, names: Sequence[str]) -> list[tuple[int, ...]]:
    """For each covariate, the lags to try."""
    given = (
        {str(key): value for key, value in lags.items()}
        if isinstance(lags, Mapping | pd.Series)
        else dict.fromkeys(names, lags)
    )
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"lags names {unknown[0]!r}, which is not a covariate; they are {list(names)}")

    def tried(lag: object) -> tuple[int, ...]:
        if not checks.is_auto(lag):
            return (
                0
                if lag is None
                else checks.whole("lags", lag, 0)
                if checks.is_number(lag)
                else round(axis.steps_in("lags", lag)),
            )
        if axis.years is None:
            raise ValueError(
                "lags='auto' looks back two years, and the time axis has no calendar; pass the lags in steps"
            )
        most = round(axis.steps_in("lags", "2 years"))
        return tuple(np.unique(np.linspace(0, most, min(most, _MOST_LAGS) + 1).round().astype(int)).tolist())

    return [tried(given.get(name)) for name in names]


def _covariates(axes: Sequence[TimeAxis], options: Mapping[str, object]) -> list[tuple[Covariate, ...]]:
    lags = options.get("lags")
    if options.get("covariates") is None:
        if lags is not None:
            raise ValueError(f"lags={lags!r} has no meaning without covariates; pass them, or leave lags out")
        return [()] * len(axes)
    names, values, own = _columns(options["covariates"], options)
    found = []
    for axis in axes:
        if own is None and (options.get("by") is not None or len(values) != len(axis.labels)):
            raise ValueError(
                f"covariates is a bare array of {len(values)} rows, which is not one for each time of the data; "
                "give it times, as a Series or DataFrame"
            )
        padded = np.vstack(
            [values if own else axis.gather(values), np.full(len(names), np.nan)]
        )  # Row -1 is missing.
        found.append(
            tuple(
                Covariate(name, tried, column[rows_on("covariates", axis, own or axis, np.array(tried))])
                for name, tried, column in zip(names, _lags(axis, lags, names), padded.T, strict=True)
            )
        )
    return found


def stretches_of(name: str, axes: Sequence[TimeAxis], times: object) -> list[list[dates.Stretch]]:
    """For each axis, the rows of each of the times. A time that lies outside them all is an error."""
    found = []
    for time in [] if times is None else dates.as_list(times):
        at = [
            dates.rows_at(name, axis, time)
            if name == "outliers"
            else dates.rows_between(name, axis, time, time)
            for axis in axes
        ]
        if all(stretch.outside for stretch in at):
            raise ValueError(
                f"{name} holds {time!r}, outside the data, {dates.extent_of(axes)}; pass times within it"
            )
        found.append(at)
    return [[at[n] for at in found] for n in range(len(axes))]


def stretches_over(name: str, axes: Sequence[TimeAxis], period: object) -> list[dates.Stretch]:
    """For each axis, the rows of a (first, last) pair, or all of them. A period outside them all is an error.

    None stands for that end of the data.
    """
    if period is None:
        return [dates.Stretch(0, axis.size, False, False, None, (0, axis.length - 1)) for axis in axes]
    (first, last), found = dates.pair(name, period), []
    for axis in axes:
        ends = axis.times[0] if first is None else first, axis.times[-1] if last is None else last
        found.append(dates.rows_between(name, axis, *ends))
    if all(stretch.outside for stretch in found):
        raise ValueError(
            f"{name}={period!r} is outside the data, {dates.extent_of(axes)}; pass times within it"
        )
    return found


def removals_for(axes: Sequence[TimeAxis], options: Mapping[str, object]) -> Sequence[Removal | None]:
    """What is to be removed on each axis, if anything."""
    if options.keys().isdisjoint(("season", "season_length", "covariates", "lags", "shifts", "outliers")):
        return [None] * len(axes)
    covariates = _covariates(axes, options)
    shifts, outliers = (stretches_of(name, axes, options.get(name)) for name in ("shifts", "outliers"))
    removals = [
        Removal(
            _cycles(axis, options.get("season"), options.get("season_length")),
            covariates[n],
            tuple(stretch.start for stretch in shifts[n]),
            tuple(sorted({row for stretch in outliers[n] for row in range(stretch.start, stretch.stop)})),
        )
        for n, axis in enumerate(axes)
    ]
    return [removal if any(vars(removal).values()) else None for removal in removals]
