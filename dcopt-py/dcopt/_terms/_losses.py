"""Smooth terms."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _arrays, _format
from .._common._arrays import Shape
from . import _blocks
from ._algebra import Term
from ._node import Site, restore_node


class _RowLoss(Term):
    """A sum over the rows of A. `weights` multiplies the loss of each row.

    A matrix of targets makes x a matrix with as many columns. If A is a Dask array,
    its blocks of rows are evaluated where they are.
    """

    _may_be_complex = False

    def __init__(self, A: Any, weights: Any, name: str, targets: Any, **more: Any):
        is_dask = _blocks.is_dask(A)
        matrix = _blocks.by_rows(A) if is_dask else Matrix(A, "A", self._may_be_complex)

        def per_row(value: Any, name: str, may_be_complex: bool = False) -> Any:
            if is_dask:
                return _blocks.aligned(value, name, matrix)
            return _arrays.per_row(value, name, matrix.shape[0], may_be_complex)

        converted = per_row(targets, name, self._may_be_complex)
        if not is_dask and matrix.gives_complex and not _arrays.is_complex(converted):
            # Real targets for complex values are more often moduli than meant.
            if np.ndim(targets) > 0:
                raise TypeError(
                    f"A is complex but {name} is real; if so meant, pass {name} + 0j"
                )
            converted = converted + 0j
        super().__init__(
            A=matrix,
            **{name: converted},
            weights=None if weights is None else per_row(weights, "weights"),
            **more,
        )

    def _check(self) -> Shape | None:
        if _blocks.is_dask(self.A):
            # The blocks are checked as they are read; a row of ones stands in here.
            ours = {
                name: 1.0 if _blocks.is_dask(v) else v
                for name, v in self._arguments.items()
            }
            restore_node(_format.FORMAT, type(self), {**ours, "A": [[1.0]]})
        return super()._check()

    def _compile(self, session: Session, site: Site) -> Handle:
        if _blocks.is_dask(self.A):
            return _blocks.compile_loss(session, self._kind(), self._arguments)
        return super()._compile(session, site)


class LeastSquares(_RowLoss):
    """|Ax - b|^2 / 2, with optional weights on the squares.

    >>> LeastSquares([[1, 0], [0, 2]], [1, 0])([1, 1])
    2.0
    """

    _may_be_complex = True

    def __init__(self, A: Any, b: ArrayLike, weights: ArrayLike | None = None) -> None:
        super().__init__(A, weights, "b", b)


class Logistic(_RowLoss):
    """sum(log(1 + exp(-y * (A @ x)))), for labels -1 and 1, or 0 and 1.

    >>> Logistic([[1], [2]], [0, 1]).gradient([0])
    array([-0.5])
    """

    def __init__(self, A: Any, y: ArrayLike, weights: ArrayLike | None = None) -> None:
        super().__init__(A, weights, "y", y)


class Huber(_RowLoss):
    """sum(h(A @ x - b)); h(r) is r^2 / 2 up to |r| = delta, and linear beyond.

    >>> Huber([[1]], [0], delta=1)([3])
    2.5
    """

    _may_be_complex = True

    def __init__(
        self, A: Any, b: ArrayLike, delta: float, weights: ArrayLike | None = None
    ) -> None:
        super().__init__(A, weights, "b", b, delta=_arrays.number(delta, "delta"))


class Poisson(_RowLoss):
    """sum(exp(A @ x) - y * (A @ x)), for counts y.

    >>> Poisson([[1]], [3]).gradient([0])
    array([-2.])
    """

    def __init__(self, A: Any, y: ArrayLike, weights: ArrayLike | None = None) -> None:
        super().__init__(A, weights, "y", y)


class Quadratic(Term):
    """x @ Q @ x / 2 + q @ x, for any square Q.

    >>> Quadratic([[2, 0], [0, -2]], [1, 0])([2, 1])
    5.0
    """

    def __init__(self, Q: Any, q: ArrayLike | None = None) -> None:
        matrix = Matrix(Q, "Q", may_be_complex=True)
        if q is not None:
            q = _arrays.vector(q, "q", matrix.shape[0], may_be_complex=True)
        super().__init__(Q=matrix, q=q)


class Linear(Term):
    """sum(c * x); for a complex x, the real part of sum(conj(c) * x).

    >>> Linear([1, 2])([3, 4])
    11.0
    """

    def __init__(self, c: ArrayLike) -> None:
        super().__init__(c=_arrays.data(c, "c"))


class NegLogDet(Term):
    """-log(det((x + x.T) / 2)); infinite unless that matrix is positive definite.

    `Linear(S) + NegLogDet() + L1(lam)` is the graphical lasso. A solve moves a start
    that is outside the domain into it.

    >>> NegLogDet().gradient([[2, 0], [0, 4]]) + 0.0
    array([[-0.5 ,  0.  ],
           [ 0.  , -0.25]])
    """

    def __init__(self) -> None:
        super().__init__()
