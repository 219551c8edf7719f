"""The arguments, options, statuses and result of minimize_dc."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    OptimizeResult,
    OptimizeWarning,
    rosen,
    rosen_der,
)

import dcopt as dc
from dcopt import L1, L2, SquaredDistance, minimize_dc

FREE = "dca pdca pdcae dme-gd dme-inexact-gd iedca epdca1 epdca2 npg".split()
GENERAL = "sdcam dpalm sesqm bundle".split()
METHODS = FREE + GENERAL + ["lcdc-alm", "composite-lcdc-alm"]

# The misfit at ANSWER balances the penalty there, so that is the minimiser.
WEIGHTS, ANSWER = np.array([1, 2, 3]), np.array([3.0, -4.0, 0.0])
CENTRE = ANSWER + (np.array([1, -1, 0.5]) - ANSWER / 5) / WEIGHTS**2
LOSS, PENALTY = SquaredDistance(CENTRE, WEIGHTS), L1(1) - L2(1)


def valley(**arguments):
    return minimize_dc(rosen, [-1.2, 1, -1.2, 1], jac=rosen_der, **arguments)


def assert_solved(result, expected=ANSWER, atol=1e-4):
    assert result.success and result.status == 0, result.message
    assert_allclose(result.x, expected, atol=atol)


def test_the_result_describes_its_point():
    result = minimize_dc(LOSS, penalty=PENALTY)
    assert_solved(result)
    assert isinstance(result, OptimizeResult)
    assert result.fun == pytest.approx((LOSS + PENALTY)(ANSWER))
    assert result.x[2] == 0 and result.optimality < 1e-5
    assert result.constr_violation == result.complementarity == 0
    assert (result.multipliers, result.stationarity) == ([], "d-stationary")
    assert result.nit > 0 and result.method != "auto"
    assert result.message in repr(result)


@pytest.mark.parametrize("form", ["callable", "together", "differences"])
def test_args_jac_and_the_counts_of_calls(form):
    values, gradients = [], []

    def jac(x, centre, weights):
        gradients.append(x)
        return weights**2 * (x - centre)

    def fun(x, centre, weights):
        values.append(x)
        value = (weights**2 * (x - centre) ** 2).sum() / 2
        return (value, jac(x, centre, weights)) if form == "together" else value

    given = {"callable": jac, "together": True, "differences": None}[form]
    result = minimize_dc(fun, [1, 1, 1], (CENTRE, WEIGHTS), jac=given, penalty=PENALTY)
    assert_solved(result)
    assert result.nfev == len(values)
    assert 0 < result.njev <= result.nfev
    assert form != "callable" or result.njev == len(gradients)


def test_one_argument_needs_no_tuple():
    assert_solved(minimize_dc(lambda x, a: (x[0] - a) ** 2, 0, args=2), [2])


def test_x_has_the_shape_of_the_start_or_of_a_term():
    M = np.arange(6.0).reshape(2, 3)
    assert minimize_dc(SquaredDistance(M)).x.shape == (2, 3)
    assert minimize_dc(SquaredDistance(1), M).x.shape == (2, 3)
    assert minimize_dc(LOSS, np.ones((3, 1))).x.shape == (3, 1)


def test_a_result_warm_starts():
    first = valley()
    again = minimize_dc(rosen, first, jac=rosen_der)
    assert_solved(again, first.x)
    assert again.nit <= 2 < first.nit


@pytest.mark.parametrize(
    "bounds",
    [
        Bounds([-np.inf, -1, 0.5], [2, np.inf, 0.5]),
        [(None, 2), (-1, None), (0.5, 0.5)],
        np.array([[-9, 2], [-1, 9], [0.5, 0.5]]),
        dc.Box([-9, -1, 0.5], [2, 9, 0.5]),
    ],
)
def test_bounds_hold_exactly_from_a_start_outside(bounds):
    assert_solved(minimize_dc(LOSS, [50, -50, 50], bounds=bounds), [2, -1, 0.5], 0)


@pytest.mark.parametrize("method", FREE + GENERAL)
def test_a_method_runs_by_name_in_any_case(method):
    result = minimize_dc(LOSS + PENALTY, method=method.upper())
    assert_solved(result)
    assert result.method == method


@pytest.mark.parametrize("method", FREE)
def test_the_papers_rule_obeys_tol(method):
    loose, tight = (
        minimize_dc(LOSS + PENALTY, method=method, tol=tol, options={"stop": "paper"})
        for tol in (1e-2, 1e-9)
    )
    assert_solved(tight)
    assert loose.success and "paper" in loose.message
    assert loose.nit < tight.nit


@pytest.mark.parametrize(
    "method, term, name",
    [
        ("pdca", dc.L0(1), "L0"),
        ("pdcae", L1(1).of(dc.Difference()), "L1"),
        ("dca", dc.Sparse(1), "Sparse"),
        ("dme-gd", dc.Lp(1, 0.5), "Lp"),
        ("dme-inexact-gd", dc.Sphere(1), "Sphere"),
        ("iedca", dc.L0(1), "L0"),
        ("epdca1", -dc.Convex(np.linalg.norm, np.sign), "Convex"),
        ("epdca2", dc.Sparse(1), "Sparse"),
        ("npg", dc.Convex(lambda x: abs(x).sum(), np.sign), "Convex"),
        ("sdcam", dc.Map(np.square) <= 1, "Map"),
        ("lcdc-alm", L1(1) + dc.Affine([[1, 1, 1]], 1), "L1"),
        ("composite-lcdc-alm", L1(1), "equality"),
        ("dpalm", dc.L0(1), "L0"),
        ("sesqm", dc.Sparse(1), "Sparse"),
        ("bundle", dc.L0(1), "L0"),
    ],
)
def test_a_misfit_names_the_term_and_exactly_the_methods_that_fit(method, term, name):
    with pytest.raises(ValueError, match=name) as caught:
        minimize_dc(LOSS + term, method=method)
    offered = str(caught.value).rsplit(": ", 1)[1].rstrip(".").split(", ")

    def fits(other):
        try:
            minimize_dc(LOSS + term, method=other, options={"maxiter": 1})
        except ValueError:
            return False
        return True

    assert set(offered) == set(filter(fits, ["auto", *METHODS]))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("method", ["auto", "pdcae", "npg"])
def test_tol_is_relative(scale, method):
    assert_solved(minimize_dc(scale * (LOSS + PENALTY), method=method))


def test_tol_sets_the_accuracy():
    loose, tight = (
        minimize_dc(LOSS + PENALTY, method="pdca", tol=tol) for tol in (1e-2, 1e-11)
    )
    assert_solved(tight, atol=1e-9)
    assert loose.success and loose.nit < tight.nit


@pytest.mark.parametrize("atol", [1e-2, 1e-10])
def test_atol_bounds_the_residual_itself(atol):
    result = valley(options={"atol": atol})
    assert result.success and result.optimality <= atol
    assert result.optimality == pytest.approx(abs(rosen_der(result.x)).max())


def test_maxiter_zero_only_certifies():
    good, bad = (
        minimize_dc(LOSS + L1(1) - L2(1), x0, options={"maxiter": 0})
        for x0 in (ANSWER, [4, -3, 0])
    )
    assert (good.status, good.nit, bad.status, bad.nit) == (0, 0, 1, 0)
    assert_array_equal(bad.x, [4, -3, 0])
    gradient = WEIGHTS**2 * (bad.x - CENTRE) + np.sign(bad.x) - bad.x / 5
    assert bad.optimality == pytest.approx(abs(gradient[:2]).max())


def test_a_critical_point_is_told_from_a_minimum():
    tent = SquaredDistance([0.0]) - L1(1)
    assert minimize_dc(tent, method="pdca").stationarity == "critical"
    for method in ("auto", "iedca", "epdca1", "epdca2"):
        result = minimize_dc(tent, method=method)
        assert result.stationarity == "d-stationary"
        assert result.fun == pytest.approx(-0.5)


@pytest.mark.parametrize(
    "status, hint, solve",
    [
        (1, "maxiter", lambda: valley(options={"maxiter": 3})),
        (2, "max_time", lambda: valley(options={"max_time": 0})),
        (3, "infeasible", lambda: minimize_dc(LOSS + dc.Box(0, 1), bounds=(2, 3))),
        (4, "unbounded", lambda: minimize_dc(dc.Linear([2, 0]) + L1(1))),
        (5, "finite", lambda: minimize_dc(lambda x: np.nan, [1.0])),
        (6, "tol", lambda: minimize_dc(LOSS + dc.Poisson(np.tri(3), 3), tol=1e-30)),
    ],
)
def test_a_failure_has_its_status_and_a_hint(status, hint, solve):
    result = solve()
    assert (result.status, result.success) == (status, False)
    assert hint in result.message and result.stationarity == "none"


def test_a_limit_returns_the_best_point_so_far():
    result = valley(method="npg", options={"maxiter": 25, "history": True})
    assert result.nit == len(result.history["fun"]) == 25
    assert result.fun == pytest.approx(rosen(result.x))
    assert result.fun == pytest.approx(result.history["fun"].min())


def test_both_forms_of_callback_see_every_iterate():
    points, reports = [], []
    result = valley(callback=points.append, options={"history": True})
    valley(callback=lambda intermediate_result: reports.append(intermediate_result))
    assert len(points) == result.nit
    assert_array_equal(points, [report.x for report in reports])
    assert_allclose([report.fun for report in reports], list(map(rosen, points)))
    assert_allclose(result.history["fun"], list(map(rosen, points)))


@pytest.mark.parametrize("method", ["auto", *FREE, *GENERAL])
def test_a_callback_may_stop_the_solve(method):
    seen = []

    def stop(xk):
        seen.append(xk)
        raise StopIteration

    result = minimize_dc(LOSS + PENALTY, method=method, callback=stop)
    assert (result.status, result.success, result.nit) == (99, False, 1)
    assert_array_equal([result.x], seen)


def test_only_disp_prints(capsys):
    minimize_dc(LOSS)
    assert capsys.readouterr() == ("", "")
    assert minimize_dc(LOSS, options={"disp": True}).message in capsys.readouterr().out


def test_starts_find_better_minima_and_repeat_at_any_thread_count(rng):
    Q = rng.normal(size=(12, 12))
    corners = 2.0 * (np.arange(4096)[:, None] >> np.arange(12) & 1) - 1
    concave = -Q @ Q.T
    one, two = (
        minimize_dc(
            dc.Quadratic(concave),
            bounds=(-1, 1),
            options={"n_starts": 40, "seed": 3, "threads": threads, "improve": False},
        )
        for threads in (1, 2)
    )
    assert_array_equal(one.x, two.x)
    assert one.fun == pytest.approx((corners @ concave * corners).sum(1).min() / 2)
    values = [minimum.fun for minimum in one.minima]
    assert values == sorted(values) and values[0] == one.fun


def test_a_parameter_reaches_its_method():
    options = {"lipschitz": 20, "maxiter": 1}
    result = minimize_dc(LOSS, method="pdca", options=options)
    assert_allclose(result.x, WEIGHTS**2 * CENTRE / 20)


@pytest.mark.parametrize("name", ["maxitre", "lipschitz"])
def test_an_unknown_option_warns(name):
    with pytest.warns(OptimizeWarning, match=name):
        assert_solved(minimize_dc(LOSS + PENALTY, options={name: 1}))


@pytest.mark.parametrize(
    "name, arguments",
    [
        ("fun", dict(fun=3)),
        ("x0", dict(fun=L1(1))),
        ("x0", dict(x0=[1, 2])),
        ("x0", dict(x0=[1, 2, np.nan])),
        ("jac", dict(jac=rosen_der)),
        ("penalty", dict(penalty=0.1)),
        ("bounds", dict(bounds=[(0, 1)] * 2)),
        ("constraints", dict(constraints=[L1(1)])),
        ("constraints", dict(constraints=LinearConstraint([[1, 1]], 0, 1))),
        ("pdcae", dict(method="BFGS")),
        ("tol", dict(tol=-1)),
        ("callback", dict(callback=1)),
        ("options", dict(options=[1])),
        ("atol", dict(options={"atol": np.nan})),
        ("maxiter", dict(options={"maxiter": -1})),
        ("max_time", dict(options={"max_time": -1})),
        ("threads", dict(options={"threads": 0})),
        ("n_starts", dict(options={"n_starts": 0})),
        ("seed", dict(options={"seed": "a"})),
        ("stop", dict(options={"stop": "never"})),
        ("stop", dict(options={"stop": "paper"})),
        ("beta", dict(method="dme-inexact-gd", options={"beta": 2})),
    ],
)
def test_a_bad_argument_is_named(name, arguments):
    with pytest.raises((TypeError, ValueError), match=name):
        minimize_dc(**{"fun": LOSS, **arguments})
