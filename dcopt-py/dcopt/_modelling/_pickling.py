"""Lets pickle and deepcopy pass through a deep graph without deep recursion.

Both store an object once, and recurse into what it refers to. So a deep operation
first lists those before it, in order, and each of them finds its operands stored.
"""

from __future__ import annotations

import threading
import weakref
from typing import Any

from ._graph import Operation, reachable

# Recursion is harmless down to this depth.
_SHALLOW = 16

_local = threading.local()


class _Visit:
    """What one pickler has been given. Only that pickler's memo keeps it alive."""

    def __init__(self) -> None:
        self.listed: set[int] = set()
        self.waiting: set[int] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        # A pickler asks only once, so this one is new and has stored nothing.
        self.listed.clear()
        self.waiting.clear()
        return tuple, ()


class _Earlier:
    """The operations before one, found only when the pickler has met the visit."""

    def __init__(self, operation: Operation, visit: _Visit) -> None:
        self._operation, self._visit = operation, visit

    def __reduce__(self) -> tuple[Any, ...]:
        listed = self._visit.listed
        earlier = reachable(
            [self._operation],
            lambda operand: operand._depth > _SHALLOW and operand._serial not in listed,
        )
        listed.update(operation._serial for operation in earlier)
        earlier.pop()
        self._visit.waiting.update(operation._serial for operation in earlier)
        return tuple, (earlier,)


def stored_first(operation: Operation) -> tuple[Any, ...]:
    """What to put before the operands in the stored form of an operation."""
    if operation._depth <= _SHALLOW:
        return ()
    visit = _local.visit() if hasattr(_local, "visit") else None
    if visit is None:
        visit = _Visit()
        _local.visit = weakref.ref(visit)
    if operation._serial in visit.waiting:
        visit.waiting.remove(operation._serial)
        return ()
    return visit, _Earlier(operation, visit)
