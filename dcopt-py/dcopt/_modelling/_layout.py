"""How the variables of a model make up its x."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._common._arrays import Array, Shape
from ._expression import Expression
from ._shapes import concatenate
from ._variable import Variable


class Layout:
    """x is the one variable, or all of them flattened and joined.

    The core's point is always flat and real, with complex variables in pairs.
    """

    def __init__(self, variables: Iterable[Variable]) -> None:
        self.variables = tuple(variables)
        self.is_complex = any(variable._is_complex for variable in self.variables)
        self.size = sum(variable.size for variable in self.variables)
        self.shape: Shape = (self.size,)
        if len(self.variables) == 1:
            self.shape = self.variables[0].shape

    def joined(self) -> Expression:
        several = len(self.variables) > 1
        return concatenate(self.variables, None) if several else self.variables[0]

    def split(self, x: Any) -> dict[Variable, Any]:
        """The value of each variable, from x."""
        flat, values, place = np.reshape(x, -1), {}, 0
        for variable in self.variables:
            part = flat[place : place + variable.size].reshape(variable.shape)
            values[variable] = part if variable._is_complex else part.real
            place += variable.size
        return values

    def pack(self, values: Mapping[Variable, Any]) -> Array:
        """The core's point, with NaN for the variables that have no value."""
        parts = [np.empty(0)]
        for variable in self.variables:
            part = np.empty(variable.shape, variable._numbers)
            missing = complex(np.nan, np.nan) if variable._is_complex else np.nan
            part[...] = values.get(variable, missing)
            parts.append(part.reshape(-1).view(np.float64))
        return np.concatenate(parts)

    def unpack(self, point: Array) -> Any:
        """x, from the core's point. It may share that array's memory."""
        if not self.is_complex:
            return point.reshape(self.shape)
        flat, parts, place = point.reshape(-1), [], 0
        for variable in self.variables:
            length = variable.size * (1 + variable._is_complex)
            parts.append(flat[place : place + length].view(variable._numbers))
            place += length
        return np.concatenate(parts).reshape(self.shape)
