"""Products of matrices and tensors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np

from .._common._arrays import Shape
from ._dispatch import implements, rule
from ._entrywise import common_shape, conjugate
from ._expression import Expression
from ._indexing import axes_of, axis_of, reshaped, view
from ._matrices import data_matrix, is_lazy
from ._operands import numbers_or_expression, operand, record
from ._reductions import reduced
from ._shapes import concatenate, ravel, stack

# A dense matrix up to this size goes to the core among the other constants.
_MAX_INLINE_ENTRIES = 1024


@rule("matmul")
@implements("linalg.matmul")
def matmul(a: Any, b: Any) -> Any:
    """`a @ b`, also where `a` will not hand the product over to an expression.

    A SciPy `LinearOperator` on the left is such a case. On numbers this is `a @ b`,
    so a function that uses it can be both called and traced.

    >>> from scipy.sparse.linalg import aslinearoperator
    >>> matmul(aslinearoperator(np.ones((4, 3))), Variable(3)).shape
    (4,)
    """
    a, b = _factor(a), _factor(b)
    if not (isinstance(a, Expression) or isinstance(b, Expression)):
        return (b.T @ a.T).T if is_lazy(b) else a @ b
    if _is_data(a) and b.size:
        return _with_data("premultiply", a, b)
    if _is_data(b) and a.size:
        return _with_data("postmultiply", b, a)
    shape = _product_shape(a.shape, b.shape)
    if 0 in a.shape or 0 in b.shape:
        return operand(np.zeros(shape))
    a, b = operand(a), operand(b)
    return record("matmul", (a, b), shape, a._is_complex or b._is_complex)


def _factor(value: Any) -> Any:
    if isinstance(value, Expression) or (is_lazy(value) and len(value.shape) == 2):
        return value
    return numbers_or_expression(value)


def _is_data(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim == 2 and value.size > _MAX_INLINE_ENTRIES
    return not isinstance(value, Expression) and 0 not in value.shape


def _with_data(kind: str, source: Any, x: Expression) -> Expression:
    data = data_matrix(source)
    matrix, (domain, image) = data.matrix, data.sides()
    if kind == "postmultiply":
        shape = _product_shape(x.shape, matrix.shape)
    else:
        shape = image if x.shape == domain else _product_shape(matrix.shape, x.shape)
    is_complex = matrix.gives_complex or (x._is_complex and not matrix.takes_complex)
    return record(kind, (x,), shape, is_complex, data)


def _product_shape(left: Shape, right: Shape) -> Shape:
    if not (left and right):
        raise ValueError("`@` needs arrays on both sides. Use `*` with a scalar.")
    if left[-1] != right[-2 if len(right) > 1 else 0]:
        raise ValueError(f"Shapes {left} and {right} do not fit in a matrix product.")
    stacks = common_shape("a matrix product", left[:-2], right[:-2])
    return (*stacks, *left[-2:-1], *right[1:][-1:])


@implements("dot")
def _dot(a: Any, b: Any) -> Any:
    a, b = _factor(a), _factor(b)
    if not (a.shape and b.shape):
        return operand(a) * operand(b)
    return matmul(a, b) if len(b.shape) <= 2 else _tensordot(a, b, (-1, -2))


@implements("linalg.multi_dot")
def _multi_dot(arrays: Any) -> Any:
    return reduce(matmul, arrays)


@implements("vdot")
def _vdot(a: Any, b: Any) -> Any:
    return matmul(conjugate(ravel(a)), ravel(b))


@implements("inner")
def _inner(a: Any, b: Any) -> Any:
    a, b = numbers_or_expression(a), numbers_or_expression(b)
    return _tensordot(a, b, (-1, -1) if a.shape and b.shape else 0)


@rule("vecdot")
@implements("linalg.vecdot")
def _vecdot(x1: Any, x2: Any, *, axis: int = -1) -> Any:
    return reduced("sum", conjugate(x1) * operand(x2), axis)


@implements("outer", "linalg.outer")
def _outer(a: Any, b: Any) -> Any:
    return ravel(a)[:, None] * ravel(b)


@implements("tensordot", "linalg.tensordot")
def _tensordot(a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = numbers_or_expression(a), numbers_or_expression(b)
    first, second = axes if np.iterable(axes) else (range(-axes, 0), range(axes))
    first, second = axes_of(first, a.ndim), axes_of(second, b.ndim)
    inner = [a.shape[i] for i in first]
    if inner != [b.shape[i] for i in second]:
        raise ValueError(f"Shapes {a.shape} and {b.shape} do not fit on axes {axes}.")
    rows = [i for i in range(a.ndim) if i not in first]
    columns = [i for i in range(b.ndim) if i not in second]
    product = matmul(_grouped(a, rows, first), _grouped(b, second, columns))
    return product.reshape([a.shape[i] for i in rows] + [b.shape[i] for i in columns])


def _grouped(a: Any, *groups: Sequence[int]) -> Any:
    """With each group of axes joined into one."""
    shape = [math.prod(a.shape[i] for i in group) for group in groups]
    return a.transpose([i for group in groups for i in group]).reshape(shape)


@implements("kron")
def _kron(a: Any, b: Any) -> Any:
    a, b = operand(a), operand(b)
    ndim = max(a.ndim, b.ndim)
    left, right = ((1,) * (ndim - x.ndim) + x.shape for x in (a, b))
    a = reshaped(a, tuple(n for extent in left for n in (extent, 1)))
    b = reshaped(b, tuple(n for extent in right for n in (1, extent)))
    return reshaped(a * b, tuple(m * n for m, n in zip(left, right)))


@implements("cross", "linalg.cross")
def _cross(a: Any, b: Any) -> Any:
    a, b = operand(a), operand(b)
    if a.shape[-1:] != b.shape[-1:] or a.shape[-1:] not in ((2,), (3,)):
        raise ValueError(
            f"cross needs last axes of 2 or of 3, got {a.shape}, {b.shape}"
        )

    def minor(i: int, j: int) -> Any:
        return a[..., i] * b[..., j] - a[..., j] * b[..., i]

    if a.shape[-1] == 2:
        return minor(0, 1)
    return stack([minor(1, 2), minor(2, 0), minor(0, 1)], -1)


@implements("trace")
def _trace(a: Expression, offset: int = 0, axis1: int = 0, axis2: int = 1) -> Any:
    axes = axis_of(axis1, a.ndim), axis_of(axis2, a.ndim)
    return reduced("sum", a.diagonal(offset, *axes), -1)


@implements("convolve")
def _convolve(a: Any, v: Any, mode: str = "full") -> Any:
    a, v = operand(a), operand(v)
    if max(a.ndim, v.ndim) > 1 or not (a.size and v.size):
        raise ValueError(f"convolve needs two vectors, got shapes {a.shape}, {v.shape}")
    long, short = map(ravel, (a, v) if a.size >= v.size else (v, a))
    n, k = long.size, short.size
    margins = {"full": (k - 1, k - 1), "same": (k // 2, (k - 1) // 2), "valid": (0, 0)}
    if mode not in margins:
        raise ValueError(f"mode must be one of {list(margins)}, got {mode!r}")
    before, after = margins[mode]
    padded = concatenate([np.zeros(before), long, np.zeros(after)])
    windows = view(padded, k - 1, (before + n + after - k + 1, k), (1, -1))
    return matmul(windows, short)
