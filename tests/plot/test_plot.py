import numpy as np
import pytest
from matplotlib import pyplot

import lptrend
from tests.oracles import arma, close, monthly


def lines(ax):
    ax.figure.canvas.draw()
    return {line.get_label(): line for line in ax.lines}


def test_fit_draws_the_trend_with_its_provisional_part_dashed():
    fit, ax = monthly(arma((90,), 0)).rename("$\\bad$").lp.fit(21), pyplot.subplots()[1]
    assert fit.plot(ax) is ax
    drawn = lines(ax)
    close(drawn["Trend"].get_ydata(), fit.trend.where(~fit.provisional))
    close(drawn["Provisional"].get_ydata()[-10:], fit.trend[-10:])
    assert drawn["Provisional"].get_linestyle() == "--"
    close(ax.collections[0].get_paths()[0].vertices[:, 1].max(), fit.interval()[1].max())


def test_a_rate_is_drawn_in_its_units_on_any_calendar():
    fit = lptrend.datasets.load("north_america")[:, 3, 3].lp.fit(61, 1)
    ax = fit.plot(order=1, per="decade")
    assert ax.get_ylabel().endswith("(K per decade)")
    close(lines(ax)["Rate"].get_ydata()[:100], fit.derivative(per="decade")[:100], 1e-6)
    assert 1860 <= lines(ax)["Rate"].get_xdata()[0] < 1861


def test_too_many_series_are_refused():
    with pytest.raises(ValueError, match="select fewer"):
        lptrend.fit(arma((90, 9), 0), 21).plot()


def test_filter():
    f = lptrend.Filter(13, ends="minrev")
    weights, gain, _ = f.plot()
    close(lines(weights)["Newest point"].get_ydata(), f.matrix[6:, -1])
    close(gain.lines[0].get_ydata(), np.abs(f.response(gain.lines[0].get_xdata())))


def test_revisions():
    found = monthly(arma((60,), 0.5)).lp.revisions(13, ends="minrev")
    close(lines(found.plot())["First estimate"].get_ydata(), found.first.dropna()[::-1])


def test_since_draws_only_the_newest_stretch():
    fit = lptrend.datasets.load("global_temperature").drop(1950).lp.fit(31)
    data = fit.plot(since=2000).lines[0]
    assert data.get_xdata().tolist() == list(range(2000, 2024))
    assert data.get_ydata().tolist() == lptrend.datasets.load("global_temperature").loc[2000:].tolist()
    with pytest.raises(ValueError, match="outside the data"):
        fit.plot(since=2100)
