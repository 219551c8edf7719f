"""Seeded problems. Each knows its objective in NumPy, so no check relies on dcopt."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import signal, sparse, special

Array = NDArray[np.float64]
Matrix = Array | sparse.spmatrix

# Every variable of the quadratic programs lies in [-BOX, BOX].
BOX = 5.0


def shrink(v: Array, threshold: float) -> Array:
    return v - np.clip(v, -threshold, threshold)


def direction(x: Array) -> Array:
    """The subgradient of the Euclidean norm that is shortest."""
    return x / (np.linalg.norm(x) or 1.0)


def l1_residual(x: Array, slope: Array, lam: float) -> float:
    """The largest entry of the least element of slope + lam * (subgradients of l1)."""
    least = np.where(x == 0, shrink(slope, lam), slope + lam * np.sign(x))
    return float(np.abs(least).max())


def with_few_nonzeros(rng: np.random.Generator, size: int, values: Array) -> Array:
    x = np.zeros(size)
    x[rng.permutation(size)[: len(values)]] = values
    return x


def rotation(rng: np.random.Generator, rows: int, columns: int) -> Array:
    """Random orthonormal columns."""
    return np.linalg.qr(rng.standard_normal((rows, columns)))[0]


def scattered(
    rng: np.random.Generator, rows: int, columns: int, per_column: int
) -> sparse.csc_matrix:
    """Gaussian entries, the same number in each column, at random rows."""
    count = columns * per_column
    starts = np.arange(0, count + 1, per_column)
    parts = rng.standard_normal(count), rng.integers(rows, size=count), starts
    matrix = sparse.csc_matrix(parts, shape=(rows, columns))
    matrix.sum_duplicates()
    return matrix


@dataclass
class Regression:
    A: Matrix
    b: Array

    @property
    def lam_max(self) -> float:
        """The least strength that makes zero optimal for the summed squares."""
        return float(np.abs(self.A.T @ self.b).max())

    def loss(self, x: Array) -> float:
        return float(np.sum((self.A @ x - self.b) ** 2) / 2)

    def gradient(self, x: Array) -> Array:
        return self.A.T @ (self.A @ x - self.b)


def compressed_sensing(seed: int, m: int, n: int, nonzeros: int) -> Regression:
    """Section 6.1 of Sun and Sun: unit Gaussian columns and noise of size 0.01."""
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    A /= np.sqrt(np.einsum("ij,ij->j", A, A))
    truth = with_few_nonzeros(rng, n, rng.standard_normal(nonzeros))
    return Regression(A, A @ truth + rng.normal(0, 0.01, m))


def _noisy_response(rng: np.random.Generator, A: Matrix, nonzeros: int) -> Array:
    weights = rng.uniform(0.5, 1.5, nonzeros) * np.sign(rng.standard_normal(nonzeros))
    clean = A @ with_few_nonzeros(rng, A.shape[1], weights)
    return clean + rng.normal(0, clean.std() / 3, len(clean))


def correlated_design(seed: int, m: int = 1000, n: int = 10_000) -> Regression:
    """Standardised columns, neighbours correlated by 0.6, stored column by column."""
    rng = np.random.default_rng(seed)
    A = signal.lfilter([0.8], [1, -0.6], rng.standard_normal((m, n)), axis=1)
    A = np.asfortranarray(A)
    A -= A.mean(axis=0)
    A /= np.sqrt(np.einsum("ij,ij->j", A, A) / m)
    b = _noisy_response(rng, A, 50)
    return Regression(A, b - b.mean())


def sparse_design(seed: int, m: int, n: int, per_column: int = 20) -> Regression:
    rng = np.random.default_rng(seed)
    A = scattered(rng, m, n, per_column)
    return Regression(A, _noisy_response(rng, A, m // 50))


@dataclass
class Classification:
    A: Matrix
    labels: Array

    def loss(self, x: Array) -> float:
        return float(np.logaddexp(0, -self.labels * (self.A @ x)).sum())

    def gradient(self, x: Array) -> Array:
        return -self.A.T @ (self.labels * special.expit(-self.labels * (self.A @ x)))


def sparse_classification(seed: int) -> Classification:
    data = sparse_design(seed, 20_000, 50_000, per_column=40)
    return Classification(data.A, np.where(data.b > 0, 1.0, -1.0))


@dataclass
class QuadraticProgram:
    """x'Qx/2 + q'x in a box, under Cx + d = 0 or else x'P_j x/2 + (Cx + d)_j <= 0."""

    Q: Array
    q: Array
    C: Array
    d: Array
    P: Array | None = None

    def objective(self, x: Array) -> float:
        return float(x @ (self.Q @ x / 2 + self.q))

    def rows(self, x: Array) -> tuple[Array, Array]:
        """The constraints' values and Jacobian."""
        if self.P is None:
            return self.C @ x + self.d, self.C
        bent = self.P @ x
        return (bent / 2 + self.C) @ x + self.d, bent + self.C

    def residual(self, x: Array) -> float:
        """The largest KKT residual, with multipliers fitted by least squares."""
        (values, jacobian), slope = self.rows(x), self.Q @ x + self.q
        active = np.abs(values) < 1e-2
        free = np.abs(x) < BOX - 1e-6
        y = np.zeros(len(values))
        y[active] = np.linalg.lstsq(jacobian[active].T[free], -slope[free], None)[0]
        if self.P is not None:
            y = np.maximum(y, 0)
            values = np.maximum(values, np.abs(y * values))
        step = x - np.clip(x - slope - y @ jacobian, -BOX, BOX)
        return float(max(np.abs(step).max(), np.abs(values).max()))


def wishart(rng: np.random.Generator, n: int, rank: int) -> Array:
    factor = rng.normal(0, n**-0.5, (n, rank))
    return factor @ factor.T


def nonconvex_qp(
    seed: int, n: int, rho: float = 1.0, curved: bool = False, m: int = 10
) -> QuadraticProgram:
    """Sections 4.1 and 4.2 of Dahal, Liu and Xu: the least eigenvalue is -rho."""
    rng = np.random.default_rng(seed)
    Q = wishart(rng, n, n)
    Q[np.diag_indices(n)] -= rho + np.linalg.eigvalsh(Q).min()
    q, C = rng.standard_normal(n), rng.standard_normal((m, n))
    if not curved:
        return QuadraticProgram(Q, q, C, -C @ rng.uniform(-1, 1, n))
    P = np.stack([wishart(rng, n, n // 2) for _ in range(m)])
    return QuadraticProgram(Q, q, C, rng.uniform(-0.2 * n, -0.1 * n, m), P)


@dataclass
class FusedSignal:
    noisy: Array
    weight: float

    def objective(self, x: Array) -> float:
        penalty = np.sum(np.abs(x)) + np.sum(np.abs(np.diff(x)) ** 0.5)
        return float(np.sum((x - self.noisy) ** 2) / 2 + self.weight * penalty)


def fused_signal(seed: int, n: int, sigma: float = 0.1) -> FusedSignal:
    """Section 5.1 of Liu, Pong and Takeda: plateaus that end at six of the tenths."""
    rng = np.random.default_rng(seed)
    noisy = rng.normal(0, sigma, n)
    for end in (1 + rng.permutation(10)[:6]) * n // 10:
        length = 3 * n // 50 + rng.integers(2, 5)
        noisy[end - length : end] += rng.choice([-3, -2, -1, 1, 2, 3])
    return FusedSignal(noisy, sigma * n**0.5 / 40)


@dataclass
class SparseLowRank:
    noisy: Array
    truth: Array
    rank: int
    nonzeros: int

    def objective(self, X: Array) -> float:
        return float(np.sum((X - self.noisy) ** 2) / 2)

    def distances(self, X: Array) -> tuple[float, float]:
        """From X to the sparse matrices, and to those of low rank."""
        entries = np.sort(np.abs(X).ravel())[: -self.nonzeros]
        spectrum = np.linalg.svd(X, compute_uv=False)[self.rank :]
        return float(np.linalg.norm(entries)), float(np.linalg.norm(spectrum))


def sparse_low_rank(
    seed: int, m: int = 1000, n: int = 500, sigma: float = 0.01, rank: int = 10
) -> SparseLowRank:
    """Section 5.2 of Liu, Pong and Takeda, with a tenth of the rows not zero."""
    rng = np.random.default_rng(seed)
    truth = np.zeros((m, n))
    kept = rng.permutation(m)[: m // 10]
    truth[kept] = rng.normal(size=(len(kept), rank)) @ rng.normal(size=(rank, n))
    return SparseLowRank(truth + rng.normal(0, sigma, (m, n)), truth, rank, m * n // 10)


def pair_norms(x: Array) -> Array:
    return np.hypot(x[::2], x[1::2])


@dataclass
class GroupQcqp:
    """A group lasso on pairs, each in a ball, under |F_j x|^2 + (Cx + d)_j <= 0."""

    data: Regression
    factors: list[Array]
    C: Array
    d: Array
    radius: float = 20.0

    def hessians(self) -> Array:
        return np.stack([2 * F.T @ F for F in self.factors])

    def objective(self, x: Array) -> float:
        return self.data.loss(x) + float(pair_norms(x).sum())

    def violation(self, x: Array) -> float:
        squares = np.array([np.sum((F @ x) ** 2) for F in self.factors])
        outside = pair_norms(x).max() - self.radius
        return float(max(0, outside, (squares + self.C @ x + self.d).max()))


def group_qcqp(seed: int, n: int = 200, m: int = 100, p: int = 20) -> GroupQcqp:
    """Section 5(a) of Xu, Pong and Zhang."""
    rng = np.random.default_rng(seed)
    U = rng.standard_normal((p, n))
    data = Regression(U / np.linalg.norm(U, axis=0), rng.normal(10, 1, p))
    factors = [
        (rotation(rng, n, rank) * np.sqrt(rng.uniform(0, 100, rank))).T
        for rank in np.maximum(rng.binomial(n, 0.1, m), 1)
    ]
    return GroupQcqp(data, factors, rng.normal(10, 1, (m, n)), rng.uniform(-1, -0.1, m))
