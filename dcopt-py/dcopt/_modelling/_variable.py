"""The unknowns of a model."""

from __future__ import annotations

import itertools
import math
import operator
import os
import time
import weakref
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._common import _arrays, _format
from .._common._arrays import Shape
from ._expression import Expression
from ._operands import constant

_MAX_ENTRIES = 2**31 - 1

_alive: weakref.WeakValueDictionary[Any, Variable] = weakref.WeakValueDictionary()
_numbers = itertools.count(1)


class Variable(Expression):
    """An unknown array. Write a model with it in NumPy, as if it had a value.

    `lower` and `upper` are bounds, and broadcast to the shape. The name is for
    printing. A variable holds no value, so a model can be shared between threads, and
    it stays the same variable when it is pickled or copied.

    >>> x = Variable(2, lower=0)
    >>> result = minimize_dc(np.sum((x - [3, -1]) ** 2))
    >>> result.value(x).round(5)
    array([3., 0.])
    """

    __slots__ = ("_key",)

    def __init__(
        self,
        shape: int | Shape = (),
        *,
        name: str | None = None,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
        complex: bool = False,
    ) -> None:
        extents, number = _extents(shape), next(_numbers)
        if name is not None and not isinstance(name, str):
            raise TypeError(f"name must be text, got {type(name).__name__}")
        if name is not None and not (name and name.isprintable()):
            raise ValueError(f"name must be one line of printable text, got {name!r}")
        bounds = _bounds(lower, upper, extents)
        if bounds and complex:
            raise TypeError(
                "A complex variable has no lower or upper bound. Write a constraint on"
                " its abs, real or imag."
            )
        super().__init__(
            "variable", bounds, extents, bool(complex), name or f"x{number}"
        )
        self._identify((*_process, number))

    @property
    def name(self) -> str:
        return str(self._data)

    @property
    def lower(self) -> Any:
        return self._bound(0)

    @property
    def upper(self) -> Any:
        return self._bound(1)

    def __reduce__(self) -> tuple[Any, ...]:
        bounds = [bound._data for bound in self._operands]
        fields = self.shape, self.name, bounds, self._is_complex
        return restore_variable, (_format.FORMAT, self._key, *fields)

    def _bound(self, side: int) -> Any:
        limit = (
            self._operands[side]._data if self._operands else (-np.inf, np.inf)[side]
        )
        return np.broadcast_to(limit, self.shape)

    def _identify(self, key: tuple[int, ...]) -> None:
        """Keys are unique among processes, and rise in the order of creation."""
        self._key = key
        _alive[key] = self


def restore_variable(
    version: int, key: Any, shape: Shape, name: str, bounds: Any, is_complex: bool
) -> Variable:
    """The variable itself, if this process has it."""
    _format.require_known(version)
    variable = _alive.get(key)
    if variable is None:
        variable = Variable.__new__(Variable)
        operands = tuple(map(constant, bounds))
        Expression.__init__(variable, "variable", operands, shape, is_complex, name)
        variable._identify(key)
    return variable


def _extents(shape: Any) -> Shape:
    try:
        extents = tuple(map(operator.index, shape if np.iterable(shape) else [shape]))
    except TypeError:
        message = f"shape must be an integer or a tuple of integers, got {shape!r}"
        raise TypeError(message) from None
    if min(extents, default=1) < 1:
        raise ValueError(f"shape must have positive extents, got {extents}")
    if math.prod(extents) > _MAX_ENTRIES:
        raise ValueError(f"shape must have fewer than 2^31 entries, got {extents}")
    return extents


def _bounds(lower: Any, upper: Any, shape: Shape) -> tuple[Expression, ...]:
    if lower is None and upper is None:
        return ()
    low, high = _side(lower, "lower", -np.inf, shape), _side(
        upper, "upper", np.inf, shape
    )
    if (low > high).any():
        raise ValueError("lower must not exceed upper.")
    return constant(low), constant(high)


def _side(bound: Any, name: str, no_bound: float, shape: Shape) -> Any:
    if isinstance(bound, Expression):
        raise TypeError(f"{name} must hold numbers. Write a constraint with <= or >=.")
    array = _arrays.real_array(no_bound if bound is None else bound, name)
    if np.isnan(array).any() or (array == -no_bound).any():
        raise ValueError(f"{name} must not hold NaN or {-no_bound}.")
    try:
        spread = np.broadcast_to(array, shape)
    except ValueError:
        message = f"{name} has shape {array.shape}, which does not broadcast to {shape}"
        raise ValueError(message) from None
    return spread if array.ndim else array


def _new_process() -> None:
    global _process
    _process = time.time_ns(), int.from_bytes(os.urandom(8), "little")


_process = 0, 0
_new_process()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_new_process)
