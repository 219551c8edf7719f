"""Terms, sets and maps of the catalogue, applied to expressions."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._terms import _catalogue, _sets
from .._terms._algebra import (
    AffineMap,
    BaseMap,
    BoundedMap,
    Composition,
    Inequality,
    Sum,
    Term,
)
from .._terms._callables import Map
from .._terms._maps import Difference, QuadraticMap
from .._terms._node import Node, fit
from . import _printing
from ._dispatch import is_fresh, rule
from ._expression import Constraint, Expression
from ._graph import next_serial
from ._indexing import along, axis_of, reshaped
from ._matrices import data_matrix
from ._mixing import diff
from ._operands import operand, record
from ._products import matmul
from ._shapes import ravel, stack

_SETS = tuple(
    kind for kind in _catalogue.CLASSES.values() if kind.__module__ == _sets.__name__
)


def is_set(term: Term) -> bool:
    if isinstance(term, Sum):
        return all(map(is_set, term.terms))
    if isinstance(term, Composition):
        return is_set(term.term)
    return isinstance(term, (*_SETS, Inequality, BoundedMap))


@rule("apply")
def applied(node: Node, argument: Any) -> Any:
    """The value of a term or of a map, or the constraint that a set states."""
    x, before = operand(argument), next_serial()
    if not x.size:
        raise ValueError(f"{node} cannot be applied to an empty array.")
    fitted = _fitted(node, x)
    is_map = isinstance(node, BaseMap)
    result = _mapped(node, fitted) if is_map else _valued(node, fitted)
    if is_fresh(result, before):
        is_compound = isinstance(node, (Sum, Inequality, BoundedMap, AffineMap))
        name = f"({node})" if is_compound else f"{node}"
        result._written = _printing.call(name, [x], {})
    return result


def between(x: Expression, lower: Any, upper: Any) -> Any:
    """One constraint for both sides, either of which may be None."""
    sides = -np.inf if lower is None else lower, np.inf if upper is None else upper
    low, high = (_spread(side, x) for side in sides)
    if np.all(low == high):
        return x == low
    if not x._is_complex and np.all(low == -np.inf):
        return x <= high
    if not x._is_complex and np.all(high == np.inf):
        return x >= low
    return applied(_sets.Box(low, high), x)


def _spread(side: Any, x: Expression) -> Any:
    if np.size(side) not in (1, x.size):
        raise ValueError(
            f"Bounds of shape {np.shape(side)} do not fit shape {x.shape}."
        )
    return np.reshape(side, x.shape if np.size(side) > 1 else ())


def _fitted(node: Node, x: Expression) -> Expression:
    wanted, shape = node._domain, x.shape or (1,)
    if wanted and not fit(wanted, shape):
        if not isinstance(node, AffineMap) or wanted != shape[:1]:
            raise ValueError(
                f"{node} needs an argument of shape {wanted}, got {x.shape}."
            )
    elif wanted and len(wanted) > len(shape):
        shape = wanted
    x = reshaped(x, shape)
    return operand(x + 0j) if node._makes_complex and not x._is_complex else x


def _valued(term: Any, x: Expression) -> Any:
    if isinstance(term, BoundedMap) and not term._needs_point:
        return between(applied(term.map, x), term.lower, term.upper)
    if isinstance(term, Inequality):
        return applied(term.term, x) <= term.level
    if isinstance(term, Composition) and _holds_set(term) and not term._needs_point:
        return applied(term.term, applied(term.map, x))
    if is_set(term):
        return Constraint("member", (x,), x.shape, x._is_complex, term)
    if not _holds_set(term):
        return record("term", (x,), (), False, term)
    if isinstance(term, Composition):
        raise TypeError(f"Apply the sets in {term} apart from its other terms.")
    total = operand(0)
    for weight, part in zip(term.weights, term.terms):
        if not is_set(part):
            total = total + weight * applied(part, x)
        elif weight < 0:
            raise ValueError(f"The set {part} cannot be subtracted.")
        else:
            total = total + applied(part, x)
    return total


def _holds_set(term: Term) -> bool:
    if isinstance(term, Sum):
        return any(map(_holds_set, term.terms))
    return _holds_set(term.term) if isinstance(term, Composition) else is_set(term)


def _mapped(function: Node, x: Expression) -> Any:
    if isinstance(function, AffineMap):
        domain, _ = data_matrix(function.A).sides()
        is_whole = x.size == math.prod(domain)
        product = matmul(function.A, reshaped(x, domain) if is_whole else x)
        b = function.b
        return product if b is None else product - _spread(b, product)
    if isinstance(function, Difference):
        if isinstance(function.axis, int):
            return diff(x, axis=function.axis)
        axes = [axis_of(axis, x.ndim) for axis in function.axis]
        slopes = [diff(x, 1, i, append=along(x, i, slice(-1, None))) for i in axes]
        return stack(slopes, -1)
    if isinstance(function, QuadraticMap):
        x = ravel(x)
        forms = stack([(x.conj() @ matmul(P, x)).real for P in function.P])
        c = np.conj(function.c) * np.ones((len(function.P), x.size))
        return forms / 2 + matmul(c, x).real + function.d
    if isinstance(function, Map):
        return operand(function.fun(x))
    raise TypeError(f"{function} cannot be applied to an expression.")
