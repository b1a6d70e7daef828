"""Has the trend turned, and how much of it is provisional?"""

import matplotlib.pyplot as plt
import pandas as pd

import lptrend

jobs = lptrend.datasets.load("us_employment")["nonfarm"]

# The level of employment wanders like a random walk, so bands belong on its monthly change.
hiring = jobs.diff().rename("Change in US jobs (thousands a month)")
fit = hiring.lp.fit(N=23, kernel="henderson", ends="minrev", noise="white")
print(fit.turning_points().query("significant or provisional"))

# Which end rule would have been revised least on this series?
rules = {
    ends: hiring.lp.revisions(23, method="henderson", ends=ends)
    for ends in ("transient", "minrev", "forecast")
}
print(pd.DataFrame({ends: found.rmse for ends, found in rules.items()}).head(4).round())

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
fit.plot(left)
rules["minrev"].plot(right)
figure.savefig("economy.png", dpi=100)
