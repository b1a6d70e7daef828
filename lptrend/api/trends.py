"""The trend methods, and what follows directly from a local polynomial: derivatives and residuals."""

from functools import partial
from typing import Any, Literal, Unpack, cast

from numpy.typing import ArrayLike

from lptrend.api import recipes
from lptrend.api.call import Call
from lptrend.api.options import Arima, Labelled, Options, Per, Ratio, Window, documented
from lptrend.weights import checks
from lptrend.weights.filter import Filter


def _trend(name: str, y: Labelled, options: Options, **settings: Any) -> Labelled:
    recipe, meaningless = recipes.TRENDS[name]
    return cast(Labelled, Call(name, y, partial(recipe, **settings), options, meaningless).estimates())


@documented
def smooth(
    y: Labelled,
    N: Window,
    d: int = 3,
    *,
    kernel: str | ArrayLike = "uniform",
    ends: str = "transient",
    R: Ratio = None,
    passes: int = 1,
    arima: Arima = None,
    **options: Unpack[Options],
) -> Labelled:
    """The trend: at each time, the value of a polynomial fitted to the points in a window around it.

    Parameters
    ----------
    {y}
    {N}
    {kernel}
    {ends}
    {passes}
    {arima}
    {options}

    Examples
    --------
    >>> import lptrend
    >>> temperature = lptrend.datasets.load("global_temperature")
    >>> temperature.lp.smooth(N=65, d=3).tail(2).round(2).to_dict()
    {2022: 0.99, 2023: 1.01}
    """
    return _trend("smooth", y, options, N=N, d=d, kernel=kernel, ends=ends, R=R, passes=passes, arima=arima)


@documented
def derivative(
    y: Labelled,
    N: Window,
    d: int = 3,
    *,
    order: int = 1,
    per: Per = None,
    kernel: str | ArrayLike = "uniform",
    ends: str = "transient",
    R: Ratio = None,
    passes: int = 1,
    arima: Arima = None,
    **options: Unpack[Options],
) -> Labelled:
    """The rate of change of the trend, or a higher derivative.

    Parameters
    ----------
    {y}
    {N}
    order : int
        1 for the slope, 2 for the curvature, and so on up to `d`.
    {per}
    {kernel}
    {ends}
    {passes}
    {arima}
    {options}

    Examples
    --------
    >>> import lptrend
    >>> temperature = lptrend.datasets.load("global_temperature")
    >>> temperature.lp.derivative("30 years", d=1, per="decade").tail(1).round(2).to_dict()
    {2023: 0.22}
    """
    recipe = partial(recipes.smooth, N=N, d=d, kernel=kernel, ends=ends, R=R, passes=passes, arima=arima)
    return cast(Labelled, Call("derivative", y, recipe, options).estimates(order, per))


@documented
def detrend(
    y: Labelled,
    N: Window,
    d: int = 3,
    *,
    kernel: str | ArrayLike = "uniform",
    ends: str = "transient",
    R: Ratio = None,
    passes: int = 1,
    arima: Arima = None,
    **options: Unpack[Options],
) -> Labelled:
    """The data less its trend. The arguments are those of `smooth`.

    Examples
    --------
    >>> import numpy as np, lptrend
    >>> lptrend.detrend(np.array([0.0, 3.0, 0.0, 3.0]), 3, d=1).round(6)
    array([-1.,  2., -2.,  1.])
    """
    recipe = partial(recipes.smooth, N=N, d=d, kernel=kernel, ends=ends, R=R, passes=passes, arima=arima)
    return cast(Labelled, Call("detrend", y, recipe, options, ("fill",)).estimates(residual=True))


@documented
def design(
    y: Labelled,
    N: Window,
    d: int = 3,
    *,
    order: int = 0,
    per: Per = None,
    kernel: str | ArrayLike = "uniform",
    ends: str = "transient",
    R: Ratio = None,
    **options: Unpack[Options],
) -> Filter:
    """The `Filter` that `smooth` or `derivative` would use on this data.

    A span becomes a number of steps, and ``N="auto"`` the window chosen, if all series agree on one.

    Examples
    --------
    >>> import lptrend
    >>> lptrend.datasets.load("us_macro").lp.design("3 years", d=1)
    Filter(N=12, d=1, kernel='uniform', ends='transient')
    """
    recipe = partial(recipes.smooth, N=N, d=d, kernel=kernel, ends=ends, R=R)
    call = Call(
        "design", y, recipe, options, ("weights", "fill", "min_count", "breaks", "robust", "realtime")
    )
    call.scales(order, per)
    if not all(axis.even for axis in call.axes):
        raise ValueError("the times are uneven, so each has its own weights; use Filter(N, d), or smooth()")
    windows = call.windows()
    if len(windows) != 1:
        raise ValueError(f"N={N!r} gives the windows {windows} for these series; design for one at a time")
    resolved = recipe(call.axes[0], N=windows[0]).settings().get("R")
    return Filter(windows[0], d, order=order, kernel=kernel, ends=ends, R=resolved, per=per)


@documented
def apply(
    y: Labelled,
    f: Filter | ArrayLike,
    *,
    per: Per = None,
    passes: int = 1,
    arima: Arima = None,
    **options: Unpack[Options],
) -> Labelled:
    """Run a `Filter`, or a matrix `B` whose columns are filters as in the chapter.

    A `Filter` for a derivative gives it in the units of `derivative`. A bare `B` is not scaled.
    Where its window has gaps or weights, the nearest filters that do the same to any cubic stand in.

    Examples
    --------
    >>> import numpy as np, lptrend
    >>> lptrend.apply(np.array([0.0, 3.0, 0.0, 3.0]), lptrend.Filter(3, 1)).round(6)
    array([1., 1., 2., 2.])
    """
    if not isinstance(f, Filter):
        B = checks.filter_matrix("f", f)
        f = Filter._of(N=len(B), ends="given", _given=B)
    recipe = partial(recipes.filtered, f=f, passes=passes, arima=arima)
    return cast(Labelled, Call("apply", y, recipe, options).estimates(f.order, f.per if per is None else per))


@documented
def henderson(
    y: Labelled,
    N: Window | None = None,
    *,
    R: Ratio = None,
    ends: str = "minrev",
    arima: Arima = None,
    **options: Unpack[Options],
) -> Labelled:
    """The trend filter of X-11: Henderson's weights with Musgrave's ends.

    Parameters
    ----------
    {y}
    N : int or span, optional
        An odd length. By default X-11's choice for each monthly or quarterly series.
    {ends}
    {arima}
    {options}

    Examples
    --------
    >>> import lptrend
    >>> gdp = lptrend.datasets.load("us_macro")["realgdp"]
    >>> gdp.lp.henderson().attrs["lptrend"]
    "henderson(N=5 (auto), d=3, kernel='henderson', ends='minrev', R=0.001 (auto))"
    """
    return _trend("henderson", y, options, N=N, R=R, ends=ends, arima=arima)


@documented
def loess(y: Labelled, N: Window, d: int = 1, **options: Unpack[Options]) -> Labelled:
    """A tricube-weighted fit of degree `d` to the `N` nearest points.

    ``N=42`` on annual data is KNMI's trend line. `N` may also be a span, or "auto".

    Examples
    --------
    >>> import lptrend
    >>> lptrend.datasets.load("global_temperature").lp.loess(42).tail(1).round(2).to_dict()
    {2023: 1.01}
    """
    return _trend("loess", y, options, N=N, d=d)


@documented
def whittaker(y: Labelled, lam: float | Literal["auto"], s: int = 2, **options: Unpack[Options]) -> Labelled:
    """The trend x that minimises ``|y - x|^2 + lam |D_s x|^2``, with differences of order `s`.

    Examples
    --------
    >>> import numpy as np, lptrend
    >>> lptrend.whittaker(np.array([0.0, 3.0, 0.0]), lam=1, s=1)
    array([0.75, 1.5 , 0.75])
    """
    return _trend("whittaker", y, options, lam=lam, s=s)


@documented
def hp(y: Labelled, lam: float | Literal["auto"] | None = None, **options: Unpack[Options]) -> Labelled:
    """The Hodrick-Prescott trend. By default ``lam = 1600 (f / 4)^4``, for f observations a year.

    Examples
    --------
    >>> import lptrend
    >>> lptrend.datasets.load("us_macro").lp.hp().attrs["lptrend"]
    'hp(lam=1600.0, s=2)'
    """
    return _trend("hp", y, options, lam=lam)


@documented
def l1(y: Labelled, lam: float, s: int = 2, **options: Unpack[Options]) -> Labelled:
    """The trend x that minimises ``|y - x|^2 + lam |D_s x|_1``: piecewise polynomial of degree ``s - 1``.

    A series for which the solver does not converge gives NaN and a warning.

    Examples
    --------
    >>> import numpy as np, lptrend
    >>> lptrend.l1(np.array([0.0, 0.0, 4.0, 4.0]), lam=2, s=1).round(4)
    array([0.5, 0.5, 3.5, 3.5])
    """
    return _trend("l1", y, options, lam=lam, s=s)


@documented
def ssa(y: Labelled, M: Window, r: int, K: int = 1, **options: Unpack[Options]) -> Labelled:
    """SVD enhancement: `K` rounds of keeping rank `r` of ``M + 1`` lagged copies of the series.

    It needs evenly spaced times with no inner gaps.

    Examples
    --------
    >>> import numpy as np, lptrend
    >>> lptrend.ssa(2.0 ** np.arange(5), M=2, r=1).round(6)
    array([ 1.,  2.,  4.,  8., 16.])
    """
    return _trend("ssa", y, options, M=M, r=r, K=K)
