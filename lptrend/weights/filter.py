"""`Filter`: a local polynomial filter as a value."""

from __future__ import annotations

from functools import cached_property
from html import escape
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from lptrend.weights import checks
from lptrend.weights.basis import Basis
from lptrend.weights.checks import Floats
from lptrend.weights.ends import ENDS, MINREV, x11_ratio
from lptrend.weights.kernels import Kernel, checked_kernel, kernel_weights
from lptrend.weights.rows import Sampling, filter_rows

_FIELDS = ("N", "d", "order", "kernel", "ends", "R", "per", "_given")


def _frozen(array: Floats) -> Floats:
    array.flags.writeable = False
    return array


class Filter:
    """A local polynomial filter with its end rule: an immutable value that needs no data.

    Parameters
    ----------
    N : int
        The window, in steps. An even `N` gives N + 1 points, the outer two at half weight.
    d : int
        The degree of the polynomial.
    order : int
        0 for the trend, 1 for its slope per step, and so on.
    kernel, ends, R
        As for `smooth`.
    per : optional
        The unit in which `apply` gives a derivative. The weights themselves are per step.

    Examples
    --------
    >>> f = Filter(5, 2)
    >>> (35 * f.weights).round()
    array([-3., 12., 17., 12., -3.])
    >>> round(f.nrr, 3)
    0.486
    """

    N: int
    d: int | None
    order: int
    kernel: Kernel
    ends: str
    R: float | Literal["auto"] | None
    per: Any
    _given: Floats | None  # A central filter or a whole B that the user supplied.

    def __init__(
        self,
        N: int,
        d: int = 3,
        *,
        order: int = 0,
        kernel: str | ArrayLike = "uniform",
        ends: str = "transient",
        R: float | Literal["auto"] | None = None,
        per: Any = None,
    ) -> None:
        N = checks.whole("N", N, 1, checks.MAX_WINDOW)
        d, order = checks.degree(N, d, order)
        if per is not None and order == 0:
            raise ValueError(f"per={per!r} has no meaning with order=0; pass order=1 or leave per out")
        vars(self).update(N=N, d=d, order=order, kernel=checked_kernel(kernel, N, d), per=per, _given=None)
        self._set_ends(ends, R)

    def _set_ends(self, ends: str, R: object) -> None:
        checks.one_of("ends", ends, ENDS)
        if ends not in MINREV and R is not None:
            raise ValueError(f"R={R!r} has no meaning with ends={ends!r}; pass ends='minrev' or leave R out")
        if isinstance(R, str):
            checks.one_of("R", R, ("auto",))
        elif ends in MINREV:
            R = x11_ratio(self.N) if R is None else checks.positive("R", R)
        vars(self).update(ends=ends, R=R)
        if ends == "renormalize" and abs(self.weights.sum() - 1) > 1e-6:
            raise ValueError(
                "ends='renormalize' needs weights that sum to one, which a derivative's do not; "
                "pass ends='minrev' or 'truncate'"
            )
        needed = (self.d or 0) if ends == "truncate" else self._kept_degree if ends in MINREV else 0
        if needed > self._M:
            raise ValueError(
                f"ends={ends!r} needs {needed + 1} points at the very end, and N={self.N} leaves "
                f"{self._M + 1}; pass N >= {2 * needed} or another end rule"
            )

    @classmethod
    def _of(cls, **fields: Any) -> Self:
        f = cls.__new__(cls)
        f.__setstate__(dict.fromkeys(_FIELDS) | {"order": 0, "kernel": "uniform"} | fields)
        return f

    @classmethod
    def from_weights(
        cls, h: ArrayLike, ends: str = "minrev", R: float | Literal["auto"] | None = None
    ) -> Self:
        """Wrap any central filter `h`, of odd length and oldest sample first.

        Such a filter has no polynomial to refit, so a window with a gap gets the nearest filter that
        does the same to any cubic.

        Examples
        --------
        >>> Filter.from_weights([0.25, 0.5, 0.25], ends="renormalize").matrix[:, -1].round(3)
        array([0.   , 0.333, 0.667])
        """
        if ends in ("transient", "truncate"):
            raise ValueError(
                f"ends={ends!r} refits a polynomial, which bare weights lack; pass ends='minrev'"
            )
        h = checks.central_filter("h", h)
        f = cls._of(N=len(h), _given=h)
        f._set_ends(ends, R)
        return f

    @property
    def _M(self) -> int:
        return self.N // 2

    @property
    def _slides(self) -> bool:
        """Whether the window stays inside the series near its ends, rather than overhang them."""
        return self.ends in ("transient", "given")

    @property
    def _kept_degree(self) -> int:
        """The degree of the polynomials for which the minimum-revision filters are exact."""
        return self.order + MINREV.get(self.ends, 0)

    @cached_property
    def _basis(self) -> Basis:
        m = np.arange(-self._M, self._M + 1.0)
        return Basis(m, kernel_weights(self.kernel, self.N, m), self.d or 0)

    @cached_property
    def _evaluated(self) -> Floats:
        """The basis, differentiated, at each point of the window: `matrix` in its low-rank form."""
        return self._basis.at_points(np.arange(2 * self._M + 1), self.order)

    @cached_property
    def weights(self) -> Floats:
        """The central filter, oldest sample first."""
        if self._given is not None:
            return self._given if self._given.ndim == 1 else _frozen(self._given[:, self._M].copy())
        return _frozen(self._basis.filters(self._evaluated[..., self._M, None])[0, 0])

    @cached_property
    def _dense(self) -> Floats:
        """The map from the first or last window of a series to its estimates, one row for each."""
        size = 2 * self._M + 1
        if self._given is not None and self._given.ndim == 2:
            return self._given.T
        if self.ends == "transient":
            return _frozen(self._basis.filters(self._evaluated)[0])
        dense = np.zeros((size, size))
        for t in np.array_split(np.arange(size), -(-size * size // 2**18)):
            index, weights = filter_rows(self, Sampling(size), t)
            np.add.at(dense, (t[:, None], index), weights)
        return _frozen(dense)

    @property
    def matrix(self) -> Floats:
        """The chapter's `B`: its columns are the filters for the first points, the centre and the last."""
        if self.ends in ("forecast", "periodic") or self.R == "auto":
            setting = "R='auto'" if self.R == "auto" else f"ends={self.ends!r}"
            raise ValueError(f"{setting} depends on the whole series, so there is no matrix; use .weights")
        checks.whole("N", self.N, 1, checks.MAX_MATRIX)
        return self._dense.T

    @property
    def nrr(self) -> float:
        """The noise reduction ratio: the variance of the output for white noise of variance one."""
        return float(self.weights @ self.weights)

    def response(self, freq: ArrayLike) -> NDArray[np.complex128]:
        """The complex response of the central filter at `freq`, in cycles per step."""
        z = np.exp(2j * np.pi * checks.numbers("freq", freq).astype(float))
        return np.asarray(np.polyval(self.weights[::-1], z) / z**self._M)[()]

    @cached_property
    def cutoff(self) -> float:
        """The half-power frequency in cycles per step, or NaN if there is none.

        It is where the gain first falls to 1/sqrt(2) of the ideal: of one, or of a true derivative's.
        """
        from scipy.optimize import brentq

        def excess(freq: Any, response: Any) -> Any:
            return np.abs(response) - np.sqrt(0.5) * (2 * np.pi * freq) ** self.order

        size = 32 * len(self.weights)
        freq = np.fft.rfftfreq(size)[1:]
        below = np.flatnonzero(excess(freq, np.fft.rfft(self.weights, size)[1:]) < 0)
        if not below.size or below[0] == 0:
            return np.nan
        bracket = freq[below[0] - 1 : below[0] + 1]
        return float(brentq(lambda f: excess(f, self.response(f)), *bracket, xtol=1e-14))

    def plot(self, ax: Any = None) -> Any:
        """Draw the weights, gain and phase delay, for the centre and for the newest point.

        `ax` is three axes, or one for the weights alone. Returns what it drew on.
        """
        from lptrend.plot import draw_filter

        newest = None
        if self.ends not in ("forecast", "periodic", "nan") and self.R != "auto":
            size = len(self.weights)
            index, weights = filter_rows(self, Sampling(size), np.array([size - 1]))
            newest = np.bincount(index[0], weights[0], size)
        return draw_filter(self, newest, ax)

    @cached_property
    def _settings(self) -> dict[str, Any]:
        """The arguments worth showing."""
        kernel = "custom" if isinstance(self.kernel, tuple) else self.kernel
        design = {"weights": "custom"} if self.d is None else {"d": self.d, "kernel": kernel}
        shown = {"N": self.N, **design, "order": self.order or None, "ends": self.ends}
        return {k: v for k, v in (shown | {"R": self.R, "per": self.per}).items() if v is not None}

    def __repr__(self) -> str:
        return f"Filter({', '.join(f'{name}={value!r}' for name, value in self._settings.items())})"

    def _repr_html_(self) -> str:
        facts = self._settings | {
            "noise reduction ratio": f"{self.nrr:.4g}",
            "cutoff": f"{self.cutoff:.4g}",
        }
        rows = "".join(f"<tr><th>{k}</th><td>{escape(str(v))}</td></tr>" for k, v in facts.items())
        return f"<table><caption>Filter</caption>{rows}</table>"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in _FIELDS}

    def __setstate__(self, state: dict[str, Any]) -> None:
        given = state["_given"]
        vars(self).update(state, _given=None if given is None else _frozen(np.array(given)))

    def _key(self) -> tuple[Any, ...]:
        return tuple(v.tobytes() if isinstance(v, np.ndarray) else v for v in self.__getstate__().values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Filter) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Filter is immutable; make a new one with another {name}")

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)
