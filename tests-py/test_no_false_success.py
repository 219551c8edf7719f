"""Every success on a random problem is checked against independent truth.

That is the optimal value where it is known, and otherwise a residual in plain NumPy.
DCOPT_DRAWS sets the number of draws of each kind; `make test` uses 400.
"""

import os
import re

import hard_problems
import numpy as np
import pytest
from random_problems import METHODS, draw

DRAWS = int(os.environ.get("DCOPT_DRAWS", 400))
BATCH = 100


def solve(seed, odd_start=False):
    problem = draw(seed)
    if odd_start:
        rng = np.random.default_rng(seed + 1)
        size = rng.choice([20, 20, 1e3, 1e6, 1e-6, 1e-12])
        problem.keywords["x0"] = size * rng.normal(size=len(problem.keywords["x0"]))
        if seed % 3:
            problem.keywords["method"] = "auto"
    return solve_by_some_method(problem, seed)


def solve_by_some_method(problem, seed):
    """A method that does not fit hands over to one of those that its error names."""
    try:
        return problem, problem.solve()
    except ValueError as error:
        fitting = re.search(r"Methods that fit this problem: (.*)\.", str(error))
        if not fitting:
            raise
        names = fitting[1].split(", ")
        problem.keywords["method"] = names[seed % len(names)]
        return problem, problem.solve()


def faults(problem, result):
    """What is wrong with a result that claims success."""
    x, found = result.x, []
    # A far origin takes digits from x, so there each bound grows with the distance.
    distance = np.abs(problem.frame.shift).max() if problem.frame else 0
    if problem.violation(x) > 1e-6 + 1e-10 * distance:
        found.append(f"violation {problem.violation(x):.1e}")
    if problem.optimum is not None:
        if problem.value(x) != pytest.approx(problem.optimum, 1e-5, 1e-5):
            found.append(f"value {problem.value(x)}, not {problem.optimum}")
        return found
    if problem.residual(x) > 1e-4 + 1e-10 * distance:
        found.append(f"residual {problem.residual(x):.1e}")
    rounding = 1e-9 + 1e-12 * distance
    if result.fun / problem.scale != pytest.approx(problem.value(x), 1e-9, rounding):
        found.append(f"objective {result.fun / problem.scale}, not {problem.value(x)}")
    if result.stationarity == "d-stationary":
        step = 3e-5 + 1e-9 * distance
        for move in step * np.r_[np.eye(len(x)), -np.eye(len(x))]:
            slope = (problem.value(x + move) - problem.value(x)) / step
            if problem.violation(x + move) == 0 and slope < -1e-2:
                found.append(f"a descent direction of slope {slope:.1e}")
    return found


@pytest.mark.parametrize("seed", [5523, 6375, 8481, 8780, 9285])
def test_cuts_from_afar_do_not_certify_a_curved_function(seed):
    problem, result = solve(seed)
    assert result.success and problem.residual(result.x) < 1e-4


def test_iterates_that_shrink_to_zero_end_there():
    problem, result = solve(8277)
    assert not result.x.any() and result.fun == pytest.approx(problem.value(result.x))


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize(
    "seed", [30014, 30905, 32181, 32565, 38660, 110845, *range(100)]
)
def test_no_false_success_from_a_far_or_tiny_start(seed):
    problem, result = solve(seed, odd_start=True)
    assert not (result.success and faults(problem, result))


@pytest.mark.parametrize("first", range(0, DRAWS, BATCH))
def test_no_false_success(first):
    wrong, successes = {}, 0
    for seed in range(first, first + BATCH):
        problem, result = solve(seed)
        successes += result.success
        if result.success and faults(problem, result):
            wrong[seed] = faults(problem, result)
        assert result.status != 4, f"draw {seed} is bounded"
    assert not wrong
    # Refusing everything would be a way never to be wrong.
    assert successes >= 0.85 * BATCH


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_solvable_problems_succeed_in_any_units():
    wrong, failed = {}, []
    for seed in range(DRAWS):
        problem = hard_problems.draw(seed)
        result = problem.solve()
        if not result.success:
            failed.append(seed)
        elif faults(problem, result):
            wrong[seed] = faults(problem, result)
        assert result.status != 4, f"draw {seed} is bounded"
    assert not wrong
    assert len(failed) <= 0.005 * DRAWS


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_named_methods_claim_no_false_success_in_any_units():
    wrong, successes = {}, 0
    for seed in range(DRAWS // 4):
        problem = hard_problems.draw(seed)
        problem.keywords["method"] = METHODS[seed % len(METHODS)]
        problem.keywords["options"] = {"maxiter": 500, "max_time": 0.2}
        problem, result = solve_by_some_method(problem, seed)
        successes += result.success
        if result.success and faults(problem, result):
            wrong[seed] = faults(problem, result)
    assert not wrong
    assert successes >= DRAWS // 16


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize(
    "seed",
    [
        pytest.param(131, id="values that round far from the origin"),
        pytest.param(171, id="a bundle whose dual jams at a bound"),
        pytest.param(347, id="null steps that go round in a circle"),
        pytest.param(1954, id="a black box under rows that round"),
        pytest.param(2610, id="a black box that is solved at the origin"),
        pytest.param(14522, id="a bundle that settles off its rows"),
        pytest.param(15839, id="cuts from afar in an inner solve"),
        pytest.param(243, id="a residual that only the origin's distance excuses"),
        pytest.param(987, id="an affine set in unlike units"),
        pytest.param(1061, id="a huge entry that nothing depends on"),
        pytest.param(3467, id="a start on an exponential wall"),
        pytest.param(4826, id="one heavy weight under a sparsity limit"),
        pytest.param(5311, id="units that only the slopes show"),
        pytest.param(5665, id="an ellipsoid through the origin"),
        pytest.param(8162, id="finite differences in a narrow, far box"),
    ],
)
def test_a_hard_draw(seed):
    problem = hard_problems.draw(seed)
    result = problem.solve()
    assert result.success and not faults(problem, result)
