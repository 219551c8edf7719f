"""The quality of the minima, against exhaustive search and closed forms."""

from itertools import combinations, product

import dcopt as dc
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog


def correlated(seed, m=25, n=12):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(m, n)) + 1.5 * rng.normal(size=(m, 1))
    return A, A @ rng.normal(size=n) + rng.normal(size=m)


def subset_loss(A, b, k):
    """The least loss on k columns, by trying them all."""
    if k == 0:
        return b @ b / 2
    subsets = map(list, combinations(range(A.shape[1]), k))
    return min(np.linalg.lstsq(A[:, s], b, rcond=None)[1][0] for s in subsets) / 2


ABS = dc.Convex(lambda x: np.abs(x).sum(), np.sign)


@pytest.mark.parametrize("seed", range(4))
def test_best_subset(seed):
    A, b = correlated(seed)
    objective, best = dc.LeastSquares(A, b) + dc.Sparse(4), subset_loss(A, b, 4)
    plain = dc.minimize_dc(objective, options={"improve": False})
    improved = dc.minimize_dc(objective)
    assert best * (1 - 1e-9) <= improved.fun <= plain.fun
    many = dc.minimize_dc(objective, options={"n_starts": 20})
    assert many.success and many.fun == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_l0_penalty(seed):
    A, b = correlated(seed, n=9)
    best = min(subset_loss(A, b, k) + 6 * k for k in range(10))
    result = dc.minimize_dc(dc.LeastSquares(A, b) + dc.L0(6), options={"n_starts": 10})
    assert result.success and result.fun == pytest.approx(best)


def test_the_default_improvement_helps_and_can_be_turned_off():
    gains = []
    for seed in range(6):
        objective = dc.LeastSquares(*correlated(seed, 20, 60)) + dc.MCP(3, 0.3)
        plain = dc.minimize_dc(objective, options={"improve": False})
        gains.append(plain.fun - dc.minimize_dc(objective).fun)
    assert min(gains) >= 0 and np.count_nonzero(gains) >= 3


@pytest.mark.parametrize("seed", range(4))
def test_a_concave_quadratic_finds_the_best_vertex(seed):
    rng = np.random.default_rng(seed)
    Q, q = rng.normal(size=(12, 12)), rng.normal(size=12)
    np.fill_diagonal(Q, -0.1)
    vertices = np.array(list(product([0, 1], repeat=12)))
    best = (np.sum(vertices @ Q * vertices, axis=1) / 2 + vertices @ q).min()
    result = dc.minimize_dc(dc.Quadratic(Q, q), bounds=Bounds(0, 1))
    assert result.success and result.fun == pytest.approx(best)


def test_the_best_staircase():
    rng = np.random.default_rng(0)
    y = np.repeat(rng.normal(size=8), 15) + 0.3 * rng.normal(size=120)
    best = [-0.5]
    for end in range(1, 121):
        fits = [np.var(y[start:end]) * (end - start) / 2 for start in range(end)]
        best.append(min(np.add(best, fits)) + 0.5)
    result = dc.minimize_dc(dc.SquaredDistance(y) + dc.L0(0.5).of(dc.Difference()))
    assert result.success and result.fun == pytest.approx(best[-1])


@pytest.mark.parametrize("penalty", [dc.Lp(0.1, 0.5), dc.L0(0.05), dc.MCP(0.2)])
def test_an_image_ends_flat_and_about_as_low_as_the_truth(penalty):
    truth = np.zeros((24, 24))
    truth[4:15, 3:12] = truth[12:22, 14:20] = 1
    noisy = truth + 0.2 * np.random.default_rng(0).normal(size=truth.shape)
    edges = penalty.of(dc.Difference(0)) + penalty.of(dc.Difference(1))
    objective = dc.SquaredDistance(noisy) + edges
    result = dc.minimize_dc(objective)
    assert result.success and result.fun <= 1.02 * objective(truth)
    assert len(np.unique(result.x)) < 30


def test_plateaus_are_flat_beside_a_constraint():
    y = np.repeat([1.0, 4], 10) + 0.1 * np.random.default_rng(0).normal(size=20)
    objective = dc.SquaredDistance(y) + dc.L1(2).of(dc.Difference())
    result = dc.minimize_dc(objective, constraints=LinearConstraint(np.ones(20), 0, 0))
    assert result.success and len(np.unique(result.x)) == 2


def test_a_sparse_low_rank_matrix_with_nonzeros_to_spare():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(40, 2)) @ rng.normal(size=(2, 30))
    truth[8:] = 0
    distance = dc.SquaredDistance(truth + 0.01 * rng.normal(size=truth.shape))
    for limit in (240, 250):
        result = dc.minimize_dc(distance, constraints=[dc.LowRank(2), dc.Sparse(limit)])
        assert result.success and result.fun <= distance(truth)
        assert np.sort(np.abs(result.x), axis=None)[-limit - 1] < 1e-6


def test_one_seed_gives_one_answer_at_any_thread_count():
    objective = dc.LeastSquares(*correlated(0, 30, 5000)) + dc.MCP(60, 0.02)
    one, two, other = (
        dc.minimize_dc(objective, options={"n_starts": 5, "seed": s, "threads": t})
        for s, t in [(1, 1), (1, 2), (2, 2)]
    )
    assert np.array_equal(one.x, two.x) and one.nit == two.nit
    assert [m.fun for m in one.minima] == [m.fun for m in two.minima]
    assert [m.fun for m in one.minima] != [m.fun for m in other.minima]


def test_the_distinct_minima_are_listed_best_first():
    def wells(x):
        return x[0] ** 4 / 4 - x[0] ** 3 / 3 - x[0] ** 2

    result = dc.minimize_dc(wells, [-1.2], options={"n_starts": 20})
    assert [m.x[0] for m in result.minima] == pytest.approx([2, -1], abs=1e-4)
    assert sum(m["count"] for m in result.minima) == 20
    assert result.fun == pytest.approx(-8 / 3)


def test_black_boxes_escape_a_critical_point():
    square = dc.Convex(lambda x: x @ x, lambda x: 2 * x)
    result = dc.minimize_dc(square - ABS, np.zeros(6))
    assert result.method == "bundle" and result.success
    assert np.abs(result.x) == pytest.approx(0.5, abs=1e-4)


def test_a_subtracted_black_box_beside_smooth_terms_escapes_too():
    result = dc.minimize_dc(dc.SquaredDistance(np.zeros(5)) - ABS)
    assert result.success and result.fun == pytest.approx(-2.5)


@pytest.mark.parametrize("n", [5, 40])
def test_black_box_with_bounds_rows_and_l1_against_a_linear_program(n):
    rng = np.random.default_rng(n)
    G, h, C = rng.normal(size=(3 * n, n)), rng.normal(size=3 * n), np.ones((1, n))
    worst = dc.Convex(lambda x: np.max(G @ x + h), lambda x: G[np.argmax(G @ x + h)])
    result = dc.minimize_dc(
        worst + dc.L1(0.1),
        np.zeros(n),
        bounds=Bounds(-0.3, 0.4),
        constraints=LinearConstraint(C, 1, 1),
    )
    exact = linprog(
        np.r_[np.full(2 * n, 0.1), 1],
        np.c_[G, -G, -np.ones(3 * n)],
        -h,
        np.c_[C, -C, 0],
        [1],
        [(0, 0.4)] * n + [(0, 0.3)] * n + [(None, None)],
    )
    assert result.success and result.fun == pytest.approx(exact.fun, abs=1e-6)
    assert result.multipliers[0] == pytest.approx(-exact.eqlin.marginals, abs=1e-4)


def test_a_bundle_smaller_than_the_dimension():
    centre = np.random.default_rng(0).normal(size=200)
    hinge = dc.Convex(lambda x: max(x.sum(), 0), lambda x: (x.sum() > 0) + 0 * x)
    shift = np.clip((centre + 0.5).mean(), 0, 1)
    result = dc.minimize_dc(dc.SquaredDistance(centre + 0.5) + hinge)
    assert result.success and result.x == pytest.approx(centre + 0.5 - shift, abs=1e-3)


def test_clustering_by_medians_from_black_boxes():
    points = np.array([0.0, 1, 2, 10, 11, 12, 30])

    def distances(x):
        return np.abs(points[:, None] - x), np.sign(x - points[:, None])

    def farther_slope(x):
        gaps, signs = distances(x)
        return np.sum(signs * np.eye(2)[gaps.argmax(axis=1)], axis=0)

    both = dc.Convex(lambda x: distances(x)[0].sum(), lambda x: distances(x)[1].sum(0))
    farther = dc.Convex(lambda x: distances(x)[0].max(axis=1).sum(), farther_slope)
    best = min(distances(np.array(c))[0].min(1).sum() for c in combinations(points, 2))
    result = dc.minimize_dc(both - farther, [5, 5], options={"n_starts": 5})
    assert result.success and result.fun == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("penalty", [dc.RankPenalty(3), dc.Spectral(dc.MCP(1, 5))])
def test_a_rank_penalty_completes_a_matrix(penalty):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(50, 2)) @ rng.normal(size=(2, 40))
    seen = rng.random(truth.shape) < 0.4
    result = dc.minimize_dc(dc.SquaredDistance(truth * seen, seen) + penalty)
    assert result.success and result.x == pytest.approx(truth, abs=1e-4)


@pytest.mark.parametrize(
    "limit, answer",
    [
        (dc.L0(1) + dc.L1(1) <= 3, [0, 2]),
        (dc.L1(1) <= 0.5, [0, 0.5]),
    ],
)
def test_an_inequality_leaves_exact_zeros(limit, answer):
    result = dc.minimize_dc(dc.SquaredDistance([3, 4]), [3, 4], constraints=limit)
    assert result.success and result.x == pytest.approx(answer, abs=1e-5)
    assert np.count_nonzero(result.x) == 1


def test_an_inequality_without_an_exact_projection_is_never_called_infeasible():
    count = dc.L0([1, 2])
    result = dc.minimize_dc(
        dc.SquaredDistance([3, 4]), [3, 4], constraints=count <= 1.5
    )
    assert result.status == 6 or (result.success and count(result.x) <= 1.5)


@pytest.mark.parametrize("seed", range(5))
def test_a_pair_of_collinear_columns_that_pays_only_together(seed):
    rng = np.random.default_rng(seed)
    A = rng.normal(size=(50, 1)) + 0.1 * rng.normal(size=(50, 200))
    truth = np.zeros(200)
    truth[[3, 7]] = 10, -9
    model = dc.LeastSquares(A, A @ truth) / 50 + dc.MCP(0.2, 3)
    result = dc.minimize_dc(model)
    assert result.x == pytest.approx(truth, abs=1e-4)
