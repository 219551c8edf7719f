"""k-means on the iris flowers, as a difference of convex functions of the centres.

The squared distance to the nearest centre is the sum over all centres, which is
convex, less the largest sum that leaves one centre out, which is convex too.
"""

import numpy as np
from sklearn.datasets import load_iris

from dcopt import Convex, Smooth, minimize_dc

points = load_iris().data


def offsets(centres):
    return centres - points[:, None]


def distances(centres):
    return (offsets(centres) ** 2).sum(axis=2)


def slope_of_the_rest(centres):
    is_farther = np.arange(len(centres)) != distances(centres).argmin(axis=1)[:, None]
    return 2 * (offsets(centres) * is_farther[:, :, None]).sum(axis=0)


everything = Smooth(lambda c: distances(c).sum(), lambda c: 2 * offsets(c).sum(axis=0))
the_rest = Convex(lambda c: np.sort(distances(c))[:, 1:].sum(), slope_of_the_rest)
result = minimize_dc(
    everything - the_rest, points[::50], options={"n_starts": 5, "seed": 0}
)

print(result.message)
print(f"sum of squares {result.fun:.3f}, with the centres\n{result.x.round(2)}")
