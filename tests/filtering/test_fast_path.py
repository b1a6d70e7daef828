import numpy as np
import pytest
from scipy.linalg import convolution_matrix
from scipy.signal import savgol_filter

import lptrend
from lptrend import convmat, filtdbl, lpfilt, lpfilt2, lpmat, lpsm
from lptrend.filtering import convolve
from tests.oracles import KERNELS, close, direct, walk


def read_only(y):
    y.flags.writeable = False
    return y


LAYOUTS = {
    "C": np.ascontiguousarray,
    "Fortran": np.asfortranarray,
    "strided": lambda y: np.repeat(np.repeat(y, 2, 0), 3, 1)[::2, ::3],
    "reversed": lambda y: y[::-1].copy()[::-1],
    "read-only": read_only,
    "big-endian": lambda y: y.astype(">f8"),
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    ("L", "K", "N"),
    [(5, 1, 5), (9001, 1, 13), (5003, 3, 65), (203, 501, 65), (9000, 1, 301), (5000, 9, 401), (9, 9, 1)],
)
def test_fast_path_equals_the_direct_equations(layout, L, K, N, monkeypatch):
    monkeypatch.setattr(convolve, "_TILE", 2**12)
    y, B = LAYOUTS[layout](walk(L, K)), lpsm(N, min(N - 1, 3))[0]
    expected = lpfilt2(B, y)
    close(lpfilt(B, y), expected, 1e-11)
    close(lptrend.smooth(y, N, min(N - 1, 3)), expected, 1e-11)


@pytest.mark.parametrize("avx512", [False, True])
@pytest.mark.parametrize("N", [13, 65, 129])
def test_the_blocks_for_any_processor(avx512, N, monkeypatch):
    monkeypatch.setattr(convolve, "_has_avx512", lambda: avx512)
    y = walk(403, 700)
    close(lptrend.smooth(y, N), lpfilt2(lpsm(N, 3)[0], y), 1e-11)


@pytest.mark.parametrize("dim", [0, 1, 2, -1])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_any_axis_of_a_large_array(dim, dtype):
    y = walk(110, 100, 105).astype(dtype)
    out = lptrend.smooth(y, 21, dim=dim)
    assert out.dtype == dtype
    close(out, savgol_filter(y.astype(float), 21, 3, axis=dim), 1e-5 if dtype == np.float32 else 1e-10)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize(("N", "order"), [(11, 0), (12, 0), (12, 2)])
def test_kernels(kernel, N, order):
    y = walk(40)
    close(lptrend.derivative(y, N, order=order, kernel=kernel), direct(y, N, 3, order, kernel))


@pytest.mark.parametrize("N", [9, 601])
@pytest.mark.parametrize(
    ("ends", "pad"),
    [
        ("reflect", {"mode": "reflect"}),
        ("antireflect", {"mode": "reflect", "reflect_type": "odd"}),
        ("periodic", {"mode": "wrap"}),
        ("zero", {}),
        ("nan", {"constant_values": np.nan}),
    ],
)
def test_padded_ends(N, ends, pad):
    y, h = walk(700), lptrend.Filter(N, order=1).weights
    expected = np.correlate(np.pad(y, N // 2, **pad), h)
    close(lptrend.derivative(y, N, ends=ends), expected)
    close(lptrend.derivative(y, N, ends=ends, weights=np.full(700, 3.0)), expected)


@pytest.mark.parametrize("ends", ["minrev", "minrev-linear", "minrev-quadratic", "truncate"])
@pytest.mark.parametrize("order", [0, 1])
def test_wide_ends_without_a_matrix(ends, order):
    y, settings = walk(700, 2) + 100, {"order": order, "ends": ends, "R": None if ends == "truncate" else 300}
    close(lptrend.derivative(y, 601, **settings), lpfilt2(lptrend.Filter(601, **settings).matrix, y), 1e-11)


def test_passes():
    y, B = walk(80), lpsm(13, 3)[0]
    close(lptrend.smooth(y, 13, passes=3), lpfilt(B, lpfilt(B, lpfilt(B, y))))
    close(lptrend.derivative(y, 13, passes=2), lpfilt(lptrend.lpdiff(13, 3, 1), lpfilt(B, y)))


def test_matrices_and_double_sided_convolution():
    y, h, B = walk(8), np.array([1.0, 2, 3, 4, 6]), lpsm(5, 2)[0]
    close(convmat(h, 8).toarray(), convolution_matrix(h, 8))
    close(filtdbl(h, y), np.convolve(h, y)[2:-2])
    close(filtdbl(h, y[:2]), np.convolve(h, y[:2])[2:-2])
    close(lpmat(B, 8) @ y, lpfilt2(B, y))
    close(35 * lpmat(B, 8).toarray()[[0, 3]], [[31, 9, -3, -5, 3, 0, 0, 0], [0, -3, 12, 17, 12, -3, 0, 0]])


@pytest.mark.parametrize(
    ("L", "K", "N"), [(20_000, 1, 13), (600, 40, 65), (30_000, 1, 1001), (3000, 10, 401)]
)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("gap", [False, True])
def test_a_stray_value_stays_in_its_windows(L, K, N, dtype, gap):
    y = walk(L, K).astype(dtype)
    y[L // 2 + N, 0] = np.nan if gap else 0
    expected = lptrend.smooth(y, N)
    y[L // 2, 0] = 1e36
    far = abs(np.arange(L) - L // 2) > N // 2
    close(lptrend.smooth(y, N)[far], expected[far], 1e-4 if dtype == np.float32 else 1e-10)


@pytest.mark.parametrize("N", [13, 401])
def test_nan_in_lpfilt_stays_in_its_windows(N):
    y, B = walk(6000), lpsm(N, 3)[0]
    y[3000] = np.nan
    close(lpfilt(B, y), lpfilt2(B, y))


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_one_missing_value_is_found_anywhere(bad):
    y = np.tile(walk(70)[:, None], 70)
    np.fill_diagonal(y, bad)
    for layout in "C", "Fortran":
        assert (np.isnan(lptrend.smooth(LAYOUTS[layout](y), 13)) == np.eye(70)).all()


@pytest.mark.parametrize("kernel", ["uniform", "tricube"])
@pytest.mark.parametrize(
    ("ends", "N", "d", "order"),
    [
        ("renormalize", 601, 3, 0),
        ("renormalize", 600, 1, 0),
        ("truncate", 601, 3, 0),
        ("truncate", 600, 1, 1),
        ("truncate", 601, 3, 2),
    ],
)
def test_the_ends_of_wide_windows_equal_their_rows(kernel, ends, N, d, order, monkeypatch):
    y = 1000 + walk(900, 2)
    found = lptrend.derivative(y, N, d, order=order, kernel=kernel, ends=ends)
    monkeypatch.setattr("lptrend.filtering.wide_ends.serves", lambda f: False)
    expected = lptrend.derivative(y, N, d, order=order, kernel=kernel, ends=ends)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-8 * np.abs(expected).max())
