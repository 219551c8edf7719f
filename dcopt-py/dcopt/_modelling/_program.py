"""Writes expressions as a `program` for the core, and evaluates them there."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from operator import attrgetter
from typing import Any

import numpy as np

from .._bridge._session import Handle, Session
from .._common import _arrays
from .._common._arrays import Array
from .._terms._node import Argument, Site, real_form
from . import _applying, _einsum, _norms, _work_array  # noqa: F401  They add rules.
from ._expression import Expression
from ._graph import MAX_OPERATIONS, Operation, reachable, too_large
from ._layout import Layout
from ._variable import Variable

Point = Mapping[Variable, Any]

# The core's errors begin with a number that means nothing to the caller.
_INSTRUCTION = re.compile(r"^Instruction \d+ of code:")


class Program:
    """All the operations that some expressions and constraints need, in order."""

    def __init__(self, roots: Iterable[Operation]) -> None:
        found = reachable(roots)
        if len(found) > MAX_OPERATIONS:
            raise too_large()
        variables = [one for one in found if one._kind == "variable"]
        self.layout = Layout(sorted(variables, key=attrgetter("_key")))
        self._constants = [one for one in found if one._kind == "constant"]
        self._steps = [
            one for one in found if one._operands and one._kind != "variable"
        ]
        # The sets that were added to an expression.
        self.added_sets = [one._operands[1] for one in found if one._kind == "within"]

    def create(
        self, session: Session, point: Callable[[], Point]
    ) -> tuple[Handle, Callable[[Operation], int]]:
        """The handle, and the number of each operation. Callables may see the point."""
        writer = _Writer(session, point)
        entries = writer.constants(self._constants)
        writer.steps(self.layout.variables)
        writer.steps(self._steps)
        names = "\n".join(variable.name for variable in self.layout.variables)
        arguments = dict(code=writer.code(), numbers=entries, names=names or None)
        try:
            return session.create("program", arguments), writer.number
        except ValueError as error:
            raise ValueError(
                _INSTRUCTION.sub("In an expression,", str(error))
            ) from None


class _Writer:
    def __init__(self, session: Session, point: Callable[[], Point]) -> None:
        self._session, self._point = session, point
        self._codes = _codes()
        self._numbers: dict[int, int] = {}
        self._count = 0
        self._chunks: list[Any] = []
        self._code: list[int] = []

    def number(self, operation: Operation) -> int:
        return self._numbers[operation._serial]

    def code(self) -> Any:
        return np.concatenate([*self._chunks, np.array(self._code, np.int64)])

    def constants(self, constants: list[Expression]) -> Array | None:
        """Writes them, and returns all their entries."""
        place, parts, code = 0, [], self._codes["constant"]
        for one in constants:
            if one._data.size:
                parts.append(one._data.reshape(-1).view(np.float64))
                self._code += (
                    code,
                    0,
                    2 + one.ndim,
                    one._is_complex,
                    place,
                    *one.shape,
                )
                self._numbers[one._serial] = self._count
                self._count += 1
                place += parts[-1].size
        return np.concatenate(parts) if parts else None

    def steps(self, operations: Iterable[Any]) -> None:
        numbers, codes, code = self._numbers, self._codes, self._code
        for one in operations:
            kind, data = one._kind, one._data
            operands = [numbers[operand._serial] for operand in one._operands]
            if kind == "within":
                numbers[one._serial] = operands[0]
                continue
            if kind == "gather":
                count = 1 + data.ndim + data.size
                code += (codes[kind], 1, count, *operands, data.ndim, *data.shape)
                self._chunks += np.array(code, np.int64), data.reshape(-1)
                code.clear()
            else:
                data = data if type(data) is tuple else self._parameters(one)
                code += (codes[kind], len(operands), len(data), *operands, *data)
            numbers[one._serial] = self._count
            self._count += 1

    def _parameters(self, one: Any) -> tuple[int, ...]:
        if one._kind == "variable":
            return one._is_complex, *one.shape
        if one._kind in ("term", "member"):
            return (self._term(one._data, one._operands[0]),)
        compiled = self._session.compiled
        if id(one._data) not in compiled:
            compiled[id(one._data)] = one._data.compile(self._session)
        return (compiled[id(one._data)],)

    def _term(self, term: Any, x: Expression) -> Handle:
        def lowered(value: Array) -> Array:
            return _arrays.to_pairs(value, "x") if x._is_complex else value

        site = Site(
            lambda: lowered(evaluate(x, self._point())),
            lambda: lowered(np.empty(x.shape)),
        )
        real = real_form(term, Argument(site, x._is_complex))
        handle: Handle = real._compile(self._session, site)
        return handle


def evaluate(expression: Expression, point: Point) -> Any:
    """The value, as an array."""
    if expression._kind == "constant":
        return expression._data.copy()
    if isinstance(expression, Variable) and expression in point:
        return np.array(point[expression])
    program = Program([expression])
    for variable in program.layout.variables:
        if variable not in point:
            raise ValueError(
                f"The variable {variable} is not in the model that was solved."
            )
    x = program.layout.pack(point)
    with Session() as session:
        handle, number = program.create(session, lambda: point)
        arguments = dict(program=handle, expression=number(expression))
        outcome = session.run("value", {**arguments, "x": x if x.size else None})
        size = math.prod(expression.shape) * (1 + expression._is_complex)
        flat = session.read(outcome, "x", size=size)
    return flat.view(expression._numbers).reshape(expression.shape)


@cache
def _codes() -> dict[str, int]:
    with Session() as session:
        return {name: i for i, name in enumerate(session.text(0, "operations").split())}
