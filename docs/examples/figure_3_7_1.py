"""Figure 3.7.1: a higher degree gives a flatter and wider pass band."""

import matplotlib.pyplot as plt
import numpy as np

from lptrend import Filter

freq = np.linspace(0, 0.5, 500)
figure, axes = plt.subplots(1, 2, figsize=(9, 3.4), sharey=True, layout="constrained")
for ax, N in zip(axes, (7, 15), strict=True):
    for d in 0, 2, 4:
        ax.plot(2 * freq, abs(Filter(N, d).response(freq)), label=f"d={d}")
    ax.set(title=f"N={N}", xlabel="Frequency, in units of π", ylabel="Gain")
    ax.legend(frameon=False)
figure.savefig("figure_3_7_1.png", dpi=100)
