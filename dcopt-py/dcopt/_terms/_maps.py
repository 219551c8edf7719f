"""Maps that the core evaluates itself."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import scipy.sparse
from numpy.typing import ArrayLike

from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _arrays
from ._algebra import BaseMap
from ._node import Site


class Difference(BaseMap):
    """First differences along an axis, as in `numpy.diff`.

    With a tuple of axes, those along each have a zero at the far edge, and are stacked
    on a new last axis. So `GroupL2(lam, 2).of(Difference((0, 1)))` is the isotropic
    total variation of an image.

    >>> Difference()([1, 4, 9])
    array([3., 5.])
    >>> Difference((0, 1))([[1, 2], [4, 9]])[0]
    array([[3., 1.],
           [7., 0.]])
    """

    def __init__(self, axis: int | Sequence[int] = -1) -> None:
        if isinstance(axis, (tuple, list)):
            super().__init__(axis=tuple(_arrays.integer(one, "axis") for one in axis))
        else:
            super().__init__(axis=_arrays.integer(axis, "axis"))

    @property
    def _follows_x(self) -> bool:
        return True

    def _compile(self, session: Session, site: Site) -> Handle:
        if isinstance(self.axis, int):
            return super()._compile(session, site)
        axes = [max(min(axis, 2**31), -(2**31)) for axis in self.axis]
        return session.create("Differences", {"axes": axes})


class QuadraticMap(BaseMap):
    """The map with entries x @ P[j] @ x / 2 + c[j] @ x + d[j].

    P is a three-way array, a list of matrices, or one matrix.

    >>> QuadraticMap([2 * np.eye(2)], [[0, 0]], [-1])([3, 4])
    array([24.])
    """

    def __init__(self, P: Any, c: ArrayLike, d: ArrayLike) -> None:
        if not isinstance(P, Iterable) or scipy.sparse.issparse(P) or _is_one_matrix(P):
            P = [P]
        matrices = [Matrix(matrix, "P", may_be_complex=True) for matrix in P]
        constants = _arrays.vector(d, "d", len(matrices))
        super().__init__(P=matrices, c=_arrays.data(c, "c"), d=constants)


def _is_one_matrix(P: Any) -> bool:
    if getattr(P, "ndim", 0) == 2:
        return True
    first = next(iter(P), 0)
    if isinstance(first, (list, tuple)):
        return not any(isinstance(entry, Iterable) for entry in first)
    return np.ndim(first) == 1
