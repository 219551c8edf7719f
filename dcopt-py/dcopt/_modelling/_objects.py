"""What `np.asarray` makes of an expression."""

from __future__ import annotations

import itertools
import sys
import traceback
from typing import Any

import numpy as np

from . import _refusals
from ._graph import MAX_OPERATIONS, too_large

# Libraries that turn their argument into an array, and would then fail obscurely.
_CONVERTERS = {
    "scipy.sparse.linalg": _refusals.OPERATOR,
    "pylops": _refusals.OPERATOR,
    "scipy.special._logsumexp": _refusals.LOG_SUM,
}
_CALLERS_READ = 4


def as_objects(x: Any, dtype: Any) -> Any:
    """An array of scalar expressions, on which code without dispatch may work."""
    callers = _calling_modules()
    for prefix, message in _CONVERTERS.items():
        if any(caller.startswith(prefix) for caller in callers):
            raise TypeError(message)
    if dtype is not None and np.dtype(dtype) != object:
        raise TypeError(_refusals.NUMBER)
    # A sparse matrix leaves `@` to the other side only if that is a lone object.
    if not x.shape or callers[0].startswith("scipy.sparse"):
        return np.fromiter([x], object).reshape(())
    if x.size > MAX_OPERATIONS:
        raise too_large()
    entries = (x[index] for index in np.ndindex(x.shape))
    return np.fromiter(entries, object, x.size).reshape(x.shape)


def _calling_modules() -> list[str]:
    """The modules of the nearest functions that wait for `__array__` to return."""
    frames = traceback.walk_stack(sys._getframe(3))
    nearest = itertools.islice(frames, _CALLERS_READ)
    return [frame.f_globals.get("__name__", "") for frame, _ in nearest]
