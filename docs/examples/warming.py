"""How warm is it now, how fast is it warming, and where?"""

import matplotlib.pyplot as plt

import lptrend

temperature = lptrend.datasets.load("global_temperature")

# The level now, against the record's first decades.
fit = temperature.lp.anomaly((1880, 1900)).lp.fit(method="loess", N=42)
warming = fit.change((1880, 1900), 2023)
print(f"Warming since 1880-1900: {warming.value:.2f} K, standard error {warming.se:.2f}")

# The rate over the last 30 years.
print(temperature.lp.fit("30 years", d=1).summary(per="decade"))

# Is the rise speeding up? That is a question about the second derivative.
lower, upper = temperature.lp.fit("50 years", d=2).interval(order=2, per="decade")
print(f"Acceleration: {lower[2023]:.3f} to {upper[2023]:.3f} K per decade squared")

# The same call on a model's grid gives a map of rates.
rates = lptrend.datasets.load("north_america").lp.derivative("50 years", d=1, per="decade")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
fit.plot(left)
rates.sel(time="2050").squeeze().plot(ax=right, cmap="YlOrRd", cbar_kwargs={"label": "K per decade"})
right.set(title="Warming rate in 2050, scenario A1B", xlabel="Degrees east", ylabel="Degrees north")
figure.savefig("warming.png", dpi=100)
