import io
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lptrend
from lptrend.cli import files
from tests.cli.samples import Y, parse
from tests.oracles import arma, close


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "smooth -N 13 -d 2 --ends minrev -R 2 --robust",
            lambda: Y.lp.smooth(13, 2, ends="minrev", R=2, robust=True),
        ),
        ("smooth -N 13 --breaks 1993 1995-06", lambda: Y.lp.smooth(13, breaks=["1993-01", "1995-06"])),
        ("derivative -N 2years --per decade", lambda: Y.lp.derivative(24, per="decade")),
        ("detrend -N 13", lambda: Y.lp.detrend(13)),
        ("henderson", Y.lp.henderson),
        ("loess -N 20 --realtime", lambda: Y.lp.loess(20, realtime=True)),
        ("whittaker --lam 50 -s 3", lambda: Y.lp.whittaker(50, 3)),
        ("hp", Y.lp.hp),
        ("l1 --lam 4", lambda: Y.lp.l1(4)),
        ("ssa -M 9 -r 2 -K 3", lambda: Y.lp.ssa(9, 2, 3)),
    ],
)
def test_commands_equal_the_functions(run, line, expected):
    command, *options = line.split()
    status, out, err = run(f"{command} in.csv", *options)
    assert status == 0
    close(parse(out)["y"], expected())
    assert "'y' (1 series): 1990-01-01 to 1997-06-01, step 1 month, 0 missing" in err


def test_standard_input(run, monkeypatch):
    monkeypatch.setattr(
        sys, "stdin", io.TextIOWrapper(io.BytesIO(Y.drop(Y.index[5]).to_csv(sep=";").encode()))
    )
    _, out, err = run("smooth - -N 13")
    assert len(parse(out)) == 89
    assert "1 missing" in err


def test_fit_prints_a_summary_and_writes_bands(run, tmp_path):
    status, out, _ = run("fit in.csv -N 31 -d 1 --level 0.9 -o out.csv --plot out.png")
    assert status == 0
    assert out.strip() == Y.lp.fit(31, 1).summary(0.9)
    close(pd.read_csv("out.csv")["upper"], Y.lp.fit(31, 1).interval(0.9)[1])
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")


def test_design(run):
    close(35 * parse(run("design -N 5 -d 2")[1])["weight"], [-3, 12, 17, 12, -3])
    assert len(parse(run("design in.csv -N 1year")[1])) == 13


@pytest.mark.parametrize("source", ["in.nc", "in.zarr"])
@pytest.mark.parametrize("lazy", [False, True])
def test_grids(run, source, lazy, monkeypatch):
    monkeypatch.setattr(files, "_IN_MEMORY_UP_TO", 0 if lazy else 2**27)
    ds = xr.Dataset({"tas": (("time", "a", "b"), arma((90, 3, 4), 0))}, {"time": Y.index})
    ds.to_netcdf(source) if source == "in.nc" else ds.to_zarr(source, consolidated=False)
    assert run(f"derivative {source} -N 13 -o out.nc --plot map.png")[0] == 0
    close(xr.load_dataset("out.nc").tas, ds.tas.lp.derivative(13))
    assert (
        "overwrite the input"
        in run(f"smooth {source} -N 13 -o", source if source == "in.nc" else "in.zarr/x.nc")[2]
    )


def test_panel_text_stays_text(run):
    pd.concat({"=1+1": Y, "$a^$": 2 * Y}, names=["id"]).rename("@v").to_csv("panel.csv")
    status, out, _ = run("hp panel.csv --by id --plot p.png")
    assert status == 0
    assert list(parse(out)) == ["id", "'@v"]
    assert set(parse(out)["id"]) == {"'=1+1", "$a^$"}
    assert run("hp panel.csv --by id -o out.nc")[0] == 0
    close(xr.load_dataset("out.nc")["_v"].sel(id="=1+1"), Y.lp.hp())


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("smooth in.csv -N 999 -o old.csv", "999"),
        ("smooth in.csv -N 13 -o ./in.csv", "overwrite the input"),
        ("smooth in.csv -N 13 -o link.csv", "overwrite the input"),
        ("smooth in.csv -N 13 --column z", "no column 'z'"),
        ("smooth in.csv -N 13 -o old.csv --plot no/p.png", "cannot write"),
        ("smooth in.csv -N 13 -o out.xlsx", ".csv or .nc"),
        ("smooth absent.csv -N 13", "absent.csv"),
        ("smooth junk.bin -N 13", "binary"),
        ("smooth in.csv", "-N"),
        ("hp in.csv --min-count 3", "no meaning"),
        ("design -N 1year", "need data"),
    ],
)
def test_an_error_is_one_line_and_loses_nothing(run, line, message, tmp_path):
    (tmp_path / "old.csv").write_text("kept")
    (tmp_path / "junk.bin").write_bytes(bytes(range(256)) * 9)
    (tmp_path / "link.csv").symlink_to("in.csv")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    status, out, err = run(line)
    assert status != 0
    assert not out
    assert err.splitlines()[-1].startswith("lptrend: error:")
    assert message in err.splitlines()[-1]
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_failure_while_writing_leaves_the_old_output(run, tmp_path, monkeypatch):
    def fail(self, target, **options):
        target.write_text("half")
        raise OSError("No space left on device")

    (tmp_path / "old.csv").write_text("kept")
    monkeypatch.setattr(pd.DataFrame, "to_csv", fail)
    assert run("smooth in.csv -N 13 -o old.csv")[0] == 1
    assert (tmp_path / "old.csv").read_text() == "kept"
    assert len(list(tmp_path.iterdir())) == 2


def test_help_names_every_shared_option(run):
    out = run("smooth --help")[1]
    assert all(f"--{name}" in out for name in lptrend.Options.__annotations__)


def test_seasons_get_a_warning_and_a_remedy(run):
    seasonal = Y + 5 * np.sin(np.arange(90) * np.pi / 6)
    seasonal.to_csv("seasons.csv")
    assert "seasonal" in run("derivative seasons.csv -N 36 -d 1")[2]
    _, out, err = run("derivative seasons.csv -N 36 -d 1 --base 1990 1995")
    assert "seasonal" not in err + run("derivative in.csv -N 36 -d 1")[2]
    close(parse(out)["y"], seasonal.lp.anomaly((1990, 1995)).lp.derivative(36, 1))


def test_the_written_rate_is_in_the_summarys_unit(run):
    close(parse(run("fit in.csv -N 31 -d 1")[1])["rate"], Y.lp.derivative(31, 1, per="year"))


def test_select(run):
    pd.concat({"a": Y, "b": 2 * Y}, names=["id"]).to_csv("panel.csv")
    close(parse(run("hp panel.csv --select id=b")[1])["y"], 2 * Y.lp.hp())
    coords = {"time": Y.index, "level": [100.0, 850.0]}
    xr.Dataset({"v": (("time", "level", "a", "b"), arma((90, 2, 3, 3), 0))}, coords).to_netcdf("in.nc")
    assert "--select" in run("fit in.nc -N 31 --plot map.png")[2]
    assert run("fit in.nc -N 31 --select level=800 -o out.nc --plot map.png")[0] == 0
    assert xr.load_dataset("out.nc").level == 850


@pytest.mark.parametrize("step", [1, 0.25, 0.1])
def test_decimal_years(run, step):
    years = 1900.5 + step * np.arange(40)
    pd.DataFrame({"year": years, "y": 2 * years}).to_csv("years.csv", index=False)
    status, out, _ = run("derivative years.csv -N 9")
    assert status == 0
    close(parse(out)["y"], np.full(40, 2))


@pytest.mark.parametrize(("unit", "rate"), [("months", 12), ("years", 1)])
def test_months_or_years_since(run, unit, rate):
    time = ("time", np.arange(40), {"units": f"{unit} since 1900-01-01"})
    xr.Dataset({"y": ("time", np.arange(40.0))}, {"time": time}).to_netcdf("since.nc")
    status, out, _ = run("derivative since.nc -N 9 --per year")
    assert status == 0
    close(parse(out)["y"], np.full(40, rate))


def test_a_fit_of_one_variable_keeps_to_the_bounds(run):
    edges = np.arange(1950.0, 1991)
    y = 1.0 * (edges[:-1] >= 1970)
    bounds = (("year", "nv"), np.c_[edges[:-1], edges[1:]])
    xr.Dataset({"y": ("year", y), "year_bnds": bounds}, {"year": edges[1:]}).to_netcdf("ends.nc")
    status, out, _ = run("fit ends.nc -N 9 -d 1 --noise white --breaks 1970")
    assert status == 0
    close(parse(out)["trend"], y)
