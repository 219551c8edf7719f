"""Complex data make x complex. The truth is NumPy's own complex arithmetic."""

import pickle
import tracemalloc

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import eigh, lstsq, norm, svd
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator
from test_docs import run

import dcopt as dc


def draw(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


A, B, V, SQUARE = draw(0, 12, 6), draw(1, 12), draw(2, 6), draw(3, 4, 4)
WEIGHTS = np.linspace(0.2, 2, 6)


def solve(*arguments, **keywords):
    result = dc.minimize_dc(*arguments, **keywords)
    assert result.success, result.message
    return result


def shrunk(v, threshold):
    return v * np.maximum(1 - threshold / np.maximum(abs(v), 1e-300), 0)


def assert_lasso(matrix, b, lam, x, weights=1):
    gradient = matrix.conj().T @ (weights * (matrix @ x - b))
    assert x.dtype == complex and x.any()
    assert_allclose(shrunk(x - gradient, lam), x, atol=1e-4 * lam)


SIGN_FREE = [
    dc.L1(WEIGHTS),
    dc.L2(0.7),
    dc.LInf(0.7),
    dc.TopK(0.7, 2),
    dc.GroupL2([0.5, 1], 3),
    dc.GroupL2(0.7, [[0, 4], [1]]),
    dc.Grouped(dc.MCP(1), 2),
    dc.MCP(WEIGHTS),
    dc.SCAD(0.7),
    dc.CappedL1(0.7, 1),
    dc.LogSum(0.7, 0.3),
    dc.Lp(0.7, 0.5),
    dc.L0(0.7),
    dc.Sparse(2),
    dc.L1Ball(1.5),
    dc.L2Ball(1.5),
    dc.GroupBall(0.5, [[0, 4], [1]]),
    dc.Sphere(1.5),
    dc.Sparse(2) + dc.Sphere(1.5),
    dc.Sparse(3) + dc.L2Ball(1.5),
    dc.Sparse(3) + dc.L1Ball(1.5),
]


@pytest.mark.parametrize("term", SIGN_FREE, ids=repr)
def test_penalties_and_sets_act_on_moduli(term):
    phases = V / abs(V)
    nearest = term.prox(V, 0.8)
    assert term(V) == pytest.approx(term(abs(V)))
    assert_allclose(nearest, phases * term.prox(abs(V), 0.8), atol=1e-12)
    assert np.isfinite(term(nearest))
    assert_allclose(solve(dc.SquaredDistance(V) + 0.8 * term).x, nearest, atol=1e-5)


HERMITIAN = (SQUARE + SQUARE.conj().T) / 2
FORMULAS = [
    (dc.LeastSquares(A, B), lambda x: norm(A @ x - B) ** 2 / 2),
    (dc.LeastSquares(A.real, B), lambda x: norm(A.real @ x - B) ** 2 / 2),
    (dc.LeastSquares(A.real, 2), lambda x: norm(A.real @ x - 2) ** 2 / 2),
    (
        dc.LeastSquares(A[:6], 1, WEIGHTS),
        lambda x: WEIGHTS @ abs(A[:6] @ x - 1) ** 2 / 2,
    ),
    (dc.Huber(A, B, 4), lambda x: dc.Huber(np.eye(12), 0, 4)(abs(A @ x - B))),
    (dc.Quadratic(A[:6], B[:6]), lambda x: np.vdot(x, A[:6] @ x / 2 + B[:6]).real),
    (dc.Linear(B[:6]), lambda x: np.vdot(B[:6], x).real),
    (dc.Linear(2), lambda x: 2 * x.real.sum()),
    (dc.SquaredDistance(1j, WEIGHTS), lambda x: norm(WEIGHTS * (x - 1j)) ** 2 / 2),
    (dc.SquaredDistance(B[:6]) + 3, lambda x: norm(x - B[:6]) ** 2 / 2 + 3),
    (dc.TopK(1, 2), lambda x: np.sort(abs(x))[-2:].sum()),
    (dc.L1(1).of(A, B), lambda x: abs(A @ x - B).sum()),
    (dc.L1(1).of(sp.csr_matrix(A.real), 1), lambda x: abs(A.real @ x - 1).sum()),
    (dc.Linear(B).of(A.real), lambda x: np.vdot(B, A.real @ x).real),
    (
        dc.L1(1).of(dc.Difference()).of(dc.Difference()),
        lambda x: abs(np.diff(x, 2)).sum(),
    ),
    (
        dc.Max([dc.L2(1), dc.Linear(V)]),
        lambda x: max(norm(x), np.vdot(V, x).real),
    ),
    (
        dc.L1(1).of(dc.QuadraticMap(A[:6], B[:6], -1)),
        lambda x: abs(np.vdot(x, A[:6] @ x / 2 + B[:6]).real - 1),
    ),
    (dc.L1(1).of(dc.Map(np.exp)), lambda x: abs(np.exp(x)).sum()),
    (
        dc.L1(1).of(dc.Map(lambda x: (A @ x) ** 2, lambda x: 2 * (A @ x)[:, None] * A)),
        lambda x: norm(A @ x) ** 2,
    ),
    (
        dc.L1(1).of(dc.Map(lambda x: abs(x) ** 2 - 1, lambda x: sp.diags(2 * x))),
        lambda x: abs(abs(x) ** 2 - 1).sum(),
    ),
    (
        dc.L2(1).of(dc.Map(np.conj, vjp=lambda x, y: y.conj())),
        norm,
    ),
    (dc.Smooth(lambda x: norm(x) ** 4), lambda x: norm(x) ** 4),
    (dc.Convex(norm, lambda x: x / norm(x)), norm),
    (dc.Prox(lambda x: abs(x).sum(), shrunk, convex=True), lambda x: abs(x).sum()),
]


def assert_follows(term, formula, x):
    direction = draw(4, *x.shape)
    slope = (formula(x + 1e-6 * direction) - formula(x - 1e-6 * direction)) / 2e-6
    assert term(x) == pytest.approx(formula(x))
    assert np.vdot(term.gradient(x), direction).real == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize("term, formula", FORMULAS)
def test_values_and_gradients(term, formula):
    assert_follows(term, formula, V)


@pytest.mark.parametrize(
    "term, formula",
    [
        (dc.Nuclear(2), lambda x: 2 * norm(x, "nuc")),
        (dc.KyFan(2, 1), lambda x: 2 * norm(x, 2)),
        (dc.Spectral(dc.MCP(2)), lambda x: dc.MCP(2)(svd(x)[1])),
        (dc.MaxEigenvalue(), lambda x: eigh(x + x.conj().T)[0][-1] / 2),
        (dc.NegLogDet(), lambda x: -np.log(eigh(x + x.conj().T)[0] / 2).sum()),
        (dc.L1(1).of(dc.Difference(0)), lambda x: abs(np.diff(x, axis=0)).sum()),
        (dc.L1(1).of(dc.Difference(1)), lambda x: abs(np.diff(x, axis=1)).sum()),
        (
            dc.GroupL2(1, 2).of(dc.Difference((0, 1))),
            lambda x: np.hypot(
                abs(np.diff(x, axis=0, append=x[-1:])),
                abs(np.diff(x, axis=1, append=x[:, -1:])),
            ).sum(),
        ),
    ],
)
def test_terms_of_a_matrix(term, formula):
    assert_follows(term, formula, SQUARE + 4 * np.eye(4))


@pytest.mark.parametrize(
    "term, scalar",
    [
        (dc.Nuclear(1), dc.L1(1)),
        (dc.KyFan(1, 2), dc.TopK(1, 2)),
        (dc.RankPenalty(2), dc.L0(2)),
        (dc.LowRank(2, 3), dc.Sparse(2, 0, 3)),
    ],
    ids=repr,
)
def test_a_spectral_prox_acts_on_singular_values(term, scalar):
    left, values, right = svd(A, full_matrices=False)
    assert_allclose(term.prox(A, 2), left * scalar.prox(values, 2) @ right, atol=1e-9)


def test_a_tie_of_singular_values_is_broken():
    unitary = svd(SQUARE)[0]
    assert_allclose(svd(dc.LowRank(1).prox(unitary))[1], [1, 0, 0, 0], atol=1e-6)


@pytest.mark.parametrize("rank", [None, 1])
def test_psd_is_hermitian(rank):
    values, vectors = eigh(HERMITIAN)
    kept = np.maximum(values, 0) * (np.arange(4) >= 4 - (rank or 4))
    expected = vectors * kept @ vectors.conj().T
    assert_allclose(dc.PSD(rank).prox(SQUARE), expected, atol=1e-9)


def test_sets_with_data():
    mask = np.arange(6) < 2
    assert_array_equal(dc.FixedEntries(mask, 1j).prox(V), np.where(mask, 1j, V))
    assert_array_equal(dc.Box(0, None).prox(V), np.maximum(V.real, 0))
    expected = V - lstsq(A[:3], A[:3] @ V - B[:3], None)[0]
    assert_allclose(dc.Affine(A[:3], B[:3]).prox(V), expected)


@pytest.mark.parametrize(
    "term",
    [
        dc.Logistic(A.real, 1),
        dc.Poisson(A.real, 1),
        dc.MaxAffine(A.real, 0),
        dc.Simplex(),
        dc.SecondOrderCone(),
        dc.Polytope(A.real),
        dc.Ellipsoid(np.eye(6), 0),
        dc.Support(dc.L1Ball(1)),
        dc.Sparse(2, lower=0),
        dc.Sparse(2, lower=1),
    ],
    ids=repr,
)
def test_a_term_without_a_complex_meaning_is_named(term):
    with pytest.raises(ValueError, match=rf"{type(term).__name__}.*needs a real x"):
        dc.minimize_dc(dc.SquaredDistance(V) + term)


FORMS = {
    "rows": np.array,
    "columns": np.asfortranarray,
    "gaps": lambda M: np.hstack([M, M])[:, : M.shape[1]],
    "strided": lambda M: np.repeat(M, 2, axis=1)[:, ::2],
    "list": np.ndarray.tolist,
    "csr": sp.csr_matrix,
    "csc": sp.csc_array,
    "coo": sp.coo_matrix,
    "operator": aslinearoperator,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("part", [np.array, np.real])
def test_the_lasso_with_any_form_of_matrix(form, part):
    matrix, b = part(draw(5, 30, 70)), draw(6, 30)
    weights = np.linspace(0.5, 2, 30)
    result = solve(dc.LeastSquares(FORMS[form](matrix), b, weights) + dc.L1(6))
    assert_lasso(matrix, b, 6, result.x, weights)
    assert_allclose(result.jac, matrix.conj().T @ (weights * (matrix @ result.x - b)))
    assert (result.method == "working-set") == (form != "operator")


@pytest.mark.parametrize("order", "CF")
def test_a_tall_matrix_is_streamed_and_not_copied(order):
    matrix, b = np.asarray(draw(7, 18001, 60), order=order), draw(8, 18001)
    tracemalloc.start()
    result = solve(dc.LeastSquares(matrix, b))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < matrix.nbytes / 10
    assert_allclose(result.x, lstsq(matrix, b, None)[0], atol=1e-7)


@pytest.mark.parametrize("form", ["rows", "csr"])
def test_huber_resists_an_outlier(form):
    b = A @ V + 100j * (np.arange(12) == 3)
    x = solve(dc.Huber(FORMS[form](A), b, 0.1)).x
    misfit = A @ x - b
    assert_allclose(A.conj().T @ (misfit - shrunk(misfit, 0.1)), 0, atol=1e-5)
    assert norm(x - V) < 0.2


@pytest.mark.parametrize(
    "penalty", [dc.L1(1), dc.L1(1) - dc.L2(1), dc.L1(1) - dc.TopK(1, 3)], ids=repr
)
def test_spikes_from_fourier_samples(penalty):
    rows = np.fft.fft(np.eye(64))[np.random.default_rng(0).choice(64, 24, False)]
    truth = np.zeros(64, complex)
    truth[[5, 20, 41]] = V[:3]
    assert_allclose(solve(penalty + dc.Affine(rows, rows @ truth)).x, truth, atol=1e-4)


def test_multipliers_and_a_warm_start():
    distance = dc.SquaredDistance(V)
    sets = [dc.L2Ball(0.5).of(A[:3], B[:3]), dc.L1(1) <= 5]
    first = solve(distance, constraints=sets[:1])
    assert_allclose(first.jac, -A[:3].conj().T @ first.multipliers[0], atol=1e-5)
    both = solve(distance, constraints=sets)
    assert both.multipliers[1].dtype == float and abs(both.x).sum() < 5 + 1e-5
    stored = pickle.loads(pickle.dumps((distance, both, sets)))
    again = solve(*stored[:2], constraints=stored[2])
    assert again.nit < both.nit
    assert_allclose(again.x, both.x, atol=1e-5)


def test_a_count_of_nonzeros_is_projected_on():
    x = solve(dc.SquaredDistance(V), constraints=dc.L0(1) <= 2).x
    assert_allclose(x, np.where(abs(V) >= np.sort(abs(V))[-2], V, 0))


def test_bounds_make_x_real():
    x = solve(dc.LeastSquares(A, B), bounds=(None, None)).x
    expected = lstsq(np.vstack([A.real, A.imag]), np.r_[B.real, B.imag], None)[0]
    assert_allclose(x, expected, atol=1e-6)


@pytest.mark.parametrize("derivative", ["none", "jac", "both", "hessp"])
def test_a_callable_sees_complex_numbers(derivative):
    def fun(x):
        assert x.dtype == complex and x.shape == (4, 4)
        return norm(x - SQUARE) ** 2 / 2

    keywords = {
        "none": dict(fun=fun),
        "jac": dict(fun=fun, jac=lambda x: x - SQUARE),
        "both": dict(fun=lambda x: (fun(x), x - SQUARE), jac=True),
        "hessp": dict(fun=fun, jac=lambda x: x - SQUARE, hessp=lambda x, v: v),
    }[derivative]
    result = solve(x0=np.zeros((4, 4), np.complex64), penalty=dc.L1(1), **keywords)
    assert_allclose(result.x, shrunk(SQUARE, 1), atol=1e-5)


def test_callbacks_and_several_starts():
    seen, objective = [], dc.LeastSquares(A, B) + dc.Sparse(2)
    solve(objective, callback=seen.append)
    solve(
        objective,
        callback=lambda intermediate_result: seen.append(intermediate_result.x),
    )
    assert seen and all(x.dtype == complex and x.shape == (6,) for x in seen)
    for jobs in (None, 1):
        result = solve(objective, options={"n_starts": 12, "n_jobs": jobs})
        assert_allclose(result.minima[0].x, result.x, atol=1e-4)


def test_a_path():
    path = dc.solve_path(dc.LeastSquares(A, B), dc.L1, options={"n_lams": 4})
    assert path.lams[0] == pytest.approx(abs(A.conj().T @ B).max(), rel=1e-6)
    assert not path.coefs[0].any()
    assert_lasso(A, B, path.lams[1], path.coefs[1])


def test_a_real_x_under_a_map_with_complex_values():
    target = np.fft.fft(V.real)
    result = solve(dc.SquaredDistance(target).of(dc.Map(np.fft.fft)), np.zeros(6))
    assert result.x.dtype == float
    assert_allclose(result.x, V.real, atol=1e-5)


@pytest.mark.parametrize(
    "build, words",
    [
        (lambda: dc.LeastSquares(A, B.real), r"b \+ 0j"),
        (lambda: dc.LeastSquares(A, B[1:]), "b has 11 entries.* 12"),
        (lambda: dc.L1(1).of(A, B[1:]), "b has 11 entries.* 12"),
        (lambda: dc.LeastSquares(A, B, B), "weights"),
        (lambda: dc.LeastSquares(A * np.nan, B), "A must be finite"),
        (lambda: dc.Logistic(A, 1), "A.*complex"),
        (lambda: dc.LeastSquares(A, B)(V[1:]), r"\(5,\).*\(6,\)"),
        (lambda: dc.L1(WEIGHTS)(V[1:]), r"\(5,\).*\(6,\)"),
        (lambda: dc.GroupL2(1, 4)(V), "size 4 .* 6 entries"),
        (lambda: dc.SquaredDistance(V, [1, 2]), r"\(6,\).*\(2,\)"),
        (lambda: dc.Quadratic(A), r"\(12, 6\)"),
        (lambda: dc.Nuclear(1)(V), r"needs a matrix.*\(6,\)"),
        (lambda: dc.PSD()(A), r"square.*\(12, 6\)"),
        (lambda: dc.minimize_dc(dc.L1(1), V * np.nan), "x0"),
        (lambda: dc.minimize_dc(norm, V, jac=lambda x: x[1:]), r"jac.*\(5,\).*\(6,\)"),
        (lambda: dc.minimize_dc(norm, V, hess=np.diag), "hessp"),
        (
            lambda: dc.solve_path(dc.SquaredDistance(V.real), lambda _: dc.Linear(V)),
            "Linear",
        ),
    ],
)
def test_bad_input_is_named(build, words):
    with pytest.raises((TypeError, ValueError), match=words):
        build()


def test_the_programs_of_the_manual():
    *_, names = run("docs/signals.md")
    assert list(np.flatnonzero(names["spikes"])) == [7, 90]
    assert list(np.flatnonzero(names["result"].x.any(axis=1))) == [0, 1, 2]
    assert np.diag(names["precision"], 1).max() < -0.5 and not names["precision"].all()
