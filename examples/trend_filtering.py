"""Finds a trend of straight pieces in a noisy series, and where its slope changes."""

import matplotlib.pyplot as plt
import numpy as np

from dcopt import L1, Difference, SquaredDistance, minimize_dc

rng = np.random.default_rng(0)
time = np.arange(2000)
truth = np.interp(time, [0, 400, 700, 1300, 1600, 2000], [0, 4, 1, 2, 6, 3])
noisy = truth + rng.normal(size=time.size)

bends = L1(2000).of(Difference()).of(Difference())
result = minimize_dc(SquaredDistance(noisy) + bends)
knots = 1 + np.flatnonzero(abs(np.diff(result.x, 2)) > 1e-6)
print(result.message, "The slope changes at", knots)

figure, ax = plt.subplots(figsize=(7.5, 2.8), layout="constrained")
ax.plot(noisy, ".", color="silver", markersize=2, label="data")
ax.plot(truth, "k--", linewidth=1, label="truth")
ax.plot(result.x, "o-", markevery=knots, markersize=4, label="trend and its knots")
ax.legend(loc="upper left", ncols=3)
figure.savefig("trend_filtering.png")
