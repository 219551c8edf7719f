"""What the experiments share: the papers' settings, and averages over instances."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

Row = dict[str, object]


@dataclass(frozen=True)
class Scale:
    """Whether to use the papers' sizes, and the most instances to average over."""

    full: bool
    most_instances: int

    def instances(self, published: int, quick: int) -> int:
        return min(published if self.full else quick, self.most_instances)


Experiment = Callable[[Scale], Iterator[Row]]


def paper(**parameters: float) -> dict[str, Any]:
    """Options for a paper's settings. Its own rule ends the run, not our limit."""
    return {"stop": "paper", "maxiter": 10**6, **parameters}


def averaged(measure: Callable[[int], Sequence[float]], instances: int) -> list[float]:
    """The mean of each figure over the seeds 0, 1, and so on."""
    return list(np.mean([measure(seed) for seed in range(instances)], axis=0))


def beside(ours: float, published: object, form: str = ",.0f") -> str:
    """Our figure, then the paper's in brackets if it has one."""
    theirs = (
        format(published, form) if isinstance(published, (int, float)) else published
    )
    return format(ours, form) + ("" if theirs is None else f" [{theirs}]")


def finished(result: OptimizeResult) -> OptimizeResult:
    """A run that missed its paper's rule must not slip into an average."""
    if not result.success:
        raise RuntimeError(f"{result.method} did not finish: {result.message}")
    return result
