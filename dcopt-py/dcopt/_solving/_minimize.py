"""minimize_dc, maximize_dc, and the solver as a method of scipy.optimize.minimize."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._common import _arrays
from .._common._arrays import Array
from .._modelling._expression import Expression
from .._modelling._operands import numbers_or_expression
from .._terms import _blocks
from .._terms._algebra import Constant, Symbolic, Term, require_term
from .._terms._callables import Function, Smooth, given_hessian
from .._terms._node import common_domain
from . import _complex_solve, _constraints, _model, _starts, _tracing
from ._model_solve import solve_model
from ._result import Result, negated
from ._run import signed, solve_once


class _Problem(NamedTuple):
    """As the caller stated it."""

    fun: Any
    args: Any
    jac: Any
    hess: Any
    hessp: Any
    penalty: Any
    bounds: Any
    constraints: Any

    @property
    def extras(self) -> tuple[Any, ...]:
        return self.args if isinstance(self.args, tuple) else (self.args,)


def minimize_dc(
    fun: Expression | Term | Function | float,
    x0: Any = None,
    args: Any = (),
    method: str | None = None,
    jac: Function | bool | str | None = None,
    *,
    hess: Any = None,
    hessp: Function | None = None,
    penalty: Expression | Term | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Finds a local minimum of a nonsmooth, nonconvex function, and certifies it.

    Parameters
    ----------
    fun : an expression of variables, a sum of terms, or a callable `fun(x, *args)`.
        A number asks for any point that meets the constraints.
    x0 : a vector or matrix, or an earlier result. Optional if a term fixes the shape.
        For variables it is optional, and may be a dict from some of them to arrays.
        x is complex if x0 or the data are; a gradient is then d/dRe + i d/dIm.
    args, jac : as in SciPy, for a callable; without `jac`, finite differences.
        With jac="trace", `fun` and the functions of the constraints are called once,
        on a `Variable`, and the expressions that they return are solved.
    hess, hessp : as in SciPy, the Hessian of a callable, dense or sparse, or its
        product with a vector. A wrong one costs time, but not correctness.
    method : None or "auto" for the fastest sound one, or the name of an algorithm.
    penalty : an expression added to `fun`.
    bounds, constraints : all that SciPy takes, and also sets, `term <= level` and
        comparisons of expressions. The first three apply to all of x.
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
    With variables, `result.value(expression)` is a value at the answer, and `x` is the
    one variable, or all of them flattened and joined in the order of their creation.

    Examples
    --------
    >>> minimize_dc(SquaredDistance([3, 0.5]) + L1(1) - L2(1)).x.round(5)
    array([3., 0.])
    """
    problem = _Problem(fun, args, jac, hess, hessp, penalty, bounds, constraints)
    return _solve(problem, 1.0, x0, method, tol, callback, options)


def maximize_dc(
    fun: Expression | Term | Function | float,
    x0: Any = None,
    args: Any = (),
    method: str | None = None,
    jac: Function | bool | str | None = None,
    *,
    hess: Any = None,
    hessp: Function | None = None,
    penalty: Expression | Term | None = None,
    bounds: Any = None,
    constraints: Any = (),
    tol: float | None = None,
    callback: Function | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Finds a local maximum. It takes all that `minimize_dc` takes.

    The result's `fun` and `jac`, its history and the callback have the sign of `fun`.
    `penalty` is subtracted, and the multipliers are those of minimising `-fun`.

    >>> x = Variable(2, lower=0, upper=1)
    >>> round(maximize_dc(np.linalg.norm(x - [-2, -3])).fun, 5)
    5.0
    """
    problem = _Problem(fun, args, jac, hess, hessp, penalty, bounds, constraints)
    return negated(_solve(problem, -1.0, x0, method, tol, callback, options))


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
    trace: bool = False,
    **options: Any,
) -> Result:
    """dcopt as the `method` of `scipy.optimize.minimize`, and so of `basinhopping`.

    `options` takes `penalty`, `algorithm` (the `method` of `minimize_dc`), and all
    the options of `minimize_dc`. SciPy does not pass `jac="trace"` on, so the option
    `trace=True` stands for it.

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
        "trace" if trace else jac,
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


def _solve(
    problem: _Problem,
    sign: float,
    x0: Any,
    method: Any,
    tol: Any,
    callback: Any,
    options: Any,
) -> Result:
    """Minimises sign * fun + penalty. Only the callback sees the sign of `fun`."""
    problem = problem._replace(constraints=_constraints.listed(problem.constraints))
    if isinstance(problem.fun, (np.ndarray, Symbolic)):
        problem = problem._replace(fun=numbers_or_expression(problem.fun))
    if _model.is_model(problem.fun, problem.jac, problem.penalty, problem.constraints):
        solve = partial(solve_model, _as_model(problem, sign, x0), method, tol, sign)
    else:
        terms, sets = _as_terms(problem, sign, x0)
        is_complex = _complex_solve.is_complex(terms + sets, x0)
        once = _complex_solve.solve_complex if is_complex else solve_once
        solve = partial(once, terms, sets, method, tol, sign)
        if isinstance(options, Mapping | None) and _blocks.is_distributed(terms + sets):
            # The search would multiply the rounds, and one start uses all workers.
            options = {"improve": False, **(options or {}), "n_jobs": None}
    if isinstance(options, Mapping) and options.get("n_jobs") is not None:
        return _starts.spread(solve, x0, callback, options)
    return solve(x0, callback, options)


def _as_terms(problem: _Problem, sign: float, x0: Any) -> tuple[list[Term], list[Term]]:
    penalty, bounds = problem.penalty, problem.bounds
    fun = _objective(problem)
    if not isinstance(fun, Term):
        if not problem.constraints:
            raise TypeError(f"fun is the number {fun}, but there are no constraints.")
        fun = Constant(fun)
    terms = [signed(fun, sign)]
    terms += [] if penalty is None else [require_term(penalty, "penalty")]
    terms += [] if bounds is None else [_constraints.as_box(bounds)]
    sets = _constraints.as_terms(problem.constraints)
    if bounds is not None:
        _check_bounds(terms[-1], _complex_solve.given_start(x0), terms[:-1])
    return terms, sets


def _as_model(problem: _Problem, sign: float, x0: Any) -> _model.Model:
    fun, parts = problem.fun, [problem.fun, problem.penalty, *problem.constraints]
    x = _model.argument(parts, x0, problem.bounds)
    traces_all = _tracing.is_asked(problem.jac)
    if traces_all and callable(fun) and not isinstance(fun, Term):
        fun = _tracing.traced(_constraints.with_args(fun, problem.extras), x, "fun")
    else:
        fun = _objective(problem._replace(jac=None) if traces_all else problem)
    rest = problem.penalty, problem.bounds, problem.constraints
    return _model.build(fun, sign, *rest, x, traces_all)


def _objective(problem: _Problem) -> Any:
    fun, jac, hess, hessp = problem.fun, problem.jac, problem.hess, problem.hessp
    if isinstance(fun, Term) or _model.is_value(fun):
        if problem.extras or jac:
            raise ValueError("args and jac go with a callable fun, not an expression")
        if hess is not None or hessp is not None:
            raise ValueError("hess and hessp go with a callable fun, not an expression")
        return fun
    fun = _arrays.function(fun, "fun")
    bound = partial(_constraints.with_args, args=problem.extras)
    hess = given_hessian(hess, "hess")
    return Smooth(bound(fun), bound(jac), hess=bound(hess), hessp=bound(hessp))


def _check_bounds(box: Term, x0: Array | None, others: list[Term]) -> None:
    shape = common_domain(others) if x0 is None else x0.shape
    if shape and box._domain and math.prod(shape) != math.prod(box._domain):
        raise ValueError(f"bounds have shape {box._domain}, but x has shape {shape}")
