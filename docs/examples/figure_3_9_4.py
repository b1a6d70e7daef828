"""Figure 3.9.4: three passes of a filter give a smoother trend."""

import matplotlib.pyplot as plt

import lptrend

y = lptrend.datasets.load("global_temperature")
kernels = {"Local polynomial": "uniform", "Minimum roughness": lptrend.hend(65, 2)}
figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, (title, kernel) in zip(axes, kernels.items(), strict=True):
    ax.plot(y, ".", color="0.7", markersize=3)
    ax.plot(y.lp.smooth(65, 3, kernel=kernel, passes=3))
    ax.set(title=f"{title}, three passes", ylabel="K")
figure.savefig("figure_3_9_4.png", dpi=100)
