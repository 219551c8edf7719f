"""Sorts `options` into those for the core, for the display, and unknown ones."""

from __future__ import annotations

import numbers
import sys
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeWarning

from .._bridge._session import Session
from .._common import _arrays

_NUMBERS = ("atol", "maxiter", "max_time", "threads", "n_starts")
_FLAGS = ("history", "improve")
_ARRAYS = ("lambda0", "feasible")


def for_core(
    session: Session, method: Any, tol: Any, options: Any, more: tuple[str, ...] = ()
) -> dict[str, Any]:
    """The core's arguments; `more` names further numbers that the caller allows."""
    method = "auto" if method is None else method
    if not isinstance(method, str):
        raise TypeError(f"method must be a name, got {type(method).__name__}")
    if options is not None and not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got {type(options).__name__}")
    known = (*_NUMBERS, *more, *session.text(0, f"parameters:{method}").split())
    tol = _arrays.optional_number(tol, "tol")
    arguments: dict[str, Any] = {"method": method, "tol": tol}
    unknown = []
    for name, value in (options or {}).items():
        if name in known and name in _ARRAYS:
            arguments[name] = _arrays.optional_values(value, name)
        elif name in known:
            arguments[name] = _arrays.optional_number(value, name)
        elif name in _FLAGS:
            arguments[name] = None if value is None else bool(value)
        elif name == "stop":
            arguments[name] = None if value is None else str(value)
        elif name == "seed":
            arguments[name] = seed(value)
        elif name != "disp" and (name != "n_jobs" or value is not None):
            unknown.append(str(name))
    if unknown:
        message = f"Unknown options for method {method!r}: {', '.join(unknown)}"
        warnings.warn(message, OptimizeWarning, stacklevel=_depth_of_caller())
    return arguments


def _depth_of_caller() -> int:
    """The stacklevel at which a warning points to the first line outside dcopt."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("dcopt._"):
        frame, depth = frame.f_back, depth + 1
    return depth


def seed(value: Any) -> int | None:
    if isinstance(value, (np.random.Generator, np.random.RandomState)):
        return int.from_bytes(value.bytes(7), "little")
    if value is not None and not isinstance(value, numbers.Integral):
        raise TypeError(f"seed must be an integer or a NumPy generator, got {value!r}")
    return None if value is None else int(value) % 2**63
