"""Sparse quadratic programs beside IPOPT: a long chain, and a folder of problems."""

from __future__ import annotations

import argparse
import csv
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

from . import ipopt, qp_instances
from .instances import Array
from .markdown import print_table
from .measuring import added_memory
from .qp_instances import Qp

Row = dict[str, Any]
Solver = Callable[[Qp, float], tuple[Array, bool]]

# A run that fails counts as the whole limit. The shift damps the smallest times.
_LIMIT, _SHIFT = 10.0, 0.01
_OBJECTIVE_ERROR, _VIOLATION = 1e-4, 1e-6


def _dcopt(qp: Qp, seconds: float) -> tuple[Array, bool]:
    result = qp.solve(threads=1, max_time=seconds)
    return result.x, result.success


_SOLVERS: dict[str, Solver] = {"dcopt": _dcopt, "IPOPT": ipopt.solve}


def _timed(solver: Solver, qp: Qp, limit: float) -> tuple[Array, bool, float]:
    began = time.perf_counter()
    x, is_claimed = solver(qp, limit)
    return x, is_claimed, time.perf_counter() - began


def _chain_row(size: int) -> Row:
    qp = qp_instances.chain(size)
    _dcopt(qp_instances.chain(10), _LIMIT)
    memory = added_memory(lambda: _dcopt(qp, 10 * _LIMIT))
    x, is_solved, seconds = _timed(_dcopt, qp, 10 * _LIMIT)
    peer_x, _, peer_seconds = _timed(ipopt.solve, qp, 10 * _LIMIT)
    return {
        "Variables": size,
        "dcopt, s": seconds,
        "Microseconds per variable": 1e6 * seconds / size,
        "Added bytes per variable": memory / size,
        "IPOPT, s": peer_seconds,
        "Ratio": peer_seconds / seconds,
        "Objective over peer's": qp.objective(x) / qp.objective(peer_x) - 1,
        "Answer": "sound" if is_solved and qp.violation(x) < _VIOLATION else "SHORT",
    }


def _chains() -> Iterator[Row]:
    for size in (10_000, 100_000, 1_000_000):
        # An earlier solve's heap would hide what this one needs.
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            yield pool.submit(_chain_row, size).result()


def _collection(folder: Path) -> Iterator[Row]:
    with open(folder / "optima.csv", encoding="utf-8") as table:
        optima = {row["name"]: float(row["optimum"]) for row in csv.DictReader(table)}
    paths = sorted(folder.glob("*.mat"))
    for name, solver in _SOLVERS.items():
        times, missed, false_claims = [], [], 0
        for path in paths:
            qp, optimum = qp_instances.read(path), optima[path.stem]
            x, is_claimed, seconds = _timed(solver, qp, _LIMIT)
            error = abs(qp.objective(x) - optimum) / max(1, abs(optimum))
            is_right = error <= _OBJECTIVE_ERROR and qp.violation(x) <= _VIOLATION
            is_solved = is_right and is_claimed
            times.append(min(seconds, _LIMIT) if is_solved else _LIMIT)
            missed += [] if is_solved else [path.stem]
            false_claims += is_claimed and not is_right
        yield {
            "Solver": name,
            "Solved": f"{len(paths) - len(missed)} of {len(paths)}",
            "False claims": false_claims,
            "Mean time, s": np.exp(np.log(np.add(times, _SHIFT)).mean()) - _SHIFT,
            "Missed": ", ".join(missed),
        }


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.qp", description=__doc__)
    about = "holds .mat files of Maros and Meszaros, and optima.csv (name, optimum)"
    parser.add_argument("folder", nargs="?", type=Path, help=about)
    folder = parser.parse_args().folder
    if folder is None:
        print_table("A chain of growing length", _chains())
    else:
        print_table("Shifted geometric mean of the time", _collection(folder))


if __name__ == "__main__":
    main()
