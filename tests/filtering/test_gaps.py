import numpy as np
import pandas as pd
import pytest

import lptrend
from tests.oracles import KERNELS, close, direct, least_revised, walk, with_gaps


@pytest.mark.filterwarnings("ignore:beside or inside gaps")
@pytest.mark.parametrize("seed", range(60))
def test_equals_one_fit_for_each_point(seed):
    rng = np.random.default_rng(seed)
    d = int(rng.choice([0, 1, 2, 3, 4, 8]))
    N, order = int(rng.integers(2 * d + 6, 2 * d + 25)), int(rng.integers(0, min(d, 2) + 1))
    shared = {"kernel": rng.choice(list(KERNELS)), "ends": rng.choice(["transient", "truncate"])}
    shared["min_count"] = d + 3 if seed % 3 == 0 else None
    y = with_gaps(walk(90, 3, seed=seed), rng.choice([0, 0.03, 0.25]), seed)
    y[: rng.integers(9), 1] = y[90 - rng.integers(9) :, 2] = np.nan
    w = rng.uniform(0.1, 3, y.shape) * (rng.random(y.shape) > 0.05) if seed % 2 else None
    x = np.cumsum(rng.uniform(0.4, 1.6, 90)) if seed % 4 < 2 else np.arange(90.0)
    step = np.median(np.diff(x))
    out = pd.DataFrame(y, x).lp.derivative(N, d, order=order, weights=w, **shared)
    for k in range(3):
        expected = direct(y[:, k], N, d, order, x=x / step, w=None if w is None else w[:, k], **shared)
        close(out[k], expected / step**order, 1e-6 if d == 8 else 1e-8)


@pytest.mark.parametrize("order", [0, 1])
def test_accurate_beside_a_long_gap(order):
    y = walk(400) + 1e6
    y[150:250] = np.nan
    out = lptrend.derivative(y, 65, 5, order=order)
    np.testing.assert_allclose(out, direct(y, 65, 5, order), rtol=0, atol=1e-7)


@pytest.mark.parametrize("order", [0, 1])
def test_minrev_lives_on_the_points_present(order):
    y = walk(50)
    y[[2, 20, 45, 48]] = np.nan
    out, w = lptrend.derivative(y, 13, order=order, ends="minrev"), lptrend.Filter(13, order=order).weights
    padded = np.pad(y, 6, constant_values=np.nan)
    for t in 0, 1, 5, 44, 47, 49:
        window = padded[t : t + 13]
        close(out[t], least_revised(w, np.isfinite(window), order, 3.5) @ np.nan_to_num(window))
    close(out[6:44], direct(y, 13, 3, order)[6:44])


@pytest.mark.parametrize("ends", ["minrev-linear", "renormalize", "nan", "zero", "truncate"])
def test_end_rules_on_uneven_times_meet_those_on_a_grid(ends):
    y, x = walk(40), np.arange(40) + 1e-5 * walk(40, seed=1)
    close(pd.Series(y, x).lp.smooth(11, ends=ends), lptrend.smooth(y, 11, ends=ends), 1e-3)


def test_fill():
    y = walk(120)
    y[:2] = y[20:22] = y[40:45] = y[60:90] = y[-1] = np.nan
    filled = lptrend.smooth(y, 21, fill=True)
    close(filled[:60], direct(y, 21, 3, fill=True)[:60])
    assert np.isnan(filled[60:90]).all()  # No window there has data on both sides.
    assert np.flatnonzero(np.isnan(lptrend.smooth(y, 21, fill=2))[:60]).tolist() == [0, 1, 40, 41, 42, 43, 44]
    assert np.isfinite(lptrend.smooth(y, 21, fill=5)[2:60]).all()


def test_masks_and_zero_weights_are_missing():
    y, hidden = walk(60), np.arange(60) % 7 == 3
    expected = lptrend.smooth(np.where(hidden, np.nan, y), 13)
    masked = lptrend.smooth(np.ma.MaskedArray(np.where(hidden, 1e20, y), hidden), 13)
    close(masked.filled(np.nan), expected)
    assert (masked.mask == hidden).all()
    close(lptrend.smooth(y, 13, weights=1.0 * ~hidden), expected)


def test_given_weights_bridge_a_gap():
    y = np.full(30, 5.0)
    y[[1, 14]] = np.nan
    close(lptrend.apply(y, lptrend.Filter.from_weights(np.ones(7) / 7)), y)
    cubic = y * np.arange(30) ** 3
    close(lptrend.apply(cubic, lptrend.lpsm(7, 3)[0]), cubic)
