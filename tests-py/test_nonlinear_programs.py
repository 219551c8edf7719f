"""Large sparse nonlinear programs, judged by their KKT conditions."""

import dataclasses

import dcopt as dc
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, linprog
from scipy.sparse.linalg import LinearOperator, spsolve

from benchmarks import nlp_instances as programs

STEPS = 300
FORCES = np.r_[np.zeros(2 * STEPS + 2), np.ones(STEPS)]


def solve(p, second="none", x0=None, **more):
    hess = {"hess": p.hess, "wrong": lambda x: -3 * p.hess(x)}.get(second)
    hessp = (lambda x, v: p.hess(x) @ v) if second == "hessp" else None
    of_rows = {"hess": p.rows_hess, "wrong": lambda x, y: 5 * p.rows_hess(x, y)}
    rows = NonlinearConstraint(p.rows, *p.limits, jac=p.jac, hess=of_rows.get(second))
    return dc.minimize_dc(
        p.f,
        p.x0 if x0 is None else x0,
        jac=p.gradient,
        hess=hess,
        hessp=hessp,
        bounds=Bounds(*p.box),
        constraints=rows,
        **more,
    )


def assert_kkt(p, result, kink=0.0, slope=0.0):
    """The penalty is kink * |x| plus something with this slope at the result."""
    assert result.success and result.method == "interior-point"
    x, (y,) = result.x, result.multipliers
    balance = p.gradient(x) + p.jac(x).T @ y + slope
    size = np.abs(p.gradient(x)).max() + np.max(kink)
    left = np.where(x == p.box[0], -np.inf, balance + np.where(x > 0, kink, -kink))
    right = np.where(x == p.box[1], np.inf, balance + np.where(x < 0, -kink, kink))
    assert max(left.max(), -right.min()) <= 1e-5 * size
    gaps = p.rows(x) - np.where(y > 0, p.limits[1], p.limits[0])
    assert p.violation(x) <= 1e-7 and np.abs(gaps[y != 0]).max() <= 1e-7


@pytest.mark.parametrize("second", ["none", "hess", "hessp", "wrong"])
@pytest.mark.parametrize(
    "p",
    [
        programs.cosine_chain(2000),
        programs.van_der_pol(STEPS),
        programs.semilinear_control(20),
        programs.rosenbrock_chain(600),
    ],
    ids=["chain", "control", "pde", "rosenbrock"],
)
def test_newton_steps_with_and_without_hessians(p, second):
    result = solve(p, second)
    assert_kkt(p, result)
    assert result.nit < 30 and result.njev < 200


def test_inequalities_and_a_nonconvex_chain():
    for p in programs.rosenbrock_chain(300, upper=0.5), programs.hanging_chain(100):
        assert_kkt(p, solve(p))


def test_penalties_have_exact_zeros():
    p, lam = programs.van_der_pol(STEPS), 0.03 * FORCES
    lasso = solve(p, penalty=dc.L1(lam))
    assert_kkt(p, lasso, lam)
    mcp = solve(p, penalty=dc.MCP(lam, 20))
    assert_kkt(p, mcp, lam, -np.clip(mcp.x / 20, -lam, lam))
    less = solve(p, penalty=dc.L1(0.01) - dc.L2(0.01))
    assert_kkt(p, less, 0.01, -0.01 * less.x / np.linalg.norm(less.x))
    for result in lasso, mcp, less:
        assert np.sum(result.x[-STEPS:] == 0) > STEPS / 10


def test_a_penalty_on_the_changes_of_a_control():
    p = programs.van_der_pol(STEPS)
    jumps = sparse.diags([-1, 1], [0, 1], (3 * STEPS + 1, 3 * STEPS + 2), "csr")
    result = solve(p, penalty=dc.L1(0.1).of(jumps[1 - STEPS :]))
    assert result.success and p.violation(result.x) <= 1e-7
    assert np.sum(np.abs(np.diff(result.x[-STEPS:])) < 1e-9) > STEPS / 3


@pytest.mark.parametrize("seed", range(3))
def test_units_do_not_matter(seed):
    p, rng = programs.van_der_pol(100), np.random.default_rng(seed)
    cost, row = 10.0 ** rng.choice([-6, 6], 2)
    unit = 10.0 ** rng.integers(-3, 4, p.x0.size if seed else 1) * np.ones(p.x0.size)
    scaled = dataclasses.replace(
        p,
        x0=p.x0 / unit,
        f=lambda u: cost * p.f(unit * u),
        gradient=lambda u: cost * unit * p.gradient(unit * u),
        rows=lambda u: row * p.rows(unit * u),
        jac=lambda u: row * p.jac(unit * u) @ sparse.diags(unit),
        box=(p.box[0] / unit, p.box[1] / unit),
    )
    result = solve(scaled)
    assert result.success and result.nit < 40
    assert unit * result.x == pytest.approx(solve(p).x, abs=1e-5)


def test_a_warm_start_keeps_its_active_set():
    p = programs.van_der_pol(STEPS)
    again = solve(p, x0=solve(p), penalty=dc.Linear(1e-7 * FORCES))
    assert again.success and again.nit <= 3


def test_rows_too_ill_conditioned_for_the_factor_alone():
    """The optimum is linear in the step of the grid, up to its square."""
    sides = np.array([1000, 2000, 10_000])
    results = [solve(programs.semilinear_control(side, 1), "hess") for side in sides]
    line = np.polyfit(1 / sides[:2], [result.fun for result in results[:2]], 1)
    assert results[2].success
    assert results[2].fun == pytest.approx(np.polyval(line, 1 / sides[2]), rel=5e-6)


def test_repeated_rows():
    p = programs.van_der_pol(100)
    twice = dataclasses.replace(
        p,
        rows=lambda x: np.tile(p.rows(x), 2),
        jac=lambda x: sparse.vstack([p.jac(x)] * 2),
    )
    assert solve(twice).fun == pytest.approx(solve(p).fun, rel=1e-7)


def circles(count, low, high):
    """Each pair of entries has a squared length between the limits."""
    pairs = sparse.kron(sparse.eye(count), np.ones((1, 2)), "csr")
    return NonlinearConstraint(
        lambda x: pairs @ x**2, low, high, jac=lambda x: pairs @ sparse.diags(2 * x)
    )


def test_quadratic_rows_given_as_a_map():
    count = 100
    c = np.random.default_rng(0).standard_normal((count, 2))
    P = [sparse.diags(2.0 * (np.arange(2 * count) // 2 == k)) for k in range(count)]
    on_circles = dc.Box(1, 1).of(dc.QuadraticMap(P, 0, 0))
    result = dc.minimize_dc(
        dc.Linear(c.ravel()), c.ravel() ** 2, constraints=on_circles
    )
    assert result.success and result.method == "interior-point"
    assert result.fun == pytest.approx(-np.linalg.norm(c, axis=1).sum(), rel=1e-8)


def test_infeasible_and_unbounded_programs_end_soon():
    narrow = dataclasses.replace(programs.cosine_chain(300), box=(-0.3, 0.3))
    x0 = np.random.default_rng(0).standard_normal(400)
    empty = dc.minimize_dc(dc.SquaredDistance(x0), constraints=circles(200, -2, -1))
    outside = dc.minimize_dc(dc.Linear(x0), x0, constraints=circles(200, 1, np.inf))
    for result, status in (solve(narrow), 3), (empty, 3), (outside, 4):
        assert result.status == status and result.nit < 400


@pytest.mark.parametrize("second", ["none", "hess", "hessp", "operator", "wrong"])
@pytest.mark.parametrize("dense", [0, 1])
def test_a_large_callable_with_an_obstacle(second, dense):
    """A string under a load, perhaps with a dense term that ties all its points."""
    n = 3000
    K = sparse.diags([-n, 2 * n, -n], [-1, 0, 1], (n, n), "csr", dtype=float)
    if dense and second in ("none", "hess", "wrong"):
        # An arrow: the last entry is tied to every other.
        spokes = sparse.hstack([sparse.eye(n - 1), -np.ones((n - 1, 1))])
        K, dense = K + spokes.T @ spokes / n, 0
    elif dense:
        K = sparse.diags(np.linspace(1, 2, n) / n)

    def product(v):
        return K @ v + dense * v.mean() / n

    given = {
        "hess": {"hess": lambda x: K},
        "wrong": {"hess": lambda x: sparse.eye(n)},
        "hessp": {"hessp": lambda x, v: product(v)},
        "operator": {"hess": lambda x: LinearOperator((n, n), product)},
    }.get(second, {})
    result = dc.minimize_dc(
        lambda x: x @ product(x) / 2 - 3 * x.mean(),
        np.zeros(n),
        jac=lambda x: product(x) - 3 / n,
        bounds=(None, 0.3),
        **given,
    )
    balance = n * product(result.x) - 3
    assert result.success and result.njev < 1000
    assert np.abs(np.where(result.x == 0.3, balance.clip(0), balance)).max() < 1e-4


def test_a_sparse_loss_under_ill_conditioned_rows_is_handed_over():
    """Convex regression from scattered sums of the values."""
    n, rng = 500, np.random.default_rng(0)
    A = sparse.random(2 * n, n, 4 / n, "csr", random_state=rng)
    b = A @ np.linspace(-1, 1, n) ** 2 + rng.standard_normal(2 * n)
    D = sparse.diags([1, -2, 1], [0, 1, 2], (n - 2, n), "csr", dtype=float)
    rows = LinearConstraint(D, 0, np.inf)
    result = dc.minimize_dc(dc.LeastSquares(A, b), constraints=rows)
    as_qp = dc.minimize_dc(dc.Quadratic(A.T @ A, -A.T @ b), constraints=rows)
    assert result.success and result.method == "interior-point"
    assert result.fun == pytest.approx(as_qp.fun + b @ b / 2, rel=1e-8)


def test_basis_pursuit_near_its_phase_transition():
    m, n, rng = 300, 1200, np.random.default_rng(0)
    A = sparse.random(m, n, 8 / m, "csr", None, rng, rng.standard_normal)
    b = A[:, :85] @ rng.standard_normal(85)
    result = dc.minimize_dc(dc.L1(1), constraints=LinearConstraint(A, b, b))
    exact = linprog(np.ones(2 * n), A_eq=sparse.hstack([A, -A]), b_eq=b)
    assert result.success and result.fun == pytest.approx(exact.fun, rel=1e-7)


def test_capped_l1_under_a_long_chain_of_rows():
    n = 2000
    A = sparse.hstack([sparse.eye(n) - sparse.eye(n, k=-1), -sparse.eye(n) * 5 / n])
    b, lam = np.eye(1, n)[0], np.repeat([0, 0.1], n)
    objective = dc.SquaredDistance(np.zeros(2 * n)) + dc.CappedL1(lam, 0.3)
    result = dc.minimize_dc(objective, constraints=LinearConstraint(A, b, b))
    assert result.success and result.njev < 200


def test_a_callable_with_a_dense_hessian_under_sparse_rows():
    n = 1000
    A = sparse.diags([1, -2, 1], [0, 1, 2], (n // 2, n), "csr", dtype=float)
    c = np.sin(np.arange(n) / 50)
    result = dc.minimize_dc(
        lambda x: np.sum((x - c) ** 2) / 2 + x.sum() ** 2 / 2,
        np.zeros(n),
        jac=lambda x: x - c + x.sum(),
        constraints=LinearConstraint(A, 0, 0),
    )
    ones = np.ones((1, n))
    blocks = [[sparse.eye(n), A.T, ones.T], [A, None, None], [ones, None, [[-1]]]]
    exact = spsolve(sparse.bmat(blocks, "csc"), np.r_[c, np.zeros(n // 2 + 1)])
    assert result.success and result.x == pytest.approx(exact[:n], abs=1e-5)
