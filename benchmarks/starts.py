"""n_starts beside as many plain random restarts. Usage: python -m benchmarks.starts

A plain restart is a default solve from a point that is drawn as someone who knows the
problem would draw it. Each row counts the instances on which either is lower by 0.01%.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable
from typing import Any

import dcopt as dc
import numpy as np
from scipy.optimize import LinearConstraint

STARTS, INSTANCES = 20, 10

# A solve from a start with some options, and a draw of starts.
Family = tuple[Callable[..., Any], Callable[[], Any]]


def model(cost: Any, x: Any, constraints: Any = ()) -> Callable[..., Any]:
    return lambda x0, options: dc.minimize_dc(
        cost, {x: x0}, constraints=constraints, options=options
    )


def given(fun: Any, **keywords: Any) -> Callable[..., Any]:
    return lambda x0, options: dc.minimize_dc(fun, x0, options=options, **keywords)


def rastrigin(rng: np.random.Generator) -> Family:
    x = dc.Variable(6, lower=-5, upper=5)
    z = np.linalg.qr(rng.normal(size=(6, 6)))[0] @ x - rng.uniform(-2, 2, 6)
    cost = np.sum(z**2 + 10 - 10 * np.cos(2 * np.pi * z))
    return model(cost, x), lambda: rng.uniform(-5, 5, 6)


def scattered_wells(rng: np.random.Generator) -> Family:
    """No funnel: where one well lies says nothing of the others."""
    centres, depths = rng.uniform(0, 10, (40, 4)), rng.uniform(0.1, 1, 40)

    def cost(x: Any) -> tuple[float, Any]:
        pulls = 1 / (np.sum((x - centres) ** 2, axis=1) + depths)
        return -pulls.sum(), 2 * pulls**2 @ (x - centres)

    return given(cost, jac=True, bounds=(0, 10)), lambda: rng.uniform(0, 10, 4)


def sinusoids(rng: np.random.Generator) -> Family:
    t, x = np.linspace(0, 6, 60)[:, None], dc.Variable(6)

    def wave(p: Any) -> Any:
        return np.sum(p[:2] * np.sin(t * p[2:4] + p[4:]), axis=1)

    y = wave(rng.uniform(0.5, 5, 6)) + 0.1 * rng.normal(size=60)
    return model(np.sum((wave(x) - y) ** 2), x), lambda: rng.uniform(0.5, 5, 6)


def network(rng: np.random.Generator) -> Family:
    """Points in the plane from the distances of near pairs."""
    truth, x = rng.random((25, 2)), dc.Variable((25, 2))
    squares = np.sum((truth[:, None] - truth) ** 2, axis=2)
    i, j = np.nonzero(np.triu(squares < 0.15, 1))
    measured = squares[i, j] * (1 + 0.1 * rng.normal(size=len(i)))
    cost = np.sum((np.sum((x[i] - x[j]) ** 2, axis=1) - measured) ** 2)
    return model(cost, x), lambda: rng.random((25, 2))


def spins(rng: np.random.Generator) -> Family:
    """A random cubic on the sphere."""
    T, x = rng.normal(size=(225, 15)), dc.Variable(15)
    cost = np.outer(x, x).ravel() @ (T @ x)
    return model(cost, x, [np.sum(x**2) == 1]), lambda: rng.normal(size=15)


def clustering(rng: np.random.Generator) -> Family:
    points, c = rng.standard_t(4, (100, 3)), dc.Variable((8, 3))
    cost = ((points[:, None] - c) ** 2).sum(axis=2).min(axis=1).sum()
    return model(cost, c), lambda: rng.choice(points, 8, replace=False)


def quadratic_with_rows(rng: np.random.Generator) -> Family:
    Q, A = rng.normal(size=(30, 30)), rng.normal(size=(10, 30))
    rows = LinearConstraint(A, -np.inf, A @ rng.random(30))
    solve = given(dc.Quadratic(Q), bounds=(0, 1), constraints=rows)
    return solve, lambda: rng.random(30)


def best_subset(rng: np.random.Generator) -> Family:
    A = rng.normal(size=(30, 60)) + rng.normal(size=(30, 1))
    cost = dc.LeastSquares(A, rng.normal(size=30)) + dc.Sparse(6)
    return given(cost), lambda: rng.normal(size=60)


FAMILIES = {
    "Rotated Rastrigin": rastrigin,
    "Scattered wells": scattered_wells,
    "Two sinusoids": sinusoids,
    "Sensor network": network,
    "Cubic on a sphere": spins,
    "Clustering": clustering,
    "Quadratic with rows": quadratic_with_rows,
    "Best subset": best_subset,
}


def compare(family: Callable[[np.random.Generator], Family], count: int) -> str:
    wins = losses = our_work = plain_work = 0
    for seed in range(count):
        solve, draw = family(np.random.default_rng(seed))
        starts = [draw() for _ in range(STARTS)]
        plain = [solve(x0, {}) for x0 in starts]
        ours = solve(starts[0], {"n_starts": STARTS, "seed": seed})
        best = min(result.fun for result in plain if result.success)
        margin = 1e-4 * abs(best) + 1e-9
        wins += ours.fun < best - margin
        losses += ours.fun > best + margin
        our_work += ours.nfev
        plain_work += sum(result.nfev for result in plain)
    return f"{wins} | {count - wins - losses} | {losses} | {our_work / plain_work:.2f}"


def main(count: int) -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    print("| Problems | Lower | Equal | Higher | Evaluations |\n" + "|---" * 5 + "|")
    for name, family in FAMILIES.items():
        print(f"| {name} | {compare(family, count)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else INSTANCES)
