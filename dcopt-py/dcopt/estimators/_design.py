"""X with a column for the intercept, in the coordinates that the solver likes best."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from .._arrays import Array
from .._matrices import Matrix, WithIntercept

# A sparser column is far from parallel to the intercept, and cheaper left alone.
_LEAST_CENTRED_DENSITY = 0.25
_ENTRIES_AT_ONCE = 1 << 16


class Design:
    """Centring moves only the intercept, so the model is that on X as given.

    Scaling the columns would change a penalty, but not a limit on the nonzeros.
    """

    def __init__(self, X: Any, weights: Any, intercept: bool, scaled: bool) -> None:
        self.intercept, self.features = intercept, X.shape[1]
        self.matrix: Any = X
        if not intercept:
            return
        shares = np.ones(X.shape[0]) if weights is None else weights
        shares = shares / shares.sum()
        self._means = _means(X, shares)
        self._scales = np.ones(self.features)
        if scaled:
            spreads = _spreads(X, shares, self._means)
            np.divide(1, spreads, out=self._scales, where=spreads > 0)
        self.matrix = WithIntercept(Matrix(X, "X"), self._means, self._scales)

    def model(self, x: Array) -> tuple[Array, float]:
        """The coefficients and the intercept that a solution stands for."""
        if not self.intercept:
            return x, 0.0
        coef = x[:-1] * self._scales
        return coef, float(x[-1] - coef @ self._means)

    def variables(self, coef: Array, intercept: float) -> Array:
        """The inverse of `model`."""
        if not self.intercept:
            return coef
        return np.append(coef / self._scales, intercept + coef @ self._means)


def _means(X: Any, shares: Array) -> Array:
    means: Array = X.T @ shares
    row = X[[int(shares.argmax())]]
    if scipy.sparse.issparse(X):
        row = row.toarray()
        counts = (
            np.diff(X.indptr)
            if X.format == "csc"
            else np.bincount(X.indices[: X.nnz], minlength=X.shape[1])
        )
        means[counts < _LEAST_CENTRED_DENSITY * X.shape[0]] = 0
    # A constant column must vanish exactly, whatever rounding did to its mean.
    return np.where(np.isclose(means, row[0], rtol=1e-11, atol=0), row[0], means)


def _spreads(X: Any, shares: Array, means: Array) -> Array:
    """The root mean square of each column about its mean."""
    if scipy.sparse.issparse(X):
        squares = X.multiply(X).T @ shares - means**2
        return np.sqrt(np.where(squares > 1e-12 * means**2, squares, means**2))
    squares, height = np.zeros(X.shape[1]), max(_ENTRIES_AT_ONCE // X.shape[1], 1)
    for top in range(0, X.shape[0], height):
        squares += shares[top : top + height] @ (X[top : top + height] - means) ** 2
    return np.sqrt(squares)  # type: ignore[no-any-return]
