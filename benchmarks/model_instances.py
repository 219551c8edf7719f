"""Smooth functions in NumPy, each with a gradient written by hand for the peer."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .instances import Array


@dataclass
class SmoothFunction:
    # It takes an array or a variable.
    f: Callable[[Any], Any]
    with_gradient: Callable[[Array], tuple[float, Array]]
    x0: Array
    lower: float = -np.inf
    upper: float = np.inf


def rosenbrock(n: int) -> SmoothFunction:
    def f(x: Any) -> Any:
        return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)

    def with_gradient(x: Array) -> tuple[float, Array]:
        bend, gap, slope = x[1:] - x[:-1] ** 2, 1 - x[:-1], np.zeros(n)
        slope[1:] = 200 * bend
        slope[:-1] -= 400 * x[:-1] * bend + 2 * gap
        return 100 * bend @ bend + gap @ gap, slope

    return SmoothFunction(f, with_gradient, np.zeros(n))


def _framed(inside: Any, frame: Array) -> Any:
    middle = np.hstack([frame[1:-1, :1], inside, frame[1:-1, -1:]])
    return np.vstack([frame[:1], middle, frame[-1:]])


def minimal_surface(side: int, floor: float = -np.inf) -> SmoothFunction:
    """The area of a film over a square, on a wavy frame and perhaps above a floor."""
    t, h = np.linspace(0, 1, side + 2), 1 / (side + 1)
    frame = np.sin(5 * t[:, None]) * np.cos(7 * t)

    def areas(x: Any) -> tuple[Any, Any, Any]:
        u = _framed(x.reshape(side, side), frame)
        down, across = u[1:, :-1] - u[:-1, :-1], u[:-1, 1:] - u[:-1, :-1]
        return np.sqrt(h**2 + down**2 + across**2), down, across

    def with_gradient(x: Array) -> tuple[float, Array]:
        area, down, across = areas(x)
        down, across = down / area, across / area
        slope = down[:-1, 1:] + across[1:, :-1] - down[1:, 1:] - across[1:, 1:]
        return area.sum(), slope.ravel()

    x0 = np.zeros(side**2)
    return SmoothFunction(lambda x: areas(x)[0].sum(), with_gradient, x0, floor)


def double_well(n: int) -> SmoothFunction:
    """The Allen-Cahn energy of a front between two phases on a line."""
    stiffness = (n / 20) ** 2

    def f(x: Any) -> Any:
        steps = np.diff(np.concatenate([[-1], x, [1]]))
        return stiffness * np.sum(steps**2) / 2 + np.sum((x**2 - 1) ** 2) / 4

    def with_gradient(x: Array) -> tuple[float, Array]:
        steps, well = np.diff(np.concatenate([[-1], x, [1]])), x**2 - 1
        value = stiffness * steps @ steps / 2 + well @ well / 4
        return value, x * well - stiffness * np.diff(steps)

    return SmoothFunction(f, with_gradient, np.linspace(-1, 1, n))


def sensor_network(count: int, neighbours: int = 10) -> SmoothFunction:
    """Places in the unit square, from noisy squared distances to near neighbours."""
    rng = np.random.default_rng(0)
    truth = rng.random((count, 2))
    squares = np.sum((truth[:, None] - truth) ** 2, axis=2)
    i = np.repeat(np.arange(count), neighbours)
    j = np.argsort(squares, axis=1)[:, 1 : neighbours + 1].ravel()
    seen = squares[i, j] * (1 + 0.05 * rng.standard_normal(len(i)))
    anchors = count // 20

    def misfits(x: Any) -> tuple[Any, Any, Any]:
        places = x.reshape(count, 2)
        gaps = places[i] - places[j]
        moved = (places[:anchors] - truth[:anchors]).ravel()
        return count * (np.sum(gaps**2, axis=1) - seen), gaps, moved

    def f(x: Any) -> Any:
        misfit, _, moved = misfits(x)
        return np.sum(misfit**2) + count * np.sum(moved**2)

    def with_gradient(x: Array) -> tuple[float, Array]:
        misfit, gaps, moved = misfits(x)
        pulls = 4 * count * misfit * gaps.T
        sums = [np.bincount(i, p, count) - np.bincount(j, p, count) for p in pulls]
        slope = np.stack(sums, axis=1).ravel()
        slope[: 2 * anchors] += 2 * count * moved
        return misfit @ misfit + count * moved @ moved, slope

    x0 = np.clip(truth + 0.01 * rng.standard_normal((count, 2)), 0, 1).ravel()
    return SmoothFunction(f, with_gradient, x0, 0, 1)


def factorisation(m: int, n: int, rank: int) -> SmoothFunction:
    """Nonnegative factors of a noisy matrix."""
    rng = np.random.default_rng(0)
    left, right = (np.maximum(rng.standard_normal((k, rank)), 0) for k in (m, n))
    M = left @ right.T + 0.1 * rng.random((m, n))

    def factors(x: Any) -> tuple[Any, Any]:
        return x[: m * rank].reshape(m, rank), x[m * rank :].reshape(rank, n)

    def f(x: Any) -> Any:
        W, H = factors(x)
        return np.sum((W @ H - M) ** 2) / 2

    def with_gradient(x: Array) -> tuple[float, Array]:
        W, H = factors(x)
        misfit = W @ H - M
        slopes = (misfit @ H.T).ravel(), (W.T @ misfit).ravel()
        return float(np.vdot(misfit, misfit)) / 2, np.concatenate(slopes)

    return SmoothFunction(f, with_gradient, rng.random((m + n) * rank), 0)
