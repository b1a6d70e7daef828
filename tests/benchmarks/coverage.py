"""Seeded simulations of the bands under named models, and of the automatic window."""

import warnings

import numpy as np

import lptrend
from tests.oracles import arma

SHAPES = {
    "line": lambda t: 3 * t,
    "one cycle": lambda t: 2 * np.sin(2 * np.pi * t),
    "three cycles": lambda t: 2 * np.sin(6 * np.pi * t),
    "eight cycles": lambda t: 4 * np.sin(16 * np.pi * t),
    "hockey stick": lambda t: 8 * np.maximum(t - 0.6, 0),
    "smooth step": lambda t: 3 / (1 + np.exp(-25 * (t - 0.5))),
    "narrow bump": lambda t: 4 * np.exp(-(((t - 0.5) / 0.06) ** 2)),
}


def coverage(L, phi, theta=0.0, series=10_000, **settings):
    """How often 95% bands hold the truth, which is zero. Series that draw a warning count too."""
    noise = arma((L, series), phi, theta, seed=L)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        fit = lptrend.fit(noise, noise="arma11" if theta else "ar1", **settings or {"N": 65})

        def held(order, simultaneous):
            lower, upper = fit.interval(order=order, simultaneous=simultaneous)
            return (lower <= 0) & (upper >= 0)

        return {
            "pointwise": [share for order in (0, 1) for share in held(order, False)[[L // 2, -1]].mean(1)],
            "simultaneous": [held(order, True).all(0).mean() for order in (0, 1)],
            "false alarms": (fit.change(L // 4, L - 1).pvalue < 0.05).mean(),
        }


def selection_loss(shape, phi, L, series=400):
    """The mean squared error of N="auto" over that of the best fixed N, in noise of variance one."""
    truth = SHAPES[shape](np.linspace(0, 1, L))[:, None]
    y = truth + np.sqrt(1 - phi**2) * arma((L, series), phi, seed=1)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        errors = [np.mean((lptrend.smooth(y, N) - truth) ** 2) for N in ("auto", *range(7, L + 1, 4))]
    return errors[0] / min(errors[1:])


def main():
    print(
        "| Method | Points | phi | theta | Level | at end | Slope | at end | Whole curve | of slopes | False alarms |"
    )
    print("|---" * 11 + "|")
    cases = [(L, phi, 0, {}) for L in (150, 500, 2000) for phi in (0, 0.4, 0.8)]
    cases += [(L, phi, theta, {}) for L in (150, 2000) for phi, theta in ((0.6, 0.3), (0.8, -0.4))]
    others = {"N": 31, "d": 1}, {"method": "hp", "lam": 1600}, {"method": "loess", "N": 42}
    cases += [(175, 0.6, 0, settings) for settings in (*others, {"N": 65, "ends": "forecast"})]
    for L, phi, theta, settings in cases:
        found = coverage(L, phi, theta, **settings)
        shares = " | ".join(f"{100 * share:.1f}" for share in np.hstack(list(found.values())))
        name = ", ".join(f"{key}={value}" for key, value in (settings or {"N": 65}).items())
        print(f"| {name} | {L} | {phi} | {theta} | {shares} |", flush=True)
    print("\n| Trend | 175 points, phi 0 | phi 0.6 | 600 points, phi 0 | phi 0.6 |\n" + "|---" * 5 + "|")
    for shape in SHAPES:
        losses = [f"{selection_loss(shape, phi, L):.2f}" for L in (175, 600) for phi in (0, 0.6)]
        print(f"| {shape} | {' | '.join(losses)} |", flush=True)


if __name__ == "__main__":
    main()
