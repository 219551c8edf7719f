"""Terms and maps that run the caller's own functions."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import HessianUpdateStrategy
from scipy.sparse.linalg import LinearOperator

from .._bridge._matrices import MatrixAnswers
from .._bridge._session import GRADIENT, PROX, Handle, Handler
from .._common import _arrays
from .._common._arrays import Array, Shape
from ._algebra import BaseMap, Term
from ._node import Site

Function = Callable[..., Any]

# A derivative with more entries than this stays sparse, or an operator, if it is one.
_MAX_DENSE_ENTRIES = 250_000

# With more variables than this, a Hessian that is an operator is not read by columns.
_MAX_OPERATOR_COLUMNS = 500

_DIFFERENCES = ("2-point", "3-point", "cs")


def given_hessian(hess: Any, name: str) -> Function | None:
    """SciPy's ways to ask for an estimate mean that none is given."""
    is_scheme = isinstance(hess, str) and hess in _DIFFERENCES
    if is_scheme or isinstance(hess, HessianUpdateStrategy):
        return None
    function: Function | None = _arrays.function(hess, name, optional=True)
    return function


def _hessian(
    site: Site, hess: Function | None, weights: Shape | None = None
) -> Handler | None:
    """The Hessian of a map also takes weights, of this shape."""
    if hess is None:
        return None
    function, answers = hess, MatrixAnswers("hess")

    def answer(_: int, x: Array, y: Array, __: Array, ___: float) -> Handle:
        more = [] if weights is None else [y.reshape(weights).copy()]
        return answers.lend(function(site.argument(x), *more), (x.size, x.size))

    return answer


def _is_large_operator(site: Site, hess: Function | None, *weights: Array) -> bool:
    if hess is None:
        return False
    try:
        point = site.point
    except ValueError:
        # An expression is checked before there is any point.
        return False
    is_large = point.size > _MAX_OPERATOR_COLUMNS
    return is_large and isinstance(hess(point.copy(), *weights), LinearOperator)


def _hessp_from(hess: Function) -> Function:
    last: list[Any] = [None, None]

    def hessp(x: Array, v: Array) -> Any:
        if last[0] is None or not np.array_equal(x, last[0]):
            last[:] = x.copy(), hess(x)
        return last[1] @ v.reshape(-1)

    return hessp


def _scalar(value: Any) -> float:
    return (
        value if isinstance(value, float) else _arrays.number(value, "the value of fun")
    )


def _oracle(site: Site, fun: Function, derivative: Any, name: str) -> Handler:
    """Answers for the value, and for the gradient too when that is asked for."""

    def separately(
        operation: int, x: Array, _: Array, out: Array, known: float
    ) -> float:
        value = _scalar(fun(site.argument(x))) if math.isnan(known) else known
        if operation == GRADIENT and value - value == 0:
            _arrays.returned(derivative(site.argument(x)), out, name, site.shape)
        elif operation == GRADIENT:
            out[:] = np.nan
        return value

    def together(operation: int, x: Array, _: Array, out: Array, __: float) -> float:
        both = fun(site.argument(x))
        if not isinstance(both, (tuple, list)) or len(both) != 2:
            raise TypeError("with jac=True, fun must return (value, gradient)")
        _arrays.returned(both[1], out, "the gradient from fun", site.shape)
        return _scalar(both[0])

    return together if derivative is True else separately


def _prox(site: Site, prox: Function | None) -> Handler | None:
    def answer(operation: int, v: Array, _: Array, out: Array, step: float) -> None:
        assert operation == PROX and prox is not None
        _arrays.returned(prox(site.argument(v), step), out, "prox", site.shape)

    return prox and answer


class Smooth(Term):
    """A differentiable function of your own.

    `jac` is the gradient, True if `fun` returns (value, gradient), or None for finite
    differences that respect the bounds. `lipschitz` and `convex` are hints that the
    named methods use. `hess(x)` is the Hessian, dense or sparse, and `hessp(x, v)`
    its product with v.

    >>> Smooth(lambda x: np.sum(x**4), lambda x: 4 * x**3)([1, 2])
    17.0
    """

    def __init__(
        self,
        fun: Function,
        jac: Function | bool | None = None,
        lipschitz: float | None = None,
        convex: bool = False,
        *,
        hess: Any = None,
        hessp: Function | None = None,
    ) -> None:
        if jac is False or (isinstance(jac, str) and jac in _DIFFERENCES):
            jac = None
        super().__init__(
            fun=_arrays.function(fun, "fun"),
            jac=jac if jac is True else _arrays.function(jac, "jac", optional=True),
            lipschitz=_arrays.optional_number(lipschitz, "lipschitz"),
            convex=bool(convex),
            hess=given_hessian(hess, "hess"),
            hessp=_arrays.function(hessp, "hessp", optional=True),
        )

    def _native_arguments(self, site: Site) -> dict[str, Any]:
        oracle = _oracle(site, self.fun, self.jac, "jac")
        fun, jac = None if self.jac is True else oracle, self.jac and oracle
        hess, hessp = self.hess, self.hessp
        if _is_large_operator(site, hess):
            hess, hessp = None, _hessp_from(hess)

        def product(_: int, x: Array, v: Array, out: Array, __: float) -> None:
            value = hessp(site.argument(x), site.argument(v))
            _arrays.returned(value, out, "hessp", site.shape)

        second = {"hess": _hessian(site, hess), "hessp": hessp and product}
        return {**self._arguments, "fun": fun, "jac": jac, **second}


class Convex(Term):
    """A convex function of your own, given by its value and any one subgradient.

    `prox(v, step)`, if you have it, makes solves faster and zeros exact.

    >>> Convex(lambda x: np.abs(x).sum(), np.sign)([1, -2])
    3.0
    """

    def __init__(self, fun: Function, subgrad: Function, prox: Function | None = None):
        super().__init__(
            fun=_arrays.function(fun, "fun"),
            subgrad=_arrays.function(subgrad, "subgrad"),
            prox=_arrays.function(prox, "prox", optional=True),
        )

    def _native_arguments(self, site: Site) -> dict[str, Any]:
        oracle = _oracle(site, self.fun, self.subgrad, "subgrad")
        prox = _prox(site, self._arguments["prox"])
        return {"fun": oracle, "subgrad": oracle, "prox": prox}


class WeaklyConvex(Term):
    """A function of your own that is convex once rho |x|^2 / 2 is added.

    >>> fun, subgrad = lambda x: abs(x @ x - 1), lambda x: np.sign(x @ x - 1) * 2 * x
    >>> WeaklyConvex(fun, subgrad, rho=2)([2])
    3.0
    """

    def __init__(self, fun: Function, subgrad: Function, rho: float) -> None:
        super().__init__(
            fun=_arrays.function(fun, "fun"),
            subgrad=_arrays.function(subgrad, "subgrad"),
            rho=_arrays.number(rho, "rho"),
        )

    def _native_arguments(self, site: Site) -> dict[str, Any]:
        oracle = _oracle(site, self.fun, self.subgrad, "subgrad")
        return {"fun": oracle, "subgrad": oracle, "rho": self.rho}


class Prox(Term):
    """A function of your own, given by its value and `prox(v, step)`.

    The prox must be a global minimiser of step * fun(u) + |u - v|^2 / 2.

    >>> integers = Prox(lambda x: 0.0, lambda v, step: np.round(v))
    >>> integers.prox([0.4, 1.7])
    array([0., 2.])
    """

    def __init__(self, fun: Function, prox: Function, convex: bool = False) -> None:
        super().__init__(
            fun=_arrays.function(fun, "fun"),
            prox=_arrays.function(prox, "prox"),
            convex=bool(convex),
        )

    def _native_arguments(self, site: Site) -> dict[str, Any]:
        fun, prox = _oracle(site, self.fun, None, ""), self._arguments["prox"]
        return {"fun": fun, "prox": _prox(site, prox), "convex": self.convex}


class Map(BaseMap):
    """A differentiable map of your own, with a vector or a matrix as its value.

    `jac(x)` has one row for each value and may be sparse; `vjp(x, y)` is J(x).T @ y.
    With neither, finite differences are used. `hess(x, y)` is the Hessian of the sum
    of y * fun(x), dense or sparse.

    >>> Map(lambda x: x**2)([1, 2])
    array([1., 4.])
    """

    _needs_point = True

    def __init__(
        self,
        fun: Function,
        jac: Function | None = None,
        vjp: Function | None = None,
        *,
        hess: Any = None,
    ) -> None:
        super().__init__(
            fun=_arrays.function(fun, "fun"),
            jac=_arrays.function(jac, "jac", optional=True),
            vjp=_arrays.function(vjp, "vjp", optional=True),
            hess=given_hessian(hess, "hess"),
        )

    def _check(self) -> None:
        return None

    def _output(self, site: Site) -> Site:
        return Site(
            lambda: _arrays.array(self.fun(site.point.copy()), "the map's value")
        )

    def _native_arguments(self, site: Site) -> dict[str, Any]:
        shape, fun, jac, vjp = self._output(site).shape, self.fun, self.jac, self.vjp
        size = (math.prod(shape), site.point.size)
        is_sparse, answers = False, MatrixAnswers("jac")
        if jac and size[0] * size[1] > _MAX_DENSE_ENTRIES:
            sample = None if vjp else jac(site.point.copy())
            is_sparse = scipy.sparse.issparse(sample)
            if vjp or isinstance(sample, LinearOperator):
                jac, vjp = None, vjp or _vjp_from(jac, size)

        def apply(_: int, x: Array, __: Array, out: Array, ___: float) -> None:
            _arrays.returned(fun(site.argument(x)), out, "the map", shape)

        def rows(_: int, x: Array, __: Array, out: Array, ___: float) -> None:
            _arrays.returned(_dense(jac(site.argument(x)), size), out, "jac", size)

        def adjoint(_: int, x: Array, y: Array, out: Array, __: float) -> None:
            product = vjp(site.argument(x), y.reshape(shape).copy())
            _arrays.returned(product, out, "vjp", site.shape)

        def matrix(_: int, x: Array, __: Array, ___: Array, ____: float) -> Handle:
            return answers.lend(jac(site.argument(x)), size)

        # Differences of the Jacobian find the entries of an operator in fewer calls.
        is_operator = _is_large_operator(site, self.hess, np.ones(shape))
        return dict(
            shape=list(shape),
            fun=apply,
            jac=None if is_sparse else jac and rows,
            sparse_jac=matrix if is_sparse else None,
            vjp=vjp and adjoint,
            hess=None if is_operator else _hessian(site, self.hess, shape),
        )


def _dense(jacobian: Any, size: Shape) -> Any:
    if isinstance(jacobian, LinearOperator):
        return np.array([jacobian.rmatvec(row) for row in np.eye(size[0])])
    array = _arrays.real_array(jacobian, "the value of jac")
    # A matrix value or variable brings axes of its own.
    is_tensor = array.ndim > 2 or size[0] == 1
    return (
        array.reshape(size) if is_tensor and array.size == size[0] * size[1] else array
    )


def _vjp_from(jac: Function, size: Shape) -> Function:
    last: list[Any] = [None, None]

    def vjp(x: Array, y: Array) -> Any:
        if last[0] is None or not np.array_equal(x, last[0]):
            last[:] = x.copy(), jac(x)
            if last[1].shape != size:
                raise ValueError(f"jac returned shape {last[1].shape}, expected {size}")
        return last[1].T @ y.reshape(-1)

    return vjp
