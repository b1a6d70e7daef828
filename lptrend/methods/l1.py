"""L1 trend filtering: minimise sum w (y - x)^2 + lam |D_s x|_1.

With b = lam / 2, the solution satisfies W (x - y) + D'v = 0 and D x = p - q, where |v| <= b and the
non-negative p and q vanish unless v is at +b or -b. Mehrotra's predictor-corrector method follows the
central path to it. Each step is one banded factorisation, so the cost is linear in the length.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from lptrend.methods import banded
from lptrend.methods.base import Batch, Method, Note
from lptrend.weights import checks
from lptrend.weights.checks import Floats
from lptrend.weights.rows import Sampling

MAX_STEPS = 200
_TOLERANCE = 1e-10  # the duality gap, relative to the objective


def _longest_step(values: Floats, changes: Floats) -> float:
    """The longest step, up to one, that keeps the values positive."""
    return 1 / max(-float((changes / values).min()), 1.0)


def _solve(y: Floats, w: Floats, bands: Floats, bound: float) -> Floats | None:
    """The minimiser for data of size about one, or None if the method does not converge."""
    system = banded.Saddle(bands, w)
    sign = np.array([[1.0], [-1.0]])
    x, v = y.copy(), np.zeros(len(bands))
    room = np.full((2, len(bands)), bound)  # b - v and b + v
    kinks = np.maximum(sign * banded.differences(bands, x), 0) + 0.1  # p and q
    for _ in range(MAX_STEPS):
        gap = np.sum(room * kinks)
        if gap <= _TOLERANCE * (np.sum(w * (y - x) ** 2) / 2 + bound * np.abs(kinks[0] - kinks[1]).sum()):
            return x
        ratio = kinks / room
        system.factorise(ratio.sum(0))
        top = w * (y - x) - banded.transposed_differences(bands, v)
        bottom = -banded.differences(bands, x)
        aim = np.zeros_like(room)  # the products of room and kinks to aim at, over room
        for corrected in (False, True):
            dx, dv = system.solve(top, bottom + aim[0] - aim[1])
            d_room = -sign * dv
            d_kinks = aim - kinks - ratio * d_room
            step = min(_longest_step(room, d_room), _longest_step(kinks, d_kinks))
            if not corrected:
                predicted = np.sum((room + step * d_room) * (kinks + step * d_kinks))
                aim = ((predicted / gap) ** 3 * gap / room.size - d_room * d_kinks) / room
        if not np.isfinite(dx).all():
            break
        step *= 0.995
        x, v, room, kinks = x + step * dx, v + step * dv, room + step * d_room, kinks + step * d_kinks
    return None


@dataclass(frozen=True)
class L1(Method):
    lam: float
    s: int
    counts_points = True

    def __post_init__(self) -> None:
        checks.positive("lam", self.lam, or_zero=True)
        checks.whole("s", self.s, 1, banded.MAX_DIFFERENCE)

    @property
    def span(self) -> int:
        return self.s + 1

    def settings(self) -> dict[str, Any]:
        return {"lam": self.lam, "s": self.s}

    def _trend(self, y: Floats, sampling: Sampling) -> Floats | None:
        w = np.ones(len(y)) if sampling.w is None else sampling.w[:, 0]
        polynomial = banded.unpenalised_part(y, sampling, self.s)
        rest = np.where(w > 0, y - polynomial, 0)
        scale = np.sqrt(np.average(rest**2, weights=w))
        if scale <= 1e-15 * np.abs(y).max():
            return polynomial
        lengths = banded.difference_lengths(sampling, self.s)
        bands = banded.difference_bands(sampling, self.s) * lengths[:, None]
        x = _solve(rest / scale, w / w.max(), bands, max(self.lam / (2 * scale * w.max()), 1e-14))
        return None if x is None else polynomial + scale * x

    def run(self, batch: Batch) -> Floats:
        out = np.full(batch.y.shape, np.nan)
        for columns, sampling in batch.patterns():
            for k in columns:
                if (trend := self._trend(batch.y[:, k], sampling)) is None:
                    batch.notes[k] |= Note.UNCONVERGED
                else:
                    out[:, k] = trend
        return out
