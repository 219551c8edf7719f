"""Spreads the starts of a multi-start over joblib, and merges what they find."""

from __future__ import annotations

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._common import _arrays, _extras
from . import _options
from ._result import Result

# A job's starts depend on the seed alone, so any number of jobs gives one answer.
_STARTS_IN_A_JOB = 8
_SETTLED = (4, 99)

Solve = Callable[..., Result]


def spread(solve: Solve, x0: Any, callback: Any, options: Mapping[str, Any]) -> Result:
    """Solves from x0 here; each job then runs the core's multi-start from there."""
    joblib = _extras.require("joblib", "parallel", "The option n_jobs")
    options = dict(options)
    n_jobs = _arrays.integer(options.pop("n_jobs"), "n_jobs")
    if n_jobs == 0:
        raise ValueError("n_jobs must be positive, or -1 for all processors, got 0")
    further = _arrays.integer(options.get("n_starts") or 1, "n_starts") - 1
    if further <= 0:
        return solve(x0, callback, options)
    seeds = np.random.SeedSequence(_options.seed(options.get("seed")) or 0)
    limit = _arrays.optional_number(options.get("max_time"), "max_time")
    deadline = None if limit is None else time.time() + limit
    first = solve(x0, callback, {**options, "n_starts": 1})
    if first.status in _SETTLED or options.get("maxiter") == 0:
        return first
    options.update(disp=False, history=False)
    counts = np.diff([*range(0, further, _STARTS_IN_A_JOB), further]).tolist()
    # Dask would turn a result among a task's arguments into a plain dict.
    job = partial(_job, solve, first if np.isfinite(first.fun) else x0, deadline)
    found = joblib.Parallel(n_jobs)(
        joblib.delayed(job)({**options, "n_starts": count + 1, "seed": seed})
        for count, seed in zip(counts, seeds.generate_state(len(counts)).tolist())
    )
    return _merge(first, found)


def _job(solve: Solve, x0: Any, deadline: float | None, options: Any) -> Result:
    if deadline is not None:
        options = {**options, "max_time": max(deadline - time.time(), 0)}
    return solve(x0, None, options)


def _merge(first: Result, found: list[Result]) -> Result:
    results = [first, *found]
    minima: list[OptimizeResult] = []
    everything = [minimum for result in results for minimum in result.minima]
    for minimum in sorted(everything, key=lambda minimum: float(minimum.fun)):
        known = next((held for held in minima if _are_same(held.x, minimum.x)), None)
        if known is None:
            minima.append(minimum)
        else:
            known["count"] += minimum["count"]
    for minimum in minima:
        # Each job began by confirming the first minimum, which is not a new start.
        if first.success and _are_same(minimum.x, first.x):
            minimum["count"] = max(minimum["count"] - len(found), 1)
    totals = {name: sum(r[name] for r in results) for name in ("nit", "nfev", "njev")}
    best = min(results, key=_rank)
    best.update(totals, minima=minima)
    if "history" in first:
        best["history"] = first.history
    return best


def _rank(result: Result) -> tuple[Any, ...]:
    """Unboundedness settles the matter, and a certified point beats any other."""
    violation = 0 if result.success else result.constr_violation
    numbers = np.nan_to_num([violation, result.fun], nan=np.inf)
    return result.status != 4, not result.success, *numbers


def _are_same(one: Any, other: Any) -> bool:
    return bool(np.abs(one - other).max() <= 1e-3 * max(np.abs(one).max(), 1e-6))
