"""The group lasso, under quadratic constraints of which some are not convex."""

import numpy as np

from dcopt import GroupL2, LeastSquares, QuadraticMap, minimize_dc

rng = np.random.default_rng(0)
A, truth = rng.normal(size=(60, 40)), np.zeros(40)
truth[:8] = rng.normal(size=8)
b = A @ truth + 0.1 * rng.normal(size=60)

P = [np.diag(rng.uniform(low, 1, 40)) for low in (0.5, -0.3, -1)]
c = 0.1 * rng.normal(size=(3, 40))
polynomials = QuadraticMap(P, c, d=-1)
result = minimize_dc(
    LeastSquares(A, b) + GroupL2(20, groups=4), constraints=polynomials <= 0
)

print(result.message)
print("groups in use", np.flatnonzero(result.x.reshape(-1, 4).any(axis=1)))
print("constraint values", polynomials(result.x).round(4))
print("multipliers", result.multipliers[0].round(4))
