"""X with a column for the intercept, in the coordinates that the solver likes best."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from .._bridge._matrices import Matrix, WithIntercept
from .._common._arrays import Array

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
        shares = np.ones(X.shape[0]) if weights is None else weights
        self._X, self._shares = X, shares / shares.sum()
        self._means, self._scales = np.zeros(self.features), np.ones(self.features)
        if not intercept:
            return
        self._means = X.T @ self._shares
        self._shifts = np.where(_is_dense_enough(X), self._means, 0)
        if scaled:
            np.divide(1, self._spreads, out=self._scales, where=self._spreads > 0)
        # What rounding leaves of a constant column must not be fitted.
        self._scales[self._constant_columns()] = 0
        self.matrix = WithIntercept(Matrix(X, "X"), self._shifts, self._scales)

    def standardisers(self) -> Array:
        """What turns each variable into the coefficient of a standardised feature."""
        return np.append(self._spreads * self._scales, [0] * self.intercept)

    def model(self, x: Array) -> tuple[Array, float]:
        """The coefficients and the intercept that a solution stands for."""
        if not self.intercept:
            return x, 0.0
        coef = x[:-1] * self._scales
        return coef, float(x[-1] - coef @ self._shifts)

    def variables(self, coef: Array, intercept: float) -> Array:
        """The inverse of `model`."""
        if not self.intercept:
            return coef
        scaled = coef / np.where(self._scales > 0, self._scales, np.inf)
        return np.append(scaled, intercept + coef @ self._shifts)

    @cached_property
    def _spreads(self) -> Array:
        """The root mean square of each column about its mean."""
        X, shares, means = self._X, self._shares, self._means
        squares: Array = np.zeros(self.features)
        if scipy.sparse.issparse(X):
            squares = X.multiply(X).T @ shares - means**2
            for j in np.flatnonzero(squares < 1e-6 * means**2):
                squares[j] = shares @ (self._column(j) - means[j]) ** 2
            return np.sqrt(squares)
        height = max(_ENTRIES_AT_ONCE // self.features, 1)
        for top in range(0, X.shape[0], height):
            squares += shares[top : top + height] @ (X[top : top + height] - means) ** 2
        return np.sqrt(squares)

    def _constant_columns(self) -> list[int]:
        row = _flat(self._X[[int(self._shares.argmax())]])
        suspects = (row != 0) & np.isclose(self._means, row, rtol=1e-9, atol=0)
        return [
            j
            for j in np.flatnonzero(suspects).tolist()
            if (self._column(j)[self._shares > 0] == row[j]).all()
        ]

    def _column(self, j: int) -> Array:
        return _flat(self._X[:, [j]])


def _flat(line: Any) -> Array:
    return np.ravel(line.toarray() if scipy.sparse.issparse(line) else line)


def _is_dense_enough(X: Any) -> Any:
    if not scipy.sparse.issparse(X):
        return True
    if X.format == "csc":
        counts = np.diff(X.indptr)
    else:
        counts = np.bincount(X.indices[: X.nnz], minlength=X.shape[1])
    return counts >= _LEAST_CENTRED_DENSITY * X.shape[0]
