"""How good the minima are, beside peers. Usage: python -m benchmarks.quality FOLDER

The test sets are not part of this project; docs/minima.md says what FOLDER must hold.
"""

from __future__ import annotations

import csv
import runpy
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import dcopt as dc
import numpy as np
from scipy import io, sparse
from scipy.optimize import Bounds, LinearConstraint, minimize
from sklearn import datasets
from sklearn.cluster import KMeans

# A name; given options, the objective that dcopt reaches; the best known; the peer's.
Case = tuple[str, Callable[[dict[str, Any]], float], float, float]
SETTINGS = {
    "`improve=False`": {"improve": False},
    "Default": {},
    "20 starts": {"n_starts": 20},
}


def rows(file: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(file.read_text().splitlines()))


def solver(objective: dc.Term, **keywords: Any) -> Callable[[dict[str, Any]], float]:
    return lambda options: dc.minimize_dc(objective, options=options, **keywords).fun


def box_quadratics(folder: Path, has_row: bool = False) -> Iterator[Case]:
    for row in rows(folder / "data/boxqp/optima.csv"):
        text, n = (folder / f"data/boxqp/{row['name']}.in").read_text(), int(row["n"])
        numbers = -np.array(text.split()[1:], float)
        term = dc.Quadratic(numbers[n:].reshape(n, n), numbers[:n])
        slack = [LinearConstraint(np.ones(n), 0, n)] if has_row else []
        given = {"bounds": Bounds(0, 1), "constraints": slack}
        peer = minimize(term, np.full(n, 0.5), jac=term.gradient, **given).fun
        yield row["name"], solver(term, **given), float(row["minimum"]), peer


def quadratics_with_rows(folder: Path) -> Iterator[Case]:
    for row in rows(folder / "data/nonconvex_qp/best.csv"):
        file = io.loadmat(next(folder.rglob(row["name"] + ".mat")))
        H, f, A, b, E, e, lower, upper = (
            sparse.csr_array(file[key]).toarray().astype(float)
            for key in ("H", "f", "A", "b", "Aeq", "beq", "LB", "UB")
        )
        term, n = dc.Quadratic(H, f.ravel()), f.size
        sides = [(A, -np.inf, b.ravel()), (E, e.ravel(), e.ravel())]
        limits = [
            LinearConstraint(M.reshape(-1, n), low, high)
            for M, low, high in sides
            if M.size
        ]
        given = {"bounds": Bounds(lower.ravel(), upper.ravel()), "constraints": limits}
        peer = minimize(term, np.zeros(n), jac=term.gradient, method="SLSQP", **given)
        reached = peer.fun if peer.success else np.inf
        yield row["name"], solver(term, **given), float(row["best"]), reached


def applications(folder: Path) -> Iterator[Case]:
    gallery = runpy.run_path(f"{folder}/reference/gallery.py")
    solve = runpy.run_path(f"{folder}/acceptance/numpy_models.py")["solve"]

    def reached(problem: Any, options: dict[str, Any]) -> float:
        x = solve(problem, **options)[1]
        return problem.objective(x) if problem.violation(x) < 1e-5 else np.inf

    for name in gallery["CASES"]:
        problem = gallery["instance"](name)
        yield name, partial(reached, problem), problem.reference, np.nan


def black_boxes(folder: Path) -> Iterator[Case]:
    def convex(oracle: Any) -> dc.Term:
        return dc.Convex(lambda x: oracle(x)[0], lambda x: oracle(x)[1])

    for name, f1, f2, x0, best in runpy.run_path(f"{folder}/reference/academic.py")[
        "CASES"
    ]:
        term = convex(f1) - convex(f2)
        peer = minimize(term, x0, jac=term.gradient, method="SLSQP").fun
        yield name, solver(term, x0=x0), best, peer


def portfolios(folder: Path) -> Iterator[Case]:
    for row in rows(folder / "data/portfolio/optima.csv"):
        data = np.load(folder / f"data/portfolio/{row['name']}.npz")
        risk = dc.Quadratic(2 * data["Sigma"], -float(row["tau"]) * data["mu"])
        sets = [dc.Simplex(), dc.Sparse(int(row["K"]))]
        name = f"{row['name']}-{row['K']}-{row['tau']}"
        yield name, solver(risk, constraints=sets), float(row["optimum"]), np.nan


def mcp_ratios(folder: Path) -> str:
    table = rows(folder / "data/regression/mcp_peers.csv")
    reached = {"skglm": [], "ncvreg": [], **{name: [] for name in SETTINGS}}
    for row in table:
        data = np.load(folder / f"data/regression/{row['name']}.npz")
        X = (data["X"] - data["X"].mean(axis=0)) / data["X"].std(axis=0)
        y = data["y"] - data["y"].mean()
        lam = float(row["fraction"]) * np.abs(X.T @ y).max() / len(y)
        solve = solver(dc.LeastSquares(X, y) / len(y) + dc.MCP(lam, 3))
        better = min(float(row["skglm"]), float(row["ncvreg"]))
        for name, ratios in reached.items():
            value = float(row[name]) if name in row else solve(SETTINGS[name])
            ratios.append(value / better)
    lines = [f"| | {' | '.join(reached)} |", "|---" * (len(reached) + 1) + "|"]
    for label, summary in [("Mean", np.mean), ("Worst", np.max)]:
        cells = (f"{summary(ratios):.3f}" for ratios in reached.values())
        lines.append(f"| {label} | {' | '.join(cells)} |")
    return "\n".join(lines)


def clustering() -> str:
    lines = [
        "| Data | Clusters | `improve=False` | Default | 10 starts |",
        "|---" * 5 + "|",
    ]
    for name, k in [("iris", 10), ("wine", 10), ("breast_cancer", 8), ("digits", 10)]:
        points = getattr(datasets, f"load_{name}")().data
        peer = KMeans(k, n_init=10, random_state=0).fit(points).inertia_
        centres = dc.Variable((k, points.shape[1]))
        cost = ((points[:, None] - centres) ** 2).sum(axis=2).min(axis=1).sum()
        start = np.random.default_rng(0).choice(points, k, replace=False)
        solve = solver(cost, x0={centres: start})
        settings: list[dict[str, Any]] = [{"improve": False}, {}, {"n_starts": 10}]
        cells = " | ".join(f"{solve(options) / peer:.4f}" for options in settings)
        lines.append(f"| {name} | {k} | {cells} |")
    return "\n".join(lines)


def optima_found(
    title: str, peer: str, cases: list[Case], offset: float, share: float = 1e-4
) -> str:
    def misses(values: list[float]) -> list[str]:
        return [
            name
            for (name, _, best, _), value in zip(cases, values)
            if not value <= best + share * max(offset, abs(best))
        ]

    by_peer = len(cases) - len(misses([case[3] for case in cases]))
    missed = [misses([case[1](each) for case in cases]) for each in SETTINGS.values()]
    cells = [f"{by_peer} ({peer})" if peer else "-"]
    cells += [str(len(cases) - len(names)) for names in missed]
    cells += [", ".join(names) or "-" for names in missed[1:]]
    return f"| {title} | {len(cases)} | {' | '.join(cells)} |"


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    titles = ["Problems", "Count", "Peer", *SETTINGS]
    titles += ["Missed by default", "Missed with 20"]
    print(f"| {' | '.join(titles)} |\n" + "|---" * len(titles) + "|")
    with_row = list(box_quadratics(folder, has_row=True))
    print(optima_found("BoxQP", "L-BFGS-B", list(box_quadratics(folder)), 0))
    print(optima_found("BoxQP with a slack row", "SLSQP", with_row, 0))
    print(optima_found("QPs with rows", "SLSQP", list(quadratics_with_rows(folder)), 1))
    print(optima_found("Academic DC", "SLSQP", list(black_boxes(folder)), 1))
    print(optima_found("Sparse portfolios", "", list(portfolios(folder)), 0))
    print(optima_found("Applications", "", list(applications(folder)), 0.02, 5e-3))
    print("\n" + mcp_ratios(folder))
    print("\n" + clustering())


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
