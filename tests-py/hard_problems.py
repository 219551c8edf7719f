"""Random problems in awkward units, far from the origin, or degenerate.

Most are convex and built around a known minimiser: each term gives one subgradient
there, and a linear term cancels their sum. So the optimal value is exact.
"""

from dataclasses import replace

import dcopt as dc
import numpy as np
import random_problems as base
from random_problems import Draw, Frame

MAX_ROWS = 12


def linear(slope, origin):
    def written_in(frame):
        return dc.Linear(slope / frame.units) - slope @ (origin + frame.shift)

    term = dc.Linear(slope) - slope @ origin
    piece = base.smooth(term, lambda x: slope @ (x - origin), lambda x: slope)
    return base.written(piece, written_in)


def kinked(rng, best):
    """A convex term, often with a kink at the minimiser."""
    n, lam, kind = len(best), rng.choice([0.1, 0.5, 2]), rng.integers(8)
    A = lam * rng.normal(size=(4, n))
    below_top = rng.random(4) * (np.arange(4) >= rng.integers(1, 4))
    if kind <= 1:
        return base.l1(lam)
    if kind == 2:
        return base.norms(dc.L2(lam), lam, n)
    if kind == 3:
        return base.norms(dc.GroupL2(lam, 2), lam, 2)
    if kind == 4:
        return base.maximum(dc.LInf(lam), lam * np.r_[np.eye(n), -np.eye(n)], 0)
    if kind == 5:
        steps = np.diff(np.eye(n), axis=0)
        return base.l1(lam).of(dc.Difference(), np.diff, lambda x: steps)
    return (base.max_affine if kind == 6 else base.black_box)(A, -A @ best - below_top)


def rows(rng, best):
    """Sparse rows, mostly active at the minimiser. Some repeat, or depend on others."""
    n = len(best)
    A = rng.normal(size=(rng.integers(1, n + 1), n)) * (rng.random(n) < 0.85)
    A *= rng.random(A.shape) < 0.7
    if rng.random() < 0.3:
        A = np.r_[A, [A[0], A[0] + A[-1]]]
    b, kind = A @ best, rng.integers(5)
    slack = rng.random(len(b)) * (rng.random(len(b)) < 0.3)
    if kind == 0:
        return base.affine_set(A, b)
    low, high = [(b, b), (b, b), (b - 1, b + slack), (b - np.inf, b + slack)][kind - 1]
    return base.linear_rows(A, low, high)


def ball(rng, best):
    centre, kind = best + rng.normal(size=len(best)), rng.integers(4)
    level = np.sum((best - centre) ** 2) * rng.choice([1, 1, 1.5])
    if kind <= 1:
        return base.ring(centre, -np.inf, level, has_jac=kind == 1)
    if kind == 2:
        term = dc.L2Ball(level**0.5).of(np.eye(len(best)), centre)
        return base.written(
            base.squared_norm(term, -1, level, centre),
            lambda f: dc.L2Ball(level**0.5).of(*f.affine(np.eye(len(best)), centre)),
        )
    term = dc.Ellipsoid(np.eye(len(best)) / level, centre)
    return base.written(
        base.squared_norm(term, -1, level, centre),
        lambda f: dc.Ellipsoid(np.diag(f.units**-2.0) / level, f.seen(centre)),
    )


def subgradient(rng, slopes, zero_share):
    """One element of a subdifferential. A multiplier is zero with this chance."""
    total = slopes.fixed.copy()
    for column, low, high in slopes.free:
        if np.isfinite([low, high]).all():
            # A third of a widened ball's side is inside the ball.
            total += np.asarray(column) * (low + high + (high - low) * third(rng)) / 2
        elif rng.random() >= zero_share:
            size = rng.normal()
            total += np.asarray(column) * np.clip(size or 1, low, high)
    if slopes.hull:
        total += rng.dirichlet(np.ones(len(slopes.hull))) @ np.array(slopes.hull)
    return total


def third(rng):
    return rng.uniform(-1, 1) / 3


def convex_draw(rng):
    n = 2 * rng.integers(1, 5)
    best = rng.normal(size=n) * (rng.random(n) < rng.choice([0, 0.5, 0.5, 1, 1]))
    kind = rng.choice(
        ["constant", "exact fit", "linear", "loss"], p=[0.15] * 3 + [0.55]
    )
    count = rng.integers(1, 3) if kind == "constant" else rng.integers(3)
    sets = [(rows if rng.random() < 0.7 else ball)(rng, best) for _ in range(count)]
    has_box = kind == "linear" or rng.random() < 0.4
    if has_box:
        below = 3 * rng.random(n) * (rng.random(n) < 0.7)
        sets.append(base.bounds(best - below, best + 0.5 + 3 * rng.random(n)))
    if kind == "constant":
        level = rng.choice([0, 3.0])
        pieces = [base.smooth(None, lambda x: level, np.zeros_like)]
        return best, [base.callable_of(pieces[0], rng.random() < 0.5)], sets
    if kind == "exact fit":
        A = rng.normal(size=(rng.integers(1, 12), n)) * (rng.random(n) < 0.85)
        fit = base.least_squares(A, A @ best)
        is_callable = rng.random() < 0.3
        return best, [base.callable_of(fit, True) if is_callable else fit], sets
    pieces = [] if kind == "linear" else [smooth_part(rng, n)]
    if not has_box:
        pieces.append(base.distance(0.3, rng.normal(size=n)))
    pieces += [kinked(rng, best) for _ in range(rng.choice(3, p=[0.45, 0.4, 0.15]))]
    zero_share = rng.choice([0, 0.5, 1])
    total = sum(subgradient(rng, p.slopes(best), zero_share) for p in pieces + sets)
    return best, pieces + [linear(-total, best)], sets


def smooth_part(rng, n):
    if rng.random() < 0.15:
        root = rng.normal(size=(rng.integers(1, 12), n))
        return base.quadratic(root.T @ root, rng.normal(size=n))
    piece = base.loss(rng, n, kinds=5)
    return base.callable_of(piece, rng.random() < 0.7) if rng.random() < 0.3 else piece


def frame(rng, n, may_shift):
    def units(count):
        return 10 ** (rng.choice([0, 3, 6, 6]) * rng.uniform(-1, 1, count))

    distance = rng.choice([0, 0, 0, 0, 1, 1e2, 1e4, 1e6]) if may_shift else 0
    return Frame(units(n), distance * rng.normal(size=n), units(MAX_ROWS))


def draw(seed):
    """A problem that has a minimum, for `auto`."""
    rng = np.random.default_rng([seed, 13])
    if rng.random() < 0.75:
        best, pieces, sets = convex_draw(rng)
        scale = 10.0 ** rng.choice([-8, -3, 0, 0, 3, 8])
        problem = Draw(pieces, sets, scale, {"x0": best})
        problem.optimum = problem.value(best)
    else:
        problem = base.draw(seed)
    n = len(problem.keywords["x0"])
    # About another origin no sum of doubles gives the exact zeros that these count.
    names = repr([piece.term for piece in problem.pieces + problem.sets])
    has_jumps = any(name in names for name in ("L0", "Lp", "Sparse"))
    problem.frame = frame(rng, n, may_shift=not has_jumps)
    if has_jumps and "Difference" in names:
        problem.frame.units[:] = problem.frame.units[0]
    start = problem.frame.seen(rng.choice([0, 1, 1, 5]) * rng.normal(size=n))
    # An exponential overflows at the origin of a far frame.
    if rng.random() < 0.3 and np.isfinite(problem.value(-problem.frame.shift)):
        start = np.zeros(n)
    return replace(problem, keywords={"x0": start, "options": {"max_time": 5}})
