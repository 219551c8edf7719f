"""Penalised regression against scikit-learn and the optimality conditions."""

import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from scipy.special import expit
from sklearn import datasets, linear_model

import dcopt as dc

LAM = 4.0
LOSSES = {
    "LeastSquares": (dc.LeastSquares, lambda z, y: z - y),
    "Huber": (lambda A, y: dc.Huber(A, y, 0.5), lambda z, y: np.clip(z - y, -0.5, 0.5)),
    "Logistic": (lambda A, y: dc.Logistic(A, y > 1), lambda z, y: expit(z) - (y > 1)),
    "Poisson": (dc.Poisson, lambda z, y: np.exp(z) - y),
}


def group_norms(t):
    return np.repeat(np.linalg.norm(t.reshape(-1, 3), axis=1), 3)


def share(t, norms):
    """The slope of a norm in each magnitude; at a zero group, a bound on it."""
    return np.divide(t, norms, out=np.ones_like(t), where=norms > 0)


def steep_at_zero(t, slope):
    return np.where(t > 0, slope(np.maximum(t, 1e-300)), np.inf)


# Each penalty, and its outward slope in each entry as a function of the magnitudes.
PENALTIES = {
    "L1": (dc.L1(LAM), lambda t: LAM + 0 * t),
    "MCP": (dc.MCP(LAM, 0.2), lambda t: np.maximum(LAM - t / 0.2, 0)),
    "SCAD": (
        10 * dc.SCAD(0.4),
        lambda t: 10 * np.clip((3.7 * 0.4 - t) / 2.7, 0, 0.4),
    ),
    "CappedL1": (dc.CappedL1(LAM, 0.2), lambda t: LAM * (t < 0.2)),
    "LogSum": (dc.LogSum(LAM, 0.5), lambda t: LAM / (0.5 + t)),
    "Lp": (dc.Lp(2, 0.5), lambda t: steep_at_zero(t, lambda s: s**-0.5)),
    "L0": (dc.L0(1), lambda t: steep_at_zero(t, np.zeros_like)),
    "Sparse": (dc.Sparse(3), lambda t: steep_at_zero(t, np.zeros_like)),
    "L1-L2": (dc.L1(LAM) - dc.L2(LAM), lambda t: LAM * (1 - t / np.linalg.norm(t))),
    "L1-TopK": (dc.L1(LAM) - dc.TopK(LAM, 2), lambda t: LAM * (t < np.sort(t)[-2])),
    "net": (dc.L1(LAM) + dc.SquaredDistance(0), lambda t: LAM + t),
    "GroupL2": (dc.GroupL2(LAM, 3), lambda t: LAM * share(t, group_norms(t))),
    "Grouped": (
        dc.Grouped(dc.MCP(LAM), 3),
        lambda t: np.maximum(LAM - group_norms(t) / 3, 0) * share(t, group_norms(t)),
    ),
}


@pytest.fixture
def counts(rng):
    A = rng.normal(size=(120, 30)) * (rng.random((120, 30)) < 0.6)
    return A, rng.poisson(np.exp(A[:, :3] @ [0.9, -0.7, 0.6])).astype(float)


def assert_stationary(result, gradient, slopes, allowed):
    assert result.success, result.message
    x = result.x
    excess = np.maximum(abs(gradient) - slopes, 0)
    excess[x != 0] = abs(gradient + np.copysign(slopes, x))[x != 0]
    assert np.all(excess <= allowed)
    assert np.any(x)


@pytest.mark.parametrize("layout", [np.array, np.asfortranarray, sp.csr_matrix])
@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("loss", LOSSES)
def test_every_loss_with_every_penalty(counts, loss, penalty, layout):
    (A, y), (make, derivative) = counts, LOSSES[loss]
    term, slopes = PENALTIES[penalty]
    objective = make(layout(A), y) + term
    result = dc.minimize_dc(objective)
    gradient = A.T @ derivative(A @ result.x, y)
    assert_stationary(result, gradient, slopes(abs(result.x)), 1e-3)
    assert result.fun == pytest.approx(objective(result.x))
    assert result.fun < objective(np.zeros(30))


@pytest.mark.parametrize("positive", [False, True])
@pytest.mark.parametrize("ratio", [1, 0.5])
@pytest.mark.parametrize("rows", [20, 120])
def test_the_elastic_net_matches_sklearn(counts, rng, rows, ratio, positive):
    A, y, weights = counts[0][:rows], counts[1][:rows], rng.uniform(0.5, 2, rows)
    peer = linear_model.ElasticNet(
        alpha=0.05, l1_ratio=ratio, positive=positive, tol=1e-12, max_iter=100_000
    ).fit(A, y, weights)
    penalised = np.append(np.ones(30), 0)
    loss = dc.LeastSquares(np.c_[A, np.ones(rows)], y, weights / weights.sum())
    ridge = (1 - ratio) * dc.SquaredDistance(0, penalised)
    lower = np.append(np.full(30, 0 if positive else -np.inf), -np.inf)
    result = dc.minimize_dc(
        loss + 0.05 * (dc.L1(ratio * penalised) + ridge), bounds=dc.Box(lower, None)
    )
    assert_allclose(result.x, [*peer.coef_, peer.intercept_], atol=1e-4)


def test_sparse_logistic_regression_matches_sklearn(counts):
    A, y = counts[0], counts[1] > 1
    peer = linear_model.LogisticRegression(
        penalty="l1", C=0.5, solver="liblinear", fit_intercept=False, tol=1e-10
    )
    result = dc.minimize_dc(dc.Logistic(A, y) + dc.L1(2))
    assert_allclose(
        result.x, peer.set_params(random_state=0).fit(A, y).coef_[0], 0, 1e-4
    )


def test_poisson_regression_matches_sklearn(counts):
    peer = linear_model.PoissonRegressor(alpha=0.1, fit_intercept=False, tol=1e-10)
    result = dc.minimize_dc(dc.Poisson(*counts) / 120 + 0.1 * dc.SquaredDistance(0))
    assert_allclose(result.x, peer.fit(*counts).coef_, atol=1e-5)


@pytest.mark.parametrize("penalty", ["L1", "MCP", "L1-L2", "LogSum", "GroupL2"])
@pytest.mark.parametrize("loss", ["LeastSquares", "Logistic"])
def test_unscaled_real_data(loss, penalty):
    # The columns' norms span five orders of magnitude.
    A, benign = datasets.load_breast_cancer(return_X_y=True)
    (make, derivative), (term, slopes) = LOSSES[loss], PENALTIES[penalty]
    result = dc.minimize_dc(make(A, 2.0 * benign) + term)
    misfit = derivative(A @ result.x, 2.0 * benign)
    allowed = 1e-5 * abs(A).T @ abs(misfit) + 1e-4
    assert_stationary(result, A.T @ misfit, slopes(abs(result.x)), allowed)


def test_least_squares_on_columns_of_any_scale(counts):
    scales = np.logspace(-6, 6, 30)
    result = dc.minimize_dc(dc.LeastSquares(counts[0] * scales, counts[1]))
    assert result.success
    assert_allclose(result.x * scales, np.linalg.lstsq(*counts, None)[0], atol=1e-4)


PEAK_MEMORY = """
import numpy as np, scipy.sparse as sp, dcopt as dc

def peak():
    with open("/proc/self/status") as status:
        return 1024 * int(status.read().split("VmHWM:")[1].split()[0])

A = np.random.default_rng(0).random((4000, 4000))
A -= 0.5
columns = np.tile(np.arange(4000, dtype=np.int32), 4000)
stored = sp.csr_matrix((A.ravel(), columns, np.arange(4001, dtype=np.int32) * 4000))
dc.minimize_dc(dc.LeastSquares(A[:9, :9], 1) + dc.MCP(1))
before = peak()
for form in A, A.T, A[:, :3900], stored, stored.T:
    b = form @ (np.arange(form.shape[1]) < 5)
    assert dc.minimize_dc(dc.LeastSquares(form, b) + dc.L1(50) - dc.L2(50)).success
print((peak() - before) / A.nbytes)
"""


def test_a_large_matrix_is_not_copied():
    output = subprocess.check_output([sys.executable, "-c", PEAK_MEMORY])
    assert float(output) < 0.4


@pytest.mark.parametrize("n", [96, 99, 403, 1030])
def test_a_large_symmetric_matrix_is_read_by_its_triangle(n):
    rng = np.random.default_rng(n)
    Q, x = rng.normal(size=(n, n)), rng.normal(size=n)
    assert dc.Quadratic(Q + Q.T).gradient(x) == pytest.approx((Q + Q.T) @ x)


@pytest.mark.parametrize("share", [0.3, 0.05])
@pytest.mark.parametrize("kind", ["lasso", "ridge", "l1-l2", "logistic", "bounded"])
def test_the_order_of_a_large_matrix_does_not_change_the_solution(kind, share):
    """Column-major storage lets late rounds read only a reserve of the columns."""
    rng = np.random.default_rng(5)
    design = rng.standard_normal((300, 3600))
    design[:, 1:] += 0.8 * design[:, :-1]
    target = design[:, ::240] @ rng.uniform(1, 2, 15) + rng.standard_normal(300)
    if kind == "logistic":
        target = np.sign(target)
    lam = share * np.abs(design.T @ target).max() / 2
    others = {
        "ridge": 30 * dc.SquaredDistance(0.01),
        "l1-l2": -dc.L2(lam),
        "bounded": dc.Box(0, 1),
    }
    penalty = dc.L1(lam) + others[kind] if kind in others else dc.L1(lam)
    loss = dc.Logistic if kind == "logistic" else dc.LeastSquares
    rows, *columns = (
        dc.minimize_dc(loss(matrix, target) + penalty, options={"atol": 1e-8})
        for matrix in (design, np.asfortranarray(design), sp.csc_matrix(design))
    )
    for result in columns:
        assert result.success and rows.success and result.nit <= rows.nit
        assert result.x == pytest.approx(rows.x, abs=1e-7)
