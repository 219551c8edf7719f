"""Terms that act on groups of entries."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any, Union

import numpy as np

from ._algebra import Term
from ._node import Site

Groups = Union[int, Iterable[Iterable[int]]]


class GroupTerm(Term):
    """`groups` is a block size, or disjoint lists of indices into the flattened x."""

    def __init__(self, groups: Any, **arguments: Any) -> None:
        super().__init__(**arguments, groups=_convert(groups))

    def _native_arguments(self, site: Site) -> dict[str, Any]:
        groups = self._arguments["groups"]
        if isinstance(groups, int):
            return dict(self._arguments)
        sizes = np.array([len(group) for group in groups], np.int64)
        return {**self._arguments, "groups": np.concatenate(groups), "sizes": sizes}


def _convert(groups: Any) -> int | list[Any]:
    if isinstance(groups, numbers.Integral):
        return int(groups)
    try:
        lists = [np.asarray(list(group)) for group in groups]
    except (TypeError, ValueError):
        lists = []
    if not lists or any(g.ndim != 1 or g.dtype.kind not in "iu" for g in lists):
        raise TypeError("groups must be a block size, or non-empty lists of indices")
    return [group.astype(np.int64) for group in lists]
