"""Turns a function of arrays into an expression, by calling it on a variable."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._modelling._expression import Constraint, Expression, last_update
from .._modelling._operands import operand
from .._modelling._program import evaluate
from .._modelling._variable import Variable
from .._terms._callables import Function

_ADVICE = 'Or leave out jac="trace", and the function is called on numbers.'


def is_asked(jac: Any) -> bool:
    return isinstance(jac, str) and jac == "trace"


def traced(function: Function, x: Expression, name: str) -> Expression:
    before = last_update[0]
    try:
        value = function(x)
        result = 0 + value if isinstance(value, Constraint) else operand(value)
    except (TypeError, ValueError) as error:
        # NumPy hides the refusal to become a float behind an error of its own.
        cause = error if isinstance(error, TypeError) else error.__cause__
        if not isinstance(cause, TypeError):
            raise
        raise TypeError(f"{name} cannot be traced. {cause} {_ADVICE}") from error
    if last_update[0] != before and isinstance(x, Variable):
        _check_updates(function, x, result, name)
    return result  # type: ignore[no-any-return]


def _check_updates(function: Function, x: Variable, result: Any, name: str) -> None:
    """After `a += b`, every other name of an array sees the sum, but not here."""
    point = np.random.default_rng(0).uniform(0.25, 0.75, x.shape).astype(x.dtype)
    with np.errstate(all="ignore"):
        expected = np.reshape(function(point.copy()), result.shape)
    value = evaluate(result, {x: point})
    size = np.abs(np.nan_to_num(expected, posinf=0, neginf=0)).max(initial=0)
    if (np.abs(value - expected) > 1e-6 * size + 1e-12).any():
        raise TypeError(
            f"{name} cannot be traced. It changes an array in place, as in `a += b`,"
            f" and reads it under another name. Write `a = a + b`. {_ADVICE}"
        )
