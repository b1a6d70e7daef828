"""NetCDF and Zarr, in and out of the command."""

from pathlib import Path

import netCDF4
import numpy as np
import pytest
import xarray as xr

import lptrend
from lptrend.cli import files
from tests.cli.samples import parse
from tests.oracles import arma, close


def write_cf(path="in.nc"):
    """A file that is valid CF, with all that a variable can refer to."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts(
            {"Conventions": "CF-1.11", "title": "Made up", "history": "made", "external_variables": "volume"}
        )
        for dim, size in ("time", None), ("lat", 2), ("lon", 4), ("nv", 2):
            file.createDimension(dim, size)

        def add(name, dims, values, dtype="f8", **attrs):
            variable = file.createVariable(name, dtype, dims.split())
            variable.setncatts(attrs)
            variable[...] = values

        days, lat, lon = 15 + 30.0 * np.arange(60), np.array([10.0, 20]), 90.0 * np.arange(4)
        for name, values, half, attrs in [
            (
                "time",
                days,
                15,
                {
                    "units": "days since 2000-01-01",
                    "calendar": "360_day",
                    "standard_name": "time",
                    "axis": "T",
                },
            ),
            ("lat", lat, 5, {"units": "degrees_north", "standard_name": "latitude", "axis": "Y"}),
            ("lon", lon, 45, {"units": "degrees_east", "standard_name": "longitude", "axis": "X"}),
        ]:
            add(name, name, values, bounds=f"{name}_bnds", **attrs)
            add(f"{name}_bnds", f"{name} nv", np.c_[values - half, values + half])
        add("height", "", 2, units="m", standard_name="height", positive="up")
        add("crs", "", 0, "i4", grid_mapping_name="latitude_longitude")
        add("area", "lat lon", 1, units="m2", standard_name="cell_area")
        noise, cube = arma((60, 2, 4), 0), "time lat lon"
        add(
            "qc",
            cube,
            noise > 1,
            "i1",
            long_name="check",
            flag_values=np.int8([0, 1]),
            flag_meanings="good bad",
        )
        kelvin = {"units": "K", "units_metadata": "temperature: difference"}
        add("error", cube, 1 + noise**2, standard_name="air_temperature standard_error", **kelvin)
        kelvin["units_metadata"] = "temperature: on_scale"
        links = {"ancillary_variables": "qc error", "grid_mapping": "crs", "cell_measures": "area: area"}
        add(
            "tas",
            cube,
            280 + noise + lon / 9,
            "f4",
            standard_name="air_temperature",
            coordinates="height",
            cell_methods="time: mean",
            valid_range=np.float32([150, 350]),
            **kelvin,
            **links,
        )
        add("frost", cube, 9 + noise, long_name="frost days", units="days", cell_measures="volume: volume")


def complaints(path):
    """What compliance-checker has against a file. It uses its own copy of the standard names."""
    from compliance_checker.cf.cf_1_11 import CF1_11Check
    from compliance_checker.suite import CheckSuite

    suite = CheckSuite()
    suite.checkers = {"cf": CF1_11Check}
    with netCDF4.Dataset(path) as file:
        results, errors = suite.run_all(file, ["cf"])["cf"]
    assert not errors
    return [message for result in results if result.value[0] < result.value[1] for message in result.msgs]


@pytest.fixture(autouse=True)
def _file(run):
    write_cf()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # The checker's own.
@pytest.mark.parametrize(
    "line",
    [
        "smooth -N 13",
        "derivative -N 13 --per decade --base 2000 2002",
        "detrend -N 13 --log --column tas",
        "smooth -N 13 --base 2000 2003 --standardize",
        "fit -N 25 --band revision",
        "fit -N 25 --column tas --select lon=-90",
    ],
)
def test_valid_cf_stays_valid(run, line):
    assert not complaints("in.nc")
    command, *flags = line.split()
    status, _, err = run(f"{command} in.nc -o out.nc", *flags)
    assert status == 0, err
    assert not complaints("out.nc")
    with netCDF4.Dataset("out.nc") as out:
        assert {"time_bnds", "lat_bnds", "crs", "area"} <= set(out.variables)
        assert (out.title, out.lptrend_version) == ("Made up", lptrend.__version__)
        assert out.history.startswith("made\n")
        assert out.history.endswith(" ".join(flags))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_valid_cf_stays_valid_in_python():
    ds = xr.load_dataset("in.nc", decode_timedelta=False)
    for result in ds.lp.derivative(13), ds.lp.fit(25).to_dataset():
        result.to_netcdf("out.nc")
        assert not complaints("out.nc")


def test_a_column_that_is_named_is_smoothed_whatever_it_is(run):
    before = xr.load_dataset("in.nc", decode_timedelta=False)
    assert "left as they are, as flags or ancillary variables: 'qc', 'error'" in run("smooth in.nc -N 13")[2]
    assert run("smooth in.nc -N 13 --column tas --column qc -o out.nc")[0] == 0
    after = xr.load_dataset("out.nc")
    close(after.qc, before.qc.lp.smooth(13))
    close(after.error, before.error)
    assert after.tas.ancillary_variables == "error"


@pytest.mark.parametrize("lazy", [False, True])
def test_zarr_out_and_in(run, lazy, monkeypatch):
    monkeypatch.setattr(files, "_IN_MEMORY_UP_TO", 0 if lazy else 2**27)
    for N in 9, 13:
        status, _, err = run(f"smooth in.nc -N {N} --column tas -o out.zarr")
        assert status == 0, err
        assert "warning" not in err
    close(
        xr.open_zarr("out.zarr").tas, xr.load_dataset("in.nc", decode_timedelta=False).tas.lp.smooth(13), 1e-4
    )
    assert run("fit out.zarr -N 25 -o again.nc")[0] == run("hp in.csv -o table.zarr")[0] == 0
    assert not list(Path().glob(".*"))
    assert "overwrite the input" in run("smooth out.zarr -N 9 -o out.zarr")[2]


def test_a_folder_that_is_no_store_is_not_replaced(run):
    Path("mine.zarr").mkdir()
    Path("mine.zarr/notes").write_text("kept")
    assert run("hp in.csv -o mine.zarr")[0] == 1
    assert Path("mine.zarr/notes").exists()


def test_what_netcdf_cannot_hold(run):
    attrs = {"yes": True, "nothing": None, "nested": {"a": [1]}, "numbers": [1, 2]}
    xr.Dataset({"v": ("time", arma((48,), 0), attrs)}, attrs=attrs).to_zarr("in.zarr", consolidated=False)
    assert run("smooth in.zarr -N 9 -o out.nc")[0] == 0
    assert xr.load_dataset("out.nc").v.attrs["nested"] == '{"a": [1]}'


def test_text_and_a_second_mark_for_missing_values(run):
    with netCDF4.Dataset("in.nc", "a") as file:
        file.createVariable("written", str, ("time",))[:] = np.array(["today"] * 60, object)
        mask = file.createVariable("mask", "f4", ("lat",), fill_value=-999)
        mask.missing_value, mask[:] = np.float32(1e20), [1, 1e20]
    status, _, err = run("smooth in.nc -N 13 -o out.nc")
    assert status == 0
    assert "left out, as not numbers: 'written'" in err
    assert "warning" not in err
    with netCDF4.Dataset("out.nc") as out:
        assert out["mask"][:].tolist() == [1, None]


@pytest.mark.parametrize(
    ("labels", "wanted", "chosen"),
    [
        ([0, 90, 180, 270], -90, 270),
        ([0, 90, 180, 270], 350, 0),
        ([-180, -90, 0, 90], 260, -90),
        ([350, 355, 0, 5], -4, 355),
        ([350, 355, 0, 5], 90, None),
        ([200, 210, 220, 230], -127, 230),
        ([200, 210, 220, 230], 20, None),
    ],
)
def test_select_a_longitude(run, labels, wanted, chosen):
    xr.Dataset({"v": (("time", "lon"), np.ones((20, 1)) * labels)}, {"lon": labels}).to_netcdf("lon.nc")
    status, out, err = run(f"smooth lon.nc -N 5 --select lon={wanted}")
    if chosen is None:
        assert status == 1
        assert f"runs from {labels[0]} to {labels[-1]}" in err
    else:
        assert f"selected lon={chosen}," in err
        close(parse(out)["v"], np.full(20, chosen))


@pytest.mark.parametrize(
    ("place", "message"),
    [("lat=80", "far outside"), ("lat=nan", "needs a number"), ("nv=3", "matches nothing")],
)
def test_select_refuses(run, place, message):
    assert message in run(f"smooth in.nc -N 5 --select {place}")[2]
