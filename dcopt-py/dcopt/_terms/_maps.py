"""Maps that the core evaluates itself."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._bridge._matrices import Matrix
from .._common import _arrays
from ._algebra import BaseMap


class Difference(BaseMap):
    """First differences along an axis, as in `numpy.diff`.

    >>> Difference()([1, 4, 9])
    array([3., 5.])
    """

    def __init__(self, axis: int = -1) -> None:
        super().__init__(axis=_arrays.integer(axis, "axis"))


class QuadraticMap(BaseMap):
    """The map with entries x @ P[j] @ x / 2 + c[j] @ x + d[j].

    P is a three-way array, a list of matrices, or one matrix.

    >>> QuadraticMap([2 * np.eye(2)], [[0, 0]], [-1])([3, 4])
    array([24.])
    """

    def __init__(self, P: Any, c: ArrayLike, d: ArrayLike) -> None:
        if not isinstance(P, Iterable) or scipy.sparse.issparse(P) or _is_one_matrix(P):
            P = [P]
        matrices = [Matrix(matrix, "P") for matrix in P]
        constants = _arrays.vector(d, "d", len(matrices))
        super().__init__(P=matrices, c=_arrays.values(c, "c"), d=constants)


def _is_one_matrix(P: Any) -> bool:
    if getattr(P, "ndim", 0) == 2:
        return True
    first = next(iter(P), 0)
    if isinstance(first, (list, tuple)):
        return not any(isinstance(entry, Iterable) for entry in first)
    return np.ndim(first) == 1
