"""solve_path against closed forms and scikit-learn."""

import dcopt as dc
import numpy as np
import pytest
from sklearn.linear_model import lasso_path

RNG = np.random.default_rng(0)
A = RNG.standard_normal((40, 90))
B = A[:, :3] @ [3, -2, 1] + 0.1 * RNG.standard_normal(40)
LOSS = dc.LeastSquares(A, B)


def test_automatic_grid_is_the_lasso_path():
    path = dc.solve_path(LOSS / 40, dc.L1, tol=1e-9, options={"n_lams": 15})
    alphas = np.abs(A.T @ B).max() / 40 * np.geomspace(1, 0.01, 15)
    assert path.lams == pytest.approx(alphas, rel=1e-6)
    truth = lasso_path(A, B, alphas=path.lams, tol=1e-13, max_iter=100_000)[1].T
    assert path.coefs == pytest.approx(truth, abs=1e-6)
    assert all(result.success for result in path.results)


@pytest.mark.parametrize(
    "penalty",
    [
        dc.MCP,
        dc.SCAD,
        dc.L0,
        lambda lam: dc.Lp(lam, 0.5),
        lambda lam: dc.GroupL2(lam, 3),
    ],
)
def test_the_grid_starts_where_the_first_entry_enters(penalty):
    path = dc.solve_path(LOSS / 40, penalty, options={"n_lams": 2, "lam_ratio": 0.6})
    assert not path.coefs[0].any() and path.coefs[1].any()


def test_unpenalised_entries_are_fitted_before_the_grid_is_chosen():
    mask = np.arange(90) > 0
    path = dc.solve_path(LOSS, lambda lam: dc.L1(lam * mask), options={"n_lams": 1})
    residual = B - A[:, 0] * (A[:, 0] @ B) / (A[:, 0] @ A[:, 0])
    assert path.lams[0] == pytest.approx(np.abs(A.T @ residual).max(), rel=1e-5)


def test_order_repeats_and_zero_are_kept():
    lams, centre = np.array([1, 0, 2.5, 1]), np.array([3.0, -2.0])
    path = dc.solve_path(dc.SquaredDistance(centre), dc.L1, lams)
    assert path.lams.tolist() == lams.tolist() == [1, 0, 2.5, 1]
    shrunk = np.sign(centre) * np.maximum(np.abs(centre) - lams[:, None], 0)
    assert path.coefs == pytest.approx(shrunk, abs=1e-6)


def test_a_path_of_matrices():
    path = dc.solve_path(dc.SquaredDistance(np.diag([3.0, 1])), dc.Nuclear, [2, 0.5])
    expected = np.array([np.diag([1, 0]), np.diag([2.5, 0.5])])
    assert path.coefs == pytest.approx(expected, abs=1e-6)


def test_warm_starts_save_iterations():
    path = dc.solve_path(LOSS, dc.L1, np.geomspace(10, 0.1, 20))
    cold = sum(dc.minimize_dc(LOSS + dc.L1(lam)).nit for lam in path.lams)
    assert sum(result.nit for result in path.results) < cold


@pytest.mark.parametrize(
    "arguments, name",
    [
        ((np.sum, dc.L1), "loss"),
        ((LOSS, dc.L1(1)), "penalty"),
        ((LOSS, lambda lam: lam), "penalty"),
        ((LOSS, dc.L1, []), "lams"),
        ((LOSS, dc.L1, [1, -1]), "lams"),
        ((LOSS, dc.L1, [np.nan]), "lams"),
        ((LOSS, lambda lam: dc.L1(lam).of(dc.Difference())), "lams"),
    ],
)
def test_bad_arguments_are_named(arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        dc.solve_path(*arguments)


def test_an_error_in_the_penalty_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        dc.solve_path(LOSS, lambda lam: dc.L1(1 / lam), [1, 0])


def large_design(order):
    """Large enough for a path to solve its points in batches."""
    rng = np.random.default_rng(1)
    design = rng.standard_normal((300, 3600))
    design[:, 1:] += 0.8 * design[:, :-1]
    design *= rng.uniform(0.5, 1.5, 3600)
    signal = design[:, ::120] @ rng.standard_normal(30)
    return np.asarray(design, order=order), signal + 2 * rng.standard_normal(300)


def mcp_slopes(x, lam):
    return np.maximum(lam - np.abs(x) / 3, 0)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("kind", ["lasso", "mcp", "elastic", "logistic", "weighted"])
def test_every_point_of_a_large_path_is_stationary(kind, order):
    design, target = large_design(order)
    weights = np.linspace(0, 2, 300) if kind == "weighted" else np.ones(300)
    labels, ridge = np.sign(target), 0.5 * (kind == "elastic")

    def gradient(x):
        if kind == "logistic":
            return design.T @ (-labels / (1 + np.exp(labels * (design @ x)))) / 300
        return design.T @ (weights * (design @ x - target)) / 300

    def penalty(lam):
        if kind == "elastic":
            return dc.L1(lam) + ridge * lam * dc.SquaredDistance(0)
        return dc.MCP(lam) if kind == "mcp" else dc.L1(lam)

    if kind == "logistic":
        loss = dc.Logistic(design, labels)
    else:
        loss = dc.LeastSquares(design, target, weights if kind == "weighted" else None)
    lams = np.abs(gradient(np.zeros(3600))).max() * np.geomspace(1, 0.03, 41)
    path = dc.solve_path(loss / 300, penalty, lams, options={"atol": 1e-7})
    assert all(result.success for result in path.results)
    assert np.count_nonzero(path.coefs[-1]) > 50
    for lam, x in zip(lams, path.coefs):
        slope = gradient(x) + ridge * lam * x
        pull = mcp_slopes(x, lam) if kind == "mcp" else lam
        residual = np.where(x == 0, np.abs(slope) - lam, abs(slope + pull * np.sign(x)))
        assert residual.max() <= 1e-7


def test_a_large_path_whose_groups_change_with_the_strength():
    design, target = large_design("F")
    lams = np.geomspace(6, 0.8, 14)
    sizes = dict(zip(lams, [2, 3, 5] * 5))
    loss = dc.LeastSquares(design, target) / 300
    path = dc.solve_path(loss, lambda lam: dc.GroupL2(lam, sizes[lam]), lams, tol=1e-9)
    for lam, result in zip(lams, path.results):
        blocks = result.x.reshape(-1, sizes[lam])
        slopes = (design.T @ (design @ result.x - target) / 300).reshape(blocks.shape)
        norms = np.linalg.norm(blocks, axis=1, keepdims=True)
        free = norms[:, 0] > 0
        assert result.success and np.linalg.norm(slopes, axis=1).max() <= lam + 1e-7
        assert slopes[free] == pytest.approx(
            -lam * blocks[free] / norms[free], abs=1e-7
        )
