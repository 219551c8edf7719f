"""Under stop="paper", each named method against its transcription, step by step."""

from dataclasses import replace
from itertools import combinations, count, islice, product

import dcopt as dc
import numpy as np
import pytest
import transcriptions as paper
from scipy.optimize import LinearConstraint

N, BOUND, PULL = 6, 1.5, 0.7
rng = np.random.default_rng(2024)
BASIS = np.linalg.qr(rng.normal(size=(N, N)))[0]
Q, q = BASIS * np.geomspace(0.2, 8, N) @ BASIS.T, rng.normal(0, 1.5, N)
WEIGHTS, START = rng.uniform(0.1, 0.5, N), rng.uniform(-1, 1, N)
# Rows of unlike size show whether one penalty serves them all.
A = rng.normal(size=(2, N)) * [[0.4], [2.0]]
b = A @ rng.uniform(-0.3, 0.3, N)
CENTRES = rng.normal(0, 0.3, (3, N))

F = dc.Quadratic(Q, q)
H = dc.L1(WEIGHTS) + dc.Box(-BOUND, BOUND)
G = dc.GroupL2(PULL, 2)
EQUALITIES = LinearConstraint(A, b, b)
# |x - centre|^2 / 2 <= 1/2, for each centre.
LEVELS = (CENTRES**2).sum(axis=1) / 2 - 0.5
BALLS = dc.QuadraticMap([np.eye(N)] * 3, -CENTRES, LEVELS) <= 0


def balls(x):
    return ((x - CENTRES) ** 2).sum(axis=1) / 2 - 0.5


def ball_normals(x):
    return x - CENTRES


def shrink(v, by):
    return v - np.clip(v, -by, by)


def pair_norms(x):
    return np.hypot(x[::2], x[1::2]).repeat(2)


CONVEX = paper.Model(
    Q,
    q,
    h=lambda x: WEIGHTS @ np.abs(x),
    prox_h=lambda v, t: np.clip(shrink(v, t * WEIGHTS), -BOUND, BOUND),
)
MODEL = replace(
    CONVEX,
    g=lambda x: PULL * pair_norms(x).sum() / 2,
    slope_g=lambda x: PULL * x / np.maximum(pair_norms(x), 1e-300),
    prox_g=lambda v, t: v * (1 - t * PULL / np.maximum(pair_norms(v), t * PULL)),
)
L = MODEL.L


def run(objective, method, steps, x0=START, constraints=(), tol=1e-14, **options):
    points = []
    result = dc.minimize_dc(
        objective,
        x0,
        method=method,
        constraints=constraints,
        tol=tol,
        callback=lambda x: points.append(x.copy()),
        options={"stop": "paper", "maxiter": steps, **options},
    )
    assert len(points) == steps, result.message
    return np.array(points)


def first(steps, iterates):
    return np.array(list(islice(iterates, steps)))


def same(points, iterates, atol=1e-9):
    np.testing.assert_allclose(points, first(len(points), iterates), rtol=0, atol=atol)


def apart(one, other):
    return np.abs(one - other).max() > 1e-5


@pytest.mark.parametrize("c", [0, 2])
def test_dca(c):
    same(run(F + H - G, "dca", 8, c=c), paper.dca(MODEL, START, c), atol=1e-7)


def test_pdca():
    same(run(F + H - G, "pdca", 50), paper.pdcae(MODEL, START, 1, False))


@pytest.mark.parametrize(
    "options, period, adaptive",
    [
        ({}, 200, True),
        ({"adaptive_restart": False}, 200, False),
        ({"adaptive_restart": False, "restart": 9}, 9, False),
    ],
)
def test_pdcae(options, period, adaptive):
    points = run(F + H - G, "pdcae", 50, **options)
    same(points, paper.pdcae(MODEL, START, period, adaptive))


def test_dme_gd():
    points = run(F + H - G, "dme-gd", 30)
    same(points, paper.envelope_descent(MODEL, START, 1 / L), atol=1e-6)


def test_dme_gd_on_a_weakly_convex_phi():
    model = replace(MODEL, Q=Q - np.eye(N))
    points = run(dc.Quadratic(model.Q, q) + H - G, "dme-gd", 20, mu=0.5)
    same(points, paper.envelope_descent(model, START, 0.5, modulus=0.8), atol=1e-6)


@pytest.mark.parametrize("given", [{}, {"mu": 0.1, "beta": 1.8}])
def test_dme_inexact_gd(given):
    used = {"mu": 1 / L, "beta": 1, **given}
    points = run(F + H - G, "dme-inexact-gd", 50, **given)
    same(points, paper.inexact_descent(MODEL, START, **used))


@pytest.mark.parametrize("given", [{"beta": 1.6}, {"mu": 0.1, "beta": 0.4, "rho": 3}])
def test_lcdc_alm(given):
    used = {"mu": 0.5 / L, **given}
    used.setdefault("rho", 10 * paper.least_rho(L, A, used["mu"], used["beta"]))
    points = run(F - G, "lcdc-alm", 50, constraints=EQUALITIES, **given)
    same(points, paper.lcdc_alm(MODEL, START, A, b, **used), atol=1e-8)


@pytest.mark.parametrize("rho", [0.05, 4, None])
def test_composite_lcdc_alm(rho):
    given = {"constraints": EQUALITIES, "rho": rho, "epsilon": 1e-9}
    points = run(F + H - G, "composite-lcdc-alm", 12 if rho is None else 40, **given)
    rho = rho or 2000 * L / (A**2).sum(axis=1).mean()
    iterates = paper.composite_lcdc_alm(MODEL, START, A, b, 1 / L, 0.1, rho)
    same(points, iterates, atol=1e-8)


def affine(slopes, offsets=0.0):
    return lambda x: (slopes @ x + offsets, slopes)


def added(one, other):
    """The pieces of a sum of two maxima."""

    def pieces(x):
        pairs = list(product(zip(*one(x)), zip(*other(x))))
        return [u[0] + v[0] for u, v in pairs], [u[1] + v[1] for u, v in pairs]

    return pieces


def signs(size):
    return np.array(list(product([1.0, -1.0], repeat=size)))


def signed_pairs():
    picks = combinations(np.eye(N), 2)
    return np.concatenate([signs(2) @ np.array(pick) for pick in picks])


SLOPES, OFFSETS = rng.normal(0, 1.5, (2, 5, N)), rng.normal(0, 0.5, (2, 5))
MIXING = rng.normal(size=(4, N))
MAXIMA = {
    "affine": (dc.MaxAffine(SLOPES[0], OFFSETS[0]), affine(SLOPES[0], OFFSETS[0])),
    "quadratic": (
        dc.Max([dc.SquaredDistance(3 * centre) for centre in CENTRES]),
        lambda x: (((x - 3 * CENTRES) ** 2).sum(axis=1) / 2, x - 3 * CENTRES),
    ),
    "l1": (dc.L1(1.2), affine(1.2 * signs(N))),
    "l1 of a matrix": (dc.L1(0.8).of(MIXING), affine(0.8 * signs(4) @ MIXING)),
    "top 2": (dc.TopK(1.5, 2), affine(1.5 * signed_pairs())),
    "two maxima": (
        dc.MaxAffine(SLOPES[0], OFFSETS[0]) + 2 * dc.MaxAffine(SLOPES[1], OFFSETS[1]),
        added(affine(SLOPES[0], OFFSETS[0]), affine(2 * SLOPES[1], 2 * OFFSETS[1])),
    ),
}


def less_a_maximum(name):
    term, pieces = MAXIMA[name]
    return F + H - term, replace(CONVEX, g=lambda x: max(pieces(x)[0])), pieces


@pytest.mark.parametrize("name", MAXIMA)
def test_iedca(name):
    objective, model, pieces = less_a_maximum(name)
    points = run(objective, "iedca", 3, 0.3 * START, eta=1.0, delta=0)
    same(points, paper.edca(model, 0.3 * START, pieces, 1.0), atol=1e-7)


@pytest.mark.parametrize("eta", [0.4, 1.0, 50.0])
@pytest.mark.parametrize("name", MAXIMA)
def test_epdca1_rates_every_active_piece_by_the_objective(name, eta):
    objective, model, pieces = less_a_maximum(name)
    for x0 in 0.05 * START, -0.3 * START:
        points = run(objective, "epdca1", 4, x0, eta=eta, c=0.5)
        same(points, paper.epdca(model, x0, pieces, eta, 0.5, 200, False, True))


@pytest.mark.parametrize("name", ["affine", "quadratic", "l1", "top 2"])
def test_epdca2_rates_the_pieces_by_the_model(name):
    objective, model, pieces = less_a_maximum(name)
    points = run(objective, "epdca2", 4, 0.05 * START, eta=50, c=0.5)
    same(points, paper.epdca(model, 0.05 * START, pieces, 50, 0.5, 200, False, False))


@pytest.mark.parametrize("method", ["epdca1", "epdca2"])
def test_epdca_restarts_adaptively_only_if_asked(method):
    objective, model, pieces = less_a_maximum("affine")
    by_objective, runs = method == "epdca1", []
    for options in {}, {"adaptive_restart": True}, {"restart": 7}:
        restarts = options.get("restart", 200), "adaptive_restart" in options
        runs.append(run(objective, method, 40, eta=2, **options))
        used = (pieces, 2, 0.98 * L, *restarts, by_objective)
        same(runs[-1], paper.epdca(model, START, *used))
    assert apart(runs[0], runs[1])


def threshold(v, weight):
    return v * (np.abs(v) > np.sqrt(2 * weight))


@pytest.mark.parametrize("given", [{}, {"memory": 0, "tau": 3, "c": 0.5}])
def test_npg(given):
    model = paper.Model(
        Q,
        q,
        h=lambda x: 0.05 * np.count_nonzero(x),
        prox_h=lambda v, t: threshold(v, 0.05 * t),
    )
    same(run(F + dc.L0(0.05), "npg", 20, **given), paper.npg(model, START, **given))


DIFFERENCE = np.eye(N, k=1)[:-1] - np.eye(N)[:-1]
SMOOTHED = [
    (DIFFERENCE, lambda y: 0.2 * np.count_nonzero(y), lambda v, t: threshold(v, t / 5)),
    (A, lambda y: 0.0, lambda v, t: b),
]


@pytest.mark.parametrize("lambda0", [2.0, [0.5, 8.0]])
@pytest.mark.parametrize("x0", [START, np.full(N, BOUND)], ids=["near", "far"])
def test_sdcam(x0, lambda0):
    feasible = np.linalg.pinv(A) @ b
    objective = F + H + dc.L0(0.2).of(dc.Difference())
    given = {"lambda0": lambda0, "feasible": feasible, "epsilon": 0.2}
    points = run(objective, "sdcam", 30, x0, EQUALITIES, **given)
    lambdas = np.broadcast_to(lambda0, 2)
    same(points, paper.sdcam(CONVEX, x0, SMOOTHED, lambdas, feasible, 0.2), atol=1e-7)


WEAKLY_CONVEX = replace(CONVEX, Q=Q - 0.7 * np.eye(N))
ONE_BY_ONE = [LinearConstraint(row, level, level) for row, level in zip(A, b)]


def run_dpalm(steps, rows, **given):
    objective = dc.Quadratic(WEAKLY_CONVEX.Q, q) + H
    return run(objective, "dpalm", steps, START, [*rows, BALLS], 1e-9, **given)


def dpalm_iterates(rho, beta0, v0):
    constraints = A, b, balls, ball_normals
    return paper.dpalm(WEAKLY_CONVEX, START, *constraints, rho, beta0, v0, 400)


@pytest.mark.parametrize("rows", [[EQUALITIES], ONE_BY_ONE], ids=["whole", "by row"])
@pytest.mark.parametrize("v0", [0.1, 1e5])
def test_dpalm(v0, rows):
    given = {"rho": 0.6, "beta0": 0.4, "v0": v0}
    same(run_dpalm(10, rows, **given), dpalm_iterates(**given), atol=1e-7)


def test_dpalm_keeps_a_rho_below_the_modulus():
    # The modulus is 0.5, so this subproblem is barely convex.
    given = {"rho": 0.26, "beta0": 0.01, "v0": 1e5}
    same(run_dpalm(5, [EQUALITIES], **given), dpalm_iterates(**given), atol=1e-6)


def penalty_after(steps):
    """A tiny v0 holds y at 0, so the multipliers that come back are beta (Ax - b)."""
    numbers = count(1)

    def stop(x):
        if next(numbers) == steps:
            raise StopIteration

    result = dc.minimize_dc(
        F + H,
        START,
        method="dpalm",
        constraints=EQUALITIES,
        tol=1e-9,
        callback=stop,
        options={"stop": "paper", "v0": 1e-200},
    )
    return result.multipliers[0] / (A @ result.x - b)


def test_dpalm_chooses_one_penalty_and_keeps_to_its_schedule():
    beta0 = penalty_after(1)[0]
    for steps in 1, 30:
        np.testing.assert_allclose(
            penalty_after(steps), beta0 * steps**0.5, rtol=1e-6
        )


@pytest.mark.parametrize(
    "given, steps", [({}, 15), ({"mu0": 0.5, "c2": 0.1, "r": 0.6, "s": 3}, 30)]
)
def test_sesqm(given, steps):
    points = run(F + H - G, "sesqm", steps, constraints=BALLS, **given)
    same(points, paper.sesqm(MODEL, START, balls, ball_normals, **given), atol=1e-8)


def test_sesqm_lowers_gamma_in_that_run():
    def points(c2):
        return first(
            30, paper.sesqm(MODEL, START, balls, ball_normals, 0.5, c2, 0.6, 3)
        )

    assert apart(points(0.1), points(0))
