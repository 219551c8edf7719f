"""Lends a matrix to the core, copying only when its layout demands that."""

from __future__ import annotations

import copy
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

from .._common import _arrays
from .._common._arrays import Array
from . import _operators
from ._operators import Numbers
from ._session import Handle, Memory, Session


class Matrix:
    """A dense array, a CSR or CSC matrix, or an operator, ready for the core.

    The core sees a complex side in pairs of a real and an imaginary part.
    """

    def __init__(self, data: Any, name: str, may_be_complex: bool = False) -> None:
        self.name = name
        self.data: Any = _convert(data.data if isinstance(data, Matrix) else data, name)
        self.shape: tuple[int, int] = tuple(map(int, self.data.shape))  # type: ignore
        if 0 in self.shape:
            raise ValueError(f"{name} must not be empty, got shape {self.shape}")
        known = data._numbers if isinstance(data, Matrix) else None
        self._numbers: Numbers = known or _find_numbers(self.data)
        self.takes_complex, self.gives_complex, _ = self._numbers
        if (self.takes_complex or self.gives_complex) and not may_be_complex:
            raise TypeError(f"{name} must hold real numbers, but is complex")

    def on_complex(self) -> Matrix:
        """This real matrix, for a complex x."""
        twin = copy.copy(self)
        twin.takes_complex = twin.gives_complex = True
        return twin

    def compile(self, session: Session) -> Handle:
        if isinstance(self.data, WithIntercept):
            inner = self.data.A.compile(session)
            return session.create("intercept", {**self.data._asdict(), "A": inner})
        kind, arguments = self._describe()
        arguments = {"rows": self.shape[0], "columns": self.shape[1], **arguments}
        try:
            matrix = session.create(kind, arguments)
        except ValueError as error:
            raise ValueError(f"{self.name} is invalid. {error}") from None
        is_real = self.takes_complex and not self._numbers.takes_complex
        return session.create("on_complex", {"A": matrix}) if is_real else matrix

    def _describe(self) -> tuple[str, dict[str, Any]]:
        data, is_complex = self.data, self._numbers.takes_complex
        if isinstance(data, np.ndarray):
            column_major, stride = _layout(data) or (False, 0)
            lines, length = data.shape[::-1] if column_major else data.shape
            doubles = ((lines - 1) * stride + length) * (1 + is_complex)
            return "dense", dict(
                entries=Memory(data, doubles),
                column_major=column_major,
                stride=stride,
                complex=is_complex,
            )
        if _operators.is_operator(data):
            return "operator", _operators.describe(data, self.name, self._numbers)
        narrow = data.indices.dtype == data.indptr.dtype == np.int32
        index = np.int32 if narrow else np.int64
        entries = np.require(data.data, _arrays.precise_dtype(data), ["C", "A"])
        return "sparse", dict(
            entries=entries.view(np.float64),
            indices=np.require(data.indices, index, ["C", "A"]),
            starts=np.require(data.indptr, index, ["C", "A"]),
            column_major=data.format == "csc",
            complex=is_complex,
        )


class MatrixAnswers:
    """Lends the core one answer of a callable at a time."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._session: Session | None = None

    def lend(self, value: Any, shape: tuple[int, int]) -> Handle:
        rows, columns = shape
        if isinstance(value, LinearOperator) and value.shape == shape:
            value = _nonzeros(value)
        elif not isinstance(value, LinearOperator) and not scipy.sparse.issparse(value):
            value = _arrays.real_array(value, f"the value of {self._name}")
            # One entry may come as a number, and a matrix variable brings more axes.
            if value.size == rows * columns and (value.ndim > 2 or rows == 1):
                value = value.reshape(shape)
        if value.shape != shape:
            raise ValueError(
                f"{self._name} returned shape {value.shape}, expected {shape}"
            )
        # The session keeps the entries alive until the next answer.
        self._session = session = Session()
        matrix = Matrix(value, f"the value of {self._name}")
        return session.give_away(matrix.compile(session))


def _nonzeros(operator: LinearOperator) -> Any:
    """Column by column, so that a large operator with few nonzeros stays small."""
    unit, rows, entries = np.zeros(operator.shape[1]), [], []
    for j in range(unit.size):
        unit[j] = 1
        column = np.ravel(operator.matvec(unit.copy()))
        unit[j] = 0
        rows.append(np.flatnonzero(column))
        entries.append(column[rows[-1]])
    starts = np.cumsum([0, *map(len, rows)])
    parts = np.concatenate(entries), np.concatenate(rows), starts
    return scipy.sparse.csc_matrix(parts, shape=operator.shape)


class WithIntercept(NamedTuple):
    """[(A - means) * scales, 1], which the core reads from A without forming it."""

    A: Matrix
    means: Array
    scales: Array

    @property
    def shape(self) -> tuple[int, int]:
        return self.A.shape[0], self.A.shape[1] + 1


def _convert(data: Any, name: str) -> Any:
    if isinstance(data, WithIntercept):
        return data
    if not isinstance(data, np.ndarray):
        if hasattr(data, "dtypes") and hasattr(data, "sparse"):
            data = data.sparse.to_coo() if _fills_with_zero(data) else data
        if _operators.is_operator(data) or scipy.sparse.issparse(data):
            return _convert_lazy(data, name)
    array = _arrays.numeric_array(data, name)
    if array.ndim != 2:
        raise ValueError(f"{name} must be a matrix, got shape {array.shape}")
    if _layout(array):
        return array
    _arrays.require_room(array.shape, name)
    order: Any = "F" if array.flags.f_contiguous else "C"
    return np.array(array, _arrays.precise_dtype(array), order=order)


def _find_numbers(data: Any) -> Numbers:
    if _operators.is_operator(data):
        return _operators.find_numbers(data)
    is_complex = not isinstance(data, WithIntercept) and data.dtype.kind == "c"
    return Numbers(is_complex, is_complex)


def _fills_with_zero(frame: Any) -> bool:
    return all(dtype.fill_value == 0 for dtype in frame.dtypes)


def _convert_lazy(data: Any, name: str) -> Any:
    if len(data.shape) != 2:
        raise ValueError(f"{name} must be a matrix, got shape {data.shape}")
    if _operators.is_operator(data):
        _operators.check(data, name)
        return data
    if data.dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, got dtype {data.dtype}")
    if data.format in ("csr", "csc"):
        return data
    if data.format == "coo" and data.nnz:
        # SciPy's conversion trusts the indices.
        for indices, extent in zip((data.row, data.col), data.shape):
            if indices.min() < 0 or indices.max() >= extent:
                raise ValueError(f"{name} has an index outside its shape {data.shape}")
    return data.astype(_arrays.precise_dtype(data)).tocsc()


def _layout(array: Any) -> tuple[bool, int] | None:
    """Whether the lines are columns, and their stride; None if a copy is needed."""
    if array.dtype != _arrays.precise_dtype(array) or not array.flags.aligned:
        return None
    size = array.itemsize
    for column_major in (False, True):
        flip = -1 if column_major else 1
        (lines, length), (outer, inner) = array.shape[::flip], array.strides[::flip]
        if lines == 1:
            outer = size * length
        is_contiguous = inner == size or length == 1
        if is_contiguous and outer % size == 0 and outer >= size * length:
            return column_major, outer // size
    return None
