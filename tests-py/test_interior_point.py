"""Convex quadratic programs, built around known solutions or checked by a peer."""

import dcopt as dc
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog
from scipy.sparse.linalg import spsolve


def sides(rng, values):
    """Bounds around the values, and multipliers that suit them. Some are degenerate."""
    kind = rng.integers(6, size=len(values))
    low = values - np.choose(kind, [0, 0, 1, np.inf, 1, np.inf])
    high = values + np.choose(kind, [0, np.inf, 0, 0, 1, np.inf])
    sign = np.choose(kind, [rng.choice([-1, 1], len(values)), -1, 1, 1, 0, 0])
    return low, high, sign * rng.random(len(values)) * (rng.random(len(values)) < 0.8)


def planted(seed, units=0):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 120), rng.integers(1, 120)
    A = sparse.random(m, n, min(1, 3 / n), "csr", random_state=seed)
    A = sparse.vstack([A, A[0]], "csr")
    root = sparse.random(rng.integers(1, n), n, min(1, 2 / n), random_state=seed + 1)
    P, best = (root.T @ root) * (seed % 4 > 0), rng.normal(size=n)
    low, high, on_bounds = sides(rng, best)
    below, above, on_rows = sides(rng, A @ best)
    q = -(P @ best + A.T @ on_rows + on_bounds)
    d, e = (10 ** rng.uniform(-units, units, size) for size in (n, m + 1))
    D, E = sparse.diags(d), sparse.diags(e)
    problem = dict(
        fun=dc.Quadratic(sparse.csr_matrix(D @ P @ D), d * q),
        bounds=Bounds(low / d, high / d),
        constraints=LinearConstraint(E @ A @ D, e * below, e * above),
    )
    return problem, best @ (P @ best) / 2 + q @ best


@pytest.mark.parametrize("units", [0, 3, 6])
def test_degenerate_programs_reach_their_optimal_value(units):
    finished_alone = 0
    for seed in range(100):
        problem, optimum = planted(seed, units)
        result = dc.minimize_dc(**problem)
        assert result.success, seed
        assert result.fun == pytest.approx(optimum, 1e-6, 1e-6), seed
        finished_alone += result.stages == ["interior-point"]
    assert finished_alone >= 90


def test_bounds_are_met_exactly_and_the_multipliers_are_the_duals():
    rng = np.random.default_rng(0)
    A = sparse.random(40, 90, 0.08, "csr", random_state=0) + sparse.eye(40, 90)
    b, cost = A @ rng.random(90), rng.random(90)
    peer = linprog(cost, A_eq=A, b_eq=b, bounds=(0, 0.9))
    rows = LinearConstraint(A, b, b)
    result = dc.minimize_dc(dc.Linear(cost), bounds=Bounds(0, 0.9), constraints=rows)
    assert result.success and result.method == "interior-point"
    assert result.x == pytest.approx(peer.x, abs=1e-9)
    assert np.array_equal(result.x == 0, peer.x == 0)
    assert np.array_equal(result.x == 0.9, peer.x == 0.9)
    assert result.multipliers[0] == pytest.approx(-peer.eqlin.marginals, abs=1e-8)


def chain(steps):
    """y' = u from y = 1 over one unit of time; x holds y and then u."""
    identity = sparse.identity(steps)
    A = sparse.hstack([identity - sparse.eye(steps, k=-1), -identity / steps], "csr")
    start = np.r_[1.0, np.zeros(steps - 1)]
    return A, start, LinearConstraint(A, start, start)


def test_a_long_chain_agrees_with_one_sparse_solve():
    A, start, rows = chain(20_000)
    exact = A.T @ spsolve((A @ A.T).tocsc(), start)
    result = dc.minimize_dc(dc.SquaredDistance(np.zeros(40_000)), constraints=rows)
    assert result.success and result.stages == ["interior-point"]
    assert result.x == pytest.approx(exact, abs=1e-6)


def test_a_chain_that_cannot_reach_its_end_is_infeasible():
    *_, rows = chain(2000)
    high = np.full(4000, np.inf)
    high[1999] = 0
    bounds = Bounds(np.repeat([-np.inf, -0.5], 2000), high)
    result = dc.minimize_dc(dc.SquaredDistance(0), bounds=bounds, constraints=rows)
    assert result.status == 3 and result.stages == ["interior-point"]
    # The missing half is shared equally among the rows.
    assert result.constr_violation == pytest.approx(0.5 / 2000, 0.01)


def test_a_chain_with_a_linear_cost_is_unbounded():
    result = dc.minimize_dc(dc.Linear(np.ones(4000)), constraints=chain(2000)[2])
    assert result.status == 4 and result.stages == ["interior-point"]


def test_a_solution_far_beyond_the_data_is_no_ray():
    """Each entry doubles the last, from 1."""
    doubling = sparse.identity(35) - 2 * sparse.eye(35, k=-1)
    rows = LinearConstraint(doubling, -np.inf, np.eye(35)[0])
    result = dc.minimize_dc(dc.Linear(-np.eye(35)[-1]), constraints=rows)
    assert result.status not in (3, 4)
    assert not result.success or result.fun == pytest.approx(-(2.0**34))


def test_a_warm_start_keeps_its_active_set():
    problem, optimum = planted(5)
    again = dc.minimize_dc(**problem, x0=dc.minimize_dc(**problem))
    assert again.success and again.nit == 1 and again.fun == pytest.approx(optimum)


def test_a_nonconvex_program_is_left_to_the_multipliers():
    saddle = dc.Quadratic([[1.0, 2], [2, 1]])
    row = LinearConstraint([1, 1], 0, 0)
    result = dc.minimize_dc(saddle, [0.1, -0.1], bounds=Bounds(-1, 1), constraints=row)
    assert result.stages == ["augmented-lagrangian"]
    assert result.success and result.x == pytest.approx([1, -1])


def test_rows_that_fill_the_factor_go_to_the_multipliers_first():
    rng = np.random.default_rng(0)
    where = (np.repeat(np.arange(2000), 10), rng.integers(6000, size=20_000))
    A = sparse.csr_matrix((rng.normal(size=20_000), where), (2000, 6000))
    best = A.T @ rng.normal(size=2000)
    rows = LinearConstraint(A, A @ best, A @ best)
    result = dc.minimize_dc(dc.SquaredDistance(0), np.zeros(6000), constraints=rows)
    assert result.success and result.stages == ["augmented-lagrangian"]
    assert result.x == pytest.approx(best, abs=1e-4)
