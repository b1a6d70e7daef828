"""The fit at other times than those of the data."""

from functools import partial
from typing import Any, Unpack, cast

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from lptrend import checks
from lptrend.api.call import Call
from lptrend.api.options import Labelled, Options, Per, Window, documented
from lptrend.arrays import Floats
from lptrend.engine.farrow import evaluate
from lptrend.methods.polynomial import smooth_on
from lptrend.time import dates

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
    labels = pd.Index(at if getattr(at, "ndim", 0) == 1 else dates.as_list(at), tupleize_cols=False).rename(
        call.axes[0].labels.name
    )
    positions = [dates.locate("at", axis, labels) for axis in call.axes]
    return cast(Labelled, _evaluated(call, d, order, per, positions, [labels] * len(positions)))
