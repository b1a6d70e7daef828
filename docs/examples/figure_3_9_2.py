"""The end-point problem of figure 3.9.2, on thirty years of temperatures."""

import matplotlib.pyplot as plt

import lptrend

y = lptrend.datasets.load("global_temperature").tail(30)
figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, d in zip(axes, (3, 4), strict=True):
    ax.plot(y, ".", color="0.5")
    ax.plot(y.lp.smooth(13, d), label="Transient filters")
    ax.plot(y.lp.smooth(13, d, ends="zero"), "--", label="Central filter alone")
    ax.set(title=f"N=13, d={d}", ylabel="K")
    ax.legend(frameon=False)
figure.savefig("figure_3_9_2.png", dpi=100)
