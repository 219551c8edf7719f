"""Solves of models on variables: starts, results, options, terms and tracing."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
from numpy.linalg import norm
from pytest import approx
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, rosen

import dcopt as dc
from dcopt import Variable, maximize_dc, minimize_dc

x, y, X = Variable(2, name="x"), Variable(name="y"), Variable((2, 3), name="X")
BOWL = np.sum((x - [1, 2]) ** 2) + (y - 3) ** 2
WELLS = np.sum((x**2 - 1) ** 2) + x.sum() / 10


def near(value):
    return approx(np.array(value), abs=1e-4)


def start_of(objective, x0):
    return minimize_dc(objective, x0, options={"maxiter": 0}).x


def test_x_is_the_one_variable_or_all_of_them_joined():
    assert minimize_dc(np.sum((X - 1) ** 2)).x == near(np.ones((2, 3)))
    assert minimize_dc((y - 1) ** 2).x.shape == ()
    result = minimize_dc((y - 3) ** 2 + np.sum((x - [1, 2]) ** 2))
    assert result.x == near([1, 2, 3]) and result.jac == near([0, 0, 0])
    assert isinstance(result.value(y), float)
    assert result.value([y, x @ x, 7]) == near([3, 5, 7])


def test_x_is_complex_if_a_variable_is():
    z = Variable(2, complex=True)
    objective = norm(z - [1j, 2]) ** 2 + (y - 3) ** 2
    result = minimize_dc(objective, {z: 1j}, constraints=z[0] == z[1])
    assert result.x == near([3, 1 + 0.5j, 1 + 0.5j])
    assert result.value(y).dtype == float and result.multipliers[0] == near(-2 + 1j)
    assert minimize_dc(objective, result, constraints=z[0] == z[1]).success


def test_a_value_is_a_copy_and_needs_the_variables():
    result = minimize_dc(BOWL)
    result.value(x)[:] = 0
    assert result.x == near([1, 2, 3])
    with pytest.raises(ValueError, match="variable X"):
        result.value(X + y)
    with pytest.raises(ValueError, match="Read its x"):
        minimize_dc(dc.SquaredDistance([1, 2])).value(x)


def test_every_form_of_start():
    assert list(start_of(BOWL, {y: 5, x: 4, X: 0})) == [4, 4, 5]
    assert list(start_of(BOWL, [4, 5, 6])) == [4, 5, 6]
    partial = start_of(WELLS * y, {y: 5})
    assert partial[2] == 5 and partial[0] != partial[1]
    earlier = minimize_dc(BOWL)
    assert start_of(WELLS, earlier) == near([1, 2])
    assert start_of(y**2 + X.sum() ** 2, earlier)[0] == near(3)
    assert start_of(norm(Variable(2)) * Variable(), earlier) == near([1, 2, 3])


@pytest.mark.parametrize(
    "arguments, words",
    [
        (dict(fun=x), "one number"),
        (dict(fun=1j * y), "real"),
        (dict(fun=y <= 1), "constraints"),
        (dict(fun=3.0, x0=[1]), "no constraints"),
        (dict(x0=[1, 2]), r"x0 has shape \(2,\)"),
        (dict(x0={x: [1, 2, 3]}), r"x0\[x\] has shape"),
        (dict(x0={x: np.nan}), r"x0\[x\] must be finite"),
        (dict(x0={y: 1j}), r"x0\[y\] must hold real"),
        (dict(x0={"x": 1}), "keys"),
        (dict(constraints=[x >= 0, dc.L1(1) == 1]), r"constraints\[1\] is False"),
        (dict(constraints=np.ones(2) >= 0), r"constraints\[0\] is \[True, True\]"),
        (dict(constraints=[x - 1]), "Compare it"),
        (dict(constraints=dc.L1(1)), "set"),
        (dict(bounds=[(0, 1)] * 4), "bounds have shape"),
        (dict(args=(1,)), "args"),
        (dict(fun=rosen, jac="trace"), "x0"),
    ],
)
def test_a_bad_argument_is_named(arguments, words):
    with pytest.raises((TypeError, ValueError), match=words):
        minimize_dc(**{"fun": BOWL, **arguments})


def test_multipliers_have_the_shapes_of_the_constraints():
    limits = np.array([[0, np.inf, 0], [2, 0, 0]])
    constraints = [X <= limits, X[:0] == 1, [y >= 4, X[0, 1] * y == 12]]
    objective = np.sum((X - 1) ** 2) + y**2
    result = minimize_dc(objective, {y: 5}, constraints=constraints)
    below, empty, above, product = result.multipliers
    assert below == near([[2, 0, 2], [0, 2, 2]]) and empty.shape == (0, 3)
    assert above.shape == () and (above, product) == near([-5, -1])
    again = minimize_dc(
        objective, result, constraints=constraints, options={"maxiter": 0}
    )
    assert again.success


def test_a_constant_objective_asks_for_a_feasible_point():
    result = minimize_dc(0, constraints=[x @ x == 25, x[0] == 3, x >= 0])
    assert result.success and result.fun == 0 and result.x == near([3, 4])
    assert minimize_dc(1, [3, 4], constraints=dc.Sphere(1)).x == near([0.6, 0.8])


@pytest.mark.parametrize(
    "arguments",
    [
        dict(bounds=[(None, 0), (None, None), (None, 2)]),
        dict(constraints=Bounds(-np.inf, [0, 5, 2])),
        dict(constraints=dc.Box(None, [0, 5, 2])),
        dict(constraints=LinearConstraint(np.eye(3), -9, [0, 5, 2])),
        dict(
            constraints=NonlinearConstraint(
                lambda v: v[::2] ** 3 + v[::2], -99, [0, 10]
            )
        ),
        dict(constraints=[dict(type="eq", fun=lambda v: v[2] - 2), x[0] <= 0]),
        dict(penalty=dc.L1([2, 0, 2])),
        dict(penalty=2 * abs(x[0]) + 2 * abs(y)),
    ],
)
def test_what_names_no_variable_applies_to_all_of_x(arguments):
    result = minimize_dc(BOWL, **arguments)
    assert result.success and result.x == near([0, 2, 2])


@pytest.mark.parametrize(
    "constraint",
    [
        dc.L1(1) <= 1,
        dc.L0(1) <= 1,
        dc.L1(1).of(dc.Difference()) <= 0.5,
        dc.Box(0, 1).of([[1, 1], [1, -1], [1, 0]]),
        dc.L2Ball(1).of([[1, 1], [1, -1], [1, 0]]),
        dc.Difference() <= 0,
        dc.Affine([[1, 1]], 1),
        dc.Simplex(),
    ],
    ids=repr,
)
def test_a_set_has_the_multipliers_that_it_has_among_terms(constraint):
    distance = dc.SquaredDistance([1, 2])
    expected = minimize_dc(distance, constraints=constraint)
    result = minimize_dc(distance(x), constraints=constraint(x))
    assert result.x == near(expected.x)
    # Among terms, a set with a projection has none.
    if expected.multipliers[0].size:
        assert result.multipliers[0].ravel() == near(expected.multipliers[0])
    assert minimize_dc(distance(x) + constraint(x)).x == near(expected.x)


def test_terms_and_callables_take_constraints_on_variables():
    for fun in (dc.SquaredDistance([1, 2]), lambda v: math.dist(v, [1, 2]) ** 2):
        assert minimize_dc(fun, constraints=x[0] == x[1]).x == near([1.5, 1.5])


def test_a_set_is_a_constraint_or_part_of_the_objective():
    sparse = dc.Sparse(1)
    results = [
        minimize_dc(BOWL, constraints=sparse(x)),
        minimize_dc(BOWL, constraints=sparse.of(np.eye(2))(x)),
        minimize_dc(BOWL + sparse(x)),
        maximize_dc(sparse(x) + (-BOWL)),
        minimize_dc((dc.SquaredDistance([1, 2]) + sparse)(x) + (y - 3) ** 2),
    ]
    assert all(result.x == near([0, 2, 3]) for result in results)
    assert [len(result.multipliers) for result in results] == [1, 1, 0, 0, 0]


@pytest.mark.parametrize(
    "fun, jac",
    [
        (5 - np.sum((x - [2, 3]) ** 2) / 2, None),
        (5 - dc.SquaredDistance([2, 3]) + dc.Box(-9, 9), None),
        (lambda v: 5 - np.sum((v - [2, 3]) ** 2) / 2, lambda v: [2, 3] - v),
        (lambda v: 5 - np.sum((v - [2, 3]) ** 2) / 2, "trace"),
    ],
)
def test_a_maximum_is_reported_in_the_callers_sign(fun, jac):
    seen = []

    def watch(intermediate_result):
        seen.append(intermediate_result.fun)

    options = {"history": True, "n_starts": 2}
    arguments = dict(jac=jac, penalty=dc.L1(1), callback=watch, options=options)
    result = maximize_dc(fun, [0, 0], **arguments)
    assert result.x == near([1, 2]) and result.jac == near([1, 1])
    values = result.fun, result.minima[0].fun, result.history["fun"][-1], seen[-1]
    assert values == near([1] * 4)


def test_a_callback_sees_x_as_the_result_has_it():
    seen = []

    def stop(point):
        seen.append(point)
        raise StopIteration

    result = minimize_dc(np.sum(np.cosh(X - 1) * [1, 10, 100]), callback=stop)
    assert result.status == 99 and seen[0].shape == (2, 3)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_many_starts(n_jobs):
    options = {"n_starts": 12, "n_jobs": n_jobs}
    result = maximize_dc(-WELLS, {x: 1}, options=options)
    assert result.fun == max(minimum.fun for minimum in result.minima) > -0.1
    assert result.minima[0].value(-WELLS) == approx(result.minima[0].fun)


def test_a_named_method():
    objective = np.sum((x - [3, 0.5]) ** 2) / 2 + norm(x, 1) - norm(x)
    result = minimize_dc(objective, method="pdcae")
    assert result.method == "pdcae" and result.x == near([3, 0])


def test_threads_share_a_model():
    with ThreadPoolExecutor(4) as pool:
        results = pool.map(
            lambda top: minimize_dc(BOWL, constraints=y <= top), range(4)
        )
    assert [result.value(y) for result in results] == near(range(4))


def test_a_long_loop_is_solved():
    state = y
    for _ in range(10_000):
        state = state + np.sin(state) / 10_000
    result = minimize_dc((state - 1) ** 2, {y: 0.5})
    assert result.value(y) == near(2 * math.atan(math.tan(0.5) / math.e))


def test_functions_are_traced_once_with_their_args():
    calls = []

    def fun(v, target):
        calls.append(v)
        return sum((v[i] - target[i]) ** 2 for i in range(3))

    def gap(v, least):
        calls.append(v)
        return np.array([v[0] - least, 9 - v[1]])

    constraints = [
        dict(type="ineq", fun=gap, args=(2,)),
        NonlinearConstraint(lambda v: [v[1], v[2] ** 2], [-1, 1], [1, 4]),
    ]
    result = minimize_dc(
        fun, np.ones(3), ([1, 2, 3],), jac="trace", constraints=constraints
    )
    assert result.x == near([2, 1, 2]) and len(calls) == 2
    assert np.array(result.multipliers) == near([[-2, 0], [2, 0.5]])


def test_scipy_traces_by_an_option():
    options = {"trace": True}
    result = scipy.optimize.minimize(
        rosen, [0, 0, 0], method=dc.scipy_method, options=options
    )
    assert result.success and result.x == near([1, 1, 1])


def test_one_constraint_may_be_traced_alone():
    ball = NonlinearConstraint(lambda v: abs(v).sum(), -np.inf, 1, jac="trace")
    result = minimize_dc(lambda v: math.dist(v, [3, 1]) ** 2, [0, 0], constraints=ball)
    assert result.x == near([1, 0])


def fills_an_array(v):
    out = np.zeros(2)
    out[0] = v[0]
    return out.sum()


def changes_an_alias(v):
    shifted = 2 * v
    alias = shifted
    alias -= 1
    return shifted @ shifted


@pytest.mark.parametrize(
    "fun, words",
    [
        (lambda v: v[0] if v[0] >= 0 else -v[0], "truth value"),
        (lambda v: math.sin(v[0]), "math module"),
        (lambda v: np.floor(v).sum(), "floor"),
        (lambda v: scipy.linalg.solve(np.eye(2), v).sum(), "scipy's solve"),
        (lambda v: v.tobytes(), "tobytes"),
        (fills_an_array, "arrays of floats"),
        (changes_an_alias, "in place"),
    ],
)
def test_nothing_is_frozen_in_a_trace(fun, words):
    with pytest.raises(TypeError, match=f"fun cannot be traced.*{words}"):
        minimize_dc(fun, [1, 2], jac="trace")


def test_an_update_in_place_is_traced():
    def fun(v):
        total = np.zeros_like(v)
        total += (v - [1, 0]) ** 2
        total[1] = (v[1] - 2) ** 2
        return total.sum()

    assert minimize_dc(fun, [0, 0], jac="trace").x == near([1, 2])


def test_explain_names_the_engine_that_runs():
    terms = dc.SquaredDistance([3, 1]) + dc.L1(1)
    for objective in (terms, terms(x), np.sum((x - [3, 1]) ** 2) / 2 + norm(x, 1)):
        explanation = dc.explain(objective)
        assert minimize_dc(objective).stages[0] in str(explanation)
        assert explanation._repr_html_().startswith("<table>")
    assert dc.explain(dc.L1(1), [1j, 2], constraints=dc.Sphere(1), maximize=True).lines
