"""The papers' algorithms in NumPy, with exact subproblems and their own symbols.

Each takes a `Model` and a start, and yields the iterates without end. Nothing here
calls dcopt.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import count

import numpy as np


def squared(v):
    return float(v @ v)


@dataclass(frozen=True)
class Model:
    """f + h - g, where f(x) = x'Qx/2 + q'x."""

    Q: np.ndarray
    q: np.ndarray
    h: Callable
    prox_h: Callable
    g: Callable = lambda x: 0.0
    slope_g: Callable = np.zeros_like
    prox_g: Callable = lambda v, t: v

    @property
    def L(self):
        return np.abs(np.linalg.eigvalsh(self.Q)).max()

    def f(self, x):
        return x @ (self.Q @ x / 2 + self.q)

    def grad(self, x):
        return self.Q @ x + self.q

    def F(self, x):
        return self.f(x) + self.h(x) - self.g(x)

    def argmin(self, gradient, curvature, x):
        """Minimises h plus a strongly convex function, as a prox step's fixed point."""

        def step(_, z):
            return self.prox_h(z - gradient(z) / curvature, 1 / curvature)

        for k, u in zip(range(10**5), extrapolated(step, x, 1, 10**5, True)):
            if k % 10 == 0 and np.abs(step(u, u) - u).max() < 1e-15:
                return u
        raise AssertionError("the reference has not converged")

    def prox_phi(self, slope, weight, centre):
        """Minimises f + h - slope'u + weight |u - centre|^2 / 2."""

        def gradient(u):
            return self.grad(u) - slope + weight * (u - centre)

        return self.argmin(gradient, self.L + weight, centre)


def extrapolated(step, x, tau, period, adaptive):
    """Lu, Zhou and Sun, Remark 3(d), around a step from (x, z)."""
    older, thetas = x, (1.0, 1.0)
    for t in count(1):
        z = x + tau * (thetas[0] - 1) / thetas[1] * (x - older)
        older, x = x, step(x, z)
        thetas = thetas[1], 0.5 + np.sqrt(0.25 + thetas[1] ** 2)
        if t % period == 0 or (adaptive and (z - x) @ (x - older) > 0):
            thetas = 1.0, 1.0
        yield x


# Sun and Sun


def dca(m, x, c):
    """(5), which is DCA at c = 0."""
    while True:
        x = m.prox_phi(m.slope_g(x), c, x)
        yield x


def envelope_descent(m, z, mu, modulus=0.0):
    """(4) and (11), with the step of Theorem 1."""
    alpha = (mu - mu**2 * modulus) / (2 - mu * modulus)
    while True:
        of_phi, of_g = m.prox_phi(0, 1 / mu, z), m.prox_g(z, mu)
        z = z - alpha * (of_g - of_phi) / mu
        yield of_phi


def inexact_descent(m, x, mu, beta):
    """Algorithm 1."""
    z = x.copy()
    while True:
        x = m.prox_h(z - mu * m.grad(x), mu)
        z += beta * (x - m.prox_g(z, mu))
        yield x


def lcdc_alm(m, x, A, b, mu, beta, rho):
    """Algorithm 2."""
    z, multipliers = x.copy(), np.zeros(len(b))
    inverse = np.linalg.inv(np.eye(len(x)) + mu * rho * A.T @ A)
    while True:
        x = inverse @ (z - mu * (m.grad(x) + A.T @ (multipliers - rho * b)))
        z += beta * (x - m.prox_g(z, mu))
        multipliers += rho * (A @ x - b)
        yield x


def least_rho(L, A, mu, beta):
    """The bound of (27), with nu as in section 6.3."""
    sigma = np.linalg.svd(A, compute_uv=False)[-1] ** 2
    c1, c2 = (1 / mu - L) / 2, (2 - beta) / (2 * beta * mu)
    c3, c4 = 3 / (sigma * mu**2), 3 * L**2 / sigma
    nu = min(c1, c2)
    return max(2 * c3 / (2 * c1 - nu), 2 * c3 / nu, 2 * c4 / nu)


def composite_lcdc_alm(m, x, A, b, mu, beta, rho):
    """Algorithm 3."""
    z, multipliers = x.copy(), np.zeros(len(b))
    H = rho * A.T @ A + np.eye(len(x)) / mu
    while True:
        linear = m.grad(x) - m.slope_g(x) + A.T @ (multipliers - rho * b) - z / mu
        x = m.argmin(lambda u: H @ u + linear, np.linalg.norm(H, 2), x)
        z += beta * (x - z)
        multipliers += rho * (A @ x - b)
        yield x


# Lu, Zhou and Sun. `pieces(x)` gives the value and the slope of every piece of g.


def pdcae(m, x, period, adaptive):
    """(1.4); a period of 1 leaves (1.3)."""

    def step(x, z):
        return m.prox_h(z + (m.slope_g(x) - m.grad(z)) / m.L, 1 / m.L)

    return extrapolated(step, x, 1, period, adaptive)


def active(pieces, x, eta):
    values, slopes = pieces(x)
    return [(v, s) for v, s in zip(values, slopes) if v >= max(values) - eta]


def edca(m, x, pieces, eta):
    """Algorithm 1, without errors."""
    while True:
        candidates = [m.prox_phi(slope, 1, x) for _, slope in active(pieces, x, eta)]
        x = candidates[np.argmin([m.F(u) + squared(u - x) / 2 for u in candidates])]
        yield x


def epdca(m, x, pieces, eta, c, period, adaptive, by_objective):
    """Algorithm 2, or else Algorithm 3 by steps 2a and 2b."""
    L = m.L

    def step(x, z):
        best, least = None, np.inf
        for value, slope in active(pieces, x, eta):
            u = m.prox_h((c * x + L * z - m.grad(z) + slope) / (L + c), 1 / (L + c))
            ell = m.h(u) + m.f(z) + m.grad(z) @ (u - z) - value - slope @ (u - x)
            merit = m.F(u) if by_objective else ell + L * squared(u - z) / 2
            merit += c * squared(u - x) / 2
            best, least = (u, merit) if merit < least else (best, least)
        return best

    return extrapolated(step, x, np.sqrt(c / L), period, adaptive)


# Liu, Pong and Takeda


def npg_with_constants(m, x, memory=4, tau=2, c=1e-4):
    """Algorithm 2 with f as its h, and the guesses of section 5.1. Yields L too."""
    history, L = [m.F(x)], 1.0
    while True:
        ceiling = max(history[-1 - memory :])
        while True:
            u = m.prox_h(x - (m.grad(x) - m.slope_g(x)) / L, 1 / L)
            if m.F(u) <= ceiling - c * squared(u - x) / 2:
                break
            L *= tau
        yield u, L
        history.append(m.F(u))
        s, x = u - x, u
        L = min(max(s @ m.Q @ s / squared(s), 1e-8), 1e8) if s.any() else 1.0


def npg(m, x, **parameters):
    return (u for u, _ in npg_with_constants(m, x, **parameters))


def _smoothed(m, terms, lambdas):
    """F_lambda as (6) splits it: the squares join f, and the rest is a convex g."""

    def landings(x):
        for (A, P, prox), lam in zip(terms, lambdas):
            yield A, P, lam, prox(A @ x, lam)

    def g(x):
        return sum(y @ (A @ x - y / 2) / lam - P(y) for A, P, lam, y in landings(x))

    def slope_g(x):
        return sum(A.T @ y / lam for A, _, lam, y in landings(x))

    Q = m.Q + sum(A.T @ A / lam for (A, _, _), lam in zip(terms, lambdas))
    return Model(Q, m.q, m.h, m.prox_h, g, slope_g)


def sdcam(m, x, terms, first_lambdas, feasible, epsilon):
    """Algorithm 1 with the rules of section 5.1; a term is (A, P, the prox of P)."""
    for t in count():
        stage = _smoothed(m, terms, np.multiply(first_lambdas, 0.1**t))
        if stage.F(x) > stage.F(feasible):
            x = feasible
        tolerance = max(epsilon / 1.5**t, epsilon / 10)
        for u, L in npg_with_constants(stage, x):
            yield u
            step = np.linalg.norm(u - x) / max(1, np.linalg.norm(u))
            change = abs(stage.F(u) - stage.F(x)) / max(1, abs(stage.F(u)))
            x = u
            if step < tolerance / L or change < 1e-12:
                break


# Dahal, Liu and Xu


def dpalm(m, x, A, b, g, jacobian, rho, beta0, v0, curvature):
    """Algorithm 1 with (1.3); `curvature` bounds that of every subproblem."""
    y, z = np.zeros(len(b)), np.zeros(len(g(x)))

    def damped(beta, bound, residual):
        return (
            beta if not residual.any() else min(beta, bound / squared(residual) ** 0.5)
        )

    for k in count(1):
        beta, bound = beta0 * np.sqrt(k), v0 * k**-1.1

        def gradient(u):
            equalities = (y + beta * (A @ u - b)) @ A
            inequalities = beta * np.maximum(g(u) + z / beta, 0) @ jacobian(u)
            return m.grad(u) + equalities + inequalities + 2 * rho * (u - x)

        x = m.argmin(gradient, curvature, x)
        y = y + damped(beta, bound, A @ x - b) * (A @ x - b)
        z = z + damped(beta, bound, np.maximum(g(x), 0)) * np.maximum(-z / beta, g(x))
        yield x


# Xu, Pong and Zhang


def _smooth_maximum(values, mu):
    """The largest p'values - mu (|p|^2 - 1)/2 over the simplex, and that p."""
    for size in range(len(values), 0, -1):
        top = np.sort(values)[-size:]
        level = top.mean() - mu / size
        if top[0] >= level:
            break
    p = np.maximum(values - level, 0) / mu
    return p @ values - mu * (squared(p) - 1) / 2, p


def _smoothing(k, mu0, r, s, horizon):
    slow = k - k % 201 * (1 - 1 / 201)
    ramp = min(slow / horizon, 1)
    decay = (slow + 1) ** (0.01 + ramp * (r - 0.01)) * np.log(slow + 3) ** (ramp * s)
    return mu0 / decay


def sesqm(m, x, c, jacobian, mu0=1e6, c2=1e-10, r=0.9, s=6, horizon=5000):
    """Algorithm 1 with the choices of section 5, for c(x) <= 0."""

    def g(u, mu):
        level, p = _smooth_maximum(c(u), mu)
        slope = np.clip(level / mu + 0.5, 0, 1)
        return slope * (level + mu * (1 - slope) / 2), slope * p @ jacobian(u)

    t, first_L = 0, 1.0
    for k in count():
        mu, next_mu = (_smoothing(i, mu0, r, s, horizon) for i in (k, k + 1))
        gamma = 10 / np.sqrt(1 + t)
        penalty, pull = g(x, mu)
        direction = gamma * (m.grad(x) - m.slope_g(x)) + pull
        for L in (first_L * 2.0**i for i in count()):
            u = m.prox_h(x - mu * direction / L, gamma * mu / L)
            rise = gamma * (m.F(u) - m.F(x)) + g(u, mu)[0] - penalty
            if rise <= -1e-3 * squared(u - x) / (2 * mu):
                break
        is_violated = _smooth_maximum(c(u), mu)[0] > mu / 4
        if is_violated and np.linalg.norm(u - x) <= c2 * mu * gamma:
            t += 1
        change = gamma * m.Q @ (u - x) + g(u, next_mu)[1] - pull
        product = abs(change @ (u - x))
        guess = next_mu * squared(change) / product if product > 1e-24 else 0
        first_L = guess if 1e-11 <= guess <= 1e11 else max(first_L / 2, 1e-11)
        x = u
        yield x
