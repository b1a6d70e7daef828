"""Figure 3.6.3: Lagrange filters for a fractional delay."""

import matplotlib.pyplot as plt
import numpy as np

from lptrend import lpinterp

omega = np.linspace(0, np.pi, 500)[1:-1]
figure, axes = plt.subplots(2, 2, figsize=(9, 6), sharex=True, layout="constrained")
for (gain, delay), N in zip(axes, (3, 5), strict=True):
    for tau in np.arange(1, 10 * (N // 2) + 1) / 10:
        h = lpinterp(N, N - 1, N // 2 - tau)[::-1]
        response = np.exp(-1j * np.outer(omega, np.arange(N))) @ h
        gain.plot(omega / np.pi, 20 * np.log10(abs(response)), color="C0", linewidth=0.8)
        delay.plot(omega / np.pi, -np.unwrap(np.angle(response)) / omega, color="C0", linewidth=0.8)
    gain.set(title=f"Gain, N={N}", ylabel="dB")
    delay.set(title=f"Phase delay, N={N}", ylabel="Samples")
figure.supxlabel("Frequency, in units of π")
figure.savefig("figure_3_6_3.png", dpi=100)
