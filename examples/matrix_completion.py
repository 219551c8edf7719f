"""Completes a matrix of rank two from noisy entries and a few exact ones."""

import numpy as np

from dcopt import FixedEntries, LowRank, SquaredDistance, minimize_dc

rng = np.random.default_rng(0)
truth = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 25))
lots = rng.random(truth.shape)
exact, seen = lots < 0.03, lots < 0.5
noisy = seen * (truth + 0.05 * rng.normal(size=truth.shape))

result = minimize_dc(
    SquaredDistance(noisy, weights=seen),
    constraints=[LowRank(2), FixedEntries(exact, truth)],
)

print(result.message)
print(f"error on the unseen entries {np.std((result.x - truth)[~seen]):.3f}")
