"""The compiler finds the terms in an expression, however it is spelt."""

import dcopt as dc
import numpy as np
import pytest
import scipy.sparse
from numpy.linalg import eigvalsh, norm
from scipy.special import expit

RNG = np.random.default_rng(0)
A = RNG.normal(size=(30, 12)) / 30**0.5
B = A[:, :3] @ [3, -2, 2] + 0.05 * RNG.normal(size=30)
LABELS = np.sign(B + RNG.normal(size=30) / 2)
COUNTS = RNG.poisson(np.exp(B))
WEIGHTS = RNG.uniform(0.5, 2, 30)
S = A.T @ A
Y = np.repeat([0.0, 2, -1], 4) + 0.3 * RNG.normal(size=12)
M = RNG.normal(size=(6, 2)) @ RNG.normal(size=(2, 6)) + 0.1 * RNG.normal(size=(6, 6))
MASK = RNG.random((6, 6)) < 0.8
FIT = dc.LeastSquares(A, B)


def fit(x):
    return np.sum((A @ x - B) ** 2) / 2


def near(x):
    return np.sum((x - Y) ** 2) / 2


# Each is a NumPy function, and the same in terms.
OBJECTIVES = {
    "norm squared": (lambda x: norm(A @ x - B) ** 2 / 2, FIT),
    "dot": (lambda x: (A @ x - B) @ (A @ x - B) / 2, FIT),
    "reversed": (lambda x: np.mean(np.square(B - x @ A.T)) * 15, FIT),
    "sparse": (
        lambda x: norm(dc.matmul(scipy.sparse.csr_matrix(A), x) - B) ** 2 / 2,
        FIT,
    ),
    "loop": (lambda x: sum((a @ x - b) ** 2 for a, b in zip(A, B)) / 2, FIT),
    "weights": (
        lambda x: np.sum(WEIGHTS * (A @ x - B) * (A @ x - B)) / 2,
        dc.LeastSquares(A, B, WEIGHTS),
    ),
    "l1-l2": (
        lambda x: fit(x) + 0.1 * (abs(x).sum() - np.sqrt(x @ x)),
        FIT + dc.L1(0.1) - dc.L2(0.1),
    ),
    "l1 by maxima": (
        lambda x: fit(x) + 0.1 * sum(np.maximum(t, -t) for t in x),
        FIT + dc.L1(0.1),
    ),
    "groups": (
        lambda x: fit(x) + 0.2 * np.sqrt((x.reshape(4, 3) ** 2).sum(1)).sum(),
        FIT + dc.GroupL2(0.2, 3),
    ),
    "log sum": (
        lambda x: fit(x) + 0.02 * np.log1p(abs(x) / 0.1).sum(),
        FIT + dc.LogSum(0.02, 0.1),
    ),
    "roots": (
        lambda x: fit(x) + 0.05 * np.sum((x**2) ** 0.25),
        FIT + dc.Lp(0.05, 0.5),
    ),
    "capped": (
        lambda x: fit(x) + 0.1 * np.minimum(abs(x), 0.5).sum(),
        FIT + dc.CappedL1(0.1, 0.5),
    ),
    "trimmed l1": (
        lambda x: fit(x) + 0.1 * np.sort(abs(x))[:-3].sum(),
        FIT + dc.L1(0.1) - dc.TopK(0.1, 3),
    ),
    "largest": (lambda x: fit(x) + 0.3 * abs(x).max(), FIT + dc.LInf(0.3)),
    "logistic": (
        lambda x: np.log(1 + np.exp(-LABELS * (A @ x))).sum() + 0.2 * norm(x, 1),
        dc.Logistic(A, LABELS) + dc.L1(0.2),
    ),
    "logistic by expit": (
        lambda x: 0.2 * norm(x, 1) - np.log(expit(LABELS * (A @ x))).sum(),
        dc.Logistic(A, LABELS) + dc.L1(0.2),
    ),
    "poisson": (
        lambda x: np.sum(np.exp(A @ x) - COUNTS * (A @ x)) + 0.5 * norm(x, 1),
        dc.Poisson(A, COUNTS) + dc.L1(0.5),
    ),
    "quadratic": (
        lambda x: x @ S @ x / 2 - Y @ x + 0.1 * norm(x, 1),
        dc.Quadratic(S, -Y) + dc.L1(0.1),
    ),
    "total variation": (
        lambda x: near(x) + 0.5 * abs(x[1:] - x[:-1]).sum(),
        dc.SquaredDistance(Y) + dc.L1(0.5).of(dc.Difference()),
    ),
    "terms": (
        lambda x: (FIT + dc.MCP(0.1))(x) + dc.L1(0.01).of(dc.Difference())(x),
        FIT + dc.MCP(0.1) + dc.L1(0.01).of(dc.Difference()),
    ),
}

# Each is an objective with constraints in NumPy, and the same in terms.
CONSTRAINED = {
    "box": (lambda x: [abs(x) <= 1], [dc.Box(-1, 1)]),
    "box by norm": (lambda x: [2 * norm(x, np.inf) <= 2], [dc.Box(-1, 1)]),
    "box by loop": (lambda x: [-t <= 0 for t in x], [dc.Box(0, np.inf)]),
    "ball": (lambda x: [norm(x) <= 2], [dc.L2Ball(2)]),
    "ball by squares": (lambda x: [3 * x @ x <= 12], [dc.L2Ball(2)]),
    "l1 ball": (lambda x: [abs(x).sum() <= 2], [dc.L1Ball(2)]),
    "sphere": (lambda x: [1 == np.sum(x**2)], [dc.Sphere(1)]),
    "simplex": (lambda x: [x >= 0, x.sum() == 2], [dc.Simplex(2)]),
    "signs": (lambda x: [x**2 == 1], [dc.Discrete([-1, 1])]),
    "signs by abs": (lambda x: [abs(x) == 1], [dc.Discrete([-1, 1])]),
    "binary": (lambda x: [t * (1 - t) == 0 for t in x], [dc.Discrete([0, 1])]),
    "sparse": (lambda x: [dc.L0(1)(x) <= 2], [dc.Sparse(2)]),
    "dc": (lambda x: [norm(x, 1) - norm(x) <= 1], [dc.L1(1) - dc.L2(1) <= 1]),
}


def assert_same(written, terms):
    assert written.success and terms.success
    assert written.method == terms.method
    assert written.fun == pytest.approx(terms.fun, rel=1e-6)
    assert written.x == pytest.approx(terms.x, abs=1e-4)


@pytest.mark.parametrize("name", OBJECTIVES)
def test_an_objective_is_solved_as_its_terms_are(name):
    function, terms = OBJECTIVES[name]
    written = dc.minimize_dc(function(dc.Variable(12)))
    assert_same(written, dc.minimize_dc(terms))
    assert written.fun == pytest.approx(function(written.x), rel=1e-10)


@pytest.mark.parametrize("name", CONSTRAINED)
def test_constraints_are_solved_as_their_sets_are(name):
    constraints, sets = CONSTRAINED[name]
    x = dc.Variable(12)
    written = dc.minimize_dc(fit(x), constraints=constraints(x))
    assert_same(written, dc.minimize_dc(FIT, constraints=sets))


def test_completion_with_a_nuclear_norm():
    X = dc.Variable((6, 6))
    terms = dc.minimize_dc(dc.SquaredDistance(M, MASK * 1.0) + dc.Nuclear(0.3))
    for misfit in (MASK * (X - M), X[MASK] - M[MASK]):
        assert_same(
            dc.minimize_dc(np.sum(misfit**2) / 2 + 0.3 * norm(X, "nuc")), terms
        )


def test_few_seen_entries_in_any_order():
    rng = np.random.default_rng(1)
    truth = np.outer(rng.normal(size=120), rng.normal(size=100))
    seen, X = rng.random(truth.shape) < 0.2, dc.Variable(truth.shape)
    terms = dc.minimize_dc(dc.SquaredDistance(truth, 2.0 * seen) + dc.Nuclear(3))
    gap = 2 * (X - truth)
    for misfit in (seen * gap, gap[seen], gap.T[seen.T]):
        assert_same(dc.minimize_dc(np.sum(misfit**2) / 2 + 3 * norm(X, "nuc")), terms)


def test_the_nearest_correlation_matrix():
    X, target = dc.Variable((6, 6)), (M + M.T) / 2
    sets = [dc.PSD(), dc.FixedEntries(np.eye(6, dtype=bool), 1)]
    rows = [X == X.T, eigvalsh(X) >= 0, np.diag(X) == 1]
    written = dc.minimize_dc(np.sum((X - target) ** 2) / 2, constraints=rows)
    assert_same(written, dc.minimize_dc(dc.SquaredDistance(target), constraints=sets))


def test_orthonormal_columns_hold_exactly():
    X = dc.Variable((12, 3))
    result = dc.maximize_dc(np.trace(X.T @ S @ X), constraints=[X.T @ X == np.eye(3)])
    assert result.fun == pytest.approx(eigvalsh(S)[-3:].sum())
    assert result.x.T @ result.x == pytest.approx(np.eye(3), abs=1e-13)


def test_an_intercept_keeps_the_working_set():
    w, c = dc.Variable(12), dc.Variable()
    written = dc.minimize_dc(norm(A @ w + c - B) ** 2 / 2 + dc.MCP(0.1)(w))
    lam = np.append(np.full(12, 0.1), 0)
    wide = dc.LeastSquares(np.column_stack([A, np.ones(30)]), B)
    assert_same(written, dc.minimize_dc(wide + dc.MCP(lam)))
    assert written.method == "working-set"


def test_a_count_on_one_variable_is_a_set():
    w, c = dc.Variable(12), dc.Variable()
    result = dc.minimize_dc(fit(w) + (c - 1) ** 2, constraints=[dc.L0(1)(w) <= 3])
    assert result.success and list(np.flatnonzero(result.value(w))) == [0, 1, 2]


def test_a_norm_with_a_constant_entry_is_smooth():
    x = dc.Variable(12)
    length = np.hypot(np.diff(np.concatenate([[0], x, [13]])), 1).sum()
    assert "kinks" not in str(dc.explain(np.exp(length / 13)))
    assert dc.minimize_dc(length).x == pytest.approx(np.arange(1, 13), abs=1e-4)


def test_distances_to_many_points_are_one_distance_to_their_mean():
    x = dc.Variable(12)
    result = dc.minimize_dc(np.sum((A + 1e6 - x) ** 2))
    assert result.x == pytest.approx(A.mean(0) + 1e6, abs=1e-8)
    assert result.fun == pytest.approx(30 * A.var(0).sum(), rel=1e-8)


@pytest.mark.parametrize("method", ["dca", "pdcae", "epdca1", "npg", "dpalm", "bundle"])
def test_named_methods_see_the_terms(method):
    function, terms = OBJECTIVES["l1-l2"]
    written = dc.minimize_dc(function(dc.Variable(12)), method=method)
    assert_same(written, dc.minimize_dc(terms, method=method))


def test_explain_names_the_parts_and_the_engines():
    x = dc.Variable(12, name="w")
    text = str(dc.explain(OBJECTIVES["l1-l2"][0](x)))
    for line in ("smooth: LeastSquares", "prox: L1", "subtracted: L2"):
        assert line in text
    assert "engine: working-set" in text and "not augmented-lagrangian: " in text
    assert "a minimum is global" not in text
    assert "a minimum is global" in str(dc.explain(fit(x), constraints=[A @ x <= 1]))
    assert "lifted: 12 more" in str(dc.explain(fit(x) + np.exp(abs(x)).sum()))
