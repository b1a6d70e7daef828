"""Time that is not simply the index: parts of a date, other coordinates, bounds, and row numbers."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.oracles import close, walk

L = 60
LINE = np.arange(L, dtype=float)
MONTHS = pd.period_range("2000-01", periods=L, freq="M")
QUARTERS = pd.period_range("2000Q1", periods=L, freq="Q")
DAYS = pd.date_range("2000-12-01", periods=L)
PARTS = {
    "months": (MONTHS, {"year": MONTHS.year, "month": MONTHS.month}),
    "month names": (MONTHS, {"Month": MONTHS.strftime("%b"), "Year": MONTHS.year}),
    "quarters": (QUARTERS, {"year": QUARTERS.year, "quarter": QUARTERS.quarter}),
    "quarter names": (QUARTERS, {"yr": QUARTERS.year, "qtr": QUARTERS.strftime("Q%q")}),
    "days": (DAYS, {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day}),
}


@pytest.mark.parametrize("name", PARTS)
def test_parts_of_a_date_are_one_axis(name):
    times, parts = PARTS[name]
    names, table = list(parts), pd.DataFrame(parts).assign(v=walk(L))
    rows = np.random.default_rng(0).permutation(L)[4:]
    table, expected = table.iloc[rows], pd.Series(walk(L), times).iloc[rows].lp.hp(100)
    year = next(name for name in names if name[0] in "yY")
    for out in table.lp.hp(100, on=names), table.lp.hp(100), table.lp.hp(100, on=year):
        close(out["v"], expected)
        assert out[names].equals(table[names])
    close(table.set_index(names)["v"].lp.hp(100), expected)
    close(table.set_index(year).lp.hp(100)["v"], expected)
    panel = pd.concat([table.assign(g="a"), table.assign(g="b")])
    close(panel.lp.hp(100, on=names, by="g")["v"], np.tile(expected, 2))
    close(panel.set_index(["g", *names])["v"].lp.hp(100), np.tile(expected, 2))


@pytest.mark.parametrize("name", PARTS)
@pytest.mark.filterwarnings("ignore:the level wanders")
def test_results_keep_the_parts(name):
    names, table = list(PARTS[name][1]), pd.DataFrame(PARTS[name][1]).assign(v=LINE)
    later = table[40:].reset_index(drop=True)
    pd.testing.assert_frame_equal(table[:40].lp.predict(5, steps=20, on=names), later, check_dtype=False)
    y = table.set_index(names)["v"]
    assert y[:40].lp.predict(5, steps=20).index.tolist() == y.index[40:].tolist()
    assert y.lp.fit(9, 1, noise="white").to_dataset().sizes == {"time": L}


def test_labels_of_levels_as_arguments():
    for name in "months", "quarters":
        y = pd.DataFrame(PARTS[name][1]).assign(v=LINE).set_index(list(PARTS[name][1]))["v"]
        close((1.0 * (y >= 26)).lp.smooth(5, 1, breaks=[y.index[26]]), y >= 26)
        for at in y.index[[7, 26]], [y.index[7], y.index[26]]:
            close(y.lp.interpolate(5, 1, at=at), [7, 26])
        fit = (y + walk(L)).lp.fit(9, 1, noise="white")
        close(fit.change(y.index[7], y.index[26]).value, fit.trend.iloc[26] - fit.trend.iloc[7])
        close(y.lp.anomaly((y.index[0], y.index[11])).iloc[:12].sum(), 0)


def test_a_panel_of_calendar_months_can_still_be_asked_for():
    y = pd.DataFrame(PARTS["months"][1]).assign(v=LINE).set_index(["year", "month"])["v"]
    for options in {"by": "month"}, {"on": "year"}:
        close(y.lp.derivative(3, 1, **options), np.full(L, 12))


def test_parts_that_make_no_date():
    table = pd.DataFrame({"year": QUARTERS.year, "p": QUARTERS.quarter, "v": LINE})
    with pytest.raises(ValueError, match="months or quarters; name it"):
        table.lp.smooth(5, on=["year", "p"])
    close(table.rename(columns={"p": "quarter"}).lp.smooth(5, on=["year", "quarter"])["v"], LINE)
    with pytest.raises(ValueError, match="13 is not a month"):
        table.assign(p=13).lp.smooth(5, on=["year", "p"])


def test_months_of_financial_years():
    table = pd.DataFrame({"year": (MONTHS + 6).year, "month": MONTHS.month, "v": LINE})
    with pytest.warns(UserWarning, match="financial year"):
        table.lp.smooth(5, on=["year", "month"])
    close(table.assign(year=MONTHS.year).lp.smooth(5, on=["year", "month"])["v"], LINE)


def test_to_frame_joins_the_levels_of_columns():
    columns = pd.MultiIndex.from_tuples([("a", "x"), ("a", "y")])
    fit = pd.DataFrame(walk(L, 2), MONTHS, columns).lp.fit(9, 1, noise="white")
    close(fit.to_frame()["a_y_trend"], fit.trend["a", "y"])
    assert "a_x_rate" in fit.to_dataset()


# Row numbers

TABLE = pd.DataFrame({"year": 1950 + np.arange(L), "v": LINE})


def long_panel(*starts):
    groups = [TABLE[start:].assign(g=n) for n, start in enumerate(starts)]
    return pd.concat(groups).sort_values(["year", "g"]).reset_index(drop=True)


LEFT_OVER = {
    "reversed": TABLE[::-1].reset_index(drop=True).sort_values("year"),
    "shuffled": TABLE.sample(frac=1, random_state=0).reset_index(drop=True).sort_values("year"),
    "second of a panel": long_panel(0, 0, 0).query("g == 1"),
    "joined by a second": long_panel(0, 30).query("g == 0"),
    "joined by a third": long_panel(0, 0, 30).query("g == 0"),
}


@pytest.mark.parametrize("name", LEFT_OVER)
def test_row_numbers_get_a_warning_whose_remedies_work(name):
    table = LEFT_OVER[name][["year", "v"]]
    with pytest.warns(UserWarning, match="row numbers.*on=") as said:
        table["v"].lp.derivative(9, 1)
    assert len(said) == 1
    close(table.lp.derivative(9, 1, on="year")["v"], np.ones(L))
    close(table["v"].reset_index(drop=True).lp.derivative(9, 1), np.ones(L))


def test_a_named_index_is_time():
    close(pd.Series(LINE, np.arange(L)[::-1]).rename_axis("t").lp.derivative(9, 1), -np.ones(L))


def test_groups_with_no_time_column():
    with pytest.warns(UserWarning, match="row numbers"):
        long_panel(0, 0)[["g", "v"]].lp.derivative(9, 1, by="g")
    blocks = pd.concat([TABLE.assign(g=0), TABLE.assign(g=1)], ignore_index=True)[["g", "v"]]
    close(blocks.lp.derivative(9, 1, by="g")["v"], np.ones(2 * L))


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(7, 7 + L),
        np.arange(L) * 5,
        np.arange(L)[::-1] * 100,
        2020 - np.arange(L),
        1010 - np.arange(L),
        20 - np.arange(L),
        1_600_000_000 - 3601 * np.arange(L),
        np.sort(np.random.default_rng(0).permutation(80)[:L]),
    ],
)
def test_times_and_dropped_rows_are_quiet(index):
    close(pd.Series(np.asarray(index, float), index).lp.derivative(15, 1), np.ones(L))


def test_every_twelfth_row_may_be_smoothed_quietly():
    close(pd.Series(np.arange(240.0))[3::12].lp.smooth(5), np.arange(3, 240, 12))


# xarray

KEPT = np.delete(np.arange(L), range(20, 27))
STAMPS = MONTHS.to_timestamp()[KEPT]


@pytest.mark.parametrize(
    "more", [{}, {"obs": np.arange(len(KEPT))}, {"start": ("obs", STAMPS[[0] * len(KEPT)])}]
)
def test_dates_that_are_not_an_index(more):
    y = xr.DataArray(
        KEPT * np.ones((2, 1)), {"when": ("obs", STAMPS, {"axis": "T"}), **more}, ("k", "obs"), "v"
    )
    for data in y, y.chunk(), y.to_dataset().reset_coords("when"):
        out = data.lp.derivative(5, 1, per="year")
        close(out["v"] if isinstance(out, xr.Dataset) else out, np.full(y.shape, 12))
    later = y.lp.predict(5)
    assert later.dims == y.dims
    assert later["when"].values == np.datetime64("2005-01")
    assert later["when"].attrs == {"axis": "T"}


def test_two_coordinates_of_dates():
    y = xr.DataArray(KEPT * 1.0, {"a": ("obs", STAMPS), "b": ("obs", DAYS[: len(KEPT)])}, "obs")
    with pytest.warns(UserWarning, match="name one with dim="):
        y.lp.smooth(5)
    close(y.lp.smooth(5, 1, dim="a"), KEPT)
    close(y.rename(a="time").lp.smooth(5, 1), KEPT)


def test_repeated_dates_in_another_coordinate():
    y = xr.DataArray(KEPT * 1.0, {"time": ("obs", STAMPS)}, "obs").isel(obs=[0, *range(len(KEPT))])
    with pytest.warns(UserWarning, match="repeated times.*drop"):
        y.lp.smooth(5)
    close(y[1:].lp.smooth(5, 1), KEPT)


def bounded(edges, stamps, values, **attrs):
    bounds = np.stack([edges[:-1], edges[1:]], 1)
    time = ("time", stamps, {"bounds": "limits", **attrs})
    return xr.Dataset({"v": ("time", values), "limits": (("time", "nv"), bounds)}, {"time": time})


@pytest.mark.parametrize("calendar", ["standard", "noleap", "counts"])
@pytest.mark.parametrize(("freq", "per_year"), [("YS", 1), ("MS", 12), ("D", 365)])
@pytest.mark.parametrize("stamp", ["start", "end"])
def test_bounds_say_which_period_a_stamp_stands_for(calendar, freq, per_year, stamp):
    attrs = {"units": "days since 1990-01-01", "calendar": "noleap"} if calendar == "counts" else {}
    model = calendar != "standard"
    dates = xr.date_range(
        "2000", "2008", freq=freq, calendar="noleap" if model else calendar, use_cftime=model
    )
    edges = np.array([(t - dates[0]).days + 3650.0 for t in dates]) if attrs else dates.values
    years = np.asarray(dates.year[:-1], float)
    data = bounded(edges, edges[1:] if stamp == "end" else edges[:-1], years, **attrs)
    if per_year < 365:  # Leap days have a mean of their own.
        close(data.lp.anomaly(("2000", "2007"))["v"], years - 2003.5)
    close(data.lp.anomaly(("2001", "2003"))["v"], years - 2002)
    step = data.assign(v=data["v"] >= 2004)
    for time in "2004", data.time.values[np.argmax(years == 2004)]:
        close(step.lp.smooth(3, 1, breaks=time)["v"], years >= 2004)
    close(data.lp.interpolate(3, 1, at=data.time)["v"], data.lp.smooth(3, 1)["v"])
    assert (data.isel(time=slice(-2)).lp.predict(3, steps=2).time.values == data.time.values[-2:]).all()


def test_uneven_periods_lie_at_their_middles():
    edges = np.cumsum(np.random.default_rng(0).uniform(1, 9, L + 1))
    middles = (edges[1:] + edges[:-1]) / 2
    close(bounded(edges, edges[1:], middles).lp.derivative(9, 1)["v"], np.ones(L))


def test_bounds_stay_lazy_until_a_date_is_sought(no_compute):
    edges = pd.date_range("2000", periods=L + 1, freq="MS").values
    data = bounded(edges, edges[1:], LINE).chunk()
    with no_compute():
        data.lp.smooth(5)
    close(data.lp.anomaly((2000, 2000))["v"], LINE // 12 * 12)
