"""Sparse convex quadratic programs."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dcopt as dc
import numpy as np
from scipy import io, sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult

from .instances import Array

# The files write an absent bound as 1e20.
_HUGE = 9e19


@dataclass
class Qp:
    """Minimise x'Px/2 + q'x + constant, with x in the box and Ax within the limits."""

    P: Any
    q: Array
    constant: float
    A: Any
    limits: tuple[Array, Array]
    box: tuple[Array, Array]

    def objective(self, x: Array) -> float:
        return float(x @ (self.P @ x) / 2 + self.q @ x + self.constant)

    def violation(self, x: Array) -> float:
        """The worst over rows and bounds, each relative to its terms or to 1."""
        values, sizes = np.r_[self.A @ x, x], np.r_[abs(self.A) @ abs(x), abs(x)]
        low, high = (np.r_[row, entry] for row, entry in zip(self.limits, self.box))
        return float(np.max(abs(values - values.clip(low, high)) / sizes.clip(1)))

    def solve(self, **options: Any) -> OptimizeResult:
        return dc.minimize_dc(
            dc.Quadratic(self.P, self.q),
            bounds=Bounds(*self.box),
            constraints=LinearConstraint(self.A, *self.limits),
            options=options,
        )


def read(path: Path) -> Qp:
    """A file of qpsolvers/maros_meszaros_qpbenchmark, whose last rows are bounds."""
    data = io.loadmat(path)
    P, A = (sparse.csr_matrix(data[name], dtype=float) for name in "PA")
    q, low, high = (data[name].ravel().astype(float) for name in "qlu")
    low[low < -_HUGE], high[high > _HUGE] = -np.inf, np.inf
    m = len(low) - len(q)
    constant = float(data["r"].item())
    return Qp(P, q, constant, A[:m], (low[:m], high[:m]), (low[m:], high[m:]))


def chain(size: int) -> Qp:
    """Steer y' = u from y = 1 at the least integral of y² + u², with u >= -1/2."""
    steps = size // 2
    h, identity = 1 / steps, sparse.identity(steps)
    A = sparse.hstack([identity - sparse.eye(steps, k=-1), -h * identity], "csr")
    start = np.r_[1.0, np.zeros(steps - 1)]
    box = np.repeat([-np.inf, -0.5], steps), np.full(size, np.inf)
    P = h * sparse.identity(size, format="csr")
    return Qp(P, np.zeros(size), 0, A, (start, start), box)
