"""Finding the series in which a shock, such as that of 2020, would pass for a season.

A month's season rests on a few years, so one huge value leaks into that month of them all. The change of y from one
step to the next, less the same change a cycle before, holds neither trend nor season. Its largest size in each cycle
is compared among the cycles nearby, which allows for noise that is skewed, or larger at some times of year.
"""

import numpy as np

from lptrend.arrays import Bools, Floats, Ints
from lptrend.engine.plan import Block, Plan
from lptrend.filtering.threads import each, slices

_LONGEST_CYCLE = (
    53  # steps. A longer one has few harmonics for its points, so that no one point counts for much.
)
_TOUCHED = 3  # cycles that a shock and the recovery from it may reach
_NEAR = 16  # cycles
_SHOCK = 4  # times the largest change in the other cycles


def _stands_out(y: Floats, steps: int, named: Ints) -> Bools:
    changes = np.diff(y, axis=0, prepend=np.nan)
    changes[named] = np.nan
    sizes = np.abs(changes[steps:] - changes[:-steps])
    largest = np.fmax.reduceat(sizes, np.arange(0, len(sizes), steps))
    first = np.clip(np.nan_to_num(largest).argmax(0) - _NEAR // 2, 0, max(len(largest) - _NEAR, 0))
    near = np.take_along_axis(largest, first + np.arange(min(_NEAR, len(largest)))[:, None], 0)
    cycles, falling = np.isfinite(near).sum(0), -np.sort(-near, axis=0)
    turbulent = np.take_along_axis(falling, np.clip(cycles - 2, 2, _TOUCHED)[None], 0)[0]
    return np.asarray((falling[0] > _SHOCK * turbulent) & (turbulent > 1e-9 * falling[0]))


def shocked(plan: Plan, block: Block) -> Ints:
    """The columns with a shock that the plan does not name, as a break, a shift or an outlier."""
    (size, series), removal = block.y.shape, plan.removal
    steps = round(removal.cycles[-1].length) if removal and removal.cycles else 0
    if removal is None or not 0 < steps <= _LONGEST_CYCLE or size <= (_TOUCHED + 1) * steps or not series:
        return np.zeros(0, int)
    named = np.array([*plan.breaks, *removal.shifts, *removal.outliers, *np.add(removal.outliers, 1)], int)

    def among(group: slice) -> Bools:
        part = block.take(np.arange(series)[group])
        return _stands_out(
            np.where(part.present(), part.y, np.nan), steps, named[(named >= 0) & (named < size)]
        )

    return np.flatnonzero(np.concatenate(each(among, slices(series, max(2**18 // size, 1)))))
