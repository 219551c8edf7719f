"""The moves of the search, against enumeration and closed forms."""

from itertools import combinations, product

import dcopt as dc
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint
from test_minima import correlated

PLAIN = {"improve": False}


def corners(values, n):
    return np.array(list(product(values, repeat=n)), float)


def quadratic(Q, q, points):
    return np.sum(points @ Q * points, axis=-1) / 2 + points @ q


def indefinite(rng, n):
    Q = rng.normal(size=(n, n))
    return Q + Q.T, rng.normal(size=n)


def least_on_faces(Q, q, G, h, equalities=0):
    """The least stationary value on any face of Gx <= h, whose first rows are tight."""
    n, least = len(q), np.inf
    for count in range(n + 1 - equalities):
        for others in combinations(range(equalities, len(h)), count):
            tight = [*range(equalities), *others]
            kkt = np.block([[Q, G[tight].T], [G[tight], np.zeros((len(tight),) * 2)]])
            if abs(np.linalg.det(kkt)) > 1e-9:
                x = np.linalg.solve(kkt, np.r_[-q, h[tight]])[:n]
                if (G @ x <= h + 1e-9).all():
                    least = min(least, quadratic(Q, q, x))
    return least


def wells(x):
    return x[0] ** 2 + (x[1] ** 2 - 1) ** 2


@pytest.mark.parametrize("x0", [[0, 0], [1, 0]])
@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_callable_leaves_a_saddle(x0, scale):
    def slope(x):
        return scale * np.array([2 * x[0], 4 * x[1] * (x[1] ** 2 - 1)])

    result = dc.minimize_dc(lambda x: scale * wells(x), x0, jac=slope)
    assert result.success and np.abs(result.x) == pytest.approx([0, 1], abs=1e-5)


def test_a_probe_of_curvature_stays_within_the_bounds():
    def guarded(x):
        assert x[1] >= 0
        return wells(x)

    x = dc.Variable(2, lower=[-np.inf, 0])
    for result in (
        dc.minimize_dc(guarded, [1, 0], bounds=[(None, None), (0, None)]),
        dc.minimize_dc(wells(x), {x: [1, 0]}),
    ):
        assert result.success and result.x == pytest.approx([0, 1], abs=1e-4)


def test_a_symmetric_start_does_not_end_at_the_maximum_along_a_row():
    x = dc.Variable(2)
    cost = np.sum((x**2 - 1) ** 2)
    result = dc.minimize_dc(cost, {x: [1, 1]}, constraints=[x.sum() == 0.2])
    assert result.success and result.fun < 0.1


def test_a_maximum_on_a_curved_row_or_a_sphere_is_left():
    Q, x0 = np.diag([3.0, 2, 1]), [1, 0, 0]
    row = NonlinearConstraint(lambda x: x @ x, 1, 1, lambda x: 2 * x[None])
    for sphere in (row, dc.Sphere(1)):
        result = dc.minimize_dc(dc.Quadratic(Q), x0, constraints=sphere)
        assert result.success and result.fun == pytest.approx(0.5)


def test_a_saddle_without_a_floor_is_unbounded():
    assert dc.minimize_dc(dc.Quadratic(np.diag([1.0, -1]))).status == 4


def test_a_convex_problem_pays_no_evaluations():
    A, b = correlated(0)
    row = LinearConstraint(np.ones(12), 1, 1)
    for objective in (dc.LeastSquares(A, b), dc.Quadratic(A.T @ A, -A.T @ b)):
        plain, default = (
            dc.minimize_dc(objective, bounds=(0, 1), constraints=row, options=options)
            for options in (PLAIN, {})
        )
        assert default.nfev == plain.nfev


@pytest.mark.parametrize("seed", range(12))
def test_a_quadratic_under_rows_against_every_face(seed):
    rng, n = np.random.default_rng(seed), 4
    (Q, q), A = indefinite(rng, n), rng.normal(size=(3, n))
    equalities, scale = seed % 2, 10.0 ** (6 * (seed % 3 - 1))
    b = A @ rng.random(n) + 0.3 * (np.arange(3) >= equalities)
    G, h = np.r_[A, np.eye(n), -np.eye(n)], np.r_[b, np.ones(n), np.zeros(n)]
    lower = np.where(np.arange(3) < equalities, b, -np.inf)
    rows = LinearConstraint(A / scale, lower / scale, b / scale)
    objective = scale * dc.Quadratic(Q, q)
    result = dc.minimize_dc(objective, bounds=Bounds(0, 1), constraints=rows)
    assert result.success
    best = least_on_faces(Q, q, G, h, equalities)
    assert result.fun / scale == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_the_largest_clique_on_a_simplex(seed):
    """Motzkin and Straus: the least of -x'Wx is 1/k - 1, for a clique of k."""
    W = np.triu(np.random.default_rng(seed).random((12, 12)) < 0.5, 1) * 1.0
    W += W.T
    sets = corners([0, 1], 12)
    sizes = sets.sum(axis=1)
    largest = sizes[np.sum(sets @ W * sets, axis=1) == sizes * (sizes - 1)].max()
    result = dc.minimize_dc(dc.Quadratic(-2 * W), constraints=dc.Simplex())
    assert result.success and result.fun == pytest.approx(1 / largest - 1)


def test_a_degenerate_polytope_of_assignments():
    rng, n = np.random.default_rng(0), 5
    costs = rng.random((n, n))
    sums = np.r_[np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))]
    objective = dc.Quadratic(-4 * np.eye(n * n), costs.ravel())
    orders = [p for p in product(range(n), repeat=n) if len(set(p)) == n]
    best = costs[range(n), orders].sum(axis=1).min() - 2 * n
    x0 = np.eye(n).ravel()
    result = dc.minimize_dc(
        objective, x0, bounds=(0, 1), constraints=dc.Affine(sums, 1)
    )
    assert result.success and result.fun == pytest.approx(best)


@pytest.mark.parametrize(
    "more",
    [LinearConstraint(np.ones(12), 0, 20), dc.L2Ball(10), dc.L1(1) <= 20],
    ids=["row", "ball", "norm"],
)
def test_a_slack_constraint_does_not_switch_the_search_off(more):
    Q, q = indefinite(np.random.default_rng(3), 12)
    np.fill_diagonal(Q, -0.1)
    result = dc.minimize_dc(dc.Quadratic(Q, q), bounds=Bounds(0, 1), constraints=more)
    assert result.fun == pytest.approx(quadratic(Q, q, corners([0, 1], 12)).min())


@pytest.mark.parametrize("seed, n_starts", [(0, 1), (1, 10)])
def test_a_penalty_beside_a_row_against_every_support(seed, n_starts):
    A, b = correlated(seed, n=8)
    best = np.inf
    for support in corners([0, 1], 8)[1:].astype(bool):
        first, rest = A[:, support][:, 0], A[:, support][:, 1:]
        free = rest - first[:, None]
        fit = np.linalg.lstsq(free, b - first, rcond=None)[0]
        best = min(best, np.sum((free @ fit + first - b) ** 2) / 2 + 6 * support.sum())
    row = LinearConstraint(np.ones(8), 1, 1)
    objective, options = dc.LeastSquares(A, b) + dc.L0(6), {"n_starts": n_starts}
    result = dc.minimize_dc(objective, constraints=row, options=options)
    assert result.success and result.fun == pytest.approx(best, rel=1e-5)


def test_a_staircase_beside_a_slack_row():
    rng = np.random.default_rng(0)
    y = np.repeat(rng.normal(size=8), 15) + 0.3 * rng.normal(size=120)
    objective = dc.SquaredDistance(y) + dc.L0(0.5).of(dc.Difference())
    result = dc.minimize_dc(objective, constraints=LinearConstraint(y, -1e4, 1e4))
    assert result.fun == pytest.approx(dc.minimize_dc(objective).fun)


SIGNS = {
    "set": dc.Discrete([-1, 1]),
    "callable": NonlinearConstraint(np.square, 1, 1, lambda x: np.diag(2 * x)),
    "differences": {"type": "eq", "fun": lambda x: x**4 - 1},
}


@pytest.mark.parametrize("signs", SIGNS)
@pytest.mark.parametrize("is_callable", [False, True])
@pytest.mark.parametrize("seed", range(2))
def test_signs_against_every_corner(signs, is_callable, seed):
    A, b = correlated(seed, 12, 12)
    loss = dc.LeastSquares(A, b)
    given = {"fun": lambda x: loss(x), "jac": loss.gradient} if is_callable else {}
    x0 = np.random.default_rng(seed).uniform(-1, 1, 12)
    result = dc.minimize_dc(**given or {"fun": loss}, x0=x0, constraints=SIGNS[signs])
    best = np.sum((corners([-1, 1], 12) @ A.T - b) ** 2, axis=1).min() / 2
    assert result.success and result.fun == pytest.approx(best, rel=1e-5)


def test_zeros_and_ones_as_the_roots_of_a_callable():
    Q, q = indefinite(np.random.default_rng(0), 10)
    roots = NonlinearConstraint(
        lambda x: x * (x - 1), 0, 0, lambda x: np.diag(2 * x - 1)
    )
    result = dc.minimize_dc(dc.Quadratic(Q, q), np.full(10, 0.2), constraints=roots)
    best = quadratic(Q, q, corners([0, 1], 10)).min()
    assert result.success and result.fun == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("seed", range(6))
def test_discrete_values_under_a_row(seed):
    rng = np.random.default_rng(seed)
    (Q, q), weights = indefinite(rng, 8), rng.integers(1, 4, 8)
    points, lower = corners([0, 1, 2], 8), 9 if seed % 2 else 0
    allowed = points[(lower <= points @ weights) & (points @ weights <= 9)]
    rows = [dc.Discrete([0, 1, 2]), LinearConstraint(weights, lower, 9)]
    result = dc.minimize_dc(dc.Quadratic(Q, q), constraints=rows)
    assert result.success
    assert result.fun == pytest.approx(quadratic(Q, q, allowed).min())


@pytest.mark.parametrize("seed", range(2))
def test_signs_under_absolute_residuals(seed):
    A, b = correlated(seed, 20, 8)
    result = dc.minimize_dc(dc.L1(1).of(A, b), constraints=dc.Discrete([-1, 1]))
    best = np.abs(corners([-1, 1], 8) @ A.T - b).sum(axis=1).min()
    assert result.success and result.fun == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
def test_signs_beside_continuous_entries(seed):
    A, b = correlated(seed)
    s, w = dc.Variable(8), dc.Variable(4)
    misfit = np.sum((A[:, :8] @ s + A[:, 8:] @ w - b) ** 2)
    result = dc.minimize_dc(misfit, constraints=[s**2 == 1])
    left = b[:, None] - A[:, :8] @ corners([-1, 1], 8).T
    best = np.linalg.lstsq(A[:, 8:], left, rcond=None)[1].min()
    assert result.success and result.fun == pytest.approx(best)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("spelling", ["expression", "selection"])
def test_the_best_subset_of_a_part(seed, spelling):
    A, b = correlated(seed)
    if spelling == "selection":
        limit = dc.Sparse(3).of(np.eye(12)[:10])
        result = dc.minimize_dc(2 * dc.LeastSquares(A, b), constraints=limit)
    else:
        w, free = dc.Variable(10), dc.Variable(2)
        misfit = np.sum((A[:, :10] @ w + A[:, 10:] @ free - b) ** 2)
        result = dc.minimize_dc(misfit, constraints=[dc.Sparse(3)(w)])
    subsets = ([*subset, 10, 11] for subset in combinations(range(10), 3))
    best = min(np.linalg.lstsq(A[:, s], b, rcond=None)[1][0] for s in subsets)
    assert result.success and result.fun == pytest.approx(best, rel=1e-5)


def best_clusters_on_a_line(points, k):
    """Clusters are runs of the sorted points, so dynamic programming finds them."""
    points, best = np.sort(points), [0] + [np.inf] * len(points)
    for _ in range(k):
        best = [0] + [
            min(best[i] + np.var(points[i:j]) * (j - i) for i in range(j))
            for j in range(1, len(points) + 1)
        ]
    return best[-1]


@pytest.mark.parametrize("spelling", ["rows", "columns", "flat", "callable"])
def test_centres_leave_a_crowded_cluster(spelling):
    rng = np.random.default_rng(0)
    points = np.repeat([0.0, 5, 11, 18, 30], 8) + 0.3 * rng.normal(size=40)
    start = points[[0, 1, 2, 3, 20]]

    def cost(centres):
        return ((points[:, None] - centres.ravel()) ** 2).min(axis=1).sum()

    if spelling == "callable":
        result = dc.minimize_dc(cost, start[:, None], options={"n_starts": 3})
    else:
        c = dc.Variable({"rows": (5, 1), "columns": (1, 5), "flat": 5}[spelling])
        result = dc.minimize_dc(cost(c), {c: start.reshape(c.shape)})
    assert result.success
    assert result.fun == pytest.approx(best_clusters_on_a_line(points, 5))


def test_affine_pieces_in_two_variables_are_all_put_to_use():
    t = np.linspace(-3, 3, 60)[:, None]
    y = (t * [-2, 0, 1, 3] + [-3, 0, 0, -4]).max(axis=1)
    slopes, offsets = dc.Variable((1, 4)), dc.Variable(4)
    misfit = np.sum(((t @ slopes + offsets).max(axis=1) - y) ** 2)
    start = {slopes: [[1, 0.1, 0.2, 0.3]], offsets: [2, -9, -8, -7]}
    assert dc.minimize_dc(misfit, start, options=PLAIN).fun > 1
    assert dc.minimize_dc(misfit, start).fun < 1e-6


def test_five_points_far_apart_in_a_square():
    """The best are the corners and the centre."""
    points, gap = dc.Variable((5, 2), lower=0, upper=1), dc.Variable()
    i, j = np.triu_indices(5, 1)
    apart = np.sum((points[i] - points[j]) ** 2, axis=1) >= gap
    row = np.c_[np.linspace(0, 1, 5), np.zeros(5)]
    result = dc.maximize_dc(gap, {points: row, gap: 0}, constraints=[apart])
    assert result.success and result.fun == pytest.approx(0.5)


def test_random_moves_give_one_answer_at_any_thread_count():
    points, c = np.random.default_rng(0).random((60, 2)), dc.Variable((6, 2))
    cost = ((points[:, None] - c) ** 2).sum(axis=2).min(axis=1).sum()
    one, two = (
        dc.minimize_dc(cost, options={"n_starts": 6, "seed": 3, "threads": threads})
        for threads in (1, 2)
    )
    assert np.array_equal(one.x, two.x) and one.nfev == two.nfev
