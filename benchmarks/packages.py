"""Peers from other packages. Each raises MissingPeer where it is not installed."""

from __future__ import annotations

import importlib
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import numpy as np

from .instances import Array, Classification, GroupQcqp, Regression

_NO_GLMNET = 42
_GLMNET = f"""
if (!requireNamespace("glmnet", quietly = TRUE)) quit(status = {_NO_GLMNET})
load <- function(name) readBin(name, "double", file.size(name) / 8)
y <- load("response"); strengths <- load("strengths")
X <- matrix(load("design"), nrow = length(y))
seconds <- numeric(3)
for (run in seq_along(seconds))
  seconds[run] <- system.time(fit <- glmnet::glmnet(X, y, lambda = strengths,
    intercept = FALSE, standardize = FALSE, thresh = 1e-10))[["elapsed"]]
writeBin(c(min(seconds), as.vector(as.matrix(fit$beta))), "answer")
"""


class MissingPeer(Exception):
    """Says what to install."""


def _module(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError:
        raise MissingPeer(f"{name.split('.')[0]} is not installed") from None


def sklearn_lasso(data: Regression, lam: float, tol: float) -> Array:
    """lam is for the loss averaged over rows."""
    model = _module("sklearn.linear_model").Lasso(
        alpha=lam, tol=tol, fit_intercept=False, copy_X=False, max_iter=100_000
    )
    return model.fit(data.A, data.b).coef_


def liblinear(data: Classification, lam: float, tol: float) -> Array:
    model = _module("sklearn.linear_model").LogisticRegression(
        penalty="l1", C=1 / lam, tol=tol, solver="liblinear", fit_intercept=False
    )
    model.set_params(max_iter=1000, random_state=0)
    return model.fit(data.A, data.labels).coef_.ravel()


def glmnet_path(data: Regression, lams: Array) -> tuple[Array, float]:
    """The lasso path, one row for each strength, and the time that R measured."""
    if shutil.which("Rscript") is None:
        raise MissingPeer("R is not installed")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.A.ravel(order="F").tofile(folder / "design")
        data.b.tofile(folder / "response")
        lams.tofile(folder / "strengths")
        (folder / "path.R").write_text(_GLMNET)
        finished = subprocess.run(["Rscript", "path.R"], cwd=folder)
        if finished.returncode == _NO_GLMNET:
            raise MissingPeer("R's glmnet is not installed")
        finished.check_returncode()
        answer = np.fromfile(folder / "answer")
    return answer[1:].reshape(-1, data.A.shape[1]), float(answer[0])


def cvxopt_group_qcqp(problem: GroupQcqp) -> Callable[[], Array]:
    """Writes the problem with second-order cones, and gives the call that solves it.

    The variables are x and a bound on each pair's norm. cvxopt is given the low-rank
    factors of the constraints, and the rewriting is not timed.
    """
    cvxopt = _module("cvxopt")
    U, n = problem.data.A, problem.C.shape[1]
    unit = np.eye(n + n // 2)
    x, bounds = unit[:n], unit[n:]

    # Each block is an affine function G u + h that must lie in a cone.
    blocks = [(-bounds, np.full(n // 2, problem.radius))]
    for k, bound in enumerate(bounds):
        blocks.append((np.vstack([bound, x[2 * k : 2 * k + 2]]), np.zeros(3)))
    for F, c, d in zip(problem.factors, problem.C, problem.d):
        # |Fx|^2 <= s exactly when |(s - 1, 2Fx)| <= s + 1.
        offsets = np.r_[1 - d, -1 - d, np.zeros(len(F))]
        blocks.append((np.vstack([-c, -c, 2 * F]) @ x, offsets))
    cones = dict(l=n // 2, q=[len(h) for _, h in blocks[1:]], s=[])
    G, h = (np.concatenate(part) for part in zip(*blocks))
    linear = bounds.sum(axis=0) - problem.data.b @ U @ x
    arguments = [cvxopt.matrix(a) for a in (x.T @ U.T @ U @ x, linear, -G, h)]

    def solve() -> Array:
        answer = cvxopt.solvers.coneqp(*arguments, cones, options=dict(show_progress=0))
        return np.array(answer["x"]).ravel()[:n]

    return solve
