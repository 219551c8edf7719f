"""NegLogDet and the graphical lasso, against closed forms and scikit-learn."""

import numpy as np
import pytest
from numpy.linalg import eigh, eigvalsh, inv, slogdet
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.covariance import graphical_lasso

import dcopt as dc

P = 20
OFF = 1 - np.eye(P)


def covariance(seed, samples=80):
    steps = np.random.default_rng(seed).normal(size=(samples, P + 2))
    return np.cov(
        steps[:, 2:] + 0.8 * steps[:, 1:-1] + 0.4 * steps[:, :-2], rowvar=False
    )


S = covariance(0)


def solve(*arguments, **keywords):
    result = dc.minimize_dc(*arguments, **keywords)
    assert result.success, result.message
    return result


def test_value_gradient_and_prox():
    skew = np.triu(S, 1) - np.tril(S, -1)
    term = dc.NegLogDet()
    assert term(S + skew) == pytest.approx(-slogdet(S)[1])
    assert term(-S) == term(0 * S) == np.inf
    assert_allclose(term.gradient(S + skew), -inv(S), atol=1e-10)
    values, vectors = eigh(S - 2 * np.eye(P))
    nearest = vectors * (values + np.sqrt(values**2 + 2)) / 2 @ vectors.T
    assert_allclose(
        term.prox(S - 2 * np.eye(P) + skew, 0.5), nearest + skew, atol=1e-12
    )
    shifted = (dc.Linear(4 * np.eye(P)) + term).prox(S, 0.5)
    assert_allclose(shifted, nearest, atol=1e-12)
    with pytest.raises(ValueError, match="NegLogDet needs a square matrix"):
        term(S[1:])


@pytest.mark.parametrize("x0", [None, -S, np.ones((P, P)), 1e6 * np.eye(P), np.triu(S)])
def test_the_graphical_lasso_from_any_start(x0):
    result = solve(dc.Linear(S) + dc.NegLogDet() + dc.L1(0.1 * OFF), x0)
    peer = graphical_lasso(S, 0.1, tol=1e-9, enet_tol=1e-11)[1]
    assert result.stages == ["log-determinant"] and result.nit < 50
    assert_allclose(result.x, peer, atol=1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1e6, np.geomspace(1e-3, 1e3, P)])
def test_units_do_not_matter(scale):
    units = np.outer(scale, scale)
    expected = solve(dc.Linear(S) + dc.NegLogDet() + dc.L1(0.1 * OFF)).x
    result = solve(dc.Linear(units * S) + dc.NegLogDet() + dc.L1(0.1 * units * OFF))
    assert result.stages == ["log-determinant"]
    assert_allclose(units * result.x, expected, atol=1e-5)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("lam", [0.15, 0.15 * OFF], ids=["all", "off"])
@pytest.mark.parametrize(
    "penalty", [dc.MCP, dc.SCAD, lambda lam: dc.LogSum(lam, 1), dc.L1]
)
def test_other_penalties_give_a_symmetric_stationary_point(seed, lam, penalty):
    sample = covariance(seed)
    x = solve(dc.Linear(sample) + dc.NegLogDet() + penalty(lam)).x
    gradient = sample - inv(x)
    assert_array_equal(x, x.T)
    assert_allclose((gradient + penalty(lam).gradient(x))[x != 0], 0, atol=1e-5)
    assert abs(gradient[x == 0]).max() <= 0.15 + 1e-6


def test_a_ridge_and_known_zeros():
    values, vectors = eigh(S)
    ridged = vectors * (np.sqrt(values**2 + 4) - values) / 2 @ vectors.T
    likelihood = dc.Linear(S) + dc.NegLogDet()
    assert_allclose(solve(likelihood + dc.SquaredDistance(0)).x, ridged, atol=1e-6)
    far = abs(np.subtract.outer(np.arange(P), np.arange(P))) > 2
    x = solve(likelihood + dc.FixedEntries(far, 0)).x
    assert not x[far].any()
    assert_allclose(inv(x)[~far], S[~far], atol=1e-5)


def test_a_penalty_on_one_triangle_leaves_that_one_zero():
    x = solve(dc.Linear(S) + dc.NegLogDet() + dc.L1(np.triu(OFF))).x
    assert not np.triu(x, 1).any()
    assert_allclose((x + x.T) / 2, inv(S), atol=1e-4)


@pytest.mark.parametrize("method", ["pdcae", "npg", "dca"])
def test_named_methods_start_too(method):
    objective = dc.Linear(S[:4, :4]) + dc.NegLogDet() + dc.L1(0.1)
    assert solve(objective, method=method).fun == pytest.approx(solve(objective).fun)


def test_a_path_begins_with_a_diagonal_matrix():
    loss = dc.Linear(S) + dc.NegLogDet()
    path = dc.solve_path(loss, lambda lam: dc.L1(lam * OFF), options={"n_lams": 5})
    assert path.lams[0] == pytest.approx(abs(S * OFF).max(), rel=1e-4)
    assert all(result.success for result in path.results)


def test_an_optimal_design_meets_the_equivalence_theorem():
    """Kiefer and Wolfowitz: no point has a variance above the number of parameters."""
    points = np.vander(np.linspace(-1, 1, 21), 3)
    moments = np.einsum("ki,kj->ijk", points, points).reshape(9, 21)
    information = dc.NegLogDet().of(moments, np.zeros((3, 3)))
    x = solve(information + dc.Simplex(), np.eye(21)[0]).x
    assert_allclose(x[[0, 10, 20]], 1 / 3, atol=1e-5)


def test_under_a_constraint():
    trace = dc.Linear(np.eye(P))
    x = solve(dc.NegLogDet(), constraints=[trace <= 2 * P]).x
    assert_allclose(x, 2 * np.eye(P), atol=1e-5)


def test_a_hermitian_covariance():
    samples = np.random.default_rng(1).normal(size=(5, 40, 2)) @ [1, 1j]
    sample = np.cov(samples)
    assert_allclose(solve(dc.Linear(sample) + dc.NegLogDet()).x, inv(sample), atol=1e-5)


@pytest.mark.parametrize("least", [1e-3, 1e-8])
def test_an_ill_conditioned_covariance(least):
    vectors = eigh(S)[1]
    sample = vectors * np.r_[least, np.ones(P - 1)] @ vectors.T
    result = solve(dc.Linear(sample) + dc.NegLogDet())
    assert result.fun == pytest.approx(P + np.log(least), abs=1e-4)


@pytest.mark.parametrize("samples", [5, P])
def test_a_singular_covariance_has_no_minimum(samples):
    singular = covariance(0, samples)
    assert eigvalsh(singular)[0] < 1e-12
    assert dc.minimize_dc(dc.Linear(singular) + dc.NegLogDet()).status == 4


def test_bounds_outside_the_domain_are_no_success():
    assert not dc.minimize_dc(dc.NegLogDet() + dc.Box(-2, -1), np.eye(2)).success
