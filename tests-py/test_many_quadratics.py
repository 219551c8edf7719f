"""Many dense quadratic rows, which the solver sums into one Hessian."""

import dcopt as dc
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds

N, M = 240, 12


def draw(seed, shift=0.0):
    rng = np.random.default_rng(seed)
    factors = rng.standard_normal((M + 1, N, N // 2))
    hessians = factors @ factors.transpose(0, 2, 1) / N
    P, Q = hessians[:M] - shift * np.eye(N), hessians[M] - np.eye(N)
    c, d = rng.standard_normal((M, N)), -N * rng.uniform(0.1, 0.2, M)
    return Q, rng.standard_normal(N), P, c, d


def kkt_residual(result, gradient, P, c, d, lam=0.0):
    x, y = result.x, result.multipliers[0]
    values, slope = (P @ x / 2 + c) @ x + d, gradient + y @ (P @ x + c)
    moved = x - slope
    landing = np.clip(np.sign(moved) * np.maximum(np.abs(moved) - lam, 0), -5, 5)
    return max(np.abs(x - landing).max(), values.max(), np.abs(y * values).max(), *-y)


@pytest.mark.parametrize("lam", [0, 0.5])
@pytest.mark.parametrize("shift", [0, 0.3])
def test_a_nonconvex_qcqp_ends_at_a_kkt_point(shift, lam):
    Q, q, P, c, d = draw(0, shift)
    result = dc.minimize_dc(
        dc.Quadratic(Q, q) + dc.L1(lam),
        bounds=Bounds(-5, 5),
        constraints=dc.QuadraticMap(P, c, d) <= 0,
        options={"atol": 1e-6},
    )
    assert result.success
    assert kkt_residual(result, Q @ result.x + q, P, c, d, lam) <= 1e-6


def test_the_storage_and_symmetry_of_the_rows_do_not_change_the_minimum():
    _, q, P, c, d = draw(1)
    skew = np.random.default_rng(2).standard_normal((N, N))
    mixed = [sparse.csr_matrix(P[0]), P[1] + skew - skew.T, P[2].T, *P[3:]]
    result = dc.minimize_dc(
        dc.SquaredDistance(3 * q),
        bounds=Bounds(-5, 5),
        constraints=dc.QuadraticMap(mixed, c, d) <= 0,
        options={"atol": 1e-7},
    )
    assert result.success and result.multipliers[0][:3].max() > 0
    assert kkt_residual(result, result.x - 3 * q, P, c, d) <= 1e-7


def test_rows_that_cannot_hold_are_called_infeasible():
    _, q, P, c, d = draw(3)
    rows = dc.QuadraticMap(P, c, -100 * d) <= 0
    assert dc.minimize_dc(dc.SquaredDistance(q), constraints=rows).status == 3
