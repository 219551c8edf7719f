"""Section 4 of Dahal, Liu and Xu, on the damped proximal augmented Lagrangian."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import dcopt as dc
import numpy as np
from scipy.optimize import Bounds, LinearConstraint

from ..instances import BOX, nonconvex_qp, wishart
from ..races import solve_program
from .runs import Row, Scale, averaged, beside, finished, paper

# By rho: the first penalty, gradients, and the primal, dual and slackness residuals.
TABLE_1 = {
    0.1: (0.01, 40168, "garbled", 9.82e-4, None),
    1: (0.1, 176762, 3.90e-6, 9.94e-4, None),
    10: (10, 31838, 1.31e-4, 7.28e-4, None),
}
TABLE_2 = {
    0.1: (1e-4, 2947, 1.97e-4, 1.92e-4, 2.33e-4),
    1: (1e-4, 1931, 1.22e-4, 6.25e-4, 3.08e-5),
    10: (1e-4, 3874, 1.14e-4, 4.97e-4, 2.59e-4),
}


def _program(curved: bool, rho: float, beta0: float, seed: int) -> list[float]:
    program = nonconvex_qp(seed, 1000, rho, curved)
    options = paper(rho=rho, beta0=beta0, maxiter=10_000)
    run = solve_program(program, method="dpalm", options=options)
    x, y = run.x, run.multipliers[0]
    values, jacobian = program.rows(x)
    slope = program.Q @ x + program.q + y @ jacobian
    slope[(np.abs(x) == BOX) & (slope * x < 0)] = 0
    primal = np.linalg.norm(np.maximum(values, 0) if curved else values)
    residuals = primal, np.linalg.norm(slope), np.abs(y * values).sum()
    return [run.success, run.nit, run.njev, run.fun, *residuals]


def _programs(curved: bool, count: int) -> Iterator[Row]:
    for rho, (beta0, gradients, *published) in (TABLE_2 if curved else TABLE_1).items():
        means = averaged(partial(_program, curved, rho, beta0), count)
        met, outer, evaluations, objective, *residuals = means
        row: Row = {
            "rho": rho,
            "beta0": beta0,
            "Rule met": f"{met * count:.0f} of {count}",
            "Outer iterations": round(outer),
            "Gradients": beside(evaluations, gradients),
            "Objective": f"{objective:.2f}",
        }
        for k, name in enumerate(("Primal", "Dual", "Slackness")[: 2 + curved]):
            row[name] = beside(residuals[k], published[k], ".1e")
        yield row


def lcqp(scale: Scale) -> Iterator[Row]:
    """A nonconvex QP with 1000 variables and 10 equalities"""
    return _programs(False, scale.instances(10, 1))


def qcqp(scale: Scale) -> Iterator[Row]:
    """A nonconvex QCQP with 1000 variables and 10 inequalities"""
    return _programs(True, scale.instances(10, 1))


def _robust(n: int, tilt: float) -> Iterator[Row]:
    m, nu, rng = 10, 1e-3, np.random.default_rng(0)
    hessians = np.stack([wishart(rng, n, n) + 0.1 * np.eye(n) for _ in range(m)])
    C, A = rng.normal(0, tilt, (m, n)), rng.standard_normal((m, n))
    b = A @ rng.uniform(-1, 1, n)
    rho = m**0.5 * np.linalg.norm(np.linalg.eigvalsh(hessians)[:, -1])
    loss = dc.L1(1).of(dc.QuadraticMap(hessians, C, np.zeros(m)))
    settings = dict(method="dpalm", bounds=Bounds(-BOX, BOX), tol=1e-2)

    # njev counts gradients of the smooth part, so DPALM is given one that is zero.
    damped = partial(
        dc.minimize_dc,
        loss + dc.Linear(np.zeros(n)),
        constraints=LinearConstraint(A, b, b),
        options=paper(rho=rho, nu=nu, beta0=1),
    )
    # With the rows' Moreau envelope in their place, the steps are prox-linear ones.
    penalised = partial(
        dc.minimize_dc,
        loss + 1 / nu * dc.LeastSquares(A, b),
        options=paper(rho=rho, nu=nu),
    )
    for name, solve in (("DPALM", damped), ("Prox-linear, penalty only", penalised)):
        points = [np.zeros(n)]
        run = finished(solve(callback=lambda x: points.append(x.copy()), **settings))
        yield {
            "Method": name,
            "Variables": n,
            "Size of c": tilt,
            "Outer iterations": run.nit,
            "Gradients": run.njev,
            "Objective": f"{np.abs((hessians @ run.x / 2 + C) @ run.x).sum():.5f}",
            "Primal": f"{np.linalg.norm(A @ run.x - b):.1e}",
            "Dual": f"{rho * np.linalg.norm(points[-1] - points[-2]):.1e}",
        }


def robust(scale: Scale) -> Iterator[Row]:
    """The l1 norm of 10 quadratics under 10 equalities"""
    # With large linear terms every quadratic can be made zero; with small ones, not.
    for tilt in (1.0, 0.1):
        yield from _robust(1000 if scale.full else 200, tilt)
