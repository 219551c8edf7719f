"""The squared distance to a point, or to the entries seen of it."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._common import _arrays
from ._algebra import Term


class SquaredDistance(Term):
    """|weights * (x - M)|^2 / 2. With M = 0 it is a ridge penalty.

    >>> SquaredDistance([1, 1], weights=[2, 0])([2, 9])
    2.0
    """

    def __init__(self, M: ArrayLike, weights: ArrayLike | None = None) -> None:
        super().__init__(
            M=_arrays.data(M, "M"),
            weights=_arrays.optional_values(weights, "weights"),
        )
