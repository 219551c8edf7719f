"""The tables that lead from NumPy's functions to the rules that record them."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from .._terms._node import show
from . import _printing, _refusals
from ._graph import Operation, next_serial

Rule = Callable[..., Any]
AnyRule = TypeVar("AnyRule", bound=Rule)

# By name: the ufuncs of NumPy and of scipy.special, and what only operators ask for.
RULES: dict[str, Rule] = {}
FUNCTIONS: dict[Any, Rule] = {}

_PRECISE = (np.dtype(float), np.dtype(complex), np.dtype(object))


def rule(*names: str) -> Callable[[AnyRule], AnyRule]:
    def register(function: AnyRule) -> AnyRule:
        RULES.update(dict.fromkeys(names, function))
        return function

    return register


def implements(*paths: str) -> Callable[[AnyRule], AnyRule]:
    """Registers a rule for those of these functions that this NumPy has."""

    def register(function: AnyRule) -> AnyRule:
        for path in paths:
            owner, _, name = path.rpartition(".")
            known = vars(attrgetter(owner)(np) if owner else np)
            if name in known:
                FUNCTIONS[known[name]] = function
        return function

    return register


def recorded(
    function: Rule,
    name: str,
    args: Sequence[Any],
    kwargs: Mapping[str, Any],
    is_method: bool = False,
) -> Any:
    """Applies a rule, and notes on what it makes how the call was written."""
    kwargs = kwargs and _understood(function, name, kwargs)
    before = next_serial()
    result = function(*args, **kwargs)
    if is_fresh(result, before):
        if is_method:
            name = f"{_printing.TIGHT_GAP}.{name}"
            result._written = _printing.call(name, args[1:], kwargs, args[0])
        else:
            result._written = _printing.call(name, args, kwargs)
    return result


def is_fresh(result: Any, before: int) -> bool:
    """Whether it was made just now and is not shared, so that it may be labelled."""
    is_new = isinstance(result, Operation) and result._serial > before
    return is_new and result._kind != "constant"


def _understood(function: Rule, name: str, kwargs: Mapping[str, Any]) -> dict[str, Any]:
    known, kept = _keywords(function), {}
    for key, value in kwargs.items():
        if known is None or key in known:
            kept[key] = value
        elif key == "out" and value is not None:
            raise TypeError(_refusals.OUT)
        elif value is not None and not (key == "dtype" and np.dtype(value) in _PRECISE):
            raise TypeError(
                f"{name} does not take {key}={show(value)} on an expression."
                " Leave it out."
            )
    return kept


@cache
def _keywords(function: Rule) -> frozenset[str] | None:
    parameters = inspect.signature(function).parameters
    return None if "kwargs" in parameters else frozenset(parameters)
