"""Functions with kinks that are passed as if they were smooth."""

import dcopt as dc
import numpy as np
import pytest
from scipy.optimize import (
    Bounds,
    LinearConstraint,
    NonlinearConstraint,
    linprog,
    rosen,
    rosen_der,
)

ENGINE = "nonsmooth-bfgs"


def planted(n, kinks, seed=0, steep=1.0, pull=0.0):
    """A strictly convex function with the value 1 and the subgradient -pull at best."""
    rng = np.random.default_rng(seed)
    A, best = rng.normal(size=(kinks, n)), rng.normal(size=n)
    tilt = rng.uniform(-0.8, 0.8, kinks) @ A + pull

    def both(x):
        d = x - best
        value = 1 + steep * abs(A @ d).sum() - tilt @ d + d @ d / 2
        return value, steep * np.sign(A @ d) @ A - tilt + d

    return both, best


def apart(both):
    return (lambda x: both(x)[0]), (lambda x: both(x)[1])


def assert_at(result, best, accuracy=1e-4):
    assert result.success, result.message
    assert result.x == pytest.approx(best, abs=accuracy)


@pytest.mark.parametrize("n, kinks", [(1, 1), (3, 2), (10, 6), (10, 25), (60, 40)])
@pytest.mark.parametrize("seed", range(3))
def test_kinks_are_noticed_and_solved(n, kinks, seed):
    both, best = planted(n, kinks, seed)
    result = dc.minimize_dc(both, np.zeros(n), jac=True)
    assert_at(result, best)
    assert result.method == ENGINE and result.stationarity == "critical"
    assert "averages gradients from within 0.001" in result.message


@pytest.mark.parametrize("scale", [1e-6, 1e6])
@pytest.mark.parametrize("unit", [1e-6, 1e6, np.logspace(-4, 4, 5)])
@pytest.mark.parametrize("constant", [-1, 1e3])
def test_units_and_constants_do_not_matter(scale, unit, constant):
    both, best = planted(5, 3)
    result = dc.minimize_dc(
        lambda x: scale * (both(x / unit)[0] + constant),
        unit * np.ones(5),
        jac=lambda x: scale * both(x / unit)[1] / unit,
    )
    assert result.success and both(result.x / unit)[0] < 1 + 1e-7


@pytest.mark.parametrize("steep", [1e3, 1e6])
@pytest.mark.parametrize("seed", range(4))
def test_a_steep_kink_hides_no_slope_along_it(steep, seed):
    both, best = planted(4, 2, seed, steep)
    assert_at(dc.minimize_dc(both, np.ones(4), jac=True), best, 1e-3)


@pytest.mark.parametrize("steep", [1e5, 1e7])
@pytest.mark.parametrize("seed", range(6))
def test_the_bundle_method_by_name_claims_no_more_on_steep_kinks(steep, seed):
    both, _ = planted(4, 2, seed, steep)
    result = dc.minimize_dc(dc.Convex(*apart(both)), np.ones(4), method="bundle")
    assert result.status in (0, 6)
    assert result.fun < 1.001 or not result.success


@pytest.mark.parametrize("seed", range(3))
def test_without_a_gradient(seed):
    both, best = planted(4, 3, seed)
    result = dc.minimize_dc(apart(both)[0], np.ones(4))
    assert_at(result, best, 1e-3)
    assert result.method != ENGINE or "finite differences" in result.message


def test_bounds_hold_at_every_call_and_are_met_exactly():
    both, best = planted(6, 3, pull=np.array([1, 0.5, -1, 0, 0, 0]))
    box = Bounds(best - [1, 1, 0, 1, 1, 0], best + [0, 0, 1, 1, 1, 0])

    def guarded(x):
        assert np.all(box.lb <= x) and np.all(x <= box.ub)
        return both(x)

    result = dc.minimize_dc(guarded, np.zeros(6), jac=True, bounds=box)
    assert_at(result, best)
    assert np.array_equal(result.x[:3], best[:3])


def test_a_kink_on_a_bound():
    result = dc.minimize_dc(lambda x: abs(x[0]), [2.0], jac=np.sign, bounds=[(0, 3)])
    assert_at(result, [0])


@pytest.mark.parametrize("seed", range(3))
def test_least_deviations_with_a_penalty_and_rows_match_a_linear_program(seed):
    rng = np.random.default_rng(seed)
    m, n, lam = 30, 6, 4.0
    A, b = rng.normal(size=(m, n)), rng.normal(size=m)
    total = np.ones((1, n))
    truth = linprog(
        np.r_[np.full(2 * n, lam), np.ones(2 * m)],
        A_eq=np.block(
            [[A, -A, np.eye(m), -np.eye(m)], [total, -total, np.zeros((1, 2 * m))]]
        ),
        b_eq=np.r_[b, 0.3],
    )
    result = dc.minimize_dc(
        lambda x: abs(A @ x - b).sum(),
        np.ones(n),
        jac=lambda x: np.sign(A @ x - b) @ A,
        penalty=dc.L1(lam),
        constraints=LinearConstraint(total, 0.3, 0.3),
    )
    assert result.success and result.fun == pytest.approx(truth.fun, rel=1e-7)
    assert np.array_equal(result.x == 0, truth.x[:n] == truth.x[n : 2 * n])
    multiplier = -truth.eqlin.marginals[-1]
    assert result.multipliers[0] == pytest.approx([multiplier], abs=1e-3)


def largest(x):
    return x.max(), np.eye(len(x))[x.argmax()]


@pytest.mark.parametrize(
    "region, entry", [(dc.Simplex(), 0.25), (dc.L2Ball(1), -0.5), (dc.Sphere(1), -0.5)]
)
def test_the_largest_entry_on_a_set(region, entry):
    result = dc.minimize_dc(largest, [-1, -2, -3, -0.5], jac=True, constraints=region)
    assert_at(result, np.full(4, entry))


@pytest.mark.parametrize("penalty", [dc.L0(0.1), dc.Lp(0.1, 0.5), dc.MCP(0.1)])
def test_a_nonconvex_penalty_keeps_exact_zeros(penalty):
    def both(x):
        gap, side = x[0] - x[1], np.sign(x[0] - x[1])
        value = 3 * abs(gap) + (x[0] - 9) ** 2 + (x[1] - 7) ** 2 + (x[2] - 0.01) ** 2
        return value, 2 * (x - [9, 7, 0.01]) + 3 * side * np.array([1, -1, 0])

    result = dc.minimize_dc(both, [5.0, 6, 0], jac=True, penalty=penalty)
    assert_at(result, [8, 8, 0], 0.01)
    assert result.x[2] == 0


@pytest.mark.parametrize("has_jac", [True, False])
@pytest.mark.parametrize("lower", [-np.inf, 1])
def test_a_kink_in_a_constraint(has_jac, lower):
    """The point of the unit ball of the 1-norm that is nearest to (3, 1, -0.5)."""
    jac = (lambda x: np.sign(x)[None]) if has_jac else "2-point"
    ball = NonlinearConstraint(lambda x: abs(x).sum(), lower, 1, jac)
    distance = dc.SquaredDistance([3, 1, -0.5])
    result = dc.minimize_dc(distance, [0.1, 0.2, 0.3], constraints=ball)
    assert_at(result, [1, 0, 0])
    assert result.multipliers[0] == pytest.approx([2], abs=1e-2)


def test_kinked_constraints_that_exclude_each_other():
    apart = [
        NonlinearConstraint(lambda x, c=c: abs(x - c).sum(), -np.inf, 1) for c in (0, 3)
    ]
    result = dc.minimize_dc(largest, [0.5, 2], jac=True, constraints=apart)
    assert result.status == 3


def test_a_kink_that_falls_for_ever():
    result = dc.minimize_dc(
        lambda x: 5 * abs(x[0] - 2 * x[1]) - x[1],
        [1.0, 3],
        jac=lambda x: 5 * np.sign(x[0] - 2 * x[1]) * np.array([1, -2]) - [0, 1],
    )
    assert result.status == 4


@pytest.mark.parametrize("n", [2, 12])
@pytest.mark.parametrize("start", [0.0, 1.0])
def test_gradients_that_cancel_across_a_ridge_are_no_success(n, start):
    """The last entry starts on the ridge, where np.sign shows no slope."""
    signs = np.r_[np.full(n - 1, 10), -1]
    result = dc.minimize_dc(
        lambda x: signs @ abs(x) + x[-1] ** 2,
        np.r_[np.full(n - 1, start), 0],
        jac=lambda x: signs * np.sign(x) + np.r_[np.zeros(n - 1), 2 * x[-1]],
    )
    assert result.success and result.fun == pytest.approx(-0.25)


@pytest.mark.parametrize(
    "spoil", [lambda g: g + 0.3, lambda g: g * [1, 1.5, 1], lambda g: -g, np.sign]
)
@pytest.mark.parametrize("seed", range(3))
def test_a_wrong_gradient_is_no_success(spoil, seed):
    both, _ = planted(3, 2, seed)
    result = dc.minimize_dc(
        lambda x: both(x)[0], np.ones(3), jac=lambda x: spoil(both(x)[1])
    )
    assert not result.success and "wrong gradient" in result.message


@pytest.mark.parametrize("noise", [1e-10, 1e-7, 1e-4])
@pytest.mark.parametrize("has_jac", [True, False])
def test_noise_is_no_success_away_from_the_minimum(noise, has_jac):
    both, _ = planted(3, 2)
    rng = np.random.default_rng(0)
    result = dc.minimize_dc(
        lambda x: both(x)[0] + noise * rng.normal(),
        np.ones(3),
        jac=apart(both)[1] if has_jac else None,
    )
    assert not result.success or both(result.x)[0] < 1 + 1e-4 + 10 * noise


def test_a_steep_smooth_valley_is_not_taken_for_a_kink():
    def both(x):
        gap = x[0] ** 2 - x[1]
        slope = 2e6 * gap * np.array([2 * x[0], -1]) + [2 * (x[0] - 1), 0]
        return 1e6 * gap**2 + (x[0] - 1) ** 2, slope

    result = dc.minimize_dc(both, [-1.2, 1], jac=True)
    assert_at(result, [1, 1])
    assert ENGINE not in result.stages
    assert ENGINE not in dc.minimize_dc(rosen, np.zeros(30), jac=rosen_der).stages


def test_limits_and_callbacks_hold_after_the_hand_over():
    both, _ = planted(10, 6)
    whole = dc.minimize_dc(both, np.zeros(10), jac=True)
    seen = []
    limit = whole.nit - 20
    cut = dc.minimize_dc(
        both, np.zeros(10), jac=True, callback=seen.append, options={"maxiter": limit}
    )
    assert cut.status == 1 and cut.method == ENGINE and len(seen) == cut.nit == limit


@pytest.mark.parametrize("n", [40, 130])
def test_a_convex_black_box_of_any_size(n):
    both, best = planted(n, n // 2)
    result = dc.minimize_dc(dc.Convex(*apart(both)), np.zeros(n))
    assert_at(result, best)
    assert result.stages == [ENGINE] and result.stationarity == "d-stationary"


def test_a_limited_memory_at_a_large_size():
    both, best = planted(3200, 4)
    assert_at(dc.minimize_dc(both, np.zeros(3200), jac=True), best, 1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_steep_convex_black_box_is_no_success_too_soon(seed):
    both, best = planted(5, 2, seed, steep=1e6)
    assert_at(dc.minimize_dc(dc.Convex(*apart(both)), np.ones(5)), best, 1e-2)
