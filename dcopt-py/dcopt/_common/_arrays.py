"""Checks numbers and arrays, and converts them to what the core reads."""

from __future__ import annotations

import math
import numbers
import os
from typing import Any, Union

import numpy as np
import scipy.sparse
from numpy.typing import NDArray

Array = NDArray[np.float64]
Values = Union[float, Array]
Shape = tuple[int, ...]


def real_array(value: Any, name: str) -> NDArray[Any]:
    """The value as an array of real numbers, in whatever dtype and layout it has."""
    array = numeric_array(value, name)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must hold real numbers, got dtype {array.dtype}")
    return array


def numeric_array(value: Any, name: str) -> NDArray[Any]:
    """The same, but the numbers may be complex."""
    if isinstance(value, np.ma.MaskedArray):
        raise TypeError(f"{name} is a masked array; fill or drop its masked entries")
    if value is None or isinstance(value, (str, bytes, dict)):
        raise TypeError(f"{name} must hold real numbers, got {value!r}")
    if not isinstance(value, np.ndarray) and scipy.sparse.issparse(value):
        require_room(value.shape, name)
        value = value.toarray()
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":
            if any(item is None or isinstance(item, str) for item in array.flat):
                raise ValueError("it holds text or None")
            is_complex = any(isinstance(item, complex) for item in array.flat)
            array = array.astype(np.complex128 if is_complex else np.float64)
    except (TypeError, ValueError) as error:
        reason = error.__cause__ or error
        raise TypeError(f"{name} must be an array of real numbers: {reason}") from None
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold real numbers, got dtype {array.dtype}")
    if array.size == 0:
        raise ValueError(f"{name} must not be empty, got shape {array.shape}")
    return array


def require_room(shape: Shape, name: str) -> None:
    """Refuses a copy that the system would promise and then fail to provide."""
    size = 8 * math.prod(map(int, shape))
    if size > 1 << 30 and hasattr(os, "sysconf"):
        if size > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
            raise MemoryError(f"a float64 copy of {name} needs {size >> 20} MiB")


def precise_dtype(array: Any) -> Any:
    return np.complex128 if array.dtype.kind == "c" else np.float64


def contiguous(array: NDArray[Any], name: str) -> Array:
    """Aligned float64 or complex128 in C order; the array itself if it is that."""
    flags, dtype = array.flags, precise_dtype(array)
    if array.dtype == dtype and flags.c_contiguous and flags.aligned:
        return array
    require_room(array.shape, name)
    return np.array(array, dtype, order="C")


def array(value: Any, name: str) -> Array:
    """An array with at least one axis."""
    return contiguous(np.atleast_1d(real_array(value, name)), name)


def point(value: Any, name: str) -> NDArray[Any]:
    """The same, real or complex."""
    return contiguous(np.atleast_1d(numeric_array(value, name)), name)


def data(value: Any, name: str) -> Any:
    """One number or an array, real or complex."""
    if isinstance(value, (float, int)):
        return float(value)
    converted = numeric_array(value, name)
    if converted.ndim == 0:
        return converted.astype(precise_dtype(converted)).item()
    return contiguous(converted, name)


def is_complex(value: Any) -> bool:
    """Whether a converted number or array is."""
    if isinstance(value, np.ndarray):
        return bool(value.dtype.kind == "c")
    return isinstance(value, complex)


def to_pairs(value: Any, name: str) -> Array:
    """A complex array as the real one in its memory, whose last axis is doubled."""
    entries = np.atleast_1d(numeric_array(value, name))
    return np.require(entries, np.complex128, ["C", "A"]).view(np.float64)


def from_pairs(pairs: Array) -> NDArray[np.complex128]:
    return np.ascontiguousarray(pairs).view(np.complex128)


def shape_in_pairs(shape: Shape) -> Shape:
    return (*shape[:-1], 2 * shape[-1])


def values(value: Any, name: str) -> Values:
    """One number, or an array."""
    if isinstance(value, (float, int)):
        return float(value)
    converted = real_array(value, name)
    return float(converted) if converted.ndim == 0 else contiguous(converted, name)


def optional_values(value: Any, name: str) -> Values | None:
    return None if value is None else values(value, name)


def vector(value: Any, name: str, length: int, may_be_complex: bool = False) -> Array:
    """A vector, which may come as a row, a column, or one number for all entries."""
    converted = (numeric_array if may_be_complex else real_array)(value, name)
    if converted.ndim == 0:
        require_room((length,), name)
        return np.full(length, converted, precise_dtype(converted))
    if max(converted.shape) != converted.size:
        raise ValueError(f"{name} must be a vector, got shape {converted.shape}")
    return contiguous(converted.reshape(-1), name)


def per_row(value: Any, name: str, rows: int, may_be_complex: bool = False) -> Any:
    """A vector with an entry for each row, or several as the columns of a matrix."""
    converted = (numeric_array if may_be_complex else real_array)(value, name)
    if converted.ndim == 0 or is_line(converted, rows):
        return vector(converted, name, rows, may_be_complex)
    is_flattened = converted.size == rows
    return contiguous(converted.reshape(-1) if is_flattened else converted, name)


def is_line(array: NDArray[Any], rows: int) -> bool:
    """Whether it is one row or column, and not several targets for a single row."""
    is_several = rows == 1 and array.ndim == 2 and array.shape[0] == 1 < array.size
    return array.size == max(array.shape) and not is_several


def number(value: Any, name: str) -> float:
    if isinstance(value, (float, int)):
        return float(value)
    converted = real_array(value, name)
    if converted.size != 1:
        raise TypeError(f"{name} must be one number, got shape {converted.shape}")
    return float(converted.reshape(()))


def optional_number(value: Any, name: str) -> float | None:
    return None if value is None else number(value, name)


def integer(value: Any, name: str) -> int:
    if isinstance(value, numbers.Integral):
        return int(value)
    if not number(value, name).is_integer():
        raise ValueError(f"{name} must be a whole number, got {value!r}")
    return int(number(value, name))


def function(value: Any, name: str, optional: bool = False) -> Any:
    if not callable(value) and not (optional and value is None):
        raise TypeError(f"{name} must be callable, got {type(value).__name__}")
    return value


def returned(value: Any, out: Array, name: str, shape: Shape | None = None) -> None:
    """Copies what a callable returned into the core's memory."""
    if type(value) is not np.ndarray or value.dtype.kind != "f":
        value = real_array(value, f"the value of {name}")
    elif value.shape == out.shape:
        out[:] = value
        return
    is_matrix = shape is not None and len(shape) > 1 and np.squeeze(value).ndim > 1
    if value.size != out.size or (is_matrix and value.shape != shape):
        expected = shape or out.shape
        raise ValueError(f"{name} returned shape {value.shape}, expected {expected}")
    out[:] = value.reshape(-1)


def returned_pairs(value: Any, shape: Shape, name: str) -> Array:
    """What a callable returned for a complex array of this shape, in pairs."""
    entries = numeric_array(value, f"the value of {name}")
    is_matrix = len(shape) > 1 and np.squeeze(entries).ndim > 1
    if entries.size != math.prod(shape) or (is_matrix and entries.shape != shape):
        raise ValueError(f"{name} returned shape {entries.shape}, expected {shape}")
    return to_pairs(entries.reshape(shape), name)
