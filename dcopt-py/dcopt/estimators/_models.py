"""The public estimators. scikit-learn reads their parameters from the signatures."""

from __future__ import annotations

from typing import Any

from ._base import Classification, Regression
from ._selection import GivenStrength, ValidatedStrength


def _store(arguments: dict[str, Any]) -> None:
    """Keeps a constructor's arguments unchanged, as scikit-learn demands."""
    estimator = arguments["self"]
    vars(estimator).update(item for item in arguments.items() if item[0] != "self")


class DCRegressor(Regression, GivenStrength):
    """Minimises mean((y - X @ coef - intercept)^2) / 2 + penalty(coef).

    Parameters
    ----------
    penalty : l1, elastic_net, mcp, scad, capped_l1, log_sum, lp, l0 or l1_l2; one of
        those after "group_", to act on the norms of `groups`; or best_k.
    alpha : the strength of the penalty; best_k has none.
    fit_intercept : whether there is an intercept. It is never penalised.
    l1_ratio : the share of the l1 norm in elastic_net.
    gamma : the concavity of mcp and scad; by default 3 and 3.7.
    theta : the cap of capped_l1, and the scale in log_sum's log(1 + |coef| / theta).
    p : the exponent of lp.
    k : the most nonzeros that best_k allows.
    groups : a block size, a label for each feature, or lists of columns.
    positive : whether the coefficients must not be negative.
    tol, max_iter : the solver's relative tolerance, and its limit on iterations.
    n_starts, random_state : the number of starts, and the seed of the further ones.
    warm_start : whether a fit starts from the one before.

    Attributes
    ----------
    coef_, intercept_, n_iter_, n_features_in_, feature_names_in_

    Examples
    --------
    >>> model = DCRegressor("mcp", alpha=0.1).fit([[0], [1], [2]], [1, 3, 5])
    >>> model.predict([[3]]).round(5)
    array([7.])
    """

    def __init__(
        self,
        penalty: str = "mcp",
        alpha: float = 1.0,
        fit_intercept: bool = True,
        *,
        l1_ratio: float = 0.5,
        gamma: float | None = None,
        theta: float = 1.0,
        p: float = 0.5,
        k: int = 10,
        groups: Any = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 10_000,
        n_starts: int = 1,
        random_state: Any = None,
        warm_start: bool = False,
    ) -> None:
        _store(locals())


class DCClassifier(Classification, GivenStrength):
    """Minimises mean(log(1 + exp(-y * (X @ coef + intercept)))) + penalty(coef).

    `ridge` adds ridge * |coef * std(X)|^2 / 2. By default it is 1e-6 for a penalty
    that levels off, where separable classes would leave no minimum, and otherwise 0.

    With more than two classes, each is fitted against the rest, `n_jobs` at a time.
    `class_weight` is a dict or "balanced". The other parameters and the attributes
    are those of `DCRegressor`, with `classes_` and a row of `coef_` for each model.

    >>> DCClassifier("l1").fit([[0], [1], [2], [3]], [0, 0, 1, 1]).predict([[4]])
    array([1])
    """

    def __init__(
        self,
        penalty: str = "mcp",
        alpha: float = 0.01,
        fit_intercept: bool = True,
        *,
        l1_ratio: float = 0.5,
        gamma: float | None = None,
        theta: float = 1.0,
        p: float = 0.5,
        k: int = 10,
        groups: Any = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 10_000,
        n_starts: int = 1,
        random_state: Any = None,
        warm_start: bool = False,
        ridge: float | None = None,
        class_weight: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        _store(locals())


class DCRegressorCV(Regression, ValidatedStrength):
    """`DCRegressor` with the alpha whose held-out mean squared error is least.

    Parameters
    ----------
    alphas : the candidates, or how many to space geometrically from the least alpha
        that gives no features down to `eps` times that.
    k : best_k tries every number of features from 1 to k.
    cv : as in scikit-learn; five folds by default.
    n_jobs : how many folds joblib fits at a time.

    Attributes
    ----------
    alpha_, alphas_ : the choice and the candidates; for best_k, `k_` and `ks_`.
    loss_path_ : the held-out loss, a row for each candidate, a column for each fold.

    Examples
    --------
    >>> X, y = [[0], [1], [2], [3], [4]], [0, 2, 4, 6, 8]
    >>> DCRegressorCV("l1", alphas=[1, 0.01]).fit(X, y).alpha_
    0.01
    """

    def __init__(
        self,
        penalty: str = "mcp",
        alphas: Any = 50,
        fit_intercept: bool = True,
        *,
        l1_ratio: float = 0.5,
        gamma: float | None = None,
        theta: float = 1.0,
        p: float = 0.5,
        k: int = 10,
        groups: Any = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 10_000,
        n_starts: int = 1,
        random_state: Any = None,
        eps: float = 1e-3,
        cv: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        _store(locals())


class DCClassifierCV(Classification, ValidatedStrength):
    """`DCClassifier` with the alpha whose held-out logistic loss is least.

    All classes share one alpha. Folds are stratified; otherwise the search is that of
    `DCRegressorCV`.

    >>> X, y = [[0], [1], [2], [3], [4], [5]], [0, 0, 0, 1, 1, 1]
    >>> DCClassifierCV("l1", alphas=[1, 0.1], cv=3).fit(X, y).alpha_
    0.1
    """

    def __init__(
        self,
        penalty: str = "mcp",
        alphas: Any = 50,
        fit_intercept: bool = True,
        *,
        l1_ratio: float = 0.5,
        gamma: float | None = None,
        theta: float = 1.0,
        p: float = 0.5,
        k: int = 10,
        groups: Any = None,
        positive: bool = False,
        tol: float = 1e-6,
        max_iter: int = 10_000,
        n_starts: int = 1,
        random_state: Any = None,
        eps: float = 1e-2,
        cv: Any = None,
        ridge: float | None = None,
        class_weight: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        _store(locals())
