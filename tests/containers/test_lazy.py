import numpy as np
import pandas as pd
import pytest
import xarray as xr

import lptrend  # noqa: F401
from lptrend.containers import lazy
from tests.oracles import close, walk, with_gaps


def ragged(seed, L=150):
    """Series that start and end anywhere, with short and long gaps, and an empty one."""
    rng = np.random.default_rng(seed)
    y = with_gaps(walk(L, 6, seed=seed), 0.03, seed)
    for column in y.T[1:]:
        start = rng.integers(50, 70)
        column[: rng.integers(30)] = column[L - rng.integers(30) :] = column[
            start : start + rng.integers(30)
        ] = np.nan
    y[:, 3] = np.nan
    return xr.DataArray(y, {"time": pd.date_range("2000", periods=L, freq="MS")}, ["time", "cell"])


SETTINGS = [
    {},
    {"ends": "minrev", "fill": True},
    {"ends": "antireflect", "fill": 2},
    {"passes": 2},
    {"realtime": True},
    {"ends": "periodic"},
    {"breaks": ["2003-06", "2009-01"]},
    {"ends": "truncate", "min_count": 5},
]


@pytest.mark.filterwarnings("ignore:beside or inside gaps")
@pytest.mark.parametrize("seed", range(32))
def test_any_chunking_equals_memory(seed, no_compute, monkeypatch):
    monkeypatch.setattr(lazy, "_READ_TWICE_FROM", 2**40 * (seed % 3))
    rng, y, settings = np.random.default_rng(seed), ragged(seed), dict(SETTINGS[seed % len(SETTINGS)])
    if seed % 5 == 1:
        y = y.drop_isel(time=[40, 41, 100]).isel(time=slice(None, None, -1))
    if seed % 5 == 2:
        y = y.assign_coords(time=2000 + np.cumsum(rng.uniform(0.05, 0.11, 150)))
        settings = {} if settings.get("ends") in ("antireflect", "periodic") else settings
    if seed % 2:
        settings["weights"] = y.copy(data=rng.random(y.shape))
    size = y.sizes["time"]
    cuts = np.arange(size + 1) if seed % 7 == 0 else np.unique([0, size, *rng.integers(size, size=9)])
    expected = y.lp.derivative(11, 2, **settings)
    with no_compute():
        out = y.chunk(time=tuple(np.diff(cuts).tolist()), cell=4).T.lp.derivative(11, 2, **settings)
    close(out.T, expected)


def test_time_stays_in_chunks():
    y = ragged(0, 1500).chunk(time=100)
    for ends in "transient", "forecast":
        out = y.lp.smooth(13, ends=ends)
        assert out.chunks == y.chunks
        close(out, y.compute().lp.smooth(13, ends=ends))


def test_a_short_lazy_series_warns_once_when_computed():
    y = ragged(0)
    y[5:, 1:] = np.nan
    y[:5] = 1
    out = y.chunk(time=30, cell=2).lp.smooth(13)
    with pytest.warns(UserWarning, match="too short") as caught:
        assert out.compute(scheduler="synchronous")[:, 1:].isnull().all()
    assert len(caught) == 1


def test_kernels_start_no_threads_inside_dask(monkeypatch):
    from lptrend.filtering import threads

    monkeypatch.setattr(threads, "_pool", lambda *a: pytest.fail("a task started threads"))
    out = xr.DataArray(np.ones((4000, 600)), dims=["time", "x"]).chunk(time=2000).lp.smooth(13)
    close(out.compute()[::500], np.ones((8, 600)))


def test_a_lazy_fit(no_compute):
    y = ragged(1).copy(data=np.random.default_rng(0).normal(size=(150, 6)))

    def members(fit):
        return [
            fit.trend,
            fit.se(1),
            *fit.interval(simultaneous=True),
            fit.provisional,
            *fit.change(2001, 2010),
        ]

    with no_compute():
        fit = y.chunk(time=40, cell=3).lp.fit(31, 1)
        assert "Lazy" in repr(fit)
        found = members(fit)
    for ours, expected in zip(found, members(y.lp.fit(31, 1)), strict=True):
        close(ours, expected)


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::ResourceWarning")
def test_zarr_to_zarr_on_a_cluster(tmp_path, monkeypatch):
    from distributed import Client, LocalCluster

    monkeypatch.setattr(lazy, "_READ_TWICE_FROM", 0)
    y, store = ragged(2).to_dataset(name="tas"), {"consolidated": False}
    y.chunk(time=25).to_zarr(tmp_path / "in.zarr", **store)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster):
        xr.open_zarr(tmp_path / "in.zarr", **store).lp.smooth(13).to_zarr(tmp_path / "out.zarr", **store)
    close(xr.open_zarr(tmp_path / "out.zarr", **store).tas, y.lp.smooth(13).tas)
