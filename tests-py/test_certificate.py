"""Success means a stationary point, in any units, and a failure names its cause."""

import dcopt as dc
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog
from scipy.sparse.linalg import LinearOperator

rng = np.random.default_rng(3)
A = rng.normal(size=(30, 5))
TRUTH = np.array([1.5, -2, 0, 0, 0.5])
B = A @ TRUTH + 0.2 * rng.normal(size=30)
FIT = np.linalg.lstsq(A, B, rcond=None)[0]
ROWS = np.array([[1.0, 1, 0, 0, 0], [0, 1, -1, 2, 0]])


def exponents(count):
    return st.lists(st.integers(-6, 6), min_size=count, max_size=count)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(exponents(5), exponents(2))
def test_the_answer_is_the_same_in_any_units(of_entries, of_rows):
    system = np.block([[A.T @ A, ROWS.T], [ROWS, np.zeros((2, 2))]])
    best = np.linalg.solve(system, np.r_[A.T @ B, 1, 1])[:5]
    units, row_units = 10.0 ** np.array(of_entries), 10.0 ** np.array(of_rows)
    rows = LinearConstraint(row_units[:, None] * ROWS / units, row_units, row_units)
    result = dc.minimize_dc(dc.LeastSquares(A / units, B), constraints=rows)
    assert result.success
    assert result.x / units == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("unit", [1, 1e9])
def test_an_entry_borrows_no_tolerance_from_another(unit):
    objective = dc.LeastSquares(np.diag([1, 1, 1 / unit]), [2, 2, 2])
    total = LinearConstraint([[1, 1, 0]], 2, 2)

    def passes(x):
        options = {"maxiter": 0}
        return dc.minimize_dc(objective, x, constraints=total, options=options).success

    assert passes([1, 1, 2 * unit])
    assert not passes([1, 1, 1.99 * unit])


@pytest.mark.parametrize(
    "penalty",
    [dc.L1([1e9, 1, 0, 0]) + dc.Sparse(3), dc.GroupL2([1e9, 0], 2)],
    ids=["entries", "groups"],
)
def test_a_heavy_weight_excuses_no_other_entry(penalty):
    objective = dc.SquaredDistance([1, 0, 3, 4]) + penalty
    options = {"maxiter": 0}
    assert dc.minimize_dc(objective, [0, 0, 3, 4], options=options).success
    assert not dc.minimize_dc(objective, [0, 0, 3, 4.01], options=options).success


@pytest.mark.parametrize("big", [1e3, 1e6, 1e9])
def test_a_big_coefficient_of_a_zero_excuses_no_violation(big):
    row = LinearConstraint([[1, big]], -np.inf, 1)
    objective, bounds = dc.SquaredDistance([5, 5]), Bounds(0, np.inf)
    result = dc.minimize_dc(objective, bounds=bounds, constraints=row)
    assert result.success or big > 1e6
    assert not result.success or result.x == pytest.approx([1, 0], abs=1e-6)


@pytest.mark.parametrize("shift", [1e3, 1e6])
def test_a_far_origin_loosens_nothing(shift):
    objective = dc.LeastSquares(A, B + shift * A.sum(axis=1))
    options = {"maxiter": 0}
    assert not dc.minimize_dc(objective, FIT + shift + 1e-3, options=options).success
    result = dc.minimize_dc(objective)
    assert result.success and result.x - shift == pytest.approx(FIT, abs=1e-6)


@pytest.mark.parametrize("rho", [1, 1e4, 1e8])
@pytest.mark.parametrize("method", ["auto", "dca"])
def test_a_generous_rho_certifies_no_slope(rho, method):
    added = dc.WeaklyConvex(lambda x: abs(x[0] - 4), lambda x: np.sign(x - 4), rho)
    subtracted = dc.WeaklyConvex(lambda x: abs(x[0]), np.sign, rho)
    for objective, best in [(added, 4), (dc.SquaredDistance([3]) - subtracted, 4)]:
        options = {"maxiter": 300}
        result = dc.minimize_dc(objective, [1.0], method=method, options=options)
        assert result.success or method != "auto"
        assert not result.success or result.x == pytest.approx([best], abs=1e-4)


def test_a_kink_of_a_constraint_hides_no_way_down():
    """The widest gap between two points of [0, 2], from a start where they meet."""
    within_gap = dc.Linear([1, 0, 0]) - dc.L1(1).of([[0, 1, -1]]) <= 0
    problem = dict(bounds=Bounds(0, [5, 2, 2]), constraints=within_gap)
    result = dc.minimize_dc(dc.Linear([-1, 0, 0]), [0, 1, 1], **problem)
    assert result.success and result.fun == pytest.approx(-2, abs=1e-5)
    options = {"maxiter": 0}
    start = dc.minimize_dc(dc.Linear([-1, 0, 0]), [0, 1, 1], options=options, **problem)
    assert start.stationarity != "kkt"


def test_a_set_on_a_map_is_never_dropped():
    needle = dc.Ellipsoid(np.diag([1, 1e14]), [0, 0]).of(np.diag([1.0, 2]))
    result = dc.minimize_dc(dc.SquaredDistance([5, 5]), constraints=needle)
    assert result.success and result.fun == pytest.approx((16 + 25) / 2, 1e-5)
    contradiction = dc.Affine([[1, 0], [1, 0]], [0, 1]).of(np.diag([1.0, 2]))
    result = dc.minimize_dc(dc.SquaredDistance([5, 5]), constraints=contradiction)
    assert result.status == 3


@pytest.mark.parametrize("error", [0, 0.01])
def test_a_wrong_adjoint_is_named(error):
    near = A + error * np.random.default_rng(0).normal(size=A.shape)
    operator = LinearOperator(A.shape, A.dot, near.T.dot)
    result = dc.minimize_dc(dc.LeastSquares(operator, B) + dc.L1(3))
    assert result.success == (error == 0)
    assert ("adjoint" in result.message) == (error > 0)


def quasi_separable():
    """A last column that is nonzero in one class alone."""
    labels = B + 3 * np.random.default_rng(0).normal(size=30) > 0
    return dc.Logistic(np.c_[A[:, :2], labels * (np.arange(30) < 10)], labels)


@pytest.mark.parametrize(
    "objective",
    [
        dc.Logistic(A, A @ TRUTH > 0),
        dc.Logistic(A, A @ TRUTH > 0) + dc.SCAD(0.1),
        quasi_separable(),
        dc.Poisson([[1, 0], [1, 0], [1, 1], [1, 1]], [2, 4, 0, 0]),
    ],
    ids=["complete", "under a bounded penalty", "quasi-complete", "zero counts"],
)
def test_separable_data_have_no_minimum(objective):
    result = dc.minimize_dc(objective)
    assert result.status == 4 and "no minimum" in result.message


@pytest.mark.parametrize(
    "remedy", [dc.L1(1e-3), 1e-6 * dc.SquaredDistance(0), dc.Box(-50, 50)]
)
def test_separable_data_have_a_minimum_under_a_growing_penalty(remedy):
    assert dc.minimize_dc(dc.Logistic(A, A @ TRUTH > 0) + remedy).success


@pytest.mark.parametrize("scale", [1e-3, 1, 1e4])
def test_the_grid_of_a_loss_with_kinks_starts_at_the_empty_model(scale):
    path = dc.solve_path(dc.L1(1).of(scale * A, B), dc.L1)
    assert path.lams[0] == pytest.approx(scale * abs(A.T @ np.sign(B)).max(), 2e-3)
    assert scale * abs(path.coefs[0]).max() < 1e-6 < scale * abs(path.coefs[5]).max()


def test_the_grid_of_a_black_box_penalty_starts_at_the_empty_model():
    own_l1 = dc.Convex(lambda x: np.abs(x).sum(), np.sign)
    path = dc.solve_path(dc.LeastSquares(A, B), lambda lam: lam * own_l1)
    assert path.lams[0] == pytest.approx(abs(A.T @ B).max(), 2e-3)


@pytest.mark.parametrize("level", [0, 7.5])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_equations_under_a_constant_objective(level, unit):
    def circle_and_line(x):
        return [(x @ x) / unit**2 - 25, (x[1] - x[0]) / unit - 1]

    equations = {"type": "eq", "fun": circle_and_line}
    result = dc.minimize_dc(lambda x: level, [unit, 3 * unit], constraints=equations)
    assert result.success and result.x / unit == pytest.approx([3, 4])
    assert not result.multipliers[0].any()


def test_an_active_constraint_with_a_zero_multiplier():
    through_fit = LinearConstraint(ROWS, ROWS @ FIT, ROWS @ FIT)
    result = dc.minimize_dc(dc.LeastSquares(A, B), constraints=through_fit)
    assert result.success and result.x == pytest.approx(FIT, abs=1e-6)


@pytest.mark.parametrize("x0", [[0, 0], [3, -1], [1e-9, 1e-9]])
def test_a_solution_at_the_origin(x0):
    parabola = NonlinearConstraint(lambda x: x[1] - x[0] ** 2, 0, np.inf)
    result = dc.minimize_dc(dc.Linear([0, 1]), x0, constraints=parabola)
    assert result.success and result.x == pytest.approx([0, 0], abs=1e-6)
    assert result.constr_violation <= 1e-10


def test_a_row_whose_scale_vanishes():
    """Every entry of the first row is zero at the solution."""
    rows, cost = np.array([[1.0, -1, 0], [0, 1, 1]]), [1, 1, 1]
    constraint = LinearConstraint(rows, [0, 2], [0, 2])
    bounds = Bounds(0, np.inf)
    result = dc.minimize_dc(
        dc.Linear(cost), [1, 3, 1], bounds=bounds, constraints=constraint
    )
    assert result.success
    assert result.x == pytest.approx(linprog(cost, A_eq=rows, b_eq=[0, 2]).x, abs=1e-7)


def single_precision_losses():
    A4, B4 = A.astype("f4"), B.astype("f4")
    products = (lambda x: A4 @ x.astype("f4"), lambda y: A4.T @ y.astype("f4"))

    def misfit(x):
        return A4 @ x.astype("f4") - B4

    return [
        dc.LeastSquares(LinearOperator(A.shape, *products, dtype="f4"), B),
        dc.Smooth(lambda x: misfit(x) @ misfit(x) / 2, lambda x: A4.T @ misfit(x)),
    ]


@pytest.mark.parametrize("loss", single_precision_losses(), ids=["operator", "fun"])
@pytest.mark.parametrize("penalty", [dc.L1(3), dc.L2(3), dc.Simplex()])
def test_single_precision_is_certified_to_its_own_accuracy(loss, penalty):
    best = dc.minimize_dc(dc.LeastSquares(A, B) + penalty).x
    result = dc.minimize_dc(loss + penalty, np.zeros(5), tol=1e-10)
    assert result.success and result.x == pytest.approx(best, abs=1e-3)
    assert "float32" in result.message or result.optimality == 0


def test_double_precision_is_not_taken_for_single():
    result = dc.minimize_dc(lambda x: np.sum((A @ x - B) ** 2), np.zeros(5), tol=1e-30)
    assert "float32" not in result.message


@pytest.mark.parametrize("seed", range(25))
def test_auto_never_ends_worse_than_a_feasible_start(seed):
    rng = np.random.default_rng(seed)
    x0 = rng.normal(size=4)
    waves = rng.normal(size=(6, 4))

    def fun(x):
        return np.cos(3 * waves @ x).sum()

    level = np.sin(waves[:2] @ x0)
    curve = NonlinearConstraint(lambda x: np.sin(waves[:2] @ x), level, level)
    for maxiter in (2, 1000):
        options = {"maxiter": maxiter}
        result = dc.minimize_dc(fun, x0, constraints=curve, options=options)
        assert result.fun <= fun(x0) + 1e-8 and result.constr_violation <= 1e-7


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_feasible_start_is_not_left_for_a_pole():
    outside = NonlinearConstraint(lambda x: x[0] ** 3, 8, np.inf)
    result = dc.minimize_dc(lambda x: -1 / x[0], [30.0], constraints=outside)
    assert result.success and result.x == pytest.approx([2])


def bowl(x):
    return np.sum((x - 1) ** 2) + np.sum(x**4)


def kinked(x):
    return abs(x[0] - x[1]) + 3 * abs(x[0] + 2 * x[1] - 1) + 0.1 * x @ x


def kinked_slope(x):
    slopes = np.sign([x[0] - x[1], x[0] + 2 * x[1] - 1]) @ [[1, -1], [3, 6]]
    return slopes + 0.2 * x


@pytest.mark.parametrize(
    "fun, jac, tol, is_blamed",
    [
        (bowl, lambda x: 2 * (x - 1) + 3 * x**3, None, True),
        (bowl, lambda x: 2 * (x - 1) + 4 * x**3, 1e-30, False),
        (bowl, None, 1e-30, False),
        (kinked, kinked_slope, None, False),
        (kinked, None, None, False),
    ],
    ids=["wrong", "right", "not given", "right with kinks", "not given with kinks"],
)
def test_a_gradient_is_blamed_only_if_given_and_wrong(fun, jac, tol, is_blamed):
    result = dc.minimize_dc(fun, [2.0, -1], jac=jac, tol=tol)
    assert ("wrong gradient" in result.message) == is_blamed
    assert not (is_blamed and result.success)


@pytest.mark.parametrize("unit, shift", [(1e-6, 0), (1e6, 0), (1, 1e6)])
def test_finite_differences_follow_the_function(unit, shift):
    def fun(x):
        z = x / unit - shift
        return np.sum(np.exp(z) - [2, 3] * z)

    box = Bounds(unit * (shift - 1), unit * (shift + 2))
    result = dc.minimize_dc(fun, np.full(2, unit * (shift + 1)), bounds=box)
    assert result.success
    assert result.x / unit - shift == pytest.approx(np.log([2, 3]), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_an_exact_fit_needs_no_last_digits_of_its_rows(seed):
    """Its multipliers are rounding, so a gap in a fixed entry costs nothing."""
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=(60, 2)) @ rng.normal(size=(2, 50))
    chance = rng.random(truth.shape)
    loss = dc.SquaredDistance(truth * (chance < 0.5), weights=chance < 0.5)
    sets = [dc.LowRank(2), dc.FixedEntries(chance < 0.05, truth)]
    result = dc.minimize_dc(loss, constraints=sets)
    assert result.success and result.x == pytest.approx(truth, abs=1e-5)
