"""What the window, the degree and the end rule do to the temperature trend."""

import matplotlib.pyplot as plt

import lptrend

temperature = lptrend.datasets.load("global_temperature")
panels = {
    "Window (d=3)": [{"N": N} for N in (21, 65, 131)],
    "Degree (N=65)": [{"N": 65, "d": d} for d in (1, 3, 5)],
    "End rule (N=31)": [{"N": 31, "ends": ends} for ends in ("transient", "minrev", "forecast", "reflect")],
}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
for ax, (title, variants) in zip(axes, panels.items(), strict=True):
    since = 1995 if "End" in title else None
    ax.plot(temperature.loc[since:], ".", color="0.7", markersize=4)
    for settings in variants:
        name, value = list(settings.items())[-1]
        ax.plot(temperature.lp.smooth(**settings).loc[since:], label=f"{name}={value!r}")
    ax.set(title=title, ylabel="K")
    ax.legend(frameon=False)
figure.savefig("choosing.png", dpi=100)
