"""MCP under sparse rows of several kinds, beside L-BFGS-B on the smooth dual."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import dcopt as dc
import numpy as np
from scipy import optimize, sparse
from scipy.optimize import OptimizeResult

from . import instances
from .instances import Array, shrink
from .measuring import best_time
from .races import SEED, Judge

LAM, GAMMA, LIMIT = 0.3, 3.0, 1e-6
Rows = Callable[[np.random.Generator, int, int], sparse.csr_matrix]


def _scattered(rng: np.random.Generator, m: int, n: int) -> sparse.csr_matrix:
    return instances.scattered(rng, m, n, per_column=5).tocsr()


def _banded(rng: np.random.Generator, m: int, n: int) -> sparse.csr_matrix:
    """Each row shares about half of its columns with the next."""
    step = n // m
    width = 2 * step + 2
    columns = np.minimum(step * np.arange(m)[:, None] + np.arange(width), n - 1)
    starts = np.arange(0, m * width + 1, width)
    parts = rng.standard_normal(m * width), columns.ravel(), starts
    return sparse.csr_matrix(parts, shape=(m, n))


def _race(kind: str, rows: Rows, m: int, n: int, is_equality: bool) -> dict[str, Any]:
    """The point nearest to c under MCP and the rows; inequalities come with a box."""
    rng = np.random.default_rng(SEED)
    A, bound = rows(rng, m, n), np.inf if is_equality else 1.0
    b, c = A @ rng.uniform(-1, 1, n), rng.standard_normal(n)

    def objective(x: Array) -> float:
        capped = np.minimum(np.abs(x), GAMMA * LAM)
        return np.sum((x - c) ** 2) / 2 + capped @ (LAM - capped / (2 * GAMMA))

    def violation(x: Array) -> float:
        misfit = A @ x - b
        return (np.abs(misfit) if is_equality else misfit).max()

    def primal(y: Array) -> Array:
        v = c - A.T @ y
        x = np.where(np.abs(v) > GAMMA * LAM, v, shrink(v, LAM) / (1 - 1 / GAMMA))
        return np.clip(x, -bound, bound)

    def negated_dual(y: Array) -> tuple[float, Array]:
        misfit = A @ (x := primal(y)) - b
        return -objective(x) - y @ misfit, -misfit

    def peer() -> Array:
        signs = None if is_equality else optimize.Bounds(0, np.inf)
        options = dict(gtol=LIMIT, ftol=0)
        settings = dict(jac=True, method="L-BFGS-B", bounds=signs, options=options)
        return primal(optimize.minimize(negated_dual, np.zeros(m), **settings).x)

    def solve() -> OptimizeResult:
        return dc.minimize_dc(
            dc.SquaredDistance(c) + dc.MCP(LAM, GAMMA),
            bounds=None if is_equality else optimize.Bounds(-bound, bound),
            constraints=optimize.LinearConstraint(A, b if is_equality else -np.inf, b),
            options={"atol": LIMIT},
        )

    outcome = Judge(objective, violation, LIMIT).outcome(solve, best_time(peer))
    return {
        "Rows": f"{kind}, {'equalities' if is_equality else 'inequalities and a box'}",
        "Rows x variables": f"{m:,} x {n:,}",
        "dcopt, s": outcome.seconds,
        "L-BFGS-B on the dual, s": outcome.peer_seconds,
        "Ratio": outcome.ratio,
        "Violation": outcome.residual,
        "Peer's violation": outcome.peer_residual,
        "Answer": "sound" if outcome.is_sound else "FALLS SHORT",
    }


def measure() -> Iterator[dict[str, Any]]:
    for kind, rows in (("Random", _scattered), ("Banded", _banded)):
        for n, is_equality in ((100_000, True), (20_000, True), (20_000, False)):
            yield _race(kind, rows, 10_000, n, is_equality)
