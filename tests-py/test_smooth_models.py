"""Smooth expressions get the engine that suits their Hessians."""

import dcopt as dc
import numpy as np
import pytest
from scipy import optimize


def _front(x):
    steps = np.diff(np.concatenate([[-1], x, [1]]))
    return (x.size / 20) ** 2 * np.sum(steps**2) / 2 + np.sum((x**2 - 1) ** 2) / 4


@pytest.mark.parametrize("size", [200, 5000])
def test_a_stiff_energy_ends_with_sparse_newton_steps(size):
    result = dc.minimize_dc(_front, np.linspace(-1, 1, size), jac="trace")
    assert result.success and result.method == "interior-point" and result.nit < 80
    # The energy of the front tanh(t / sqrt(2)) is sqrt(8) / 3.
    assert result.fun * 20 / size == pytest.approx(8**0.5 / 3, rel=1e-3)


def test_a_dense_hessian_is_left_to_quasi_newton_steps():
    rng = np.random.default_rng(0)
    M = rng.standard_normal((60, 50))
    W, H = dc.Variable((60, 4)), dc.Variable((4, 50))
    result = dc.minimize_dc(np.sum((W @ H - M) ** 2))
    assert result.success and result.stages == ["quasi-newton"]
    assert result.fun == pytest.approx(np.sum(np.linalg.svd(M)[1][4:] ** 2))


@pytest.mark.parametrize("size", [10, 3000])
def test_curved_rows_take_newton_steps_at_any_size(size):
    x = dc.Variable(size)
    rows = np.exp(x[1:]) + np.exp(x[:-1]) <= 2
    result = dc.maximize_dc(np.sum(x), constraints=rows)
    assert result.success and result.stages == ["interior-point"] and result.nit < 40
    assert result.fun == pytest.approx(0, abs=1e-5)


def test_the_square_of_a_sum_fills_no_matrix():
    size = 20_000
    x = dc.Variable(size)
    cost = np.sum(np.cosh(x - 1)) + np.sum(x) ** 2 / size
    result = dc.minimize_dc(cost, constraints=np.diff(x) == 0)
    level = optimize.brentq(lambda t: np.sinh(t - 1) + 2 * t, 0, 1)
    assert result.success and result.value(x) == pytest.approx(level, abs=1e-5)


def test_a_sparse_linear_program_needs_no_first_order_steps():
    """The least fuel to move a mass at rest: one kick at each end."""
    steps = 400
    place, speed = dc.Variable(steps + 1), dc.Variable(steps + 1)
    push = dc.Variable(steps)
    ends = [place[[0, -1]] == [0, steps - 1], speed[[0, -1]] == 0]
    rows = [np.diff(place) == speed[:-1], np.diff(speed) == push, *ends]
    result = dc.minimize_dc(np.abs(push).sum(), constraints=rows)
    assert result.success and result.stages == ["interior-point"]
    assert result.fun == pytest.approx(2, rel=1e-5)


@pytest.mark.parametrize("links", [500, 2000, 7000])
def test_a_few_entries_that_overshoot_do_not_derail_a_fine_grid(links):
    """A chain of length 2 sinh(2) between two points at the height cosh(2)."""
    t, step = np.linspace(-2, 2, links + 1), 4 / links
    height, slope = dc.Variable(links + 1), dc.Variable(links + 1)
    stretch = np.sqrt(1 + slope**2)

    def pieces(rate):
        return step * (rate[1:] + rate[:-1]) / 2

    rows = [
        np.diff(height) == pieces(slope),
        height[[0, -1]] == np.cosh(2),
        pieces(stretch).sum() == 2 * np.sinh(2),
    ]
    start = {height: np.cosh(2) + (t**2 - 4) / 3, slope: 2 * t / 3}
    result = dc.minimize_dc(pieces(height * stretch).sum(), start, constraints=rows)
    assert result.success and result.nit < 60
    assert result.value(height) == pytest.approx(np.cosh(t), abs=1e-2)
