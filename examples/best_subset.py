"""The best k of the ten features in scikit-learn's diabetes data, for each k."""

import numpy as np
from sklearn.datasets import load_diabetes

from dcopt import LeastSquares, Sparse, minimize_dc

data = load_diabetes()
A, b = data.data, data.target - data.target.mean()

results = {}
for k in range(1, 8):
    results[k] = result = minimize_dc(
        LeastSquares(A, b), constraints=Sparse(k), options={"n_starts": 20, "seed": 0}
    )
    chosen = [data.feature_names[j] for j in np.flatnonzero(result.x)]
    print(f"k = {k}: R^2 {1 - 2 * result.fun / (b @ b):.4f} with", *chosen)
