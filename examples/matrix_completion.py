"""Completes a small matrix with some exact entries, and a large one in factors."""

import numpy as np
import scipy.sparse

from dcopt import FixedEntries, LowRank, Nuclear, SquaredDistance, minimize_dc

rng = np.random.default_rng(0)
truth = rng.normal(size=(30, 2)) @ rng.normal(size=(2, 25))
lots = rng.random(truth.shape)
exact, seen = lots < 0.03, lots < 0.5
noisy = np.where(seen, truth + 0.05 * rng.normal(size=truth.shape), np.nan)

result = minimize_dc(
    SquaredDistance(noisy, weights=seen),
    constraints=[LowRank(2), FixedEntries(exact, truth)],
)

print(result.message)
print(f"error on the unseen entries {np.std((result.x - truth)[~seen]):.3f}")

# With sparse data no array of 3,000 by 2,000 is formed, and x comes in factors.
users, films = rng.normal(size=(3000, 3)), rng.normal(size=(2000, 3))
user, film = np.divmod(rng.choice(3000 * 2000, 151_000, replace=False), 2000)
rating = np.sum(users[user] * films[film], axis=1) + 0.1 * rng.normal(size=user.size)
known, held_out = np.s_[1000:], np.s_[:1000]
at, shape = (user[known], film[known]), (3000, 2000)
ratings = scipy.sparse.coo_matrix((rating[known], at), shape)
rated = scipy.sparse.coo_matrix((np.ones(ratings.nnz), at), shape)

large = minimize_dc(SquaredDistance(ratings, weights=rated) + Nuclear(2))

predicted = large.x[user[held_out], film[held_out]]
print(large.x, f"error on held-out ratings {np.std(predicted - rating[held_out]):.3f}")
