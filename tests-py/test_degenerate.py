"""Degenerate problems, awkward starts and extreme scales."""

import dcopt as dc
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, rosen, rosen_der

rng = np.random.default_rng(0)
A = rng.normal(size=(30, 12))
b = A[:, :3] @ [2, -1, 3] + 0.1 * rng.normal(size=30)
METHODS = "auto dca pdcae dme-gd dme-inexact-gd iedca epdca2 npg sdcam dpalm".split()


def lasso_residual(A, b, lam, x):
    g = A.T @ (A @ x - b)
    return np.where(x != 0, np.abs(g + lam * np.sign(x)), np.abs(g) - lam).max()


@pytest.mark.parametrize("method", METHODS)
def test_zero_constant_and_repeated_columns(method):
    wide = np.c_[np.zeros(30), np.ones(30), A, A[:, 0], -A[:, 1], np.ones(30)]
    result = dc.minimize_dc(dc.LeastSquares(wide, b) + dc.L1(1), method=method)
    assert result.success and result.x[0] == 0
    assert lasso_residual(wide, b, 1, result.x) < 1e-5


@pytest.mark.parametrize(
    "penalty", [dc.MCP(1), dc.Lp(1, 0.5), dc.L0(1), dc.GroupL2(1, 2), dc.Sparse(2)]
)
def test_a_matrix_of_zeros(penalty):
    result = dc.minimize_dc(dc.LeastSquares(np.zeros((3, 4)), [1, 2, 2]) + penalty)
    assert result.success and result.fun == 4.5 and not result.x.any()


def test_least_squares_with_more_columns_than_rows_interpolates():
    result = dc.minimize_dc(dc.LeastSquares(A.T, b[:12]))
    assert result.success and A.T @ result.x == pytest.approx(b[:12], abs=1e-6)


def test_targets_orthogonal_to_the_columns():
    noise = b - A @ np.linalg.lstsq(A, b, rcond=None)[0]
    result = dc.minimize_dc(dc.LeastSquares(A, noise))
    assert result.success and np.abs(result.x).max() < 1e-12


@pytest.mark.parametrize("method", METHODS)
def test_fixed_variables(method):
    low, high = np.r_[1.0, np.full(11, -9)], np.r_[1.0, np.full(11, 9)]
    objective = dc.LeastSquares(A, b) + dc.L1(1)
    result = dc.minimize_dc(objective, bounds=Bounds(low, high), method=method)
    assert result.success and result.x[0] == 1
    assert lasso_residual(A[:, 1:], b - A[:, 0], 1, result.x[1:]) < 1e-5


def test_every_variable_fixed():
    result = dc.minimize_dc(rosen, [0, 0], bounds=[(2, 2), (3, 3)])
    assert result.success and result.x.tolist() == [2, 3]


@pytest.mark.parametrize("method", ["auto", "lcdc-alm", "dpalm", "sdcam", "bundle"])
def test_redundant_constraints(method):
    rows = np.array([[1.0, 1, 1], [2, 2, 2], [0, 0, 0], [1, 1, 1]])
    twice = [LinearConstraint(rows, [3, 6, 0, 3], [3, 6, 0, 3])] * 2
    objective = dc.SquaredDistance([3, 0, 3])
    result = dc.minimize_dc(objective, constraints=twice, method=method)
    assert result.success and result.x == pytest.approx([2, -1, 2], abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_a_start_at_the_solution(method):
    objective = dc.SquaredDistance([3, 0.5]) + dc.L1(1)
    result = dc.minimize_dc(objective, [2, 0], method=method)
    assert result.success and result.nit <= 2 and result.x == pytest.approx([2, 0])


def test_a_start_at_a_concave_kink():
    objective = dc.SquaredDistance([1.6]) + dc.CappedL1(1, theta=1)
    result = dc.minimize_dc(objective, [1.0])
    assert result.success and result.x == pytest.approx([1.6])


@pytest.mark.parametrize("start", [1e3, -1e4])
def test_a_far_start_does_not_loosen_the_tolerance(start):
    result = dc.minimize_dc(rosen, [start, start], jac=rosen_der)
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-4)
    result = dc.minimize_dc(lambda x: np.cosh(x[0] - 1), [start / 50], jac=None)
    assert result.success and result.x == pytest.approx([1], abs=1e-4)


@pytest.mark.parametrize("method", ["auto", "pdcae", "npg"])
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_scale_of_the_data(method, scale):
    def solve(column, target):
        loss = dc.LeastSquares(column * A, target * b)
        objective = loss + dc.L1(column * target) - dc.L2(column * target)
        result = dc.minimize_dc(objective, method=method)
        assert result.success
        return result.x * column / target

    assert solve(scale, 1) == pytest.approx(solve(1, 1), abs=1e-5)
    assert solve(1, scale) == pytest.approx(solve(1, 1), abs=1e-5)


@pytest.mark.parametrize("wrap", ["terms", "callable"])
def test_columns_of_very_different_scales(wrap):
    scales = np.geomspace(1e-4, 1e4, 12)
    loss = dc.LeastSquares(A * scales, b)
    fun = loss if wrap == "terms" else dc.Smooth(loss, loss.gradient)
    result = dc.minimize_dc(fun, np.zeros(12))
    exact = np.linalg.lstsq(A, b, rcond=None)[0]
    assert result.success and result.x * scales == pytest.approx(exact, abs=1e-4)


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_scale_of_the_variables_under_constraints(scale):
    total = LinearConstraint([[1, 1, 1]], 3 * scale, 3 * scale)
    objective = dc.SquaredDistance(scale * np.array([3, 0, 3]))
    result = dc.minimize_dc(objective, constraints=total, bounds=Bounds(0, np.inf))
    assert result.success and result.x / scale == pytest.approx([1.5, 0, 1.5], abs=1e-5)


def test_a_huge_cost_on_a_variable_at_its_bound_hides_nothing():
    objective = dc.SquaredDistance([0, 1, 5]) + dc.Linear([1e9, 0, 0])
    total = LinearConstraint([[1, 1, 1]], 4, 4)
    box = [(0, None), (None, None), (None, None)]
    result = dc.minimize_dc(objective, constraints=total, bounds=box)
    assert result.success and result.x == pytest.approx([0, 0, 4], abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("keywords", [{"tol": 1e-30}, {"options": {"atol": 1e-30}}])
def test_a_tolerance_below_rounding_stalls_at_the_solution(method, keywords):
    result = dc.minimize_dc(dc.LeastSquares(A, b) + dc.L1(1), method=method, **keywords)
    assert result.status == 6 and "tol" in result.message
    assert lasso_residual(A, b, 1, result.x) < 1e-6


@pytest.mark.parametrize("method", ["auto", "pdca", "pdcae", "npg", "dca", "bundle"])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_steps_back_from_a_value_that_is_not_finite(method, bad):
    def barrier(x):
        return np.sum(x - 0.01 * np.log(x)) if x.min() > 0 else bad

    result = dc.minimize_dc(barrier, [5, 3], jac=lambda x: 1 - 0.01 / x, method=method)
    assert result.success and result.x == pytest.approx([0.01, 0.01], rel=1e-3)


def test_a_flat_minimum():
    result = dc.minimize_dc(lambda x: np.sum((x - 1) ** 4), [3, -2])
    assert result.success and result.x == pytest.approx([1, 1], abs=1e-2)


def test_separable_classes_under_a_bounded_penalty():
    result = dc.minimize_dc(dc.Logistic(A, np.sign(A[:, 0])) + dc.MCP(1))
    assert result.status == 4 and "no minimum" in result.message
    assert result.fun == pytest.approx(1.5, abs=1e-4)


@pytest.mark.parametrize("objective", [dc.L1(0), dc.Linear(0), dc.Simplex()])
def test_nothing_to_minimise(objective):
    total = LinearConstraint([[1, 2]], 1.5, 1.5)
    result = dc.minimize_dc(objective, [4, 4], constraints=total)
    assert result.success and result.x @ [1, 2] == pytest.approx(1.5)


@pytest.mark.parametrize(
    "penalty", [dc.L2(1), dc.LInf(1), dc.Nuclear(1), dc.TopK(1, 2)]
)
def test_a_zero_gradient_does_not_hide_the_slope_of_a_penalty(penalty):
    centre = np.array([[3.0, 1], [2, -4]])
    objective = dc.SquaredDistance(centre) + penalty
    result = dc.minimize_dc(objective, centre, options={"maxiter": 0})
    assert not result.success and result.optimality > 0.5


def test_tiny_steps_that_still_descend_are_no_stall():
    options = {"lipschitz": 1e9, "maxiter": 5000}
    objective = dc.LeastSquares(A, b) + dc.L1(1)
    assert dc.minimize_dc(objective, method="pdca", options=options).status == 1


@pytest.mark.parametrize("distance", [5, 10, 20])
@pytest.mark.parametrize("seed", range(5))
def test_a_far_start_does_not_loosen_the_tolerance_of_poisson(seed, distance):
    rng = np.random.default_rng(seed)
    A, counts = rng.normal(size=(8, 8)), rng.poisson(2, 8)
    model = dc.Poisson(A, counts) + dc.SquaredDistance(np.zeros(8))
    result = dc.minimize_dc(model, distance * rng.normal(size=8))
    gradient = A.T @ (np.exp(A @ result.x) - counts) + result.x
    assert result.success and np.abs(gradient).max() < 1e-5
