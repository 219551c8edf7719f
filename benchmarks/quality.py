"""How good the minima are, beside peers. Usage: python -m benchmarks.quality FOLDER

The test sets are not part of this project; docs/minima.md says what FOLDER must hold.
"""

from __future__ import annotations

import csv
import runpy
import sys
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import dcopt as dc
import numpy as np
from scipy.optimize import Bounds, minimize

# Given options, the objective that dcopt reaches; then the best known, and the peer's.
Case = tuple[Callable[[dict[str, Any]], float], float, float]
SETTINGS = {
    "`improve=False`": {"improve": False},
    "Default": {},
    "30 starts": {"n_starts": 30},
}


def rows(file: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(file.read_text().splitlines()))


def solver(objective: dc.Term, **keywords: Any) -> Callable[[dict[str, Any]], float]:
    return lambda options: dc.minimize_dc(objective, options=options, **keywords).fun


def box_quadratics(folder: Path) -> Iterator[Case]:
    for row in rows(folder / "data/boxqp/optima.csv"):
        text, n = (folder / f"data/boxqp/{row['name']}.in").read_text(), int(row["n"])
        numbers = -np.array(text.split()[1:], float)
        term = dc.Quadratic(numbers[n:].reshape(n, n), numbers[:n])
        box = Bounds(0, 1)
        peer = minimize(term, np.full(n, 0.5), jac=term.gradient, bounds=box).fun
        yield solver(term, bounds=box), float(row["minimum"]), peer


def black_boxes(folder: Path) -> Iterator[Case]:
    def convex(oracle: Any) -> dc.Term:
        return dc.Convex(lambda x: oracle(x)[0], lambda x: oracle(x)[1])

    for _, f1, f2, x0, best in runpy.run_path(f"{folder}/reference/academic.py")[
        "CASES"
    ]:
        term = convex(f1) - convex(f2)
        peer = minimize(term, x0, jac=term.gradient, method="SLSQP").fun
        yield solver(term, x0=x0), best, peer


def portfolios(folder: Path) -> Iterator[Case]:
    for row in rows(folder / "data/portfolio/optima.csv"):
        data = np.load(folder / f"data/portfolio/{row['name']}.npz")
        risk = dc.Quadratic(2 * data["Sigma"], -float(row["tau"]) * data["mu"])
        sets = [dc.Simplex(), dc.Sparse(int(row["K"]))]
        yield solver(risk, constraints=sets), float(row["optimum"]), np.nan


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


def optima_found(title: str, peer: str, cases: list[Case], offset: float) -> str:
    def count(values: list[float]) -> int:
        best = np.array([case[1] for case in cases])
        return int(np.sum(np.array(values) <= best + 1e-4 * (offset + np.abs(best))))

    cells = [f"{count([case[2] for case in cases])} ({peer})" if peer else "-"]
    cells += [str(count([case[0](o) for case in cases])) for o in SETTINGS.values()]
    return f"| {title} | {len(cases)} | {' | '.join(cells)} |"


def main(folder: Path) -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    print(f"| Problems | Count | Peer | {' | '.join(SETTINGS)} |\n" + "|---" * 6 + "|")
    print(optima_found("BoxQP", "L-BFGS-B", list(box_quadratics(folder)), 0))
    print(optima_found("Academic DC", "SLSQP", list(black_boxes(folder)), 1))
    print(optima_found("Sparse portfolios", "", list(portfolios(folder)), 0))
    print("\n" + mcp_ratios(folder))


if __name__ == "__main__":
    main(Path(sys.argv[1])) if len(sys.argv) == 2 else sys.exit(__doc__)
