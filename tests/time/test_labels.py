"""Labels and arguments that stand for times: fiscal periods, digits, counts from an origin, and model years."""

import pickle
import tracemalloc

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lptrend
from lptrend.time.axis import TimeAxis
from tests.oracles import close, walk

L = 72
MONTHS = pd.period_range("2000-01", periods=L, freq="M")
QUARTERS = pd.period_range("2000Q1", periods=L, freq="Q")
DAYS = pd.date_range("2000-12-01", periods=L)
LINE = np.arange(L, dtype=float)


def along(times, values=LINE, **attrs):
    return xr.DataArray(values, {"time": ("time", np.asarray(times), attrs)}, "time")


@pytest.mark.parametrize("freq", ["Q-MAR", "Q-JUN", "Q-NOV", "Q-DEC", "Y-JUN", "Y-DEC"])
def test_fiscal_periods_go_by_their_labels(freq):
    times = pd.period_range("1990", periods=40, freq=freq)
    for row in np.random.default_rng(0).integers(6, 30, 3).tolist():
        label, step = str(times[row]), pd.Series(1.0 * (np.arange(40) >= row), times)
        close(step.lp.smooth(5, 1, breaks=label), step)
        line = pd.Series(LINE[:40], times)
        close(line.lp.interpolate(5, 1, at=[label]), [row])
        assert line.lp.anomaly((label, str(times[row + 3]))).iloc[row : row + 4].sum() == pytest.approx(0)


DIGITS = {
    "yyyymm": (MONTHS, MONTHS.year * 100 + MONTHS.month),
    "yyyymm as floats": (MONTHS, MONTHS.year * 100.0 + MONTHS.month),
    "yyyy.mm": (MONTHS, (MONTHS.year * 100 + MONTHS.month) / 100),
    "yyyy.q": (QUARTERS, (QUARTERS.year * 10 + QUARTERS.quarter) / 10),
    "yyyymmdd": (DAYS, DAYS.strftime("%Y%m%d").astype(int)),
    "yyyymm01": (MONTHS.to_timestamp(), MONTHS.strftime("%Y%m01").astype(int)),
}


@pytest.mark.parametrize("name", DIGITS)
def test_digits_are_dates(name):
    times, labels = DIGITS[name]
    for seed in range(3):
        rows = np.random.default_rng(seed).permutation(L)[3:]
        coded, dated = (pd.Series(walk(L)[rows], index[rows]) for index in (labels, times))
        out = coded.lp.derivative(9, 1, per="year")
        assert out.index.equals(coded.index)
        close(out, dated.lp.derivative(9, 1, per="year"))
    line = pd.Series(LINE, labels)
    assert line.iloc[:50].lp.predict(5, steps=22).index.tolist() == labels[50:].tolist()
    close(line.lp.interpolate(5, 1, at=labels[[9, 33]]), [9, 33])
    step = 1.0 * (line >= 33)
    for time in labels[33], str(labels[33]), times[33]:
        close(step.lp.smooth(5, 1, breaks=time), step)
    fit = pd.Series(walk(L), labels).lp.fit(9, 1, noise="white")
    close(fit.change(labels[9], labels[33]).value, fit.trend.iloc[33] - fit.trend.iloc[9])


def test_years_and_digits_as_a_base():
    expected = LINE // 12 * 12 - 18
    for labels in MONTHS, DIGITS["yyyymm"][1], DIGITS["yyyy.mm"][1]:
        for base in (2001, 2002), (200101, 200212), ("2001-01", 20021231):
            close(pd.Series(LINE, labels).lp.anomaly(base), expected)


@pytest.mark.parametrize(
    "labels",
    [100_001 + np.arange(12), 200_100 + np.arange(50), 2001.1 + np.arange(20), 2001 + np.arange(30) / 100],
)
def test_other_numbers_stay_numbers(labels):
    assert not TimeAxis(pd.Index(labels)).dated


def test_a_short_group_is_dated_like_the_rest():
    labels = DIGITS["yyyymm"][1]
    panel = pd.DataFrame({"g": ["a"] * L + ["b"] * 2, "t": [*labels, 200001, 200101], "v": 1.0})
    close(panel.lp.smooth(5, 1, on="t", by="g", breaks="2002-03")["v"], np.ones(L + 2))


def test_digits_that_may_be_quarters():
    y = pd.Series(LINE, QUARTERS.year * 100 + QUARTERS.quarter)
    with pytest.warns(UserWarning, match="January to April.*2001Q1"):
        y.lp.hp(1600)
    close(y.set_axis([f"{n // 100}Q{n % 100}" for n in y.index]).lp.hp(), LINE)


@pytest.mark.parametrize(
    ("values", "attrs", "per_unit"),
    [
        (np.arange(L), {"units": "months since 2000-01-01"}, 1),
        (np.arange(L) + 480.5, {"units": "months since 1960-1-1 0:0:0", "calendar": "360"}, 1),
        (np.arange(L) / 12 + 150, {"units": "years since 1850-01-01"}, 12),
        (
            (MONTHS.to_timestamp() - pd.Timestamp("1990")).days,
            {"units": "days since 1990-01-01"},
            12 / 365.25,
        ),
        (np.arange(L) * 30 + 3615, {"units": "days since 1990-01-01", "calendar": "360_day"}, 1 / 30),
        (MONTHS.strftime("%Y%m15.5").astype(float), {"units": "day as %Y%m%d.%f"}, 1),
        (MONTHS.strftime("%Y%m30").astype(float), {"units": "day as %Y%m%d.%f", "calendar": "360_day"}, 1),
        (MONTHS.strftime("%Y%m.5").astype(float), {"units": "month as %Y%m.%f"}, 1),
    ],
)
def test_units_make_a_calendar(values, attrs, per_unit):
    y = along(values, **attrs)
    close(y.lp.derivative("1 year", 1, per="year"), np.full(L, 12))
    close(y.lp.derivative(5, 1), np.full(L, per_unit))
    for base in (2001, 2002), ("2001-01", "2002-12"), tuple(y.time.values[[12, 35]]):
        close(y.lp.anomaly(base), LINE // 12 * 12 - 18)
    close(y[:50].lp.predict(5, steps=22).time, y.time[50:], 1e-12)
    close(y.lp.interpolate(5, 1, at=y.time[[3, 40]]), [3, 40])
    close(pickle.loads(pickle.dumps(y.lp.fit(9, 1, noise="white"))).trend, LINE)


def test_hours_counted_in_single_precision_days_stay_even():
    y = along(np.float32(9000 + np.arange(L) / 24), units="days since 1990-01-01")
    close(y.lp.smooth(5, 1, ends="antireflect"), LINE)
    close(y.lp.derivative(5, 1), np.full(L, 24), 1e-3)


def test_a_number_that_is_both_a_count_and_a_year():
    y = along(np.arange(2400), np.arange(2400.0) // 12, units="months since 1850-01-01")
    with pytest.warns(UserWarning, match="taken as months since.*as text") as said:
        y.lp.anomaly((1961, 1990))
    assert len(said) == 1
    close(y.lp.anomaly(("1961", "1990")), y - 125.5)
    close(y.lp.anomaly((1968.0, 1991.0)), y - 164.5)


def test_an_absolute_axis_with_no_such_day():
    with pytest.raises(ValueError, match=r"cannot be read as dates.*no such day"):
        along(MONTHS.strftime("%Y%m30").astype(float), units="day as %Y%m%d.%f").lp.smooth(5)


@pytest.mark.parametrize("first", [-400_000, -21_000, -3, 0, 9997, 11_000])
@pytest.mark.parametrize("kind", ["noleap", "360_day", "periods", "seconds"])
def test_model_years(first, kind):
    months = (first - 1970) * 12 + np.arange(L)
    if kind in ("periods", "seconds"):
        seconds = pd.DatetimeIndex(months.astype("M8[M]").astype("M8[s]"))
        y = pd.Series(LINE, seconds if kind == "seconds" else pd.PeriodIndex.from_ordinals(months, freq="M"))
    else:
        y = along([cftime.datetime(1970 + m // 12, m % 12 + 1, 15, calendar=kind) for m in months.tolist()])
    for base in (first + 2, first + 3), (f"{first + 2:04}-01", f"{first + 3:04}-12"):
        close(y.lp.anomaly(base), LINE // 12 * 12 - 30)
    close(y.lp.predict(5, steps=2), [L, L + 1])


def test_a_calendar_with_no_year_zero():
    with pytest.warns(cftime.CFWarning):  # noqa: PT031
        times = [cftime.DatetimeJulian(year, 7, 1) for year in range(-10, 11) if year]
        close(along(times, LINE[:20]).lp.smooth(5, 1), LINE[:20])
        close(along(times, LINE[:20]).lp.anomaly((-2, -1)), LINE[:20] - 8.5)


@pytest.mark.parametrize("first", [-30, 1, 9950])
def test_plots_of_model_years(first, tmp_path):
    pyplot = pytest.importorskip("matplotlib.pyplot")
    times = pd.PeriodIndex.from_ordinals(first - 1970 + np.arange(L), freq="Y")
    ax = pd.Series(walk(L), times).lp.fit(15, 1, noise="white").plot()
    ax.figure.savefig(tmp_path / "years.png")
    pyplot.close(ax.figure)
    close(ax.lines[0].get_xdata(), first + LINE)


@pytest.mark.parametrize(("row", "typo"), [(-1, "2210-05-01"), (0, "1810-05-01"), (50, "2110-05-01")])
def test_a_mistyped_year_is_named_and_adds_no_rows(row, typo):
    times = pd.date_range("2010", periods=300).to_list()
    right, times[row] = times[row], pd.Timestamp(typo)
    y = pd.DataFrame(np.arange(300.0)[:, None] * np.ones(100), times)
    tracemalloc.start()
    with pytest.warns(UserWarning, match=f"{typo} lies far"):
        out = y.lp.smooth(13)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40 * y.to_numpy().nbytes
    close(out.drop(typo), y.drop(typo))
    close(y.drop(typo).lp.smooth(13), y.drop(typo))
    close(y.rename({pd.Timestamp(typo): right}).lp.smooth(13), y)


def test_two_distant_campaigns_are_still_a_grid():
    times = DAYS.append(DAYS + pd.Timedelta(days=4000))
    assert lptrend.smooth(pd.Series(1.0, times), 5, 1, ends="reflect").notna().all()
