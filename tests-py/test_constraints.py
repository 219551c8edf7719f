"""Constraints in every form, against closed forms and known optima."""

import numpy as np
import pytest
import scipy.sparse as sp
from hock_schittkowski import PROGRAMS
from numpy.testing import assert_allclose
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog

import dcopt as dc
from dcopt import L1, L2, Linear, SquaredDistance, minimize_dc

INEQUALITY_METHODS = ["auto", "dca", "dme-gd", "sdcam", "dpalm", "sesqm", "bundle"]
EQUALITY_METHODS = INEQUALITY_METHODS + ["lcdc-alm", "composite-lcdc-alm"]

# The nearest point to (3, 4) with x0 + x1 <= 1 is (0, 1), and its multiplier is 3.
NEAR, ROW = SquaredDistance([3, 4]), np.array([[1.0, 1.0]])


def assert_kkt(result, x, multipliers=None, atol=1e-4):
    assert result.success, result.message
    assert result.constr_violation <= 1e-6
    assert_allclose(result.x, x, atol=atol)
    if multipliers is not None:
        assert result.stationarity == "kkt"
        assert_allclose(np.concatenate(result.multipliers), multipliers, atol=10 * atol)


@pytest.mark.parametrize(
    "constraint, multiplier",
    [
        (LinearConstraint(ROW, ub=1), 3),
        (LinearConstraint([1, 1], 1, 1), 3),
        (LinearConstraint(-ROW, lb=-1), -3),
        (LinearConstraint(sp.csr_matrix(ROW), -5, 1), 3),
        (NonlinearConstraint(np.sum, -np.inf, 1), 3),
        (NonlinearConstraint(np.sum, 1, 1, jac="3-point"), 3),
        (NonlinearConstraint(np.sum, -5, 1, jac=lambda x: sp.csr_matrix(ROW)), 3),
        (NonlinearConstraint(lambda x: -x.sum(), -1, 5, jac=lambda x: [-1, -1]), -3),
        ({"type": "ineq", "fun": lambda x: 1 - x.sum()}, -3),
        ({"type": "eq", "fun": lambda x: x.sum() - 1, "jac": np.ones_like}, 3),
        (
            {
                "type": "ineq",
                "fun": lambda x, a, b: a - b * x.sum(),
                "jac": lambda x, a, b: -b * ROW,
                "args": (2, 2),
            },
            -1.5,
        ),
        (dc.Box(None, 0).of(ROW, 1), 3),
        (Linear([1, 1]) <= 1, 3),
        (dc.Map(np.sum) <= 1, 3),
        (dc.Map(lambda x: -x.sum(), vjp=lambda x, y: -y * np.ones(2)) >= -1, -3),
        (dc.QuadraticMap(np.zeros((1, 2, 2)), ROW, -1) <= 0, 3),
    ],
)
def test_every_form_gives_the_point_and_a_signed_multiplier(constraint, multiplier):
    assert_kkt(minimize_dc(NEAR, constraints=constraint), [0, 1], [multiplier])


def test_multipliers_come_in_order_and_vanish_where_inactive():
    constraints = [
        LinearConstraint(np.eye(2), -9, 9),
        Bounds(0.5, np.inf),
        {"type": "ineq", "fun": lambda x: 1 - x.sum()},
    ]
    result = minimize_dc(NEAR, constraints=constraints)
    assert [part.size for part in result.multipliers] == [2, 0, 1]
    assert_kkt(result, [0.5, 0.5], [0, 0, -3.5])


def test_keep_feasible_is_honoured_for_bounds_and_otherwise_refused():
    assert_kkt(minimize_dc(NEAR, bounds=Bounds(0, 1, keep_feasible=True)), [1, 1])
    with pytest.raises(ValueError, match="keep_feasible"):
        minimize_dc(NEAR, constraints=LinearConstraint(ROW, 0, 1, keep_feasible=True))


@pytest.mark.parametrize("method", INEQUALITY_METHODS)
@pytest.mark.parametrize("scale", [1e-6, -1, 1e6])
def test_an_inequality_at_any_scale(method, scale):
    rows = LinearConstraint(scale * ROW, *sorted([-5 * scale, scale]))
    result = minimize_dc(NEAR, method=method, constraints=rows)
    assert result.success, result.message
    assert_allclose([*result.x, *scale * result.multipliers[0]], [0, 1, 3], atol=1e-3)


@pytest.mark.parametrize("method", EQUALITY_METHODS)
def test_equalities_against_the_kkt_system(rng, method):
    A, b, c = rng.normal(size=(3, 8)), rng.normal(size=3), rng.normal(size=8)
    multipliers = np.linalg.solve(A @ A.T, A @ c - b)
    rows = [LinearConstraint(A[i:j], b[i:j], b[i:j]) for i, j in ((0, 1), (1, 3))]
    result = minimize_dc(SquaredDistance(c), method=method, constraints=rows)
    assert_kkt(result, c - A.T @ multipliers, multipliers)


@pytest.mark.parametrize("method", EQUALITY_METHODS)
def test_dependent_rows(method):
    rows = LinearConstraint([[1, 1], [2, 2], [0, 0]], [1, 2, 0], [1, 2, 0])
    result = minimize_dc(NEAR, method=method, constraints=rows)
    assert_kkt(result, [0, 1])
    assert result.multipliers[0] @ [1, 2, 0] == pytest.approx(3, abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "lcdc-alm", "composite-lcdc-alm", "dpalm"])
def test_a_warm_start_keeps_the_multipliers(rng, method):
    loss = dc.LeastSquares(rng.normal(size=(30, 10)), rng.normal(size=30)) - L2(0.1)
    rows = LinearConstraint(rng.normal(size=(4, 10)), 1, 1)
    cold = minimize_dc(loss, np.ones(10), method=method, constraints=rows)
    warm = minimize_dc(loss, cold, method=method, constraints=rows)
    assert_kkt(warm, cold.x, cold.multipliers[0])
    assert warm.nit <= max(2, cold.nit // 4)


@pytest.mark.parametrize("method", EQUALITY_METHODS)
def test_contradictory_equalities_are_infeasible(method):
    rows = [
        LinearConstraint([1, -1], 0, 0),
        LinearConstraint(ROW[[0, 0]], *[[1, 3]] * 2),
    ]
    result = minimize_dc(NEAR, method=method, constraints=rows)
    assert result.status == 3, result.message
    assert "constraint 1" in result.message and result.constr_violation > 0.9


@pytest.mark.parametrize("method", INEQUALITY_METHODS)
def test_a_row_beyond_the_bounds_is_infeasible(method):
    row = LinearConstraint(ROW, lb=3)
    result = minimize_dc(NEAR, method=method, bounds=(0, 1), constraints=row)
    assert result.status == 3, result.message
    assert result.constr_violation == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("method", ["auto", "dpalm", "sesqm", "bundle"])
def test_disjoint_discs_are_infeasible(method):
    discs = [SquaredDistance(centre) <= 0.5 for centre in ([-2, 0], [2, 0])]
    assert minimize_dc(NEAR, method=method, constraints=discs).status == 3


@pytest.mark.parametrize("method", EQUALITY_METHODS)
@pytest.mark.parametrize("objective", [Linear([1, 0]), -SquaredDistance([3, 4])])
def test_a_falling_ray_is_unbounded(method, objective):
    row = LinearConstraint(ROW, 1, 1)
    result = minimize_dc(objective, [5, 1], method=method, constraints=row)
    assert result.status == 4, result.message


def test_a_linear_program_matches_highs(rng):
    A, c = rng.normal(size=(12, 6)), rng.normal(size=6)
    peer = linprog(c, A, np.ones(12), bounds=(-2, 2))
    result = minimize_dc(
        Linear(c), bounds=(-2, 2), constraints=LinearConstraint(A, ub=1)
    )
    assert_kkt(result, peer.x, -peer.ineqlin.marginals)


@pytest.mark.parametrize("method", ["auto", "dpalm", "sesqm"])
def test_a_second_order_cone(method):
    # (1, x) in the cone is the unit disc.
    cone = dc.SecondOrderCone().of(np.eye(3, 2, -1), [-1, 0, 0])
    result = minimize_dc(NEAR, method=method, constraints=cone)
    assert_kkt(result, [0.6, 0.8], [-4, 2.4, 3.2])


@pytest.mark.parametrize("method", ["auto", "dpalm", "sesqm"])
def test_a_semidefinite_cone_finds_the_least_eigenvalue(rng, method):
    S = np.cov(rng.normal(size=(4, 9)))
    values, vectors = np.linalg.eigh(S)
    cone = dc.PSD().of(dc.Map(lambda t: S - t * np.eye(4)))
    result = minimize_dc(Linear([-1]), method=method, constraints=cone)
    assert_kkt(result, values[:1], -np.outer(vectors[:, 0], vectors[:, 0]))


@pytest.mark.parametrize(
    "constraint, x, multiplier",
    [
        (L2(1) <= 1, [0.6, 0.8], 4),
        (L1(2) <= 4, [0.5, 1.5], 1.25),
        (dc.LInf(1) <= 2, [2, 2], 3),
        (SquaredDistance(0) <= 0.5, [0.6, 0.8], 4),
        (L2(1) >= 10, [6, 8], 5),
        (L1(1) - dc.LInf(1) <= 1, [1, 4], 2),
        (dc.CappedL1(1, 2) <= 3, [1, 4], 2),
        (dc.L0(1) <= 1, [0, 4], None),
        (dc.L0(1) + 1 <= 2, [0, 4], None),
    ],
    ids=repr,
)
def test_an_expression_below_a_level(constraint, x, multiplier):
    result = minimize_dc(NEAR, [3, 4], constraints=constraint)
    assert_kkt(result, x, multiplier and [multiplier])


def test_a_tiny_nonzero_does_not_slip_through_a_count():
    cost = dc.L0(1) + L1(1)
    result = minimize_dc(NEAR, [3, 4], constraints=cost <= 3)
    assert result.success == (cost(result.x) <= 3 + 1e-6)


@pytest.mark.parametrize("gap", [1e-4, 2])
def test_an_empty_affine_set_is_infeasible(gap):
    empty = dc.Affine(ROW[[0, 0]], [1, 1 + gap])
    result = minimize_dc(NEAR, constraints=empty)
    assert result.status == 3 and result.constr_violation >= 0.49 * gap
    with pytest.raises(ValueError, match="infeasible"):
        empty.prox([3, 4])


@pytest.mark.parametrize("gap", [1e-3, 1e-5, 1e-6, 1e-7, 1e-9])
def test_nearly_dependent_rows_of_an_affine_set(gap):
    A = np.array([[1, 1], [1, 1 + gap]])
    result = minimize_dc(NEAR, constraints=dc.Affine(A, 1))
    assert result.success, result.message
    assert_allclose(result.x, [1, 0], atol=1e-5)


def test_a_nonconvex_set_holds_exactly_beside_a_row():
    near = SquaredDistance([3, 0.1, 4, -0.2])
    constraints = [dc.Sparse(2), LinearConstraint(np.ones(4), 5, 5)]
    result = minimize_dc(near, constraints=constraints)
    assert_kkt(result, [2, 0, 3, 0], [1])
    assert np.count_nonzero(result.x) == 2


@pytest.mark.parametrize("number", PROGRAMS)
def test_a_classical_program_without_derivatives(number):
    program = PROGRAMS[number]
    constraints = [
        {"type": kind, "fun": lambda x, rows=rows: rows(*x)}
        for kind, rows in (("eq", program.eq), ("ineq", program.ineq))
        if rows
    ]
    result = minimize_dc(
        lambda x: program.objective(*x),
        program.start,
        bounds=program.bounds,
        constraints=constraints,
    )
    assert result.success, result.message
    assert result.fun == pytest.approx(program.optimum, rel=1e-6, abs=1e-6)
    assert not program.eq or np.max(np.abs(program.eq(*result.x))) < 1e-5
    assert not program.ineq or np.min(program.ineq(*result.x)) > -1e-5
