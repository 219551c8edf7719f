"""dcopt as scipy.optimize.minimize calls it."""

import dcopt as dc
import numpy as np
import pytest
from scipy import optimize

TARGET = np.array([3.0, -2.0, 0.5])


def distance(x, target=TARGET):
    return np.sum((x - target) ** 2) / 2


def minimize(fun=distance, x0=(0, 0, 0), **arguments):
    return optimize.minimize(fun, x0, method=dc.scipy_method, **arguments)


@pytest.mark.parametrize("jac", [None, False, "3-point", lambda x, t: x - t, True])
def test_every_form_of_jac_with_args(jac):
    fun = (lambda x, t: (distance(x, t), x - t)) if jac is True else distance
    result = minimize(fun, args=(2 * TARGET,), jac=jac, options={"penalty": dc.L1(2)})
    assert isinstance(result, optimize.OptimizeResult) and result.success
    assert result.x == pytest.approx([4, -2, 0], abs=1e-5)


@pytest.mark.parametrize(
    "bounds",
    [
        [(None, 1), (-1, None), (None, None)],
        optimize.Bounds(-1, 1),
        np.tile([-1, 1], (3, 1)),
    ],
)
def test_raw_bounds(bounds):
    assert minimize(bounds=bounds).x == pytest.approx([1, -1, 0.5], abs=1e-5)


@pytest.mark.parametrize(
    "constraints",
    [
        {"type": "eq", "fun": lambda x, total: x.sum() - total, "args": (0,)},
        [{"type": "ineq", "fun": lambda x: -x.sum(), "jac": lambda x: -np.ones(3)}],
        optimize.LinearConstraint(np.ones(3), 0, 0),
        (optimize.NonlinearConstraint(np.sum, -np.inf, 0),),
    ],
)
def test_raw_constraints(constraints):
    assert minimize(constraints=constraints).x == pytest.approx(TARGET - 0.5, abs=1e-5)


def test_the_callers_start_is_left_alone():
    x0 = np.full(3, 9.0)
    result = minimize(x0=x0, bounds=[(0, 1)] * 3, callback=lambda x: x.fill(np.nan))
    assert (x0 == 9).all() and result.x == pytest.approx([1, 0, 0.5], abs=1e-5)


def test_both_callbacks_and_stopping():
    points = []

    def stop(intermediate_result):
        assert intermediate_result.fun == optimize.rosen(intermediate_result.x)
        raise StopIteration

    assert minimize(optimize.rosen, callback=points.append).nit == len(points)
    stopped = minimize(optimize.rosen, callback=stop)
    assert (stopped.status, stopped.nit, stopped.success) == (99, 1, False)


def test_tolerance_algorithm_and_limits_arrive():
    rosen = dict(fun=optimize.rosen, jac=optimize.rosen_der, hess=optimize.rosen_hess)
    assert minimize(**rosen, tol=1e-12).x == pytest.approx(np.ones(3), abs=1e-9)
    limited = minimize(**rosen, options={"algorithm": "NPG", "maxiter": 3})
    assert (limited.method, limited.status, limited.nit) == ("npg", 1, 3)


def test_unknown_keywords_are_tolerated():
    assert dc.scipy_method(distance, np.zeros(3), workers=None).success
    with pytest.warns(optimize.OptimizeWarning, match="gtol"):
        assert minimize(options={"gtol": 1e-3}).success


def test_an_expression_as_fun():
    result = minimize(dc.SquaredDistance(TARGET) + dc.L1(1))
    assert result.x == pytest.approx([2, -1, 0], abs=1e-6)


def test_basinhopping_finds_the_deeper_well():
    result = optimize.basinhopping(
        lambda x: (x[0] ** 2 - 1) ** 2 - 0.5 * x[0],
        [-1.0],
        niter=15,
        stepsize=2,
        seed=0,
        minimizer_kwargs={"method": dc.scipy_method},
    )
    assert result.x[0] == pytest.approx(np.roots([4, 0, -4, -0.5]).max(), abs=1e-5)
