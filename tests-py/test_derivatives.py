"""Hessians and sparse Jacobians of callables, and the gradient in a result."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scipy import optimize, sparse
from scipy.optimize import NonlinearConstraint, rosen, rosen_der, rosen_hess
from scipy.sparse.linalg import aslinearoperator

import dcopt as dc

X0 = np.zeros(10)


def rosenbrock(**keywords):
    result = dc.minimize_dc(rosen, X0, jac=rosen_der, **keywords)
    assert result.success
    return result


@pytest.mark.parametrize(
    "second",
    [
        {"hess": rosen_hess},
        {"hess": lambda x: rosen_hess(x).tolist()},
        {"hess": lambda x: sparse.csr_matrix(rosen_hess(x))},
        {"hess": lambda x: sparse.dia_matrix(rosen_hess(x))},
        {"hess": lambda x: aslinearoperator(rosen_hess(x))},
        {"hessp": optimize.rosen_hess_prod},
    ],
)
def test_each_form_of_hessian_saves_gradients(second):
    result = rosenbrock(**second)
    assert result.x == pytest.approx(1)
    assert result.njev < 0.7 * rosenbrock().njev


@pytest.mark.parametrize("hess", ["2-point", "cs", optimize.BFGS(), optimize.SR1()])
def test_a_request_for_an_estimate_is_no_hessian(hess):
    assert rosenbrock(hess=hess).njev == rosenbrock().njev


@pytest.mark.parametrize("penalty", [None, dc.L1(0.01)])
@pytest.mark.parametrize(
    "hess",
    [
        lambda x: -rosen_hess(x),
        lambda x: 1e6 * rosen_hess(x),
        lambda x: rosen_hess(X0),
        lambda x: np.diag(np.diag(rosen_hess(x))),
        lambda x: np.zeros((10, 10)),
        lambda x: np.full((10, 10), np.nan),
    ],
)
def test_a_wrong_hessian_costs_only_time(hess, penalty):
    result = rosenbrock(hess=hess, penalty=penalty)
    assert result.x == pytest.approx(rosenbrock(penalty=penalty).x, abs=1e-5)
    assert result.njev < 2000


def test_a_hessian_serves_beside_a_penalty():
    scales = np.logspace(0, 6, 30)
    Q = np.linalg.qr(np.random.default_rng(0).normal(size=(30, 30)))[0]
    H = Q * scales @ Q.T
    term = dc.Smooth(
        lambda x: (x - 1) @ H @ (x - 1) / 2, lambda x: H @ (x - 1), hess=lambda x: H
    )
    result = dc.minimize_dc(term + dc.L1(0.01), np.zeros(30))
    assert result.success and result.njev < 300
    assert result.x == pytest.approx(1 - np.linalg.solve(H, np.full(30, 0.01)), 1e-5)


@pytest.mark.parametrize("factor, most", [(1, 25), (-3, 200)])
def test_the_hessian_of_a_constraint(factor, most):
    """A linear function on an ellipsoid has all its curvature from the row."""
    w = np.logspace(0, 3, 20)
    ellipsoid = NonlinearConstraint(
        lambda x: w @ x**2,
        -np.inf,
        1,
        jac=lambda x: [2 * w * x],
        hess=lambda x, v: sparse.diags(2 * factor * v[0] * w),
    )
    result = dc.minimize_dc(dc.Linear(np.ones(20)), np.ones(20), constraints=ellipsoid)
    assert result.success and result.nit <= most
    assert result.fun == pytest.approx(-np.sqrt(np.sum(1 / w)))


@pytest.mark.parametrize("name", ["hess", "hessp"])
def test_scipy_passes_hessians_and_args_on(name):
    seen = []

    def second(x, *more):
        seen.append(more[-1])
        return 2 * np.eye(2) if name == "hess" else 2 * more[0]

    result = optimize.minimize(
        lambda x, a: (x - a) @ (x - a),
        [0, 1],
        args=(3,),
        method=dc.scipy_method,
        jac=lambda x, a: 2 * (x - a),
        **{name: second},
    )
    assert result.x == pytest.approx(3) and set(seen) == {3}


@pytest.mark.parametrize(
    "keywords, error, text",
    [
        ({"hess": np.eye(10)}, TypeError, "hess must be callable"),
        ({"hess": "exact"}, TypeError, "hess must be callable"),
        ({"hessp": 1}, TypeError, "hessp must be callable"),
        ({"hess": lambda x: np.eye(3)}, ValueError, r"hess returned shape \(3, 3\)"),
        ({"hess": lambda x: 1j * np.eye(10)}, TypeError, "hess"),
        ({"hessp": lambda x, v: v[:2]}, ValueError, r"hessp returned shape \(2,\)"),
        ({"hess": lambda x: 1 / 0}, ZeroDivisionError, "division"),
        (
            {"constraints": NonlinearConstraint(np.sum, 0, 1, hess=3)},
            TypeError,
            r"constraints\[0\]: hess must be callable",
        ),
    ],
)
def test_bad_hessians_are_named(keywords, error, text):
    with pytest.raises(error, match=text):
        rosenbrock(**keywords)


def test_an_expression_takes_no_hessian():
    with pytest.raises(ValueError, match="hess and hessp go with a callable"):
        dc.minimize_dc(dc.SquaredDistance([1, 2]), hess=rosen_hess)


def test_a_term_with_a_hessian_pickles():
    term = pickle.loads(pickle.dumps(dc.Smooth(rosen, rosen_der, hess=rosen_hess)))
    assert term.hess is rosen_hess


@pytest.mark.parametrize("unit", [1, 1e5])
def test_a_large_sparse_jacobian_stays_sparse(unit):
    """Each pair of entries goes to a circle. The pattern grows from the start."""
    m = 20_000
    units = np.tile([1, unit], m)

    def circles(x):
        return ((x / units) ** 2).reshape(m, 2).sum(axis=1)

    def jac(x):
        parts = 2 * x / units**2, np.arange(2 * m), np.arange(0, 2 * m + 1, 2)
        matrix = sparse.csr_matrix(parts)
        matrix.eliminate_zeros()
        return matrix

    distance = dc.SquaredDistance(np.tile([3, 4], m) * units, weights=1 / units)
    rows = NonlinearConstraint(circles, -np.inf, 1, jac=jac)
    tracemalloc.start()
    result = dc.minimize_dc(distance, np.tile([1, 0], m), constraints=rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.success and peak < 1e8
    assert result.x / units == pytest.approx(np.tile([0.6, 0.8], m), rel=1e-5)


A = np.random.default_rng(1).normal(size=(12, 6))
B = A @ [2, 0, 0, -1, 0, 0.1]


@pytest.mark.parametrize(
    "rest, keywords",
    [
        (dc.MCP(0.5), {}),
        (dc.MCP(0.5), {"method": "pdcae"}),
        (dc.MCP(0.5) + dc.L2(0.3), {}),
        (dc.SCAD(0.5) + dc.Simplex(), {}),
        (dc.L1(1) - dc.L2(1), {"options": {"n_starts": 3}}),
        (dc.Sparse(2), {}),
        (dc.L1(1), {"constraints": optimize.LinearConstraint(A[:1], 1, 1)}),
        (dc.Box(1, 2), {"options": {"maxiter": 0}}),
    ],
)
def test_jac_is_the_gradient_of_the_smooth_terms_as_written(rest, keywords):
    smooth = dc.LeastSquares(A, B) - 0.1 * dc.SquaredDistance(np.ones(6))
    result = dc.minimize_dc(smooth + rest, **keywords)
    expected = A.T @ (A @ result.x - B) - 0.1 * (result.x - 1)
    assert result.jac == pytest.approx(expected, abs=1e-9)


def test_jac_has_the_shape_of_x():
    result = dc.minimize_dc(dc.SquaredDistance(A) + dc.Nuclear(1))
    assert result.jac == pytest.approx(result.x - A)
    assert (dc.minimize_dc(dc.L1(1), A).jac == np.zeros_like(A)).all()


def test_each_result_of_a_path_has_its_jac():
    for result in dc.solve_path(dc.LeastSquares(A, B), dc.L1, [3, 1, 0.1]).results:
        assert result.jac == pytest.approx(A.T @ (A @ result.x - B), abs=1e-9)
