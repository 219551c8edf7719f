"""Runs each example, and checks what it computed against independent truth."""

import runpy
from itertools import combinations
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import eigvalsh, lstsq, matrix_rank, norm, svd
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from sklearn.cluster import KMeans

EXAMPLES = Path(__file__).parents[1] / "examples"


def check_diabetes(e, x):
    gradient, used = e.A.T @ (e.A @ x - e.b) / len(e.b), x != 0
    pull = np.sign(x) * np.maximum(3 - abs(x) / 3, 0)
    assert_allclose((gradient + pull)[used], 0, atol=1e-4)
    assert abs(gradient[~used]).max() <= 3
    assert {"bmi", "s5"} <= set(e.names[used])
    assert all(word in e.output for word in ("bmi", "certificate", "time"))


def check_sparse_portfolio(e, x):
    assert np.count_nonzero(x) <= 5 and x.min() >= 0
    rows = np.array([np.ones(40), e.returns])
    assert_allclose(rows @ x, [1, e.target], atol=1e-7)
    precision = np.linalg.inv(e.covariance[np.ix_(e.held, e.held)])
    spread = precision @ rows[:, e.held].T
    best = spread @ np.linalg.solve(rows[:, e.held] @ spread, [1, e.target])
    assert_allclose(x[e.held], best, atol=1e-4)


def check_sparse_pca(e, x):
    assert_array_equal(np.flatnonzero(x), range(5))
    assert x @ e.covariance @ x == pytest.approx(eigvalsh(e.covariance[:5, :5])[-1])


def check_nonnegative_regression(e, x):
    assert_array_equal(x > 0, e.truth > 0)
    assert_allclose(x[x > 0], nnls(e.A[:, x > 0], e.b)[0], atol=1e-5)


def check_fused_signal(e, x):
    assert_array_equal(np.diff(x) != 0, np.diff(e.truth) != 0)
    assert_array_equal(x == 0, e.truth == 0)
    assert abs(x - e.truth).max() < 0.2


def check_matrix_completion(e, x):
    assert matrix_rank(x) == 2
    assert_allclose(x[e.exact], e.truth[e.exact], atol=1e-6)
    assert np.std((x - e.truth)[~e.seen]) < 0.05


def check_nearest_correlation(e, x):
    assert matrix_rank(x) == 3 and eigvalsh(x)[0] > -1e-12
    assert_allclose(np.diag(x), 1, atol=1e-6)
    factors = svd(e.given)[0][:, :3] * np.sqrt(svd(e.given)[1][:3])
    factors /= norm(factors, axis=1, keepdims=True)
    rival = factors @ factors.T
    assert norm(e.weights * (x - e.given)) < norm(e.weights * (rival - e.given))


def check_sparse_low_rank(e, x):
    assert matrix_rank(x, tol=1e-5) == 2 and np.sum(abs(x) > 1e-6) <= 120
    on_true_rows = norm(svd(e.noisy[:6])[1][2:]) ** 2 + norm(e.noisy[6:]) ** 2
    assert norm(x - e.noisy) ** 2 <= on_true_rows * (1 + 1e-5)


def check_total_variation(e, x):
    assert norm(x - e.truth) < 0.2 * norm(e.noisy - e.truth)
    assert len(np.unique(x)) < 50


def check_nonconvex_qp(e, x):
    assert_allclose(e.A @ x, e.b, atol=1e-6)
    gradient = e.Q @ x + e.q + e.A.T @ e.result.multipliers[0]
    assert_allclose(np.clip(x - gradient, -1, 1), x, atol=1e-4)


def check_neyman_pearson(e, x):
    assert np.logaddexp(0, e.benign @ x).mean() == pytest.approx(0.2, abs=1e-6)
    assert np.count_nonzero(x) < 12 and np.mean(e.malignant @ x < 0) < 0.05


def check_phase_retrieval(e, x):
    assert_allclose(x * np.sign(x @ e.truth), e.truth, atol=1e-5)


def check_polynomial_group_lasso(e, x):
    P, v = np.array(e.P), e.result.multipliers[0]
    assert_allclose(np.minimum(v, 1 - P @ x @ x / 2 - e.c @ x), 0, atol=1e-6)
    moved = (x - e.A.T @ (e.A @ x - e.b) - v @ (P @ x + e.c)).reshape(-1, 4)
    shrunk = moved * np.maximum(1 - 20 / norm(moved, axis=1, keepdims=True), 0)
    assert_allclose(shrunk.ravel(), x, atol=1e-3)
    assert v.max() > 0 and not x.all()


def check_clustering(e, x):
    peer = KMeans(3, n_init=10, random_state=0).fit(e.points)
    nearest = norm(e.points[:, None] - x, axis=2).min(axis=1)
    assert nearest @ nearest == pytest.approx(peer.inertia_, rel=1e-4)


def check_best_subset(e, _):
    for k, result in e.results.items():
        least = min(lstsq(e.A[:, s], e.b, None)[1] for s in combinations(range(10), k))
        assert np.count_nonzero(result.x) == k
        assert norm(e.A @ result.x - e.b) ** 2 == pytest.approx(least[0])


def check_mri(e, x):
    assert x.dtype == complex and e.seen.mean() < 0.2
    assert norm(x - e.truth) < 0.4 * norm(e.zero_filled - e.truth)


def check_deblurring(e, x):
    assert x.min() >= 0 and x.max() <= 1
    assert norm(x - e.truth) < 0.4 * norm(e.blurred - e.truth)


def check_trend_filtering(e, x):
    pull = np.cumsum(np.cumsum(e.noisy - x))
    assert_allclose(pull[-2:], 0, atol=1e-2)
    assert_allclose(pull[e.knots - 1], 2000 * np.sign(np.diff(x, 2))[e.knots - 1], 1e-4)
    assert abs(pull).max() <= 2000.1 and 4 <= len(e.knots) <= 15


def check_background(e, x):
    assert_allclose(x.reshape(e.truth.shape), e.truth, atol=1e-4)


CHECKS = {name[6:]: f for name, f in globals().items() if name.startswith("check_")}


@pytest.mark.parametrize("name", CHECKS)
def test_example(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = runpy.run_path(str(EXAMPLES / f"{name}.py"))
    example = SimpleNamespace(**names, output=capsys.readouterr().out)
    assert example.result.success, example.result.message
    CHECKS[name](example, example.result.x)
    if "figure" in names:
        example.plt.close(example.figure)
        assert (tmp_path / f"{name}.png").exists()


def test_every_example_is_checked():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == set(CHECKS)
