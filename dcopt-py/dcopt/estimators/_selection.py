"""The two ways to fit: at a given strength, or at the one that validates best."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
from sklearn.model_selection import check_cv

from .._common import _arrays
from .._common._arrays import Array
from . import _checks
from ._base import LinearModel
from ._fitting import Fit, Settings, Task, held_out_losses


class GivenStrength(LinearModel):
    """Fits at `alpha`, or for best_k at `k`."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        """Fits the model to X, which may be sparse or a DataFrame, and returns it."""
        X, y, weights, targets = self._prepare(X, y, sample_weight)
        settings = self._settings(X.shape[1])
        strength = _checks.real(self.alpha, "alpha", 0)
        if settings.penalty.is_limit:
            strength = min(_checks.count(self.k, "k"), X.shape[1])
        starts = self._starts(len(targets), X.shape[1])
        calls = [
            (settings, X, target, weights, strength, start)
            for target, start in zip(targets, starts)
        ]
        self._keep(self._map(_fit, calls))
        return self

    def _starts(self, models: int, features: int) -> list[Any]:
        coefs = np.atleast_2d(getattr(self, "coef_", []))
        is_warm = _checks.flag(self.warm_start, "warm_start")
        if not is_warm or coefs.shape != (models, features):
            return [None] * models
        intercepts = np.atleast_1d(self.intercept_)
        return [Fit(coef, own, 0, None) for coef, own in zip(coefs, intercepts)]


class ValidatedStrength(LinearModel):
    """Fits a path on each fold, and then on all data as far as the best strength."""

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Any:
        """Fits the model to X, which may be sparse or a DataFrame, and returns it."""
        X, y, weights, targets = self._prepare(X, y, sample_weight)
        settings = self._settings(X.shape[1])
        folds = list(check_cv(self.cv, y, classifier=self._is_logistic).split(X, y))
        shares = _shares(folds, weights, len(y))
        problems = [(settings, X, target, weights) for target in targets]
        grid = self._grid(settings, problems)
        calls = [(*problem, grid, *fold) for fold in folds for problem in problems]
        losses, failures = zip(*self._map(_validate, calls))
        by_fold = np.reshape(losses, (len(folds), len(targets), -1)).mean(axis=1)
        best = int(np.average(by_fold, axis=0, weights=shares).argmin())
        fits = self._map(_refit, [(*problem, grid[: best + 1]) for problem in problems])
        for stale in ("alpha_", "alphas_", "k_", "ks_"):
            self.__dict__.pop(stale, None)
        if settings.penalty.is_limit:
            self.ks_, self.k_ = grid, int(grid[best])
        else:
            self.alphas_, self.alpha_ = grid, float(grid[best])
        self.loss_path_ = by_fold.T
        self._keep(fits, [message for messages in failures for message in messages])
        return self

    def _grid(self, settings: Settings, problems: list[Any]) -> Any:
        """The strengths, from the sparsest model to the densest."""
        if settings.penalty.is_limit:
            return np.arange(
                1, min(_checks.count(self.k, "k"), settings.penalty.features) + 1
            )
        if not isinstance(self.alphas, numbers.Integral):
            alphas = _arrays.vector(self.alphas, "alphas", 1)
            if not (np.isfinite(alphas).all() and alphas.min() >= 0):
                raise ValueError("alphas must be finite and not negative")
            return np.sort(alphas)[::-1]
        eps = _checks.real(self.eps, "eps", 0, 1, "()")
        count = _checks.count(self.alphas, "alphas")
        return max(self._map(_largest_alpha, problems)) * np.geomspace(1, eps, count)


def _shares(folds: list[Any], weights: Any, rows: int) -> Array:
    """How much each fold's test part weighs."""
    weights = np.ones(rows) if weights is None else weights
    totals = np.array([[weights[part].sum() for part in fold] for fold in folds])
    if not (totals.size and totals[:, 0].all() and totals[:, 1].any()):
        raise ValueError("cv must give folds whose samples have some weight")
    return totals[:, 1]


def _fit(settings: Settings, X: Any, y: Array, weights: Any, *more: Any) -> Fit:
    return Task(settings, X, y, weights).fit(*more)


def _refit(settings: Settings, X: Any, y: Array, weights: Any, grid: Array) -> Fit:
    fits = Task(settings, X, y, weights).path(grid)
    return fits[-1]._replace(iterations=sum(fit.iterations for fit in fits))


def _largest_alpha(settings: Settings, X: Any, y: Array, weights: Any) -> float:
    return Task(settings, X, y, weights).largest_alpha()


def _validate(
    settings: Settings, X: Any, y: Array, weights: Any, grid: Array, *fold: Any
) -> tuple[Array, list[str]]:
    train, test = (
        (X[part], y[part], None if weights is None else weights[part]) for part in fold
    )
    if not (len(fold[1]) if weights is None else weights[fold[1]].any()):
        return np.zeros(len(grid)), []
    fits = Task(settings, *train).path(grid)
    failures = [fit.failure for fit in fits if fit.failure]
    return held_out_losses(fits, *test, settings.is_logistic), failures
