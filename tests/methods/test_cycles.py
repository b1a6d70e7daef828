"""The economist's filters, against statsmodels and dense algebra."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from statsmodels.tsa import filters
from statsmodels.tsa.filters.bk_filter import bkfilter
from statsmodels.tsa.filters.cf_filter import cffilter

import lptrend
from tests.oracles import close, monthly, operator_of, walk

GDP = 100 * np.log(lptrend.datasets.load("us_macro")["realgdp"])
CASCADE = np.array(
    [-0.027, -0.007, 0.031, 0.067, 0.136, 0.188, 0.224, 0.188, 0.136, 0.067, 0.031, -0.007, -0.027]
)


def regressed(y, h, p, w):
    lags = np.column_stack([np.ones(len(y)), *(pd.Series(y).shift(h + j) for j in range(p))])
    used = np.isfinite(lags).all(1) & np.isfinite(y)
    root = np.sqrt(w[used])
    return lags @ np.linalg.lstsq(lags[used] * root[:, None], y[used] * root, rcond=None)[0]


def test_hamilton_is_the_regression_with_gaps_and_weights():
    y, w = GDP.to_numpy().copy(), np.arange(len(GDP)) % 3 + 1.0
    close(GDP.lp.hamilton(), regressed(y, 8, 4, w**0), 1e-11)
    y[[50, 51, 120]] = np.nan
    close(lptrend.hamilton(y, 8, 4, weights=w, fill=True), regressed(y, 8, 4, w), 1e-11)


def test_hamilton_is_statsmodels():
    reference = pytest.importorskip(f"{filters.__name__}.hamilton_filter").hamilton_filter
    close(GDP.lp.detrend(method="hamilton"), reference(GDP.to_numpy(), 8, 4)[0], 1e-8)


def test_hamilton_keeps_a_line():
    line = 5 + 0.1 * np.arange(60)
    close(lptrend.hamilton(line, 8, 4)[11:], line[11:], 1e-10)


def test_band_pass_filters_are_statsmodels():
    close(GDP.lp.bandpass(), cffilter(GDP.to_numpy(), 6, 32, drift=True)[0], 1e-9)
    close(
        GDP.lp.bandpass(method="bk"),
        np.pad(bkfilter(GDP.to_numpy(), 6, 32, 12), 12, constant_values=np.nan),
        1e-9,
    )
    annual = pd.Series(GDP.to_numpy(), pd.period_range("1800", periods=len(GDP), freq="Y"))
    close(annual.lp.bandpass(), cffilter(GDP.to_numpy(), 2, 8)[0], 1e-9)


def test_the_remedy_for_a_gap_in_a_band_pass():
    y = GDP.mask(GDP.index == "1990Q1")
    with pytest.raises(ValueError, match="inner gaps"):
        y.lp.bandpass()
    assert (y.fillna(y.lp.whittaker(1, fill=True)).lp.bandpass() - GDP.lp.bandpass()).abs().max() < 0.2
    close(y.lp.bandpass(breaks="1990Q1")[:"1989"], GDP[:"1989"].lp.bandpass())


def test_the_cutoff_is_the_period_at_half_gain():
    wave = monthly(np.sin(2 * np.pi * np.arange(3000) / 120))
    close(wave.lp.hp(cutoff="10 years")[1200:1800], wave[1200:1800] / 2, 1e-8)
    assert wave.lp.fit(method="hp", cutoff=120).lam == pytest.approx(133107.94)


@pytest.mark.parametrize("seed", range(4))
def test_boosting_against_dense_matrices(seed):
    y, n = np.cumsum(walk(70, seed=seed)) / 5 + walk(70, seed=9), 70
    D = np.diff(np.eye(n), 2, axis=0)
    left = np.eye(n) - np.linalg.inv(np.eye(n) + 100 * D.T @ D)
    powers = [np.linalg.matrix_power(left, m) for m in range(1, 80)]
    criterion = [
        np.var(P @ y) / np.var(left @ y) + np.log(n) * (n - np.trace(P)) / np.trace(left) for P in powers
    ]
    close(lptrend.hp(y, 100, boost=3), y - powers[2] @ y)
    close(lptrend.hp(y, 100, boost="auto"), y - powers[np.argmax(np.diff(criterion) > 0)] @ y)


@pytest.mark.filterwarnings("ignore:the residuals reject", "ignore:the level wanders")
@pytest.mark.parametrize(
    ("settings", "trend"),
    [
        ({"method": "hp", "lam": 100, "boost": 3}, lambda y: y.lp.hp(100, boost=3)),
        ({"method": CASCADE, "ends": "renormalize"}, lambda y: y.lp.apply(CASCADE, ends="renormalize")),
        ({"method": lptrend.Filter(9, 2, ends="minrev")}, lambda y: y.lp.smooth(9, 2, ends="minrev")),
    ],
)
def test_fits_and_revisions_use_the_filter(settings, trend):
    y = monthly(walk(80))
    fit, H = (
        y.lp.fit(noise="white", **settings),
        operator_of(lambda units: trend(pd.DataFrame(units)), y.to_numpy()),
    )
    close(fit.trend, trend(y))
    ratios = fit.se() / np.linalg.norm(H, axis=1)
    close(ratios, np.full(80, ratios.iloc[0]), 1e-7)
    assert np.isfinite(fit.se(1)).all()
    close(y.lp.revisions(**settings).first.iloc[50], trend(y[:51]).iloc[-1])


def test_a_published_filter_is_its_weights():
    y = walk(40)
    expected = np.convolve(y, CASCADE, "same") / np.convolve(np.ones(40), CASCADE, "same")
    close(lptrend.apply(y, CASCADE, ends="renormalize"), expected)


def test_rounded_weights_are_divided_by_their_sum():
    rounded = np.full(7, 0.143)
    with pytest.raises(ValueError, match=r"sum to 1\.001"):
        lptrend.apply(np.arange(9.0), rounded, ends="renormalize")
    close(lptrend.apply(np.arange(9.0), rounded / rounded.sum(), ends="renormalize")[3:6], [3, 4, 5])


def test_forecast_ends_are_revised_less():
    plain, extended = (GDP.lp.revisions(method="hp", ends=ends) for ends in (None, "forecast"))
    assert extended.rmse.iloc[0] < 0.9 * plain.rmse.iloc[0]
    close(extended.final[80:120], plain.final[80:120], 1e-6)


@pytest.mark.parametrize(
    ("method", "settings"), [("loess", {"N": 15}), ("whittaker", {"lam": 30}), ("hp", {"lam": 9})]
)
def test_interpolation_passes_through_the_trend(method, settings):
    y = pd.Series(walk(50)).mask(lambda y: y.index == 20)
    trend = getattr(y.lp, method)(fill=True, **settings)
    close(y.lp.interpolate(method=method, at=y.index, **settings), trend)
    line = pd.Series(2.0 * np.arange(50))
    close(line.lp.interpolate(method=method, at=[3.25, 60], **settings), [6.5, np.nan])
    close(line.lp.interpolate(method=method, at=[3.25], order=1, **settings), [2])


def test_loess_between_rows_is_the_fit_there():
    x, y = np.arange(50), walk(50)
    near = np.argsort(abs(x - 20.3))[:15]
    root = (1 - (abs(x[near] - 20.3) / abs(x[near] - 20.3).max()) ** 3) ** 1.5
    close(
        pd.Series(y).lp.interpolate(15, method="loess", at=[20.3]),
        [np.polyfit(x[near] - 20.3, y[near], 1, w=root)[1]],
    )


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: GDP.lp.hp(1600, cutoff=40), "both set"),
        (lambda: GDP.lp.hp(cutoff=1), "under two"),
        (lambda: GDP.lp.hp(ends="minrev"), "pass 'forecast'"),
        (lambda: GDP.lp.hp("auto", boost=2), "plain filter"),
        (lambda: GDP.lp.bandpass(32, 6), "not below"),
        (lambda: GDP.lp.bandpass(K=12), "no meaning"),
        (lambda: GDP.lp.bandpass(method="bk", realtime=True), "no meaning"),
        (lambda: lptrend.hamilton(GDP.to_numpy()), "pass both"),
        (lambda: GDP.lp.apply(CASCADE), "pass an end rule"),
        (lambda: GDP.lp.fit(method=lptrend.Filter(9, 2, order=1)), "order 0"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call()


@pytest.mark.parametrize(
    "method", [partial(lptrend.bandpass, shortest=6, longest=32), partial(lptrend.ssa, M=5, r=2)]
)
def test_a_gap_is_refused_by_name_and_can_be_filled(method):
    whole = pd.DataFrame({"whole": np.sin(np.arange(80) / 5), "holed": np.cos(np.arange(80) / 5)})
    table = whole.assign(holed=whole["holed"].mask(whole.index == 40))
    with pytest.raises(ValueError, match="one in 'holed'"):
        method(table)
    with pytest.raises(ValueError, match="inner gaps"):
        method(xr.DataArray(table, dims=("time", "k")).chunk(k=1)).compute()
    close(method(table.fillna(table.lp.whittaker(lam=1, fill=True))), method(whole), 1e-2)


def test_hamilton_with_a_gap_among_all_lags_needs_fewer():
    y = pd.Series(0.5 * np.arange(200.0)).mask(lambda y: y.index % 10 == 5)
    with pytest.warns(UserWarning, match="smaller p"):
        y.lp.hamilton(8, 12)
    trend = y.lp.hamilton(8, 2).dropna()
    assert len(trend) > 120
    close(trend, 0.5 * trend.index, 1e-6)
