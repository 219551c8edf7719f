"""What `dca`, `iedca` and `dme-gd` take in a subproblem, and `sdcam` as its options."""

import dcopt as dc
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint

METHODS = ["dca", "iedca", "dme-gd"]
TARGET = np.array([3.0, -0.2, 1.5, 0.1])
OWN_L1 = dc.Convex(lambda x: np.abs(x).sum(), np.sign)
NEAR = dc.SquaredDistance(TARGET)
# Near each answer below this is x[0] / 2.
LARGEST = dc.TopK(0.5, 1)
SHIFTED = TARGET + [0.5, 0, 0, 0]
ON_SPHERE = SHIFTED / np.linalg.norm(SHIFTED)
SOFT = np.array([2.5, 0, 0.5, 0])
RING = dc.WeaklyConvex(
    lambda x: abs(x @ x - 1), lambda x: 2 * x * np.sign(x @ x - 1), 2
)
EYE = np.eye(4)

# The convex part, the constraints, and the minimiser with LARGEST subtracted.
CASES = {
    "black box": (NEAR + OWN_L1, [], SOFT),
    "black box alone": (
        dc.Convex(lambda x: np.abs(x - TARGET).sum(), lambda x: np.sign(x - TARGET)),
        [],
        TARGET,
    ),
    "black box under a row": (
        NEAR + OWN_L1,
        [LinearConstraint([[1, 0, 1, 0]], ub=2.5)],
        SOFT - [0.25, 0, 0.25, 0],
    ),
    "two proxes": (
        NEAR + dc.L1(1) + dc.LInf(0.75) + dc.L2Ball(9),
        [],
        SOFT - [0.75, 0, 0, 0],
    ),
    "linear map": (NEAR + dc.L1(0.5).of(np.vstack([EYE, -EYE])), [], SOFT),
    "equality": (NEAR, [LinearConstraint(np.ones(4), 0, 0)], SHIFTED - SHIFTED.mean()),
    "quadratic row": (NEAR, [dc.Quadratic(2 * EYE) <= 1], ON_SPHERE),
    "callable row": (
        NEAR,
        [NonlinearConstraint(lambda x: np.exp(x @ x), 0, np.e)],
        ON_SPHERE,
    ),
    "maximum": (
        dc.Max([NEAR, dc.SquaredDistance(-TARGET) - 100]),
        [],
        SHIFTED,
    ),
    # Outside the unit ball this adds |x|^2 - 1.
    "weakly convex": (NEAR + RING, [], SHIFTED / 3),
    "weakly convex at its kink": (NEAR + 2 * RING, [], ON_SPHERE),
}


@pytest.mark.parametrize("weight", [1, 1e4, 1e-4])
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_any_convex_subproblem(method, case, weight):
    convex, constraints, answer = CASES[case]
    result = dc.minimize_dc(
        weight * (convex - LARGEST),
        [1, 0.3, -0.2, 0.4],
        method=method,
        constraints=constraints,
    )
    assert result.success, result.message
    assert result.x == pytest.approx(answer, abs=1e-4)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("method", METHODS)
def test_any_convex_subproblem_by_the_papers_rule(method, case):
    convex, constraints, answer = CASES[case]
    result = dc.minimize_dc(
        convex - LARGEST,
        [1, 0.3, -0.2, 0.4],
        method=method,
        constraints=constraints,
        options={"stop": "paper"},
    )
    assert result.success, result.message
    assert result.x == pytest.approx(answer, abs=1e-3)


@pytest.mark.parametrize("method", METHODS)
def test_the_multiplier_of_a_nonlinear_row(method):
    ball = dc.Quadratic(2 * EYE) <= 1
    result = dc.minimize_dc(NEAR - LARGEST, TARGET, method=method, constraints=ball)
    expected = (np.linalg.norm(SHIFTED) - 1) / 2
    assert result.multipliers[0] == pytest.approx([expected], abs=1e-4)


@pytest.mark.parametrize("method", METHODS)
def test_an_empty_feasible_set_is_reported(method):
    rows = [dc.Quadratic(2 * EYE) <= 1, LinearConstraint(np.ones(4), lb=5)]
    assert dc.minimize_dc(NEAR - LARGEST, method=method, constraints=rows).status == 3


@pytest.mark.parametrize("method", METHODS)
def test_a_nonlinear_equality_is_refused(method):
    sphere = NonlinearConstraint(lambda x: x @ x, 1, 1)
    with pytest.raises(ValueError, match="nonlinear equality"):
        dc.minimize_dc(NEAR - LARGEST, TARGET, method=method, constraints=sphere)


@pytest.mark.parametrize("convex", [NEAR + 0.1 * OWN_L1, NEAR + dc.L1(0.1).of(EYE)])
def test_iedca_leaves_a_critical_point_that_holds_dca(convex):
    # At 0 the usual subgradient of g is 0, and a row holds the sum there too.
    objective = convex + dc.Linear(TARGET) - dc.LInf(1)
    rows = LinearConstraint([[0, 1, 1, 1]], 0, 0)
    held, freed = (
        dc.minimize_dc(objective, method=method, constraints=rows)
        for method in ("dca", "iedca")
    )
    assert held.x == pytest.approx(0, abs=1e-6)
    assert freed.success and np.abs(freed.x) == pytest.approx([0.9, 0, 0, 0], abs=1e-4)


def test_dpalm_stalls_when_a_kept_rho_leaves_its_subproblem_unbounded():
    objective, rows = dc.Quadratic(np.diag([1, -4])), LinearConstraint([[0, 1]], 1, 1)
    given = {"rho": 0.1, "beta0": 0.1}
    kept, raised = (
        dc.minimize_dc(objective, [1, 1], (), "dpalm", constraints=rows, options=given)
        for given in ({**given, "stop": "paper"}, {"rho": 0.1})
    )
    assert kept.status == 6
    assert raised.success and raised.x == pytest.approx([0, 1], abs=1e-5)


def sdcam(**options):
    sets = [dc.Sparse(2), LinearConstraint(np.ones(4), 1, 1), dc.Box(-5, 5)]
    objective = NEAR + dc.L1(0.01).of(dc.Difference())
    return dc.minimize_dc(objective, method="sdcam", constraints=sets, options=options)


def test_sdcam_takes_its_arrays_in_the_default_mode():
    result = sdcam(feasible=[1, 0, 0, 0], lambda0=[1, 0.01])
    assert result.success
    assert result.x == pytest.approx([2.085, -1.085, 0, 0], abs=1e-5)


def test_one_lambda_serves_every_term():
    runs = [sdcam(lambda0=given) for given in (0.3, [0.3], [0.3, 0.3])]
    assert len({(run.nit, *run.x) for run in runs}) == 1


def test_sdcam_takes_a_feasible_matrix():
    M = np.outer([3.0, 0, 1], [1, 2]) + 0.01
    sets = [dc.LowRank(1), dc.Sparse(4)]
    for feasible in 0, np.outer([1, 0, 1], [1, 1]):
        given = {"method": "sdcam", "options": {"feasible": feasible}}
        result = dc.minimize_dc(dc.SquaredDistance(M), constraints=sets, **given)
        assert result.success and result.x == pytest.approx(M, abs=0.02)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"feasible": [1, 1, 0, 0]}, "feasible must .* violates constraint 1"),
        ({"feasible": [0.25] * 4}, "feasible must .* outside"),
        ({"feasible": [7, -6, 0, 0]}, "feasible must .* outside"),
        ({"feasible": [1, 0, 0]}, "Shape mismatch.*feasible"),
        ({"feasible": [1, np.nan, 0, 0]}, "feasible must be finite"),
        ({"lambda0": [1, 1, 1]}, r"3 entries.*L1.of\(Difference\), constraint 1"),
        ({"lambda0": [1, 0]}, "lambda0 must be finite and above 0"),
    ],
)
def test_sdcam_checks_its_arrays(options, message):
    with pytest.raises(ValueError, match=message):
        sdcam(**options)
