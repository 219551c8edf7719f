"""Denoises a matrix that is both sparse and of low rank."""

import numpy as np

from dcopt import LowRank, Sparse, SquaredDistance, minimize_dc

rng = np.random.default_rng(0)
truth = np.zeros((30, 20))
truth[:6] = rng.normal(size=(6, 2)) @ rng.normal(size=(2, 20))
noisy = truth + 0.02 * rng.normal(size=truth.shape)

result = minimize_dc(
    SquaredDistance(noisy), noisy, constraints=[LowRank(2), Sparse(120)]
)

print(result.message)
print("singular values", np.linalg.svd(result.x)[1][:4].round(4))
print("rows in use", np.flatnonzero(abs(result.x).max(axis=1) > 1e-6))
