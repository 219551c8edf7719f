"""Rewrites terms of a complex x as terms of the real array in the same memory.

Data become views in pairs, and callables are shown complex views. What a penalty or a
set means for complex numbers is decided in the core.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _arrays
from .._common._arrays import Shape, to_pairs
from . import _blocks
from ._algebra import (
    AffineMap,
    BaseMap,
    BoundedMap,
    Composition,
    Constant,
    Inequality,
    Sum,
    Term,
)
from ._convex import Max
from ._distance import SquaredDistance
from ._groups import GroupTerm
from ._losses import Huber, LeastSquares, Linear, Quadratic
from ._maps import QuadraticMap
from ._node import Argument, Node, in_pairs, real_form
from ._sets import Affine, Box, FixedEntries, GroupBall


class _TermOnPairs(Term):
    def _compile(self, session: Session, site: Any) -> Handle:
        return session.create("on_complex", {"term": self.real._compile(session, site)})


class _MapOnPairs(BaseMap):
    def _compile(self, session: Session, site: Any) -> Handle:
        return session.create("on_complex", {"map": self.real._compile(session, site)})


@in_pairs.register
def _in_core(node: Node, x: Argument) -> Node:
    """A term or a map without complex data of its own."""
    if _blocks.is_distributed([node]):
        raise TypeError("A loss on a Dask array needs a real x, but x is complex.")
    if isinstance(node, GroupTerm) and x.site:
        # Groups that do not fit are then named by their own sizes.
        node(np.zeros(x.shape))
    twin = node._twin(x, _MapOnPairs if isinstance(node, BaseMap) else _TermOnPairs)
    twin._arguments, twin._gives_complex = {"real": node}, isinstance(node, BaseMap)
    return twin


@in_pairs.register
def _(node: Constant, x: Argument) -> Node:
    return node


@in_pairs.register(Sum)
@in_pairs.register(Max)
def _(node: Any, x: Argument) -> Node:
    terms = [real_form(term, x) for term in node.terms]
    twin: Node = node._twin(x, terms=type(node.terms)(terms))
    twin._gives_complex = any(term._gives_complex for term in terms)
    return twin


@in_pairs.register
def _(node: Inequality, x: Argument) -> Node:
    term = real_form(node.term, x)
    if isinstance(term, _TermOnPairs):
        # Seen whole, it may be a set with a projection, as `L0(1) <= k` is.
        return _in_core(node, x)
    return node._twin(x, term=term)


@in_pairs.register
def _(node: Composition, x: Argument) -> Node:
    wants_complex = node.term._makes_complex and node.map._needs_point
    inner = real_form(node.map, x._replace(wants_complex=wants_complex))
    outer = real_form(node.term, _value_of(inner, x))
    twin = node._twin(x, term=outer, map=inner)
    is_chain = isinstance(outer, (Composition, BoundedMap))
    twin._gives_complex = (outer if is_chain else inner)._gives_complex
    return twin


@in_pairs.register
def _(node: BoundedMap, x: Argument) -> Node:
    inner = real_form(node.map, x)
    bounds = _real_interval(node, _value_of(inner, x)) if inner._gives_complex else {}
    twin = node._twin(x, map=inner, **bounds)
    twin._gives_complex = inner._gives_complex
    return twin


@in_pairs.register
def _(node: Box, x: Argument) -> Node:
    return node._twin(x, **_real_interval(node, x))


@in_pairs.register(LeastSquares)
@in_pairs.register(Huber)
@in_pairs.register(Affine)
@in_pairs.register(AffineMap)
def _(node: Any, x: Argument) -> Node:
    if _blocks.is_dask(node.A):
        return _in_core(node, x)
    matrix, b = _matrix(node._arguments["A"], x), node.b
    if isinstance(node, Affine) and matrix.gives_complex and not x.is_complex:
        # Imaginary parts that are only rounding must not count as rows of their own.
        return real_form(GroupBall(0, 1).of(matrix, b), x)
    if b is not None and matrix.gives_complex:
        b = to_pairs(np.full(matrix.shape[0], b) if np.ndim(b) == 0 else b, "b")
    elif _arrays.is_complex(b):
        raise TypeError("b is complex, but the values of A are real")
    twin: Node = node._twin(x, A=matrix, b=b)
    twin._gives_complex = isinstance(node, AffineMap) and matrix.gives_complex
    return twin


@in_pairs.register
def _(node: Quadratic, x: Argument) -> Node:
    q = None if node.q is None else to_pairs(node.q, "q")
    return node._twin(x, Q=_form(node._arguments["Q"], x), q=q)


@in_pairs.register
def _(node: QuadraticMap, x: Argument) -> Node:
    P = [_form(matrix, x) for matrix in node._arguments["P"]]
    c = np.full((len(P), P[0].shape[1]), node.c) if np.ndim(node.c) == 0 else node.c
    return node._twin(x, P=P, c=to_pairs(c, "c"))


@in_pairs.register
def _(node: Linear, x: Argument) -> Node:
    return node._twin(x, c=_entries(node.c, "c", x))


@in_pairs.register
def _(node: SquaredDistance, x: Argument) -> Node:
    weights = None if node.weights is None else _on_both_parts(node.weights, "weights")
    return node._twin(x, M=_entries(node.M, "M", x), weights=weights)


@in_pairs.register
def _(node: FixedEntries, x: Argument) -> Node:
    values = (
        node.values if np.ndim(node.values) else np.full(node.mask.shape, node.values)
    )
    mask = _on_both_parts(node.mask, "mask")
    return node._twin(x, mask=mask, values=to_pairs(values, "values"))


def _value_of(twin: Any, x: Argument) -> Argument:
    return Argument(x.site and twin._output(x.site), twin._gives_complex)


def _matrix(matrix: Matrix, x: Argument) -> Matrix:
    if not x.is_complex or matrix.takes_complex:
        return matrix
    if matrix.gives_complex:
        raise TypeError(f"{matrix.name} takes a real x, but other data make x complex")
    return matrix.on_complex()


def _form(matrix: Matrix, x: Argument) -> Matrix:
    if matrix.takes_complex != matrix.gives_complex:
        raise TypeError(f"{matrix.name} must be real on both sides, or complex on both")
    return _matrix(matrix, x)


def _entries(value: Any, name: str, x: Argument) -> Any:
    """An array in pairs. One number is repeated, once the shape of x is known."""
    if not isinstance(value, (float, complex)):
        return to_pairs(value, name)
    if x.site is None or value == 0:
        return abs(value)
    return to_pairs(np.full(x.shape, value), name)


def _on_both_parts(value: Any, name: str) -> Any:
    entries = _arrays.values(value, name)
    return entries if isinstance(entries, float) else np.repeat(entries, 2, axis=-1)


def _real_interval(node: Any, x: Argument) -> dict[str, Any]:
    """An interval holds real numbers only, so both bounds are 0 on imaginary parts."""
    if x.site is None:
        return {"lower": None, "upper": None}
    bounds = {}
    for name, no_bound in (("lower", -math.inf), ("upper", math.inf)):
        bound = no_bound if getattr(node, name) is None else getattr(node, name)
        shape: Shape = np.shape(bound) or x.shape
        bounds[name] = to_pairs(np.broadcast_to(bound, shape), name)
    return bounds
