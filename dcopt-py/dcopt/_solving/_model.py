"""Gathers the arguments of a solve into one model on variables."""

from __future__ import annotations

import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import NonlinearConstraint

from .._modelling._applying import applied, between
from .._modelling._expression import Constraint, Expression
from .._modelling._graph import Operation
from .._modelling._operands import numbers_or_expression, operand
from .._modelling._program import Program
from .._modelling._variable import Variable
from .._terms._algebra import BoundedMap, Term, require_term
from .._terms._callables import Map
from .._terms._node import common_domain
from . import _constraints, _tracing
from ._complex_solve import given_start
from ._run import signed


class Model:
    """Minimise `objective` under `constraints`.

    The first `listed` constraints are the caller's own, and report multipliers.
    """

    def __init__(
        self, objective: Any, constraints: list[Any], more: list[Any], x: Any
    ) -> None:
        self.objective, self.listed = _scalar(objective), len(constraints)
        stated = [*constraints, *more]
        roots = [self.objective, *(one for one in stated if 0 not in one.shape)]
        # A traced function may ignore its argument, which is x all the same.
        self.program = Program(roots if x is None else [*roots, x])
        self.constraints: list[Constraint] = stated
        known = {constraint._serial for constraint in stated}
        for added in self.program.added_sets:
            if added._serial not in known:
                known.add(added._serial)
                self.constraints.append(added)
        self.layout = self.program.layout
        if not self.layout.variables:
            raise ValueError("Neither the objective nor a constraint has a variable.")

    def arguments(self, session: Any, point: Any) -> dict[str, Any]:
        """For the core, which is not told of empty constraints."""
        handle, number = self.program.create(session, point)
        rows = [number(one) for one in self.constraints if 0 not in one.shape]
        return dict(
            program=handle, objective=number(self.objective), constraints=rows or None
        )


def is_value(fun: Any) -> bool:
    """Whether it is an expression or a number, rather than a function."""
    return isinstance(fun, (Operation, numbers.Real))


def is_model(fun: Any, jac: Any, penalty: Any, constraints: list[Any]) -> bool:
    """Whether the problem has variables, or is to be traced."""
    return _tracing.is_asked(jac) or any(
        isinstance(part, Operation) or _tracing.is_asked(_jac_of(part))
        for part in (fun, penalty, *constraints)
    )


def argument(parts: list[Any], x0: Any, bounds: Any) -> Any:
    """The x that terms, callables and bounds apply to, or None if there are none."""
    written = [part for part in parts if isinstance(part, Operation)]
    if written and bounds is None and all(p is None or is_value(p) for p in parts):
        return None
    layout = Program(written).layout
    if layout.variables:
        return layout.joined()
    shape = common_domain([part for part in parts if isinstance(part, Term)])
    if x0 is None and shape:
        return Variable(shape, name="x")
    if x0 is None or type(x0) is dict:
        raise ValueError("x0 is needed as an array, since the problem has no Variable.")
    start = given_start(x0)
    return Variable(start.shape, name="x", complex=np.iscomplexobj(start))


def build(
    fun: Any,
    sign: float,
    penalty: Any,
    bounds: Any,
    constraints: list[Any],
    x: Any,
    traces_all: bool,
) -> Model:
    """`fun` is an expression, a number or a term, and x is what terms apply to."""
    if isinstance(fun, Term):
        objective = _value(signed(fun, sign), x, "fun")
    else:
        written = fun if isinstance(fun, Operation) else operand(fun)
        objective = _value(written, x, "fun")
        objective = objective if sign > 0 else -objective
    if penalty is not None:
        objective = objective + _value(penalty, x, "penalty")
    stated = [
        _constraint(item, x, f"constraints[{i}]", traces_all)
        for i, item in enumerate(constraints)
    ]
    more = [] if bounds is None else _within_bounds(x, bounds)
    return Model(objective, stated, more, x)


def _value(part: Any, x: Any, name: str) -> Any:
    is_written = isinstance(part, Operation)
    value = part if is_written else applied(require_term(part, name), x)
    if not isinstance(value, Constraint):
        return value
    if value._is_set:
        return 0 + value
    raise TypeError(f"{name} is the constraint {value}. List it in `constraints`.")


def _scalar(objective: Any) -> Expression:
    value: Expression = numbers_or_expression(objective)
    if value.size != 1:
        raise ValueError(
            f"The objective must be one number, but has shape {value.shape}. Reduce it"
            " with sum, max or norm."
        )
    if value._is_complex:
        raise TypeError("The objective must be real. Take its real part, or its abs.")
    return value


def _jac_of(constraint: Any) -> Any:
    if isinstance(constraint, Mapping):
        return constraint.get("jac")
    return constraint.jac if isinstance(constraint, NonlinearConstraint) else None


def _constraint(item: Any, x: Any, name: str, traces_all: bool) -> Constraint:
    if isinstance(item, Constraint):
        return item
    term = _constraints.as_term(item, name)
    is_traced = traces_all or _tracing.is_asked(_jac_of(item))
    if is_traced and isinstance(term, BoundedMap) and isinstance(term.map, Map):
        rows = _tracing.traced(term.map.fun, x, name)
        rows = rows if rows.shape else rows.ravel()
        constraint = between(rows, term.lower, term.upper)
    else:
        constraint = applied(term, x)
    if not isinstance(constraint, Constraint):
        raise TypeError(f"{name} must be a set or an inequality, got {term}")
    return constraint


def _within_bounds(x: Expression, bounds: Any) -> list[Any]:
    box = _constraints.as_box(bounds)
    if box._domain and np.prod(box._domain) != x.size:
        raise ValueError(f"bounds have shape {box._domain}, but x has shape {x.shape}")
    if x._is_complex:
        return [between(x, box.lower, box.upper)]
    sides = (box.lower, None), (None, box.upper)
    return [between(x, *side) for side in sides]
