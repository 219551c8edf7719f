"""Shows a complex x to the caller's functions, and takes their answers in pairs.

A gradient is d/dRe + i d/dIm.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from .._common import _arrays
from .._common._arrays import Array, from_pairs, returned_pairs
from ._callables import Convex, Function, Map, Prox, Smooth, WeaklyConvex
from ._node import Argument, Node, in_pairs


@in_pairs.register(Smooth)
@in_pairs.register(Convex)
@in_pairs.register(WeaklyConvex)
@in_pairs.register(Prox)
def _(node: Any, x: Argument) -> Node:
    given = node._arguments
    _refuse_hessian(node, "give hessp, or leave it out")
    changed = {
        name: _shaped_like_x(given[name], name)
        for name in ("jac", "subgrad", "prox", "hessp")
        if callable(given.get(name))
    }

    def value(pairs: Array) -> Any:
        point = from_pairs(pairs)
        answer = given["fun"](point)
        is_pair = isinstance(answer, (tuple, list)) and len(answer) == 2
        if given.get("jac") is not True or not is_pair:
            return answer
        return answer[0], returned_pairs(
            answer[1], point.shape, "the gradient from fun"
        )

    twin: Node = node._twin(x, fun=value, **changed)
    return twin


@in_pairs.register
def _(node: Map, x: Argument) -> Node:
    """The first value tells whether the map is complex."""
    _refuse_hessian(node, "leave it out")
    assert x.site is not None
    fun, jac, vjp = node.fun, node.jac, node.vjp

    def seen(flat: Array) -> Any:
        return from_pairs(flat) if x.is_complex else flat

    first = _arrays.point(fun(seen(x.site.point.copy())), "the map's value")
    gives_complex = x.wants_complex or _arrays.is_complex(first)

    def value(point: Array) -> Any:
        answer = fun(seen(point))
        return (
            returned_pairs(answer, first.shape, "the map") if gives_complex else answer
        )

    def jacobian(point: Array) -> Any:
        size = (first.size, seen(point).size)
        return _real_jacobian(jac(seen(point)), size, x.is_complex, gives_complex)

    def adjoint(point: Array, y: Array) -> Any:
        answer = vjp(seen(point), from_pairs(y) if gives_complex else y)
        if x.is_complex:
            return returned_pairs(answer, seen(point).shape, "vjp")
        return np.real(answer)

    twin = node._twin(x, fun=value, jac=jac and jacobian, vjp=vjp and adjoint)
    twin._gives_complex = gives_complex
    return twin


def _refuse_hessian(node: Node, advice: str) -> None:
    if node._arguments.get("hess") is not None:
        raise TypeError(
            f"hess needs real numbers, but the problem is complex; {advice}"
        )


def _shaped_like_x(function: Function, name: str) -> Function:
    def answer(pairs: Array, *more: Any) -> Array:
        others = [from_pairs(item) if name == "hessp" else item for item in more]
        point = from_pairs(pairs)
        return returned_pairs(function(point, *others), point.shape, name)

    return answer


def _real_jacobian(jacobian: Any, size: Any, takes: bool, gives: bool) -> Any:
    """From the derivative of complex values, or from the gradients of real ones."""
    kron: Any = scipy.sparse.kron if scipy.sparse.issparse(jacobian) else np.kron
    if kron is np.kron:
        jacobian = _arrays.numeric_array(jacobian, "the value of jac")
        is_tensor = jacobian.ndim > 2 or size[0] == 1
        if is_tensor and jacobian.size == size[0] * size[1]:
            jacobian = jacobian.reshape(size)
    if jacobian.shape != size:
        raise ValueError(f"jac returned shape {jacobian.shape}, expected {size}")
    block = np.s_[: 1 + gives, : 1 + takes]
    of_imaginary = np.array([[0, -1], [1, 0]]) if gives else np.array([[0, 1]])
    return kron(jacobian.real, np.eye(2)[block]) + kron(
        jacobian.imag, of_imaginary[block]
    )
