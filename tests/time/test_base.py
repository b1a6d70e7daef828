"""Each series' coverage of the base period."""

import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.oracles import close

BASE = (1961, 1990)
AXES = {
    "years": pd.date_range("1950", "2000", freq="YS"),
    "months": pd.date_range("1950", "2000", freq="MS"),
    "days": pd.date_range("1950", "2000"),
}
LACKS = {
    "the start": lambda t: t.year < 1967,
    "the end": lambda t: t.year > 1984,
    "the middle": lambda t: (t.year > 1968) & (t.year < 1980),
    "most years": lambda t: t.year % 5 > 1,
}


def pair(times, lacking):
    whole = np.asarray(times.year - 1975.5)
    return pd.DataFrame({"whole": whole, "part": np.where(lacking, np.nan, whole)}, times.rename("time"))


def heard(call):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        call()
    return [str(each.message) for each in said]


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("lack", LACKS)
def test_a_thin_series_gets_one_warning_in_any_container(axis, lack, no_compute):
    frame = pair(AXES[axis], LACKS[lack](AXES[axis]))
    panel = frame.melt(ignore_index=False).dropna().reset_index()
    grid = xr.DataArray(frame, dims=("time", "k"))
    for call in (
        lambda: frame.lp.anomaly(BASE),
        lambda: panel.lp.anomaly(BASE, on="time", by="variable"),
        lambda: grid.lp.anomaly(BASE),
        lambda: frame.fillna(0).lp.anomaly(BASE, weights=frame.notna() * 1.0),
    ):
        (message,) = heard(call)
        assert "only part of the base" in message
        assert "'part'" in message
        assert "'whole'" not in message
    lazy = grid.chunk(time=len(frame) // 3, k=1)
    with no_compute():
        out = lazy.lp.anomaly(BASE)
    assert out.chunks == lazy.chunks
    (message,) = heard(out.compute)
    assert "only part of the base" in message


def test_a_base_that_the_series_covers_is_the_remedy():
    frame = pair(AXES["months"], AXES["months"].year < 1981)
    close(frame.lp.anomaly((1981, 1990)), frame - 10)


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("seed", range(5))
def test_scattered_gaps_are_ordinary(axis, seed):
    times = AXES[axis]
    lacking = np.random.default_rng(seed).permutation(len(times)) < 0.08 * len(times)
    pair(times, lacking).lp.anomaly(BASE)
    pair(times, lacking)["part"].dropna().lp.anomaly(BASE)


@pytest.mark.parametrize("axis", ["months", "days"])
def test_series_of_some_seasons_only_are_ordinary(axis):
    frame = pair(AXES[axis], ~AXES[axis].month.isin([6, 7, 8])).assign(land=np.nan)
    close(frame.lp.anomaly(BASE)["part"], frame["part"])
    close(frame.lp.anomaly((1975, 1976))["part"], frame["part"])
    close(frame["part"].dropna().lp.anomaly(BASE), frame["part"].dropna())


def test_one_thin_season():
    times = AXES["months"]
    with pytest.warns(UserWarning, match="only part of the base.*'part'"):
        pair(times, (times.month == 1) & (times.year < 1988)).lp.anomaly(BASE)


def test_a_hole_in_uneven_times():
    years = 1950 + np.cumsum(np.random.default_rng(0).uniform(0.7, 1.3, 60))
    y = pd.Series(1.0, years)
    y.lp.anomaly(BASE)
    with pytest.warns(UserWarning, match="only part of the base"):
        y[(years < 1955) | (years > 1985)].lp.anomaly(BASE)


def test_an_empty_base_warns_when_computed():
    frame = pair(AXES["months"], AXES["months"].year < 1992)
    lazy = xr.DataArray(frame, dims=("time", "k")).chunk(time=50).lp.anomaly(BASE)
    (message,) = heard(lazy.compute)
    assert "base period has no values" in message
    with warnings.catch_warnings(action="ignore"):
        close(lazy.compute(), frame.assign(part=np.nan))
