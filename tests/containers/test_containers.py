from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lptrend
from tests.oracles import close, monthly, walk


def panel():
    """Shuffled and unbalanced, with absent rows and members of three frequencies."""
    axes = {
        "a": pd.date_range("2000", periods=60, freq="MS"),
        "b": pd.date_range("2001-04", periods=40, freq="MS").delete([7, 8]),
        "c": pd.date_range("2000", periods=25, freq="QS"),
        "d": pd.date_range("1980", periods=20, freq="YS"),
    }
    parts = [pd.DataFrame({"id": k, "date": t, "x": walk(len(t), seed=len(t))}) for k, t in axes.items()]
    return (
        pd.concat(parts, ignore_index=True)
        .assign(z=lambda df: np.float32(df.x**2))
        .sample(frac=1, random_state=0)
    )


@pytest.mark.parametrize(("method", "args"), [("smooth", (9,)), ("derivative", ("3 years", 1)), ("hp", ())])
def test_each_group_gets_what_it_would_alone(method, args):
    df = panel()
    call = partial(getattr(lptrend, method), **({"per": "year"} if method == "derivative" else {}))
    out = call(df, *args, on="date", by="id")
    pd.testing.assert_frame_equal(out[["id", "date"]], df[["id", "date"]])
    assert out.dtypes.equals(df.dtypes)
    for _, group in df.groupby("id"):
        close(out.loc[group.index, "x"], call(group.set_index("date").x, *args))
    for levels in ["id", "date"], ["date", "id"]:
        close(call(df.set_index(levels), *args), out[["x", "z"]])


def test_a_weekday_member_of_a_daily_panel_keeps_its_own_step():
    days = pd.date_range("2020", periods=90)
    weekdays = pd.Series(walk(90), days)[days.day_of_week < 5]
    out = pd.concat({"all": pd.Series(walk(90), days), "work": weekdays}).lp.smooth(9)
    close(out["work"], weekdays.lp.smooth(9))


def test_text_times_of_mixed_frequency_split_by_a_column():
    times = [*map(str, range(2000, 2012)), *(f"{y}-Q{q}" for y in range(2000, 2004) for q in range(1, 5))]
    df = pd.DataFrame({"f": ["A"] * 12 + ["Q"] * 16, "t": times, "v": walk(28)})
    close(
        df.lp.hp(on="t", by="f").v,
        np.r_[lptrend.hp(df.v[:12].values, 6.25), lptrend.hp(df.v[12:].values, 1600)],
    )
    with pytest.raises(ValueError, match="mixes frequencies"):
        df[["t", "v"]].lp.hp(on="t")


def test_each_group_predicts_from_its_own_end():
    df = panel()
    out = df.lp.predict(9, steps=2, on="date", by="id")
    for name, group in df.groupby("id"):
        expected = group.set_index("date").x.lp.predict(9, steps=2)
        pd.testing.assert_series_equal(out[out.id == name].set_index("date").x, expected, check_freq=False)


def test_one_warning_names_the_short_members():
    df = panel()
    with pytest.warns(UserWarning, match="too short") as caught:
        out = df.lp.smooth(27, on="date", by="id")
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert "'c'" in str(caught[0].message)
    assert (out.x.isna() == df.id.isin(["c", "d"])).all()


def test_weights_as_a_column_a_series_and_an_array():
    y, w = monthly(walk(40)), np.arange(40.0) % 3 + 1
    expected = lptrend.smooth(y.to_numpy(), 9, weights=w)
    close(y.lp.smooth(9, weights=pd.Series(w, y.index)[::-1]), expected)
    close(y.to_frame().assign(w=w).lp.smooth(9, weights="w"), np.c_[expected, w])
    close(y.to_xarray().assign_coords(w=("time", w)).expand_dims(k=2).lp.smooth(9, weights="w")[1], expected)


@pytest.mark.parametrize(
    "dtype", ["int64", "Int64", "Float64", "Float32", "double[pyarrow]", "uint8", object]
)
def test_other_numbers_give_float64(dtype):
    y = pd.Series(np.arange(30) % 7).astype(dtype)
    if dtype not in ("int64", "uint8"):
        y[4] = None
    out = y.to_frame().lp.smooth(9)[0]
    assert out.dtype == np.float64
    close(out, lptrend.smooth(np.array([np.nan if pd.isna(v) else v for v in y], float), 9))


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda df: df.assign(note="n/a"), {}, "'note'.*'n/a'"),
        (lambda df: df.assign(digits="12"), {}, "'digits'.*'12'"),
        (lambda df: df.assign(when=df.date), {}, "'when'"),
        (lambda df: df.assign(c=1j), {}, "'c'"),
        (lambda df: df, {"by": "country"}, "by='country'.*'id'"),
        (lambda df: df.drop(columns="id"), {"by": None}, "repeated.*by="),
        (lambda df: pd.concat([df, df[:1]]), {}, "in group.*repeated"),
        (lambda df: df.assign(date=df.date.mask(df.index == 3)), {}, "missing time stamp"),
        (lambda df: df.assign(id=df.id.mask(df.index == 3)), {}, "by='id' is missing"),
        (lambda df: df, {"weights": "x"}, "weights holds -"),
        (lambda df: df.assign(w=np.nan), {"weights": "w"}, "weights is NaN"),
        (lambda df: df, {"weights": [1, 2]}, "weights has shape"),
        (lambda df: df, {"weights": pd.Series(1.0, range(1, 144))}, "another index"),
        (lambda df: df, {"dim": "date"}, "on="),
        (lambda df: df, {"robst": True}, "Did you mean robust"),
    ],
)
def test_bad_frames(change, settings, message):
    with pytest.raises((ValueError, TypeError), match=message):
        change(panel()).lp.smooth(9, **{"on": "date", "by": "id"} | settings)


def dataset():
    time = pd.date_range("2000", periods=40, freq="MS")
    tas = xr.Variable(("lat", "time"), 280 + walk(3, 40), {"units": "K", "standard_name": "air_temperature"})
    tas.encoding = {"dtype": "int16", "scale_factor": 0.01, "add_offset": 280, "_FillValue": -999}
    variables = {"tas": tas, "edges": (("time", "two"), np.c_[time, time]), "area": ("lat", [1, 2, 3])}
    coords = {
        "time": ("time", time, {"bounds": "edges"}),
        "lat": ("lat", [0, 1, 2], {"units": "degrees_north"}),
    }
    return xr.Dataset(variables, coords, {"title": "test"})


def test_metadata(tmp_path):
    ds = dataset()
    out = ds.lp.derivative("1 year", 1, per="decade")
    record = "derivative(N=12, d=1, kernel='uniform', ends='transient', order=1, per='decade')"
    made = {"lptrend": record, "lptrend_version": lptrend.__version__}
    history = f"lptrend {lptrend.__version__}: {record}"
    xr.testing.assert_identical(out.drop_vars("tas"), ds.drop_vars("tas").assign_attrs(made, history=history))
    assert out.tas.attrs == made | {
        "long_name": "Rate of change of air temperature",
        "units": "K (10 year)-1",
        "units_metadata": "temperature: difference",
    }
    assert ds.tas.lp.smooth(9).attrs["standard_name"] == "air_temperature"
    assert ds.tas.lp.smooth(9).attrs["units_metadata"] == "temperature: on_scale"
    assert ds.tas.lp.derivative(9, order=2).attrs["units"] == "K month-2"
    out.tas.to_netcdf(tmp_path / "rate.nc", engine="scipy")
    close(xr.load_dataarray(tmp_path / "rate.nc", engine="scipy"), out.tas, 1e-14)
    xr.testing.assert_identical(ds, dataset())


def test_packed_values_are_decoded():
    raw = xr.DataArray(np.array([1, 2, -999, 4, 5], "i2"), attrs={"scale_factor": 0.5, "_FillValue": -999})
    close(raw.lp.smooth(5, 1), [0.5, 1, np.nan, 2, 2.5])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda ds: xr.DataArray(np.ones((9, 9)), dims=["a", "b"]).lp.smooth(5), r"\['a', 'b'\].*dim="),
        (lambda ds: ds.lp.smooth(5, dim="t"), "dim='t'"),
        (lambda ds: ds.lp.smooth(5, by="lat"), "by='lat'"),
        (lambda ds: ds.assign(flag=("time", ["ok"] * 40)).lp.smooth(5), "'flag'.*'ok'"),
        (lambda ds: ds.lp.smooth(5, weights=ds.tas[:, 1:]), "not aligned"),
    ],
)
def test_bad_grids(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(dataset())


@pytest.mark.parametrize("call", [{"method": "hp"}, {"N": "2 years"}])
def test_a_group_too_short_to_show_its_frequency_is_only_nan(call):
    stray = pd.DataFrame(
        {"id": "e", "date": pd.to_datetime(["2001-03-07", "2001-03-09", "2001-07-30"]), "x": 1.0}
    )
    df = pd.concat([panel().query("id == 'a'").drop(columns="z"), stray], ignore_index=True)
    with pytest.warns(UserWarning, match="too short.*'e'"):
        out = df.lp.fit(on="date", by="id", **call).trend
    assert (out.x.isna() == (df.id == "e")).all()


def test_an_error_in_one_group_names_it():
    with pytest.raises(ValueError, match=r"in group \('d'.*monthly and quarterly"):
        panel().lp.henderson(on="date", by="id")


def test_levels_by_position():
    y = panel().set_index(["id", "date"]).x
    pd.testing.assert_series_equal(y.lp.predict(7, by=0), y.lp.predict(7))
    pd.testing.assert_series_equal(y.lp.smooth(7, on=1), y.lp.smooth(7))


def test_a_range_that_readers_mask_by_is_dropped():
    assert "valid_range" not in dataset().tas.assign_attrs(valid_range=[0, 900]).lp.smooth(7).attrs
