"""Small smooth problems that call back, whose answers are known in closed form."""

from collections import Counter

import numpy as np
import pytest
from scipy.optimize import (
    LinearConstraint,
    NonlinearConstraint,
    brentq,
    rosen,
    rosen_der,
)

import dcopt as dc


def sphere(lower, upper):
    return NonlinearConstraint(lambda x: x @ x, lower, upper, jac=lambda x: [2 * x])


def solved(*arguments, **keywords):
    result = dc.minimize_dc(*arguments, **keywords)
    assert result.success and result.stages == ["sqp"]
    return result


@pytest.mark.parametrize("seed", range(5))
def test_an_indefinite_quadratic_on_a_sphere_gives_the_least_eigenvalue(seed):
    rng = np.random.default_rng(seed)
    H = rng.normal(size=(12, 12))
    H += H.T
    problem = {"jac": lambda x: 2 * H @ x, "constraints": sphere(1, 1)}
    result = solved(lambda x: x @ H @ x, rng.normal(size=12), **problem)
    least = np.linalg.eigvalsh(H)[0]
    assert result.fun == pytest.approx(least)
    assert result.multipliers[0] == pytest.approx(-least, rel=1e-5)
    assert result.njev < 80


def test_a_linear_program_ends_at_its_vertex_without_probes():
    c, rows = np.array([-3.0, -5]), LinearConstraint([[0, 2], [3, 2]], ub=[12, 18])
    problem = {"jac": lambda x: c, "bounds": [(0, 4), (0, None)], "constraints": rows}
    result = solved(lambda x: c @ x, [0, 0], **problem)
    assert result.x == pytest.approx([2, 6], abs=1e-12)
    assert result.multipliers[0] == pytest.approx([1.5, 1])
    assert result.njev <= result.nit + 1


def test_a_start_where_the_linearisation_is_inconsistent():
    problem = {"jac": lambda x: np.array([3.0, 4]), "constraints": sphere(25, 25)}
    result = solved(lambda x: 3 * x[0] + 4 * x[1], [0, 0], **problem)
    assert result.x == pytest.approx([-3, -4], rel=1e-5)


def test_whole_steps_are_taken_on_the_example_of_maratos():
    problem = {"jac": lambda x: 4 * x - [1, 0], "constraints": sphere(1, 1)}
    result = solved(lambda x: 2 * (x @ x - 1) - x[0], [0.8, 0.6], **problem)
    assert result.x == pytest.approx([1, 0], abs=1e-6)
    assert result.nit <= 8


def test_more_equations_than_variables():
    t = np.linspace(0, 1, 30)
    y = 2 * np.exp(-3 * t)
    curve = NonlinearConstraint(lambda x: x[0] * np.exp(x[1] * t), y, y)
    assert solved(lambda x: 0.0, [1, 0], constraints=curve).x == pytest.approx([2, -3])


def test_no_call_leaves_the_bounds():
    def entropy(x):
        assert (x >= 1e-9).all()
        return x @ np.log(x) - x[0]

    total = LinearConstraint(np.ones((1, 4)), 1, 1)
    result = solved(entropy, [3, 2, 1, 0], bounds=(1e-9, None), constraints=total)
    assert result.x == pytest.approx(np.array([np.e, 1, 1, 1]) / (np.e + 3), rel=1e-5)


@pytest.mark.parametrize("together", [False, True])
def test_the_counts_are_the_calls_and_no_point_is_asked_twice_in_a_row(together):
    points, calls = [], Counter()

    def fun(x):
        points.append(tuple(x))
        return (rosen(x), rosen_der(x)) if together else rosen(x)

    def jac(x):
        calls["jac"] += 1
        return rosen_der(x)

    result = solved(fun, [-1.2, 1], jac=together or jac, constraints=sphere(0, 1))
    assert result.nfev == len(points)
    assert together or result.njev == calls["jac"]
    assert all(one != other for one, other in zip(points, points[1:]))


@pytest.mark.parametrize(
    "constraints, status",
    [
        ([sphere(0, 1), LinearConstraint([[1, 1]], 3)], 3),
        ([NonlinearConstraint(lambda x: x[1] - x[0], 0, 1)], 4),
        ([], 4),
    ],
)
def test_the_successor_gives_the_verdict(constraints, status):
    problem = {"jac": lambda x: -np.ones(2), "constraints": constraints}
    result = dc.minimize_dc(lambda x: -x.sum(), [0.5, 1], **problem)
    assert result.status == status and result.stages[0] == "sqp"
    assert result.njev < 2000


def test_a_warm_start_at_the_answer_ends_at_once():
    problem = {"jac": rosen_der, "constraints": sphere(0, 1)}
    assert solved(rosen, solved(rosen, [0, 0], **problem), **problem).nit <= 2


@pytest.mark.parametrize("start", np.arange(-4.0, 5))
def test_a_start_at_a_local_minimum_stays_there(start):
    def fun(x):
        return np.sum(x**2 - 10 * np.cos(2 * np.pi * x))

    def jac(x):
        return 2 * x + 20 * np.pi * np.sin(2 * np.pi * x)

    x0 = np.array([brentq(jac, start - 0.2, start + 0.2, xtol=1e-10), 0])
    assert dc.minimize_dc(fun, x0, jac=jac).x == pytest.approx(x0, abs=1e-6)


@pytest.mark.parametrize("error", [1e-4, 1e-6])
def test_a_slack_row_with_balanced_gradients_is_not_certified(error):
    """The gradients cancel exactly, so only the gap can refuse the point."""
    total = LinearConstraint([[1, 1]], lb=2)
    problem = {"jac": lambda x: np.ones(2), "constraints": total, "bounds": (0, 2)}
    result = solved(np.sum, [2, 2], **problem)
    result["x"] = result.x * (1 + error)
    options = {"maxiter": 0}
    assert not dc.minimize_dc(np.sum, result, **problem, options=options).success
