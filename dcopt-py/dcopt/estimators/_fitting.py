"""One penalised regression, or one class against the rest, put to the solver."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._common._arrays import Array
from .._solving._minimize import minimize_dc
from .._solving._path import solve_path
from .._solving._result import Result
from .._terms._algebra import Term
from .._terms._distance import SquaredDistance
from .._terms._losses import LeastSquares, Logistic
from .._terms._sets import Box, Sparse
from ._design import Design
from ._penalties import Penalty

# As good as zero, but a nonzero for a set that counts them.
_TINY = 1e-100
_MAX_CHANGES_OF_SIGN = 4


@dataclass(frozen=True)
class Settings:
    """An estimator's checked parameters. A strength is an alpha, or for best_k a k."""

    penalty: Penalty
    is_logistic: bool
    intercept: bool
    positive: bool
    ridge: float
    tol: float
    options: dict[str, Any]


class Fit(NamedTuple):
    """A fitted model. `failure` is the solver's message unless it converged."""

    coef: Array
    intercept: float
    iterations: int
    failure: str | None


class Task:
    """The loss of one vector of targets, averaged over the samples."""

    def __init__(self, settings: Settings, X: Any, y: Array, weights: Any) -> None:
        self._settings, self._penalty = settings, settings.penalty
        self._design = Design(X, weights, settings.intercept, self._penalty.is_limit)
        mean = float(np.average(y, weights=weights))
        is_centred = settings.intercept and not settings.is_logistic
        self._offset = mean if is_centred else 0.0
        self._sign = -1 if settings.is_logistic and mean < 0.5 else 1
        self._has_one_class = settings.is_logistic and mean in (0, 1)
        kind = Logistic if settings.is_logistic else LeastSquares
        total = len(y) if weights is None else weights.sum()
        self._loss: Term = kind(self._design.matrix, y - self._offset, weights) / total
        if settings.ridge:
            standardisers = self._design.standardisers()
            self._loss += settings.ridge * SquaredDistance(0, weights=standardisers)
        if settings.positive:
            free = [-np.inf] * settings.intercept
            self._loss += Box(np.append(np.zeros(X.shape[1]), free), None)

    def fit(self, strength: float, start: Fit | None = None) -> Fit:
        x0 = None
        if start is not None:
            x0 = self._design.variables(start.coef, start.intercept - self._offset)
        if self._penalty.is_limit:
            return self._read(self._best_subset(int(strength), x0))
        return self._read(self._minimise(self._penalty(strength), x0))

    def path(self, strengths: Array) -> list[Fit]:
        """A fit for each strength, each started from the sparser one before it."""
        if self._penalty.is_limit:
            fits: list[Fit] = []
            for k in strengths:
                fits.append(self.fit(k, fits[-1] if fits else None))
            return fits
        tol, options = self._settings.tol, self._settings.options
        path = solve_path(
            self._loss, self._penalty, strengths, tol=tol, options=options
        )
        return [self._read(result) for result in path.results]

    def largest_alpha(self) -> float:
        """The least alpha at which no feature enters."""
        self._penalty.require_grid()
        path = solve_path(self._loss, self._penalty.sparsifying, options={"n_lams": 1})
        return float(path.lams[0])

    def _minimise(self, penalty: Term, x0: Array | None) -> Result:
        tol, options = self._settings.tol, self._settings.options
        return minimize_dc(self._loss + penalty, x0, tol=tol, options=options)

    def _best_subset(self, k: int, x0: Array | None) -> Result:
        """The intercept takes place k + 1, which it holds by being kept off zero."""
        if not self._design.intercept:
            return self._minimise(Sparse(k), x0)
        sign = self._sign if x0 is None or abs(x0[-1]) <= _TINY else np.sign(x0[-1])
        iterations, value = 0, np.inf
        for _ in range(_MAX_CHANGES_OF_SIGN):
            edge = np.append(np.full(self._design.features, -np.inf), _TINY)
            side = Box(edge, None) if sign > 0 else Box(None, -edge)
            result = self._minimise(Sparse(k + 1) + side, x0)
            result["nit"] = iterations = iterations + result.nit
            if abs(result.x[-1]) > _TINY or result.fun >= (1 - 1e-9) * value:
                break
            x0, sign, value = result.x, -sign, result.fun
        return result

    def _read(self, result: Result) -> Fit:
        coef, intercept = self._design.model(result.x)
        # With one class the intercept has no minimum, but the prediction is right.
        is_fitted = result.success or (self._has_one_class and result.status == 4)
        failure = None if is_fitted else result.message
        return Fit(coef, intercept + self._offset, result.nit, failure)


def held_out_losses(
    fits: list[Fit], X: Any, y: Array, weights: Any, is_logistic: bool
) -> Array:
    """The weighted mean of the squared error, or of the logistic loss, of each fit."""
    losses = []
    for fit in fits:
        z = X @ fit.coef + fit.intercept
        each = np.logaddexp(0, (1 - 2 * y) * z) if is_logistic else (z - y) ** 2
        losses.append(np.average(each, weights=weights))
    return np.array(losses)
