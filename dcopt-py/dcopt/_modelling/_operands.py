"""Turns numbers, arrays and lists into operands, and records one operation on them."""

from __future__ import annotations

import cmath
import weakref
from functools import lru_cache
from typing import Any

import numpy as np

from .._common import _arrays
from .._common._arrays import Shape
from .._terms._algebra import Symbolic
from .._terms._node import Node
from . import _refusals
from ._dispatch import FUNCTIONS
from ._expression import Constraint, Expression

# Equal constants up to this size are stored once, however often a loop uses them.
_MAX_SHARED_ENTRIES = 1024

_shared: weakref.WeakValueDictionary[Any, Expression] = weakref.WeakValueDictionary()


class Refused:
    """Stands for a value that no expression can give, such as the sign of slogdet."""

    def __init__(self, message: str) -> None:
        self.message = message

    def _refuse(self, *_: Any, **__: Any) -> Any:
        raise TypeError(self.message)

    __bool__ = __float__ = __array__ = __eq__ = __ne__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = __mul__ = __rmul__ = _refuse


def record(
    kind: str, operands: tuple[Any, ...], shape: Shape, is_complex: bool, data: Any = ()
) -> Expression:
    """The core has no empty arrays, so an empty result depends on nothing."""
    if 0 in shape:
        return constant(np.empty(shape, complex if is_complex else float))
    return Expression(kind, operands, shape, is_complex, data)


def operand(value: Any, may_be_infinite: bool = False) -> Expression:
    """The value as an expression. Numbers are copied, so their array may be reused."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, (float, int, complex)) and cmath.isfinite(value):
        return _number(value)
    array = numbers_or_expression(value)
    if isinstance(array, Expression):
        return array
    if not np.isfinite(array).all():
        _check_special(array, may_be_infinite)
    return constant(array)


def numbers_or_expression(value: Any) -> Any:
    """An expression if the value holds any, and otherwise an array of numbers."""
    if isinstance(value, Symbolic):
        return value._as_expression()
    if isinstance(value, Constraint):
        raise TypeError(_refusals.OPERAND)
    if isinstance(value, Refused):
        raise TypeError(value.message)
    if isinstance(value, Node):
        raise TypeError(
            f"{value} is a function. Apply it to an expression first, as in L1(1)(x)."
        )
    if isinstance(value, (list, tuple)):
        if _holds_expression(value):
            return FUNCTIONS[np.stack](value)
        value = np.asarray(value)
    elif hasattr(value, "iloc"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray):
        if value.size == 0:
            return np.empty(value.shape)
        if value.dtype == object and _holds_expression(value.flat):
            return _from_objects(value)
    return _arrays.numeric_array(value, "A constant in an expression")


def constant(array: Any) -> Expression:
    is_complex, dtype = array.dtype.kind == "c", _arrays.precise_dtype(array)
    if array.size > _MAX_SHARED_ENTRIES:
        _arrays.require_room(array.shape, "a constant")
        copy = np.array(array, dtype, order="C")
        return Expression("constant", (), array.shape, is_complex, copy)
    entries = np.asarray(array, dtype).tobytes()
    key = array.shape, is_complex, entries
    known = _shared.get(key)
    if known is None:
        copy = np.frombuffer(entries, dtype).reshape(array.shape)
        known = _shared[key] = Expression("constant", (), array.shape, is_complex, copy)
    return known


def require_real(name: str, *operands: Expression) -> None:
    for one in operands:
        if one._is_complex:
            raise TypeError(
                f"{name} needs real numbers, but {one} is complex."
                " Take its abs, real or imag first."
            )


@lru_cache(maxsize=256, typed=True)
def _number(value: complex) -> Expression:
    is_complex = isinstance(value, complex)
    array = np.array(value, complex if is_complex else float)
    return Expression("constant", (), (), is_complex, array)


def _check_special(array: Any, may_be_infinite: bool) -> None:
    if np.isnan(array).any():
        raise ValueError(
            f"A constant of shape {array.shape} in an expression holds NaN. Leave"
            " missing entries out first, as in x[seen] - data[seen]."
        )
    if not may_be_infinite or array.dtype.kind == "c":
        raise ValueError(
            f"A constant of shape {array.shape} in an expression is infinite. Only a"
            " bound, or a whole side of a constraint, may be."
        )


def _holds_expression(items: Any) -> bool:
    for item in items:
        if isinstance(item, (float, int)):
            continue
        if isinstance(item, (Symbolic, Constraint)):
            return True
        if isinstance(item, np.ndarray) and item.dtype == object:
            item = item.ravel().tolist()
        if isinstance(item, (list, tuple)) and _holds_expression(item):
            return True
    return False


def _from_objects(array: Any) -> Any:
    entries = [operand(entry) for entry in array.flat]
    if not array.ndim:
        return entries[0]
    stacked = FUNCTIONS[np.stack](entries)
    return stacked.reshape(array.shape + stacked.shape[1:])
