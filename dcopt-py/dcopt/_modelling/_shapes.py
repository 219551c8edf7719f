"""Functions that move entries. NumPy itself says where to, on an array of places."""

from __future__ import annotations

from collections.abc import Callable
from operator import attrgetter
from typing import Any

import numpy as np

from .._common._arrays import Shape
from ._dispatch import Rule, implements, rule
from ._expression import Expression
from ._graph import Operation
from ._indexing import axes_of, axis_of, gathered, permuted, places, reshaped
from ._indexing import strides_of, view
from ._operands import operand, record


def blank(a: Expression) -> Any:
    """An array of the same shape and type, which takes no memory."""
    return np.broadcast_to(np.zeros((), a._numbers), a.shape)


def _constants(name: str, *values: Any) -> None:
    if any(isinstance(value, Operation) for value in values):
        raise TypeError(f"Only the first argument of {name} may be an expression.")


def _register(paths: str, make: Callable[[Any], Rule]) -> None:
    for path in paths.split():
        implements(path)(make(attrgetter(path)(np)))


def _asking(function: Any) -> Rule:
    return lambda a, *args, **kwargs: function(blank(operand(a)), *args, **kwargs)


def _reshaping(function: Any) -> Rule:
    def reshape(a: Any, *args: Any, **kwargs: Any) -> Expression:
        a = operand(a)
        return reshaped(a, function(blank(a), *args, **kwargs).shape)

    return reshape


def _widening(function: Any) -> Rule:
    def widen(*arrays: Any) -> Any:
        widened = tuple(map(_reshaping(function), arrays))
        return widened if len(widened) > 1 else widened[0]

    return widen


def _permuting(function: Any) -> Rule:
    def permute(a: Any, *args: Any, **kwargs: Any) -> Expression:
        # Each axis of this empty array is as long as its number.
        numbered = np.empty(tuple(range(operand(a).ndim)))
        return permuted(operand(a), function(numbered, *args, **kwargs).shape)

    return permute


def _moving(function: Any) -> Rule:
    def move(a: Any, *args: Any, **kwargs: Any) -> Any:
        _constants(function.__name__, *args, *kwargs.values())
        a = operand(a)
        index = function(places(a.shape), *args, **kwargs)
        if isinstance(index, list):
            return [gathered(a, part) for part in index]
        return gathered(a, index)

    return move


def _moving_among_zeros(function: Any) -> Rule:
    def move(a: Any, *args: Any, **kwargs: Any) -> Expression:
        a = operand(a)
        index = function(places(a.shape) + 1, *args, **kwargs)
        if index.all():
            return gathered(a, index - 1)
        return gathered(concatenate([0, a], None), index)

    return move


_register("shape ndim size iscomplexobj isrealobj", _asking)
_register("squeeze expand_dims", _reshaping)
_register("atleast_1d atleast_2d atleast_3d", _widening)
_register("transpose swapaxes moveaxis rollaxis", _permuting)
_register("roll tile repeat take take_along_axis delete diagonal rot90", _moving)
_register("split array_split hsplit vsplit fliplr flipud", _moving)
_register("fft.fftshift fft.ifftshift lib.stride_tricks.sliding_window_view", _moving)
_register("diag diagflat triu tril", _moving_among_zeros)


@implements("reshape")
def reshape(
    a: Any, newshape: Any = None, order: str = "C", *, shape: Any = None
) -> Any:
    a = operand(a)
    extents = (
        blank(a).reshape(shape if newshape is None else newshape, order=order).shape
    )
    return reshaped(a.T, extents[::-1]).T if order == "F" else reshaped(a, extents)


@implements("ravel")
def ravel(a: Any, order: str = "C") -> Expression:
    if order not in ("C", "F"):
        raise ValueError(f"order must be 'C' or 'F' for an expression, got {order!r}")
    a = operand(a)
    return reshaped(a.T if order == "F" else a, (a.size,))


@rule("astype")
@implements("astype")
def _astype(a: Expression, dtype: Any) -> Any:
    kind = np.dtype(dtype).kind
    if kind not in "fcO":
        raise TypeError(f"An expression cannot become {np.dtype(dtype)}, only float.")
    if kind == "c" and not a._is_complex:
        return a + 0j
    return a.real if kind == "f" else a


@rule("mT")
@implements("matrix_transpose", "linalg.matrix_transpose")
def _matrix_transpose(x: Expression) -> Any:
    return x.swapaxes(-1, -2)


@implements("broadcast_to")
def broadcast_to(array: Any, shape: Any) -> Expression:
    a = operand(array)
    extents: Shape = np.broadcast_to(blank(a), shape).shape
    own = [step * (extent > 1) for step, extent in zip(strides_of(a.shape), a.shape)]
    strides = [0] * (len(extents) - a.ndim) + own
    return a if extents == a.shape else view(a, 0, extents, strides)


@implements("broadcast_arrays")
def _broadcast_arrays(*arrays: Any) -> tuple[Expression, ...]:
    shape = np.broadcast_shapes(*(operand(a).shape for a in arrays))
    return tuple(broadcast_to(a, shape) for a in arrays)


@implements("flip")
def _flip(m: Expression, axis: Any = None) -> Expression:
    axes = axes_of(axis, m.ndim)
    return m[tuple(slice(None, None, -1 if i in axes else 1) for i in range(m.ndim))]


@implements("concatenate")
def concatenate(arrays: Any, axis: Any = 0) -> Expression:
    parts = [operand(a) if axis is not None else ravel(a) for a in arrays]
    if not all(part.shape for part in parts):
        raise ValueError("Scalars cannot be concatenated. Use np.stack or np.hstack.")
    first = parts[0].shape
    axis = axis_of(axis or 0, len(first))
    before, after = first[:axis], first[axis + 1 :]
    for shape in {part.shape for part in parts}:
        if len(shape) != len(first) or (shape[:axis], shape[axis + 1 :]) != (
            before,
            after,
        ):
            raise ValueError(
                f"Shapes {first} and {shape} cannot be joined on axis {axis}"
            )
    shape = (*before, sum(part.shape[axis] for part in parts), *after)
    is_complex = any(part._is_complex for part in parts)
    filled = tuple(part for part in parts if part.shape[axis])
    return record("concatenate", filled, shape, is_complex, (axis,))


@implements("stack")
def stack(arrays: Any, axis: int = 0) -> Expression:
    parts = [operand(a) for a in arrays]
    first = parts[0].shape
    for part in parts:
        if part.shape != first:
            raise ValueError(f"Shapes {first} and {part.shape} cannot be stacked")
    axis = axis_of(axis, len(first) + 1)
    shape = (*first[:axis], 1, *first[axis:])
    return concatenate([reshaped(part, shape) for part in parts], axis)


@implements("vstack")
def _vstack(tup: Any) -> Expression:
    return concatenate(map(_reshaping(np.atleast_2d), tup))


@implements("hstack")
def _hstack(tup: Any) -> Expression:
    parts = [reshaped(a, a.shape or (1,)) for a in map(operand, tup)]
    return concatenate(parts, min(parts[0].ndim - 1, 1))


@implements("dstack")
def _dstack(tup: Any) -> Expression:
    return concatenate(map(_reshaping(np.atleast_3d), tup), 2)


@implements("column_stack")
def _column_stack(tup: Any) -> Expression:
    parts = map(operand, tup)
    return concatenate(
        [a if a.ndim > 1 else reshaped(a, (a.size, 1)) for a in parts], 1
    )


@implements("append")
def _append(arr: Any, values: Any, axis: Any = None) -> Expression:
    return concatenate([arr, values], axis)
