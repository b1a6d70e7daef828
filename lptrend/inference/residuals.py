"""The noise of each series, from its residuals.

With H the smoother, the residuals are r = (I - H) e, apart from bias. So the sums of r[t] r[t + l] have
expectations that are linear in the noise's autocovariances, with coefficients that depend on H alone. The steps:

1. for each pattern of points, observe those sums, and work out those coefficients;
2. pool both over the segments of each series;
3. take the model whose expected sums best match the observed ones (see `noise`).
"""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from lptrend.arrays import Bools, Floats, Ints
from lptrend.engine.batch import Batch, read
from lptrend.engine.driver import Part, Run
from lptrend.engine.method import margin_of
from lptrend.engine.notes import Note
from lptrend.engine.robust import TRACE
from lptrend.filtering.threads import each, slices
from lptrend.inference import noise as noises
from lptrend.inference.noise import Noise
from lptrend.inference.patterns import operator_of, precision_of

_FEWEST_PER_PARAMETER = 5  # residual degrees of freedom


class _Evidence(NamedTuple):
    """What one pattern says about the noise of its `columns`."""

    columns: Ints
    observed: Floats  # (lags + 1, columns)
    coefficients: Floats  # (lags + 1, LAGS)
    points: int
    seasonal: Bools


def _usable(run: Run, part: Part) -> Bools:
    """The rows whose residuals tell of the noise: not gaps, rejected outliers or ends that rest on forecasts."""
    method, batch = part
    usable = np.isfinite(read(run.estimate(), batch.take(slice(1)).where)[:, 0])
    if batch.sampling.w is not None:
        precision = precision_of(run, batch)
        usable &= batch.sampling.w[:, 0] > 2 * TRACE * (1 if precision is None else precision)
    margin = margin_of(method)
    usable[:margin] = usable[len(usable) - margin :] = False
    return usable


def _observe(run: Run, whole: Batch, usable: Bools, lags: int, group: slice) -> tuple[Floats, Bools]:
    """For some series of a pattern: the lag products of their standardised residuals, and which are seasonal."""
    batch = whole.take(group)
    residual = batch.y - read(run.estimate(), batch.where)
    residual[~usable] = 0
    # What is left of an exact fit is rounding, not noise.
    rounding = usable.sum() * (1e-13 * batch.y[usable.argmax()]) ** 2
    residual[:, np.einsum("tk,tk->k", residual, residual) <= rounding] = 0
    if (precision := precision_of(run, batch)) is not None:
        residual *= np.sqrt(np.nan_to_num(precision))[:, None]
    seasonal = noises.seasonal(residual, usable, batch.sampling.positions, run.plan.per_year or 12)
    return noises.lag_products(residual, lags), seasonal


def _evidence(run: Run, part: Part, lags: int) -> _Evidence | None:
    batch, usable = part[1], _usable(run, part)
    if not usable.any():
        return None
    groups = slices(len(batch.columns), 2**18 // len(batch.y))
    observed, seasonal = zip(*each(partial(_observe, run, batch, usable, lags), groups), strict=True)
    coefficients = operator_of(run, part, 0).residual_moments(usable, lags)[0]
    return _Evidence(batch.columns, np.hstack(observed), coefficients, int(usable.sum()), np.hstack(seasonal))


def _pools(evidence: list[_Evidence]) -> dict[tuple[int, ...], list[int]]:
    """The series, grouped by the places in `evidence` of their segments."""
    segments: dict[int, list[int]] = defaultdict(list)
    for n, found in enumerate(evidence):
        for column in found.columns.tolist():
            segments[column].append(n)
    pools = defaultdict(list)
    for column, numbers in segments.items():
        pools[tuple(numbers)].append(column)
    return pools


def estimate_noise(run: Run, patterns: list[Part], name: str) -> tuple[Noise, Ints]:
    """Each series' noise under the model of this name, and its `Note`s about that."""
    model, series = noises.model(name), len(run.notes)
    evidence = [found for part in patterns if (found := _evidence(run, part, model.lags))]
    observed, notes = np.zeros((model.lags + 1, series)), np.zeros(series, int)
    for found in evidence:
        observed[:, found.columns] += found.observed
        notes[found.columns] |= Note.SEASONAL * found.seasonal

    noise = Noise._make(np.full(shape, np.nan) for shape in (series, series, series, (series, 3, 3)))
    for numbers, members in _pools(evidence).items():
        coefficients = np.sum([evidence[n].coefficients for n in numbers], 0)
        if coefficients[0, 0] >= _FEWEST_PER_PARAMETER * model.parameters:
            fitted = model.fit(observed[:, members], coefficients, sum(evidence[n].points for n in numbers))
            for field, values in zip(noise, fitted, strict=True):
                field[members] = values

    for _, batch in patterns:
        notes[batch.columns] |= Note.FEW * np.isnan(noise.variance[batch.columns])
    notes[noise.near_unit_root()] |= Note.PERSISTENT
    return noise, notes
