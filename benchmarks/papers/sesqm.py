"""Section 5 of Xu, Pong and Zhang: a group lasso under polynomial constraints."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from itertools import permutations

import dcopt as dc
import numpy as np

from ..instances import Array, group_qcqp, pair_norms, rotation
from ..packages import MissingPeer, cvxopt_group_qcqp
from .runs import Row, Scale, paper

RADIUS = 20.0
SCHEDULES = [(r, s) for s in (3, 6) for r in (0.3, 0.6, 0.9)]
CONVEX = [-3980.401, -4007.801, -4010.014, -4010.149, -4010.160, -4010.145]
CVX = -4010.317
CUBIC = [-259941.9, -258337.1, -255761.3, -251312.5, -247519.8, -242500.7]


def _schedules(
    smooth: dc.Term, rows: Callable[[Array], tuple[Array, Array]], start: Array
) -> Iterator[tuple[Row, float]]:
    """For each schedule: a row of the table, and the objective at the last iterate."""
    model = smooth + dc.GroupL2(1, 2)
    known: dict[bytes, tuple[Array, Array]] = {}

    def at(x: Array) -> tuple[Array, Array]:
        """Values and Jacobian come from one pass over the data."""
        if x.tobytes() not in known:
            known.clear()
            known[x.tobytes()] = rows(x)
        return known[x.tobytes()]

    sets = [
        dc.GroupBall(RADIUS, 2),
        dc.Map(lambda x: at(x)[0], lambda x: at(x)[1]) <= 0,
    ]
    for r, s in SCHEDULES:
        # An unfinished run returns its best certified point; the paper gives the last.
        last: deque[Array] = deque(maxlen=1)
        run = dc.minimize_dc(
            model,
            start,
            method="sesqm",
            constraints=sets,
            callback=lambda x: last.append(x.copy()),
            options=paper(r=r, s=s),
        )
        objective = smooth(last[0]) + pair_norms(last[0]).sum()
        yield {
            "(r, s)": f"({r}, {s})",
            "n, m": f"{len(start)}, {len(at(start)[0])}",
            "Iterations": run.nit,
            "Rule met": "yes" if run.success else "no",
            "Violation [0]": max(float(at(last[0])[0].max()), 0.0),
            "Objective": f"{objective:.3f}",
        }, objective


def convex(scale: Scale) -> Iterator[Row]:
    """Convex quadratic constraints"""
    problem = group_qcqp(0, 1000, 500, 100) if scale.full else group_qcqp(0)
    U, target, offset = (
        problem.data.A,
        problem.data.b,
        problem.data.loss(0 * problem.C[0]),
    )

    def rows(x: Array) -> tuple[Array, Array]:
        bent = np.array([F @ x @ F for F in problem.factors])
        return (bent + problem.C) @ x + problem.d, 2 * bent + problem.C

    try:
        optimum = problem.objective(cvxopt_group_qcqp(problem)()) - offset
    except MissingPeer:
        optimum = float("nan")

    # The paper leaves the constant out of its least squares.
    smooth, start = dc.LeastSquares(U, target) - offset, np.linalg.pinv(U) @ target
    for (row, objective), theirs in zip(_schedules(smooth, rows, start), CONVEX):
        gaps = f"{1 - objective / optimum:.1e} [{1 - theirs / CVX:.1e}]"
        yield {**row, "cvxopt": f"{optimum:.3f}", "Relative gap": gaps}


def cubic(scale: Scale) -> Iterator[Row]:
    """An indefinite objective and cubic constraints"""
    (n, m), rng = (180, 100) if scale.full else (36, 20), np.random.default_rng(0)
    basis = rotation(rng, n, n)
    Q, q = basis * rng.uniform(-20, 20, n) @ basis.T, rng.normal(10, 1, n)
    levels, tensors = rng.uniform(0.1, 1, m), np.empty((m, n, n, n))
    for tensor in tensors:
        raw = rng.uniform(-1, 1, tensor.shape)
        tensor[:] = sum(raw.transpose(axes) for axes in permutations(range(3))) / 6

    def rows(x: Array) -> tuple[Array, Array]:
        twice = (tensors.reshape(-1, n) @ x).reshape(m, n, n) @ x
        return twice @ x - levels, 3 * twice

    runs = list(_schedules(dc.Quadratic(Q, q), rows, -np.linalg.solve(Q, q)))
    least = min(objective for _, objective in runs)
    for (row, objective), theirs in zip(runs, CUBIC):
        gaps = f"{1 - objective / least:.1%} [{1 - theirs / min(CUBIC):.1%}]"
        yield {**row, "Above the best schedule": gaps}
