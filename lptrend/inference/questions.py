"""What a fit can be asked. Each answer is a list of new arrays, with a column for each series."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from lptrend.arrays import Array
from lptrend.inference.analysis import Analysis

Question: TypeAlias = Callable[[Analysis], list[Array]]

LATEST = ("row", "window", "sigma", "phi", "theta", "level", "level_margin", "rate", "rate_margin")


def estimate(analysis: Analysis, order: int) -> list[Array]:
    return [analysis.run.estimate(order).copy(order="K")]


def residual(analysis: Analysis) -> list[Array]:
    return [analysis.run.residual()]


def se(analysis: Analysis, order: int) -> list[Array]:
    return [analysis.se(order)]


def band(analysis: Analysis, order: int, level: float, simultaneous: bool = False) -> list[Array]:
    """The estimate, its standard error, and the band's lower and upper edge. The last three may be NaN."""
    (centre,) = estimate(analysis, order)
    if not analysis.linear:
        return [centre, *(centre * np.nan for _ in range(3))]
    errors = analysis.se(order)
    margin = errors * analysis.critical(level, order, simultaneous)
    return [centre, errors, centre - margin, centre + margin]


def provisional(analysis: Analysis) -> list[Array]:
    return [analysis.provisional()]


def segments(analysis: Analysis) -> list[Array]:
    """The number of each row's segment."""
    y = analysis.run.block.y
    return [
        np.broadcast_to(
            np.searchsorted(analysis.run.plan.breaks, np.arange(len(y)), "right")[:, None], y.shape
        )
    ]


def chosen(analysis: Analysis, name: str) -> list[Array]:
    """One row: the value of a setting for each series that has a trend."""
    run = analysis.run
    run.estimate()
    fixed = run.plan.method.settings().get(name)
    return [
        run.chosen.get(name, np.full(len(run.notes), np.nan if fixed == "auto" else fixed, float))[
            None
        ].copy()
    ]


def change(analysis: Analysis, start: slice, end: slice) -> list[Array]:
    """Three rows: the value, its error and its p-value."""
    return [analysis.change(start, end)]


def latest(analysis: Analysis, level: float, orders: tuple[int, ...]) -> list[Array]:
    """One row for each of `LATEST`, the facts about the newest point. What the method cannot give is NaN."""
    run = analysis.run
    known = np.isfinite(run.estimate())
    last = len(known) - 1 - known[::-1].argmax(0), np.arange(known.shape[1])
    found = {"row": np.where(known.any(0), last[0], np.nan)}
    if (window := run.chosen.get("N", run.chosen.get("lam"))) is not None:
        found["window"] = window
    if analysis.linear:
        found |= {
            "sigma": np.sqrt(analysis.noise.variance),
            "phi": analysis.noise.phi,
            "theta": analysis.noise.theta,
        }
    for order, name in zip(orders, ("level", "rate"), strict=False):
        found[name] = run.estimate(order)[last]
        if analysis.linear:
            found[f"{name}_margin"] = analysis.se(order)[last] * analysis.critical(level, order)
    return [np.array([found.get(name, np.full(known.shape[1], np.nan)) for name in LATEST])]


def together(analysis: Analysis, questions: list[Question]) -> list[Array]:
    """The answers to several questions, from one fit."""
    return [array for question in questions for array in question(analysis)]
