"""Large sparse nonlinear programs, with their first and second derivatives."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .instances import Array


@dataclass
class Nlp:
    """Minimise f(x) within the box, with rows(x) within the limits.

    `rows_hess(x, y)` is the Hessian of y @ rows(x). No pattern changes with x.
    """

    x0: Array
    f: Callable[[Array], float]
    gradient: Callable[[Array], Array]
    hess: Callable[[Array], Any]
    rows: Callable[[Array], Array]
    jac: Callable[[Array], Any]
    rows_hess: Callable[[Array, Array], Any]
    box: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf)
    limits: tuple[ArrayLike, ArrayLike] = (0.0, 0.0)

    def violation(self, x: Array) -> float:
        values = self.rows(x)
        return float(np.abs(values - np.clip(values, *self.limits)).max())


def _matrix(shape: tuple[int, int], *blocks: tuple[Any, Any, Any]) -> Any:
    """From blocks of (rows, columns, values), which are broadcast."""
    i, j, values = np.hstack([np.broadcast_arrays(*block) for block in blocks])
    return sparse.csr_matrix((values, (i.astype(int), j.astype(int))), shape=shape)


def _symmetric(n: int, diagonal: ArrayLike, *lower: tuple[Any, Any, Any]) -> Any:
    upper = [(j, i, values) for i, j, values in lower]
    return _matrix((n, n), (np.arange(n), np.arange(n), diagonal), *lower, *upper)


def cosine_chain(n: int) -> Nlp:
    """The solution of x' = cos(x) that is nearest to a wave."""
    h, k = 5 / n, np.arange(n - 1)
    wave = np.sin(np.linspace(0, 3, n))
    return Nlp(
        np.zeros(n),
        lambda x: np.sum((x - wave) ** 2) / 2,
        lambda x: x - wave,
        lambda x: _symmetric(n, 1.0),
        lambda x: x[1:] - x[:-1] - h * np.cos(x[:-1]),
        lambda x: _matrix((n - 1, n), (k, k + 1, 1), (k, k, h * np.sin(x[:-1]) - 1)),
        lambda x, y: _symmetric(n, np.r_[h * y * np.cos(x[:-1]), 0]),
    )


def van_der_pol(steps: int) -> Nlp:
    """Steers the oscillator to rest, with a bounded force and a bounded state."""
    h, k, n = 10 / steps, np.arange(steps), 3 * steps + 2
    p, v, u = k, steps + 1 + k, 2 * steps + 2 + k
    lower, upper = np.full(n, -np.inf), np.full(n, np.inf)
    lower[u], upper[u], lower[v + 1] = -1, 1, -0.25
    lower[[0, v[0]]] = upper[[0, v[0]]] = 1, 0

    def rows(x: Array) -> Array:
        force = (1 - x[p] ** 2) * x[v] - x[p] + x[u]
        return np.r_[x[p + 1] - x[p] - h * x[v], x[v + 1] - x[v] - h * force]

    def jac(x: Array) -> Any:
        second = steps + k
        return _matrix(
            (2 * steps, n),
            *[(k, p + 1, 1), (k, p, -1), (k, v, -h), (second, v + 1, 1)],
            (second, v, h * (x[p] ** 2 - 1) - 1),
            (second, p, h * (2 * x[p] * x[v] + 1)),
            (second, u, -h),
        )

    def rows_hess(x: Array, y: Array) -> Any:
        weights, diagonal = 2 * h * y[steps:], np.zeros(n)
        diagonal[p] = weights * x[v]
        return _symmetric(n, diagonal, (v, p, weights * x[p]))

    return Nlp(
        np.clip(0.0, lower, upper),
        lambda x: h * x @ x,
        lambda x: 2 * h * x,
        lambda x: _symmetric(n, 2 * h),
        rows,
        jac,
        rows_hess,
        (lower, upper),
    )


def hanging_chain(links: int) -> Nlp:
    """Rigid links, 2 long in all, between two hooks 1 apart and above a floor."""
    n, k, length = 2 * links + 2, np.arange(links), 2 / links
    across, up = k, links + 1 + k
    t = np.linspace(0, 1, links + 1)
    x0 = np.r_[t, -2 * t * (1 - t)]
    weights = np.r_[np.zeros(links + 1), np.full(links + 1, length)]
    lower, upper = np.where(weights > 0, -0.6, -np.inf), np.full(n, np.inf)
    hooks = [0, links, links + 1, n - 1]
    lower[hooks] = upper[hooks] = x0[hooks]

    def jac(x: Array) -> Any:
        spans = [(j, 2 * (x[j + 1] - x[j]) / length) for j in (across, up)]
        ends = [(k, j + 1, span) for j, span in spans]
        return _matrix((links, n), *ends, *[(k, j, -span) for j, span in spans])

    def rows_hess(x: Array, y: Array) -> Any:
        pull = 2 * y / length
        diagonal = np.tile(np.r_[pull, 0] + np.r_[0, pull], 2)
        return _symmetric(n, diagonal, *[(j + 1, j, -pull) for j in (across, up)])

    return Nlp(
        x0,
        lambda x: weights @ x,
        lambda x: weights,
        lambda x: _symmetric(n, 0.0),
        lambda x: sum((x[j + 1] - x[j]) ** 2 for j in (across, up)) / length - length,
        jac,
        rows_hess,
        (lower, upper),
    )


def semilinear_control(side: int, dimensions: int = 2) -> Nlp:
    """A bounded source u that brings the solution of -Δy + y³ = u near a target."""
    h, m = 1 / (side + 1), side**dimensions
    line = sparse.diags([-1, 2, -1], [-1, 0, 1], (side, side)) / h**2
    laplacian = (line if dimensions == 1 else sparse.kronsum(line, line)).tocoo()
    wave = np.sin(2 * np.pi * h * np.arange(1, side + 1))
    target = np.r_[wave if dimensions == 1 else np.outer(wave, wave).ravel(), [0] * m]
    weights, k = np.repeat([1, 1e-4], m) / m, np.arange(m)
    stencil = laplacian.row, laplacian.col, laplacian.data
    return Nlp(
        np.zeros(2 * m),
        lambda x: weights @ (x - target) ** 2 / 2,
        lambda x: weights * (x - target),
        lambda x: _symmetric(2 * m, weights),
        lambda x: laplacian @ x[:m] + x[:m] ** 3 - x[m:],
        lambda x: _matrix((m, 2 * m), stencil, (k, k, 3 * x[:m] ** 2), (k, m + k, -1)),
        lambda x, y: _symmetric(2 * m, np.r_[6 * x[:m] * y, np.zeros(m)]),
        (np.repeat([-np.inf, -30], m), np.repeat([np.inf, 30], m)),
    )


def rosenbrock_chain(n: int, upper: float = 0.0) -> Nlp:
    """A chained Rosenbrock function under cubic and trigonometric rows."""
    k, j = np.arange(n - 2), np.arange(n - 1)

    def gradient(x: Array) -> Array:
        bend = 200 * (x[:-1] ** 2 - x[1:])
        return np.r_[2 * bend * x[:-1] + 2 * (x[:-1] - 1), 0] - np.r_[0, bend]

    def hess(x: Array) -> Any:
        first = np.r_[1200 * x[:-1] ** 2 - 400 * x[1:] + 2, 0]
        return _symmetric(n, first + 200 * (np.arange(n) > 0), (j + 1, j, -400 * x[j]))

    def rows(x: Array) -> Array:
        return 3 * x[k + 1] ** 3 + 2 * x[k + 2] + np.sin(x[k] - x[k + 2]) - 4

    def jac(x: Array) -> Any:
        wave = np.cos(x[k] - x[k + 2])
        cubic = (k, k + 1, 9 * x[k + 1] ** 2)
        return _matrix((n - 2, n), (k, k, wave), cubic, (k, k + 2, 2 - wave))

    def rows_hess(x: Array, y: Array) -> Any:
        wave = y * np.sin(x[k] - x[k + 2])
        diagonal = (
            np.r_[0, 18 * y * x[k + 1], 0] - np.r_[wave, 0, 0] - np.r_[0, 0, wave]
        )
        return _symmetric(n, diagonal, (k + 2, k, wave))

    return Nlp(
        np.resize([1.2, 0.8], n),
        lambda x: np.sum(100 * (x[:-1] ** 2 - x[1:]) ** 2 + (x[:-1] - 1) ** 2),
        gradient,
        hess,
        rows,
        jac,
        rows_hess,
        limits=(-np.inf if upper else 0.0, upper),
    )
