"""Random combinations of terms, each with its value and subdifferential in plain NumPy.

A subdifferential is a fixed vector plus columns with bounded coefficients. It is taken
within NEAR of x, and a ball is widened to a box, so a true solution is never refused.
"""

from dataclasses import dataclass, field

import dcopt as dc
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, lsq_linear
from scipy.special import expit

NEAR = 1e-5
METHODS = (
    "dca pdca pdcae dme-gd dme-inexact-gd lcdc-alm composite-lcdc-alm iedca epdca1"
    " epdca2 npg sdcam dpalm sesqm bundle"
).split()


@dataclass
class Slopes:
    """fixed + sum of c * column, with c in [low, high]; `hull` ones also sum to 1."""

    fixed: np.ndarray
    free: list = field(default_factory=list)
    hull: list = field(default_factory=list)

    def pulled_back(self, J):
        free = [(J.T @ column, low, high) for column, low, high in self.free]
        return Slopes(J.T @ self.fixed, free, [J.T @ column for column in self.hull])


@dataclass
class Piece:
    term: object
    value: object
    slopes: object
    violation: object = lambda x: 0.0

    def __neg__(self):
        def slopes(x):
            return self.slopes(x).pulled_back(-np.eye(len(x)))

        return Piece(-self.term, lambda x: -self.value(x), slopes)

    def of(self, inner, fun, jac):
        return Piece(
            self.term.of(inner),
            lambda x: self.value(fun(x)),
            lambda x: self.slopes(fun(x)).pulled_back(jac(x)),
            lambda x: self.violation(fun(x)),
        )


def smooth(term, value, gradient):
    return Piece(term, value, lambda x: Slopes(gradient(x)))


def scalar(term, profile, slope):
    def slopes(x):
        free = []
        for axis, entry in zip(np.eye(len(x)), x):
            t, sign = abs(entry), np.sign(entry)
            if t <= NEAR:
                free.append((axis, -slope(0.0), slope(0.0)))
            else:
                ends = sorted([sign * slope(t - 1e-7), sign * slope(t + 1e-7)])
                free.append((axis, *ends))
        return Slopes(np.zeros(len(x)), free)

    return Piece(term, lambda x: profile(np.abs(x)).sum(), slopes)


def l1(lam):
    return scalar(dc.L1(lam), lambda t: lam * t, lambda t: lam)


def concave(rng, lam):
    def mcp(t):
        return np.where(t < 2 * lam, lam * t - t * t / 4, lam * lam)

    def scad(t):
        bent = lam * t - np.maximum(t - lam, 0) ** 2 / 4
        return np.where(t < 3 * lam, bent, 2 * lam * lam)

    def root_slope(t):
        return lam / 2 / np.sqrt(t) if t else np.inf

    choices = [
        (dc.MCP(lam, 2), mcp, lambda t: max(lam - t / 2, 0)),
        (dc.SCAD(lam, 3), scad, lambda t: np.clip((3 * lam - t) / 2, 0, lam)),
        (dc.CappedL1(lam, 1), lambda t: lam * t.clip(0, 1), lambda t: lam * (t < 1)),
        (dc.LogSum(lam, 1), lambda t: lam * np.log1p(t), lambda t: lam / (1 + t)),
        (dc.Lp(lam, 0.5), lambda t: lam * np.sqrt(t), root_slope),
        (dc.L0(lam), lambda t: lam * (t > 0), lambda t: 0 if t else np.inf),
    ]
    return scalar(*choices[rng.integers(len(choices))])


def norms(term, lam, size):
    def slopes(x):
        result = Slopes(np.zeros(len(x)))
        for block in np.arange(len(x)).reshape(-1, size):
            if np.linalg.norm(x[block]) > NEAR:
                result.fixed[block] = lam * x[block] / np.linalg.norm(x[block])
            else:
                result.free += [(np.eye(len(x))[j], -lam, lam) for j in block]
        return result

    def value(x):
        return lam * np.linalg.norm(x.reshape(-1, size), axis=1).sum()

    return Piece(term, value, slopes)


def maximum(term, A, b):
    def slopes(x):
        heights = A @ x + b
        return Slopes(np.zeros(len(x)), hull=list(A[heights >= heights.max() - NEAR]))

    return Piece(term, lambda x: np.max(A @ x + b), slopes)


def convex(rng, n, lam):
    kind, A, b = rng.integers(7), lam * rng.normal(size=(4, n)), rng.normal(size=4)
    if kind <= 1:
        return l1(lam)
    if kind == 2:
        return norms(dc.L2(lam), lam, n)
    if kind == 3:
        return norms(dc.GroupL2(lam, 2), lam, 2)
    if kind == 4:
        return maximum(dc.LInf(lam), lam * np.r_[np.eye(n), -np.eye(n)], 0)
    if kind == 5:
        return maximum(dc.MaxAffine(A, b), A, b)
    black_box = dc.Convex(
        lambda x: np.max(A @ x + b), lambda x: A[np.argmax(A @ x + b)]
    )
    return maximum(black_box, A, b)


def loss(rng, n):
    m = rng.integers(2, 12)
    A, b, kind = rng.normal(size=(m, n)), 2 * rng.normal(size=m), rng.integers(7)
    if rng.random() < 0.2:
        A[:, 0] = A[:, 1] * rng.integers(2)
    y, counts, Q = np.sign(b), np.round(np.abs(b)), rng.normal(size=(n, n))
    if kind <= 1:
        return rows(
            dc.LeastSquares(A, b), A, lambda z: (z - b) ** 2 / 2, lambda z: z - b
        )
    if kind == 2:
        values, slopes = lambda z: np.logaddexp(0, -y * z), lambda z: -y * expit(-y * z)
        return rows(dc.Logistic(A, y), A, values, slopes)
    if kind == 3:

        def huber(z):
            return np.where(abs(z - b) < 1, (z - b) ** 2 / 2, abs(z - b) - 0.5)

        return rows(dc.Huber(A, b, 1), A, huber, lambda z: np.clip(z - b, -1, 1))
    if kind == 4:
        values, slopes = lambda z: np.exp(z) - counts * z, lambda z: np.exp(z) - counts
        return rows(dc.Poisson(A, counts), A, values, slopes)
    if kind == 5:
        term = dc.Quadratic(Q, A[0])
        return smooth(
            term, lambda x: x @ Q @ x / 2 + A[0] @ x, lambda x: (Q + Q.T) @ x / 2 + A[0]
        )
    waves = rows(None, A, lambda z: np.cos(z - b), lambda z: -np.sin(z - b))
    jac = (lambda x: waves.slopes(x).fixed) if rng.random() < 0.7 else None
    return Piece(dc.Smooth(waves.value, jac), waves.value, waves.slopes)


def rows(term, A, values, slopes):
    return smooth(term, lambda x: values(A @ x).sum(), lambda x: A.T @ slopes(A @ x))


def between(constraint, fun, jac, low, high):
    def slopes(x):
        free = [
            (row, -np.inf if c <= a + NEAR else 0, np.inf if c >= b - NEAR else 0)
            for row, c, a, b in zip(jac(x), *np.broadcast_arrays(fun(x), low, high))
        ]
        return Slopes(np.zeros(len(x)), free)

    def violation(x):
        return max(np.max(low - fun(x)), np.max(fun(x) - high), 0)

    return Piece(constraint, lambda x: 0.0, slopes, violation)


def box(constraint, low, high):
    return between(constraint, lambda x: x, lambda x: np.eye(len(x)), low, high)


def squared_norm(constraint, low, high):
    return between(
        constraint, lambda x: np.array([x @ x]), lambda x: [2 * x], low, high
    )


def constraint(rng, n):
    """A constraint that (1, 0, ..., 0) meets, so that any few are feasible."""
    kind, A = rng.integers(10), rng.normal(size=(rng.integers(1, n), n))
    b, scale = A[:, 0], 10.0 ** rng.choice([-6, 0, 0, 6])
    if kind <= 2:
        low = [b, b - 1, np.full(len(b), -np.inf)][kind]
        scaled = LinearConstraint(scale * A, scale * low, scale * b)
        return [between(scaled, lambda x: A @ x, lambda x: A, low, b)]
    if kind == 3:
        return [between(dc.Affine(A, b), lambda x: A @ x, lambda x: A, b, b)]
    if kind == 4:
        return [
            squared_norm(
                dc.L2Ball(1.5) if scale == 1 else dc.L2(scale) <= 1.5 * scale, -1, 2.25
            )
        ]
    if kind == 5:
        ring = NonlinearConstraint(lambda x: scale * x @ x, 0.5 * scale, 2 * scale)
        return [squared_norm(ring, 0.5, 2)]
    if kind == 6:
        return [squared_norm(dc.Sphere(1), 1, 1)]
    if kind == 7:
        total = between(
            None, lambda x: x.sum(keepdims=True), lambda x: [x * 0 + 1], 1, 1
        )
        return [box(dc.Simplex(), 0, np.inf), total]
    if kind == 8:
        ball = dc.QuadraticMap([2 * np.eye(n)], 0, 0) <= 2
        return [squared_norm(ball, -1, 2)]

    def zeros(x):
        axes = np.eye(n)[np.abs(x) <= NEAR]
        return Slopes(np.zeros(n), [(axis, -np.inf, np.inf) for axis in axes])

    return [
        Piece(
            dc.Sparse(n // 2),
            lambda x: 0.0,
            zeros,
            lambda x: np.sort(abs(x))[n // 2 - 1],
        )
    ]


@dataclass
class Draw:
    pieces: list
    sets: list
    scale: float
    keywords: dict

    def solve(self):
        objective = self.scale * sum(piece.term for piece in self.pieces)
        constraints = [piece.term for piece in self.sets if piece.term is not None]
        return dc.minimize_dc(objective, constraints=constraints, **self.keywords)

    def value(self, x):
        return sum(piece.value(x) for piece in self.pieces)

    def violation(self, x):
        return max([piece.violation(x) for piece in self.sets], default=0.0)

    def residual(self, x):
        """The distance from 0 to the sum of the subdifferentials, over their size."""
        parts = [piece.slopes(x) for piece in self.pieces + self.sets]
        size = max(1, *(np.abs(part.fixed).max() for part in parts))
        hulls = [part.hull for part in parts if part.hull]
        target = np.r_[
            -sum(part.fixed for part in parts), np.full(len(hulls), 10 * size)
        ]
        free = [
            (np.r_[c, np.zeros(len(hulls))], a, b) for p in parts for c, a, b in p.free
        ]
        for row, hull in zip(10 * size * np.eye(len(hulls)), hulls):
            free += [(np.r_[column, row], 0, 1) for column in hull]
        for column, low, high in free:
            target = target - (low * column if low == high else 0)
        free = [entry for entry in free if entry[1] < entry[2]]
        if free:
            columns, low, high = map(np.array, zip(*free))
            target = lsq_linear(columns.T, target, (low, high), "bvls", tol=1e-14).fun
        return np.abs(target).max() / size


def draw(seed):
    rng = np.random.default_rng(seed)
    n = 2 * rng.integers(1, 5)
    centre, lam = rng.normal(size=n), rng.choice([0.1, 0.5, 2])
    pieces = [loss(rng, n)]
    sets = [box(Bounds(-3, 4), -3, 4)] if rng.random() < 0.5 else []
    if not sets or rng.random() < 0.3:
        # Enough curvature to outgrow any of the losses keeps the problem bounded.
        weight = 12 if "Quadratic" in repr(pieces[0].term) else 0.3
        pull = weight * dc.SquaredDistance(centre)
        pieces.append(
            smooth(
                pull,
                lambda x: weight / 2 * np.sum((x - centre) ** 2),
                lambda x: weight * (x - centre),
            )
        )
    for _ in range(rng.choice(3, p=[0.15, 0.6, 0.25])):
        piece = convex(rng, n, lam) if rng.random() < 0.55 else concave(rng, lam)
        if (
            rng.random() < 0.2
            and "Group" not in repr(piece.term)
            and "Max" not in repr(piece.term)
        ):
            D = np.diff(np.eye(n), axis=0)
            piece = concave(rng, lam) if rng.random() < 0.5 else l1(lam)
            piece = piece.of(dc.Difference(), np.diff, lambda x, D=D: D)
        pieces.append(piece)
    if rng.random() < 0.35:
        pieces.append(-convex(rng, n, lam))
    for _ in range(rng.choice(3, p=[0.5, 0.35, 0.15])):
        sets += constraint(rng, n)
    keywords = {
        "x0": [np.zeros(n), rng.normal(size=n), 5 * rng.normal(size=n)][
            rng.integers(3)
        ],
        "method": "auto" if rng.random() < 0.4 else rng.choice(METHODS),
        # One draw in 150 pairs a named method with a problem that it is very slow on.
        "options": {"maxiter": 5000, "max_time": 2},
    }
    return Draw(pieces, sets, 10.0 ** rng.choice([-8, -3, 0, 0, 3, 8]), keywords)
