"""Has the trend turned, and how much of it is provisional?"""

import matplotlib.pyplot as plt
import pandas as pd

import lptrend

jobs = lptrend.datasets.load("us_employment")["nonfarm"]

# The level wanders, so the summary says how far its newest estimates may be revised.
print(jobs.lp.fit(method="henderson", N=13, log=True, ends="forecast").summary())

# The monthly change does not wander, so it has a band, and its turns can be tested.
hiring = jobs.diff().rename("Change in US jobs (thousands a month)")
fit = hiring.lp.fit(N=23, kernel="henderson", ends="minrev")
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
