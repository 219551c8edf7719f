"""What all estimators share, and what sets regression and classification apart."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from joblib import Parallel, delayed
from scipy.special import log_expit, softmax
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.class_weight import compute_sample_weight
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted

from .._common import _format
from .._common._arrays import Array
from . import _checks
from ._fitting import Fit, Settings
from ._penalties import Penalty


class LinearModel(BaseEstimator):
    """A penalised linear model for each of some vectors of targets."""

    _is_logistic = False
    coef_: Array
    intercept_: Any

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_format": _format.FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        _format.require_known(state.pop("_format"))
        self.__dict__.update(state)

    def _prepare(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, ...]:
        """The checked X, y and weights, and the targets of each model."""
        raise NotImplementedError

    def _ridge(self, penalty: Penalty) -> float:
        return 0.0

    def _settings(self, features: int) -> Settings:
        options = {"maxiter": _checks.count(self.max_iter, "max_iter")}
        if _checks.count(self.n_starts, "n_starts") > 1:
            seed = check_random_state(self.random_state).randint(2**31 - 1)
            options.update(n_starts=self.n_starts, seed=seed)
        penalty = Penalty(self, features)
        return Settings(
            penalty=penalty,
            ridge=self._ridge(penalty),
            is_logistic=self._is_logistic,
            intercept=_checks.flag(self.fit_intercept, "fit_intercept"),
            positive=_checks.flag(self.positive, "positive"),
            tol=_checks.real(self.tol, "tol", 0, ends="()"),
            options=options,
        )

    def _map(self, function: Callable[..., Any], calls: Iterable[Any]) -> list[Any]:
        """The core releases the GIL, so threads do, and they share X."""
        parallel = Parallel(getattr(self, "n_jobs", None), prefer="threads")
        return list(parallel(delayed(function)(*arguments) for arguments in calls))

    def _keep(self, fits: list[Fit], more_failures: Iterable[str] = ()) -> None:
        coefs = np.array([fit.coef for fit in fits])
        intercepts = np.array([fit.intercept for fit in fits])
        self.coef_ = coefs if self._is_logistic else coefs[0]
        self.intercept_ = intercepts if self._is_logistic else float(intercepts[0])
        self.n_iter_ = max(fit.iterations for fit in fits)
        failures = [*(fit.failure for fit in fits if fit.failure), *more_failures]
        if failures:
            message = f"{len(failures)} of the fits did not converge. {failures[0]}"
            message = message.replace("maxiter", "max_iter")
            warnings.warn(message, ConvergenceWarning, stacklevel=3)

    def _scores(self, X: Any) -> Array:
        check_is_fitted(self, "coef_")
        scores: Array = _checks.data(self, X, reset=False) @ self.coef_.T
        scores += self.intercept_
        return scores


class Regression(RegressorMixin, LinearModel):
    """Half the mean squared error."""

    def predict(self, X: Any) -> Array:
        """X @ coef_ + intercept_."""
        return self._scores(X)

    def _prepare(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, ...]:
        X, y = _checks.data(self, X, y, y_numeric=True)
        return X, y, _checks.weights(sample_weight, len(y)), [y.astype(np.float64)]


class Classification(ClassifierMixin, LinearModel):
    """The mean logistic loss, of each class against the rest if there are several."""

    _is_logistic = True

    def decision_function(self, X: Any) -> Array:
        """The log-odds of each class, or with two classes those of the second."""
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> Any:
        """The most probable class."""
        chosen = self._scores_of_classes(X).argmax(axis=1)
        return self.classes_[chosen]

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class in `classes_`."""
        shares: Array = softmax(log_expit(self._scores_of_classes(X)), axis=1)
        return shares

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of `predict_proba`."""
        logs = log_expit(self._scores_of_classes(X))
        return logs - np.logaddexp.reduce(logs, axis=1, keepdims=True)  # type: ignore

    def _ridge(self, penalty: Penalty) -> float:
        if self.ridge is not None:
            return _checks.real(self.ridge, "ridge", 0)
        # On separable classes such a penalty alone leaves the loss without a minimum.
        return 1e-6 if penalty.levels_off else 0.0

    def _scores_of_classes(self, X: Any) -> Array:
        scores = self._scores(X)
        return np.hstack([-scores, scores]) if scores.shape[1] == 1 else scores

    def _prepare(self, X: Any, y: Any, sample_weight: Any) -> tuple[Any, ...]:
        X, y = _checks.data(self, X, y)
        check_classification_targets(y)
        classes, codes = np.unique(y, return_inverse=True)
        if len(classes) < 2:
            raise ValueError(f"y must hold at least two classes, got 1 class: {y[0]}")
        weights = _checks.weights(sample_weight, len(y))
        if self.class_weight is not None:
            weights = self._weigh_classes(y, codes, weights)
        self.classes_ = classes
        modelled = [1] if len(classes) == 2 else range(len(classes))
        return X, y, weights, [(codes == code).astype(np.float64) for code in modelled]

    def _weigh_classes(self, y: Any, codes: Any, weights: Any) -> Any:
        weights = np.ones(len(y)) if weights is None else weights
        if self.class_weight == "balanced":
            totals = np.bincount(codes, weights)
            return weights / np.where(totals > 0, totals, 1)[codes]
        weights = weights * compute_sample_weight(self.class_weight, y)
        if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
            raise ValueError("class_weight must be finite, not negative, not all zero")
        return weights
