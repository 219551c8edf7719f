"""Models in expressions: beside their terms, beside SciPy, and at a large size."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dcopt as dc
import numpy as np
from numpy.linalg import norm
from scipy import optimize
from scipy.optimize import OptimizeResult

from . import instances, model_instances
from .instances import Array
from .measuring import added_memory, best_time
from .model_instances import SmoothFunction
from .races import SEED, Judge

Row = dict[str, Any]
Build = Callable[[], Any]


def _regression() -> tuple[Build, Build]:
    data = instances.compressed_sensing(SEED, 720, 2560, 80)
    A, b, x, lam = data.A, data.b, dc.Variable(2560), 0.01
    return (
        lambda: np.sum((A @ x - b) ** 2) / 2 + lam * (norm(x, 1) - norm(x)),
        lambda: dc.LeastSquares(A, b) + dc.L1(lam) - dc.L2(lam),
    )


def _total_variation(side: int = 256, lam: float = 0.1) -> tuple[Build, Build]:
    t, rng = np.linspace(-1, 1, side), np.random.default_rng(SEED)
    y = (np.hypot(t[:, None], t) < 0.6) + 0.1 * rng.standard_normal((side, side))
    u, down, across = dc.Variable(y.shape), dc.Difference(0), dc.Difference(1)

    def written() -> Any:
        jumps = np.abs(np.diff(u, axis=0)).sum() + np.abs(np.diff(u, axis=1)).sum()
        return np.sum((u - y) ** 2) / 2 + lam * jumps

    return written, (
        lambda: dc.SquaredDistance(y) + dc.L1(lam).of(down) + dc.L1(lam).of(across)
    )


def _completion(side: int = 500, lam: float = 5.0) -> tuple[Build, Build]:
    rng = np.random.default_rng(SEED)
    M = rng.standard_normal((side, 5)) @ rng.standard_normal((5, side))
    seen, X = rng.random(M.shape) < 0.1, dc.Variable(M.shape)
    return (
        lambda: np.sum((X[seen] - M[seen]) ** 2) / 2 + lam * norm(X, "nuc"),
        lambda: dc.SquaredDistance(M, seen) + dc.Nuclear(lam),
    )


_TWINS = {
    "l1 - l2 regression, 720 x 2,560": _regression,
    "Total variation, 256 x 256": _total_variation,
    "Completion, 500 x 500": _completion,
}


def _solved(build: Build) -> OptimizeResult:
    return dc.minimize_dc(build(), tol=1e-4)


def beside_terms() -> Iterator[Row]:
    for name, make in _TWINS.items():
        timed = (best_time(partial(_solved, build)) for build in make())
        (written, seconds), (terms, terms_seconds) = timed
        is_sound = written.success and np.isclose(written.fun, terms.fun, rtol=1e-4)
        yield {
            "Problem": name,
            "Expressions, s": seconds,
            "Terms, s": terms_seconds,
            "Expressions / terms": seconds / terms_seconds,
            "Answer": "sound" if is_sound else "FALLS SHORT",
        }


_FUNCTIONS: dict[str, Callable[[], SmoothFunction]] = {
    "Chained Rosenbrock": partial(model_instances.rosenbrock, 1000),
    "Allen-Cahn energy": partial(model_instances.double_well, 1000),
    "Minimal surface": partial(model_instances.minimal_surface, 32),
    "Minimal surface above a floor": partial(model_instances.minimal_surface, 32, -0.1),
    "Sensor network, in a box": partial(model_instances.sensor_network, 500),
    "Nonnegative factors": partial(model_instances.factorisation, 100, 100, 5),
}


def _traced_row(name: str, function: SmoothFunction) -> Row:
    f, x0, limits = function.f, function.x0, (function.lower, function.upper)
    bounds = optimize.Bounds(*limits) if np.isfinite(limits).any() else None

    def residual(x: Array) -> float:
        return np.abs(np.clip(x - function.with_gradient(x)[1], *limits) - x).max()

    def ours() -> OptimizeResult:
        options = {"atol": judge.limit}
        return dc.minimize_dc(f, x0, jac="trace", bounds=bounds, options=options)

    def peer(tol: float) -> Array:
        options = dict(gtol=tol, ftol=0, maxiter=10**5, maxfun=10**5)
        settings = dict(jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        return optimize.minimize(function.with_gradient, x0, **settings).x

    judge = Judge(f, residual)
    outcome = judge.outcome(ours, best_time(partial(peer, judge.limit)))
    return {
        "Problem": name,
        "Variables": x0.size,
        "dcopt, s": outcome.seconds,
        "L-BFGS-B, s": outcome.peer_seconds,
        "Ratio": outcome.ratio,
        "Residual": outcome.residual,
        "Peer's residual": outcome.peer_residual,
        "Answer": "sound" if outcome.is_sound else "FALLS SHORT",
    }


def beside_scipy() -> Iterator[Row]:
    for name, make in _FUNCTIONS.items():
        yield _traced_row(name, make())


def _oscillator(steps: int) -> tuple[Any, list[Any]]:
    """Steers van der Pol's oscillator to rest, with a bounded force and speed."""
    place, speed = dc.Variable(steps + 1), dc.Variable(steps + 1, lower=-0.25)
    force, h = dc.Variable(steps, lower=-1, upper=1), 10 / steps
    p, v = place[:-1], speed[:-1]
    return h * (place @ place + speed @ speed + force @ force), [
        np.diff(place) == h * v,
        np.diff(speed) == h * ((1 - p**2) * v - p + force),
        place[0] == 1,
        speed[0] == 0,
    ]


def control(steps: int) -> Row:
    """Compiling is all that comes before the first step, and a certificate."""

    def solve(**options: Any) -> OptimizeResult:
        cost, rows = _oscillator(steps)
        return dc.minimize_dc(cost, constraints=rows, options=options)

    # Loading the library is a fixed cost.
    dc.minimize_dc(dc.SquaredDistance([1.0]))
    compile_only = partial(solve, maxiter=0)
    added, size = added_memory(compile_only), 3 * steps + 2
    result, seconds = best_time(solve)
    return {
        "Variables": size,
        "Compiling, s": best_time(compile_only)[1],
        "Bytes per variable": added / size,
        "Solving, s": seconds,
        "Answer": "sound" if result.success else "FALLS SHORT",
    }
