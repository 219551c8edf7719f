"""Operators known by their products: those of SciPy, of PyLops, and the like."""

from __future__ import annotations

import math
import warnings
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from .._common import _arrays
from .._common._arrays import Array, Shape
from ._session import APPLY


def is_operator(data: Any) -> bool:
    return hasattr(data, "matvec") and hasattr(data, "shape")


def check(operator: Any, name: str) -> None:
    if not callable(getattr(operator, "rmatvec", None)):
        raise TypeError(f"{name} has matvec, but needs rmatvec for its adjoint too")
    if _dtype(operator).kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, got dtype {operator.dtype}")


def complex_sides(operator: Any) -> tuple[bool, bool]:
    """Whether x is complex, and whether Ax is.

    The Fourier transform of a real signal has a complex dtype too. Only the products
    tell, so one of each is taken.
    """
    if _dtype(operator).kind != "c" and getattr(operator, "clinear", True):
        return False, False
    rows, columns = operator.shape
    with warnings.catch_warnings():
        # An operator with real values may warn that it drops the imaginary part.
        warnings.filterwarnings("ignore", "Casting complex values to real")
        takes = np.iscomplexobj(operator.rmatvec(np.full(rows, 1 + 0.5j)))
    gives = np.iscomplexobj(
        operator.matvec(np.full(columns, 1 + 0.5j if takes else 1.0))
    )
    return bool(takes), bool(gives)


def describe(operator: Any, name: str, takes: bool, gives: bool) -> dict[str, Any]:
    """The core's arguments. Each side is in pairs if it is complex."""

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
    domain = _side(operator, "dims", columns, takes)
    image = _side(operator, "dimsd", rows, gives)
    return dict(
        products=multiply,
        rows=math.prod(image),
        columns=math.prod(domain),
        domain=list(domain),
        range=list(image),
        complex_domain=takes,
        complex_range=gives,
    )


def _dtype(operator: Any) -> Any:
    return np.dtype(getattr(operator, "dtype", None))


def _side(operator: Any, attribute: str, size: int, is_complex: bool) -> Shape:
    """The shape that the operator states, if it fits. Those of SciPy have none."""
    stated = (
        None
        if isinstance(operator, LinearOperator)
        else getattr(operator, attribute, None)
    )
    shape = (size,) if stated is None else tuple(map(int, np.atleast_1d(stated)))
    shape = shape if shape and math.prod(shape) == size else (size,)
    return _arrays.shape_in_pairs(shape) if is_complex else shape
