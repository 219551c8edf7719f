"""The module paths that pickles name. They stay as released, wherever the code lives.

A pickle refers to a class or a function by its `__module__`. So each released path is
kept as an alias of the module that holds the code now, and new pickles name it too.
No real module may take one of these names.
"""

from __future__ import annotations

import sys
from types import FunctionType

from ._bridge import _config
from ._modelling._expression import Constraint, Expression, restore_operation
from ._modelling._matrices import restore_matrix
from ._modelling._variable import Variable, restore_variable
from ._solving import _factors, _minimize, _path, _result
from ._solving._path import restore_path
from ._solving._result import restore_result
from ._terms import (
    _algebra,
    _callables,
    _convex,
    _distance,
    _hosted,
    _losses,
    _maps,
    _nonconvex,
    _sets,
)
from ._terms._node import restore_node

RELEASED_PATHS = {
    "dcopt._callables": _callables,
    "dcopt._config": _config,
    "dcopt._convex": _convex,
    "dcopt._expressions": _algebra,
    "dcopt._factors": _factors,
    # No pickle names this one, but the DcOpt.PythonNet package imports it.
    "dcopt._hosted": _hosted,
    "dcopt._losses": _losses,
    "dcopt._maps": _maps,
    "dcopt._minimize": _minimize,
    "dcopt._nonconvex": _nonconvex,
    "dcopt._path": _path,
    "dcopt._result": _result,
    "dcopt._sets": _sets,
}

_RESTORERS = (
    restore_node,
    restore_result,
    restore_path,
    restore_operation,
    restore_variable,
    restore_matrix,
)


def keep_released_names() -> None:
    for restore in _RESTORERS:
        restore.__module__ = __name__
    for kind in (Constraint, Expression, Variable):
        kind.__module__ = "dcopt"
    for path, module in RELEASED_PATHS.items():
        package, _, name = path.partition(".")
        sys.modules[path] = module
        setattr(sys.modules[package], name, module)
        _rename_members(module, module.__name__, path)

    # It was released among the losses.
    setattr(_losses, "SquaredDistance", _distance.SquaredDistance)
    _rename_members(_distance, _distance.__name__, "dcopt._losses")


def _rename_members(owner: object, real: str, released: str) -> None:
    for member in vars(owner).values():
        if isinstance(member, (type, FunctionType)) and member.__module__ == real:
            member.__module__ = released
            # cloudpickle names a method by its own module, not by that of its class.
            _rename_members(member, real, released)
