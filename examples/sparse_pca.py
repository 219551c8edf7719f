"""The direction of largest variance that uses five of fifty variables."""

import numpy as np

from dcopt import Quadratic, Sparse, Sphere, minimize_dc

rng = np.random.default_rng(0)
samples = rng.normal(size=(200, 50))
samples[:, :5] += rng.normal(size=(200, 1))
covariance = np.cov(samples.T)

dense_component = np.linalg.eigh(covariance)[1][:, -1]
result = minimize_dc(
    -Quadratic(2 * covariance), dense_component, constraints=[Sphere(1), Sparse(5)]
)

print(result.message)
print("variables", np.flatnonzero(result.x), f"explain a variance of {-result.fun:.3f}")
