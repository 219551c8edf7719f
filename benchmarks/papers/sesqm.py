"""Section 5 of Xu, Pong and Zhang: a group lasso under polynomial constraints."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import permutations
from typing import TypeVar

import dcopt as dc
import numpy as np
from scipy import sparse
from scipy.linalg.blas import daxpy

from ..instances import Array, group_qcqp, pair_norms, rotation
from ..packages import MissingPeer, cvxopt_group_qcqp
from .runs import Row, Scale, paper

T = TypeVar("T")

RADIUS = 20.0
SCHEDULES = [(r, s) for s in (3, 6) for r in (0.3, 0.6, 0.9)]
CONVEX = [-3980.401, -4007.801, -4010.014, -4010.149, -4010.160, -4010.145]
CVX = -4010.317
CUBIC = [-259941.9, -258337.1, -255761.3, -251312.5, -247519.8, -242500.7]


class Cubics:
    """Random symmetric cubic forms, stored by their coefficients for i <= j <= k."""

    def __init__(self, rng: np.random.Generator, m: int, n: int) -> None:
        self._i, self._j = np.triu_indices(n)
        # The table has a row for each pair (i, j), and a column for each k.
        self._table = sparse.csr_matrix(np.arange(n) >= self._j[:, None], dtype=float)
        self._pair, self._k = self._table.nonzero()
        i, j, k = self._i[self._pair], self._j[self._pair], self._k
        repeats = np.choose((i == j).astype(int) + (j == k), [1, 2, 6])
        self._coefficients = np.empty((m, len(k)))
        for row in self._coefficients:
            raw = rng.uniform(-1, 1, (n, n, n))
            row[:] = sum(raw[axes] for axes in permutations((i, j, k))) / repeats

    def values(self, x: Array) -> Array:
        pairs = x[self._i] * x[self._j]
        return self._coefficients @ (pairs[self._pair] * x[self._k])

    def vjp(self, x: Array, y: Array) -> Array:
        self._table.data[:] = 0
        for row in np.flatnonzero(y):
            daxpy(self._coefficients[row], self._table.data, a=y[row])
        by_pair, n = self._table @ x, len(x)
        return (
            self._table.T @ (x[self._i] * x[self._j])
            + np.bincount(self._i, by_pair * x[self._j], n)
            + np.bincount(self._j, by_pair * x[self._i], n)
        )


def _remembering(function: Callable[[Array], T]) -> Callable[[Array], T]:
    """A pass over the data serves all questions about one point."""
    known = lru_cache(maxsize=1)(lambda raw: function(np.frombuffer(raw)))
    return lambda x: known(x.tobytes())


def _schedules(
    smooth: dc.Term, rows: dc.Map, start: Array
) -> Iterator[tuple[Row, float]]:
    """For each schedule: a row of the table, and the objective at the last iterate."""
    model, sets = smooth + dc.GroupL2(1, 2), [dc.GroupBall(RADIUS, 2), rows <= 0]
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
            "n, m": f"{len(start)}, {len(rows(start))}",
            "Iterations": run.nit,
            "Rule met": "yes" if run.success else "no",
            "Violation [0]": max(float(rows(last[0]).max()), 0.0),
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

    @_remembering
    def at(x: Array) -> tuple[Array, Array]:
        bent = np.array([F @ x @ F for F in problem.factors])
        return (bent + problem.C) @ x + problem.d, 2 * bent + problem.C

    try:
        optimum = problem.objective(cvxopt_group_qcqp(problem)()) - offset
    except MissingPeer:
        optimum = float("nan")

    # The paper leaves the constant out of its least squares.
    smooth, start = dc.LeastSquares(U, target) - offset, np.linalg.pinv(U) @ target
    rows = dc.Map(lambda x: at(x)[0], lambda x: at(x)[1])
    for (row, objective), theirs in zip(_schedules(smooth, rows, start), CONVEX):
        gaps = f"{1 - objective / optimum:.1e} [{1 - theirs / CVX:.1e}]"
        yield {**row, "cvxopt": f"{optimum:.3f}", "Relative gap": gaps}


def cubic(scale: Scale) -> Iterator[Row]:
    """An indefinite objective and cubic constraints"""
    (n, m), rng = (180, 100) if scale.full else (36, 20), np.random.default_rng(0)
    basis = rotation(rng, n, n)
    Q, q = basis * rng.uniform(-20, 20, n) @ basis.T, rng.normal(10, 1, n)
    levels, forms = rng.uniform(0.1, 1, m), Cubics(rng, m, n)
    rows = dc.Map(_remembering(lambda x: forms.values(x) - levels), vjp=forms.vjp)
    runs = list(_schedules(dc.Quadratic(Q, q), rows, -np.linalg.solve(Q, q)))
    least = min(objective for _, objective in runs)
    for (row, objective), theirs in zip(runs, CUBIC):
        gaps = f"{1 - objective / least:.1%} [{1 - theirs / min(CUBIC):.1%}]"
        yield {**row, "Above the best schedule": gaps}
