"""Operators known by their products: those of SciPy, of PyLops, and the like."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._common import _arrays
from .._common._arrays import Array, Shape
from ._session import APPLY

_SINGLES = (np.float32, np.complex64)


class Numbers(NamedTuple):
    """Whether x is complex, whether Ax is, and whether Ax has single precision."""

    takes_complex: bool = False
    gives_complex: bool = False
    is_single: bool = False


def is_operator(data: Any) -> bool:
    return hasattr(data, "matvec") and hasattr(data, "shape")


def check(operator: Any, name: str) -> None:
    if not callable(getattr(operator, "rmatvec", None)):
        raise TypeError(f"{name} has matvec, but needs rmatvec for its adjoint too")
    if _dtype(operator).kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, got dtype {operator.dtype}")


def find_numbers(operator: Any) -> Numbers:
    """Takes a few products, since a dtype does not tell.

    The Fourier transform of a real signal has a complex dtype, and PyLops leaves it to
    its user to state that of a complex diagonal.
    """
    rows, columns = operator.shape
    if _dtype(operator).kind != "c" and getattr(operator, "clinear", True):
        if isinstance(operator, LinearOperator):
            return Numbers()
        image = np.asarray(operator.matvec(np.ones(columns)))
        if image.dtype.kind != "c":
            return Numbers(is_single=image.dtype in _SINGLES)
    with warnings.catch_warnings():
        # An operator with real values may warn that it drops the imaginary part.
        warnings.filterwarnings("ignore", "Casting complex values to real")
        takes = np.iscomplexobj(operator.rmatvec(np.full(rows, 1 + 0.5j)))
    image = np.asarray(operator.matvec(np.full(columns, 1 + 0.5j if takes else 1.0)))
    return Numbers(bool(takes), image.dtype.kind == "c", image.dtype in _SINGLES)


def describe(operator: Any, name: str, numbers: Numbers) -> dict[str, Any]:
    """The core's arguments. Each side is in pairs if it is complex."""
    takes, gives, is_single = numbers

    def multiply(operation: int, x: Array, _: Array, out: Array, __: float) -> None:
        product = operator.matvec if operation == APPLY else operator.rmatvec
        from_complex, to_complex = (takes, gives)[:: 1 if operation == APPLY else -1]
        # The operator may overwrite its argument, or keep it.
        value = product(_arrays.from_pairs(x.copy()) if from_complex else x.copy())
        label = f"a product with {name}"
        if to_complex:
            value = _arrays.returned_pairs(value, (out.size // 2,), label)
        _arrays.returned(value, out, label)

    rows, columns = map(int, operator.shape)
    domain = side(operator, "dims", columns, takes)
    image = side(operator, "dimsd", rows, gives)
    return dict(
        products=multiply,
        rows=math.prod(image),
        columns=math.prod(domain),
        domain=list(domain),
        range=list(image),
        complex_domain=takes,
        complex_range=gives,
        single=is_single,
    )


def _dtype(operator: Any) -> Any:
    return np.dtype(getattr(operator, "dtype", None))


def side(operator: Any, attribute: str, size: int, is_complex: bool) -> Shape:
    """The shape that the operator states, if it fits. Those of SciPy have none."""
    stated = (
        None
        if isinstance(operator, LinearOperator)
        else getattr(operator, attribute, None)
    )
    shape = (size,) if stated is None else tuple(map(int, np.atleast_1d(stated)))
    shape = shape if shape and math.prod(shape) == size else (size,)
    return _arrays.shape_in_pairs(shape) if is_complex else shape
