"""Prox terms on linear maps at the sizes of images, against duality and KKT tests."""

import dcopt as dc
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import norm
from scipy.optimize import linprog, lsq_linear
from scipy.sparse.linalg import aslinearoperator


def picture(shape, seed=0):
    """Overlapping boxes, and noise."""
    rng, image = np.random.default_rng(seed), np.ones(shape)
    for _ in range(6):
        corner = [rng.integers(extent // 2) for extent in shape]
        box = tuple(slice(c, c + extent // 2) for c, extent in zip(corner, shape))
        image[box] += rng.normal()
    return image + 0.2 * rng.normal(size=shape)


def gradient(shape):
    """The differences of each entry along all axes are adjacent rows."""
    places, blocks = np.arange(np.prod(shape)).reshape(shape), []
    identity = sp.eye(places.size, format="csr")
    for axis, extent in enumerate(shape):
        ahead = places.take(np.minimum(np.arange(extent) + 1, extent - 1), axis)
        blocks.append(identity[ahead.ravel()] - identity)
    order = np.arange(len(shape) * places.size).reshape(len(shape), -1).T.ravel()
    return sp.vstack(blocks, "csr")[order]


def lengths(rows, block):
    return norm(rows.reshape(-1, block), axis=1)


def solve(objective, x0=None, **arguments):
    result = dc.minimize_dc(objective, x0, **arguments)
    assert result.success and result.stages == ["splitting"], result.message
    return result


def duals(result):
    return dc._result.duals_of(result)


def relative_gap(result, y, D, lam, block, weights=1.0):
    """Weak duality for |weights * (x - y)|^2 / 2 + lam * sum of block norms of Dx."""
    x, y, p = result.x.ravel(), y.ravel(), duals(result).reshape(-1, block)
    p = (p / np.maximum(lengths(p, block) / lam, 1)[:, None]).ravel()
    primal = np.sum((weights * (x - y)) ** 2) / 2 + lam * lengths(D @ x, block).sum()
    assert result.fun == pytest.approx(primal, rel=1e-9)
    return 1 - (p @ (D @ y) - np.sum((D.T @ p / weights) ** 2) / 2) / primal


@pytest.mark.parametrize("shape", [(40, 48), (47, 31), (11, 12, 10)])
@pytest.mark.parametrize("lam", [0.01, 0.2, 3])
@pytest.mark.parametrize("is_isotropic", [False, True])
def test_total_variation_closes_the_duality_gap(shape, lam, is_isotropic):
    y, D, block = picture(shape), gradient(shape), len(shape) if is_isotropic else 1
    penalty = dc.GroupL2(lam, block) if is_isotropic else dc.L1(lam)
    result = solve(dc.SquaredDistance(y) + penalty.of(D))
    assert relative_gap(result, y, D, lam, block) < 1e-6


@pytest.mark.parametrize(
    "form", [sp.csc_matrix, sp.coo_matrix, aslinearoperator, lambda D: 3 * D[::-1] / 3]
)
def test_any_form_of_the_map(form):
    y, D = picture((36, 36)), gradient((36, 36))
    expected = solve(dc.SquaredDistance(y) + dc.GroupL2(0.2, 2).of(D)).x
    found = solve(dc.SquaredDistance(y) + dc.GroupL2(0.2, 2).of(form(D))).x
    assert found == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("unit, weight", [(1e6, 1), (1e-6, 1), (1, 1e6), (1, 1e-6)])
def test_units_change_nothing(unit, weight):
    y, variation = picture((36, 36)), dc.Difference((0, 1))
    expected = solve(dc.SquaredDistance(y) + dc.GroupL2(0.2, 2).of(variation)).x
    scaled = dc.SquaredDistance(unit * y) + dc.GroupL2(0.2 * unit, 2).of(variation)
    assert solve(weight * scaled).x / unit == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("penalty", [dc.L1(0.2), dc.MCP(0.2, 4)])
@pytest.mark.parametrize("other", [0 * dc.L1(1), dc.L1(0.5) + dc.Box(-1, 1)])
def test_plateaus_are_exactly_flat(penalty, other):
    y = picture((40, 48))
    variation = penalty.of(dc.Difference(0)) + penalty.of(dc.Difference(1))
    x = solve(dc.SquaredDistance(y) + variation + other).x
    jumps = np.abs(gradient(y.shape) @ x.ravel())
    assert np.mean(jumps == 0) > 0.5 and jumps[jumps > 0].min() > 1e-8


def test_a_far_origin_changes_nothing():
    y, variation = picture((36, 36)), dc.GroupL2(0.2, 2).of(dc.Difference((0, 1)))
    near, far = (solve(dc.SquaredDistance(y + shift) + variation) for shift in (0, 1e5))
    assert far.x - 1e5 == pytest.approx(near.x, abs=1e-4)


def test_uneven_weights():
    y, D = picture((36, 36)), gradient((36, 36))
    weights = 10 ** np.random.default_rng(1).uniform(-1, 1, y.shape)
    result = solve(dc.SquaredDistance(y, weights) + dc.GroupL2(0.2, 2).of(D))
    assert relative_gap(result, y, D, 0.2, 2, weights.ravel()) < 1e-6


def test_a_graph():
    rng, n = np.random.default_rng(2), 1500
    tails = np.repeat(np.arange(n), 3)
    identity = sp.eye(n, format="csr")
    D = identity[tails] - identity[(tails + rng.integers(1, 20, len(tails))) % n]
    y = np.sign(np.sin(np.arange(n) / 100)) + rng.normal(size=n)
    result = solve(dc.SquaredDistance(y) + dc.L1(0.3).of(D))
    assert relative_gap(result, y, D, 0.3, 1) < 1e-6


def losses(y):
    """Each with its gradient."""
    identity, flat = sp.eye(y.size, format="csr"), y.ravel()
    blur = sp.diags([0.25, 0.5, 0.25], [-1, 0, 1], (y.size, y.size), format="csr")
    seen = np.random.default_rng(3).random(y.size) < 0.4
    counts = np.round(5 * np.exp(flat / 2))
    return {
        "blur": (dc.LeastSquares(blur, flat), lambda x: blur @ (blur @ x - flat)),
        "operator": (
            dc.LeastSquares(aslinearoperator(blur), flat),
            lambda x: blur @ (blur @ x - flat),
        ),
        "holes": (dc.SquaredDistance(flat, seen), lambda x: seen * (x - flat)),
        "huber": (dc.Huber(identity, flat, 0.2), lambda x: (x - flat).clip(-0.2, 0.2)),
        "poisson": (dc.Poisson(identity, counts), lambda x: np.exp(x) - counts),
    }


@pytest.mark.parametrize("name", ["blur", "operator", "holes", "huber", "poisson"])
@pytest.mark.parametrize("lower", [-np.inf, 0.9])
def test_any_smooth_loss_meets_the_kkt_conditions(name, lower):
    y, D, lam = picture((36, 36)), gradient((36, 36)), 0.1
    loss, slope = losses(y)[name]
    result = solve(loss + dc.GroupL2(lam, 2).of(D) + dc.Box(lower, np.inf))
    x, p = result.x, duals(result)
    residual = slope(x) + D.T @ p
    assert x.min() >= lower and np.all(residual > -1e-5)
    assert np.all(residual[x > lower] < 1e-5)
    assert lengths(p, 2).max() <= lam * (1 + 1e-5)
    assert p @ (D @ x) == pytest.approx(lam * lengths(D @ x, 2).sum(), rel=1e-5)


def test_least_absolute_deviations_match_linear_programming():
    rng = np.random.default_rng(4)
    A = sp.vstack([sp.diags(rng.normal(size=(3, 1000)), [0, 1, 7], (1000, 1000))] * 2)
    A = A.tocsr() + sp.eye(2000, 1000, -1000)
    b = A @ rng.normal(size=1000) + rng.standard_t(2, 2000)
    result = dc.minimize_dc(dc.L1(1).of(A, b))
    dual = linprog(-b, A_eq=A.T, b_eq=np.zeros(1000), bounds=(-1, 1))
    assert result.success and result.fun == pytest.approx(-dual.fun, rel=1e-6)


def test_a_ball_around_the_data_gives_the_penalised_answer():
    y, D = picture((36, 36)), gradient((36, 36))
    expected = solve(dc.SquaredDistance(y) + dc.GroupL2(0.2, 2).of(D)).x.ravel()
    near = dc.L2Ball(norm(expected - y.ravel())).of(sp.eye(y.size), y.ravel())
    found = dc.minimize_dc(dc.GroupL2(1, 2).of(D), constraints=near)
    assert found.success and found.x == pytest.approx(expected, abs=1e-3)


def test_mcp_on_differences_is_stationary():
    y, D, lam, gamma = picture((36, 36)), gradient((36, 36)), 0.2, 4
    result = solve(dc.SquaredDistance(y) + dc.MCP(lam, gamma).of(D))
    rows = D @ result.x.ravel()
    jumps = np.abs(rows) > 1e-6
    slopes = np.sign(rows) * np.maximum(lam - np.abs(rows) / gamma, 0)
    pull = (y - result.x).ravel() - D[jumps].T @ slopes[jumps]
    flat = lsq_linear(D[~jumps].T, pull, (-lam, lam), tol=1e-13, lsmr_tol=1e-10)
    assert np.abs(flat.fun).max() < 1e-4


def test_anisotropic_minus_isotropic_settles_below_its_convex_start():
    y, D = picture((40, 40)), gradient((40, 40))
    convex = dc.SquaredDistance(y) + dc.L1(0.2).of(D)
    objective = convex - dc.GroupL2(0.1, 2).of(D)
    result = solve(objective)
    assert result.fun < objective(solve(convex).x)

    # Any slopes of the subtracted term give a convex majorant, which gains nothing.
    rows = (D @ result.x.ravel()).reshape(-1, 2)
    size = lengths(rows, 2)[:, None]
    slopes = np.where(size > 1e-6, 0.1 * rows / np.maximum(size, 1e-6), 0)
    step = solve(convex - dc.Linear((D.T @ slopes.ravel()).reshape(y.shape))).x
    assert objective(step) >= result.fun * (1 - 1e-4)


def test_an_earlier_result_needs_few_steps():
    y = picture((48, 48))
    objective = dc.SquaredDistance(y) + dc.L1(0.2).of(gradient(y.shape))
    first = solve(objective)
    assert solve(objective, first).nit < first.nit / 4


def test_threads_change_nothing():
    y = picture((160, 160))
    objective = dc.SquaredDistance(y) + dc.GroupL2(0.2, 2).of(dc.Difference((0, 1)))
    one, two = (solve(objective, tol=1e-2, options={"threads": k}) for k in (1, 2))
    assert np.array_equal(one.x, two.x)


def test_a_callable_is_never_evaluated_outside_its_bounds():
    y, least = picture((32, 32)).ravel(), []

    def fit(x):
        least.append(x.min())
        return np.sum((x - y) ** 2) / 2, x - y

    penalty = dc.L1(0.1).of(gradient((32, 32)))
    result = dc.minimize_dc(fit, y, jac=True, penalty=penalty, bounds=(0.9, None))
    expected = solve(dc.SquaredDistance(y) + penalty).x.clip(0.9)
    assert min(least) >= 0.9 and result.x == pytest.approx(expected, abs=1e-4)


def test_verdicts():
    y, variation = picture((36, 36)), dc.GroupL2(1, 2).of(gradient((36, 36)))
    assert dc.minimize_dc(dc.Linear(np.ones(y.shape)) + variation).status == 4
    apart = [dc.L2Ball(1).of(sp.eye(y.size), y.ravel()), dc.Box(9, 10)]
    assert dc.minimize_dc(variation, constraints=apart).status == 3


@pytest.mark.parametrize("level", [0, 2.5])
def test_a_flat_image_stays(level):
    y = np.full((36, 36), float(level))
    objective = dc.SquaredDistance(y) + dc.GroupL2(1, 2).of(dc.Difference((0, 1)))
    result = dc.minimize_dc(objective)
    assert result.success and result.x == pytest.approx(y, abs=1e-8)
