"""Picks entries: by strides where that is possible, and otherwise by their places."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from .._common._arrays import Shape
from . import _printing, _refusals
from ._dispatch import rule
from ._expression import Expression
from ._graph import Operation
from ._operands import record

# A loop asks for the same places again and again, so up to this many are kept.
_MAX_KEPT_PLACES = 1 << 20


@lru_cache(maxsize=256)
def strides_of(shape: Shape) -> Shape:
    return tuple(math.prod(shape[axis + 1 :]) for axis in range(len(shape)))


def places(shape: Shape) -> Any:
    """The flat index of each entry, which must not be written to."""
    size = math.prod(shape)
    index = _counted(size) if size <= _MAX_KEPT_PLACES else np.arange(size)
    return index.reshape(shape)


@lru_cache(maxsize=4)
def _counted(size: int) -> Any:
    index = np.arange(size)
    index.flags.writeable = False
    return index


def _places_at(shape: Shape, key: tuple[Any, ...]) -> Any:
    """`places(shape)[key]`. For a large array it forms only what is picked."""
    if math.prod(shape) <= _MAX_KEPT_PLACES:
        return places(shape)[key]
    coordinates = zip(np.indices(shape, sparse=True), strides_of(shape))
    return sum(np.broadcast_to(axis, shape)[key] * step for axis, step in coordinates)


def axis_of(axis: Any, ndim: int) -> int:
    index = operator.index(axis)
    if not -ndim <= index < ndim:
        raise ValueError(f"axis {axis} is out of bounds for an array with {ndim} axes")
    return index % ndim


def axes_of(axis: Any, ndim: int) -> Shape:
    """One axis, several, or all for None."""
    if axis is None:
        return tuple(range(ndim))
    axes = tuple(axis_of(one, ndim) for one in (axis if np.iterable(axis) else [axis]))
    if len(set(axes)) < len(axes):
        raise ValueError(f"axis {axis} names an axis twice")
    return axes


def view(
    a: Expression, offset: int, shape: Shape, strides: Sequence[int]
) -> Expression:
    return record("view", (a,), shape, a._is_complex, (offset, *shape, *strides))


def reshaped(a: Expression, shape: Shape) -> Expression:
    if shape == a.shape:
        return a
    return record("reshape", (a,), shape, a._is_complex, shape)


def gathered(a: Expression, index: Any) -> Expression:
    index = np.array(index, np.int64, order="C")
    return record("gather", (a,), index.shape, a._is_complex, index)


def permuted(a: Expression, axes: Sequence[int]) -> Expression:
    if tuple(axes) == tuple(range(a.ndim)):
        return a
    strides = strides_of(a.shape)
    return view(a, 0, tuple(a.shape[i] for i in axes), [strides[i] for i in axes])


def along(a: Expression, axis: int, key: Any) -> Expression:
    """Indexes one axis."""
    return a[(slice(None),) * axis + (key,)]


@rule("getitem")
def _getitem(a: Expression, key: Any) -> Expression:
    key = key if type(key) is tuple else (key,)
    picked = _sliced(a, key)
    if picked is None:
        if any(isinstance(part, Operation) for part in key):
            raise TypeError(_refusals.INDEX)
        picked = gathered(a, _places_at(a.shape, key))
    if picked._kind != "constant":
        picked._written = _printing.subscript(a, key)
    return picked


def _sliced(a: Expression, key: tuple[Any, ...]) -> Expression | None:
    """None if the key needs NumPy: it holds arrays, or is wrong."""
    extents, steps = a.shape, strides_of(a.shape)
    offset, axis, has_dots = 0, 0, False
    shape: list[int] = []
    strides: list[int] = []
    for i, part in enumerate(key):
        if part is None:
            shape.append(1)
            strides.append(0)
        elif part is ... and not has_dots:
            later = sum(other is not None for other in key[i + 1 :])
            end, has_dots = max(len(extents) - later, axis), True
            shape += extents[axis:end]
            strides += steps[axis:end]
            axis = end
        elif axis == len(extents):
            return None
        elif type(part) is int or isinstance(part, np.integer):
            if not -extents[axis] <= part < extents[axis]:
                return None
            offset += int(part) % extents[axis] * steps[axis]
            axis += 1
        elif type(part) is slice:
            kept = range(extents[axis])[part]
            offset += kept.start * steps[axis]
            shape.append(len(kept))
            strides.append(kept.step * steps[axis] if len(kept) > 1 else 0)
            axis += 1
        else:
            return None
    return view(a, offset, (*shape, *extents[axis:]), (*strides, *steps[axis:]))
