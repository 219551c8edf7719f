"""Denoises an image by a nonconvex total variation, which keeps the edges' contrast."""

import numpy as np

from dcopt import MCP, Difference, SquaredDistance, minimize_dc

rng = np.random.default_rng(0)
truth = np.zeros((32, 32))
truth[4:18, 6:20] = 1
truth[14:28, 12:28] += 2
noisy = truth + 0.1 * rng.normal(size=truth.shape)

edge = MCP(0.15, gamma=5)
variation = edge.of(Difference(axis=0)) + edge.of(Difference(axis=1))
result = minimize_dc(SquaredDistance(noisy) + variation, noisy)

print(result.message)
print(f"{len(np.unique(result.x))} grey levels in {result.x.size} pixels")
print(f"error {np.std(result.x - truth):.3f}, down from {np.std(noisy - truth):.3f}")
