"""Figure 3.9.3: the temperature trend by five methods."""

import matplotlib.pyplot as plt

import lptrend

y = lptrend.datasets.load("global_temperature")
trends = {
    "Local polynomial, N=65, d=3": y.lp.smooth(65, 3),
    "Minimum roughness, s=2": y.lp.smooth(65, 3, kernel=lptrend.hend(65, 2)),
    "SVD enhancement, M=10, r=2, K=40": y.lp.ssa(10, 2, 40),
    "Whittaker-Henderson, lam=10000": y.lp.whittaker(1e4),
    "L1, lam=10, s=2": y.lp.l1(10, 2),
    "L1, lam=10, s=3": y.lp.l1(10, 3),
}
figure, axes = plt.subplots(3, 2, figsize=(9, 8), sharex=True, sharey=True, layout="constrained")
for ax, (title, trend) in zip(axes.flat, trends.items(), strict=True):
    ax.plot(y, ".", color="0.7", markersize=3)
    ax.plot(trend)
    ax.set_title(title)
figure.supylabel("K")
figure.savefig("figure_3_9_3.png", dpi=100)
