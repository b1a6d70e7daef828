"""Figure 3.8.1: the derivative of a noisy signal."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import lptrend  # noqa: F401

t, omega = np.linspace(0, 10, 51), 2 * np.pi / 10
clean = pd.Series(0.5 - 0.5 * np.cos(omega * t), t)
noisy = clean + 0.1 * np.random.default_rng(100).normal(size=len(t))

figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
for (left, right), (name, y) in zip(axes, {"Noiseless": clean, "Noisy": noisy}.items(), strict=True):
    left.plot(y)
    left.set_title(f"{name} signal")
    if y is noisy:
        right.plot(y.diff() / t[1], ":", color="0.6", label="Differences")
    right.plot(t, 0.5 * omega * np.sin(omega * t), "--", color="k", label="True")
    right.plot(y.lp.derivative(N=31, d=3), label="N=31, d=3")
    right.set_title("Its derivative")
    right.legend(loc="lower left", framealpha=0.95)
figure.supxlabel("t")
figure.savefig("figure_3_8_1.png", dpi=100)
