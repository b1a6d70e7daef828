import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lptrend
from tests.oracles import close, direct, walk

L = 66
MONTHS = pd.date_range("2000-01-01", periods=L, freq="MS")


def dates(freq, start="2021-03-01", **more):
    return pd.date_range(start, periods=L, freq=freq, **more)


def model_dates(freq, calendar):
    return xr.date_range("0850-01-01", periods=L, freq=freq, calendar=calendar, use_cftime=True)


# Each axis, with its steps in a year.
AXES = {
    "years": (pd.Index(np.arange(1900, 1900 + L)), 1),
    "named years": (pd.RangeIndex(L, name="Year"), 1),
    "decimal years": (pd.Index((1958 + (np.arange(L) + 0.5) / 12).round(2)), 12),
    "month starts": (MONTHS, 12),
    "month ends": (dates("ME"), 12),
    "business month ends": (dates("BME"), 12),
    "mid-month": (MONTHS + pd.Timedelta(days=14), 12),
    "seconds": (MONTHS.as_unit("s"), 12),
    "nanoseconds": (MONTHS.as_unit("ns"), 12),
    "quarters": (dates("QE"), 4),
    "year ends": (dates("YE"), 1),
    "weeks": (dates("W"), 365.25 / 7),
    "four weeks": (dates("28D"), 365.25 / 28),
    "local days": (dates("D", tz="Europe/Berlin"), 365.25),
    "hours": (dates("h", "2021-03-27", tz="Europe/Berlin"), 365.25 * 24),
    "weekdays": (dates("B"), 365.25 * 5 / 7),
    "date objects": (pd.Index(MONTHS.date), 12),
    "durations": (pd.to_timedelta(np.arange(L) * 6, "h"), 365.25 * 4),
    "monthly periods": (pd.period_range("1200-01", periods=L, freq="M"), 12),
    "fiscal quarters": (pd.period_range("2000Q1", periods=L, freq="Q-MAR"), 4),
    "daily periods": (pd.period_range("2000-01-01", periods=L, freq="D"), 365.25),
    "month text": (MONTHS.strftime("%Y-%m"), 12),
    "quarter text": (pd.period_range("2000Q1", periods=L, freq="Q").astype(str), 4),
    "360-day months": (model_dates("MS", "360_day"), 12),
    "360-day days": (model_dates("D", "360_day"), 360),
    "no-leap month ends": (model_dates("ME", "noleap"), 12),
    "no-leap days": (model_dates("D", "noleap"), 365),
}


@pytest.mark.parametrize("name", AXES)
@pytest.mark.parametrize("rows", ["all", "descending", "shuffled with some absent"])
def test_steps_are_equal_and_absent_rows_are_gaps(name, rows):
    index, per_year = AXES[name]
    kept = {"all": np.arange(L), "descending": np.arange(L)[::-1]}.get(rows)
    if kept is None:
        kept = np.random.default_rng(0).permutation(np.delete(np.arange(L), [1, 20, 21, 40]))
    y = np.where(np.isin(np.arange(L), kept), walk(L), np.nan)
    out = pd.Series(y[kept], index[kept]).lp.derivative(13, per="decade")
    assert out.index.equals(index[kept])
    np.testing.assert_allclose(out, direct(y, 13, 3, 1)[kept] * 10 * per_year, rtol=1e-7)


@pytest.mark.parametrize(
    "name", [name for name in AXES if not any(w in name for w in ("text", "objects", "decimal"))]
)
def test_predict_continues_the_axis(name):
    index = AXES[name][0]
    line = pd.Series(np.arange(L, dtype=float), index[np.arange(L)])
    out = line.iloc[:-15].lp.predict(5, steps=15)
    assert out.index.tolist() == index[-15:].tolist()
    close(out, line.iloc[-15:])
    close(line.iloc[:-15].lp.interpolate(5, 1, at=index[[3, -10]]), [3, L - 10])


@pytest.mark.parametrize(
    ("name", "span", "N"),
    [
        ("years", "30 years", 30),
        ("month ends", "18 months", 18),
        ("month ends", "5MS", 5),
        ("quarters", "1 decade", 40),
        ("local days", "21D", 21),
        ("hours", pd.Timedelta(days=1), 24),
        ("weekdays", "3 weeks", 15),
        ("360-day days", "1 month", 30),
    ],
)
def test_spans(name, span, N):
    y = pd.Series(walk(L), AXES[name][0])
    assert y.lp.design(span) == lptrend.Filter(N)
    close(y.lp.smooth(span), lptrend.smooth(y.to_numpy(), N))


def test_default_units_of_a_derivative():
    squares = np.arange(L, dtype=float) ** 2
    close(pd.Series(squares, np.arange(L) * 0.1).lp.derivative(9, order=2), np.full(L, 200))
    close(pd.Series(squares, np.arange(L) * 5).lp.derivative(9, order=2, per=10), np.full(L, 8))
    close(pd.Series(squares, dates("QE")).lp.derivative(9, order=2), np.full(L, 2))


def test_a_span_on_uneven_dates_is_exact():
    days = np.cumsum(np.random.default_rng(0).uniform(0.5, 6, 200))
    y = pd.Series(walk(200), pd.Timestamp("2000") + pd.to_timedelta(days, "D"))
    near = abs(days - days[100]) <= 30
    slope = np.polyfit(days[near], y[near], 1)[0]
    close(y.lp.derivative("60D", 1, per="day").iloc[100], slope)


def test_stamps_a_nanosecond_apart_build_no_grid():
    index = dates("D").as_unit("ns")
    index = index.insert(31, index[30] + pd.Timedelta(1, "ns"))
    line = pd.Series((index - index[0]) / pd.Timedelta(days=1), index)
    close(line.lp.smooth(9), line)
    close(line.lp.whittaker(10), line)


def test_a_vast_gap_in_a_grid_builds_no_grid():
    y = pd.Series(walk(60), np.r_[:30, 10**12 : 10**12 + 30])
    close(y.lp.smooth(9, 1, ends="truncate").iloc[30:], y.iloc[30:].lp.smooth(9, 1, ends="truncate"))


@pytest.mark.parametrize(
    ("index", "settings", "message"),
    [
        (MONTHS.insert(5, MONTHS[4])[:L], {}, "2000-05-01.*repeated.*by="),
        (MONTHS.insert(5, pd.NaT)[:L], {}, "missing time stamp at position 5"),
        (MONTHS.strftime("%d/%m/%Y"), {}, "01/01/2000.*to_datetime"),
        (pd.RangeIndex(L), {"N": "3 years"}, "name it 'year'"),
        (pd.RangeIndex(L), {"per": "decade"}, "per='decade'"),
        (MONTHS, {"N": "3 parsecs"}, "3 parsecs"),
        (MONTHS, {"N": 99}, "99.*66"),
        (MONTHS, {"breaks": ["1999-06"]}, "1999-06.*outside"),
        (MONTHS, {"breaks": ["soon"]}, "soon"),
        (pd.Index(np.arange(L) ** 1.5), {"ends": "reflect"}, "evenly spaced"),
    ],
)
def test_bad_time(index, settings, message):
    with pytest.raises(ValueError, match=message):
        pd.Series(walk(L), index).lp.derivative(**{"N": 9} | settings)


@pytest.mark.parametrize("calendar", ["standard", "noleap", "360_day"])
@pytest.mark.parametrize(("freq", "season"), [("YS", "%m"), ("QE", "%m"), ("ME", "%m"), ("D", "%m%d")])
def test_anomaly(calendar, freq, season):
    time = xr.date_range("1998", "2006", freq=freq, calendar=calendar, use_cftime=calendar != "standard")
    y = pd.Series(walk(len(time)), time.strftime(season))
    normals = y[(time.year >= 2000) & (time.year <= 2003)].groupby(level=0).mean()
    grid, expected = xr.DataArray(y.to_numpy(), {"time": time}), y.to_numpy() - normals[y.index].to_numpy()
    close(grid.lp.anomaly((2000, 2003)), expected)
    close(grid.chunk(time=500).lp.anomaly(("2000-01", "2003-12")), expected)


def test_anomaly_says_when_its_base_is_not_there():
    y = pd.Series(walk(L), MONTHS)
    with pytest.raises(ValueError, match="outside the data"):
        y.lp.anomaly((1961, 1990))
    with pytest.warns(UserWarning, match="reaches beyond"):
        close(y.lp.anomaly((1990, 2001)), y.lp.anomaly((2000, 2001)))
    with pytest.warns(UserWarning, match="some seasons"):
        assert y.lp.anomaly(("2000-01", "2000-06")).isna().sum() == 30


def test_nanoseconds_over_more_than_292_years():
    days = np.datetime64("1700-01-01") + np.cumsum(np.random.default_rng(0).integers(500, 1500, 120))
    y = pd.Series(walk(120), pd.DatetimeIndex(days.astype("M8[ns]")))
    close(y.lp.loess(15), pd.Series(y.to_numpy(), days.astype(float)).lp.loess(15))
    close(y.lp.henderson(7), y.lp.smooth(7, kernel="henderson", ends="minrev"))
