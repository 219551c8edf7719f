"""Sets. Each is its indicator function, and its prox is the projection."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._bridge._matrices import Matrix
from .._common._arrays import array, integer, number, optional_number, optional_values
from .._common._arrays import values as to_values
from .._common._arrays import data, per_row
from ._algebra import Term
from ._groups import Groups, GroupTerm


class Box(Term):
    """lower <= x <= upper; None is no bound. No function is evaluated outside a box.

    >>> Box(0, 1).prox([-1, 0.5, 2])
    array([0. , 0.5, 1. ])
    """

    def __init__(self, lower: ArrayLike | None, upper: ArrayLike | None) -> None:
        super().__init__(
            lower=optional_values(lower, "lower"), upper=optional_values(upper, "upper")
        )


class L1Ball(Term):
    """|x|_1 <= radius.

    >>> L1Ball(1).prox([3, 1])
    array([1., 0.])
    """

    def __init__(self, radius: float) -> None:
        super().__init__(radius=number(radius, "radius"))


class L2Ball(Term):
    """|x|_2 <= radius.

    >>> L2Ball(1).prox([3, 4])
    array([0.6, 0.8])
    """

    def __init__(self, radius: float) -> None:
        super().__init__(radius=number(radius, "radius"))


class GroupBall(GroupTerm):
    """|x[g]|_2 <= radius for every group g.

    >>> GroupBall(1, groups=2).prox([3, 4, 0, 0.5])
    array([0.6, 0.8, 0. , 0.5])
    """

    def __init__(self, radius: float, groups: Groups) -> None:
        super().__init__(groups, radius=number(radius, "radius"))


class Sphere(Term):
    """|x|_2 == radius.

    >>> Sphere(10).prox([3, 4])
    array([6., 8.])
    """

    def __init__(self, radius: float) -> None:
        super().__init__(radius=number(radius, "radius"))


class Discrete(Term):
    """Each entry is one of the `values`.

    >>> Discrete([-1, 1]).prox([0.2, -3])
    array([ 1., -1.])
    """

    def __init__(self, values: ArrayLike) -> None:
        super().__init__(values=array(values, "values"))


class Orthonormal(Term):
    """x.T @ x == I, for a matrix with no more columns than rows.

    >>> Orthonormal().prox([[2, 0], [0, 3]])
    array([[1., 0.],
           [0., 1.]])
    """

    def __init__(self) -> None:
        super().__init__()


class Simplex(Term):
    """x >= 0 and sum(x) == total.

    >>> Simplex().prox([1, 0.5, -1])
    array([0.75, 0.25, 0.  ])
    """

    def __init__(self, total: float = 1) -> None:
        super().__init__(total=number(total, "total"))


class Affine(Term):
    """A @ x == b; the rows may be dependent. A matrix b makes x a matrix.

    >>> Affine([[1, 1]], [2]).prox([0, 0])
    array([1., 1.])
    """

    def __init__(self, A: Any, b: ArrayLike) -> None:
        matrix = Matrix(A, "A", may_be_complex=True)
        targets = per_row(b, "b", matrix.shape[0], may_be_complex=True)
        super().__init__(A=matrix, b=targets)


class FixedEntries(Term):
    """x[mask] == values[mask]; values may be one number.

    >>> FixedEntries([True, False], 7).prox([1, 2])
    array([7., 2.])
    """

    def __init__(self, mask: ArrayLike, values: ArrayLike) -> None:
        super().__init__(mask=array(mask, "mask"), values=data(values, "values"))


class Sparse(Term):
    """At most k nonzeros, each between lower and upper. Zero is always allowed.

    >>> Sparse(1, lower=0).prox([1, -5, 3])
    array([0., 0., 3.])
    """

    def __init__(
        self, k: int, lower: ArrayLike | None = None, upper: ArrayLike | None = None
    ) -> None:
        super().__init__(
            k=integer(k, "k"),
            lower=optional_values(lower, "lower"),
            upper=optional_values(upper, "upper"),
        )


class LowRank(Term):
    """Rank at most k, with no singular value above bound.

    >>> LowRank(1)([[1, 0], [0, 1]])
    inf
    """

    def __init__(self, k: int, bound: float | None = None) -> None:
        super().__init__(k=integer(k, "k"), bound=optional_number(bound, "bound"))


class PSD(Term):
    """Symmetric and semidefinite, with optional limits on the rank and eigenvalues.

    >>> PSD()([[2, 1], [1, 2]])
    0.0
    """

    def __init__(self, rank: int | None = None, bound: float | None = None) -> None:
        super().__init__(
            rank=None if rank is None else integer(rank, "rank"),
            bound=optional_number(bound, "bound"),
        )


class SecondOrderCone(Term):
    """|x[1:]|_2 <= x[0].

    >>> SecondOrderCone().prox([0, 2])
    array([1., 1.])
    """

    def __init__(self) -> None:
        super().__init__()


class Polytope(Term):
    """The convex hull of the rows of `vertices`.

    >>> Polytope([[0, 0], [2, 0]]).prox([1, 5])
    array([1., 0.])
    """

    def __init__(self, vertices: ArrayLike) -> None:
        super().__init__(vertices=array(vertices, "vertices"))


class Ellipsoid(Term):
    """(x - center) @ W @ (x - center) <= 1, for a positive definite W.

    >>> Ellipsoid([[0.25, 0], [0, 1]], [0, 0]).prox([5, 0])
    array([2., 0.])
    """

    def __init__(self, W: ArrayLike, center: ArrayLike) -> None:
        super().__init__(W=array(W, "W"), center=to_values(center, "center"))
