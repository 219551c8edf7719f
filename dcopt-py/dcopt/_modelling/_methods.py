"""Makes the operators and methods of an expression from the rules."""

from __future__ import annotations

from typing import Any, NoReturn

import numpy as np

from . import _printing, _refusals
from ._dispatch import FUNCTIONS, RULES, is_fresh, recorded
from ._graph import next_serial

# When an array was last updated in place, which in NumPy all who hold it would see.
last_update = [0]


def note_update() -> None:
    last_update[0] = next_serial()


def refusing(message: str) -> Any:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise TypeError(message)

    return refuse


def unsupported(name: str) -> Any:
    return refusing(str(_refusals.unsupported(name)))


def operator(name: str) -> Any:
    return lambda self, other: RULES[name](self, other)


def reflected(name: str) -> Any:
    return lambda self, other: RULES[name](other, self)


def in_place(name: str) -> Any:
    def update(self: Any, other: Any) -> Any:
        if self.shape:
            note_update()
        return RULES[name](self, other)

    return update


def method(name: str) -> Any:
    function = getattr(np, name)

    def call(*args: Any, **kwargs: Any) -> Any:
        found = FUNCTIONS.get(function) or RULES[function.__name__]
        return recorded(found, name, args, kwargs, is_method=True)

    call.__name__, call.__doc__ = name, f"As `numpy.{name}`."
    return call


def attribute(name: str, function: Any) -> Any:
    def read(self: Any) -> Any:
        before = next_serial()
        result = FUNCTIONS[function](self)
        if is_fresh(result, before):
            result._written = f"{_printing.TIGHT_GAP}.{name}", self
        return result

    return property(read)
