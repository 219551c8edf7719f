"""The least variance from five of forty assets, at a given expected return."""

import numpy as np

from dcopt import Affine, Quadratic, Simplex, Sparse, minimize_dc

rng = np.random.default_rng(0)
exposures = rng.normal(0.05, 0.08, size=(40, 3))
covariance = exposures @ exposures.T + np.diag(rng.uniform(0.01, 0.04, 40))
returns, target = rng.uniform(0.02, 0.12, 40), 0.09

result = minimize_dc(
    Quadratic(2 * covariance),
    constraints=[Simplex(), Sparse(5), Affine([returns], target)],
)

held = np.flatnonzero(result.x)
print(result.message)
print("assets", held, "with weights", result.x[held].round(3))
print(f"return {returns @ result.x:.4f}, volatility {np.sqrt(result.fun):.4f}")
