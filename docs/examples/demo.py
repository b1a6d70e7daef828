"""The trend of global temperature and its warming rate, with their bands."""

import matplotlib.pyplot as plt

import lptrend

temperature = lptrend.datasets.load("global_temperature")
fit = temperature.lp.fit(N=65, d=3)
print(fit.summary(per="decade"))

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 3.8), layout="constrained")
fit.plot(left)
fit.plot(right, order=1, per="decade")
figure.savefig("demo.png", dpi=100)
