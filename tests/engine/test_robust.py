from functools import partial

import numpy as np
import pytest

import lptrend
from lptrend.weights.ends import ENDS
from tests.oracles import close, monthly, walk, with_gaps

NOISE = np.random.default_rng(0).normal(size=(100, 60))
T = np.arange(100.0)[:, None]
CALLS = {f"ends={ends}": partial(lptrend.smooth, N=13, ends=ends) for ends in ENDS} | {
    "mean": partial(lptrend.smooth, N=21, d=0),
    "henderson": partial(lptrend.henderson, N=13),
    "loess": partial(lptrend.loess, N=21),
    "hp": partial(lptrend.hp, lam=1600),
    "first differences": partial(lptrend.whittaker, lam=10, s=1),
    "l1": partial(lptrend.l1, lam=3),
}


def rms(a):
    return np.sqrt(np.mean(a**2))


@pytest.mark.parametrize("name", CALLS)
def test_clean_data_stay_near_the_plain_fit(name):
    for y in T + 0.05 * NOISE[:, :12], 5 * np.sin(T / 6) + 0.05 * NOISE[:, :12], np.sin(T / 3 + np.arange(4)):
        apart = np.abs(np.nan_to_num(CALLS[name](y, robust=True) - CALLS[name](y)))
        assert np.median(apart.max(0)) < 0.02
        assert apart.max() < 0.1 * np.ptp(y)


def test_the_recession_of_2009_is_no_outlier():
    unemployment = lptrend.datasets.load("us_macro")["unemp"]
    for method in partial(lptrend.henderson, N=13), lptrend.hp:
        close(method(unemployment, robust=True).iloc[-4:], method(unemployment).iloc[-4:], 0.02)


@pytest.mark.parametrize("name", ["ends=transient", "ends=forecast", "henderson", "loess", "hp"])
@pytest.mark.parametrize("back", [1, 2, 4, 7])
def test_an_outlier_near_an_end_is_as_good_as_left_out(name, back):
    call, line, odd = CALLS[name], 0.3 * T, np.arange(100) == 100 - back
    y = line + NOISE + 30 * odd[:, None]
    left_out = rms(call(y, weights=np.where(odd, 1e-12, 1))[-1] - call(line)[-1])
    assert left_out < 2
    assert rms(call(y, robust=True)[-1] - call(line)[-1]) < 1.15 * left_out


@pytest.mark.parametrize("size", [30, 1e6, 1e36])
@pytest.mark.parametrize("length", [1, 3])
@pytest.mark.parametrize("method", ["smooth", "loess", "whittaker"])
def test_outliers_of_any_size_are_set_aside(size, length, method):
    y = np.sin(np.arange(150) / 20) + 0.05 * np.random.default_rng(0).normal(size=150)
    clean = getattr(lptrend, method)(y, 21)
    y[70 : 70 + length] += size
    np.testing.assert_allclose(getattr(lptrend, method)(y, 21, robust=True), clean, atol=0.05)


def test_a_fifth_of_the_points_may_be_outliers():
    y = np.random.default_rng(1).normal(size=(400, 20))
    spoiled = y + 50 * (np.random.default_rng(2).random(y.shape) < 0.2)
    assert rms(lptrend.smooth(spoiled, 65, 1, robust=True)[30:-30]) < 0.17


def test_an_exact_polynomial_is_kept():
    y = np.arange(40.0) ** 2
    close(lptrend.smooth(y + 100 * (np.arange(40) == 20), 15, robust=True), y, 1e-6)


@pytest.mark.parametrize("seed", range(20, 30))
def test_the_scale_and_the_other_series_do_not_matter(seed):
    y = with_gaps(walk(100, 3, seed=seed) + 20 * (NOISE[:, :3] > 2), 0.2, seed)
    alone = lptrend.henderson(y[:, 1], 7, robust=True, min_count=4)
    close(lptrend.henderson(3 * y, 7, robust=True, min_count=4)[:, 1] / 3, alone, 1e-7)


def test_residuals_are_judged_by_their_given_weights():
    spread = np.where(T % 5 == 0, 20.0, 1.0)
    y, w = spread * NOISE, spread[:, 0] ** -2
    plain = lptrend.smooth(y, 21, 1, weights=w)
    assert rms(lptrend.smooth(y, 21, 1, weights=w, robust=True) - plain) < 0.03
    y[51] += 12  # ordinary for the noisy points, and far out for this one
    assert rms(lptrend.smooth(y, 21, 1, weights=w, robust=True)[51] - plain[51]) < 0.1


@pytest.mark.parametrize("arima", [None, (0, 1, 1)])
def test_weights_reach_the_forecasts(arima):
    y = 0.2 * T[:, 0] + 0.1 * NOISE[:, 0]
    y[-1] += 20
    for options in {"weights": np.r_[np.ones(99), 1e-8]}, {"robust": True}:
        assert abs(lptrend.henderson(y, 13, ends="forecast", arima=arima, **options)[-1] - 19.8) < 0.3


@pytest.mark.parametrize(
    "settings", [{"N": "auto"}, {"method": "henderson"}, {"method": "hp", "lam": "auto"}]
)
@pytest.mark.filterwarnings("ignore:the automatic choice")
def test_weights_reach_the_automatic_choice(settings):
    y = monthly(3 * np.sin(np.arange(240) / 10) + 0.1 * np.random.default_rng(3).normal(size=240))
    odd = np.arange(240) % 37 == 20

    def chosen(data, **options):
        fit = data.lp.fit(**settings, **options)
        return fit.N or fit.lam**0.25

    assert chosen(y + 60 * odd) > 1.5 * chosen(y)
    for options in {"robust": True}, {"weights": np.where(odd, 1e-9, 1)}:
        assert 0.8 < chosen(y + 60 * odd, **options) / chosen(y) < 1.25


def test_a_shift_at_the_end_is_set_aside_at_first_unless_it_is_declared():
    for length, level in (1, 0), (2, 0), (4, 5):
        y = 0.1 * NOISE + 5 * (100 - length <= T)
        assert abs(np.median(lptrend.henderson(y, 13, robust=True)[-1]) - level) < 0.4
        assert abs(np.median(lptrend.henderson(y, 13, robust=True, breaks=100 - length)[-1]) - 5) < 0.1


def test_mostly_zeros_warn_and_the_plain_fit_gives_the_mean():
    rng = np.random.default_rng(0)
    rain = rng.exponential(10, 2000) * (rng.random(2000) < 0.2)
    with pytest.warns(UserWarning, match="most values are the same"):
        assert lptrend.smooth(rain, 201, 1, robust=True).mean() < 0.2
    assert abs(lptrend.smooth(rain, 201, 1).mean() - rain.mean()) < 0.1
