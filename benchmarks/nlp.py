"""Large sparse nonlinear programs beside IPOPT, with and without their Hessians."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dcopt as dc
from scipy.optimize import Bounds, NonlinearConstraint

from . import ipopt, nlp_instances
from .instances import Array
from .markdown import print_table
from .nlp_instances import Nlp

_LIMIT, _VIOLATION = 2.0, 1e-6

_PROGRAMS: dict[str, Callable[[], Nlp]] = {
    "Cosine chain": partial(nlp_instances.cosine_chain, 5000),
    "Van der Pol control": partial(nlp_instances.van_der_pol, 2000),
    "Semilinear PDE control": partial(nlp_instances.semilinear_control, 70),
    "Rosenbrock chain": partial(nlp_instances.rosenbrock_chain, 5000),
    "Hanging chain": partial(nlp_instances.hanging_chain, 200),
}


def _dcopt(nlp: Nlp, hessians: bool, seconds: float) -> tuple[Array, bool]:
    of_rows = nlp.rows_hess if hessians else None
    result = dc.minimize_dc(
        nlp.f,
        nlp.x0,
        jac=nlp.gradient,
        hess=nlp.hess if hessians else None,
        bounds=Bounds(*nlp.box),
        constraints=NonlinearConstraint(nlp.rows, *nlp.limits, nlp.jac, of_rows),
        options={"threads": 1, "max_time": seconds},
    )
    return result.x, result.success


def _race(name: str, nlp: Nlp, hessians: bool) -> dict[str, Any]:
    row: dict[str, Any] = {
        "Program": name,
        "Variables": f"{nlp.x0.size:,}",
        "Hessians": "given" if hessians else "none",
    }
    values, failed = [], []
    for solver, solve in ("dcopt", _dcopt), ("IPOPT", ipopt.solve_nonlinear):
        began = time.perf_counter()
        x, is_claimed = solve(nlp, hessians, _LIMIT)
        row[f"{solver}, s"] = time.perf_counter() - began
        values.append(nlp.f(x))
        failed += [] if is_claimed and nlp.violation(x) <= _VIOLATION else [solver]
    row["Ratio"] = row["IPOPT, s"] / row["dcopt, s"]
    row["Objective over peer's"] = (values[0] - values[1]) / abs(values[1])
    return {**row, "Unsolved by": ", ".join(failed)}


def measure() -> Iterator[dict[str, Any]]:
    for name, make in _PROGRAMS.items():
        for hessians in (True, False):
            yield _race(name, make(), hessians)


if __name__ == "__main__":
    print_table("Sparse nonlinear programs", measure())
