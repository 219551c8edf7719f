"""The Python half of NumPyBridge. It needs NumPy, and not the dcopt package."""

from types import SimpleNamespace

import numpy as np


class Refused(Exception):
    """Becomes an ArgumentException."""


def _require_real(array, name):
    if array.dtype.kind not in "biuf":
        raise Refused(f"{name} must hold real numbers, got dtype {array.dtype}.")
    if 0 in array.shape:
        raise Refused(f"{name} must not be empty, got shape {array.shape}.")


def real(value, name, contiguous):
    if isinstance(value, np.ma.MaskedArray):
        raise Refused(f"{name} is a masked array; fill or drop its masked entries.")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise Refused(f"{name} must be an array of real numbers: {error}") from None
    _require_real(array, name)
    return np.require(array, np.float64, "CA" if contiguous else "A")


def compressed(matrix):
    _require_real(matrix, "matrix")
    if len(matrix.shape) != 2 or max(matrix.shape) > 2**31 - 2:
        raise Refused(f"matrix must have 2 axes below 2^31, got shape {matrix.shape}.")
    if matrix.format == "coo":
        # The conversion trusts the indices, and the constructor checks them.
        matrix = type(matrix)((matrix.data, (matrix.row, matrix.col)), matrix.shape)
    if matrix.format not in ("csr", "csc"):
        matrix = matrix.astype(np.float64).tocsc()
    wide = not matrix.indices.dtype == matrix.indptr.dtype == np.int32
    index = np.int64 if wide else np.int32
    return (
        np.require(matrix.data, np.float64, "CA"),
        np.require(matrix.indices, index, "CA"),
        # Inserting an entry in Python rewrites the pointers but replaces the arrays.
        np.array(matrix.indptr, index),
        *map(int, matrix.shape),
        matrix.format == "csc",
        wide,
    )


def view(address, shape, owner):
    shape = tuple(shape)
    if 0 in shape:
        return np.empty(shape)
    layout = dict(version=3, typestr="=f8", shape=shape, data=(address, False))
    return np.asarray(SimpleNamespace(__array_interface__=layout, owner=owner))
