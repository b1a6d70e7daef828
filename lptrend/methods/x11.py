"""The trend filter of X-11: Henderson's weights, Musgrave's ends, and its rules for their settings."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Literal

import numpy as np

from lptrend.methods.base import Batch, Method
from lptrend.methods.local import Local, designed, irregularity, odd_within
from lptrend.weights.checks import Ints
from lptrend.weights.ends import MINREV, x11_ratio
from lptrend.weights.filter import Filter


@cache
def _seven_terms() -> Filter:
    """X-11 takes the last three points of its 7-term trend from the 5-term filter."""
    B = designed(7, 3, kernel="henderson").matrix.copy()
    five = designed(5, 3, kernel="henderson", ends="minrev", R=0.001).matrix
    B[:, :3] = B[:, 4:] = 0
    B[:5, :3], B[2:, 4:] = five[:, :3], five[:, 2:]
    return Filter._of(N=7, d=3, kernel="henderson", ends="given", _given=B)


@dataclass(frozen=True)
class Henderson(Local):
    """A Henderson filter whose ends follow X-11 at every length."""

    on_grid: bool = True

    def resized(self, N: int) -> Local:
        f = self.filter
        ends = "minrev" if f.ends == "given" else f.ends
        R = None if self.default_R else f.R
        return henderson(N, R, ends, self.per_year, self.min_count, self.arima, self.on_grid)

    def shortened(self, size: int) -> Method | None:
        return self.resized(odd_within(size)) if size >= max(5, self.least) else None

    def of_order(self, order: int) -> Method:
        if order and self.filter.ends == "given":
            textbook = designed(7, 3, kernel="henderson", ends="minrev", R=x11_ratio(7, self.per_year))
            return replace(self, filter=textbook).of_order(order)
        return super().of_order(order)

    def settings(self) -> dict[str, Any]:
        return super().settings() | ({"ends": "minrev"} if self.filter.ends == "given" else {})


def henderson(
    N: int,
    R: float | Literal["auto"] | None,
    ends: str,
    per_year: float | None,
    min_count: int | None,
    arima: tuple[int, int, int] | None,
    on_grid: bool,
) -> Henderson:
    """X-11's filter of length `N`."""
    default_R = R is None and ends in MINREV
    if N == 7 and on_grid and R is None and ends == "minrev":
        f = _seven_terms()
    else:
        f = designed(N, 3, kernel="henderson", ends=ends, R=x11_ratio(N, per_year) if default_R else R)
    return Henderson(
        f, min_count=min_count, arima=arima, per_year=per_year, default_R=default_R, on_grid=on_grid
    )


@dataclass(frozen=True)
class AutomaticHenderson(Method):
    """X-11's choice of length, from each monthly or quarterly series' I/C ratio."""

    pilot: Henderson  # of a year and one step
    order: int = 0
    linear = True

    @property
    def span(self) -> int:
        return self.pilot.span + 1

    @property
    def least(self) -> int:
        return self.pilot.least

    @property
    def horizon(self) -> int:
        return 3 if self.pilot.per_year == 4 else 11

    def settings(self) -> dict[str, Any]:
        return self.pilot.settings() | {"N": "auto"} | ({"R": "auto"} if self.pilot.default_R else {})

    def of_order(self, order: int) -> Method:
        self.pilot.of_order(order)
        return replace(self, order=order)

    def shortened(self, size: int) -> Method | None:
        method = self.pilot.shortened(size)
        return method and method.of_order(self.order)

    def resolve(self, batch: Batch) -> Iterator[tuple[Method, Ints]]:
        ratio = irregularity(batch, self.pilot.filter.N)
        if self.pilot.per_year == 4:
            lengths = np.where(3 * ratio >= 3.5, 7, 5)
        else:
            lengths = np.select([ratio < 1, ratio < 3.5], [9, 13], 23)
        lengths = np.minimum(lengths, odd_within(len(batch.y)))
        for N in np.unique(lengths).tolist():
            yield self.pilot.resized(N).of_order(self.order), np.flatnonzero(lengths == N)
