"""Figure 3.9.5: derivatives of the temperature record, against plain differences."""

import matplotlib.pyplot as plt

import lptrend

y = lptrend.datasets.load("global_temperature")
panels = {
    "Slope, d=1": (y.diff(), y.lp.derivative(65, 1)),
    "Slope, d=2": (y.diff(), y.lp.derivative(65, 2)),
    "Slope, d=2, Henderson weights": (y.diff(), y.lp.derivative(65, 2, kernel="henderson")),
    "Second derivative, d=2": (y.diff().diff(), y.lp.derivative(65, 2, order=2)),
}
figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
for ax, (title, (differences, estimate)) in zip(axes.flat, panels.items(), strict=True):
    ax.plot(differences, ":", color="0.75", linewidth=0.8)
    ax.plot(estimate, linewidth=2)
    ax.set(title=title, ylim=(-0.1, 0.1), ylabel="K per year²" if "Second" in title else "K per year")
figure.savefig("figure_3_9_5.png", dpi=100)
