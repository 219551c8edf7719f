"""Turns a function of arrays into an expression, by calling it on a variable."""

from __future__ import annotations

import traceback
from typing import Any

import numpy as np

from .._modelling._expression import Constraint, Expression
from .._modelling._methods import last_update
from .._modelling._operands import operand
from .._modelling._program import evaluate
from .._modelling._variable import Variable
from .._terms._algebra import Symbolic
from .._terms._callables import Function

_ADVICE = 'Or leave out jac="trace", and the function is called on numbers.'
_LIBRARIES = ("scipy", "sklearn", "pandas")


def is_asked(jac: Any) -> bool:
    return isinstance(jac, str) and jac == "trace"


def traced(function: Function, x: Expression, name: str) -> Expression:
    before = last_update[0]
    try:
        value = function(x)
    except (TypeError, ValueError, AttributeError) as error:
        reason = _reason(error)
        if reason is None:
            raise
        raise TypeError(f"{name} cannot be traced. {reason}. {_ADVICE}") from error
    try:
        result = operand(0 + value if isinstance(value, Constraint) else value)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must return one expression. {error}") from None
    if last_update[0] != before and isinstance(x, Variable):
        _check_updates(function, x, result, name)
    return result


def _reason(error: Exception) -> str | None:
    """None for a fault that the function would have on numbers too."""
    # NumPy hides the refusal to become a float behind an error of its own.
    cause = error.__cause__ if isinstance(error.__cause__, TypeError) else error
    text = str(cause).rstrip(".")
    for frame, _ in traceback.walk_tb(error.__traceback__):
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package == "dcopt" and frame.f_code is not traced.__code__:
            break
        if package in _LIBRARIES and frame.f_code.co_name[0] != "_":
            return f"{package}'s {frame.f_code.co_name} failed: {text}"
    is_ours = isinstance(getattr(error, "obj", None), Symbolic)
    return text if is_ours or isinstance(cause, TypeError) else None


def _check_updates(function: Function, x: Variable, result: Any, name: str) -> None:
    """After `a += b`, every other name of an array sees the sum, but not here."""
    point = np.random.default_rng(0).uniform(0.25, 0.75, x.shape).astype(x._numbers)
    with np.errstate(all="ignore"):
        expected = np.reshape(function(point.copy()), result.shape)
    value = evaluate(result, {x: point})
    size = np.abs(np.nan_to_num(expected, posinf=0, neginf=0)).max(initial=0)
    if (np.abs(value - expected) > 1e-6 * size + 1e-12).any():
        raise TypeError(
            f"{name} cannot be traced. It changes an array in place, as in `a += b`,"
            f" and reads it under another name. Write `a = a + b`. {_ADVICE}"
        )
