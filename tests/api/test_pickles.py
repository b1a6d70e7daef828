import pickle
import re
import warnings

import numpy as np
import pytest

import lptrend
from lptrend import pickles
from tests.oracles import close, monthly, walk
from tests.release import cases


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_pickle_names_nothing_of_the_layout():
    for name, thing in cases.stored().items():
        if name != "change":
            assert set(re.findall(rb"c(lptrend[\w.]*)\n", pickle.dumps(thing, 2))) == {b"lptrend.pickles"}, (
                name
            )


def test_a_pickle_of_a_later_format_asks_for_an_upgrade(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickles, "VERSION", pickles.VERSION + 1)
        stored = pickle.dumps(lptrend.Filter(5))
    with pytest.raises(ValueError, match="upgrade lptrend"):
        pickle.loads(stored)


def test_a_fit_keeps_its_own_inputs_and_opens_quietly():
    y, w = monthly(walk(60)).to_frame().assign(short=np.r_[1, 2, [np.nan] * 58]), np.arange(1.0, 61)
    with pytest.warns(UserWarning, match="too short"):
        fit = y.lp.fit(13, weights=w)
    trend = fit.trend
    y.iloc[:], w[:] = 0, 1
    with warnings.catch_warnings(action="error"):
        close(pickle.loads(pickle.dumps(fit)).trend, trend)


def test_a_method_of_the_accessor_pickles():
    y = monthly(walk(30))
    close(pickle.loads(pickle.dumps(y.lp.smooth))(5), y.lp.smooth(5))


def test_a_fit_of_raw_data_pickles_with_its_covariates():
    y, el_nino = lptrend.datasets.load("monthly_temperature")["1990":], lptrend.datasets.load("el_nino")
    annual = lptrend.datasets.load("global_temperature").diff().rename("annual")
    fit = y.lp.fit(121, 1, season=True, covariates=[el_nino, annual], outliers=[("1992", "1993")])
    el_nino[:] = 0
    assert pickle.loads(pickle.dumps(fit)).effects.equals(fit.effects)
