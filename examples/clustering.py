"""k-means on the iris flowers: the squared distance of each to its nearest centre."""

import numpy as np
from sklearn.datasets import load_iris

from dcopt import Variable, minimize_dc

points = load_iris().data

centres = Variable((3, 4))
distances = np.sum((points[:, None] - centres) ** 2, axis=2)
result = minimize_dc(distances.min(axis=1).sum(), options={"n_starts": 5})

print(result.message)
print(f"sum of squares {result.fun:.3f}, with the centres\n{result.x.round(2)}")
