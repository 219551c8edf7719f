"""Functions with kinks as plain callables, beside nonsmooth BFGS in NumPy."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from typing import Any

import dcopt as dc
import numpy as np
from scipy.linalg import blas

from .instances import Array
from .measuring import best_time
from .races import SEED

Oracle = Callable[[Array], tuple[float, Array]]
Kinks = Callable[[int, np.random.Generator], tuple[Oracle, Array]]

ACCURACY, PEER_SECONDS = 1e-7, 30


def _deviations(n: int, rng: np.random.Generator) -> tuple[Oracle, Array]:
    """Each family gives a function with kinks at zero, and a subgradient there."""
    A = rng.normal(size=(n // 2, n)) / np.sqrt(n)

    def oracle(d: Array) -> tuple[float, Array]:
        rows = A @ d
        return abs(rows).sum(), np.sign(rows) @ A

    return oracle, rng.uniform(-0.8, 0.8, len(A)) @ A


def _worst_case(n: int, rng: np.random.Generator) -> tuple[Oracle, Array]:
    A = rng.normal(size=(20, n))

    def oracle(d: Array) -> tuple[float, Array]:
        rows = A @ d
        return rows.max(), A[rows.argmax()]

    return oracle, rng.dirichlet(np.ones(len(A))) @ A


def _variation(n: int, rng: np.random.Generator) -> tuple[Oracle, Array]:
    def pulled_back(slopes: Array) -> Array:
        return -np.diff(slopes, prepend=0, append=0)

    def oracle(d: Array) -> tuple[float, Array]:
        steps = np.diff(d)
        return abs(steps).sum(), pulled_back(np.sign(steps))

    return oracle, pulled_back(rng.uniform(-0.5, 0.5, n - 1))


def _magnitudes(n: int, rng: np.random.Generator) -> tuple[Oracle, Array]:
    return (lambda d: (abs(d).sum(), np.sign(d))), rng.uniform(-0.8, 0.8, n)


def _planted(kinks: Kinks, n: int) -> Oracle:
    """The kinks, tilted and curved so that the least value is n at a random point."""
    rng = np.random.default_rng(SEED)
    (inner, tilt), best = kinks(n, rng), rng.normal(size=n)

    def oracle(x: Array) -> tuple[float, Array]:
        d = x - best
        value, slope = inner(d)
        return float(n + value - tilt @ d + d @ d / 2), slope - tilt + d

    return oracle


def _numpy_bfgs(oracle: Oracle, n: int, goal: float) -> float:
    """The value that Lewis and Overton's method reaches, when told where to stop."""
    x, inverse = np.zeros(n), np.eye(n, order="F")
    value, slope = oracle(x)
    deadline = time.perf_counter() + PEER_SECONDS
    while value > goal and time.perf_counter() < deadline:
        direction = blas.dsymv(-1.0, inverse, slope)
        rate, length, short, long = slope @ direction, 1.0, 0.0, np.inf
        for _ in range(60):
            new_value, new_slope = oracle(x + length * direction)
            if new_value >= value + 1e-4 * length * rate:
                long = length
            elif new_slope @ direction < 0.5 * rate:
                short = length
            else:
                break
            length = min(2 * length, (short + long) / 2)
        else:
            return value
        step, change = length * direction, new_slope - slope
        x, value, slope = x + step, new_value, new_slope
        image, curvature = blas.dsymv(1.0, inverse, change), step @ change
        other = ((1 + change @ image / curvature) / 2 * step - image) / curvature
        inverse = blas.dsyr2(1.0, step, other, a=inverse, overwrite_a=True)
    return value


_ROWS: list[tuple[str, Kinks, int]] = [
    ("Absolute deviations", _deviations, 200),
    ("Absolute deviations", _deviations, 1000),
    ("Total variation", _variation, 200),
    ("Total variation", _variation, 1000),
    ("Largest of 20", _worst_case, 1000),
    ("Largest of 20", _worst_case, 10_000),
    ("Magnitudes", _magnitudes, 1000),
]


def _row(name: str, kinks: Kinks, n: int) -> dict[str, Any]:
    oracle = _planted(kinks, n)
    result, seconds = best_time(lambda: dc.minimize_dc(oracle, np.zeros(n), jac=True))
    peer_value, peer_seconds = np.nan, np.nan
    if n <= 1000:
        goal = n * (1 + ACCURACY)
        peer_value, peer_seconds = best_time(lambda: _numpy_bfgs(oracle, n, goal))
    return {
        "Kinks": name,
        "Variables": n,
        "dcopt, s": seconds,
        "Evaluations": result.nfev,
        "Error": result.fun / n - 1,
        "Certified": "yes" if result.success else "NO",
        "Peer, s": peer_seconds,
        "Peer's error": peer_value / n - 1,
    }


def measure() -> Iterator[dict[str, Any]]:
    for name, kinks, n in _ROWS:
        yield _row(name, kinks, n)
