"""The squared distance to a point, or to the entries seen of it."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _arrays
from ._algebra import Term
from ._node import Site

# The core copies only the entries seen of a matrix this large, up to this share.
_LEAST_TO_GATHER, _MOST_SEEN = 10_000, 0.3
_SAMPLE_STRIDE = 101


class SquaredDistance(Term):
    """|weights * (x - M)|^2 / 2. With M = 0 it is a ridge penalty.

    M is not read under a zero weight, so it may be NaN there. Sparse `weights` mark
    the entries seen and stay sparse, and so does M beside them.

    >>> SquaredDistance([1, 1], weights=[2, 0])([2, 9])
    2.0
    """

    def __init__(self, M: Any, weights: Any = None) -> None:
        is_sparse = _is_real_sparse(weights)
        M = (
            _sparse(M, "M")
            if is_sparse and _is_real_sparse(M)
            else _arrays.data(M, "M")
        )
        # Only a real matrix, or one number, can be read entry by entry.
        if is_sparse and np.shape(M) in ((), weights.shape) and not np.iscomplexobj(M):
            weights = _sparse(weights, "weights")
        elif scipy.sparse.issparse(M):
            shapes = f"{M.shape} for M, but {weights.shape} for weights"
            raise ValueError(f"Shape mismatch: {shapes}.")
        else:
            weights = _arrays.optional_values(weights, "weights")
        super().__init__(M=M, weights=weights)

    def _compile(self, session: Session, site: Site) -> Handle:
        M, weights = self._arguments["M"], self._arguments["weights"]
        if _is_mostly_unseen(M, weights):
            rows, columns = M.shape
            whole = dict(rows=rows, columns=columns, M=M, weights=weights)
            return session.create("entries_distance", whole)
        if not scipy.sparse.issparse(weights):
            return super()._compile(session, site)
        seen = _canonical(weights).tocoo()
        entries = dict(
            rows=int(seen.shape[0]),
            columns=int(seen.shape[1]),
            row_indices=seen.row.astype(np.int64),
            column_indices=seen.col.astype(np.int64),
            M=_entries(M, seen.row, seen.col),
            weights=seen.data.astype(np.float64) if seen.nnz else None,
        )
        return session.create("entries_distance", entries)


def _is_mostly_unseen(M: Any, weights: Any) -> bool:
    """Whether dense data are better kept by their entries. A sample decides."""
    if not (isinstance(M, np.ndarray) and isinstance(weights, np.ndarray)):
        return False
    if M.ndim != 2 or M.shape != weights.shape or M.size < _LEAST_TO_GATHER:
        return False
    return bool(np.mean(weights.flat[::_SAMPLE_STRIDE] != 0) <= _MOST_SEEN)


def _is_real_sparse(value: Any) -> bool:
    is_matrix = scipy.sparse.issparse(value) and value.ndim == 2
    return bool(is_matrix and value.dtype.kind != "c")


def _sparse(value: Any, name: str) -> Any:
    """Compressed, and with its indices checked by the core, since SciPy trusts them."""
    matrix = Matrix(value, name)
    with Session() as session:
        matrix.compile(session)
    return matrix.data


def _canonical(matrix: Any) -> Any:
    """CSR with sorted indices and each entry once. The caller's stays as it is."""
    matrix = scipy.sparse.csr_matrix(matrix)
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix


def _entries(M: Any, rows: Any, columns: Any) -> _arrays.Array:
    if np.ndim(M) == 0 or rows.size == 0:
        return np.full(rows.size, M if rows.size else 0.0)
    M = _canonical(M) if scipy.sparse.issparse(M) else M
    return np.asarray(M[rows, columns], np.float64).reshape(-1)
