"""From a user's arguments and a time axis to a method with its settings in steps."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from lptrend.api.options import Arima, Ratio
from lptrend.inference.selection import Automatic
from lptrend.labelled.axis import TimeAxis, is_number
from lptrend.methods import x11
from lptrend.methods.base import Method
from lptrend.methods.l1 import L1
from lptrend.methods.local import Local, designed
from lptrend.methods.loess import Loess
from lptrend.methods.ssa import SSA
from lptrend.methods.whittaker import Whittaker
from lptrend.weights import checks
from lptrend.weights.ends import FOLDED, MINREV, x11_ratio
from lptrend.weights.filter import Filter


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def steps(axis: TimeAxis, name: str, value: Any) -> int:
    """A count or a span as a whole number of steps."""
    if is_number(value):
        return checks.whole(name, value, 1, checks.MAX_WINDOW)
    count = round(axis.steps_in(name, value))
    if not 1 <= count <= checks.MAX_WINDOW:
        raise ValueError(
            f"{name}={value!r} is {count} steps of this axis; pass 1 to {checks.MAX_WINDOW} steps"
        )
    return count


def filtered(
    axis: TimeAxis, f: Filter, passes: int = 1, arima: Arima = None, min_count: int | None = None
) -> Local:
    """A given filter as a method for this axis."""
    if axis.x is not None and (f.ends in (*FOLDED, "forecast") or f._given is not None):
        what = "a filter given by its weights" if f._given is not None else f"ends={f.ends!r}"
        raise ValueError(
            f"{what} needs evenly spaced times, and these are not; resample the data, "
            "or use smooth() with ends='transient', 'minrev' or 'truncate'"
        )
    if arima is not None:
        if f.ends != "forecast":
            raise ValueError(f"arima={arima!r} has no meaning with ends={f.ends!r}; pass ends='forecast'")
        if np.shape(arima) != (3,):
            raise TypeError(f"arima={arima!r} is not an order; pass (p, d, q), such as (0, 1, 1)")
        p, d, q = (checks.whole("arima", n, 0, 24) for n in arima)
        arima = p, d, q
    if min_count is not None:
        checks.whole("min_count", min_count, (f.d or 0) + 1, len(f.weights) if axis.even else None)
    passes = checks.whole("passes", passes, 1, checks.MAX_REPEATS)
    return Local(f, passes, min_count, arima, axis.per_year if f.ends in MINREV else None)


def smooth(
    axis: TimeAxis,
    N: Any,
    d: int,
    kernel: Any = "uniform",
    ends: str = "transient",
    R: Ratio = None,
    passes: int = 1,
    arima: Arima = None,
    min_count: int | None = None,
) -> Method:
    automatic, unit = _is_auto(N), 1.0
    if automatic:
        if not isinstance(kernel, str):
            raise ValueError("kernel is a list of weights, which fixes N; pass a kernel's name with N='auto'")
        floor = checks.whole("min_count", min_count, 1) if min_count else 0
        count = max(2 * checks.whole("d", d, 0) + 1, floor | 1, 5)
    else:
        count = steps(axis, "N", N)
        if not axis.even and not is_number(N):
            count |= 1
            unit = axis.steps_in("N", N) / count  # so that the window is the span exactly
    default_R = R is None and isinstance(ends, str) and ends in MINREV
    f = designed(count, d, kernel=kernel, ends=ends, R=x11_ratio(count, axis.per_year) if default_R else R)
    method = filtered(axis, f, passes, arima, min_count)
    method = replace(method, default_R=default_R, unit=unit) if default_R or unit != 1 else method
    return Automatic(method) if automatic else method


def henderson(
    axis: TimeAxis, N: Any, R: Ratio, ends: str, arima: Arima, min_count: int | None = None
) -> Method:
    automatic = N is None or _is_auto(N)
    if automatic and axis.per_year not in (4, 12):
        raise ValueError(
            "henderson() chooses N only for monthly and quarterly data, as X-11 does; pass an odd N such as 13"
        )
    count = int(axis.per_year or 0) + 1 if automatic else steps(axis, "N", N)
    if checks.odd("N", count) < 5:
        raise ValueError(f"N={count} is too short for Henderson's cubic; pass an odd N of at least 5")
    method = x11.henderson(count, R, ends, axis.per_year, min_count, arima, axis.x is None)
    method = replace(method, arima=filtered(axis, method.filter, 1, arima, min_count).arima)
    return x11.AutomaticHenderson(method) if automatic else method


def loess(axis: TimeAxis, N: Any, d: int) -> Method:
    if _is_auto(N):
        return Automatic(Loess(2 * checks.whole("d", d, 0) + 5, d))
    return Loess(steps(axis, "N", N), d)


def whittaker(axis: TimeAxis, lam: Any, s: int) -> Method:
    return Automatic(Whittaker(1.0, s)) if _is_auto(lam) else Whittaker(lam, s)


def hp(axis: TimeAxis, lam: Any) -> Method:
    if lam is None:
        if axis.per_year is None:
            raise ValueError(
                "hp() takes lam from the frequency, and this time axis has no known one; pass lam "
                "(1600 for quarters, 129600 for months, 6.25 for years), or give the data evenly spaced dates"
            )
        lam = 1600 * (axis.per_year / 4) ** 4
    return whittaker(axis, lam, 2)


def l1(axis: TimeAxis, lam: float, s: int) -> Method:
    return L1(lam, s)


def ssa(axis: TimeAxis, M: Any, r: int, K: int) -> Method:
    if axis.x is not None:
        raise ValueError("ssa() needs evenly spaced times; resample the data, or use smooth() or whittaker()")
    return SSA(steps(axis, "M", M), r, K)


# Each trend method's recipe, and the shared options that have no meaning for it.
TRENDS: dict[str, tuple[Callable[..., Method], tuple[str, ...]]] = {
    "smooth": (smooth, ()),
    "henderson": (henderson, ()),
    "loess": (loess, ("min_count",)),
    "whittaker": (whittaker, ("min_count",)),
    "hp": (hp, ("min_count",)),
    "l1": (l1, ("min_count",)),
    "ssa": (ssa, ("min_count", "weights", "fill", "robust")),
}
