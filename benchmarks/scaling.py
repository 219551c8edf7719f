"""Time and memory at two sizes, each size in a process of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import dcopt as dc
import numpy as np
from scipy import optimize, sparse
from scipy.optimize import OptimizeResult

from . import chains, images, instances, kinks, modelling, packages, sparse_rows
from .instances import Array, Matrix, shrink
from .measuring import added_memory, best_time
from .races import NAN, SEED, Judge, Outcome, lasso_judge, solve_lasso

Row = dict[str, Any]
MB = 1e6


def _in_new_process(measure: Callable[..., Row], *arguments: object) -> Row:
    """An earlier solve's heap would hide what this one needs."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(measure, *arguments).result()


def _memory_of(solve: Callable[[], OptimizeResult]) -> float:
    # Loading the library is a fixed cost, which the import row covers.
    dc.minimize_dc(dc.SquaredDistance([1.0]))
    return added_memory(solve)


def _bytes(A: Matrix) -> int:
    parts = (A.data, A.indices, A.indptr) if sparse.issparse(A) else (A,)
    return sum(part.nbytes for part in parts)


def _times(outcome: Outcome, peer: str) -> Row:
    return {
        "dcopt, s": outcome.seconds,
        f"{peer}, s": outcome.peer_seconds,
        "Ratio": outcome.ratio,
        "Answer": "sound" if outcome.is_sound else "FALLS SHORT",
    }


def _seconds_per_pass(data: instances.Regression) -> float:
    """One step of proximal gradient, at a point without zeros to skip."""
    start, lipschitz = np.ones(data.A.shape[1]), 1e3 * sum(data.A.shape)

    def seconds(steps: int) -> float:
        options = {"maxiter": steps, "lipschitz": lipschitz, "improve": False}
        loss = dc.LeastSquares(data.A, data.b)
        return best_time(
            lambda: dc.minimize_dc(loss, start, (), "pdca", options=options)
        )[1]

    return (seconds(22) - seconds(2)) / 20


def _lasso_at(make: Callable[..., instances.Regression], m: int, n: int) -> Row:
    data = make(SEED, m, n)
    lam = 0.2 * data.lam_max / m
    judge = lasso_judge(data, lam, limit=1e-5 * lam)
    solve = partial(solve_lasso, data, lam, judge.limit)
    added = _memory_of(solve)
    try:
        peer = judge.timed_at_limit(partial(packages.sklearn_lasso, data, lam))
    except packages.MissingPeer:
        peer = np.zeros(n), NAN
    return {
        "Size": f"{m:,} x {n:,}",
        "Data, MB": _bytes(data.A) / MB,
        "Added, MB": added / MB,
        "Added / data": added / _bytes(data.A),
        "Pass, ms": 1e3 * _seconds_per_pass(data),
        "NumPy's pass, ms": 1e3 * best_time(partial(data.gradient, np.ones(n)))[1],
        **_times(judge.outcome(solve, peer), "scikit-learn"),
    }


def _lasso(
    make: Callable[..., instances.Regression], *sizes: tuple[int, int]
) -> Iterator[Row]:
    first = None
    for size in sizes:
        row = _in_new_process(_lasso_at, make, *size)
        first = first or row["Pass, ms"]
        yield {**row, "Growth of a pass": row["Pass, ms"] / first}


def _linear_rows_at(m: int, n: int) -> Row:
    """The point nearest to c under MCP and Ax = b, which is strongly convex."""
    rng, lam, gamma, limit = np.random.default_rng(SEED), 0.3, 3.0, 1e-6
    A = instances.scattered(rng, m, n, per_column=5).tocsr()
    b, c = A @ rng.standard_normal(n), rng.standard_normal(n)

    def objective(x: Array) -> float:
        capped = np.minimum(np.abs(x), gamma * lam)
        return np.sum((x - c) ** 2) / 2 + capped @ (lam - capped / (2 * gamma))

    def primal(y: Array) -> Array:
        v = c - A.T @ y
        return np.where(np.abs(v) > gamma * lam, v, shrink(v, lam) / (1 - 1 / gamma))

    def negated_dual(y: Array) -> tuple[float, Array]:
        misfit = A @ (x := primal(y)) - b
        return -objective(x) - y @ misfit, -misfit

    def peer() -> Array:
        settings = dict(jac=True, method="L-BFGS-B", options=dict(gtol=limit, ftol=0))
        return primal(optimize.minimize(negated_dual, np.zeros(m), **settings).x)

    def solve() -> OptimizeResult:
        model = dc.SquaredDistance(c) + dc.MCP(lam, gamma)
        rows = optimize.LinearConstraint(A, b, b)
        return dc.minimize_dc(model, constraints=rows, options={"atol": limit})

    added = _memory_of(solve)
    judge = Judge(objective, lambda x: np.abs(A @ x - b).max(), limit)
    return {
        "Rows x variables": f"{m:,} x {n:,}",
        "Nonzeros": A.nnz,
        "Added, MB": added / MB,
        "Bytes per nonzero": added / A.nnz,
        **_times(judge.outcome(solve, best_time(peer)), "L-BFGS-B on the dual"),
    }


SCALINGS: dict[str, tuple[str, Callable[[], Iterator[Row]]]] = {
    "scale-dense": (
        "Dense lasso at ten times the size (target: added / data under 0.25)",
        lambda: _lasso(instances.correlated_design, (1000, 10_000), (1000, 100_000)),
    ),
    "scale-sparse": (
        "Sparse lasso at ten times the size",
        lambda: _lasso(instances.sparse_design, (10_000, 10**5), (100_000, 10**6)),
    ),
    "scale-rows": (
        "MCP under sparse linear equalities",
        lambda: (_in_new_process(_linear_rows_at, m, 10 * m) for m in (5000, 10_000)),
    ),
    "kinks": ("Functions with kinks as callables", kinks.measure),
    "images": ("Total variation of images", images.measure),
    "image-memory": (
        "Memory of one solve on an image",
        lambda: (_in_new_process(images.memory, each) for each in (False, True)),
    ),
    "expressions": (
        "Expressions beside their terms (target: within 1.2 times)",
        modelling.beside_terms,
    ),
    "traced": (
        "Traced functions beside SciPy with gradients by hand (target: 10 times)",
        modelling.beside_scipy,
    ),
    "control": (
        "A control problem in expressions (target: compiled within a second)",
        lambda: (_in_new_process(modelling.control, n) for n in (3333, 33_333, 99_999)),
    ),
    "chains": ("Steps, trends and spikes", chains.measure),
    "sparse-rows": ("MCP under sparse rows of several kinds", sparse_rows.measure),
}
