"""Penalties under thousands of sparse rows, judged by their optimality conditions."""

import dcopt as dc
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.sparse.linalg import spsolve

M, N, LAM, GAMMA = 1500, 4500, 0.3, 3.0


def banded(rng, m, n):
    step = n // m
    width = 2 * step + 2
    columns = np.minimum(step * np.arange(m)[:, None] + np.arange(width), n - 1)
    starts = np.arange(0, m * width + 1, width)
    entries = rng.standard_normal(m * width)
    return sparse.csr_matrix((entries, columns.ravel(), starts), shape=(m, n))


def scattered(rng, m, n):
    entries = rng.standard_normal(5 * n), rng.integers(0, m, 5 * n)
    return sparse.csc_matrix((*entries, np.arange(0, 5 * n + 1, 5)), shape=(m, n))


def second_differences(n):
    return sparse.diags([1.0, -2.0, 1.0], [0, 1, 2], shape=(n - 2, n), format="csr")


def smooth_part(kind, rng):
    """A term and its gradient."""
    c = rng.standard_normal(N)
    if kind == "distance":
        return dc.SquaredDistance(c), lambda x: x - c
    if kind == "quadratic":
        Q = sparse.diags([-1, 2.1, -1], [-1, 0, 1], shape=(N, N), format="csr")
        return dc.Quadratic(Q, c), lambda x: Q @ x + c
    B = banded(rng, N // 2, N)
    return dc.LeastSquares(B, c[::2]), lambda x: B.T @ (B @ x - c[::2])


def penalty_part(kind):
    """A term, and the gradient of what it subtracts from LAM times the l1 norm."""
    if kind == "mcp":
        return dc.MCP(LAM, GAMMA), lambda x: np.clip(x / GAMMA, -LAM, LAM)
    return dc.L1(LAM) - dc.L2(LAM), lambda x: LAM * x / np.linalg.norm(x)


@pytest.mark.parametrize("is_equality", [True, False])
@pytest.mark.parametrize("penalty", ["mcp", "l1-l2"])
@pytest.mark.parametrize(
    "smooth, rows",
    [
        ("distance", banded),
        ("distance", scattered),
        ("squares", banded),
        ("quadratic", banded),
    ],
)
def test_the_optimality_conditions_hold(smooth, rows, penalty, is_equality):
    rng = np.random.default_rng(0)
    A = rows(rng, M, N)
    b = A @ rng.uniform(-1, 1, N)
    f, gradient = smooth_part(smooth, rng)
    p, subtracted = penalty_part(penalty)
    result = dc.minimize_dc(
        f + p,
        bounds=[(-2, 2)] * N,
        constraints=LinearConstraint(A, b if is_equality else -np.inf, b),
    )
    assert result.success
    x, y = result.x, np.ravel(result.multipliers[0])
    v = x - (gradient(x) - subtracted(x) + A.T @ y)
    prox = np.clip(np.sign(v) * np.maximum(np.abs(v) - LAM, 0), -2, 2)
    assert np.abs(x - prox).max() < 1e-4
    misfit = A @ x - b
    assert np.abs(misfit if is_equality else np.maximum(misfit, -y)).max() < 1e-4
    # Quasi-Newton steps alone take several thousands on the banded rows.
    assert result.nfev < 1000


def test_a_convex_fit_of_thousands_of_points():
    c = np.random.default_rng(1).standard_normal(3000)
    D = second_differences(3000)
    result = dc.minimize_dc(
        dc.SquaredDistance(c) + dc.MCP(LAM, GAMMA),
        constraints=LinearConstraint(D, 0, np.inf),
    )
    assert result.success and (D @ result.x).min() > -1e-6


def test_a_projection_on_ill_conditioned_rows():
    rng = np.random.default_rng(2)
    A = sparse.diags([1.0, -1.0], [0, 1], shape=(19_999, 20_000), format="csr")
    b, c = rng.standard_normal(19_999), rng.standard_normal(20_000)
    result = dc.minimize_dc(dc.SquaredDistance(c) + dc.Affine(A, b))
    assert result.success
    expected = c - A.T @ spsolve((A @ A.T).tocsc(), A @ c - b)
    np.testing.assert_allclose(result.x, expected, atol=1e-5)


def test_rows_that_contradict_each_other_are_found():
    rng = np.random.default_rng(3)
    A = banded(rng, M, N)
    b = A @ rng.standard_normal(N)
    rows = [LinearConstraint(A, b, b), LinearConstraint(A[:5], b[:5] + 1, np.inf)]
    objective = dc.SquaredDistance(rng.standard_normal(N)) + dc.MCP(LAM, GAMMA)
    assert "infeasible" in dc.minimize_dc(objective, constraints=rows).message
