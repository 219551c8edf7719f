"""Peers that a careful user would write on NumPy and SciPy."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from itertools import count

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.sparse.linalg import svds

from .instances import BOX, Array, FusedSignal, QuadraticProgram, Regression
from .instances import direction, shrink

# Maps differences and a smoothing to the smoothed penalty and its slopes.
Smoothing = Callable[[Array, float, float], tuple[float, Array]]


def pdcae(data: Regression, lam: float, tol: float) -> Array:
    """pDCAe of Wen, Chen and Pong for l1 - l2, with both kinds of restart."""
    norm = svds(data.A, k=1, tol=1e-6, random_state=0, return_singular_vectors=False)
    step = 1 / norm[0] ** 2
    x, move, t, weight = np.zeros(data.A.shape[1]), np.zeros(data.A.shape[1]), 1.0, 0.0
    for k in count(1):
        ahead = x + weight * move
        slope = data.gradient(ahead) - lam * direction(x)
        landed = shrink(ahead - step * slope, step * lam)
        x, move = landed, landed - x
        if np.linalg.norm(move) <= tol * max(np.linalg.norm(x), 1) or k == 50_000:
            break
        following = 0.5 + np.sqrt(0.25 + t * t)
        restarts = np.dot(ahead - x, move) > 0 or k % 200 == 0
        t, weight = (1.0, 0.0) if restarts else (following, (t - 1) / following)
    return x


def augmented_lagrangian(program: QuadraticProgram, tol: float) -> Array:
    """The method of multipliers, with L-BFGS-B for the box."""
    floor = -np.inf if program.P is None else 0.0
    x, y, penalty = np.zeros_like(program.q), np.zeros_like(program.d), 0.01

    def merit(u: Array) -> tuple[float, Array]:
        (values, jacobian), bent = program.rows(u), program.Q @ u
        estimate = np.maximum(y + penalty * values, floor)
        value = u @ (bent / 2 + program.q) + estimate @ estimate / (2 * penalty)
        return value, bent + program.q + estimate @ jacobian

    previous_gap, box = np.inf, Bounds(-BOX, BOX)
    for outer in range(100):
        options = dict(gtol=max(0.1 * 0.2**outer, tol), ftol=0, maxiter=10_000)
        inner = minimize(merit, x, (), "L-BFGS-B", True, bounds=box, options=options)
        x = inner.x
        change = np.maximum(program.rows(x)[0], floor - y / penalty)
        y, gap = y + penalty * change, np.abs(change).max()
        if max(gap, np.abs(np.clip(x - inner.jac, -BOX, BOX) - x).max()) <= tol:
            break
        if gap > tol and gap > previous_gap / 4:
            penalty *= 5
        previous_gap = gap
    return x


def slsqp(program: QuadraticProgram) -> Array:
    rows = dict(type="eq", fun=lambda x: program.rows(x)[0], jac=lambda _: program.C)
    return minimize(
        program.objective,
        np.zeros_like(program.q),
        method="SLSQP",
        jac=lambda x: program.Q @ x + program.q,
        bounds=Bounds(-BOX, BOX),
        constraints=rows,
        options=dict(ftol=1e-8, maxiter=2000),
    ).x


def moreau_envelope(jumps: Array, weight: float, lam: float) -> tuple[float, Array]:
    """The envelope of weight * sqrt|.|, by the half thresholding of Xu et al."""
    t, gap = lam * weight, jumps.copy()
    kept = np.flatnonzero(np.abs(jumps) > 1.5 * np.cbrt(t * t))
    phase = np.arccos(t / 4 * (3 / np.abs(jumps[kept])) ** 1.5)
    nearest = jumps[kept] * (2 + 2 * np.cos(2 * (np.pi - phase) / 3)) / 3
    gap[kept] -= nearest
    return gap @ gap / (2 * lam) + weight * np.sum(np.abs(nearest) ** 0.5), gap / lam


def rounded_root(jumps: Array, weight: float, lam: float) -> tuple[float, Array]:
    """weight * (jump^2 + lam^2)^(1/4), the smoothing that sNPG uses."""
    squares = jumps * jumps + lam * lam
    roots = np.sqrt(np.sqrt(squares))
    return weight * roots.sum(), weight / 2 * jumps * roots / squares


def smoothed_npg(
    problem: FusedSignal, smoothing: Smoothing, stages: int
) -> list[tuple[Array, int]]:
    """SDCAM or sNPG, set as in section 5.1 of Liu, Pong and Takeda.

    Gives the point and the iterations so far after each stage.
    """
    weight, is_sdcam = problem.weight, smoothing is moreau_envelope

    def evaluate(u: Array) -> tuple[float, Array, Array]:
        (value, slopes), misfit = smoothing(np.diff(u), weight, lam), u - problem.noisy
        return value + misfit @ misfit / 2 + weight * np.abs(u).sum(), misfit, slopes

    def gradient_of(misfit: Array, slopes: Array) -> Array:
        misfit[1:] += slopes
        misfit[:-1] -= slopes
        return misfit

    x = ones = np.ones_like(problem.noisy)
    iterations, ends = 0, []
    for stage in range(stages):
        lam, accuracy = 0.1 ** (stage + 1), max(1e-5 / 1.5**stage, 1e-6)
        if is_sdcam and evaluate(ones)[0] < evaluate(x)[0]:
            x = ones
        value, *parts = evaluate(x)
        gradient, window, curvature = gradient_of(*parts), deque([value], 5), 1.0
        for _ in range(10_000):
            while True:
                trial = shrink(x - gradient / curvature, weight / curvature)
                (value, *parts), move = evaluate(trial), trial - x
                if value + 1e-4 / 2 * (squares := move @ move) <= max(window):
                    break
                curvature *= 2
            x, iterations = trial, iterations + 1
            is_short = curvature * squares**0.5 < accuracy * max(np.linalg.norm(x), 1)
            if is_short or abs(value - window[-1]) < 1e-12 * max(abs(value), 1):
                break
            window.append(value)
            before, gradient = gradient, gradient_of(*parts)
            if is_sdcam:
                guess = 1 + np.sum(np.diff(move) ** 2) / (lam * squares)
            else:
                bend = move @ (gradient - before)
                guess = bend / squares if bend > 1e-12 else curvature / 2
            curvature = min(max(guess, 1e-8), 1e8)
        ends.append((x, iterations))
    return ends
