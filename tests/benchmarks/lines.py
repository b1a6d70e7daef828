"""False alarms of linear trends, coverage of crossing times, and the speed of the everyday jobs."""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import theilslopes

import lptrend
from tests.benchmarks.harness import duration, row, seconds, table, verdict
from tests.oracles import arma, walk, with_gaps

NOISES = [(0, 0), (0.3, 0), (0.6, 0), (0.6, 0.3), (0.8, -0.4)]


def false_alarms(size, phi, theta, method, series=2000):
    noise = with_gaps(arma((size, series), phi, theta), 0.1)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return (lptrend.linear_trend(noise, method=method, season=False)["pvalue"].dropna() < 0.05).mean()


def crossing_coverage(phi, theta, series=1000):
    """For a line that rises by a tenth of the noise in a step: at a time within the data, and at one 20 steps on."""
    y = pd.DataFrame(with_gaps(arma((150, series), phi, theta), 0.1) + 0.1 * np.arange(150)[:, None])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fit = y.lp.fit(61, 1, fill=True)
        found = {time: fit.crossing(0.1 * (time - 0.5)) for time in (90, 170)}
    return [((a["lower"] <= time) & ~(a["upper"] < time)).mean() for time, a in found.items()]


def accuracy():
    sizes = 30, 120, 600
    table(
        "phi", "theta", *(f"False alarms, {size} points" for size in sizes), "Crossing: past", "extrapolated"
    )
    for noise in NOISES:
        alarms = [
            " / ".join(f"{100 * false_alarms(size, *noise, method, 4000):.1f}" for method in ("ols", "sen"))
            for size in sizes
        ]
        row(*noise, *alarms, *(f"{100 * share:.1f}" for share in crossing_coverage(*noise)))


def speed():
    from statsmodels.tsa.filters.cf_filter import cffilter
    from statsmodels.tsa.filters.hamilton_filter import hamilton_filter
    from statsmodels.tsa.seasonal import STL

    from tests.benchmarks.speed import grid

    def loop(peer, y, every=10):
        """Some of the columns, to be counted so many times."""
        return lambda: [peer(column) for column in y.T[::every]]

    cube, years, panel = (
        grid(with_gaps(arma((360, 180, 360), 0.5), 0.3)),
        arma((40, 20_000), 0.3),
        walk(300, 2000),
    )
    raw = arma((2100, 4000), 0.5) + 3 * np.cos(np.arange(2100) * np.pi / 6)[:, None]
    cases = [
        (
            "smooth(65, season=True), 2100 x 4000",
            partial(grid(raw).lp.smooth, 65, season=True),
            "STL loop",
            loop(lambda y: STL(y, 12).fit(), raw, 100),
            100,
            100,
        ),
        (
            "linear_trend, 360 x 180 x 360, 30% gaps",
            partial(cube.lp.linear_trend, coverage=0.5),
            "polyfit(cov=True)",
            partial(cube.polyfit, "time", 1, cov=True),
            1,
            0.1,
        ),
        (
            "Theil-Sen, 40 x 20,000",
            partial(lptrend.linear_trend, years, method="sen"),
            "theilslopes loop",
            loop(theilslopes, years),
            10,
            20,
        ),
        (
            "hamilton, 2,000 x 300",
            partial(lptrend.hamilton, panel, 8, 4),
            "statsmodels loop",
            loop(hamilton_filter, panel),
            10,
            20,
        ),
        (
            "bandpass, 2,000 x 300",
            partial(lptrend.bandpass, panel, 6, 32),
            "statsmodels loop",
            loop(cffilter, panel),
            10,
            20,
        ),
    ]
    table("Work", "lptrend", "Speed-up", "Target")
    for work, ours, name, peer, times, least in cases:
        own, other = seconds(ours, peer, budget=1)
        row(
            work,
            duration(own),
            f"{times * other / own:.3g}x {name}",
            verdict(f"{least}x", times * other / own >= least),
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("accuracy", "speed"):
        globals()[part]()
