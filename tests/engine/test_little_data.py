"""Estimates from few points: thin windows, short segments, and series as long as their window."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import lptrend
from tests.oracles import close, direct, monthly, operator_of, walk, with_gaps

THIN = "beside or inside gaps"


def heard(call, *args, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        return call(*args, **options), [str(w.message) for w in caught]


def holed(seed, size=120):
    rng = np.random.default_rng(seed)
    y = with_gaps(rng.uniform(-1, 1, size), rng.choice([0, 0.1, 0.3]), seed)
    for start in rng.integers(1, size - 2, 3):
        y[start : start + rng.integers(2, 22)] = np.nan
    y[[0, -1]] = 0.5
    return y


@pytest.mark.parametrize("seed", range(40))
def test_a_filled_value_is_nan_just_where_its_error_is_three_times_the_newest(seed):
    y, (N, d, order) = holed(seed), [(13, 3, 0), (21, 1, 0), (21, 2, 1), (25, 5, 0), (30, 1, 1)][seed % 5]
    call = partial(lptrend.derivative, N=N, d=d, order=order, fill=True)
    errors = np.linalg.norm(operator_of(partial(call, min_count=d + 1), y), axis=1)
    ratios = errors / np.linalg.norm(call(np.eye(120))[-1])
    out, said = heard(call, y)
    close(out, np.where(np.isnan(y) & (ratios > 3), np.nan, call(y, min_count=d + 1)))
    assert [text[: len(THIN)] for text in said] == [THIN] * bool((ratios > 3).any())


def test_a_rate_from_three_months_warns_unless_min_count_decides():
    y = monthly(0.01 * np.arange(720) + np.random.default_rng(1).normal(size=720))
    y.iloc[300:717] = np.nan
    for options in {}, {"realtime": True}:
        with pytest.warns(UserWarning, match=THIN):
            assert np.isfinite(y.lp.derivative("30 years", 1, **options).iloc[-1])
    for call in partial(y.lp.predict, "30 years"), partial(y.lp.fit, "30 years", 1):
        with pytest.warns(UserWarning, match=THIN):
            call()
    assert np.isnan(y.lp.derivative("30 years", 1, min_count=120).iloc[-1])


def test_a_longer_window_or_a_lower_degree_fills_what_was_thin():
    line = np.arange(80.0)
    y = np.where((line > 24) & (line < 34), np.nan, line + 0.1 * (-1) ** line)
    with pytest.warns(UserWarning, match=THIN):
        assert np.isnan(lptrend.smooth(y, 13, fill=True)[28:31]).all()
    for N, d in (31, 3), (13, 1):
        np.testing.assert_allclose(lptrend.smooth(y, N, d, fill=True)[28:31], line[28:31], atol=0.1)


@pytest.mark.parametrize("call", [partial(lptrend.whittaker, lam=10, s=4), partial(lptrend.loess, N=8, d=3)])
def test_bridges_are_kept_and_warn(call):
    y = np.random.default_rng(0).uniform(-1, 1, 160)
    y[50:110] = np.nan
    with pytest.warns(UserWarning, match=THIN):
        assert np.isfinite(call(y, fill=True)).all()


@pytest.mark.parametrize(
    "method", [lptrend.smooth, lptrend.derivative, lptrend.henderson, lptrend.loess, lptrend.hp]
)
def test_scattered_gaps_do_not_warn(method):
    y = with_gaps(walk(400, 30), 0.1)
    assert np.isfinite(method(y, 31, fill=True)[10:-10]).all()


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize("hole", [8, 50])
def test_interpolate_does_not_swing_in_a_hole(uneven, hole):
    k = np.arange(100.0)
    y = pd.Series((-1.0) ** k, k + uneven * 0.3 * np.sin(7 * k) + hole * (k >= 50))
    at = np.arange(0.25, 99 + hole, 0.5)
    out = heard(y.lp.interpolate, 11, at=at)[0]
    assert out.abs().max() < 4
    assert out[(at < 48) | (at > 51 + hole)].notna().all()
    assert heard(y.lp.interpolate, 11, at=at, fill=False)[0][(at > 51) & (at < 48 + hole)].isna().all()


SHORT = {
    "smooth": partial(lptrend.smooth, N=13),
    "auto": partial(lptrend.smooth, N="auto"),
    "henderson": partial(lptrend.henderson, N=13),
    "loess": partial(lptrend.loess, N=13, d=2),
    "whittaker": partial(lptrend.whittaker, lam=1e12, s=4),
    "apply": partial(lptrend.apply, f=lptrend.Filter.from_weights(np.ones(9) / 9)),
}


@pytest.mark.filterwarnings("ignore:the automatic choice")
@pytest.mark.parametrize("name", SHORT)
@pytest.mark.parametrize("points", [1, 2, 3, 4])
def test_a_very_short_segment_gets_a_line(name, points):
    y, t = walk(40 + points), np.arange(points)
    line = np.polyval(np.polyfit(t, y[40:], min(points - 1, 1)), t)
    close(SHORT[name](y, breaks=40)[40:], line)
    close(SHORT[name](y, breaks=40, realtime=True)[-1], line[-1])


def test_a_short_segment_has_a_rate_and_errors_if_it_can():
    y = walk(43)
    fit = lptrend.fit(y, 13, breaks=40, noise="white")
    close(fit.derivative()[40:], np.full(3, (y[42] - y[40]) / 2))
    close(fit.se()[40:] / fit.se(1)[40:], np.sqrt([5 / 3, 2 / 3, 5 / 3]))
    assert fit.provisional[40:].all()
    for options in {"breaks": 42}, {"breaks": 40, "min_count": 4}:
        with pytest.warns(UserWarning, match="too short"):
            assert np.isnan(lptrend.derivative(y, 13, **options)[-1])


@pytest.mark.parametrize("d", [0, 1, 3])
def test_an_even_window_on_a_series_of_its_length_is_one_fit(d):
    y = pd.Series(walk(30), np.arange(1991, 2021))
    whole = np.polyval(np.polyfit(np.arange(30), y, d), np.arange(30))
    close(y.lp.smooth("30 years", d), whole)
    close(y.reindex(range(1980, 2030)).lp.smooth(30, d).dropna(), whole)
    close(y.lp.smooth(30, d, realtime=True).dropna(), whole[-1:])
    longer = pd.Series(walk(40))
    close(
        longer.lp.smooth(30, d, realtime=True)[29:],
        [longer[:n].lp.smooth(30, d).iloc[-1] for n in range(30, 41)],
    )
    close(longer.lp.smooth(30, d), direct(longer.to_numpy(), 30, d))


def test_the_error_of_that_fit_is_that_of_regression():
    from scipy.stats import linregress

    y = with_gaps(walk(30), 0.1, 1)
    line = linregress(np.flatnonzero(np.isfinite(y)), y[np.isfinite(y)])
    close(lptrend.fit(y, 30, 1, noise="white").se(1)[-1], line.stderr)


@pytest.mark.filterwarnings(f"ignore:{THIN}")
@pytest.mark.parametrize("seed", range(24))
def test_provisional_is_where_new_data_change_the_trend(seed):
    settings = [
        {"N": 11},
        {"N": 10, "d": 1, "passes": 2},
        {"N": 9, "d": 1, "passes": 3, "ends": "minrev"},
        {"N": 12, "method": "loess"},
    ][seed % 4]
    rng = np.random.default_rng(seed)
    size = int(rng.integers(25, 50))
    y = walk(size + 40, seed=seed)
    y[size - rng.integers(8, 16) :][: rng.integers(1, 7)] = np.nan
    now, later = lptrend.fit(y[:size], **settings), lptrend.fit(y, **settings)
    changed = np.abs(now.trend - later.trend[:size]) > 1e-11
    assert not (changed & ~now.provisional).any()
    assert (now.provisional & ~changed).sum() <= 2  # A fit with no points to spare does not move.


@pytest.mark.filterwarnings("ignore:the level wanders")
def test_turning_points_do_not_look_across_a_break():
    t = np.arange(100)
    y = -0.1 * np.abs(t - 30) + 8.0 * (t >= 50) + 0.01 * np.random.default_rng(0).normal(size=100)
    turns = lptrend.fit(y, 13, 1, breaks=50, noise="white").turning_points()
    assert turns[["time", "kind"]].to_numpy().tolist() == [[30, "peak"]]


def test_a_panels_rates_are_per_its_finest_step():
    y = monthly(np.arange(48.0))
    panel = pd.concat({"quarterly": y.iloc[::3], "monthly": y})
    panel.attrs["units"] = "m"
    for rate in panel.lp.derivative("2 years", 1), panel.lp.fit("2 years", 1).derivative():
        close(rate, np.ones(64))
        assert rate.attrs["units"] == "m month-1"
        assert "per='1 month'" in rate.attrs["lptrend"]


@pytest.mark.parametrize("method", [lptrend.whittaker, lptrend.l1])
@pytest.mark.parametrize("s", [1, 2, 3])
def test_empty_rows_do_not_change_a_penalised_trend_on_uneven_times(method, s):
    y = pd.Series(walk(40), np.cumsum(np.random.default_rng(1).uniform(1, 5, 40)))
    padded = y.reindex(y.index.union(np.arange(0, 130, 0.25)))
    filled = method(padded, 10, s, fill=True)
    close(filled[y.index], method(y, 10, s), 1e-6)
    assert (filled - method(y, 10, s).reindex(filled.index).interpolate("index")).abs().max() < 0.2
