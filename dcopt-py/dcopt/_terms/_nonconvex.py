"""Nonconvex penalties. In each scalar penalty, lam may be an array."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._common._arrays import number, values
from ._algebra import Term, require_term
from ._groups import Groups, GroupTerm


class MCP(Term):
    """The sum of lam |x| - x^2 / (2 gamma), which is constant from |x| = gamma lam on.

    >>> MCP(1, gamma=3).prox([0.5, 2, 4])
    array([0. , 1.5, 4. ])
    """

    def __init__(self, lam: ArrayLike, gamma: float = 3) -> None:
        super().__init__(lam=values(lam, "lam"), gamma=number(gamma, "gamma"))


class SCAD(Term):
    """A penalty whose slope is lam up to |x| = lam, and falls to zero at gamma lam.

    >>> SCAD(1, gamma=3)([0.5, 10])
    2.5
    """

    def __init__(self, lam: ArrayLike, gamma: float = 3.7) -> None:
        super().__init__(lam=values(lam, "lam"), gamma=number(gamma, "gamma"))


class CappedL1(Term):
    """sum(lam * minimum(|x|, theta)).

    >>> CappedL1(1, theta=2)([1, -5])
    3.0
    """

    def __init__(self, lam: ArrayLike, theta: float) -> None:
        super().__init__(lam=values(lam, "lam"), theta=number(theta, "theta"))


class LogSum(Term):
    """sum(lam * log(1 + |x| / eps)).

    >>> LogSum(1, eps=1).gradient([3])
    array([0.25])
    """

    def __init__(self, lam: ArrayLike, eps: float) -> None:
        super().__init__(lam=values(lam, "lam"), eps=number(eps, "eps"))


class Lp(Term):
    """sum(lam * |x|**p), for 0 < p <= 1.

    >>> Lp(1, p=0.5)([4, -9])
    5.0
    """

    def __init__(self, lam: ArrayLike, p: float) -> None:
        super().__init__(lam=values(lam, "lam"), p=number(p, "p"))


class L0(Term):
    """lam times the number of nonzeros.

    >>> L0(2)([0, 0.1, -3])
    4.0
    """

    def __init__(self, lam: ArrayLike) -> None:
        super().__init__(lam=values(lam, "lam"))


class RankPenalty(Term):
    """lam times the rank.

    >>> RankPenalty(2)([[1, 2], [2, 4]])
    2.0
    """

    def __init__(self, lam: float) -> None:
        super().__init__(lam=number(lam, "lam"))


class Spectral(Term):
    """A scalar penalty on the singular values.

    >>> Spectral(CappedL1(1, theta=2))([[1, 0], [0, 5]])
    3.0
    """

    def __init__(self, penalty: Term) -> None:
        super().__init__(penalty=require_term(penalty, "penalty"))


class Grouped(GroupTerm):
    """A scalar penalty on the Euclidean norm of each group.

    >>> Grouped(L0(1), groups=2)([3, 4, 0, 0])
    1.0
    """

    def __init__(self, penalty: Term, groups: Groups) -> None:
        super().__init__(groups, penalty=require_term(penalty, "penalty"))
