"""Bands that hold a whole curve at once, by Hotelling's tube formula.

As t moves along the series, the standardised weights of the estimate trace a path of length L on a sphere.
The error leaves a band of c standard errors at the rate (L / pi) exp(-c^2 / 2). Taking those exits as a Poisson
process, the band holds with probability

    (2 Phi(c) - 1) exp(-(L / pi) exp(-c^2 / 2))

That is averaged over the error in the noise's estimated size, and solved for c by bisection.
"""

import numpy as np

from lptrend.arrays import Floats

ONE_TEST = 0.8  # the length of path that is worth one independent test


def path_length(correlations: Floats, jumps: int) -> Floats:
    """L, from the correlation of each estimate with the next, and the number that have no next."""
    from scipy.special import erf

    angles = np.arccos(np.clip(np.nan_to_num(correlations, nan=1), -1, 1))
    # A jump of any size is worth one more independent test, and no more.
    return np.asarray(ONE_TEST * (erf(angles * np.sqrt(np.pi) / (2 * ONE_TEST)).sum(0) + jumps))


def critical_value(level: float, dof: Floats, length: Floats) -> Floats:
    """c for each series, whose standard errors have these degrees of freedom."""
    from scipy.special import chdtri, ndtr, stdtrit

    z = np.linspace(-5, 3, 41)[:, None]
    chances, scale = np.exp(-(z**2) / 2), np.sqrt(chdtri(dof, ndtr(-z)) / dof)
    low = stdtrit(dof, (1 + level) / 2)
    high = low * 1e3
    for _ in range(30):
        c = np.sqrt(low * high)
        exits = length / np.pi * np.exp(-((c * scale) ** 2) / 2)
        enough = (chances * (2 * ndtr(c * scale) - 1) * np.exp(-exits)).sum(0) > level * chances.sum()
        low, high = np.where(enough, low, c), np.where(enough, c, high)
    return np.asarray(high)
