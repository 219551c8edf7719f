"""An indefinite quadratic program with SciPy's bounds and linear constraints."""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from dcopt import Quadratic, minimize_dc

rng = np.random.default_rng(0)
Q, q = rng.normal(size=(30, 30)), rng.normal(size=30)
Q += Q.T
A = rng.normal(size=(5, 30))
b = A @ rng.uniform(-1, 1, 30)

result = minimize_dc(
    Quadratic(Q, q),
    bounds=Bounds(-1, 1),
    constraints=LinearConstraint(A, b, b),
    options={"n_starts": 10, "seed": 0},
)

print(result.message)
print("local minima", [round(minimum.fun, 2) for minimum in result.minima])
print("multipliers", result.multipliers[0].round(3))
