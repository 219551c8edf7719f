"""Completion, robust PCA and nearest correlation, against independent checks."""

import pickle

import numpy as np
import pytest
import scipy.sparse as sp

import dcopt as dc


def planted(seed, m, n, rank, share=0.4, noise=0.1):
    rng = np.random.default_rng(seed)
    truth = rng.normal(size=(m, rank)) @ rng.normal(size=(rank, n))
    seen = rng.random((m, n)) < share
    return truth, truth + noise * rng.normal(size=(m, n)), seen


def is_subgradient(slope, x, lam, tolerance=1e-4):
    """Of lam times the nuclear norm: within the dual ball, and tight at x."""
    is_inside = np.linalg.norm(slope, 2) <= lam * (1 + tolerance)
    norm = lam * np.linalg.norm(x, "nuc")
    return is_inside and np.vdot(slope, x) == pytest.approx(norm, rel=tolerance)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("shape", [(1, 6), (5, 4), (90, 40), (40, 120)])
@pytest.mark.parametrize("lam", [0.3, 3, 300])
def test_nuclear_completion_is_optimal(shape, lam, scale):
    _, M, seen = planted(0, *shape, 1 if 1 in shape else 3)
    weights = seen * np.random.default_rng(1).uniform(0.5, 2, shape)
    weights[:, -1] = 0
    loss = dc.SquaredDistance(scale * M, weights)
    result = dc.minimize_dc(loss + dc.Nuclear(scale * lam))
    assert result.success and result.stages == ["completion"]
    x = result.x / scale
    assert is_subgradient(weights**2 * (M - x), x, lam)


@pytest.mark.parametrize(
    "term",
    [
        dc.LowRank(4),
        dc.RankPenalty(20),
        dc.Spectral(dc.MCP(3, 10)),
        dc.Spectral(dc.SCAD(3, 10)),
        dc.Spectral(dc.CappedL1(3, 20)),
    ],
    ids=repr,
)
def test_unbiased_terms_recover_the_matrix(term):
    truth, M, seen = planted(2, 120, 100, 4, share=0.3, noise=0.01)
    result = dc.minimize_dc(dc.SquaredDistance(M, seen) + term + 5)
    assert result.success and result.stages == ["completion"]
    assert np.linalg.matrix_rank(result.x) == 4
    assert np.abs(result.x - truth).max() < 0.1
    assert dc.minimize_dc(dc.SquaredDistance(M, seen) + term, result).nit <= 3


def test_completion_from_a_start_of_full_rank_and_beside_a_ridge():
    _, M, seen = planted(3, 60, 50, 2)
    objective = (
        dc.SquaredDistance(M, seen) + 0.1 * dc.SquaredDistance(0) + dc.Nuclear(2)
    )
    values = []

    def note(intermediate_result):
        values.append((intermediate_result.fun, objective(intermediate_result.x)))

    x = dc.minimize_dc(objective, M * seen, callback=note).x
    assert is_subgradient(seen * (M - x) - 0.1 * x, x, 2)
    assert np.allclose(*np.transpose(values), rtol=1e-10)


def test_m_is_not_read_under_a_zero_weight():
    M = np.array([[1, np.inf], [2, np.nan]])
    assert dc.SquaredDistance(M, np.isfinite(M))(np.zeros((2, 2))) == 2.5
    assert dc.SquaredDistance(M, sp.csr_matrix(np.isfinite(M)))(np.ones((2, 2))) == 0.5
    assert np.isnan(M[1, 1])
    for weights in (None, 1, np.ones((2, 2)), sp.eye(2)):
        with pytest.raises(ValueError, match="M must be finite"):
            dc.SquaredDistance(M, weights)


@pytest.mark.parametrize("form", [sp.csr_matrix, sp.csc_matrix, sp.coo_matrix])
def test_sparse_data_mean_what_dense_data_do(form):
    _, M, seen = planted(4, 12, 9, 2)
    weights, M = 2.0 * seen, M * (M > -1)
    for others in (dc.Nuclear(1), dc.L1(1), dc.Nuclear(1) + dc.Box(-1, 1)):
        dense = dc.minimize_dc(dc.SquaredDistance(M, weights) + others)
        for centre in (M, form(M)):
            term = pickle.loads(pickle.dumps(dc.SquaredDistance(centre, form(weights))))
            assert np.allclose(dc.minimize_dc(term + others).x, dense.x, atol=1e-5)


def test_odd_sparse_data():
    twice = sp.csr_matrix(([1.0, 2.0, 0.0], [1, 1, 0], [0, 2, 3]), (2, 2))
    assert dc.SquaredDistance(1, twice)(np.zeros((2, 2))) == 4.5
    assert twice.nnz == 3
    nothing = dc.SquaredDistance(1, sp.csr_matrix((3, 2)))
    assert not dc.minimize_dc(nothing + dc.Nuclear(1)).x.any()
    with pytest.raises(ValueError, match="Shape mismatch"):
        dc.SquaredDistance(sp.eye(3), sp.eye(2))
    with pytest.raises(ValueError, match="weights must be finite"):
        dc.SquaredDistance(1, np.nan * sp.eye(2))
    twice.indices[0] = 7
    with pytest.raises(ValueError, match="weights is invalid"):
        dc.SquaredDistance(1, twice)


def embedded(M, seen, shape):
    """The entries seen, in the corner of a matrix too large to be formed."""
    at = np.nonzero(seen)
    weights = sp.csr_matrix((np.ones(len(at[0])), at), shape)
    return dc.SquaredDistance(sp.csr_matrix((M[at], at), shape), weights)


@pytest.fixture(scope="module")
def large():
    _, M, seen = planted(5, 70, 50, 3)
    loss = embedded(M, seen, (2500, 2000))
    return M, seen, loss, dc.minimize_dc(loss + dc.Nuclear(1))


def test_a_large_completion_gives_its_factors(large):
    M, seen, _, result = large
    x, corner = result.x, result.x[:70, :50]
    assert result.success and isinstance(x, dc.LowRankMatrix)
    assert is_subgradient(seen * (M - corner), corner, 1)
    for factor in (x.left, x.right):
        assert np.allclose(factor.T @ factor, np.eye(x.values.size), atol=1e-10)
    assert result.fun == pytest.approx(
        np.sum((seen * (corner - M)) ** 2) / 2 + x.values.sum()
    )
    assert np.allclose(result.jac[:70, :50].toarray(), seen * (corner - M))
    assert "2500x2000 LowRankMatrix" in repr(result)


def test_factors_pickle_and_warm_start(large):
    M, seen, loss, result = large
    stored = pickle.loads(pickle.dumps(result))
    assert dc.minimize_dc(loss + dc.Nuclear(1), stored, options={"maxiter": 0}).success
    x = stored.x
    unbalanced = dc.LowRankMatrix(2 * x.left, -x.values, -x.right / 2)
    assert dc.minimize_dc(loss + dc.Nuclear(1), unbalanced).nit <= 3
    cut = dc.minimize_dc(2 * loss + 1, x, constraints=dc.LowRank(3))
    assert cut.success and cut.x.values.size == 3 and len(cut.multipliers) == 1
    assert cut.fun == pytest.approx(np.sum((seen * (cut.x[:70, :50] - M)) ** 2) + 1)
    with pytest.raises(ValueError, match="Shape mismatch"):
        dc.minimize_dc(loss + dc.Nuclear(1), dc.LowRankMatrix([[1]], [1], [[1]]))


def test_factors_start_a_dense_solve():
    start = dc.LowRankMatrix([[1], [2]], [3], [[1], [0], [-1]])
    result = dc.minimize_dc(lambda x: np.sum(x**2), start, options={"maxiter": 0})
    assert np.array_equal(result.x, np.asarray(start))


@pytest.mark.parametrize("hidden, is_optimal", [(0.999, True), (1.001, False)])
def test_factors_do_not_vouch_for_themselves(hidden, is_optimal):
    """x is exact within its own subspaces, and one more value lies just outside."""
    M = np.diag([5, hidden, *np.linspace(0.99, 0.5, 58)])
    loss = embedded(M, np.ones(M.shape), (2500, 2000))
    start = dc.LowRankMatrix(np.eye(2500, 1), [4], np.eye(2000, 1))
    verdict = dc.minimize_dc(loss + dc.Nuclear(1), start, options={"maxiter": 0})
    assert verdict.success == is_optimal
    solved = dc.minimize_dc(loss + dc.Nuclear(1), start)
    assert solved.success and solved.x.values.size == 1 + (not is_optimal)

    dense = dc.SquaredDistance(M) + dc.Nuclear(1)
    verdict = dc.minimize_dc(dense, start[:60, :60], options={"maxiter": 0})
    assert verdict.success == is_optimal


def test_limits_and_callbacks_in_factors(large):
    objective, shapes = large[2] + dc.Nuclear(1), []

    def stop(x):
        shapes.append(x.shape)
        raise StopIteration

    assert dc.minimize_dc(objective, callback=stop).status == 99
    assert shapes == [(2500, 2000)]
    assert dc.minimize_dc(objective, options={"max_time": 0}).status == 2
    short = dc.minimize_dc(objective, options={"maxiter": 2, "history": True})
    assert short.status == 1 and short.history["fun"][-1] == short.fun
    assert dc.minimize_dc(objective, options={"atol": 1e-7}).optimality <= 1e-7


def test_more_entries_than_an_array_can_hold():
    truth, M, seen = planted(6, 30, 30, 1, share=0.6, noise=0)
    loss = embedded(M, seen, (50_000, 45_000))
    result = dc.minimize_dc(loss + dc.LowRank(1))
    assert result.success and np.allclose(result.x[:30, :30], truth, atol=1e-5)
    with pytest.raises(ValueError, match="fewer than"):
        dc.minimize_dc(loss + dc.L1(1))


def test_factors_behave_as_their_array():
    rng = np.random.default_rng(7)
    x = dc.LowRankMatrix(rng.normal(size=(5, 2)), [2, 1], rng.normal(size=(4, 2)))
    dense = x.left @ np.diag(x.values) @ x.right.T
    mask = np.arange(5) % 2 == 0
    keys = np.s_[1, -1], 2, np.s_[:, 1], np.s_[1:3, ::2], ([0, 4], [1, 3]), (mask, 1)
    for key in (*keys, np.ix_([0, 1], [3, 2, 1]), np.s_[[0, 2], :], np.s_[:, [0, 2]]):
        assert np.shape(x[key]) == dense[key].shape and np.allclose(x[key], dense[key])
    assert np.allclose(x @ dense.T, dense @ dense.T)
    assert np.allclose(np.ones(5) @ x, dense.sum(axis=0))
    with pytest.raises(IndexError):
        x[5, 0]
    with pytest.raises(ValueError, match="one column for each"):
        dc.LowRankMatrix(x.left, [1], x.right)


def corrupted(seed, m, n, rank):
    truth, _, is_wrong = planted(seed, m, n, rank, share=0.05)
    return truth, truth + is_wrong * np.random.default_rng(0).uniform(-20, 20, (m, n))


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("form", ["l1", "mcp", "rank", "missing", "negated", "bounded"])
def test_robust_pca_recovers_the_matrix(form, scale):
    truth, M = corrupted(8, *((70, 110) if scale < 1 else (110, 70)), 2)
    eye, b, lam = sp.eye(M.size, format="csr"), scale * M.ravel(), 110**-0.5
    outliers = dc.L1(lam).of(eye, b)
    objective = {
        "l1": dc.Nuclear(1) + outliers,
        "mcp": dc.Spectral(dc.MCP(1, 20 * scale))
        + dc.MCP(lam, 5 * scale / lam).of(eye, b),
        "rank": dc.LowRank(2) + outliers,
        "missing": dc.Nuclear(1) + dc.L1(lam * (np.arange(b.size) % 13 > 0)).of(eye, b),
        "negated": dc.Nuclear(1) + dc.L1(lam / 2).of(-2 * eye, -2 * b),
        "bounded": dc.Nuclear(1) + outliers + dc.Box(-30 * scale, 30 * scale),
    }[form]
    result = dc.minimize_dc(objective, np.zeros(M.shape))
    assert result.success and result.stages == ["splitting"] and result.nit < 200
    assert np.allclose(result.x / scale, truth, atol=1e-4)


def test_exact_completion_by_the_nuclear_norm():
    truth, _, seen = planted(9, 60, 50, 2, share=0.6)
    result = dc.minimize_dc(dc.Nuclear(1) + dc.FixedEntries(seen, truth))
    assert result.success and result.method == "splitting"
    assert np.allclose(result.x, truth, atol=1e-5)


@pytest.mark.parametrize("spread", [0.05, 1, 20])
@pytest.mark.parametrize("fixed", ["diagonal", "band", "one-sided"])
def test_nearest_correlation_agrees_with_dykstra(fixed, spread):
    n, rng = 34, np.random.default_rng(10)
    G = np.eye(n) + spread * rng.uniform(-1, 1, (n, n))
    offsets = np.subtract.outer(range(n), range(n))
    both = abs(offsets) <= (fixed != "diagonal")
    mask = both & (offsets >= 0) if fixed == "one-sided" else both
    sets = [dc.PSD(), dc.FixedEntries(mask, np.eye(n))]
    result = dc.minimize_dc(3 * dc.SquaredDistance(G), constraints=sets)
    assert result.success and result.stages == ["semidefinite-newton"]
    assert result.nit < 15
    assert dc.minimize_dc(3 * dc.SquaredDistance(G), result, constraints=sets).nit <= 2

    shifted = (G + G.T) / 2
    for _ in range(5000):
        values, vectors = np.linalg.eigh(shifted)
        x = vectors * np.maximum(values, 0) @ vectors.T
        gap = both * (np.eye(n) - x)
        if np.abs(gap).max() < 1e-7:
            break
        shifted += gap
    assert np.allclose(result.x, x, atol=1e-4)


def test_fixed_entries_that_no_semidefinite_matrix_has():
    sets = [dc.PSD(), dc.FixedEntries(np.eye(3, dtype=bool), np.diag([1, 1, -1]))]
    assert dc.minimize_dc(dc.SquaredDistance(np.eye(3)), constraints=sets).status == 3


@pytest.mark.parametrize("lam", [0.5, 4, 400])
def test_any_loss_beside_the_nuclear_norm(lam):
    _, M, seen = planted(11, 130, 110, 3)
    picks = sp.eye(M.size, format="csr")[seen.ravel()]
    objective = dc.Huber(picks, M[seen], 1) + dc.Nuclear(lam)
    result = dc.minimize_dc(objective, np.zeros(M.shape))
    assert result.success and result.stages == ["quasi-newton"]
    assert is_subgradient(seen * np.clip(M - result.x, -1, 1), result.x, lam)


@pytest.mark.parametrize("shape", [(150, 60), (60, 150)])
@pytest.mark.parametrize(
    "rank, step", [(3, 1e-9), (3, 0.021), (3, 1), (40, 1), (60, 5)]
)
def test_shortcuts_of_the_prox_and_the_value_are_exact(shape, rank, step):
    truth, v, _ = planted(12, *shape, rank, noise=1e-3)
    left, values, right = np.linalg.svd(v, full_matrices=False)
    expected = left * np.maximum(values - step, 0) @ right
    assert np.abs(dc.Nuclear(1).prox(v, step) - expected).max() < 1e-11
    expected = left[:, :rank] * values[:rank] @ right[:rank]
    assert np.abs(dc.LowRank(rank).prox(v, 1) - expected).max() < 1e-11
    assert dc.RankPenalty(1)(truth) == rank
    assert dc.Nuclear(1)(v) == pytest.approx(values.sum(), rel=1e-13)


def test_dense_data_that_are_mostly_unseen():
    _, M, seen = planted(13, 120, 100, 2, share=0.2)
    weights, x = -2.0 * seen, np.ones(M.shape)
    loss = dc.SquaredDistance(np.where(seen, M, np.nan), weights)
    assert loss(x) == pytest.approx(np.sum((weights * (x - M)) ** 2) / 2)
    assert np.allclose(loss.gradient(x), weights**2 * (x - M))
    x = dc.minimize_dc(loss + dc.Nuclear(5)).x
    assert is_subgradient(weights**2 * (M - x), x, 5)
    assert np.allclose(
        dc.minimize_dc(loss + dc.Box(0, 1)).x * seen, M.clip(0, 1) * seen
    )
    with pytest.raises(ValueError, match="M must be finite"):
        dc.SquaredDistance(np.nan * M, weights)
    with pytest.raises(ValueError, match="weights must be finite"):
        dc.SquaredDistance(M, np.where(seen, np.nan, 0))
