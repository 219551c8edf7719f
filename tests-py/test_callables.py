"""The caller's functions may misbehave in every ordinary way."""

import traceback

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import NonlinearConstraint, rosen, rosen_der
from scipy.sparse.linalg import LinearOperator

import dcopt as dc

C = np.array([3.0, -0.5, 2.0])
X0 = np.array([0.5, 0.3, -0.2])
NEAR = dc.SquaredDistance(C)
SHRUNK, ON_BALL = np.array([2.0, 0, 1]), C / np.linalg.norm(C)


def square(x):
    return (x - C) @ (x - C) / 2


def slope(x):
    return x - C


def l1(x):
    return abs(x).sum()


def shrink(v, step):
    return v - np.clip(v, -step, step)


def length(x):
    return np.array([x @ x])


def identity(wrap):
    return LinearOperator((3, 3), wrap(np.copy), wrap(np.copy), dtype=float)


# Every place where a callable enters: the objective, given a wrapper for each of its
# functions, and the minimiser.
ROLES = {
    "jac": (lambda w: dc.Smooth(w(square), w(slope)) + dc.L1(1), SHRUNK),
    "differences": (lambda w: dc.Smooth(w(square)) + dc.L1(1), SHRUNK),
    "Convex": (lambda w: NEAR + dc.Convex(w(l1), w(np.sign)), SHRUNK),
    "Convex prox": (lambda w: NEAR + dc.Convex(w(l1), w(np.sign), w(shrink)), SHRUNK),
    "subtracted": (lambda w: NEAR + dc.L1(2) - dc.Convex(w(l1), w(np.sign)), SHRUNK),
    "WeaklyConvex": (lambda w: NEAR + dc.WeaklyConvex(w(l1), w(np.sign), 0.1), SHRUNK),
    "Prox": (lambda w: NEAR + dc.Prox(w(l1), w(shrink)), SHRUNK),
    "operator": (lambda w: dc.LeastSquares(identity(w), C) + dc.L1(1), SHRUNK),
    "Map": (lambda w: NEAR + (dc.Map(w(length)) <= 1), ON_BALL),
    "Map jac": (lambda w: NEAR + (dc.Map(w(length), w(lambda x: 2 * x)) <= 1), ON_BALL),
    "Map vjp": (
        lambda w: NEAR + (dc.Map(w(length), vjp=w(lambda x, y: 2 * y * x)) <= 1),
        ON_BALL,
    ),
}
each_role = pytest.mark.parametrize("role", ROLES)


def check(role, wrap, tol=None, atol=1e-4):
    make, expected = ROLES[role]
    result = dc.minimize_dc(make(wrap), X0, tol=tol)
    assert result.success, result.message
    assert_allclose(result.x, expected, atol=atol)


@each_role
def test_may_keep_its_arguments(role):
    kept = []

    def wrap(function):
        def keeps(x, *more):
            kept.append((x, x.copy()))
            return function(x, *more)

        return keeps

    check(role, wrap)
    assert_array_equal(*zip(*kept))


@each_role
def test_may_overwrite_its_arguments_and_reuse_its_result(role):
    def wrap(function):
        buffers = {}

        def scribbles(*arguments):
            value = np.asarray(function(*arguments))
            for argument in arguments:
                if isinstance(argument, np.ndarray):
                    argument[...] = np.nan
            buffer = buffers.setdefault(value.shape, np.empty(value.shape))
            buffer[...] = value
            return buffer

        return scribbles

    check(role, wrap)


@each_role
def test_may_return_lists(role):
    check(role, lambda f: lambda *arguments: np.asarray(f(*arguments)).tolist())


@each_role
def test_may_return_single_precision(role):
    check(role, lambda f: lambda *arguments: np.float32(f(*arguments)), 1e-3, 1e-2)


@each_role
def test_may_call_dcopt(role):
    def wrap(function):
        def nests(*arguments):
            assert dc.minimize_dc(dc.SquaredDistance([2.0])).x == pytest.approx(2)
            return function(*arguments)

        return nests

    check(role, wrap)


@each_role
@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt, StopIteration])
@pytest.mark.parametrize("calls_allowed", [0, 3])
def test_an_exception_comes_back_with_its_traceback(role, kind, calls_allowed):
    error, calls = kind("mine"), []

    def wrap(function):
        def fails_here(*arguments):
            calls.append(function)
            if len(calls) > calls_allowed:
                raise error
            return function(*arguments)

        return fails_here

    with pytest.raises(kind) as caught:
        check(role, wrap)
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "fails_here"
    assert len(calls) == calls_allowed + 1
    check(role, lambda function: function)


@each_role
@pytest.mark.parametrize("value", [None, "text", 1j])
def test_a_result_that_is_no_real_number_is_refused(role, value):
    with pytest.raises((TypeError, ValueError)):
        check(role, lambda _: lambda *arguments: value)


def test_a_gradient_of_the_wrong_size_is_named():
    with pytest.raises(ValueError, match=r"jac.*\(2,\).*\(3,\)"):
        dc.minimize_dc(square, X0, jac=lambda x: x[:2])


@pytest.mark.parametrize("method", ["auto", "pdcae", "npg"])
@pytest.mark.parametrize(
    "wrong",
    [lambda x: -rosen_der(x), lambda x: rosen_der(x) + 1, lambda x: rosen_der(x)[::-1]],
    ids=["sign", "offset", "order"],
)
def test_a_wrong_gradient_is_reported(method, wrong):
    result = dc.minimize_dc(
        rosen, [-1.2, 1], method=method, jac=wrong, options={"maxiter": 500}
    )
    assert not result.success
    assert "gradient" in result.message


def test_a_wrong_jacobian_is_reported():
    ball = NonlinearConstraint(length, -np.inf, 1, jac=lambda x: 2 * x + [1, 0, 0])
    result = dc.minimize_dc(NEAR, X0, constraints=ball, options={"maxiter": 200})
    assert not result.success
    assert "gradient" in result.message


@pytest.mark.parametrize("method", ["auto", "pdca", "pdcae", "npg", "dca", "bundle"])
@pytest.mark.parametrize("outside", [np.nan, np.inf])
def test_steps_back_from_where_it_is_undefined(method, outside):
    def barrier(x):
        return (10 * x - np.log(x)).sum() if x.min() > 0 else outside

    result = dc.minimize_dc(barrier, [5, 3], method=method, jac=lambda x: 10 - 1 / x)
    assert result.success, result.message
    assert_allclose(result.x, 0.1, atol=1e-4)


@pytest.mark.parametrize("jac", [None, slope])
def test_is_never_called_outside_the_bounds(jac):
    def guarded(x):
        assert 0 <= x.min() and x.max() <= 1
        return square(x)

    result = dc.minimize_dc(guarded, [7, 7, -7], jac=jac, bounds=[(0, 1)] * 3)
    assert_array_equal(result.x, [1, 0, 1])


def test_sees_x_in_its_own_shape():
    target = np.arange(6.0).reshape(2, 3)
    result = dc.minimize_dc(lambda X: ((X - target) ** 2).sum(), np.ones((2, 3)))
    assert_allclose(result.x, target, atol=1e-5)
