"""Subtracted terms under `auto`, and the sparse solutions of rows that they serve."""

import dcopt as dc
import numpy as np
import pytest
from numpy.linalg import norm
from scipy.optimize import LinearConstraint, linprog

L12 = dc.L1(1) - dc.L2(1)


def cosines(seed, spikes=5, m=36, n=300):
    """Neighbouring columns are nearly parallel; the spikes lie well apart."""
    rng = np.random.default_rng(seed)
    A = np.cos(np.outer(rng.uniform(0, 0.6, m), np.arange(n))) / np.sqrt(m)
    truth, width = np.zeros(n), n // spikes
    places = width * np.arange(spikes) + rng.integers(width // 3, size=spikes)
    truth[places] = rng.choice([-1, 1], spikes) * rng.uniform(0.5, 2, spikes)
    return A, A @ truth, truth


FORMS = {
    "affine": lambda A, b: dict(fun=L12 + dc.Affine(A, b)),
    "rows": lambda A, b: dict(fun=L12, constraints=LinearConstraint(A, b, b)),
    "ball": lambda A, b: dict(fun=L12 + dc.L2Ball(1e-4).of(A, b)),
    "band": lambda A, b: dict(fun=L12 + dc.Box(-1e-4, 1e-4).of(A, b)),
    "top-k": lambda A, b: dict(fun=dc.L1(1) - dc.TopK(1, 5) + dc.Affine(A, b)),
    "mcp": lambda A, b: dict(fun=dc.MCP(1, 1) + dc.Affine(A, b)),
    "loss": lambda A, b: dict(fun=dc.LeastSquares(A, b) + 1e-3 * L12),
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_coherent_spikes_are_recovered(form, seed):
    A, b, truth = cosines(seed)
    result = dc.minimize_dc(**FORMS[form](A, b))
    assert result.success and result.stages[0] == "dc-steps"
    assert result.x == pytest.approx(truth, abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_a_feasible_start_is_never_lost(seed):
    A, b, truth = cosines(seed, spikes=15)
    objective = L12 + dc.Affine(A, b)
    result = dc.minimize_dc(objective, truth)
    assert result.success and result.fun <= L12(truth) * (1 + 1e-6)
    assert dc.minimize_dc(objective, result).fun <= result.fun * (1 + 1e-6)


def test_the_convex_part_may_be_unbounded():
    g = dc.MaxAffine([[1.0, 1.0], [1.0, -1.0]], [0, 0])
    rows = LinearConstraint([[0.0, 2.0]], -2, 2)
    result = dc.minimize_dc(dc.Linear([1.0, 0]) - g, constraints=rows)
    assert result.success and result.fun == pytest.approx(-1, abs=1e-5)


@pytest.mark.parametrize("spikes", [3, 20])
@pytest.mark.parametrize("lower", [-np.inf, 0.0, -3.0])
@pytest.mark.parametrize("spread", [0, 6])
def test_basis_pursuit_matches_a_linear_programme(rng, spikes, lower, spread):
    A, _, truth = cosines(spread, spikes, m=20, n=120)
    b, weights = A @ (abs(truth) if lower == 0 else truth), rng.uniform(1, 2, 120)
    sides = [(0, None)] * 120 + [(0, -lower)] * 120
    best = linprog(np.r_[weights, weights], A_eq=np.c_[A, -A], b_eq=b, bounds=sides)
    units = 10 ** rng.uniform(-spread, spread, 20)
    rows = dc.Affine(units[:, None] * A, units * b)
    result = dc.minimize_dc(dc.L1(weights) + rows + dc.Box(lower, np.inf))
    assert result.success and result.stages[0] == "pursuit"
    assert result.fun == pytest.approx(best.fun, rel=1e-5)


@pytest.mark.parametrize("radius", [1e-5, 0.1, 100])
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_denoising_closes_the_duality_gap(rng, radius, unit):
    A = rng.normal(size=(30, 90))
    b = unit * (A[:, :4].sum(1) + 0.05 * rng.normal(size=30))
    ball = dc.L2Ball(unit * radius).of(A, b)
    result = dc.minimize_dc(dc.L1(1), constraints=ball)
    (y,) = result.multipliers
    y = y / max(abs(A.T @ y).max(), 1)
    assert result.success and norm(A @ result.x - b) <= unit * (radius + 1e-6)
    assert result.fun <= -b @ y - unit * radius * norm(y) + 1e-5 * unit


def test_rows_without_a_solution_are_reported(rng):
    A = np.tile(rng.normal(size=(3, 20)), (2, 1))
    for objective in (dc.L1(1), L12):
        assert dc.minimize_dc(objective + dc.Affine(A, np.arange(6.0))).status == 3


@pytest.mark.parametrize("method", ["dca", "pdcae", "epdca1"])
def test_a_trimmed_lasso_is_no_worse_than_by_a_named_method(method):
    ratios = []
    for seed in range(10):
        rng = np.random.default_rng(seed)
        A = rng.normal(size=(30, 100)) / 5
        loss = dc.LeastSquares(A, A[:, :10] @ rng.normal(size=10))
        objective = loss + dc.L1(0.02) - dc.TopK(0.02, 10) + 1e-3
        named = dc.minimize_dc(objective, method=method, options={"maxiter": 3000})
        ratios.append(dc.minimize_dc(objective).fun / named.fun)
    assert np.log(ratios).mean() <= 1e-6
