"""Every success on a random problem is checked by an independent residual.

DCOPT_DRAWS sets the number of draws; `make test` uses 400.
"""

import os
import re

import numpy as np
import pytest
from random_problems import draw

DRAWS = int(os.environ.get("DCOPT_DRAWS", 400))
BATCH = 100


def solve(seed, odd_start=False):
    """A method that does not fit hands over to one of those that its error names."""
    problem = draw(seed)
    if odd_start:
        rng = np.random.default_rng(seed + 1)
        size = rng.choice([20, 20, 1e3, 1e6, 1e-6, 1e-12])
        problem.keywords["x0"] = size * rng.normal(size=len(problem.keywords["x0"]))
        if seed % 3:
            problem.keywords["method"] = "auto"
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
    if problem.violation(x) > 1e-6:
        found.append(f"violation {problem.violation(x):.1e}")
    if problem.residual(x) > 1e-4:
        found.append(f"residual {problem.residual(x):.1e}")
    if result.fun / problem.scale != pytest.approx(problem.value(x), 1e-9, 1e-9):
        found.append(f"objective {result.fun / problem.scale}, not {problem.value(x)}")
    if result.stationarity == "d-stationary":
        for move in 3e-5 * np.r_[np.eye(len(x)), -np.eye(len(x))]:
            slope = (problem.value(x + move) - problem.value(x)) / 3e-5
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
