"""Kinks in any position, against closed forms, grids and linear programs."""

import dcopt as dc
import numpy as np
import pytest
from numpy import maximum, minimum
from numpy.linalg import eigvalsh, norm
from scipy.optimize import linprog


def symmetric(x):
    return x[0] * np.diag([1.0, -1]) + x[1] * np.array([[0, 1.0], [1, 0]])


# An objective of two variables, its constraints, a start, and the minimum from there.
CASES = {
    "convex in increasing": (
        lambda x: np.exp(abs(x - [1, 2])).sum() + 0.5 * x.sum(),
        None,
        [0, 0],
        [1, 2],
    ),
    "square of a norm": (
        lambda x: norm(x, 1) ** 2 / 2 + norm(x - [3, 1]) ** 2 / 2,
        None,
        [0, 0],
        [1.5, 0],
    ),
    "cone in a function": (
        lambda x: np.sinh(norm(x - 1)) + 0.5 * x[0],
        None,
        [0, 0],
        [1, 1],
    ),
    "squared hinge": (
        lambda x: np.sum(maximum([1, -1] - x, 0) ** 2) + x @ x,
        None,
        [3, 3],
        [0.5, 0],
    ),
    "kink in a kink": (
        lambda x: abs(x[0] - 1) / 4 + abs(x[1] - 2 * abs(x[0]) + 1),
        None,
        [0.3, 2],
        [1, 1],
    ),
    "either sign": (
        lambda x: (abs(x[0]) - x[1]) ** 2 + (x[1] + 2) ** 2 + (x[0] - 0.1) ** 2,
        None,
        [2, 3],
        [0, -1],
    ),
    "maximum of either sign": (
        lambda x: np.sin(x.max()) + norm(x + [0.1, 0]) ** 2,
        None,
        [1, -1],
        None,
    ),
    "product of kinks": (
        lambda x: (abs(x[0]) + 1) * (abs(x[1] - 1) + 1),
        None,
        [1, 3],
        [0, 1],
    ),
    "minimax": (
        lambda x: np.max(
            np.stack([x @ x, norm(x - [2, 0]) ** 2, norm(x - [1, 1]) ** 2])
        ),
        None,
        [3, 3],
        [1, 0],
    ),
    "kinks that cancel": (
        lambda x: np.sinh(maximum(x[0], 0) - maximum(-x[0], 0)) + x[1] ** 2,
        lambda x: [x >= -1],
        [0, 0],
        [-1, 0],
    ),
    "concave tie at the start": (
        lambda x: x @ x - np.tanh(abs(x[0] ** 3 + x[0])) / 1e3,
        lambda x: [x[0] >= 0],
        [0, 0],
        [5e-4, 0],
    ),
    "median in a square": (
        lambda x: (np.sort(np.append(x, 0))[1] + 1) ** 2 + norm(x - [0.2, -3]) ** 2,
        None,
        [2, -2],
        None,
    ),
    "eigenvalue in a function": (
        lambda x: np.exp(eigvalsh(symmetric(x - 1))[-1]) + 0.3 * x[1],
        None,
        [0, 0],
        [1, 1],
    ),
    "penalty in a function": (
        lambda x: np.exp(dc.MCP(1)(x)) + norm(x - [0.2, 9]) ** 2,
        None,
        [1, 8],
        [0, 9],
    ),
    "outside a square": (
        lambda x: norm(x - [0.5, 0.2]) ** 2,
        lambda x: [abs(x).max() >= 1],
        [2, 0],
        [1, 0.2],
    ),
    "sum of kinks under a limit": (
        lambda x: norm(x - [3, 0.5]) ** 2,
        lambda x: [abs(x[0]) + maximum(x[1], -2 * x[1]) <= 1],
        [0, 0],
        [1, 0],
    ),
    "tip of a cone": (
        lambda x: norm(x - [0.5, -1]) ** 2,
        lambda x: [norm(np.stack([x[0], x[0] / 2])) <= x[1]],
        [0, 1],
        [0, 0],
    ),
    "corner of an equality": (
        lambda x: norm(x + 1) ** 2,
        lambda x: [minimum(x[0], x[1]) == 0],
        [2, 1],
        [0, 0],
    ),
    "through a corner": (
        lambda x: norm(x - [-1, 2]) ** 2,
        lambda x: [minimum(x[0], x[1]) == 0],
        [2, 0],
        [0, 2],
    ),
    "on a diamond": (
        lambda x: norm(x - [3, 0.5]) ** 2,
        lambda x: [norm(x, 1) == 1],
        [0.2, 0.7],
        [1, 0],
    ),
}


def solve(name, scale=1, **options):
    function, constraints, x0, expected = CASES[name]
    x = dc.Variable(2)
    rows = constraints(x) if constraints else []
    result = dc.minimize_dc(scale * function(x), {x: x0}, constraints=rows, **options)
    return result, function, expected


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("name", CASES)
def test_the_minimum_is_found_and_certified(name, scale):
    result, function, expected = solve(name, scale)
    assert result.success, result.message
    assert result.fun == pytest.approx(scale * function(result.x), abs=scale * 1e-12)
    if expected is not None:
        assert result.x == pytest.approx(expected, abs=1e-5)
        return
    angles = np.linspace(0, 2 * np.pi, 73)
    ring = result.x + 1e-3 * np.column_stack([np.cos(angles), np.sin(angles)])
    assert min(map(function, ring)) > function(result.x)


@pytest.mark.parametrize("name", ["either sign", "corner of an equality", "minimax"])
def test_observers_see_only_the_variables_and_count_on(name):
    seen = []
    result, _, _ = solve(name, callback=seen.append, options={"history": True})
    assert {np.shape(x) for x in seen} == {(2,)}
    assert len(result.history["fun"]) == result.nit


@pytest.mark.parametrize("name", ["either sign", "through a corner"])
def test_further_starts_and_named_methods_lift_too(name):
    for options in ({"options": {"n_starts": 5}}, {"method": "sdcam"}):
        result, _, expected = solve(name, **options)
        assert result.success and result.x == pytest.approx(expected, abs=1e-4)


def test_a_point_that_only_looks_stationary_is_not_certified():
    """Each maximum has a zero slope at the tie, but their difference is x."""
    result, _, _ = solve("kinks that cancel", options={"maxiter": 0})
    assert not result.success


def test_lifting_does_not_leave_the_domain():
    """With t >= |x| in place of |x|, the root would be defined at x = 0."""
    x = dc.Variable()
    result = dc.minimize_dc((abs(x) - 1) ** 1.5 + x**2, {x: 3})
    assert result.x == pytest.approx(1, abs=1e-3) and np.isfinite(result.fun)


@pytest.mark.parametrize("start", [-0.9, 0.0, 0.9])
def test_a_slack_lifted_variable_does_not_hide_the_active_piece(start):
    """With t far above |x|, the lifted minimum is flat on its other piece."""
    x = dc.Variable(2, lower=-1, upper=1)
    cost = minimum(np.exp(abs(x[0] - 0.3)), 5 + x[1]) + norm(x) ** 2
    result = dc.minimize_dc(cost, {x: start}, options={"n_starts": 4})
    assert result.success and result.x == pytest.approx([0.3, 0], abs=1e-5)


def test_many_rows_of_kinks_make_a_linear_program():
    rng = np.random.default_rng(1)
    W, c = rng.random((20, 6)), rng.normal(size=6)
    x = dc.Variable(6)
    result = dc.maximize_dc(c @ x, constraints=[W @ abs(x) <= 1])
    exact = linprog(-abs(c), A_ub=W, b_ub=np.ones(20))
    assert result.success and result.fun == pytest.approx(-exact.fun, rel=1e-6)
    assert result.multipliers[0] == pytest.approx(-exact.ineqlin.marginals, abs=1e-4)


def test_a_running_maximum_in_a_loop():
    rng = np.random.default_rng(2)
    A, b = rng.normal(size=(60, 3)), rng.normal(size=60)
    x = dc.Variable(3)
    largest = 0
    for row, target in zip(A, b):
        largest = maximum(largest, abs(row @ x - target))
    rows = np.column_stack([np.vstack([A, -A]), -np.ones(120)])
    exact = linprog([0, 0, 0, 1], rows, np.append(b, -b), bounds=(None, None))
    assert dc.minimize_dc(largest).fun == pytest.approx(exact.fun, rel=1e-6)


def test_a_term_without_slopes_cannot_be_nested():
    x = dc.Variable(3)
    with pytest.raises(ValueError, match="no subgradient"):
        prox = dc.Prox(lambda v: 0.0, lambda v, step: v)
        dc.minimize_dc(np.exp(prox(x)) + x @ x)
