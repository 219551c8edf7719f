"""Recovers x, up to its sign, from squared measurements of which a tenth are wrong."""

import numpy as np

from dcopt import Variable, minimize_dc

rng = np.random.default_rng(0)
A, truth = rng.normal(size=(160, 15)), rng.normal(size=15)
b = (A @ truth) ** 2
b[:16] = rng.uniform(0, 50, 16)

# The rows with small measurements are nearly orthogonal to x.
quiet = A[b < np.median(b)]
x0 = np.sqrt(np.median(b)) * np.linalg.svd(quiet)[2][-1]
result = minimize_dc(np.mean(abs((A @ Variable(15)) ** 2 - b)), x0)

print(result.message)
print(f"error {min(abs(result.x - sign * truth).max() for sign in (1, -1)):.1e}")
