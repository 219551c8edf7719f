"""The correlation matrix of rank three nearest to a given one, in a weighted norm."""

import numpy as np

from dcopt import PSD, FixedEntries, SquaredDistance, minimize_dc

maturities = np.arange(20)
gaps = abs(maturities[:, None] - maturities)
given = 0.5 + 0.5 * np.exp(-0.1 * gaps)
weights = np.where(gaps <= 2, 3, 1)

result = minimize_dc(
    SquaredDistance(given, weights),
    given,
    constraints=[PSD(rank=3), FixedEntries(gaps == 0, 1)],
)

print(result.message)
print("leading eigenvalues", np.linalg.eigvalsh(result.x)[:-5:-1].round(3))
print(f"largest change {abs(result.x - given).max():.3f}")
