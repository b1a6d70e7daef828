"""Choosing the window, or lam, for each series by Mallows' Cp with autocorrelated noise.

Cross-validation takes persistent noise for signal and picks windows that are far too short. Cp needs the
noise's covariance instead. That comes from the residuals of a pilot fit, which is itself chosen again.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from lptrend.arrays import Ints
from lptrend.engine.batch import Batch
from lptrend.engine.method import Choosing, Linear, Method, Shortening, Tunable
from lptrend.engine.notes import Note
from lptrend.inference import noise as noises
from lptrend.inference.covariances import Operator
from lptrend.weights.design import odd_within

_RATIO = 1.15  # between neighbouring windows
_CAUTION = 1.3  # Cp's penalty is raised by this, because a window too short costs more than one too long.


@dataclass(frozen=True)
class Automatic(Choosing, Shortening):
    """A method like `shortest`, with the window that suits each series."""

    shortest: Tunable

    @property
    def typical(self) -> Method:
        return self.shortest

    @property
    def span(self) -> int:
        return max(2 * self.least, 20)

    @property
    def least(self) -> int:
        return self.shortest.shortest_window

    def settings(self) -> dict[str, object]:
        return self.shortest.settings() | dict.fromkeys(self.shortest.tuned, "auto")

    def shortened(self, steps: int, points: int) -> Method | None:
        if isinstance(self.shortest, Shortening):
            return self.shortest.shortened(steps, points)
        return self.shortest.resized(steps)

    def _windows(self, steps: int, points: int) -> list[int]:
        longest = self.shortest.longest_window(steps, points)
        count = int(np.ceil(np.log(max(longest / self.least, 1)) / np.log(_RATIO))) + 1
        return sorted({odd_within(round(N)) for N in np.geomspace(self.least, longest, count)})

    def _best(self, batch: Batch, windows: list[int], weight: float) -> Ints:
        """The place in `windows` of the best for each column. They share their weights."""
        model, w = noises.model("ar1"), batch.sampling.w
        batch = replace(batch, wanted=batch.present[:, :1])
        precision = None if w is None else w[:, 0]
        squares, penalties, fits = [], [], []
        for N in windows:
            method = self.shortest.on_trial(N, weight)
            assert isinstance(method, Linear)
            residual = np.where(batch.wanted, batch.y - method.run(batch), np.nan)
            valid = np.isfinite(residual[:, 0])
            count = max(valid.sum(), 1)
            observed = noises.lag_products(np.nan_to_num(residual if w is None else residual * np.sqrt(w)), 1)
            products, with_noise = Operator(method, batch.sampling, precision).residual_moments(
                valid, 1, 2**15
            )
            squares.append(observed[0] / count if valid.any() else np.full(len(observed[0]), np.inf))
            penalties.append(2 - 2 * model.expected(with_noise) / count)
            fits.append(model.match(observed, products))
        table, variances = (np.array(a) for a in zip(*fits, strict=True))
        series, place = np.arange(batch.y.shape[1]), np.arange(len(windows))
        pilot = np.full(len(series), np.abs(np.log(np.array(windows) / max(len(batch.y) / 5, 25))).argmin())
        floor = min(np.searchsorted(windows, 21), place[-1])
        low = min(np.searchsorted(windows, 11), place[-1])
        # Where the noise seems several times larger than with a shorter window, it is trend that was missed.
        clean = np.minimum.accumulate(variances[low:] <= 3 * np.minimum.accumulate(variances[low:]))
        for _ in range(2):
            pilot = np.minimum(pilot, low + clean.sum(0) - 1)
            found, variance = table[pilot, series], variances[pilot, series]
            penalty = np.array(penalties)[:, found]
            risk = np.array(squares) + _CAUTION * variance * penalty
            # Cp is noisy and flat near its minimum. Averaging over the near-ties is steadier than taking it.
            tie = variance * penalty[pilot, series] * np.array(windows)[pilot] / len(batch.y) / 3
            odds = np.exp(-(risk - risk.min(0)) / np.maximum(tie, 1e-300))
            best = np.rint(place @ odds / odds.sum(0)).astype(int)
            pilot = np.maximum(best - 3, floor)
        lowest = risk.argmin(0)
        exact = np.array(squares)[-1] <= weight * (1e-12 * np.abs(batch.y).max(0)) ** 2
        at_edge = (lowest == 0) | (lowest == place[-1])
        return np.asarray(np.select([exact, at_edge], [place[-1], lowest], best))

    def choose(self, batch: Batch) -> Iterator[tuple[Method, Ints]]:
        chosen = np.empty((2, batch.y.shape[1]))
        for columns, sampling in batch.patterns():
            part = replace(batch.take(columns), sampling=sampling)
            steps = int(sampling.positions[-1] - sampling.positions[0] + 1.5)
            windows = self._windows(steps, int(part.present[:, 0].sum()))
            weight = 1.0 if sampling.w is None else float(np.median(sampling.w[sampling.w > 0]))
            best = self._best(part, windows, weight)
            chosen[0, columns], chosen[1, columns] = np.array(windows)[best], weight
            batch.notes[columns[(best == 0) | (best == len(windows) - 1)]] |= Note.EDGE
        for N, weight in np.unique(chosen, axis=1).T.tolist():
            which = np.flatnonzero((chosen[0] == N) & (chosen[1] == weight))
            yield self.shortest.resized(int(N), weight), which
