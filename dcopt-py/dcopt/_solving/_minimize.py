"""minimize_dc, and the same solver as a method of scipy.optimize.minimize."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

from .._common import _arrays
from .._common._arrays import Array
from .._terms import _blocks
from .._terms._algebra import Term, require_term
from .._terms._callables import Function, Smooth, given_hessian
from .._terms._node import common_domain
from . import _complex_solve, _constraints, _starts
from ._result import Result
from ._run import solve_once


def minimize_dc(
    fun: Term | Function,
    x0: Any = None,
    args: Any = (),
    method: str | None = None,
    jac: Function | bool | None = None,
    *,
    hess: Any = None,
    hessp: Function | None = None,
    penalty: Term | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Finds a local minimum of a nonsmooth, nonconvex function, and certifies it.

    Parameters
    ----------
    fun : an expression of terms, or a smooth callable `fun(x, *args)`.
    x0 : a vector or matrix, or an earlier result. Optional if a term fixes the shape.
        x is complex if x0 or the data are; a gradient is then d/dRe + i d/dIm.
    args, jac : as in SciPy, for a callable; without `jac`, finite differences.
    hess, hessp : as in SciPy, the Hessian of a callable, dense or sparse, or its
        product with a vector. A wrong one costs time, but not correctness.
    method : None or "auto" for the fastest sound one, or the name of an algorithm.
    penalty : an expression added to `fun`.
    bounds, constraints : all that SciPy takes, and also sets and `term <= level`.
    tol : the relative tolerance, 1e-6 by default.
    callback : `callback(xk)` or `callback(intermediate_result)`, which may raise
        StopIteration.
    options : atol, maxiter, max_time, disp, history, threads, n_starts, seed,
        n_jobs, improve, stop, and the parameters of the method.

    Returns
    -------
    An OptimizeResult, with the certificate in `optimality`, `constr_violation`,
    `complementarity`, `multipliers` and `stationarity`. `success` is true only if
    the certificate meets the tolerance. `jac` is the gradient of the smooth terms.

    Examples
    --------
    >>> minimize_dc(SquaredDistance([3, 0.5]) + L1(1) - L2(1)).x.round(5)
    array([3., 0.])
    """
    args = args if isinstance(args, tuple) else (args,)
    terms = [_objective(fun, args, jac, hess, hessp)]
    terms += [] if penalty is None else [require_term(penalty, "penalty")]
    terms += [] if bounds is None else [_constraints.as_box(bounds)]
    sets = _constraints.as_terms(constraints)
    if bounds is not None:
        _check_bounds(terms[-1], _complex_solve.given_start(x0), terms[:-1])
    is_complex = _complex_solve.is_complex(terms + sets, x0)
    once = _complex_solve.solve_complex if is_complex else solve_once
    solve = partial(once, terms, sets, method, tol)
    if isinstance(options, Mapping | None) and _blocks.is_distributed(terms + sets):
        # The search would multiply the rounds, and one start keeps all workers busy.
        options = {"improve": False, **(options or {}), "n_jobs": None}
    if isinstance(options, Mapping) and options.get("n_jobs") is not None:
        return _starts.spread(solve, x0, callback, options)
    return solve(x0, callback, options)


def scipy_method(
    fun: Function,
    x0: Any,
    args: Any = (),
    jac: Function | bool | None = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Function | None = None,
    tol: float | None = None,
    penalty: Term | None = None,
    algorithm: str | None = None,
    **options: Any,
) -> Result:
    """dcopt as the `method` of `scipy.optimize.minimize`, and so of `basinhopping`.

    `options` takes `penalty`, `algorithm` (the `method` of `minimize_dc`), and all
    the options of `minimize_dc`.

    >>> from scipy.optimize import minimize
    >>> fun = lambda x: (x[0] - 3) ** 2 / 2
    >>> minimize(fun, [0], method=scipy_method, options={"penalty": L1(1)}).x.round(5)
    array([2.])
    """
    if isinstance(fun, Term):
        jac = hess = hessp = None
    return minimize_dc(
        fun,
        x0,
        args,
        algorithm,
        jac,
        hess=hess,
        hessp=hessp,
        penalty=penalty,
        bounds=bounds,
        constraints=constraints,
        tol=tol,
        callback=callback,
        # A later SciPy may pass keywords of its own, unset unless the caller set them.
        options={name: value for name, value in options.items() if value is not None},
    )


def _objective(
    fun: Any, args: tuple[Any, ...], jac: Any, hess: Any, hessp: Any
) -> Term:
    if isinstance(fun, Term):
        if args or jac:
            raise ValueError("args and jac go with a callable fun, not an expression")
        if hess is not None or hessp is not None:
            raise ValueError("hess and hessp go with a callable fun, not an expression")
        return fun
    fun = _arrays.function(fun, "fun")
    bound = partial(_constraints.with_args, args=args)
    hess = given_hessian(hess, "hess")
    return Smooth(bound(fun), bound(jac), hess=bound(hess), hessp=bound(hessp))


def _check_bounds(box: Term, x0: Array | None, others: list[Term]) -> None:
    shape = common_domain(others) if x0 is None else x0.shape
    if shape and box._domain and math.prod(shape) != math.prod(box._domain):
        raise ValueError(f"bounds have shape {box._domain}, but x has shape {shape}")
