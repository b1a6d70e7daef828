import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.signal import freqz

import lptrend
from lptrend import Filter
from lptrend.weights.ends import ENDS
from tests.oracles import REFERENCE, close, least_revised, walk

JDEMETRA = {
    "LC": "minrev",
    "QL": "minrev-linear",
    "CQ": "minrev-quadratic",
    "DAF": "truncate",
    "CN": "renormalize",
}


def test_end_filters_match_jdemetra():
    groups = pd.read_csv(REFERENCE / "jdemetra_weights.csv").groupby(["kernel", "ends", "R", "q"])
    assert len(groups) == 20
    for (kernel, ends, R, q), rows in groups:
        f = Filter(13, 3, kernel=kernel, ends=JDEMETRA[ends], R=R if "minrev" in JDEMETRA[ends] else None)
        close(f.matrix[6 - q :, 12 - q], rows["weight"], 1e-9)


@pytest.mark.parametrize(("ends", "kept"), [("minrev", 0), ("minrev-linear", 1), ("minrev-quadratic", 2)])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_minimum_revision_for_derivatives(ends, kept, order):
    f = Filter(15, 4, order=order, ends=ends, R=2)
    close(f.matrix[7:, -1], least_revised(f.weights, np.arange(15) < 8, order + kept, 2)[:8])
    close(f.matrix.T @ np.arange(15.0) ** order, np.full(15, [1, 1, 2][order]))


@pytest.mark.parametrize("ends", [e for e in ENDS if e not in ("forecast", "periodic")])
def test_matrix_gives_what_smooth_does(ends):
    y = walk(40)
    close(lptrend.lpfilt2(Filter(9, 2, ends=ends).matrix, y), lptrend.smooth(y, 9, 2, ends=ends))


def test_even_window_is_the_centred_average():
    close(24 * Filter(12, 1).weights, [1, *[2] * 11, 1])
    assert Filter(12, 1, kernel=np.ones(12)).weights == pytest.approx(Filter(12, 1).weights)


def test_response_and_cutoff():
    f, freq = Filter(15, 3, order=1), np.linspace(0, 0.5, 9)
    delayed = freqz(f.weights[::-1], worN=freq, fs=1)[1]
    np.testing.assert_allclose(f.response(freq), delayed * np.exp(2j * np.pi * freq * 7), atol=1e-13)
    assert abs(Filter(15, 3).response(Filter(15, 3).cutoff)) == pytest.approx(0.5**0.5)
    assert Filter(1001, 0).cutoff == pytest.approx(0.443 / 1001, rel=1e-3)
    assert np.isnan(Filter(5, 4).cutoff)


@pytest.mark.parametrize("f", [Filter(9, kernel=lptrend.hend(9, 2)), Filter.from_weights([0.2, 0.5, 0.3])])
def test_is_an_immutable_value(f):
    twin = pickle.loads(pickle.dumps(f))
    assert twin == f != Filter(9)
    assert hash(twin) == hash(f)
    with pytest.raises(AttributeError, match="immutable"):
        f.N = 3
    for array in twin.weights, twin.matrix:
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"R": 3.5}, "R=3.5 has no meaning"),
        ({"ends": "minrv"}, "Did you mean 'minrev'"),
        ({"kernel": "gauss"}, "tricube"),
        ({"kernel": [1, 2, 3]}, "N=5 weights"),
        ({"ends": "truncate"}, "N >= 6"),
        ({"ends": "renormalize", "order": 1}, "sum to one"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(ValueError, match=message):
        Filter(5, **settings)
