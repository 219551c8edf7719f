"""Denoises a signal that is mostly zero and piecewise constant."""

import numpy as np

from dcopt import L1, Difference, Lp, SquaredDistance, minimize_dc

rng = np.random.default_rng(0)
truth = np.repeat([0, 2, 0, -1.5, 1, 0], [50, 30, 40, 25, 25, 30])
noisy = truth + 0.2 * rng.normal(size=200)

# The square root charges for a jump, but hardly shrinks a large one.
jumps = Lp(0.5, p=0.5).of(Difference())
result = minimize_dc(SquaredDistance(noisy) + L1(0.08) + jumps, noisy)

print(result.message)
print("new levels begin at", 1 + np.flatnonzero(np.diff(result.x)))
print(f"error {np.std(result.x - truth):.3f}, down from {np.std(noisy - truth):.3f}")
