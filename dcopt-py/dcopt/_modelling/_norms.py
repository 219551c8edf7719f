"""The norms of vectors and of matrices."""

from __future__ import annotations

from typing import Any

import numpy as np

from . import _refusals
from ._dispatch import implements
from ._entrywise import absolute
from ._expression import Expression
from ._indexing import axes_of, permuted
from ._linalg import svdvals
from ._reductions import kept, reduced


@implements("linalg.norm")
def _norm(
    x: Expression, ord: Any = None, axis: Any = None, keepdims: bool = False
) -> Any:
    axes = axes_of(axis, x.ndim)
    if ord is None or (ord, len(axes)) in ((2, 1), ("fro", 2), ("f", 2)):
        return reduced("norm", x, axis, keepdims)
    if len(axes) == 1 and not isinstance(ord, str):
        return kept(_of_vectors(x, ord, axes), x.shape, axes, keepdims)
    if len(axes) == 2 and ord in ("nuc", 1, -1, 2, -2, np.inf, -np.inf):
        matrices = permuted(x, [*(i for i in range(x.ndim) if i not in axes), *axes])
        return kept(_of_matrices(matrices, ord), x.shape, axes, keepdims)
    raise ValueError(f"There is no norm of order {ord!r} over {len(axes)} axes.")


def _of_vectors(x: Expression, order: float, axis: Any) -> Any:
    if order == 0:
        raise _refusals.unsupported("norm(x, 0)", like="count_nonzero")
    if order == 2:
        return reduced("norm", x, axis)
    if order in (1, np.inf, -np.inf):
        kind = "sum" if order == 1 else "max" if order > 0 else "min"
        return reduced(kind, absolute(x), axis)
    return reduced("sum", absolute(x) ** order, axis) ** (1 / order)


def _of_matrices(x: Expression, order: Any) -> Any:
    if order in ("nuc", 2, -2):
        values = svdvals(x)
        if order == "nuc":
            return reduced("sum", values, -1)
        return values[..., 0 if order > 0 else -1]
    sums = reduced("sum", absolute(x), -2 if abs(order) == 1 else -1)
    return reduced("max" if order > 0 else "min", sums, -1)


@implements("linalg.vector_norm")
def _vector_norm(
    x: Expression, *, axis: Any = None, keepdims: bool = False, ord: Any = 2
) -> Any:
    return kept(_of_vectors(x, ord, axis), x.shape, axes_of(axis, x.ndim), keepdims)


@implements("linalg.matrix_norm")
def _matrix_norm(x: Expression, *, keepdims: bool = False, ord: Any = "fro") -> Any:
    return _norm(x, ord, (-2, -1), keepdims)
