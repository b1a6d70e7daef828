"""Revision intervals, and levels that wander."""

import numpy as np
import pandas as pd
import pytest

import lptrend
from tests.oracles import arma, close, monthly, with_gaps


def walks(size, series, seed=0):
    return (0.2 + arma((size, series), 0.3, seed=seed)).cumsum(0)


CALLS = [
    (300, {"method": "henderson", "N": 13}),
    (200, {"method": "hp", "lam": 100}),
    (300, {"N": 25, "d": 1, "ends": "minrev-linear"}),
    (300, {"method": "loess", "N": 21}),
    (30, {"method": "henderson", "N": 13}),
    (40, {"method": "hp", "lam": 1600}),
]


@pytest.mark.parametrize(("size", "settings"), CALLS)
@pytest.mark.parametrize("order", [0, 1])
def test_the_interval_holds_the_final_estimate(size, settings, order):
    y = walks(size + 100, 400)
    final = lptrend.fit(y, **settings).derivative(order)[:size]
    lower, upper = lptrend.fit(y[:size], **settings).revision_interval(order=order)
    held = ((lower <= final) & (final <= upper))[[-1, -3]].mean(1)
    assert held.min() > (0.92 if size > 100 else 0.85)
    assert np.median(upper[-1] - lower[-1]) / 2 < 2.8 * (final - (upper + lower) / 2)[-1].std()


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "l1", "lam": 5},
        {"method": "ssa", "M": 8, "r": 2},
        {"N": 13, "ends": "forecast"},
        {"N": 13, "robust": True, "breaks": "1993"},
        {"method": "henderson", "season": True, "log": True, "shifts": "1995-03"},
    ],
)
def test_every_method_and_option_has_one(settings):
    y = monthly(200 + walks(110, 1)[:, 0])
    fit = y.lp.fit(**settings)
    lower, upper = fit.revision_interval()
    assert lower.iloc[-1] < fit.trend.iloc[-1] < upper.iloc[-1] < lower.iloc[-1] + 20
    assert ((upper > lower) == fit.provisional).all()


def test_it_has_no_width_where_nothing_will_change_and_takes_gaps_and_units():
    y = monthly(with_gaps(walks(200, 1)[:, 0], 0.05))
    fit = y.lp.fit(13, method="henderson")
    lower, upper = fit.revision_interval()
    close(lower[:-6], fit.trend[:-6])
    assert (upper > lower)[-6:].equals(y.notna()[-6:])
    close(fit.revision_interval(order=1, per="year"), 12 * np.array(fit.revision_interval(order=1)))
    assert fit.revision_interval(0.5)[1].iloc[-1] < upper.iloc[-1]


def test_it_follows_the_volatility_of_the_time():
    changes = arma((400, 50), 0)
    calm, wild = (
        lptrend.fit((changes * np.repeat([1, k], [370, 30])[:, None]).cumsum(0), 13) for k in (1, 4)
    )
    widths = [np.ptp(fit.revision_interval(), axis=0)[-1] for fit in (calm, wild)]
    assert 2.5 < np.median(widths[1] / widths[0]) < 5


def test_a_level_that_wanders_is_shown_with_its_revision_interval():
    gdp = lptrend.datasets.load("us_macro")["realgdp"]
    fit = gdp.lp.fit(method="hp", log=True)
    assert fit.wanders
    with pytest.warns(UserWarning, match="revision_interval"):
        fit.interval()
    lower, upper = fit.revision_interval()
    assert f"95% revision interval: {lower.iloc[-1]:.0f} to {upper.iloc[-1]:.0f}" in fit.summary()
    close(fit.to_frame(revisions=True)["revision_upper"], upper)
    assert any("revision interval" in text.get_text() for text in fit.plot().get_legend().get_texts())
    then = gdp[:"1995Q1"].lp.fit(method="hp", log=True).revision_interval()
    assert then[0].iloc[-1] < fit.trend["1995Q1"] < then[1].iloc[-1]


def test_noise_about_a_curve_does_not_wander():
    t = np.arange(300)[:, None]
    assert lptrend.fit(30 * np.sin(t / 20) + arma((300, 100), 0), 13).wanders.mean() < 0.05
    assert not lptrend.datasets.load("global_temperature").lp.fit(65).wanders
    assert pd.DataFrame(walks(300, 100)).lp.fit(13).wanders.mean() > 0.85


def test_forecasts_stay_calm_after_a_shock():
    y = walks(300, 40)
    y[280:] -= 60 * 0.8 ** np.arange(20)[:, None]
    final = lptrend.henderson(y, 13)
    errors = [
        [lptrend.henderson(y[: t + 1], 13, ends=e)[-1] - final[t] for t in range(278, 294)]
        for e in ("forecast", "minrev")
    ]
    assert np.sqrt(np.square(errors[0]).sum(0) / np.square(errors[1]).sum(0)).max() < 1.15
