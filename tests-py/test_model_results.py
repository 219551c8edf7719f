"""The start, the multipliers and the verdict of a model in expressions."""

import dcopt as dc
import numpy as np
import pytest
from numpy.linalg import eigvalsh, norm

RNG = np.random.default_rng(0)
A = RNG.normal(size=(2, 4))
TARGET = np.array([2.0, -1.5, 0.7, 1.1])

# Left sides less right sides, with their senses. All are smooth at the answers.
ROWS = {
    "lower bounds": [(lambda x: 2 * x, ">=")],
    "fixed entry": [(lambda x: 3 - 2 * x[1], "==")],
    "rows": [(lambda x: -3 * (A @ x) - 0.1, "<="), (lambda x: x[0] + x[1], "==")],
    "simplex": [(lambda x: x, ">="), (lambda x: 2 * x.sum() - 4, "==")],
    "magnitudes": [(lambda x: 2 * abs(x) - 2, "<=")],
    "ball": [(lambda x: 1 - norm(x), ">=")],
    "ball and bounds": [(lambda x: x @ x - 1, "<="), (lambda x: x, ">=")],
    "spheres": [(lambda x: norm(x.reshape(2, 2), axis=1) - 1, "==")],
    "signs": [(lambda x: x**2 - 1, "==")],
    "cone": [(lambda x: 2 * norm(x[1:]) - x[0], "<=")],
    "maximum": [(lambda x: 3 * np.max(A @ x + x[:2]) + 1, "<=")],
    "l1 ball": [(lambda x: 2 * norm(x, 1) - 9, "<=")],
    "sum of kinks": [(lambda x: norm(x, 1) - norm(x) - 2, "<=")],
    "curved": [(lambda x: norm(x) - 1.5, "<="), (lambda x: x[0] * x[2] - 0.1, "==")],
    "eigenvalue": [(lambda x: eigvalsh(x.reshape(2, 2))[0] - 1, ">=")],
}
SENSES = {"<=": lambda g: g <= 0, ">=": lambda g: g >= 0, "==": lambda g: g == 0}


@pytest.mark.parametrize("name", ROWS)
def test_multipliers_balance_the_gradient_as_written(name):
    x = dc.Variable(4)
    constraints = [SENSES[sense](rows(x)) for rows, sense in ROWS[name]]
    result = dc.minimize_dc(norm(x - TARGET) ** 2, constraints=constraints)
    assert result.success

    def lagrangian(point):
        pairs = zip(ROWS[name], result.multipliers)
        return norm(point - TARGET) ** 2 + sum(
            np.sum(v * g(point)) for (g, _), v in pairs
        )

    steps = 1e-6 * np.eye(4)
    slopes = [lagrangian(result.x + h) - lagrangian(result.x - h) for h in steps]
    assert np.array(slopes) / 2e-6 == pytest.approx(0, abs=1e-4)
    for (rows, sense), multipliers in zip(ROWS[name], result.multipliers):
        assert np.shape(multipliers) == np.shape(rows(result.x))
        assert np.abs(multipliers * rows(result.x)).max() < 1e-5
        assert np.min({"<=": 1, ">=": -1, "==": 0}[sense] * multipliers) >= 0


# A function of so many variables, and its minimum.
DOMAINS = {
    "entropy": (lambda x: np.sum(x * np.log(x)), 3, -3 / np.e),
    "shifted": (lambda x: np.sum(x - np.log(x - 5)), 3, 18),
    "inverse": (lambda x: np.sum(x + 1 / x), 3, 6),
    "barrier": (
        lambda x: -np.log([1, 1, 0] @ x - 9) + norm(x[:2] - 4.75) ** 2 + x[2] ** 2,
        3,
        None,
    ),
    "nested": (lambda x: np.sum(x - np.log(np.log(x - 3))), 2, None),
    "edge": (lambda x: np.sum(x**1.5 + x), 3, 0),
    "root": (lambda x: np.sum(np.sqrt(x) + (x + 1) ** 2), 3, 3),
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", DOMAINS)
def test_the_start_is_drawn_inside_the_domain(name, seed):
    function, size, minimum = DOMAINS[name]
    result = dc.minimize_dc(function(dc.Variable(size)), options={"seed": seed})
    assert result.success and result.fun == pytest.approx(function(result.x))
    assert minimum is None or result.fun == pytest.approx(minimum, abs=1e-8)


def test_a_matrix_that_is_inverted_starts_as_the_identity():
    X, S = dc.Variable((4, 4)), A.T @ A + np.eye(4)
    likelihood = np.linalg.slogdet(X)[1] + np.trace(np.linalg.solve(X, S))
    result = dc.minimize_dc(likelihood, constraints=[X == X.T])
    assert result.success and result.x == pytest.approx(S, abs=1e-4)


def test_the_root_of_an_entry_fixed_at_zero_has_no_slope():
    y = dc.Variable(3)
    result = dc.minimize_dc(np.sum(y - 4 * np.sqrt(y)), constraints=[y[0] == 0])
    assert result.success and result.x == pytest.approx([0, 4, 4], abs=1e-4)


def test_one_seed_gives_one_start_and_given_entries_stay():
    u, v = dc.Variable(3), dc.Variable(3, lower=2, upper=3)

    def start(seed):
        options = {"maxiter": 0, "seed": seed}
        return dc.minimize_dc(np.sin(u * v).sum(), {u: 7}, options=options).x

    assert start(1) == pytest.approx(start(1)) and start(1) != pytest.approx(start(2))
    assert list(start(1)[:3]) == [7] * 3 and np.all(abs(start(1)[3:] - 2.5) < 0.5)


def test_centres_start_among_their_points():
    points = np.repeat([[1e4, 0], [1e4, 50], [1.1e4, 0]], 20, axis=0)
    centres = dc.Variable((3, 2))
    cost = ((points[:, None] - centres) ** 2).sum(2).min(1).sum()
    start = dc.minimize_dc(cost, options={"maxiter": 0}).x
    assert np.all(norm(points[:, None] - start, axis=2).min(0) < 10)


def test_an_infeasible_model_names_the_callers_constraint():
    x = dc.Variable(3)
    rows = [x >= 0, abs(x) <= 5, norm(x - 1) ** 2 + x[0] ** 4 <= -1]
    result = dc.minimize_dc(x.sum(), constraints=rows)
    assert result.status == 3 and "constraint 2 is violated" in result.message
    assert result.constr_violation == pytest.approx(
        result.value(norm(x - 1) ** 2 + x[0] ** 4) + 1
    )


@pytest.mark.parametrize("rows", [lambda x: [x >= 1, x <= 0], lambda x: [0 * x >= 1]])
def test_constraints_that_plainly_cannot_hold(rows):
    x = dc.Variable(2)
    assert dc.minimize_dc(x @ x, constraints=rows(x)).status == 3


def test_a_maximisation_reports_in_the_callers_sign():
    x = dc.Variable(2)
    options = {"history": True, "n_starts": 2}
    result = dc.maximize_dc(5 - np.sum(np.cosh(x - 1)), options=options)
    assert result.fun == pytest.approx(3) == result.history["fun"][-1]
    assert result.minima[0].fun == pytest.approx(3)
    assert dc.maximize_dc(x @ x + x[0]).status == 4


def test_starts_on_two_threads_do_not_share_a_sorted_sum():
    returns = np.random.default_rng(1).normal(0.1, 1, (200, 6))
    x = dc.Variable(6, lower=0)
    rows = [np.sort(-returns @ x)[-10] <= 0.7, x.sum() == 1]
    one, two = (
        dc.maximize_dc(
            returns.mean(0) @ x,
            constraints=rows,
            options={"n_starts": 9, "threads": threads, "improve": False},
        )
        for threads in (1, 2)
    )
    assert one.success and one.nit == two.nit and np.array_equal(one.x, two.x)


def test_a_start_that_levels_off_far_away_does_not_beat_a_minimum():
    """Right of the well the value falls toward -5, and in the well it is below -7."""
    x = dc.Variable(2, lower=[-3, 0.5])
    cost = x[0] ** 2 - 5 + 1 / x[1] - 4 * np.exp(-4 * (x[1] - 1) ** 2)
    alone = dc.minimize_dc(cost, {x: [2.2, 3]})
    assert alone.status == 4 and "levels off" in alone.message
    assert alone.fun == pytest.approx(-5)
    both = dc.minimize_dc(cost, {x: [2.2, 3]}, options={"n_starts": 40})
    assert both.success and both.fun < -7
