"""A solve with complex data: the real problem in pairs, and its result as complex."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._common import _arrays
from .._common._arrays import Array, from_pairs, to_pairs
from .._terms._algebra import Term
from .._terms._callables import Function
from .._terms._node import Argument, Site, real_form
from . import _constraints
from ._progress import shown_complex
from ._result import Result, duals_of
from ._run import first_point, solve_once


def is_complex(terms: list[Term], x0: Any) -> bool:
    """Whether any data are, or the start."""
    if any(term._has_complex for term in terms):
        return True
    start = _given(x0)
    # Any other start is real, and may be factors that are too large to multiply out.
    is_plain = isinstance(start, (np.ndarray, list, tuple, complex))
    if not (is_plain or hasattr(start, "iloc")):
        return False
    return _arrays.is_complex(_arrays.numeric_array(start, "x0"))


def given_start(x0: Any) -> Any:
    return None if x0 is None else _arrays.point(_given(x0), "x0")


def solve_complex(
    terms: list[Term],
    sets: list[Term],
    method: str | None,
    tol: float | None,
    sign: float,
    x0: Any,
    callback: Function | None,
    options: Mapping[str, Any] | None,
) -> Result:
    """As `solve_once`. x stays real if only the values of an operator are complex."""
    point = first_point(given_start(x0), terms + sets)
    x = argument_at(point, terms + sets)
    is_x_complex = x.is_complex
    start = to_pairs(point, "x0") if is_x_complex else point
    real_sets = [real_form(term, x) for term in sets]
    result = solve_once(
        [real_form(term, x) for term in terms],
        real_sets,
        method,
        tol,
        sign,
        _warm_start(x0, start),
        shown_complex(callback) if is_x_complex else callback,
        options,
    )
    for i, (term, rows) in enumerate(zip(real_sets, result.multipliers)):
        # An inequality has one multiplier, whatever is inside it.
        if term._gives_complex and rows.size > 1:
            result.multipliers[i] = from_pairs(rows)
    return as_complex(result) if is_x_complex else result


def argument_at(point: Array, terms: list[Term]) -> Argument:
    """x, as the real forms of these terms see it."""
    is_x_complex = _arrays.is_complex(point) or any(
        term._makes_complex for term in terms
    )

    def lowered(array: Array) -> Array:
        return to_pairs(array, "x0") if is_x_complex else array

    site = Site(
        lambda: lowered(_constraints.inside_boxes(point, terms)), lambda: lowered(point)
    )
    return Argument(site, is_x_complex)


def as_complex(result: Result) -> Result:
    """Views the points and the gradient of a result as complex arrays."""
    result.update(x=from_pairs(result.x), jac=from_pairs(result.jac))
    for minimum in result.get("minima", ()):
        minimum["x"] = from_pairs(minimum.x)
    return result


def _given(x0: Any) -> Any:
    return x0.get("x") if isinstance(x0, OptimizeResult) else x0


def _warm_start(x0: Any, start: Array) -> Any:
    if not isinstance(x0, OptimizeResult) or "stationarity" not in x0:
        return start
    multipliers = [
        to_pairs(rows, "multipliers") if np.iscomplexobj(rows) else rows
        for rows in x0.multipliers
    ]
    return Result.with_duals(
        {**x0, "x": start, "multipliers": multipliers}, duals_of(x0)
    )
