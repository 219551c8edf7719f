"""Several right-hand sides, and operators in the style of PyLops."""

import itertools
import pickle
import time

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.linalg import lstsq, norm, svd
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.linalg import aslinearoperator

import dcopt as dc

RNG = np.random.default_rng(0)
A, B = RNG.normal(size=(24, 10)), RNG.normal(size=(24, 3))
IMAGE = RNG.normal(size=(4, 6))
FORMS = [np.array, np.asfortranarray, sp.csr_matrix, sp.csc_matrix, aslinearoperator]


def solve(*arguments, **keywords):
    result = dc.minimize_dc(*arguments, **keywords)
    assert result.success, result.message
    return result


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    "loss, targets",
    [
        (dc.LeastSquares, B),
        (dc.LeastSquares, B + 1j * B[::-1]),
        (lambda A, b, weights: dc.Huber(A, b, 0.5, weights), B),
        (lambda A, b, weights: dc.Huber(A, b, 0.5, weights), B + 1j * B[::-1]),
        (dc.Logistic, B > 0),
        (dc.Poisson, np.round(B**2)),
    ],
)
@pytest.mark.parametrize("weights", [None, abs(B[:, 0]), abs(B)])
def test_columns_are_separate_problems_under_l1(form, loss, targets, weights):
    result = solve(loss(form(A), targets, weights) + dc.L1(1))
    assert (result.method == "working-set") == (form is not aslinearoperator)
    for c in range(3):
        own = weights[:, c] if np.ndim(weights) == 2 else weights
        expected = solve(loss(A, targets[:, c], own) + dc.L1(1)).x
        assert_allclose(result.x[:, c], expected, atol=1e-4)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("phase", [1, np.exp(1j * np.arange(240).reshape(24, 10))])
def test_rows_of_x_as_groups(form, phase):
    matrix = A * phase
    targets = B * matrix[:, :3]
    x = solve(dc.LeastSquares(form(matrix), targets) + dc.GroupL2(9, 3)).x
    moved = x - matrix.conj().T @ (matrix @ x - targets)
    shrunk = moved * np.maximum(1 - 9 / norm(moved, axis=1, keepdims=True), 0)
    assert x.any() and not x.all()
    assert_allclose(shrunk, x, atol=1e-4)


def test_reduced_rank_regression():
    x = solve(dc.LeastSquares(A, B) + dc.Nuclear(12)).x
    left, values, right = svd(x - A.T @ (A @ x - B), full_matrices=False)
    assert_allclose(left * np.maximum(values - 12, 0) @ right, x, atol=1e-4)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("targets", [B[:4], B[:4] + 1j * B[4:8]])
def test_affine_sets_and_maps(form, targets):
    expected = lstsq(A[:4], targets, None)[0]
    x = solve(dc.SquaredDistance(0) + dc.Affine(form(A[:4]), targets)).x
    assert_allclose(x, expected, atol=1e-6)
    rows = dc.L2Ball(0).of(form(A[:4]), targets)
    result = solve(dc.SquaredDistance(0), constraints=rows)
    assert_allclose(result.x, expected, atol=1e-5)
    assert_allclose(result.x, -A[:4].T @ result.multipliers[0], atol=1e-5)
    misfit = dc.Nuclear(1).of(form(A[:4]), targets)(2 * expected)
    assert misfit == pytest.approx(norm(targets, "nuc"))


def test_least_absolute_deviations_by_columns():
    together = solve(dc.L1(1).of(A, B)).fun
    assert together == pytest.approx(sum(solve(dc.L1(1).of(A, b)).fun for b in B.T))


def test_targets_with_an_entry_for_each_row_stay_flattened():
    x = np.arange(10.0)
    misfit = (A @ x).reshape(4, 6) - IMAGE
    assert dc.Nuclear(1).of(A, IMAGE)(x) == pytest.approx(norm(misfit, "nuc"))
    assert dc.LeastSquares(A, IMAGE)(x) == pytest.approx(norm(misfit) ** 2 / 2)
    assert solve(dc.LeastSquares(A, B[:, :1])).x.shape == (10,)
    assert solve(dc.LeastSquares(A[:1], B[:1])).x.shape == (10, 3)


def test_a_path_of_matrices():
    loss = pickle.loads(pickle.dumps(dc.LeastSquares(A, B)))
    path = dc.solve_path(loss, lambda lam: dc.GroupL2(lam, 3), options={"n_lams": 6})
    assert path.coefs.shape == (6, 10, 3) and all(r.success for r in path.results)
    assert path.lams[0] == pytest.approx(norm(A.T @ B, axis=1).max(), rel=1e-6)


@pytest.mark.parametrize(
    "build, words",
    [
        (lambda: dc.LeastSquares(A, B[1:]), r"b has shape \(23, 3\).* 24"),
        (lambda: dc.LeastSquares(A, B.T), r"b has shape \(3, 24\).* 24"),
        (lambda: dc.Affine(A, B.T), r"b has shape \(3, 24\).* 24"),
        (lambda: dc.LeastSquares(A, B, abs(B.T)), "weights"),
        (lambda: dc.LeastSquares(A, B)(np.ones((3, 10))), r"\(3, 10\).*\(10, 3\)"),
    ],
)
def test_shapes_that_do_not_fit_are_named(build, words):
    with pytest.raises(ValueError, match=words):
        build()


class Operator:
    """Like one of PyLops, it is no SciPy LinearOperator. It spoils its argument."""

    def __init__(self, forward, adjoint, dims, dimsd, dtype, clinear=True):
        self.forward, self.adjoint, self.dims, self.dimsd = (
            forward,
            adjoint,
            dims,
            dimsd,
        )
        self.shape = (np.prod(dimsd), np.prod(dims))
        self.dtype, self.clinear = dtype, clinear

    def matvec(self, x):
        return self._product(self.forward, x, self.dims)

    def rmatvec(self, y):
        return self._product(self.adjoint, y, self.dimsd)

    def _product(self, function, argument, shape):
        assert argument.shape == (np.prod(shape),)
        value = np.array(function(argument.reshape(shape))).ravel()
        argument[:] = np.nan
        return value


def fourier(x):
    return np.fft.fft2(x, norm="ortho")


def back(y):
    return np.fft.ifft2(y, norm="ortho")


def flip(x):
    assert x.dtype == float
    return x[::-1].T


UNITARY = {
    "real": Operator(flip, lambda y: y.T[::-1], (4, 6), (6, 4), "float64"),
    "complex": Operator(fourier, back, (4, 6), (4, 6), np.complex128),
    "of real": Operator(
        fourier, lambda y: back(y).real, (4, 6), (4, 6), complex, False
    ),
    "misdeclared": Operator(fourier, back, (4, 6), (4, 6), "float64"),
    "conjugate": Operator(np.conj, np.conj, (4, 6), (4, 6), complex, False),
}


@pytest.mark.parametrize("name", UNITARY)
def test_x_takes_the_shape_and_the_kind_of_an_operator(name):
    operator = UNITARY[name]
    truth = IMAGE if "real" in name else IMAGE + 1j * IMAGE[::-1]
    b = operator.forward(truth)
    expected = truth * np.maximum(1 - 0.5 / abs(truth), 0)
    for fit in (
        dc.LeastSquares(operator, b),
        dc.LeastSquares(operator, b.ravel()),
        dc.SquaredDistance(b).of(operator),
        dc.SquaredDistance(0).of(operator, b),
    ):
        x = solve(fit + dc.L1(0.5)).x
        assert x.dtype == truth.dtype
        assert_allclose(x, expected, atol=1e-5)
    assert_allclose(solve(dc.L1(1) + dc.Affine(operator, b)).x, truth, atol=1e-6)


def test_a_real_operator_is_never_shown_complex_numbers():
    truth = IMAGE + 1j * IMAGE[::-1]
    x = solve(dc.LeastSquares(UNITARY["real"], truth[::-1].T)).x
    assert_allclose(x, truth, atol=1e-6)


def test_an_operator_that_returns_its_argument():
    class Identity:
        shape = (24, 24)
        matvec = rmatvec = staticmethod(lambda x: x)

    x = solve(dc.LeastSquares(Identity(), B[:, 0]) + dc.L1(1)).x
    assert_allclose(x, dc.L1(1).prox(B[:, 0]), atol=1e-6)


@pytest.mark.parametrize("dtype", [np.float32, np.complex64])
def test_single_precision(dtype):
    single, b = A.astype(dtype), B[:, 0].astype(dtype)
    operator = Operator(
        lambda x: single @ x.astype(dtype),
        lambda y: single.T @ y.astype(dtype),
        (10,),
        (24,),
        dtype,
    )
    expected = solve(dc.LeastSquares(single, b) + dc.L1(1)).x
    assert_allclose(
        solve(dc.LeastSquares(operator, b) + dc.L1(1)).x, expected, atol=1e-3
    )


@pytest.mark.parametrize("products", range(20, 200, 20))
def test_a_projection_cut_short_by_the_time_limit_is_no_success(products):
    calls = itertools.count()

    def forward(x):
        time.sleep(0.06 * (next(calls) == products))
        return A.T @ x

    operator = Operator(forward, A.__matmul__, (24,), (10,), float)
    objective = dc.SquaredDistance(0) + dc.Affine(operator, 1)
    result = dc.minimize_dc(objective, options={"max_time": 0.05})
    assert not result.success or abs(A.T @ result.x - 1).max() < 1e-6


def test_single_precision_under_a_penalty_on_a_map():
    operator = Operator(
        lambda x: fourier(x).astype(np.complex64), back, (4, 6), (4, 6), np.complex64
    )
    variation = dc.GroupL2(0.3, 2).of(dc.Difference((0, 1)))
    x = solve(dc.LeastSquares(operator, fourier(IMAGE)) + variation).x
    assert_allclose(x, solve(dc.SquaredDistance(IMAGE) + variation).x, atol=1e-3)


def test_faults_of_an_operator_are_named():
    unconjugated = Operator(fourier, fourier, (4, 6), (4, 6), complex)
    result = dc.minimize_dc(dc.LeastSquares(unconjugated, 1j * IMAGE))
    assert not result.success and "adjoint" in result.message
    with pytest.raises(TypeError, match="A takes a real x"):
        dc.minimize_dc(dc.LeastSquares(UNITARY["of real"], 0), 1j * IMAGE)
    with pytest.raises(TypeError, match="A.*rmatvec"):
        dc.LeastSquares(type("Forward", (), dict(shape=(2, 2), matvec=abs))(), 0)


def test_differences_along_several_axes():
    volume = RNG.normal(size=(3, 1, 4))
    expected = [
        np.diff(volume, axis=a, append=np.take(volume, [-1], a)) for a in (2, 0, 1)
    ]
    assert_array_equal(dc.Difference((-1, 0, 1))(volume), np.stack(expected, -1))
    assert (
        repr(pickle.loads(pickle.dumps(dc.Difference([0, 1]))))
        == "Difference(axis=(0, 1))"
    )
    for axes in [(), (0, -3), (0, 3)]:
        with pytest.raises(ValueError, match="axis"):
            dc.Difference(axes)(volume)
