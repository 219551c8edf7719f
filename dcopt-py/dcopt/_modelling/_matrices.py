"""The data matrices of a model, which the core reads in place."""

from __future__ import annotations

import weakref
from typing import Any

import numpy as np
import scipy.sparse

from .._bridge import _operators
from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _format
from .._common._arrays import Shape
from .._terms._node import show

# A matrix up to this size is copied, since a loop may be using it as a work array.
_MAX_COPIED_ENTRIES = 1 << 15

# So many entries of a larger one are kept, to notice if it is overwritten.
_SAMPLES = 251

_known: weakref.WeakValueDictionary[Any, DataMatrix] = weakref.WeakValueDictionary()


class DataMatrix:
    """One object for one matrix, however often it is used, so the core shares it."""

    def __init__(self, source: Any) -> None:
        self._source = source
        self.matrix = Matrix(source, "The matrix in `@`", may_be_complex=True)
        self._sample = _sample(source)

    def __repr__(self) -> str:
        return show(self._source)

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_matrix, (_format.FORMAT, self._source)

    def sides(self) -> tuple[Shape, Shape]:
        """The shapes of x and of Ax, which an operator may state."""
        (rows, columns), data = self.matrix.shape, self.matrix.data
        domain = _operators.side(data, "dims", columns, False)
        return domain, _operators.side(data, "dimsd", rows, False)

    def compile(self, session: Session) -> Handle:
        if _sample(self._source) != self._sample:
            raise ValueError(
                f"The matrix {self} has changed since it was used in an expression. A"
                " large matrix is not copied, so use a copy, or write the model again."
            )
        return self.matrix.compile(session)


def is_lazy(value: Any) -> bool:
    return _operators.is_operator(value) or scipy.sparse.issparse(value)


def data_matrix(source: Any) -> DataMatrix:
    """For an array, a sparse matrix or an operator."""
    arrays = _arrays_of(source)
    is_copied = bool(arrays) and arrays[0].size <= _MAX_COPIED_ENTRIES
    key: tuple[Any, ...] = type(source), source.shape
    if is_copied:
        key += tuple((array.dtype, array.tobytes()) for array in arrays)
    elif isinstance(source, np.ndarray):
        key += source.__array_interface__["data"], source.strides, _sample(source)
    else:
        key += id(source), _sample(source)
    known = _known.get(key)
    if known is None:
        # The core scans a large matrix only once a product with it is not finite.
        if is_copied and not np.isfinite(arrays[0]).all():
            raise ValueError(
                f"The matrix {show(source)} holds NaN or infinite entries."
            )
        known = _known[key] = DataMatrix(source.copy() if is_copied else source)
    return known


def restore_matrix(version: int, source: Any) -> DataMatrix:
    _format.require_known(version)
    return DataMatrix(source)


def _arrays_of(source: Any) -> list[Any]:
    """The entries, and then what says where they are. An operator has none."""
    if isinstance(source, np.ndarray):
        return [source]
    if _operators.is_operator(source):
        return []
    if source.format in ("csr", "csc"):
        return [source.data, source.indices, source.indptr]
    entries = source.tocoo()
    return [entries.data, entries.row, entries.col]


def _sample(source: Any) -> bytes:
    """Empty for a sparse matrix, whose entries SciPy may reorder at any time."""
    if not isinstance(source, np.ndarray):
        return b""
    return source.flat[:: source.size // _SAMPLES + 1].tobytes()
