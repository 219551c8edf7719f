"""Penalties along one axis, against optimality conditions and exhaustive search."""

import itertools

import dcopt as dc
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.special import expit

D = dc.Difference()


def differences(n, order):
    matrix = sparse.eye(n, format="csr")
    for _ in range(order):
        matrix = matrix[1:] - matrix[:-1]
    return matrix


def repeated(penalty, order, axis=-1):
    for _ in range(order):
        penalty = penalty.of(dc.Difference(axis))
    return penalty


def staircase(rng, n):
    return rng.normal(size=n)[np.cumsum(rng.random(n) < 0.03) % n]


def noisy(rng, n):
    return staircase(rng, n) + 0.3 * rng.normal(size=n)


def first_order_gap(x, gradient, rows, lam, l1=0.0, lower=-np.inf, upper=np.inf):
    """What a linear programme gains near x, with the smooth part linearised there."""
    n, m = len(x), rows.shape[0]
    kinks = sparse.vstack([rows, sparse.eye(n)])
    prices = np.r_[lam * np.ones(m), l1 * np.ones(n)]
    slack = sparse.eye(m + n)
    near = np.c_[np.maximum(lower, x - 1), np.minimum(upper, x + 1)]
    best = linprog(
        np.r_[gradient, prices, prices],
        A_eq=sparse.hstack([kinks, -slack, slack]),
        b_eq=np.zeros(m + n),
        bounds=np.r_[near, [[0, np.inf]] * (2 * (m + n))],
    )
    return gradient @ x + prices @ abs(kinks @ x) - best.fun


def draw(rng, n, order):
    """Weights, strengths, an l1 norm and bounds, each absent, uniform or varied."""

    def choose(absent, uniform, varied):
        return [absent, uniform, varied][rng.integers(3)]

    def with_zeros(size):
        return rng.exponential(size=size) * (rng.random(size) < 0.7)

    strength = 10 ** rng.uniform(-2, 1)
    floor = rng.normal(size=n) - 1
    lower, upper = choose(
        (-np.inf, np.inf),
        (rng.choice([-0.5, 0, 0.2]), rng.choice([0.6, np.inf])),
        (np.where(rng.random(n) < 0.2, -np.inf, floor), floor + 2 * with_zeros(n)),
    )
    return (
        choose(1.0, 0.3, with_zeros(n)),
        strength * choose(1.0, 1.0, with_zeros(n - order)),
        choose(0.0, 0.2, 0.3 * with_zeros(n)),
        lower,
        upper,
    )


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_convex_chains_meet_their_optimality_conditions(order, draws=range(30)):
    for seed in draws:
        rng = np.random.default_rng(seed)
        n = rng.integers(order + 1, 50)
        y, rows = np.round(noisy(rng, n), rng.choice([0, 9])), differences(n, order)
        weights, lam, l1, lower, upper = draw(rng, n, order)
        penalty = dc.L1(lam).of(rows) if seed % 2 else repeated(dc.L1(lam), order)
        loss = dc.SquaredDistance(y, weights) + dc.L1(l1) + dc.Box(lower, upper)
        result = dc.minimize_dc(loss + penalty, tol=1e-8)
        assert result.success, seed
        gradient = weights**2 * (result.x - y)
        gap = first_order_gap(result.x, gradient, rows, lam, l1, lower, upper)
        assert gap <= (1e-9 if order == 1 else 1e-3) * (1 + result.fun), seed


def best_partition(y, weights, lam, l1, lower, upper):
    """The Potts minimum, over every start of the last plateau."""
    n = len(y)
    w, l1, lower, upper = (
        np.broadcast_to(v, n) for v in (weights**2, l1, lower, upper)
    )
    prices, best = np.r_[0, np.broadcast_to(lam, n - 1)], [0.0]
    for end in range(1, n + 1):
        costs = []
        for start in range(end):
            part = slice(start, end)
            pull, kink = w[part] @ y[part], l1[part].sum()
            level = (pull - np.clip(pull, -kink, kink)) / max(w[part].sum(), 1e-300)
            low, high = lower[part].max(), upper[part].min()
            level = np.clip(level, low, high)
            cost = w[part] @ (y[part] - level) ** 2 / 2 + kink * abs(level)
            costs += [best[start] + prices[start] + cost] * bool(low <= high)
        best.append(min(costs))
    return best[-1]


def test_potts_is_global(draws=range(60)):
    for seed in draws:
        rng = np.random.default_rng(seed)
        n = rng.integers(2, 25)
        y = np.round(noisy(rng, n), rng.choice([0, 9]))
        weights, lam, l1, lower, upper = draw(rng, n, 1)
        loss = dc.SquaredDistance(y, weights) + dc.L1(l1) + dc.Box(lower, upper)
        result = dc.minimize_dc(loss + dc.L0(lam / 5).of(D))
        truth = best_partition(y, weights, lam / 5, l1, lower, upper)
        assert result.success and result.fun == pytest.approx(truth, abs=1e-10), seed


@pytest.mark.parametrize("penalty", [dc.L1, dc.L0])
def test_the_prox_is_exact_and_flat(rng, penalty):
    v = noisy(rng, 9)
    u = penalty(0.4).of(D).prox(v, 0.5)
    objective = 0.5 * penalty(0.4).of(D) + dc.SquaredDistance(v)
    for signs in itertools.product([-1, 0, 1], repeat=8):
        labels = np.r_[0, np.cumsum(np.abs(signs))]
        pull = 0.2 * np.diff(np.r_[0, signs, 0]) * (penalty is dc.L1)
        if penalty is dc.L1 or -1 not in signs:
            rival = (np.bincount(labels, v + pull) / np.bincount(labels))[labels]
            size = np.count_nonzero if penalty is dc.L0 else lambda d: abs(d).sum()
            value = 0.2 * size(np.diff(rival)) + np.sum((rival - v) ** 2) / 2
            assert value >= 0.2 * size(np.diff(u)) + np.sum((u - v) ** 2) / 2 - 1e-12
    assert objective(u) < objective(v) and len(set(u)) < len(u)


@pytest.mark.parametrize("penalty, order", [(dc.L1, 1), (dc.L0, 1), (dc.L1, 2)])
@pytest.mark.parametrize("axis", [0, 1, 2])
def test_each_line_of_an_array_is_its_own_chain(rng, penalty, order, axis):
    def smooth(y, axis=-1):
        objective = dc.SquaredDistance(y) + repeated(penalty(0.3), order, axis)
        result = dc.minimize_dc(objective, tol=1e-10)
        assert result.success and result.method == "chain"
        return result.x

    y = rng.normal(size=(3, 5, 4))
    lines = np.apply_along_axis(smooth, axis, y)
    assert smooth(y, axis) == pytest.approx(lines, abs=1e-5)


def banded_matrices(rng, n):
    first = differences(n, 1)
    spacing = sparse.diags(1 / (0.05 + rng.random(n - 1)))
    return {
        "uneven": first[:-1, :-1] @ spacing @ first,
        "scaled and shuffled": (spacing @ first)[rng.permutation(n - 1)],
        "dense": first.toarray(),
        "seasonal": sparse.eye(n - 7, n, 7) - sparse.eye(n - 7, n),
        "stacked": sparse.vstack([first, 3 * differences(n, 2)]),
        "laplacian": first.T @ first,
        "with an empty row": sparse.vstack([first, sparse.csr_matrix((1, n))]),
    }


@pytest.mark.parametrize("name", banded_matrices(np.random.default_rng(0), 20))
@pytest.mark.parametrize("offset", [0.0, 0.1])
def test_any_banded_matrix(rng, name, offset):
    y, rows = noisy(rng, 60), banded_matrices(rng, 60)[name]
    shift = offset * rng.normal(size=60)
    penalty = dc.L1(0.5).of(rows, rows @ shift)
    result = dc.minimize_dc(dc.SquaredDistance(y) + penalty, tol=1e-10)
    assert result.success and result.method == "chain"
    gap = first_order_gap(result.x - shift, result.x - y, sparse.csr_matrix(rows), 0.5)
    assert gap < 1e-4


@pytest.mark.parametrize("order, lam", [(1, 1e20), (2, 1e9), (3, 1e9)])
def test_a_very_strong_penalty_leaves_a_polynomial(rng, order, lam):
    t, y = np.linspace(-1, 1, 500), noisy(rng, 500)
    result = dc.minimize_dc(dc.SquaredDistance(y) + repeated(dc.L1(lam), order))
    fit = np.polyval(np.polyfit(t, y, order - 1), t)
    assert result.success and result.x == pytest.approx(fit, abs=1e-6)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_units_do_not_matter(rng, order, factor):
    def solve(unit, weight):
        objective = dc.SquaredDistance(unit * y) + repeated(dc.L1(2 * unit), order)
        result = dc.minimize_dc(weight * objective)
        assert result.success
        return result.x / unit

    y = noisy(rng, 300)
    assert solve(factor, 1) == pytest.approx(solve(1, 1), abs=1e-6)
    assert solve(1, factor) == pytest.approx(solve(1, 1), abs=1e-6)


def smooth_losses(rng, n):
    truth, eye = staircase(rng, n), sparse.eye(n, format="csr")
    counts, labels = rng.poisson(np.exp(truth)), 1.0 * (rng.random(n) < expit(truth))
    wide, sums = rng.normal(size=(n // 3, n)), np.tril(np.ones((n, n)))[::2]
    return {
        "poisson": dc.Poisson(eye, counts),
        "logistic": dc.Logistic(eye, labels),
        "huber": dc.Huber(eye, truth + rng.standard_t(2, n), 0.3),
        "wide": dc.LeastSquares(wide, wide @ truth),
        "running sums": dc.LeastSquares(sums, sums @ truth + rng.normal(size=n // 2)),
    }


@pytest.mark.parametrize("name", smooth_losses(np.random.default_rng(0), 6))
@pytest.mark.parametrize("l1, upper", [(0.0, np.inf), (0.1, 0.5)])
def test_smooth_losses(rng, name, l1, upper):
    loss = smooth_losses(rng, 120)[name]
    objective = loss + dc.L1(1.5).of(D) + dc.L1(l1) + dc.Box(-np.inf, upper)
    result = dc.minimize_dc(objective, tol=1e-8)
    assert result.success and result.stages == ["chain-descent"] and result.nit < 500
    rows, gradient = differences(120, 1), loss.gradient(result.x)
    assert first_order_gap(result.x, gradient, rows, 1.5, l1, upper=upper) < 1e-4


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("penalty", [dc.MCP(1), dc.SCAD(1), dc.LogSum(0.5, 0.5)])
def test_concave_penalties_descend_to_a_fixed_point(rng, penalty, order):
    y, values = noisy(rng, 200), []
    objective = dc.SquaredDistance(y) + repeated(penalty, order)
    result = dc.minimize_dc(objective, tol=1e-8, callback=values.append)
    assert result.success and result.stages == ["chain-descent"]
    assert np.diff([objective(x) for x in values]).max(initial=0) < 1e-9
    rows = differences(200, order)
    slopes = penalty.gradient(abs(rows @ result.x) + 1e-300)
    assert first_order_gap(result.x, result.x - y, rows, slopes) < 1e-4
    assert dc.minimize_dc(objective, result).fun <= result.fun + 1e-9


def test_counted_jumps_are_recovered_from_few_measurements(rng):
    truth = np.repeat([0.0, 1, -1, 2, 0.5], 40)
    A = rng.normal(size=(60, 200)) / 8
    result = dc.minimize_dc(dc.LeastSquares(A, A @ truth) + dc.L0(0.02).of(D))
    assert result.success and result.x == pytest.approx(truth, abs=1e-4)


def test_an_unbounded_chain_is_reported():
    result = dc.minimize_dc(dc.Linear(np.ones(5)) + dc.L1(1).of(D))
    assert result.status == 4


def test_an_unfinished_programme_is_no_success():
    objective = dc.SquaredDistance(np.linspace(0, 1, 300_000)) + dc.L0(1e3).of(D)
    assert dc.minimize_dc(objective, options={"max_time": 0.1}).status == 2
