"""Low-rank problems beside NumPy baselines, and the memory of a large completion.

Run `python -m benchmarks.low_rank`, with any of the names in TASKS, or `memory`.
"""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import dcopt as dc
import numpy as np
import scipy.linalg
import scipy.optimize
import scipy.sparse
import scipy.sparse.linalg

from .instances import Array
from .markdown import print_table
from .measuring import added_memory, best_time

ACCURACY = 1e-4
_MOST_PEER_STEPS = 300


@dataclass
class Task:
    work: str
    peer: str
    model: dc.Term
    start: Array
    objective: Callable[[Array], float]
    iterates: Callable[[], Iterator[Array]]
    # Under constraints only the last point counts.
    is_constrained: bool = False


def _planted(rng: np.random.Generator, m: int, n: int, rank: int) -> Array:
    return rng.standard_normal((m, rank)) @ rng.standard_normal((rank, n)) / rank**0.5


def _nuclear(x: Array) -> float:
    return float(scipy.linalg.svdvals(x).sum())


def _soft_impute(M: Array, seen: Array, lam: float) -> Iterator[Array]:
    """Accelerated, with one power step from the last subspace and a falling weight."""
    rng = np.random.default_rng(1)
    x = last = np.zeros(M.shape)
    right = np.empty((M.shape[1], 0))
    level, age = np.linalg.norm(M) / min(M.shape) ** 0.5 * 3, 0
    while True:
        level = max(lam, 0.7 * level)
        point = x + age / (age + 3) * (x - last)
        filled = np.where(seen, M, point)
        right = np.hstack([right, rng.standard_normal((len(right), 6))])
        basis = np.linalg.qr(filled @ right)[0]
        left, values, rows = np.linalg.svd(basis.T @ filled, full_matrices=False)
        rank = np.count_nonzero(values > level)
        right = rows[: rank + 3].T
        last, x = x, basis @ (left[:, :rank] * (values[:rank] - level)) @ rows[:rank]
        age = 0 if np.vdot(point - x, x - last) > 0 else age + 1
        yield x


def _alternating(M: Array, seen: Array, rank: int) -> Iterator[Array]:
    """Exact least squares for every row, from the leading singular vectors."""
    data, pattern = scipy.sparse.csr_matrix(M), scipy.sparse.csr_matrix(1.0 * seen)
    factors = [None, scipy.sparse.linalg.svds(data, rank, random_state=0)[2].T]
    while True:
        for side, (values, mask) in enumerate([(data, pattern), (data.T, pattern.T)]):
            other = factors[1 - side]
            outer = np.einsum("ik,il->ikl", other, other).reshape(len(other), -1)
            normal = (mask @ outer).reshape(-1, rank, rank)
            factors[side] = np.linalg.solve(normal, (values @ other)[:, :, None])[
                :, :, 0
            ]
        yield factors[0] @ factors[1].T


def completion(m: int, n: int, rank: int, lam: float | None, skew: float = 0) -> Task:
    """A tenth of the entries, with noise. Without lam the rank is limited."""
    rng = np.random.default_rng(0)
    chances = np.exp(skew * (rng.standard_normal((m, 1)) + rng.standard_normal(n)))
    seen = rng.random((m, n)) < 0.1 * chances / chances.mean()
    noise = (0.5 if skew else 0.1) * rng.standard_normal((m, n))
    M = seen * (_planted(rng, m, n, rank) + noise)

    def objective(x: Array) -> float:
        return np.sum((seen * x - M) ** 2) / 2 + (lam * _nuclear(x) if lam else 0)

    kind = f"nuclear norm{', uneven sampling' if skew else ''}" if lam else "rank limit"
    return Task(
        f"Completion, {m}×{n}, {kind}",
        "Soft-Impute" if lam else "Alternating least squares",
        dc.SquaredDistance(M, seen) + (dc.Nuclear(lam) if lam else dc.LowRank(rank)),
        np.zeros((m, n)),
        objective,
        partial(_soft_impute, M, seen, lam)
        if lam
        else partial(_alternating, M, seen, rank),
    )


def _inexact_alm(M: Array, lam: float) -> Iterator[Array]:
    """Lin, Chen and Ma (2010), with a full SVD in each step."""
    step = 0.8 * scipy.sparse.linalg.svds(M, 1, random_state=0)[1][0]
    low, multipliers = np.zeros(M.shape), np.zeros(M.shape)
    while True:
        kept = np.clip(M - low + step * multipliers, -step * lam, step * lam)
        left, values, right = scipy.linalg.svd(low + kept, full_matrices=False)
        rank = np.count_nonzero(values > step)
        last, low = low, left[:, :rank] * (values[:rank] - step) @ right[:rank]
        multipliers = (last + kept - low) / step
        step /= 1.5
        yield low


def robust_pca(m: int, n: int, rank: int) -> Task:
    rng = np.random.default_rng(0)
    M = _planted(rng, m, n, rank)
    is_wrong = rng.random(M.shape) < 0.1
    M[is_wrong] += rng.uniform(-10, 10, is_wrong.sum())
    lam, identity = max(m, n) ** -0.5, scipy.sparse.eye(m * n, format="csr")
    return Task(
        f"Robust PCA, {m}×{n}",
        "Inexact ALM",
        dc.Nuclear(1) + dc.L1(lam).of(identity, M.ravel()),
        np.zeros((m, n)),
        lambda x: _nuclear(x) + lam * np.abs(x - M).sum(),
        partial(_inexact_alm, M, lam),
    )


def _dual_lbfgs(G: Array) -> Iterator[Array]:
    """Malick (2004)."""

    def roots(shifts: Array) -> Array:
        values, vectors = scipy.linalg.eigh(G + np.diag(shifts), driver="evd")
        return vectors[:, values > 0] * np.sqrt(values[values > 0])

    def dual(shifts: Array) -> tuple[float, Array]:
        squares = roots(shifts) ** 2
        return np.sum(squares.sum(0) ** 2) / 2 - shifts.sum(), squares.sum(1) - 1

    options = {"ftol": 0, "gtol": 1e-6}
    found = scipy.optimize.minimize(
        dual, np.zeros(len(G)), jac=True, method="L-BFGS-B", options=options
    )
    factor = roots(found.x)
    factor /= np.linalg.norm(factor, axis=1, keepdims=True)
    yield factor @ factor.T


def correlation(n: int) -> Task:
    rng = np.random.default_rng(0)
    noise = np.tril(rng.uniform(-0.2, 0.2, (n, n)), -1)
    samples = 3 * _planted(rng, n, n // 2, 8) + rng.standard_normal((n, n // 2))
    G = np.corrcoef(samples) + noise + noise.T
    return Task(
        f"Nearest correlation matrix, {n}×{n}",
        "L-BFGS on the dual",
        dc.SquaredDistance(G) + dc.PSD() + dc.FixedEntries(np.eye(n, dtype=bool), 1),
        G,
        lambda x: np.sum((x - G) ** 2) / 2,
        partial(_dual_lbfgs, G),
        is_constrained=True,
    )


TASKS: dict[str, Callable[[], Task]] = {
    "nuclear": partial(completion, 1000, 1000, 10, 3),
    "uneven": partial(completion, 900, 1600, 5, 14, skew=1),
    "rank": partial(completion, 1000, 1000, 10, None),
    "rpca": partial(robust_pca, 500, 500, 25),
    "rpca-tall": partial(robust_pca, 5000, 200, 5),
    "correlation": partial(correlation, 500),
}


def _peer_seconds(task: Task, level: float) -> float:
    """The peer's own time until it reaches the level. Judging is not timed."""
    time.sleep(0.3)
    seconds, began = 0.0, time.perf_counter()
    for _, x in zip(range(_MOST_PEER_STEPS), task.iterates()):
        seconds += time.perf_counter() - began
        if task.objective(x) <= level:
            return seconds
        began = time.perf_counter()
    return float("nan")


def race(task: Task) -> dict[str, object]:
    solve = partial(dc.minimize_dc, task.model, task.start, options={"history": True})
    result, certified = best_time(partial(solve, tol=ACCURACY))
    level = task.objective(result.x) * (1 + ACCURACY)
    history = result.history
    reached = history["time"][np.argmax(history["fun"] <= level)]
    seconds = certified if task.is_constrained else float(reached)
    peer_seconds = _peer_seconds(task, level)
    return {
        "Work": task.work,
        "Peer": task.peer,
        "dcopt, s": seconds,
        "Peer, s": peer_seconds,
        "Ratio": peer_seconds / seconds,
        "dcopt with its certificate, s": certified if result.success else "FAILS",
    }


def memory(m: int = 6000, n: int = 4000, count: int = 10**6) -> dict[str, object]:
    """The rise of resident memory in building the model and solving it."""
    rng = np.random.default_rng(0)
    truth = dc.LowRankMatrix(
        rng.standard_normal((m, 10)),
        np.full(10, 10**-0.5),
        rng.standard_normal((n, 10)),
    )
    at = np.divmod(rng.choice(m * n, count, replace=False), n)
    noisy = truth[at] + 0.1 * rng.standard_normal(count)
    M = scipy.sparse.csr_matrix((noisy, at), (m, n))
    seen = scipy.sparse.csr_matrix((np.ones(count), at), (m, n))
    results, began = [], time.perf_counter()
    added = added_memory(
        lambda: results.append(
            dc.minimize_dc(dc.SquaredDistance(M, seen) + dc.Nuclear(4))
        )
    )
    seconds, (result,) = time.perf_counter() - began, results
    unseen = rng.integers(m, size=10**5), rng.integers(n, size=10**5)
    return {
        "Matrix": f"{m}×{n}",
        "Entries": count,
        "Added memory, MB": added / 1e6,
        "Seconds": seconds if result.success else "FAILS",
        "Rank": result.x.values.size,
        "Error of an entry": float(np.std(result.x[unseen] - truth[unseen])),
    }


def main() -> None:
    names = sys.argv[1:] or ["memory", *TASKS]
    # First, since memory that an earlier solve has touched would not count.
    if "memory" in names:
        print_table("Completion in factors, at the default tolerance", [memory()])
    races = (race(TASKS[name]()) for name in names if name != "memory")
    print_table(f"Low rank: the time to within {ACCURACY} of the objective", races)


if __name__ == "__main__":
    main()
