"""Functions that take their entries from several arrays, or from neighbours."""

from __future__ import annotations

import operator
from typing import Any

import numpy as np

from . import _refusals
from ._dispatch import implements
from ._expression import Expression
from ._graph import Operation
from ._indexing import along, axes_of, axis_of, gathered, places, reshaped
from ._operands import numbers_or_expression, operand
from ._shapes import broadcast_to, concatenate

_COPYING_PADS = ("edge", "reflect", "symmetric", "wrap")


class _Pool:
    """Numbers the entries of several arrays in turn, so that NumPy can mix them."""

    def __init__(self) -> None:
        self._parts: list[Expression] = []
        self._size = 0

    def add(self, value: Any) -> Any:
        part = operand(value)
        self._parts.append(part)
        self._size += part.size
        return places(part.shape) + (self._size - part.size)

    def pick(self, index: Any) -> Expression:
        return gathered(concatenate(self._parts, None), index)


@implements("where")
def where(condition: Any, x: Any = None, y: Any = None) -> Expression:
    if isinstance(condition, Operation):
        raise _refusals.unsupported("numpy.where")
    mask, pool = np.asarray(numbers_or_expression(condition), bool), _Pool()
    x, y = numbers_or_expression(x), numbers_or_expression(y)
    # A constant may hold anything where it is not chosen.
    x = x if isinstance(x, Expression) or np.isfinite(x).all() else np.where(mask, x, 0)
    y = y if isinstance(y, Expression) or np.isfinite(y).all() else np.where(mask, 0, y)
    return pool.pick(np.where(mask, pool.add(x), pool.add(y)))


@implements("insert")
def _insert(arr: Any, obj: Any, values: Any, axis: Any = None) -> Expression:
    pool = _Pool()
    return pool.pick(np.insert(pool.add(arr), obj, pool.add(values), axis))


@implements("block")
def _block(arrays: Any) -> Expression:
    pool = _Pool()

    def numbered(item: Any) -> Any:
        return list(map(numbered, item)) if isinstance(item, list) else pool.add(item)

    return pool.pick(np.block(numbered(arrays)))


@implements("pad")
def _pad(
    array: Any, pad_width: Any, mode: Any = "constant", *, constant_values: Any = 0
) -> Any:
    pool = _Pool()
    index = pool.add(array)
    if mode in _COPYING_PADS:
        return gathered(array, np.pad(index, pad_width, mode))
    if mode != "constant":
        raise TypeError(
            f"pad takes the mode 'constant' or one of {_COPYING_PADS} here."
        )
    return pool.pick(
        np.pad(index, pad_width, constant_values=pool.add(constant_values))
    )


@implements("diff")
def diff(
    a: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None
) -> Any:
    a = operand(a)
    axis = axis_of(axis, a.ndim)
    if operator.index(n) < 0:
        raise ValueError(f"n must not be negative, got {n}")
    if n and (prepend is not None or append is not None):
        edge = (*a.shape[:axis], 1, *a.shape[axis + 1 :])
        parts = [operand(part) for part in (prepend, a, append) if part is not None]
        a = concatenate([p if p.shape else broadcast_to(p, edge) for p in parts], axis)
    for _ in range(min(n, a.shape[axis])):
        a = along(a, axis, slice(1, None)) - along(a, axis, slice(-1))
    return a


@implements("gradient")
def _gradient(f: Expression, spacing: Any = 1, *, axis: Any = None) -> Any:
    if np.ndim(spacing):
        raise TypeError("gradient takes one spacing on an expression. Use np.diff.")
    slopes = []
    for one in axes_of(axis, f.ndim):
        if f.shape[one] < 2:
            raise ValueError(f"gradient needs two entries on an axis, got {f.shape}")
        steps = diff(f, axis=one) / spacing
        middle = along(steps, one, slice(1, None)) + along(steps, one, slice(-1))
        ends = along(steps, one, slice(1)), along(steps, one, slice(-1, None))
        slopes.append(concatenate([ends[0], middle / 2, ends[1]], one))
    return tuple(slopes) if len(slopes) > 1 else slopes[0]


@implements("linspace")
def _linspace(start: Any, stop: Any, num: int = 50, endpoint: bool = True) -> Any:
    length = operand(stop) - operand(start)
    shares = operand(np.linspace(0, 1, num, endpoint))
    return operand(start) + reshaped(shares, (num,) + (1,) * length.ndim) * length
