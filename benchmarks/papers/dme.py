"""Section 6 of Sun and Sun, on the difference of Moreau envelopes."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import dcopt as dc
import numpy as np
from scipy.optimize import LinearConstraint

from ..instances import Array, compressed_sensing, direction, l1_residual
from .runs import Row, Scale, averaged, beside, finished, paper

# Iterations of inexact GD and pDCAe, by size and strength.
TABLE_2 = {
    1: {1: (124, 1920), 0.1: (174, 2988), 0.01: (1079, 1541)},
    2: {1: (107, 2273), 0.1: (194, 3005), 0.01: (1077, 1572)},
    3: {1: (104, 2429), 0.1: (196, 3005), 0.01: (1052, 1467)},
}
# Iterations, then the objectives of composite LCDC-ALM, GD, DCA and pDCA.
TABLE_3 = {
    1: (104, 2.7564, 2.7574, 2.7517, 2.7490),
    2: (113, 8.8506, 8.8514, 8.8494, 8.8500),
    3: (115, 10.4611, 10.4612, 10.4608, 10.4606),
    4: (94, 17.4131, 17.4134, 17.4131, 17.4127),
    5: (89, 24.1486, 24.1489, 24.1483, 24.1483),
}


def _unconstrained(i: int, lam: float, seed: int) -> list[float]:
    data = compressed_sensing(seed, 720 * i, 2560 * i, 80 * i)
    model = dc.LeastSquares(data.A, data.b) + dc.L1(lam) - dc.L2(lam)
    figures = []
    for method in ("dme-inexact-gd", "pdcae"):
        run = finished(dc.minimize_dc(model, method=method, options=paper()))
        slope = data.gradient(run.x) - lam * direction(run.x)
        figures += [run.nit, run.fun, l1_residual(run.x, slope, lam)]
    never = paper(adaptive_restart=False, restart=10**6)
    plain = finished(dc.minimize_dc(model, method="pdcae", options=never))
    return [*figures, plain.nit]


def unconstrained(scale: Scale) -> Iterator[Row]:
    """The l1 - l2 least squares of size 720i x 2560i"""
    for i in TABLE_2 if scale.full else (1, 2):
        count = scale.instances(5, 5 if i == 1 else 1)
        for lam, published in TABLE_2[i].items():
            means = averaged(partial(_unconstrained, i, lam), count)
            row: Row = {"i": i, "Strength": lam, "Instances": count}
            for k, name in enumerate(("Inexact GD", "pDCAe")):
                steps, objective, residual = means[3 * k : 3 * k + 3]
                row[f"{name} iterations"] = beside(steps, published[k])
                row[f"{name} objective"] = f"{objective:.5f}"
                row[f"{name} residual"] = f"{residual:.0e}"
            yield {**row, "pDCAe without restarts": f"{means[-1]:,.0f}"}


def _constrained(i: int, seed: int) -> list[float]:
    m, n, radius = 50 * i, 200 * i, 2.0
    data, rng = compressed_sensing(seed, m, n, 10 * i), np.random.default_rng([seed, 1])
    A = rng.standard_normal((m, n))
    b = A @ rng.uniform(-radius / (2 * n), radius / (2 * n), n)
    model = dc.LeastSquares(data.A, data.b) + dc.L1Ball(radius) - dc.L2(1)
    solve = partial(dc.minimize_dc, model, constraints=LinearConstraint(A, b, b))
    # The paper does not give its penalty, which decides the count.
    alm, stiffer = (
        finished(solve(method="composite-lcdc-alm", options=paper(rho=rho)))
        for rho in (100, 1000)
    )

    # The others get as many iterations, unless they have stopped moving before.
    budget, lipschitz = paper(maxiter=alm.nit), np.linalg.norm(data.A, 2) ** 2
    others = [("dme-gd", {}), ("dca", {}), ("dca", {"c": lipschitz})]
    runs = [alm] + [
        solve(method=name, tol=1e-7, options={**budget, **more})
        for name, more in others
    ]
    misfit = max(np.linalg.norm(A @ run.x - b) for run in runs)
    return [alm.nit, stiffer.nit, *(run.fun for run in runs), misfit]


def constrained(scale: Scale) -> Iterator[Row]:
    """Least squares less l2, in an l1 ball, under 50i x 200i equalities"""
    for i in TABLE_3 if scale.full else (1, 2):
        count = scale.instances(5, 2 if i == 1 else 1)
        steps, fewer, *objectives, misfit = averaged(partial(_constrained, i), count)
        row: Row = {"i": i, "Instances": count}
        row["Iterations"] = beside(steps, TABLE_3[i][0])
        row["Iterations at rho = 1000"] = round(fewer)
        for k, name in enumerate(("Composite LCDC-ALM", "GD", "DCA", "pDCA")):
            row[name] = beside(objectives[k], TABLE_3[i][k + 1], ".4f")
        yield {**row, "Norm of Ax - b, worst method": f"{misfit:.0e}"}


def quadratic(scale: Scale) -> Iterator[Row]:
    """LCDC-ALM on an indefinite quadratic under 200 x 500 equalities"""
    m, n, rng = 200, 500, np.random.default_rng(0)
    A, q = rng.standard_normal((m, n)), rng.standard_normal(n)
    b = A @ rng.standard_normal(n)

    # The first m right singular vectors span the rows of A; half of them go to G.
    concave, convex = np.split(np.linalg.svd(A)[2], [m // 2])
    Q = convex.T * rng.uniform(0, 10, len(convex)) @ convex
    G = concave.T * rng.uniform(0, 50, len(concave)) @ concave
    system = np.block([[Q - G, A.T], [A, np.zeros((m, m))]])
    best = np.linalg.solve(system, np.concatenate([-q, b]))[:n]
    optimum = best @ ((Q - G) @ best / 2 + q)
    model, rows = dc.Quadratic(Q, q) - dc.Quadratic(G), LinearConstraint(A, b, b)
    steps = 10_000 if scale.full else 1000
    for beta in (1 / 30, 0.5, 1.0, 1.5, 1.9):
        points: list[Array] = []
        dc.minimize_dc(
            model,
            method="lcdc-alm",
            constraints=rows,
            callback=lambda x: points.append(x.copy()),
            options=paper(beta=beta, maxiter=steps),
        )
        row: Row = {"beta": beta, "Exact optimum": f"{optimum:.2f}"}
        for k in (steps // 10, steps):
            x = points[min(k, len(points)) - 1]
            row[f"Above it at {k}"] = float(x @ ((Q - G) @ x / 2 + q) - optimum)
            row[f"Norm of Ax - b at {k}"] = f"{np.linalg.norm(A @ x - b):.0e}"
        yield row
