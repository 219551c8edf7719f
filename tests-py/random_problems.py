"""Random combinations of terms, each with its value and subdifferential in plain NumPy.

A subdifferential is a fixed vector plus columns with bounded coefficients. It is taken
within NEAR of x, and a ball is widened to a box, so a true solution is never refused.
A problem is drawn and judged in natural coordinates, and may be solved in a `Frame`.
"""

from dataclasses import dataclass, field, replace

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
class Frame:
    """The solver sees x = (z + shift) * units for the natural z, and rescaled rows."""

    units: np.ndarray
    shift: np.ndarray
    row_units: np.ndarray

    def natural(self, x):
        return x / self.units - self.shift

    def seen(self, z):
        return (z + self.shift) * self.units

    def affine(self, A, b=0):
        """The matrix and the target that give A z - b."""
        return A / self.units, b + A @ self.shift

    def composed(self, term):
        return term.of(*self.affine(np.eye(len(self.units))))

    def functions(self, fun, jac):
        def derivative(x):
            return jac(self.natural(x)) / self.units

        return lambda x: fun(self.natural(x)), jac and derivative


@dataclass
class Piece:
    term: object
    value: object
    slopes: object
    violation: object = lambda x: 0.0
    # The term as one would write it in a frame; None if only composition can say it.
    written_in: object = lambda frame: None

    def term_in(self, frame):
        if frame is None or self.term is None:
            return self.term
        written = self.written_in(frame)
        return frame.composed(self.term) if written is None else written

    def __neg__(self):
        def slopes(x):
            return self.slopes(x).pulled_back(-np.eye(len(x)))

        negated = Piece(-self.term, lambda x: -self.value(x), slopes)
        return replace(negated, written_in=lambda frame: -self.term_in(frame))

    def of(self, inner, fun, jac):
        return Piece(
            self.term.of(inner),
            lambda x: self.value(fun(x)),
            lambda x: self.slopes(fun(x)).pulled_back(jac(x)),
            lambda x: self.violation(fun(x)),
            lambda frame: self.term.of(*frame.affine(jac(frame.shift))),
        )


def written(piece, written_in):
    return replace(piece, written_in=written_in)


def unshifted(piece, written_in):
    return written(piece, lambda f: None if f.shift.any() else written_in(f))


def smooth(term, value, gradient):
    return Piece(term, value, lambda x: Slopes(gradient(x)))


def callable_of(piece, has_jac):
    jac = (lambda x: piece.slopes(x).fixed) if has_jac else None
    return written(
        replace(piece, term=dc.Smooth(piece.value, jac)),
        lambda frame: dc.Smooth(*frame.functions(piece.value, jac)),
    )


def quadratic(Q, q):
    def written_in(frame):
        # The terms of a quadratic about a far origin cancel in all their digits.
        if np.abs(frame.shift).max() > 1e3:
            return None
        scaled = Q / np.outer(frame.units, frame.units)
        slope = piece.slopes(-frame.shift).fixed / frame.units
        return dc.Quadratic(scaled, slope) + piece.value(-frame.shift)

    piece = smooth(
        dc.Quadratic(Q, q),
        lambda x: x @ Q @ x / 2 + q @ x,
        lambda x: (Q + Q.T) @ x / 2 + q,
    )
    return written(piece, written_in)


def distance(weight, centre):
    piece = smooth(
        weight * dc.SquaredDistance(centre),
        lambda x: weight / 2 * np.sum((x - centre) ** 2),
        lambda x: weight * (x - centre),
    )
    return written(
        piece, lambda f: weight * dc.SquaredDistance(f.seen(centre), 1 / f.units)
    )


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
    piece = scalar(dc.L1(lam), lambda t: lam * t, lambda t: lam)
    return unshifted(piece, lambda frame: dc.L1(lam / frame.units))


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
    kind = rng.integers(len(choices))
    in_units = {4: lambda f: dc.Lp(lam / f.units**0.5, 0.5), 5: lambda f: dc.L0(lam)}
    return unshifted(scalar(*choices[kind]), in_units.get(kind, lambda f: None))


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
        return max_affine(A, b)
    return black_box(A, b)


def max_affine(A, b):
    return written(
        maximum(dc.MaxAffine(A, b), A, b),
        lambda frame: dc.MaxAffine(A / frame.units, b - A @ frame.shift),
    )


def black_box(A, b):
    oracles = [lambda x: np.max(A @ x + b), lambda x: A[np.argmax(A @ x + b)]]
    return written(
        maximum(dc.Convex(*oracles), A, b),
        lambda frame: dc.Convex(*frame.functions(*oracles)),
    )


def least_squares(A, b):
    piece = rows(dc.LeastSquares(A, b), A, lambda z: (z - b) ** 2 / 2, lambda z: z - b)
    return written(piece, lambda frame: dc.LeastSquares(*frame.affine(A, b)))


def loss(rng, n, kinds=7):
    """The first five kinds are convex."""
    m = rng.integers(2, 12)
    A, b, kind = rng.normal(size=(m, n)), 2 * rng.normal(size=m), rng.integers(kinds)
    if rng.random() < 0.2:
        A[:, 0] = A[:, 1] * rng.integers(2)
    y, counts, Q = np.sign(b), np.round(np.abs(b)), rng.normal(size=(n, n))
    if kind <= 1:
        return least_squares(A, b)
    if kind == 2:
        values, slopes = lambda z: np.logaddexp(0, -y * z), lambda z: -y * expit(-y * z)
        piece = rows(dc.Logistic(A, y), A, values, slopes)
        return unshifted(piece, lambda frame: dc.Logistic(A / frame.units, y))
    if kind == 3:

        def huber(z):
            return np.where(abs(z - b) < 1, (z - b) ** 2 / 2, abs(z - b) - 0.5)

        piece = rows(dc.Huber(A, b, 1), A, huber, lambda z: np.clip(z - b, -1, 1))
        return written(piece, lambda frame: dc.Huber(*frame.affine(A, b), 1))
    if kind == 4:
        values, slopes = lambda z: np.exp(z) - counts * z, lambda z: np.exp(z) - counts
        piece = rows(dc.Poisson(A, counts), A, values, slopes)
        return unshifted(piece, lambda frame: dc.Poisson(A / frame.units, counts))
    if kind == 5:
        return quadratic(Q, A[0])
    waves = rows(None, A, lambda z: np.cos(z - b), lambda z: -np.sin(z - b))
    return callable_of(waves, has_jac=rng.random() < 0.7)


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


def bounds(low, high):
    piece = box(Bounds(low, high), low, high)
    return written(piece, lambda frame: Bounds(frame.seen(low), frame.seen(high)))


def linear_rows(A, low, high, scale=1):
    def written_in(frame):
        units = frame.row_units[: len(A)]
        matrix, lower = frame.affine(A, low)
        upper = frame.affine(A, high)[1]
        return LinearConstraint(units[:, None] * matrix, units * lower, units * upper)

    scaled = LinearConstraint(scale * A, scale * low, scale * high)
    return written(between(scaled, lambda x: A @ x, lambda x: A, low, high), written_in)


def affine_set(A, b):
    def written_in(frame):
        units, (matrix, target) = frame.row_units[: len(A)], frame.affine(A, b)
        return dc.Affine(units[:, None] * matrix, units * target)

    piece = between(dc.Affine(A, b), lambda x: A @ x, lambda x: A, b, b)
    return written(piece, written_in)


def ring(centre, low, high, scale=1, has_jac=False):
    """low <= |x - centre|^2 <= high, as a callable."""

    def scaled(unit):
        def jac(x):
            return 2 * unit * (x - centre)

        return lambda x: unit * (x - centre) @ (x - centre), jac if has_jac else None

    def constraint(unit, fun, jac):
        return NonlinearConstraint(fun, unit * low, unit * high, jac or "2-point")

    def written_in(frame):
        unit = frame.row_units[-1]
        return constraint(unit, *frame.functions(*scaled(unit)))

    piece = squared_norm(constraint(scale, *scaled(scale)), low, high, centre)
    return written(piece, written_in)


def squared_norm(constraint, low, high, centre=0):
    def fun(x):
        return np.array([(x - centre) @ (x - centre)])

    return between(constraint, fun, lambda x: [2 * (x - centre)], low, high)


def constraint(rng, n):
    """A constraint that (1, 0, ..., 0) meets, so that any few are feasible."""
    kind, A = rng.integers(10), rng.normal(size=(rng.integers(1, n), n))
    b, scale = A[:, 0], 10.0 ** rng.choice([-6, 0, 0, 6])
    if kind <= 2:
        low = [b, b - 1, np.full(len(b), -np.inf)][kind]
        return [linear_rows(A, low, b, scale)]
    if kind == 3:
        return [affine_set(A, b)]
    if kind == 4:
        return [
            squared_norm(
                dc.L2Ball(1.5) if scale == 1 else dc.L2(scale) <= 1.5 * scale, -1, 2.25
            )
        ]
    if kind == 5:
        return [ring(0, 0.5, 2, scale)]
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

    def surplus(x):
        return np.sort(abs(x))[n // 2 - 1]

    sparse = Piece(dc.Sparse(n // 2), lambda x: 0.0, zeros, surplus)
    return [unshifted(sparse, lambda frame: sparse.term)]


@dataclass
class Draw:
    pieces: list
    sets: list
    scale: float
    keywords: dict
    frame: Frame = None
    # The least value, where the problem is convex and that is known.
    optimum: float = None

    def solve(self):
        """The result, with x in natural coordinates."""
        frame = self.frame
        objective = self.scale * sum(piece.term_in(frame) for piece in self.pieces)
        sets = [piece.term_in(frame) for piece in self.sets if piece.term is not None]
        result = dc.minimize_dc(objective, constraints=sets, **self.keywords)
        result.x = frame.natural(result.x) if frame else result.x
        return result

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
    sets = [bounds(-3, 4)] if rng.random() < 0.5 else []
    if not sets or rng.random() < 0.3:
        # Enough curvature to outgrow any of the losses keeps the problem bounded.
        weight = 12 if "Quadratic" in repr(pieces[0].term) else 0.3
        pieces.append(distance(weight, centre))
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
