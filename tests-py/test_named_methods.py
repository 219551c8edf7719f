"""The constrained and smoothing methods, untuned, on problems with known answers."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

import dcopt as dc
import numpy as np
import pytest
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.optimize import Bounds, LinearConstraint, linprog
from scipy.sparse.linalg import aslinearoperator

Array = NDArray[np.float64]
PAPER = {"stop": "paper"}
SCALES = [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)]


@pytest.fixture
def rng() -> np.random.Generator:
    return np.random.default_rng(int(os.environ.get("SEED", 0)))


def solved(*arguments: Any, **keywords: Any) -> Any:
    result = dc.minimize_dc(*arguments, **keywords)
    assert result.success, result.message
    return result


def concave_qp(rng: np.random.Generator, n: int, rho: float) -> tuple[Array, ...]:
    G, A = rng.standard_normal((n, n)), rng.standard_normal((6, n))
    Q = G @ G.T / n - rho * np.eye(n)
    return Q, rng.standard_normal(n), A, A @ rng.uniform(-1, 1, n)


def box_residual(x: Array, slope: Array, bound: float) -> Array:
    """The least element of slope + the normal cone of the box."""
    return np.where((np.abs(x) == bound) & (slope * x < 0), 0, slope)


@pytest.mark.parametrize("rho", [0.5, 10, 100])
def test_dpalm_on_a_smooth_objective(rng: np.random.Generator, rho: float) -> None:
    Q, q, A, b = concave_qp(rng, 80, rho)
    result = solved(
        dc.Quadratic(Q, q),
        method="dpalm",
        bounds=Bounds(-5, 5),
        constraints=LinearConstraint(A, b, b),
    )
    slope = Q @ result.x + q + A.T @ result.multipliers[0]
    assert np.abs(box_residual(result.x, slope, 5)).max() <= 1e-5 * max(rho, 1)
    assert A @ result.x == pytest.approx(b, abs=1e-5)


def test_dpalm_stops_at_the_papers_kkt_point(rng: np.random.Generator) -> None:
    Q, q, A, b = concave_qp(rng, 80, 1)
    result = solved(
        dc.Quadratic(Q, q),
        method="dpalm",
        bounds=Bounds(-5, 5),
        constraints=LinearConstraint(A, b, b),
        options=PAPER,
    )
    slope = Q @ result.x + q + A.T @ result.multipliers[0]
    assert np.linalg.norm(box_residual(result.x, slope, 5)) <= 1e-3
    assert np.linalg.norm(A @ result.x - b) <= 1e-3


@pytest.mark.parametrize("form", ["composite", "composite by the paper", "general"])
def test_dpalm_retrieves_a_phase(rng: np.random.Generator, form: str) -> None:
    truth, sensors = rng.uniform(-1, 1, 6), rng.standard_normal((60, 6))
    powers = (sensors @ truth) ** 2 + np.r_[np.full(4, 7), np.zeros(56)]
    rho = 2 * np.linalg.norm(sensors, 2) ** 2

    def misfit(x: Array) -> Array:
        return (sensors @ x) ** 2 - powers

    def jacobian(x: Array) -> Array:
        return 2 * sensors * (sensors @ x)[:, None]

    loss = dc.L1(1).of(dc.Map(misfit, jacobian))
    if form == "general":
        loss = dc.WeaklyConvex(
            lambda x: np.abs(misfit(x)).sum(),
            lambda x: np.sign(misfit(x)) @ jacobian(x),
            rho,
        )
    row = rng.standard_normal((1, 6))
    result = solved(
        loss,
        truth + rng.normal(0, 0.1, 6),
        method="dpalm",
        bounds=Bounds(-3, 3),
        constraints=[
            LinearConstraint(row, row @ truth, row @ truth),
            dc.Quadratic(np.eye(6)) <= 9,
        ],
        options=PAPER if "paper" in form else None,
    )
    assert result.x == pytest.approx(truth, abs=1e-3 if "paper" in form else 1e-5)


@pytest.mark.parametrize("options", [None, PAPER])
def test_dpalm_on_a_weakly_convex_objective_under_an_active_row(options: Any) -> None:
    # Inside the unit disc this is 1 - |x|^2 + |x - c|^2 * 2, least at 2c.
    ring = dc.WeaklyConvex(
        lambda x: abs(x @ x - 1), lambda x: 2 * x * np.sign(x @ x - 1), 2
    )
    objective = ring + 4 * dc.SquaredDistance([0.3, 0.2])
    result = solved(
        objective,
        [1, 1],
        method="dpalm",
        constraints=LinearConstraint([[1, 1]], ub=0.6),
        options=options,
    )
    assert result.x == pytest.approx([0.4, 0.2], abs=1e-3 if options else 1e-5)


def sublevel_case(name: str, rng: np.random.Generator) -> tuple[Any, Array, Array]:
    """A constraint, a point on its boundary, and an outward normal there."""
    x, M = rng.standard_normal(6), rng.standard_normal((9, 6))
    image = M @ x
    if name == "eigenvalue":
        pencil = M.T.reshape(6, 3, 3) + M.T.reshape(6, 3, 3).transpose(0, 2, 1)
        values, vectors = np.linalg.eigh(np.tensordot(x, pencil, 1))
        matrix = dc.Map(lambda u: np.tensordot(u, pencil, 1))
        top = vectors[:, -1]
        return dc.MaxEigenvalue().of(matrix) <= values[-1], x, pencil @ top @ top
    largest = np.argsort(-np.abs(image)).argsort()
    term, slope = {
        "l2": (dc.L2(1), image / np.linalg.norm(image)),
        "l1": (dc.L1(1), np.sign(image)),
        "linf": (dc.LInf(1), np.sign(image) * (largest < 1)),
        "top-3": (dc.TopK(1, 3), np.sign(image) * (largest < 3)),
        "own prox": (
            dc.Prox(
                lambda u: np.maximum(u, 0).sum(),
                lambda v, t: v - np.clip(v, 0, t),
                convex=True,
            ),
            1.0 * (image > 0),
        ),
    }[name]
    return term.of(dc.Map(lambda u: M @ u, lambda u: M)) <= slope @ image, x, slope @ M


@pytest.mark.parametrize("polish", [True, False])
@pytest.mark.parametrize(
    "name", ["l2", "l1", "linf", "top-3", "eigenvalue", "own prox"]
)
def test_sesqm_projects_on_a_sublevel_set(
    rng: np.random.Generator, name: str, polish: bool
) -> None:
    constraint, x, normal = sublevel_case(name, rng)
    objective = dc.SquaredDistance(x + normal / np.linalg.norm(normal))
    result = dc.minimize_dc(
        objective, method="sesqm", constraints=constraint, options={"polish": polish}
    )
    assert result.success or not polish
    assert result.x == pytest.approx(x, abs=1e-4 if polish else 5e-2)


def test_sesqm_with_a_subtracted_term() -> None:
    # The objective falls along the best ray until the norm is 3, beyond the circle.
    circle = dc.QuadraticMap([2 * np.eye(2)], np.zeros((1, 2)), [-4]) <= 0
    result = solved(
        dc.SquaredDistance([0.6, 0.8]) - dc.L2(2),
        [1, 0],
        method="sesqm",
        constraints=circle,
    )
    assert result.x == pytest.approx([1.2, 1.6], abs=1e-5)
    assert result.multipliers[0] == pytest.approx([0.25], abs=1e-5)


def test_sesqm_does_not_call_the_end_of_its_schedule_a_success() -> None:
    disc = dc.QuadraticMap([2 * np.eye(2)], np.zeros((1, 2)), [-1]) <= 0
    options = {**PAPER, "horizon": 20}
    result = dc.minimize_dc(
        dc.SquaredDistance([3, 4]), method="sesqm", constraints=disc, options=options
    )
    assert (result.success, result.status, result.nit) == (False, 1, 20)


def test_sesqm_stops_by_the_papers_residuals() -> None:
    disc = dc.QuadraticMap([2 * np.eye(2)], np.zeros((1, 2)), [-1]) <= 0
    result = solved(
        dc.SquaredDistance([0.3, 0.4]), method="sesqm", constraints=disc, options=PAPER
    )
    assert result.nit < 5000 and result.x == pytest.approx([0.3, 0.4], abs=1e-4)


def equality_qp(rng: np.random.Generator, A: Array) -> tuple[Any, Array, Array]:
    """A DC quadratic that is convex only along Ax = b, with b and its minimiser."""
    n, null = A.shape[1], linalg.null_space(A)
    concave, q = 4 * (np.eye(n) - null @ null.T), rng.standard_normal(n)
    convex, inside = np.diag(rng.uniform(1, 3, n)), rng.standard_normal(n)
    H = convex - concave
    x = inside - null @ np.linalg.solve(null.T @ H @ null, null.T @ (H @ inside + q))
    return dc.Quadratic(convex, q) - dc.Quadratic(concave), A @ inside, x


@pytest.mark.parametrize("method", ["lcdc-alm", "composite-lcdc-alm"])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_matrix, aslinearoperator])
@pytest.mark.parametrize("rows, rank", [(8, 8), (12, 5), (45, 20), (45, 30)])
def test_lcdc_alm_takes_any_matrix(
    rng: np.random.Generator,
    method: str,
    storage: Callable[..., Any],
    rows: int,
    rank: int,
) -> None:
    A = rng.standard_normal((rows, rank)) @ rng.standard_normal((rank, 30))
    objective, b, x = equality_qp(rng, A)
    result = solved(objective, method=method, constraints=dc.Box(b, b).of(storage(A)))
    assert result.x == pytest.approx(x, abs=1e-4)


def test_lcdc_alm_stops_at_the_papers_stationary_point(
    rng: np.random.Generator,
) -> None:
    A = rng.standard_normal((8, 30))
    objective, b, x = equality_qp(rng, A)
    result = solved(
        objective,
        method="lcdc-alm",
        constraints=LinearConstraint(A, b, b),
        options=PAPER,
    )
    assert np.linalg.norm(A @ result.x - b) <= 1e-5
    assert result.x == pytest.approx(x, abs=1e-4)


@pytest.mark.parametrize("weight, row_scale", SCALES)
@pytest.mark.parametrize("method", ["lcdc-alm", "composite-lcdc-alm", "dpalm"])
@pytest.mark.parametrize("shape", [(8, 8), (45, 20)])
def test_rescaled_equalities(
    rng: np.random.Generator,
    shape: tuple[int, int],
    method: str,
    weight: float,
    row_scale: float,
) -> None:
    A = rng.standard_normal(shape) @ rng.standard_normal((shape[1], 30))
    objective, b, x = equality_qp(rng, A)
    A[0], b[0] = row_scale * A[0], row_scale * b[0]
    result = solved(
        weight * objective, method=method, constraints=LinearConstraint(A, b, b)
    )
    assert result.x == pytest.approx(x, abs=1e-4)


@pytest.mark.parametrize("weight, row_scale", SCALES)
@pytest.mark.parametrize("method", ["dpalm", "sesqm"])
def test_rescaled_inequalities(method: str, weight: float, row_scale: float) -> None:
    # Two unit balls, about (0, 0, 0) and (1, 0, 0), meet in a circle.
    scales, centres = np.array([row_scale, 1]), np.array([[0, 0, 0], [1, 0, 0]])
    hessians = 2 * scales[:, None, None] * np.eye(3)
    balls = dc.QuadraticMap(hessians, -2 * scales[:, None] * centres, scales * [-1, 0])
    result = solved(
        weight * dc.SquaredDistance([0.5, 3, 4]), method=method, constraints=balls <= 0
    )
    assert result.x == pytest.approx(
        [0.5, 0.6 * 0.75**0.5, 0.8 * 0.75**0.5], abs=1e-5
    )


@pytest.mark.parametrize("method", ["dpalm", "sesqm", "sdcam"])
def test_linear_program(rng: np.random.Generator, method: str) -> None:
    A, c = rng.standard_normal((15, 10)), rng.standard_normal(10)
    result = solved(
        dc.Linear(c),
        method=method,
        bounds=Bounds(-2, 2),
        constraints=LinearConstraint(A, ub=1),
    )
    assert result.fun == pytest.approx(
        linprog(c, A, np.ones(15), bounds=(-2, 2)).fun, rel=1e-5
    )


@pytest.mark.parametrize("weight", [1, 1e6, 1e-6])
def test_dme_gd_finds_the_prox_by_an_inner_solve(
    rng: np.random.Generator, weight: float
) -> None:
    A, b, lam = rng.standard_normal((30, 12)), rng.standard_normal(30), 0.5
    x = solved(
        weight * (dc.LeastSquares(A, b) + dc.L1(lam) - dc.L2(lam)), method="dme-gd"
    ).x
    slope = A.T @ (A @ x - b) - lam * x / np.linalg.norm(x)
    assert -slope[x != 0] == pytest.approx(lam * np.sign(x[x != 0]), abs=1e-5)
    assert np.abs(slope).max() <= lam + 1e-5


def test_dme_gd_with_rows_inside_phi_and_no_prox_for_g(
    rng: np.random.Generator,
) -> None:
    A, b, B = (
        rng.standard_normal((30, 12)),
        rng.standard_normal(30),
        rng.standard_normal((4, 12)),
    )
    rows = LinearConstraint(np.ones((1, 12)), 1, 1)
    result = solved(
        dc.LeastSquares(A, b) - dc.L2(1).of(B), method="dme-gd", constraints=rows
    )
    image = B @ result.x
    slope = A.T @ (A @ result.x - b) - B.T @ image / np.linalg.norm(image)
    assert np.ptp(slope) <= 1e-4 and result.x.sum() == pytest.approx(1)


@pytest.mark.parametrize("weight", [1, 1e6, 1e-6])
def test_sdcam_with_three_sets_from_an_infeasible_start(
    rng: np.random.Generator, weight: float
) -> None:
    truth = np.zeros((12, 8))
    truth[:4] = np.outer(rng.uniform(1, 2, 4), rng.uniform(1, 2, 8))
    noisy, known = truth + rng.normal(0, 0.05, truth.shape), np.zeros(truth.shape, bool)
    known[0, :2] = True
    sets = [dc.LowRank(1), dc.Sparse(32), dc.FixedEntries(known, truth)]
    X = solved(
        weight * dc.SquaredDistance(noisy),
        rng.standard_normal(truth.shape),
        method="sdcam",
        constraints=sets,
    ).x
    assert np.linalg.svd(X, compute_uv=False)[1] <= 1e-6 and np.abs(X[4:]).max() <= 1e-6
    assert X[known] == pytest.approx(truth[known], abs=1e-6)
    assert np.linalg.norm(X - noisy) <= np.linalg.norm(truth - noisy)


@pytest.mark.parametrize("weight, row_scale", SCALES)
def test_sdcam_rescaled(weight: float, row_scale: float) -> None:
    # Of the three pairs that may sum to 1, the first two entries give the least.
    total = LinearConstraint(np.full((1, 3), row_scale), row_scale, row_scale)
    objective = weight * dc.SquaredDistance([1, 0.8, 0.1])
    result = solved(objective, method="sdcam", constraints=[dc.Sparse(2), total])
    assert result.x == pytest.approx([0.6, 0.4, 0], abs=1e-5)
