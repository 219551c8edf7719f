"""Convex terms with kinks."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from .._bridge._matrices import Matrix
from .._common import _arrays
from ._algebra import Term, require_term
from ._groups import Groups, GroupTerm


class L1(Term):
    """sum(lam * |x|); lam may be an array.

    >>> L1(2).prox([3, -1], step=1)
    array([1., 0.])
    """

    def __init__(self, lam: ArrayLike) -> None:
        super().__init__(lam=_arrays.values(lam, "lam"))


class L2(Term):
    """lam * |x|_2, not squared.

    >>> L2(2)([3, 4])
    10.0
    """

    def __init__(self, lam: float) -> None:
        super().__init__(lam=_arrays.number(lam, "lam"))


class LInf(Term):
    """lam * max(|x|).

    >>> LInf(2)([3, -4])
    8.0
    """

    def __init__(self, lam: float) -> None:
        super().__init__(lam=_arrays.number(lam, "lam"))


class GroupL2(GroupTerm):
    """The sum of lam * |x[g]|_2 over groups g; lam may have an entry for each group.

    >>> GroupL2(1, groups=2)([3, 4, 0, 1])
    6.0
    """

    def __init__(self, lam: ArrayLike, groups: Groups) -> None:
        super().__init__(groups, lam=_arrays.values(lam, "lam"))


class Nuclear(Term):
    """lam times the sum of the singular values.

    >>> Nuclear(1)([[3, 0], [0, -4]])
    7.0
    """

    def __init__(self, lam: float) -> None:
        super().__init__(lam=_arrays.number(lam, "lam"))


class TopK(Term):
    """lam times the sum of the k largest magnitudes.

    `L1(lam) - TopK(lam, k)` is zero exactly on vectors with at most k nonzeros.

    >>> TopK(1, k=2)([1, -5, 3])
    8.0
    """

    def __init__(self, lam: float, k: int) -> None:
        super().__init__(lam=_arrays.number(lam, "lam"), k=_arrays.integer(k, "k"))


class KyFan(Term):
    """lam times the sum of the k largest singular values.

    >>> KyFan(1, k=1)([[3, 0], [0, -4]])
    4.0
    """

    def __init__(self, lam: float, k: int) -> None:
        super().__init__(lam=_arrays.number(lam, "lam"), k=_arrays.integer(k, "k"))


class Max(Term):
    """The largest of some terms.

    >>> Max([L1(1), L2(2)])([3, 4])
    10.0
    """

    def __init__(self, terms: Iterable[Term]) -> None:
        if not isinstance(terms, Iterable):
            raise TypeError("terms must be a list of dcopt terms")
        super().__init__(terms=[require_term(term, "each of terms") for term in terms])


class MaxAffine(Term):
    """max(A @ x + b).

    >>> MaxAffine([[1], [-1]], [0, 5])([2])
    3.0
    """

    def __init__(self, A: Any, b: ArrayLike) -> None:
        matrix = Matrix(A, "A")
        super().__init__(A=matrix, b=_arrays.vector(b, "b", matrix.shape[0]))


class MaxEigenvalue(Term):
    """The largest eigenvalue of the symmetric part of a square matrix.

    >>> MaxEigenvalue()([[3, 0], [0, -4]])
    3.0
    """

    def __init__(self) -> None:
        super().__init__()


class Support(Term):
    """The largest y @ x over y in a bounded convex set.

    >>> Support(Box(-1, 2))([1, -1])
    3.0
    """

    def __init__(self, set: Term) -> None:
        super().__init__(set=require_term(set, "set"))
