"""The options that the methods share, and their one description."""

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from datetime import timedelta
from difflib import get_close_matches
from inspect import cleandoc
from typing import Any, Literal, TypeAlias, TypedDict, TypeVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike, NDArray

Labelled = TypeVar("Labelled", pd.Series, pd.DataFrame, xr.DataArray, xr.Dataset, NDArray[Any])
Window: TypeAlias = int | np.integer[Any] | str | timedelta | np.timedelta64 | pd.offsets.BaseOffset
Per: TypeAlias = float | str | timedelta | np.timedelta64 | None
Band: TypeAlias = Literal["noise", "revision"]
Function = TypeVar("Function", bound=Callable[..., object])


class Options(TypedDict, total=False):
    """The options that every method takes where they have a meaning. Elsewhere they are an error.

    Parameters
    ----------
    dim
        The time dimension of xarray data, or the time axis of an array (0 by default).
    on
        The time column or index level of pandas data.
    by
        The columns or levels that split a panel.
    weights
        One weight for each time or each value, or the name of a column of them. Zero equals missing.
    fill
        True for fitted values inside gaps, or the longest gap to fill, in steps.
    min_count
        The fewest points in a window; by default ``d + 1``.
    breaks
        Times at which a new segment starts.
    robust
        Whether to reweight against outliers.
    realtime
        Whether each value is the last of the same call on the data up to its time.
    season
        Remove the yearly cycle, estimated together with the trend. True: it may change slowly. A span such as
        ``"11 years"``: over that window. ``"fixed"``: it is the same each year. False: there is none, so do not warn.
    season_length
        The cycle, in steps or as a span, if it is not a year; a list for several.
    log
        Fit the logarithm. Trends and bands come back as levels; rates, residuals and effects in percent.
    covariates
        A table of regressors on its own times, or a list of tables, whose effects are estimated with the trend and
        removed. The trend is for their means. One with longer steps than the data's is interpolated.
    lags
        The steps or span by which the covariates lead: one for all, or a mapping by name. ``"auto"`` tries
        up to two years.
    shifts
        Times of level shifts, whose size is estimated. The trend jumps there, and its rate does not.
    outliers
        Times that are left out of the fit, but get a trend and a residual. In a list, a pair is a period.
    """

    dim: Hashable | None
    on: Hashable | None
    by: Hashable | Sequence[Hashable] | None
    weights: ArrayLike | Hashable | xr.Dataset
    fill: bool | int
    min_count: int | None
    breaks: object
    robust: bool
    realtime: bool
    season: bool | Window | None
    season_length: float | Window | Sequence[float | Window] | None
    log: bool
    covariates: pd.Series | pd.DataFrame | xr.DataArray | xr.Dataset | NDArray[Any] | Sequence[Any] | None
    lags: Window | Mapping[Any, Window] | None
    shifts: object
    outliers: object


LAYOUT = ("dim", "on", "by")
RAW_DATA = ("season", "season_length", "log", "covariates", "lags", "shifts", "outliers")

_DESCRIPTIONS = {
    "y": """y : Series, DataFrame, DataArray, Dataset or ndarray
    The data. As a method of ``.lp``, the object itself.""",
    "N": """N : int, span or "auto"
    The window: a number of steps, or a span such as ``"30 years"``, ``"90D"`` or a Timedelta.
    An even count means N + 1 points, the outer two at half weight.
d : int
    The degree of the polynomial.""",
    "kernel": """kernel : str or array_like
    The weights of the fit: "uniform", "henderson", "triangular", "epanechnikov", "biweight",
    "triweight", "tricube", or `N` numbers.""",
    "ends": """ends : str
    Where the first and last ``N // 2`` points come from: "transient", "minrev", "minrev-linear",
    "minrev-quadratic", "forecast", "truncate", "renormalize", "reflect", "antireflect", "periodic",
    "zero" or "nan".
R : float or "auto", optional
    The I/C ratio of the "minrev" rules. By default, X-11's for this length.""",
    "arima": """arima : (p, d, q), optional
    With ``ends="forecast"``, a statsmodels ARIMA model in place of the fast default.""",
    "passes": """passes : int
    How many times to filter. Only the last pass differentiates.""",
    "per": """per : str, Timedelta or float, optional
    The time unit of a derivative: "day", "month", "quarter", "year", "decade", "century", a span, or
    a number of axis units. By default one unit of a numeric axis, or one step of a date axis.""",
    "options": """**options
    Any of the shared `Options` that have a meaning here.""",
}


def documented(function: Function) -> Function:
    """Fill the ``{name}`` lines of a docstring with the descriptions that the functions share."""
    function.__doc__ = cleandoc(function.__doc__ or "")
    for name, text in _DESCRIPTIONS.items():
        function.__doc__ = function.__doc__.replace(f"{{{name}}}", text)
    return function


def check_options(method: str, options: Mapping[str, object], meaningless: Collection[str] = ()) -> None:
    """Raise for an option that is unknown, or that is switched on where it has no meaning."""
    for name, value in options.items():
        if name not in Options.__annotations__:
            shown = f"{name}={value!r}" if isinstance(value, str | int | float) else name
            near = get_close_matches(name, [*Options.__annotations__, *_DESCRIPTIONS, "order"], n=1)
            hint = f" Did you mean {near[0]}?" if near and near[0] != name else ""
            raise TypeError(
                f"{method}() has no option {shown}; besides its own arguments it takes "
                f"{', '.join(k for k in Options.__annotations__ if k not in meaningless)}.{hint}"
            )
        if name in meaningless and value is not None and value is not False:
            shown = f"{name}={value!r}" if isinstance(value, int | str) else name
            raise ValueError(
                f"{shown} has no meaning for {method}(); leave it out, or use smooth(), which takes it"
            )
