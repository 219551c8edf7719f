"""Clocks and the memory gauge."""

from __future__ import annotations

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

_MOST_RUNS, _SECONDS_OF_REPEATS = 5, 2.0


def best_time(run: Callable[[], T]) -> tuple[T, float]:
    """The answer and the least time of a few runs; a slow call runs once."""
    # The other side's idle threads spin for a while, and would take a core.
    time.sleep(0.3)
    best, deadline = float("inf"), time.perf_counter() + _SECONDS_OF_REPEATS
    for _ in range(_MOST_RUNS):
        began = time.perf_counter()
        answer = run()
        ended = time.perf_counter()
        best = min(best, ended - began)
        if ended > deadline:
            break
    return answer, best


def loosest(solve: Callable[[float], T], suffices: Callable[[T], bool]) -> float:
    """The loosest power of ten, as a peer's own tolerance, that gives the accuracy."""
    for exponent in range(4, 12):
        if suffices(solve(tol := 10.0**-exponent)):
            break
    return tol


def _resident_bytes(field: str) -> int:
    found = re.search(rf"{field}:\s*(\d+) kB", Path("/proc/self/status").read_text())
    assert found
    return 1024 * int(found[1])


def added_memory(run: Callable[[], object]) -> float:
    """How far resident memory rises during a call. NaN where Linux's gauge is not."""
    try:
        # This resets the high-water mark, which making the data has raised.
        Path("/proc/self/clear_refs").write_text("5")
    except OSError:
        return float("nan")
    before = _resident_bytes("VmRSS")
    run()
    return _resident_bytes("VmHWM") - before
