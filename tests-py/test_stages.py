"""`stages` lists what ran, and `method` is true."""

import dcopt as dc
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

rng = np.random.default_rng(0)
A, B, M = rng.normal(size=(12, 6)), rng.normal(size=12), rng.normal(size=(6, 6))
TOTAL = LinearConstraint(np.ones(6), 1, 1)
OWN_L1 = dc.Convex(lambda x: np.abs(x).sum(), np.sign)


@pytest.mark.parametrize(
    "objective, constraints, engine",
    [
        (dc.LeastSquares(A, B) + dc.L1(1), (), "working-set"),
        (dc.LeastSquares(A, B) + dc.Simplex(), (), "quasi-newton"),
        (dc.SquaredDistance(M) + dc.Nuclear(1), dc.L1Ball(8), "splitting"),
        (dc.LeastSquares(A, B) + dc.L1(1), TOTAL, "augmented-lagrangian"),
        (dc.LeastSquares(A, B) + OWN_L1, (), "bundle"),
        (dc.LeastSquares(A, B) + OWN_L1, TOTAL, "bundle"),
    ],
)
def test_one_engine(objective, constraints, engine):
    result = dc.minimize_dc(objective, constraints=constraints)
    assert result.success and result.method == engine and result.stages == [engine]
    options = {"maxiter": 0}
    unmoved = dc.minimize_dc(objective, constraints=constraints, options=options)
    assert unmoved.method == engine and unmoved.stages == []


def test_the_method_is_the_engine_that_took_over():
    """These sets do not meet, which splitting cannot show."""
    apart = [dc.Simplex(), dc.L2Ball(0.1)]
    result = dc.minimize_dc(dc.SquaredDistance(M), constraints=apart)
    assert result.stages == ["splitting", "augmented-lagrangian"]
    assert result.method == "augmented-lagrangian" and result.status == 3


@pytest.mark.parametrize(
    "method, schedule", [("sdcam", {"stages": 2}), ("sesqm", {"horizon": 5})]
)
@pytest.mark.parametrize("polish", [True, False])
def test_the_polish_is_a_stage(method, schedule, polish):
    result = dc.minimize_dc(
        dc.LeastSquares(A, B) + dc.L1(1),
        method=method,
        constraints=TOTAL,
        options={**schedule, "polish": polish},
    )
    assert result.method == method and result.success == polish
    assert result.stages == [method] + ["augmented-lagrangian"] * polish


def test_each_solve_of_a_path_has_its_stages():
    path = dc.solve_path(dc.LeastSquares(A, B), dc.L1, [2, 1])
    assert [result.stages for result in path.results] == [["working-set"]] * 2
