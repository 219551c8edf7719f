"""One recorded operation, and the walk over all that it depends on."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import Any

from .._common._arrays import Shape

MAX_OPERATIONS = 2_000_000

next_serial = itertools.count().__next__


class Operation:
    """An instruction of a `program` in the core, with the shape of its value.

    `_data` holds its parameters: integers, or an array, a matrix or a term. If it
    ends a function that is spelled in several instructions, `_written` holds the text
    of that call, and the expressions that fill the gaps in the text.
    """

    __slots__ = (
        "_kind",
        "_operands",
        "_data",
        "shape",
        "_is_complex",
        "_depth",
        "_serial",
        "_written",
        "__weakref__",
    )

    def __init__(
        self,
        kind: str,
        operands: tuple[Any, ...],
        shape: Shape,
        is_complex: bool = False,
        data: Any = (),
    ) -> None:
        depth = 0
        for operand in operands:
            if operand._depth >= depth:
                depth = operand._depth + 1
        if depth > MAX_OPERATIONS:
            raise too_large()
        self._kind, self._operands, self._data = kind, operands, data
        self.shape, self._is_complex = shape, is_complex
        self._depth: int = depth
        self._serial = next_serial()
        self._written: tuple[Any, ...] | None = None


def reachable(
    roots: Iterable[Operation], wanted: Callable[[Operation], bool] | None = None
) -> list[Any]:
    """The roots and all that they depend on, each after its operands."""
    found = {root._serial: root for root in roots}
    pending = list(found.values())
    for operation in pending:
        for operand in operation._operands:
            if operand._serial not in found and (wanted is None or wanted(operand)):
                found[operand._serial] = operand
                pending.append(operand)
    pending.sort(key=attrgetter("_serial"))
    return pending


def too_large() -> ValueError:
    return ValueError(
        f"A model may have at most {MAX_OPERATIONS:,} operations. One operation may act"
        " on a whole array, so replace Python loops with array operations."
    )
