"""What `zeros_like` and `copy` give: an array of expressions that can be filled."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._common._arrays import Shape
from .._terms._algebra import Symbolic
from . import _refusals
from ._dispatch import Rule, implements
from ._expression import Expression
from ._indexing import gathered, places, reshaped
from ._methods import note_update
from ._objects import as_objects
from ._operands import operand
from ._shapes import blank, concatenate


class WorkArray(NDArrayOperatorsMixin, Symbolic):
    """Each use of it takes the expression that it holds at that moment.

    The entries of all that was assigned are numbered in turn, and `_index` says which
    is where. So a loop that fills it takes linear time.
    """

    __array_priority__ = __pandas_priority__ = Expression.__array_priority__

    def __init__(self, content: Expression) -> None:
        self.shape: Shape = content.shape
        self.ndim, self.size = content.ndim, content.size
        self._parts, self._starts = [content], [0]
        self._whole: Expression | None = content
        self._index: Any = None

    def _as_expression(self) -> Expression:
        if self._whole is None:
            self._whole = self._picked(self._index)
        return self._whole

    def __getitem__(self, key: Any) -> Expression:
        return (
            self._picked(self._index[key]) if self._whole is None else self._whole[key]
        )

    def __setitem__(self, key: Any, value: Any) -> None:
        if isinstance(key, Symbolic):
            raise TypeError(_refusals.INDEX)
        part, start = operand(value), self._starts[-1] + self._parts[-1].size
        if part._is_complex and not self._parts[0]._is_complex:
            raise TypeError("A real array cannot hold a complex expression.")
        if self._index is None:
            self._index = places(self.shape).copy()
        self._index[key] = start + places(part.shape)
        if part.size:
            self._parts.append(part)
            self._starts.append(start)
        self._whole = None
        note_update()

    def _picked(self, index: Any) -> Expression:
        if not np.size(index):
            return operand(np.empty(np.shape(index)))
        first, last = (
            bisect_right(self._starts, i) - 1 for i in (index.min(), index.max())
        )
        if first == last and self._parts[first].size == 1 == np.size(index):
            picked = reshaped(self._parts[first], np.shape(index))
        else:
            picked = self._from_parts(index, first, last)
        return operand(picked.astype(self._parts[0]._numbers))

    def _from_parts(self, index: Any, first: int, last: int) -> Expression:
        """Joins only the parts that are still read."""
        starts = np.array(self._starts[first : last + 1])
        owners = np.searchsorted(starts, index, "right") - 1
        used, ranks = np.unique(owners.ravel(), return_inverse=True)
        parts = [self._parts[first + i] for i in used]
        offsets = np.cumsum([0] + [part.size for part in parts])
        moved = index - starts[owners] + offsets[ranks].reshape(np.shape(index))
        return gathered(concatenate(parts, None) if len(parts) > 1 else parts[0], moved)

    def __array_ufunc__(
        self, ufunc: Any, method: str, *args: Any, **kwargs: Any
    ) -> Any:
        (out,) = kwargs.pop("out", (None,))
        if not isinstance(out, WorkArray | None):
            raise TypeError(_refusals.OUT)
        args = tuple(map(_settled, args))
        result = self._parts[0].__array_ufunc__(ufunc, method, *args, **kwargs)
        if out is None:
            return result
        out[...] = result
        return out

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> Any:
        kwargs = {key: _settled(value) for key, value in kwargs.items()}
        return self._parts[0].__array_function__(
            function, _, [*map(_settled, args)], kwargs
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._as_expression(), name)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_objects(self._as_expression(), dtype)

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        return (self[i] for i in range(len(self)))

    def __bool__(self) -> bool:
        raise TypeError(_refusals.BRANCH)

    def __repr__(self) -> str:
        return repr(self._as_expression())

    def __reduce__(self) -> tuple[Any, ...]:
        return np.copy, (self._as_expression(),)

    def _given_to(self, node: Any, argument: Any) -> Any:
        return self._as_expression()._given_to(node, argument)


def _settled(value: Any) -> Any:
    return value._as_expression() if isinstance(value, WorkArray) else value


@implements("copy")
def _copy(a: Any, order: str = "K") -> Any:
    a = operand(a)
    return WorkArray(a) if a.shape and a.size else a


@implements("full_like")
def _full_like(a: Any, fill_value: Any, dtype: Any = None, *, shape: Any = None) -> Any:
    like = np.empty_like(blank(operand(a)), dtype, shape=shape)
    fill = operand(fill_value).astype(like.dtype)
    return _copy(np.broadcast_to(fill, like.shape))


def _filled_with(number: float) -> Rule:
    return lambda a, dtype=None, *, shape=None: _full_like(
        a, number, dtype, shape=shape
    )


implements("zeros_like", "empty_like")(_filled_with(0))
implements("ones_like")(_filled_with(1))
