"""Sparse linear models with nonconvex penalties, as scikit-learn estimators."""

from .._common import _extras

_extras.require("sklearn", "sklearn", "dcopt.estimators")

from ._models import (  # noqa: E402
    DCClassifier,
    DCClassifierCV,
    DCRegressor,
    DCRegressorCV,
)

__all__ = ["DCClassifier", "DCClassifierCV", "DCRegressor", "DCRegressorCV"]
