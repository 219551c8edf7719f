"""Prints an expression as it was written, and cuts a long one short."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._terms._algebra import Symbolic
from .._terms._node import show
from ._graph import Operation

# The gaps in the text of a call. The second is before a dot or an index.
GAP, TIGHT_GAP = "\0", "\1"

_MAX_DEPTH, _MAX_SHOWN, _MAX_ITEMS = 24, 120, 6
_COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _ATOM = range(6)
_INFIX = {
    "less_equal": ("<=", _COMPARISON),
    "greater_equal": (">=", _COMPARISON),
    "equal": ("==", _COMPARISON),
    "add": ("+", _SUM),
    "within": ("+", _SUM),
    "subtract": ("-", _SUM),
    "multiply": ("*", _PRODUCT),
    "divide": ("/", _PRODUCT),
    "matmul": ("@", _PRODUCT),
    "power": ("**", _POWER),
}


def text_of(operation: Operation) -> str:
    return _Printer().text(operation, _COMPARISON, 0)


def call(
    name: str, args: Sequence[Any], kwargs: Mapping[str, Any], *parts: Operation
) -> tuple[Any, ...]:
    """The `_written` of a call; `parts` fill the gaps in the name."""
    found = list(parts)
    shown = [_argument(value, found) for value in args]
    shown += [f"{key}={_argument(value, found)}" for key, value in kwargs.items()]
    return f"{name}({', '.join(shown)})", *found


def subscript(array: Operation, key: tuple[Any, ...]) -> tuple[Any, ...]:
    return f"{TIGHT_GAP}[{', '.join(map(_index, key)) or '()'}]", array


def _index(part: Any) -> str:
    if isinstance(part, slice):
        ends = [part.start, part.stop] + [part.step] * (part.step is not None)
        return ":".join("" if end is None else str(end) for end in ends)
    return "..." if part is ... else _argument(part, [])


def _argument(value: Any, found: list[Operation]) -> str:
    if isinstance(value, Symbolic):
        value = value._as_expression()
    if isinstance(value, Operation):
        found.append(value)
        return GAP
    if isinstance(value, (np.ndarray, np.generic)) and value.size <= _MAX_ITEMS:
        value = value.tolist()
    if not isinstance(value, (list, tuple)):
        return str(value) if type(value) is int else show(value)
    items = [_argument(item, found) for item in value[:_MAX_ITEMS]]
    text = ", ".join(items + ["..."] * (len(value) > _MAX_ITEMS))
    return (
        f"[{text}]" if isinstance(value, list) else f"({text}{',' * (len(value) == 1)})"
    )


class _Printer:
    """Shared parts are printed at each use, so their number needs a limit too."""

    def __init__(self) -> None:
        self._left = _MAX_SHOWN

    def text(self, operation: Operation, least: int, depth: int) -> str:
        """In brackets if it binds less tightly than `least`."""
        self._left -= 1
        is_leaf = operation._kind in ("variable", "constant")
        if not is_leaf and (depth > _MAX_DEPTH or self._left < 0):
            return "..."
        text, binding = self._bare(operation, depth + 1)
        return text if binding >= least else f"({text})"

    def _bare(self, operation: Operation, depth: int) -> tuple[str, int]:
        kind, operands, data = operation._kind, operation._operands, operation._data
        if operation._written:
            return self._filled(operation._written, depth), _ATOM
        if kind == "variable":
            return data, _ATOM
        if kind == "constant":
            text = show(data)
            return text, _SIGN if text.startswith("-") else _ATOM
        if kind in _INFIX:
            symbol, binding = _INFIX[kind]
            left = self.text(operands[0], binding + (kind == "power"), depth)
            right = self.text(operands[1], binding + 1, depth)
            return f"{left} {symbol} {right}", binding
        if kind == "negative":
            return f"-{self.text(operands[0], _POWER, depth)}", _SIGN
        if kind == "premultiply":
            return f"{data} @ {self.text(operands[0], _SIGN, depth)}", _PRODUCT
        if kind == "postmultiply":
            return f"{self.text(operands[0], _PRODUCT, depth)} @ {data}", _PRODUCT
        return self._filled(call(kind, operands, {}), depth), _ATOM

    def _filled(self, written: tuple[Any, ...], depth: int) -> str:
        text, *parts = written
        first, *pieces = text.replace(TIGHT_GAP, GAP).split(GAP)
        gaps = (letter for letter in text if letter in (GAP, TIGHT_GAP))
        for gap, part, piece in zip(gaps, parts, pieces):
            first += self.text(part, _ATOM if gap == TIGHT_GAP else _SUM, depth) + piece
        return str(first)
