"""Total variation of images, beside ADMM and primal-dual steps in NumPy and SciPy."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import dcopt as dc
import numpy as np
from scipy import fft
from scipy.sparse.linalg import LinearOperator

from .instances import Array, shrink
from .measuring import added_memory, best_time
from .races import SEED

TOL, _PEER_SECONDS = 1e-4, 5
Prox = Callable[[Array, float], Array]


@dataclass
class Task:
    model: Any
    start: Array
    objective: Callable[[Array], float]
    peer: Callable[[float], Iterator[Array]]


def _discs(n: int) -> Array:
    rng, (u, v) = np.random.default_rng(SEED), np.indices((n, n)) / n
    image = 0.2 + 0.1 * u
    for centre, radius in zip(rng.random((12, 2)), rng.uniform(0.03, 0.25, 12)):
        image += rng.uniform(0, 0.3) * (np.hypot(u - centre[0], v - centre[1]) < radius)
    return image


def _noise(n: int) -> Array:
    return np.random.default_rng(SEED + 1).standard_normal((n, n))


def _slopes(x: Array) -> Array:
    return np.stack([np.diff(x, axis=a, append=x.take([-1], a)) for a in (0, 1)])


def _pull(p: Array) -> Array:
    """The adjoint of the slopes, for p that is zero at the far edges."""
    return -np.diff(p[0], axis=0, prepend=0) - np.diff(p[1], axis=1, prepend=0)


def _lengths(p: Array) -> Array:
    return np.sqrt(p[0] ** 2 + p[1] ** 2)


def _shorten(p: Array, by: float) -> Array:
    return p * (1 - by / np.maximum(_lengths(p), by))


def _admm(y: Array, gain: Any, prox: Prox, lam: float, rho: float) -> Iterator[Array]:
    """For a fit whose operator is `gain` in the cosine basis."""
    axis = 4 * np.sin(np.pi * np.arange(len(y)) / (2 * len(y))) ** 2
    data, system = gain * fft.dctn(y), gain**2 + rho * np.add.outer(axis, axis)
    z = _slopes(y)
    u = np.zeros_like(z)
    while True:
        x = fft.idctn((data + rho * fft.dctn(_pull(z - u))) / system)
        v = z + u + 1.7 * (_slopes(x) - z)
        z = prox(v, lam / rho)
        u = v - z
        yield x


def _isotropic(lam: float) -> Any:
    return dc.GroupL2(lam, 2).of(dc.Difference((0, 1)))


def _denoising(n: int, lam: float, is_isotropic: bool) -> Task:
    y = _discs(n) + 0.1 * _noise(n)
    size = _lengths if is_isotropic else np.abs
    penalty = dc.L1(lam).of(dc.Difference(0)) + dc.L1(lam).of(dc.Difference(1))
    return Task(
        dc.SquaredDistance(y) + (_isotropic(lam) if is_isotropic else penalty),
        y,
        lambda x: np.sum((x - y) ** 2) / 2 + lam * size(_slopes(x)).sum(),
        lambda k: _admm(y, 1, _shorten if is_isotropic else shrink, lam, 200 * k * lam),
    )


def _deblurring(n: int, lam: float) -> Task:
    axis = np.exp(-2 * (np.pi * np.arange(n) / n) ** 2)
    gain = np.outer(axis, axis)

    def blur(x: Array) -> Array:
        return fft.idctn(gain * fft.dctn(x.reshape(n, n))).reshape(x.shape)

    y = blur(_discs(n)) + 0.01 * _noise(n)
    operator = LinearOperator((n * n, n * n), blur, blur, dtype=float)
    return Task(
        dc.LeastSquares(operator, y.ravel()) + _isotropic(lam),
        y,
        lambda x: np.sum((blur(x) - y) ** 2) / 2 + lam * _lengths(_slopes(x)).sum(),
        lambda k: _admm(y, gain, _shorten, lam, 50 * k * lam),
    )


def _inpainting(n: int, lam: float) -> Task:
    seen = np.random.default_rng(SEED).random((n, n)) < 0.3
    y = seen * (_discs(n) + 0.02 * _noise(n))

    def primal_dual(step: float) -> Iterator[Array]:
        x, p = y, np.zeros((2, n, n))
        while True:
            x, last = (x - step * (_pull(p) - y)) / (1 + step * seen), x
            p = p + _slopes(2 * x - last) / (8 * step)
            p -= _shorten(p, lam)
            yield x

    return Task(
        dc.SquaredDistance(y, seen) + _isotropic(lam),
        y,
        lambda x: np.sum((seen * x - y) ** 2) / 2 + lam * _lengths(_slopes(x)).sum(),
        primal_dual,
    )


_ROWS: list[tuple[str, str, Callable[[], Task]]] = [
    ("Anisotropic TV, 256²", "ADMM", lambda: _denoising(256, 0.1, False)),
    ("Isotropic TV, 256²", "ADMM", lambda: _denoising(256, 0.1, True)),
    ("The same, 257²", "ADMM", lambda: _denoising(257, 0.1, True)),
    ("The same, 600²", "ADMM", lambda: _denoising(600, 0.1, True)),
    ("The same, 256², 5 times as strong", "ADMM", lambda: _denoising(256, 0.5, True)),
    ("Inpainting, 256²", "Primal-dual", lambda: _inpainting(256, 0.02)),
    ("Deblurring by a Python operator, 256²", "ADMM", lambda: _deblurring(256, 2e-3)),
]


def _peer_seconds(task: Task, level: float) -> float:
    """The peer gets the best of three step sizes, and its objective is not timed."""
    best = np.inf
    for factor in (1, 2.5, 0.4):
        seconds, points = 0.0, task.peer(factor)
        while seconds < min(best, _PEER_SECONDS):
            began = time.perf_counter()
            x = next(points)
            seconds += time.perf_counter() - began
            if task.objective(x) <= level:
                best = min(best, seconds)
    return best


def _row(name: str, peer_name: str, task: Task) -> dict[str, Any]:
    options = {"history": True}
    result, certified = best_time(
        lambda: dc.minimize_dc(task.model, task.start, tol=TOL, options=options)
    )
    level = task.objective(result.x) * (1 + TOL)
    seconds = result.history["time"][np.argmax(result.history["fun"] <= level)]
    peer_seconds = _peer_seconds(task, level)
    return {
        "Problem": name,
        "dcopt, s": seconds,
        "Peer": peer_name,
        "Peer, s": peer_seconds,
        "Ratio": peer_seconds / seconds,
        "Certified after, s": certified if result.success else np.inf,
    }


def measure() -> Iterator[dict[str, Any]]:
    for name, peer_name, make in _ROWS:
        yield _row(name, peer_name, make())


def memory(is_isotropic: bool, n: int = 1024) -> dict[str, Any]:
    task, results = _denoising(n, 0.1, is_isotropic), []
    dc.minimize_dc(dc.SquaredDistance([1.0]))
    began = time.perf_counter()
    added = added_memory(
        lambda: results.append(dc.minimize_dc(task.model, task.start, tol=TOL))
    )
    return {
        "Problem": f"{'Isotropic' if is_isotropic else 'Anisotropic'} TV, {n}²",
        "Copies of x": added / task.start.nbytes,
        "Certified after, s": time.perf_counter() - began
        if results[0].success
        else np.inf,
    }
