"""Recovers six nonnegative sources out of 200 from sixty noisy measurements."""

import numpy as np

from dcopt import LeastSquares, Sparse, minimize_dc

rng = np.random.default_rng(0)
A, truth = rng.normal(size=(60, 200)), np.zeros(200)
truth[rng.choice(200, 6, replace=False)] = rng.uniform(1, 3, 6)
b = A @ truth + 0.05 * rng.normal(size=60)

result = minimize_dc(LeastSquares(A, b), constraints=Sparse(6, lower=0))

print(result.message)
print("found", np.flatnonzero(result.x), "true", np.flatnonzero(truth))
