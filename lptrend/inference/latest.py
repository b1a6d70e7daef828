"""The facts about the newest point of each series that a summary shows."""

import numpy as np

from lptrend.inference.analysis import Analysis
from lptrend.weights.checks import Floats

LATEST = ("row", "window", "sigma", "phi", "theta", "level", "level_margin", "rate", "rate_margin")


def latest(analysis: Analysis, level: float, orders: tuple[int, ...], linear: bool) -> Floats:
    """One row for each of `LATEST`. What the method cannot give is NaN."""
    known = np.isfinite(analysis.estimate())
    last = len(known) - 1 - known[::-1].argmax(0), np.arange(known.shape[1])
    found: dict[str, Floats] = {
        "row": np.where(known.any(0), last[0], np.nan),
        "window": analysis.chosen[:, 0],
    }
    if linear:
        noise = analysis.noise[0]
        found |= {"sigma": np.sqrt(noise.variance), "phi": noise.phi, "theta": noise.theta}
    for order, name in zip(orders, ("level", "rate"), strict=False):
        found[name] = analysis.estimate(order)[last]
        if linear:
            found[f"{name}_margin"] = analysis.se(order)[last] * analysis.critical(level, order, False)
    return np.array([found.get(name, np.full(known.shape[1], np.nan)) for name in LATEST])
