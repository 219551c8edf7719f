"""dcopt and a peer on one problem. Our time includes building the terms."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

import dcopt as dc
import numpy as np
from scipy import optimize
from scipy.optimize import OptimizeResult

from . import instances, numpy_peers, packages
from .instances import BOX, Array, direction, l1_residual
from .measuring import best_time, loosest

SEED = 0
NAN = float("nan")
Measure = Callable[[Array], float]


@dataclass
class Outcome:
    seconds: float
    peer_seconds: float
    is_sound: bool
    residual: float = NAN
    peer_residual: float = NAN
    # Our objective less the peer's, relative to the peer's.
    excess: float = NAN

    @property
    def ratio(self) -> float:
        return self.peer_seconds / self.seconds


@dataclass
class Judge:
    """What an answer must meet: a residual, and the peer's objective within a slack."""

    objective: Measure
    residual: Measure = lambda _: NAN
    limit: float = 1e-6
    # Nonconvex runs end in different minima, so they need more than this.
    slack: float = 1e-6

    def accepts(self, x: Array) -> bool:
        return not self.residual(x) > self.limit

    def outcome(
        self, ours: Callable[[], OptimizeResult], peer: tuple[Array, float]
    ) -> Outcome:
        (result, seconds), (x, peer_seconds) = best_time(ours), peer
        level = self.objective(x)
        excess = (self.objective(result.x) - level) / max(abs(level), 1)
        is_sound = result.success and self.accepts(result.x) and excess <= self.slack
        residuals = self.residual(result.x), self.residual(x)
        return Outcome(seconds, peer_seconds, is_sound, *residuals, excess)

    def timed_at_limit(self, peer: Callable[[float], Array]) -> tuple[Array, float]:
        """The peer, asked for no more accuracy than the limit needs."""
        return best_time(partial(peer, loosest(peer, self.accepts)))


def l1_minus_l2(lam: float, method: str = "auto", scale: int = 1) -> Outcome:
    data = instances.compressed_sensing(SEED, 720 * scale, 2560 * scale, 80 * scale)
    judge = Judge(
        lambda x: data.loss(x) + lam * (np.linalg.norm(x, 1) - np.linalg.norm(x)),
        lambda x: l1_residual(x, data.gradient(x) - lam * direction(x), lam),
        slack=1e-4,
    )

    def ours() -> OptimizeResult:
        model = dc.LeastSquares(data.A, data.b) + dc.L1(lam) - dc.L2(lam)
        return dc.minimize_dc(model, method=method, options={"atol": judge.limit})

    peer = partial(numpy_peers.pdcae, data, lam)
    return judge.outcome(ours, judge.timed_at_limit(peer))


def lasso_judge(data: instances.Regression, lam: float, limit: float = 1e-6) -> Judge:
    m = len(data.b)
    return Judge(
        lambda x: data.loss(x) / m + lam * np.linalg.norm(x, 1),
        lambda x: l1_residual(x, data.gradient(x) / m, lam),
        limit,
    )


def solve_lasso(data: instances.Regression, lam: float, atol: float) -> OptimizeResult:
    loss = 1 / len(data.b) * dc.LeastSquares(data.A, data.b)
    return dc.minimize_dc(loss + dc.L1(lam), options={"atol": atol})


def lasso(share: float) -> Outcome:
    data = instances.correlated_design(SEED)
    lam = share * data.lam_max / len(data.b)
    judge = lasso_judge(data, lam)
    peer = judge.timed_at_limit(partial(packages.sklearn_lasso, data, lam))
    return judge.outcome(partial(solve_lasso, data, lam, judge.limit), peer)


@cache
def _glmnet_path() -> tuple[instances.Regression, Array, Array, float]:
    data = instances.correlated_design(SEED)
    lams = np.geomspace(1, 0.05, 100) * data.lam_max / len(data.b)
    return data, lams, *packages.glmnet_path(data, lams)


def path(gamma: float) -> Outcome:
    """An MCP path, which is the lasso's if gamma is infinite, beside glmnet's lasso."""
    data, lams, peer_coefs, peer_seconds = _glmnet_path()
    m, limit = len(data.b), 1e-6
    penalty = dc.L1 if gamma == np.inf else partial(dc.MCP, gamma=gamma)

    def worst_residual(coefs: Array, gamma: float) -> float:
        slopes = (coefs @ data.A.T - data.b) @ data.A / m
        slopes -= np.clip(coefs / gamma, -lams[:, None], lams[:, None])
        return max(map(l1_residual, coefs, slopes, lams))

    def last_objective(coefs: Array) -> float:
        capped = np.minimum(np.abs(coefs[-1]), gamma * lams[-1])
        return data.loss(coefs[-1]) / m + capped @ (lams[-1] - capped / (2 * gamma))

    def ours() -> Any:
        loss = 1 / m * dc.LeastSquares(data.A, data.b)
        return dc.solve_path(loss, penalty, lams, options={"atol": limit})

    found, seconds = best_time(ours)
    residuals = worst_residual(found.coefs, gamma), worst_residual(peer_coefs, np.inf)
    excess = last_objective(found.coefs) / last_objective(peer_coefs) - 1
    converged = all(result.success for result in found.results)
    is_sound = converged and residuals[0] <= limit and excess <= 1e-6
    return Outcome(seconds, peer_seconds, is_sound, *residuals, excess)


def logistic() -> Outcome:
    data = instances.sparse_classification(SEED)
    lam = 0.2 * np.abs(data.gradient(np.zeros(data.A.shape[1]))).max()
    judge = Judge(
        lambda x: data.loss(x) + lam * np.linalg.norm(x, 1),
        lambda x: l1_residual(x, data.gradient(x), lam),
        limit=1e-4,
    )

    def ours() -> OptimizeResult:
        model = dc.Logistic(data.A, data.labels) + dc.L1(lam)
        return dc.minimize_dc(model, options={"atol": judge.limit})

    peer = partial(packages.liblinear, data, lam)
    return judge.outcome(ours, judge.timed_at_limit(peer))


def solve_program(program: instances.QuadraticProgram, **how: object) -> OptimizeResult:
    if program.P is None:
        rows = optimize.LinearConstraint(program.C, -program.d, -program.d)
    else:
        rows = dc.QuadraticMap(program.P, program.C, program.d) <= 0
    model, box = dc.Quadratic(program.Q, program.q), optimize.Bounds(-BOX, BOX)
    return dc.minimize_dc(model, bounds=box, constraints=rows, **how)


def quadratic_program(n: int, curved: bool = False, by_slsqp: bool = False) -> Outcome:
    program, atol = instances.nonconvex_qp(SEED, n, curved=curved), 1e-4
    # The fitted multipliers minimise the 2-norm, not the largest entry.
    judge = Judge(program.objective, program.residual, 2 * atol, slack=0.02)
    peer = partial(numpy_peers.augmented_lagrangian, tol=atol)
    timed = best_time(partial(numpy_peers.slsqp if by_slsqp else peer, program))
    return judge.outcome(partial(solve_program, program, options={"atol": atol}), timed)


def group_qcqp() -> Outcome:
    problem = instances.group_qcqp(SEED)
    peer, hessians = best_time(packages.cvxopt_group_qcqp(problem)), problem.hessians()

    def ours() -> OptimizeResult:
        model = dc.LeastSquares(problem.data.A, problem.data.b) + dc.GroupL2(1, 2)
        rows = dc.QuadraticMap(hessians, problem.C, problem.d) <= 0
        balls = dc.GroupBall(problem.radius, 2)
        return dc.minimize_dc(model, constraints=[balls, rows])

    return Judge(problem.objective, problem.violation, 1e-5).outcome(ours, peer)


def fused_model(problem: instances.FusedSignal) -> dc.Term:
    jumps = dc.Lp(problem.weight, 0.5).of(dc.Difference())
    return dc.SquaredDistance(problem.noisy) + dc.L1(problem.weight) + jumps


@cache
def _numpy_sdcam() -> tuple[instances.FusedSignal, tuple[Array, float]]:
    problem, envelope = (
        instances.fused_signal(SEED, 10_000),
        numpy_peers.moreau_envelope,
    )
    ends, seconds = best_time(lambda: numpy_peers.smoothed_npg(problem, envelope, 9))
    return problem, (ends[-1][0], seconds)


def fused(method: str, **options: object) -> Outcome:
    problem, peer = _numpy_sdcam()
    return Judge(problem.objective, slack=1e-3).outcome(
        lambda: dc.minimize_dc(fused_model(problem), method=method, options=options),
        peer,
    )


def sparse_low_rank() -> Outcome:
    """The answer must fit the data as well as the matrix that made them does."""
    problem = instances.sparse_low_rank(SEED)
    _, seconds = best_time(lambda: np.linalg.svd(problem.noisy, full_matrices=False))
    judge = Judge(
        problem.objective, lambda X: max(problem.distances(X)) / np.linalg.norm(X)
    )

    def ours() -> OptimizeResult:
        sets = [dc.LowRank(problem.rank), dc.Sparse(problem.nonzeros)]
        return dc.minimize_dc(dc.SquaredDistance(problem.noisy), constraints=sets)

    return judge.outcome(ours, (problem.truth, seconds))


def callables() -> Outcome:
    fun, jac, limit = optimize.rosen, optimize.rosen_der, 1e-5
    problem = dict(fun=fun, x0=np.full(20, 0.5), jac=jac, bounds=optimize.Bounds(-2, 2))
    judge = Judge(fun, lambda x: np.abs(np.clip(x - jac(x), -2, 2) - x).max(), limit)
    settings = dict(method="L-BFGS-B", options=dict(ftol=0, gtol=limit))
    peer = best_time(lambda: optimize.minimize(**problem, **settings).x)
    return judge.outcome(
        partial(dc.minimize_dc, **problem, options={"atol": limit}), peer
    )


def import_time() -> Outcome:
    """A new process that imports the package and solves a problem in one variable."""
    ours = "import dcopt as d; assert d.minimize_dc(d.SquaredDistance([1])).success"
    peer = "import scipy.optimize as o; assert o.minimize(lambda x: x @ x, [1]).success"

    def seconds(code: str) -> float:
        command = [sys.executable, "-c", code]
        return best_time(lambda: subprocess.run(command, check=True))[1]

    return Outcome(seconds(ours), seconds(peer), is_sound=True)


@dataclass
class Race:
    work: str
    peer: str
    # For the peer's time over ours.
    target: float | None
    run: Callable[[], Outcome]

    def is_met_by(self, outcome: Outcome) -> bool:
        return outcome.is_sound and outcome.ratio >= (self.target or 0)


_PDCAE, _LBFGSB, _SDCAM = "NumPy pDCAe", "multipliers on L-BFGS-B", "NumPy SDCAM"
RACES = {
    "l12-1": Race("l1-l2, 720x2560, lam 1", _PDCAE, 20, lambda: l1_minus_l2(1)),
    "l12-0.1": Race("l1-l2, lam 0.1", _PDCAE, 15, lambda: l1_minus_l2(0.1)),
    "l12-0.01": Race("l1-l2, lam 0.01", _PDCAE, 5, lambda: l1_minus_l2(0.01)),
    "pdcae": Race(
        "l1-l2 by pdcae, 2160x7680", _PDCAE, 2, lambda: l1_minus_l2(0.1, "pdcae", 3)
    ),
    "lasso-0.1": Race(
        "Lasso, 1000x10000, 0.1 lam_max", "scikit-learn", 6, lambda: lasso(0.1)
    ),
    "lasso-0.03": Race("Lasso, 0.03 lam_max", "scikit-learn", 8, lambda: lasso(0.03)),
    "lasso-path": Race("Lasso path, 100 points", "glmnet", 3, lambda: path(np.inf)),
    "mcp-path": Race("MCP path, 100 points", "glmnet's lasso", 2, lambda: path(3)),
    "logistic": Race("l1 logistic, sparse 20000x50000", "liblinear", None, logistic),
    "lcqp": Race("Nonconvex QP, n = 1000", _LBFGSB, 4, lambda: quadratic_program(1000)),
    "lcqp-slsqp": Race(
        "Nonconvex QP, n = 300",
        "SLSQP",
        200,
        lambda: quadratic_program(300, by_slsqp=True),
    ),
    "qcqp": Race(
        "Nonconvex QCQP, n = 1000",
        _LBFGSB,
        2,
        lambda: quadratic_program(1000, curved=True),
    ),
    "group-qcqp": Race("Convex group QCQP, n = 200", "cvxopt", 2, group_qcqp),
    "fused": Race("Fused l1/2, n = 10000", _SDCAM, 100, lambda: fused("auto")),
    "sdcam": Race(
        "Fused l1/2 by sdcam", _SDCAM, 5, lambda: fused("sdcam", stop="paper")
    ),
    "sparse-low-rank": Race(
        "Sparse and low rank, 1000x500", "one SVD", 0.5, sparse_low_rank
    ),
    "callbacks": Race("Rosenbrock by callables, n = 20", "L-BFGS-B", 1, callables),
    "import": Race("Import and first solve", "scipy.optimize", None, import_time),
}
