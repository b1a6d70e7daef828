"""`.lp` on pandas and xarray objects. Each method is the function of the same name, and nothing more."""

from typing import Any

import pandas as pd
import xarray as xr

from lptrend.api import fitting, revising, times, trends


class _Forward:
    """Binds a function to the accessor's object, as Python binds a method to `self`."""

    def __init__(self, function: Any) -> None:
        self._function = function

    def __get__(self, accessor: "Accessor | None", owner: type | None = None) -> Any:
        return self._function if accessor is None else self._function.__get__(accessor._data)


class Accessor:
    """Trend extraction: ``data.lp.smooth(N=65, d=3)`` is ``lptrend.smooth(data, N=65, d=3)``."""

    def __init__(self, data: Any) -> None:
        self._data = data

    smooth = _Forward(trends.smooth)
    derivative = _Forward(trends.derivative)
    detrend = _Forward(trends.detrend)
    design = _Forward(trends.design)
    apply = _Forward(trends.apply)
    henderson = _Forward(trends.henderson)
    loess = _Forward(trends.loess)
    whittaker = _Forward(trends.whittaker)
    hp = _Forward(trends.hp)
    l1 = _Forward(trends.l1)
    ssa = _Forward(trends.ssa)
    predict = _Forward(times.predict)
    interpolate = _Forward(times.interpolate)
    anomaly = _Forward(times.anomaly)
    fit = _Forward(fitting.fit)
    revisions = _Forward(revising.revisions)


pd.api.extensions.register_series_accessor("lp")(Accessor)
pd.api.extensions.register_dataframe_accessor("lp")(Accessor)
xr.register_dataarray_accessor("lp")(Accessor)
xr.register_dataset_accessor("lp")(Accessor)
