"""Steps, trends and spikes, beside short programs in NumPy and SciPy."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import dcopt as dc
import numpy as np
from numpy.linalg import norm
from scipy import linalg

from .instances import Array, shrink
from .measuring import best_time
from .races import SEED

TOL = 1e-4
Race = tuple[Any, Callable[[], Array], Callable[[Array], float]]


def _noisy(n: int, is_sloped: bool) -> Array:
    """Levels or slopes that change every 400 points on average."""
    rng = np.random.default_rng(SEED)
    knots = np.flatnonzero(rng.random(n) < 1 / 400)
    levels = 2 * rng.standard_normal(len(knots) + 1)
    if is_sloped:
        signal = np.interp(np.arange(n), knots, levels[1:])
    else:
        signal = levels[np.searchsorted(knots, np.arange(n))]
    return signal + 0.5 * rng.standard_normal(n)


def _dual_interior_point(y: Array, lam: float, order: int) -> Array:
    """Primal-dual steps on the box-constrained dual, with a banded Cholesky factor."""
    m, stencil = len(y) - order, np.diff(np.eye(order + 1), order)[:, 0]
    gram = np.correlate(stencil, stencil, "full")[order:]
    z, prices = np.zeros(m), np.ones((2, m))
    while True:
        x = y - np.convolve(z, stencil)
        rows, room = np.diff(x, order), np.stack([lam - z, lam + z])
        penalty = lam * np.abs(rows).sum()
        if penalty - z @ rows <= TOL * (penalty + np.sum((x - y) ** 2) / 2):
            return x
        aims = 0.2 * np.mean(prices * room) / room
        bands = np.repeat(gram[:, None], m, 1)
        bands[0] += (prices / room).sum(0)
        dz = linalg.solveh_banded(bands, rows - aims[0] + aims[1], lower=True)
        falls = np.stack([dz, -dz]) / room
        change = aims + prices * (falls - 1)
        share = 0.99 / max(falls.max(), (-change / prices).max(), 0.99)
        z, prices = z + share * dz, prices + share * change


def _filtering(n: int, lam: float, order: int) -> Race:
    y, penalty = _noisy(n, is_sloped=order > 1), 1 * dc.L1(lam)
    for _ in range(order):
        penalty = penalty.of(dc.Difference())
    return (
        dc.SquaredDistance(y) + penalty,
        lambda: _dual_interior_point(y, lam, order),
        lambda x: np.sum((x - y) ** 2) / 2 + lam * np.abs(np.diff(x, order)).sum(),
    )


def _pruned_partition(y: Array, lam: float) -> Array:
    """The best start of the last plateau for each end, among those still in play."""
    sums, best = np.r_[0, np.cumsum(y)], np.zeros(len(y) + 1)
    starts, rivals = np.zeros(len(y) + 1, int), np.zeros(1, int)
    for end in range(1, len(y) + 1):
        costs = best[rivals] - (sums[end] - sums[rivals]) ** 2 / (2 * (end - rivals))
        winner = costs.argmin()
        starts[end], best[end] = rivals[winner], costs[winner] + lam
        rivals = np.append(rivals[costs < best[end]], end)
    x, end = np.empty(len(y)), len(y)
    while end:
        part = slice(starts[end], end)
        x[part], end = y[part].mean(), part.start
    return x


def _potts(n: int, lam: float) -> Race:
    y = _noisy(n, is_sloped=False)
    return (
        dc.SquaredDistance(y) + dc.L0(lam).of(dc.Difference()),
        lambda: _pruned_partition(y, lam),
        lambda x: np.sum((x - y) ** 2) / 2 + lam * np.count_nonzero(np.diff(x)),
    )


def _alternating(A: Array, b: Array, minus: float, step: float = 0.05) -> Array:
    """ADMM between the rows and the l1 norm, with the l2 norm linearised each time."""
    basis, triangle = linalg.qr(A.T, mode="economic")
    levels = linalg.solve_triangular(triangle, b, trans="T")
    z, u = np.zeros((2, A.shape[1]))
    for _ in range(10_000):
        x = z - u + step * minus * z / max(norm(z), 1e-300)
        x -= basis @ (x @ basis - levels)
        z = shrink(x + u, step)
        u += x - z
        if np.abs(x - z).sum() <= TOL * np.abs(z).sum():
            break
    return x


def _pursuit(m: int, n: int, spikes: int, minus: float) -> Race:
    rng = np.random.default_rng(SEED)
    A = rng.standard_normal((m, n)) / np.sqrt(m)
    b = A[:, rng.choice(n, spikes, replace=False)] @ rng.standard_normal(spikes)
    return (
        dc.L1(1) - minus * dc.L2(1) + dc.Affine(A, b),
        lambda: _alternating(A, b, minus),
        lambda x: np.abs(x).sum() - minus * norm(x),
    )


_INTERIOR, _ADMM = "Banded interior point", "ADMM"
_ROWS: list[tuple[str, str, Callable[[], Race]]] = [
    ("Total variation, 1,000,000", _INTERIOR, lambda: _filtering(10**6, 3, 1)),
    ("Potts, 100,000", "Pruned partition", lambda: _potts(10**5, 3)),
    ("Linear trend, 100,000", _INTERIOR, lambda: _filtering(10**5, 500, 2)),
    ("Quadratic trend, 100,000", _INTERIOR, lambda: _filtering(10**5, 1000, 3)),
    ("Basis pursuit, 500 x 2,000", _ADMM, lambda: _pursuit(500, 2000, 100, 0)),
    ("l1 - l2 pursuit, 500 x 2,000", _ADMM, lambda: _pursuit(500, 2000, 125, 1)),
]


def _row(name: str, peer_name: str, race: Race) -> dict[str, Any]:
    model, peer, objective = race
    result, seconds = best_time(lambda: dc.minimize_dc(model, tol=TOL))
    x, peer_seconds = best_time(peer)
    is_sound = result.success and objective(result.x) <= objective(x) * (1 + TOL)
    return {
        "Problem": name,
        "dcopt, s": seconds,
        "Peer": peer_name,
        "Peer, s": peer_seconds,
        "Ratio": peer_seconds / seconds,
        "Answer": "sound" if is_sound else "FALLS SHORT",
    }


def measure() -> Iterator[dict[str, Any]]:
    for name, peer_name, make in _ROWS:
        yield _row(name, peer_name, make())
