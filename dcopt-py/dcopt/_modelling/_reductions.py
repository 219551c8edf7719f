"""Sums, extremes, norms and order statistics along axes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._common._arrays import Shape
from . import _refusals
from ._dispatch import RULES, Rule, implements, rule
from ._entrywise import absolute
from ._expression import Expression
from ._indexing import along, axes_of, axis_of, permuted, reshaped
from ._mixing import diff
from ._operands import numbers_or_expression, operand, record, require_real
from ._shapes import concatenate, ravel, stack

_OF_NOTHING = {"sum": 0, "norm": 0, "prod": 1}
_REDUCTIONS = {"add": "sum", "multiply": "prod", "maximum": "max", "minimum": "min"}


def reduced(
    kind: str, array: Any, axis: Any = None, keepdims: bool = False
) -> Expression:
    a = operand(array)
    # NumPy lets a scalar stand for a vector here.
    axes = () if not a.shape and axis in (0, -1) else axes_of(axis, a.ndim)
    if kind in ("max", "min"):
        require_real(kind, a)
    if not axes:
        return absolute(a) if kind == "norm" else a
    shape = tuple(extent for i, extent in enumerate(a.shape) if i not in axes)
    if all(a.shape[i] for i in axes):
        result = record(kind, (a,), shape, a._is_complex and kind != "norm", axes)
    elif kind in _OF_NOTHING:
        result = operand(np.full(shape, _OF_NOTHING[kind]))
    else:
        raise ValueError(f"An empty array of shape {a.shape} has no {kind}.")
    return kept(result, a.shape, axes, keepdims)


def kept(result: Expression, shape: Shape, axes: Shape, keepdims: bool) -> Expression:
    if not keepdims:
        return result
    return reshaped(result, tuple(1 if i in axes else n for i, n in enumerate(shape)))


def _in_rows(a: Expression, axes: Shape) -> Expression:
    """With these axes joined as the last one."""
    others = [i for i in range(a.ndim) if i not in axes]
    shape = *(a.shape[i] for i in others), _count(a, axes)
    return reshaped(permuted(a, [*others, *axes]), shape)


def _count(a: Expression, axis: Any) -> int:
    count = math.prod(a.shape[i] for i in axes_of(axis, a.ndim))
    if not count:
        raise ValueError(
            f"The axes to reduce are empty in an array of shape {a.shape}."
        )
    return count


def _reduction(kind: str) -> Rule:
    def reduce(a: Any, axis: Any = None, *, keepdims: bool = False) -> Expression:
        return reduced(kind, a, axis, keepdims)

    return reduce


implements("sum")(_reduction("sum"))
implements("prod")(_reduction("prod"))
implements("max", "amax")(_reduction("max"))
implements("min", "amin")(_reduction("min"))


@implements("mean")
def _mean(a: Expression, axis: Any = None, *, keepdims: bool = False) -> Any:
    return reduced("sum", a, axis, keepdims) / _count(a, axis)


@implements("average")
def _average(
    a: Any, axis: Any = None, weights: Any = None, *, keepdims: bool = False
) -> Any:
    a = operand(a)
    if weights is None:
        return _mean(a, axis, keepdims=keepdims)
    weights = numbers_or_expression(weights)
    if weights.shape != a.shape:
        if axis is None or weights.shape != (a.shape[axis_of(axis, a.ndim)],):
            raise ValueError(f"weights of shape {weights.shape} do not fit {a.shape}")
        weights = weights.reshape(
            [-1 if i == axis % a.ndim else 1 for i in range(a.ndim)]
        )
    total = np.sum(weights, axis, keepdims=keepdims)
    return reduced("sum", a * weights, axis, keepdims) / total


@implements("var")
def _var(
    a: Expression, axis: Any = None, *, ddof: float = 0, keepdims: bool = False
) -> Any:
    deviation = a - _mean(a, axis, keepdims=True)
    squares = (absolute(deviation) if a._is_complex else deviation) ** 2
    return reduced("sum", squares, axis, keepdims) / (_count(a, axis) - ddof)


@implements("std")
def _std(
    a: Expression, axis: Any = None, *, ddof: float = 0, keepdims: bool = False
) -> Any:
    spread = reduced("norm", a - _mean(a, axis, keepdims=True), axis, keepdims)
    return spread / math.sqrt(_count(a, axis) - ddof)


@implements("cov")
def _cov(m: Expression, *, rowvar: bool = True, ddof: float = 1) -> Any:
    if m.ndim not in (1, 2):
        raise ValueError(f"cov needs a vector or a matrix, got shape {m.shape}")
    rows = m if rowvar else m.T
    deviation = rows - _mean(rows, -1, keepdims=True)
    return (deviation @ deviation.conj().T / (rows.shape[-1] - ddof)).squeeze()


@implements("ptp")
def _ptp(a: Expression, axis: Any = None, *, keepdims: bool = False) -> Any:
    return reduced("max", a, axis, keepdims) - reduced("min", a, axis, keepdims)


@implements("trapz", "trapezoid")
def _trapezoid(y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    y = operand(y)
    axis = axis_of(axis, y.ndim)
    if x is not None:
        x = operand(x)
        line = [-1 if i == axis else 1 for i in range(y.ndim)]
        dx = diff(x).reshape(line) if x.ndim == 1 else diff(x, axis=axis)
    ends = along(y, axis, slice(1, None)) + along(y, axis, slice(-1))
    return reduced("sum", ends * dx, axis) / 2


def _along_axis(kind: str, a: Any, axis: Any) -> Expression:
    a = ravel(a) if axis is None or not np.ndim(a) else operand(a)
    return record(kind, (a,), a.shape, a._is_complex, (axis_of(axis or 0, a.ndim),))


@implements("cumsum")
def _cumsum(a: Any, axis: Any = None) -> Expression:
    return _along_axis("cumsum", a, axis)


@implements("cumprod")
def _cumprod(a: Any, axis: Any = None) -> Any:
    return _accumulation("multiply")(ravel(a) if axis is None else a, axis or 0)


@implements("sort")
def _sort(a: Expression, axis: Any = -1, kind: Any = None) -> Expression:
    require_real("sort", a)
    return _along_axis("sort", a, axis)


@implements("partition")
def _partition(a: Expression, kth: Any, axis: Any = -1) -> Expression:
    """A sorted array is partitioned at every place."""
    return _sort(a, axis)


@implements("quantile")
def _quantile(
    a: Any, q: Any, axis: Any = None, *, method: Any = "linear", keepdims: bool = False
) -> Any:
    if isinstance(q, Expression):
        raise TypeError(_refusals.INDEX)
    if np.ndim(q):
        return stack(
            [_quantile(a, p, axis, method=method, keepdims=keepdims) for p in q]
        )
    axes = axes_of(axis, a.ndim)
    ordered = _sort(_in_rows(a, axes))
    # The quantile of the ranks says between which two entries it lies.
    rank = float(np.quantile(np.arange(ordered.shape[-1]), q, method=method))
    below = math.floor(round(rank, 9))
    result, share = ordered[..., below], rank - below
    if round(share, 9):
        result = (1 - share) * result + share * ordered[..., below + 1]
    return kept(result, a.shape, axes, keepdims)


@implements("percentile")
def _percentile(
    a: Any, q: Any, axis: Any = None, *, method: Any = "linear", keepdims: bool = False
) -> Any:
    return _quantile(a, np.divide(q, 100), axis, method=method, keepdims=keepdims)


@implements("median")
def _median(a: Any, axis: Any = None, *, keepdims: bool = False) -> Any:
    return _quantile(a, 0.5, axis, keepdims=keepdims)


@rule("reduce")
def _reducing(name: str) -> Rule:
    def reduce(array: Expression, axis: Any = 0, *, keepdims: bool = False) -> Any:
        if name in _REDUCTIONS:
            return reduced(_REDUCTIONS[name], array, axis, keepdims)
        if name == "hypot":
            return reduced("norm", array, axis, keepdims)
        if name != "logaddexp":
            raise _refusals.unsupported(f"{name}.reduce")
        # By halves, which cannot overflow as the sum of exponentials would.
        axes = axes_of(axis, array.ndim)
        rows = _in_rows(array, axes)
        while half := rows.shape[-1] // 2:
            pairs = RULES[name](rows[..., :half], rows[..., half : 2 * half])
            rows = concatenate([pairs, rows[..., 2 * half :]], -1)
        return kept(rows[..., 0], array.shape, axes, keepdims)

    return reduce


@rule("accumulate")
def _accumulation(name: str) -> Rule:
    def accumulate(array: Expression, axis: int = 0) -> Expression:
        if name == "add" or not array.size:
            return _cumsum(array, axis)
        axis = axis_of(axis, array.ndim)
        parts = [along(array, axis, 0)]
        for i in range(1, array.shape[axis]):
            parts.append(RULES[name](parts[-1], along(array, axis, i)))
        return stack(parts, axis)

    return accumulate


@rule("outer")
def _on_all_pairs(name: str) -> Rule:
    def outer(a: Any, b: Any) -> Any:
        a, b = operand(a), operand(b)
        return RULES[name](reshaped(a, a.shape + (1,) * b.ndim), b)

    return outer
