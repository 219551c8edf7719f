"""SciPy's bounds and constraints, as terms."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

from .._common import _arrays
from .._common._arrays import Array, Values
from .._modelling._graph import Operation
from .._terms._algebra import AffineMap, BoundedMap, Sum, Term
from .._terms._callables import Function, Map
from .._terms._node import show
from .._terms._sets import Box

_SINGLE = (Term, Operation, Mapping, Bounds, LinearConstraint, NonlinearConstraint)


def with_args(function: Any, args: tuple[Any, ...]) -> Any:
    if not args or not callable(function):
        return function
    return lambda *first: function(*first, *args)


def as_box(bounds: Any) -> Box:
    if isinstance(bounds, Box):
        return bounds
    if isinstance(bounds, Bounds):
        return Box(_side(bounds.lb, "bounds"), _side(bounds.ub, "bounds"))
    try:
        pairs = list(bounds)
        if len(pairs) == 2 and all(
            side is None or np.ndim(side) == 0 for side in pairs
        ):
            pairs = [pairs]
        lower = [-np.inf if low is None else low for low, _ in pairs]
        upper = [np.inf if high is None else high for _, high in pairs]
    except (TypeError, ValueError):
        raise TypeError("bounds must be a Bounds, or (lower, upper) pairs") from None
    return Box(_side(lower, "bounds"), _side(upper, "bounds"))


def listed(constraints: Any) -> list[Any]:
    """One constraint or several, perhaps in nested lists, as one list."""
    if constraints is None:
        return []
    is_numbers = isinstance(constraints, np.ndarray) and constraints.dtype != object
    if is_numbers and constraints.size:
        return [constraints]
    if isinstance(constraints, _SINGLE) or not isinstance(constraints, Iterable):
        return [constraints]
    found = []
    for item in constraints:
        found += listed(item) if isinstance(item, (list, tuple)) else [item]
    return found


def as_terms(constraints: Any) -> list[Term]:
    constraints = listed(constraints)
    return [as_term(item, f"constraints[{i}]") for i, item in enumerate(constraints)]


def inside_boxes(point: Array, terms: list[Term]) -> Array:
    """The point moved into every box among the terms, where callables may see it."""
    for term in terms:
        if isinstance(term, Sum):
            point = inside_boxes(point, list(term.terms))
        elif isinstance(term, Box):
            point = term.prox(point)
    return point


def _side(bound: Any, name: str) -> Values:
    """SciPy keeps one number for all entries as an array of one."""
    converted = _arrays.values(bound, name)
    return _arrays.number(converted, name) if np.size(converted) == 1 else converted


def as_term(constraint: Any, name: str) -> Term:
    if isinstance(constraint, Term):
        return constraint
    if isinstance(constraint, Bounds):
        return as_box(constraint)
    if isinstance(constraint, Mapping):
        return _from_dict(constraint, name)
    if (
        isinstance(constraint, (bool, np.bool_, np.ndarray))
        and np.asarray(constraint).dtype == bool
    ):
        raise TypeError(
            f"{name} is {show(np.asarray(constraint))}, not a constraint. Neither side"
            " of the comparison has a variable. To fix the value of a term, apply it"
            " first: term(x) == 1."
        )
    if isinstance(constraint, Operation):
        raise TypeError(
            f"{name} is the expression {constraint}. Compare it by <=, >= or ==."
        )
    if not isinstance(constraint, (LinearConstraint, NonlinearConstraint)):
        kind = type(constraint).__name__
        raise TypeError(
            f"{name} must be a SciPy constraint, a set or an inequality, got {kind}"
        )
    lower, upper = _side(constraint.lb, f"{name}.lb"), _side(
        constraint.ub, f"{name}.ub"
    )
    if np.any(constraint.keep_feasible) and np.any(lower != upper):
        raise ValueError(
            f"{name} has keep_feasible set, which only bounds can honour: iterates"
            " may violate other constraints until the solve ends"
        )
    try:
        if isinstance(constraint, LinearConstraint):
            return BoundedMap(AffineMap(constraint.A), lower, upper)
        jac = constraint.jac if callable(constraint.jac) else None
        return BoundedMap(Map(constraint.fun, jac, hess=constraint.hess), lower, upper)
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name}: {error}") from None


def _from_dict(constraint: Mapping[str, Any], name: str) -> Term:
    kind = str(constraint.get("type")).lower()
    if kind not in ("eq", "ineq"):
        raise ValueError(f"{name} needs a 'type' of 'eq' or 'ineq', got {kind!r}")
    args = constraint.get("args", ())
    args = tuple(args) if isinstance(args, (tuple, list)) else (args,)
    fun: Function = _arrays.function(constraint.get("fun"), f"{name}['fun']")
    jac = constraint.get("jac") if callable(constraint.get("jac")) else None
    rows = Map(with_args(fun, args), with_args(jac, args))
    return BoundedMap(rows, 0, 0 if kind == "eq" else None)
