"""Checks of data and parameters, the same on every release of scikit-learn."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from sklearn.utils import validation

from .._common import _arrays
from .._common._arrays import Array


def data(estimator: Any, *arrays: Any, **more: Any) -> Any:
    """X, or X and y. A float64 array, CSR or CSC matrix comes back as it is."""
    more.update(accept_sparse=("csc", "csr"), dtype=np.float64)
    if hasattr(validation, "validate_data"):
        return validation.validate_data(estimator, *arrays, **more)
    return estimator._validate_data(*arrays, **more)


def weights(sample_weight: Any, rows: int) -> Array | None:
    if sample_weight is None:
        return None
    checked = _arrays.real_array(np.asarray(sample_weight), "sample_weight")
    if checked.shape not in ((), (rows,)):
        raise ValueError(
            f"sample_weight must have shape ({rows},), got {checked.shape}"
        )
    converted = _arrays.vector(checked, "sample_weight", rows)
    if not (np.isfinite(converted).all() and converted.min() >= 0):
        raise ValueError("sample_weight must be finite and not negative")
    if not converted.any():
        raise ValueError("sample_weight must not be all zero")
    return converted


def real(
    value: Any, name: str, low: float, high: float = np.inf, ends: str = "[)"
) -> float:
    """A number in an interval, whose ends are written as brackets."""
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, got {value!r}")
    number = float(value)
    above = number >= low if ends[0] == "[" else number > low
    if not (above and (number <= high if ends[1] == "]" else number < high)):
        interval = f"{ends[0]}{low:g}, {high:g}{ends[1]}"
        raise ValueError(f"{name} must lie in {interval}, got {value!r}")
    return number


def count(value: Any, name: str) -> int:
    if not isinstance(value, numbers.Integral):
        raise TypeError(f"{name} must be an integer, got {value!r}")
    return int(real(value, name, 1))


def flag(value: Any, name: str) -> bool:
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)
