"""Turns a penalty's name and parameters into terms that spare the intercept."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np

from .._terms._algebra import Term
from .._terms._convex import L1, GroupL2
from .._terms._distance import SquaredDistance
from .._terms._nonconvex import L0, MCP, SCAD, CappedL1, Grouped, LogSum, Lp
from . import _checks

_SCALAR = ("l1", "elastic_net", "mcp", "scad", "capped_l1", "log_sum", "lp", "l0")
_GROUPABLE = (*_SCALAR, "l1_l2")
NAMES = (*_GROUPABLE, *(f"group_{name}" for name in _GROUPABLE), "best_k")


class Penalty:
    """An estimator's penalty on so many features, which one more entry may follow."""

    def __init__(self, estimator: Any, features: int) -> None:
        name = estimator.penalty
        if not isinstance(name, str) or name not in NAMES:
            raise ValueError(f"penalty must be one of {', '.join(NAMES)}; got {name!r}")
        self.name = name.removeprefix("group_")
        self.features = features
        self.groups = None if name == self.name else _groups(estimator.groups, features)
        self.is_limit = name == "best_k"
        self.levels_off = self.name not in ("l1", "elastic_net", "log_sum", "lp")
        self._mask = np.ones(features + bool(estimator.fit_intercept))
        self._mask[features:] = 0
        self._l1_ratio = _checks.real(estimator.l1_ratio, "l1_ratio", 0, 1, "[]")
        self._theta = _checks.real(estimator.theta, "theta", 0, ends="()")
        self._p = _checks.real(estimator.p, "p", 0, 1, "(]")
        self._gamma = {} if estimator.gamma is None else {"gamma": estimator.gamma}

    def __call__(self, alpha: float) -> Term:
        term = self.sparsifying(alpha)
        if self.name == "elastic_net":
            ridge = alpha * (1 - self._l1_ratio)
            return term + ridge * SquaredDistance(0, weights=self._mask)
        if self.name == "l1_l2":
            return term - GroupL2(alpha, [np.arange(self.features)])
        return term

    def sparsifying(self, alpha: float) -> Term:
        """The part that makes zeros, and so decides where a grid of alphas starts."""
        if self.groups is None:
            return self._profile(alpha if self._mask[-1] else alpha * self._mask)
        return Grouped(self._profile(alpha), self.groups)

    def require_grid(self) -> None:
        if self.name == "elastic_net" and self._l1_ratio == 0:
            raise ValueError("alphas is needed: with l1_ratio=0 no alpha gives zeros")

    def _profile(self, lam: Any) -> Term:
        if self.name in ("mcp", "scad"):
            return (MCP if self.name == "mcp" else SCAD)(lam, **self._gamma)
        if self.name in ("capped_l1", "log_sum"):
            return (CappedL1 if self.name == "capped_l1" else LogSum)(lam, self._theta)
        if self.name == "lp":
            return Lp(lam, self._p)
        if self.name == "l0":
            return L0(lam)
        return L1(lam * self._l1_ratio if self.name == "elastic_net" else lam)


def _groups(groups: Any, features: int) -> list[Any]:
    """Lists of columns, from a block size, a label for each column, or such lists."""
    if groups is None:
        raise ValueError("groups is needed for a group penalty")
    if isinstance(groups, numbers.Integral):
        if features % _checks.count(groups, "groups"):
            raise ValueError(
                f"groups of {groups} do not divide the {features} features"
            )
        return list(np.arange(features).reshape(-1, int(groups)))
    if isinstance(groups, str) or not np.iterable(groups):
        raise TypeError(f"groups must be a size, labels or lists, got {groups!r}")
    items = list(groups)
    if all(np.ndim(item) == 0 for item in items):
        if len(items) != features:
            raise ValueError(f"groups has {len(items)} labels for {features} features")
        _, codes, sizes = np.unique(items, return_inverse=True, return_counts=True)
        return np.split(np.argsort(codes, kind="stable"), np.cumsum(sizes)[:-1])
    lists = [np.atleast_1d(item) for item in items]
    if not np.array_equal(np.sort(np.concatenate(lists)), np.arange(features)):
        raise ValueError(f"groups must list each of the {features} features once")
    return lists
