"""A matrix that is too large to form, held by its factors."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from .._common import _arrays
from .._common._arrays import Array

# Entries are read in batches of about so many products, to bound the work space.
_BATCH = 1 << 20


class LowRankMatrix:
    """`left @ diag(values) @ right.T`, the `x` of a large completion.

    In a result the columns of `left` and `right` are orthonormal, and `values` are
    the singular values. It is indexed and multiplied as an array is, without being
    formed; `numpy.asarray` forms it. It serves as `x0`.

    >>> x = LowRankMatrix([[1], [2]], [3], [[1], [0], [-1]])
    >>> x.shape, x[[0, 1], [0, 2]]
    ((2, 3), array([ 3., -6.]))
    """

    # Makes NumPy leave `array @ x` to us.
    __array_priority__ = 100
    ndim = 2
    dtype = np.dtype(np.float64)

    def __init__(self, left: ArrayLike, values: ArrayLike, right: ArrayLike) -> None:
        self.left = _factor(left, "left", 2)
        self.values = _factor(values, "values", 1)
        self.right = _factor(right, "right", 2)
        if not self.left.shape[1] == self.values.size == self.right.shape[1]:
            raise ValueError("left and right must have one column for each of values")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.left), len(self.right)

    def __repr__(self) -> str:
        rows, columns = self.shape
        return f"<{rows}x{columns} LowRankMatrix of rank {self.values.size}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if copy is False:
            raise ValueError("A LowRankMatrix has no array to share.")
        _arrays.require_room(self.shape, "the LowRankMatrix")
        return np.asarray(self[:, :], dtype)

    def __getitem__(self, key: Any) -> Any:
        key = key if isinstance(key, tuple) else (key, slice(None))
        if len(key) != 2 or any(part is None or part is ... for part in key):
            raise IndexError("A LowRankMatrix takes an index of rows and of columns.")
        if any(isinstance(part, slice) for part in key):
            scaled = self.left[key[0]] * self.values
            return np.tensordot(scaled, self.right[key[1]], (-1, -1))
        rows, columns = np.broadcast_arrays(*map(_positions, key, self.shape))
        entries = np.empty(rows.size)
        batch = _BATCH // (self.values.size + 1) + 1
        for first in range(0, rows.size, batch):
            part = slice(first, first + batch)
            products = self.left[rows.flat[part]] * self.right[columns.flat[part]]
            entries[part] = products @ self.values
        return entries.reshape(rows.shape)[()]

    def __matmul__(self, other: Any) -> Any:
        return (self.left * self.values) @ (self.right.T @ other)

    def __rmatmul__(self, other: Any) -> Any:
        return (other @ self.left) @ (self.right * self.values).T


def factors_of(start: Any) -> LowRankMatrix | None:
    """The factors of an x0, which may be an earlier result."""
    point = start.get("x") if isinstance(start, OptimizeResult) else start
    return point if isinstance(point, LowRankMatrix) else None


def unpack(packed: Array) -> LowRankMatrix:
    """A copy of what the core passes: the two extents, left, values and right."""
    rows, columns = map(int, packed[:2])
    rank = (packed.size - 2) // (rows + 1 + columns)
    left, values, right = np.split(packed[2:].copy(), [rows * rank, (rows + 1) * rank])
    return LowRankMatrix(left.reshape(rows, rank), values, right.reshape(columns, rank))


def pack(x: LowRankMatrix) -> Array:
    extents = np.array(x.shape, np.float64)
    return np.concatenate([extents, x.left.ravel(), x.values, x.right.ravel()])


def _factor(value: Any, name: str, ndim: int) -> Array:
    """A factor of the zero matrix is empty."""
    array = np.asarray(value)
    array = _arrays.real_array(value, name) if array.size else array
    if array.ndim != ndim:
        raise ValueError(f"{name} must have {ndim} axes, got shape {array.shape}")
    return np.asarray(array, np.float64)


def _positions(index: Any, extent: int) -> Any:
    index = np.asarray(index)
    return np.arange(extent)[index] if index.dtype == bool else index
