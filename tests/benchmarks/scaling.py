"""Peak memory, growth with the length of the series, and work under dask."""

import sys
import tempfile
import threading
import time
import warnings
from functools import partial

import dask.array
import numpy as np
import pandas as pd
import psutil
import xarray as xr
from distributed import Client, LocalCluster

from tests.benchmarks.harness import duration, peak_bytes, row, seconds, table, verdict
from tests.benchmarks.speed import grid
from tests.oracles import arma, walk, with_gaps


def memory():
    table("Work", "Peak memory beyond the input", "Target")
    cube = grid(walk(2100, 72, 144))
    hourly = pd.Series(
        walk(10_000_000), pd.DatetimeIndex(np.arange(10_000_000).astype("M8[m]").astype("M8[s]"))
    )
    cases = [("Series of 10M dated points, N=65", hourly, 65), ("the same, N=1001", hourly, 1001)]
    cases += [("2100 x 72 x 144", cube, 65), ("the same in float32", cube.astype("f4"), 65)]
    middle = cube.transpose("y", "time", "x")
    cases += [("the same with time in the middle", middle.copy(data=np.ascontiguousarray(middle)), 65)]
    for work, data, N in cases:
        ratio = peak_bytes(partial(data.lp.smooth, N)) / data.values.nbytes
        row(work, f"{ratio:.2f}x the output", verdict("1.3x", ratio <= 1.3))
    y, noise = pd.Series(walk(60_000)), pd.Series(arma((200_000,), 0.5))
    calls = {
        f"N=20001 on 60,000 points, {e} ends": partial(y.lp.smooth, 20001, ends=e)
        for e in ("transient", "minrev")
    }
    for work, call in (calls | {"fit(65).se() on 200,000 points": lambda: noise.lp.fit(65).se()}).items():
        peak = peak_bytes(call) / 1e6
        row(work, f"{peak:.0f} MB", verdict("300 MB", peak < 300))


GROWING = {
    "smooth": (200_000, lambda y: y.lp.smooth(65)),
    "smooth, gaps": (200_000, lambda y: y.lp.smooth(65)),
    "smooth, gaps, season": (2_192, lambda y: y.lp.smooth(365, season=True, season_length=365.25)),
    "smooth, uneven": (20_000, lambda y: y.lp.smooth(65)),
    "smooth, robust": (50_000, lambda y: y.lp.smooth(65, robust=True)),
    "smooth, realtime": (200_000, lambda y: y.lp.smooth(65, realtime=True)),
    "smooth, forecast ends": (200_000, lambda y: y.lp.smooth(65, ends="forecast")),
    "smooth, N=auto": (100_000, lambda y: y.lp.smooth("auto")),
    "henderson": (200_000, lambda y: y.lp.henderson(13)),
    "loess": (200_000, lambda y: y.lp.loess(42)),
    "hp": (200_000, lambda y: y.lp.hp(1600)),
    "hp, realtime": (20_000, lambda y: y.lp.hp(1600, realtime=True)),
    "l1": (20_000, lambda y: y.lp.l1(100)),
    "ssa": (100_000, lambda y: y.lp.ssa(20, 2)),
    "predict": (200_000, lambda y: y.lp.predict(65)),
    "interpolate": (200_000, lambda y: y.lp.interpolate(65, at=y.index + 0.5)),
    "anomaly": (200_000, lambda y: y.lp.anomaly((0, 1000))),
    "fit().se()": (200_000, lambda y: y.lp.fit(65).se()),
    "revisions": (500, lambda y: y.lp.revisions(13).rmse),
}


def growth():
    table("Method", "Points", "Time", "Time for ten times the points", "Memory for ten times the points")
    for name, (size, call) in GROWING.items():
        calls = []
        for L in size, 10 * size:
            x = np.cumsum(np.random.default_rng(0).uniform(0.5, 1.5, L)) if "uneven" in name else None
            calls.append(partial(call, pd.Series(with_gaps(walk(L), 0.05 * ("gaps" in name)), x)))
        (small, large), (less, more) = seconds(*calls, budget=1), map(peak_bytes, calls)
        row(name, f"{size:,}", duration(small), f"{large / small:.1f}x", f"{more / less:.1f}x")


def threads():
    table("2100 x 72 x 144, N=65, in six chunks of space", "Time")
    cube = grid(walk(2100, 72, 144))
    lazy = cube.chunk(y=12).persist()
    calls = {f"dask, {n} thread(s)": partial(lazy.lp.smooth(65).persist, num_workers=n) for n in (1, 2)}
    calls["in memory"] = partial(cube.lp.smooth, 65)
    for name, took in zip(calls, seconds(*calls.values()), strict=True):
        row(name, duration(took))


def cluster(work=lambda data: data.lp.smooth(65), gaps=0.0, chunks=(100, -1, -1)):
    """An 8 GB Zarr store, chunked along time, smoothed into another by two small workers."""
    shape, plain = (16_000, 250, 250), {"consolidated": False}
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(n_workers=2, threads_per_worker=1, memory_limit="1.5GB", **options) as workers,
        Client(workers) as client,
    ):
        values = dask.array.random.default_rng(0).random(shape, chunks=chunks)
        values = dask.array.where(values * 1000 % 1 < gaps, np.nan, values) if gaps else values
        raw = {"encoding": {"v": {"compressors": None}}, **plain}
        xr.Dataset({"v": (("time", "y", "x"), values)}).to_zarr(f"{folder}/in.zarr", **raw)
        pids, peaks, done = client.run(lambda: psutil.Process().pid), [0], threading.Event()

        def watch():
            while not done.wait(0.02):
                peaks.extend(psutil.Process(pid).memory_info().rss for pid in pids.values())

        watcher, start = threading.Thread(target=watch), time.perf_counter()
        watcher.start()
        try:
            source = xr.open_zarr(f"{folder}/in.zarr", **plain)
            work(source).to_zarr(f"{folder}/out.zarr", **raw)
        finally:
            done.set()
            watcher.join()
        took, restarted = time.perf_counter() - start, client.run(lambda: psutil.Process().pid) != pids
        written = xr.open_zarr(f"{folder}/out.zarr", **plain).v[5000:5400, 7, 7].values
        error = np.nanmax(abs(written - work(source.isel(y=[7], x=[7]).load()).v.values[5000:5400, 0, 0]))
    table(
        "8 GB, Zarr to Zarr, two workers of 1.5 GB",
        "Peak memory of a worker",
        "Restarts",
        "Difference from memory",
    )
    row(duration(took), f"{max(peaks) / 1e9:.2f} GB", "some" if restarted else "none", f"{error:.0e}")


def cluster_with_bands():
    """The same with 10% missing, chunked along space, and with standard errors. It is slow, so ask for it by name."""
    cluster(lambda data: data.lp.fit(65).se(), 0.1, (-1, 1, -1))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in [globals()[name] for name in sys.argv[1:]] or (memory, growth, threads, cluster):
        part()
