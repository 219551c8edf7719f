"""The estimators against scikit-learn's own, and against optimality conditions."""

import itertools
import tracemalloc
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from dcopt.estimators import DCClassifier, DCClassifierCV, DCRegressor, DCRegressorCV
from scipy.special import expit
from sklearn import linear_model
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold
from sklearn.utils import validation
from sklearn.utils.estimator_checks import check_estimator

pytestmark = pytest.mark.filterwarnings("error::sklearn.exceptions.ConvergenceWarning")

EXACT = dict(tol=1e-12, max_iter=100_000)
LAYOUTS = [
    np.ascontiguousarray,
    np.asfortranarray,
    scipy.sparse.csr_matrix,
    scipy.sparse.csc_matrix,
]


def regression(rows=80, columns=12, noise=0.1):
    """Uncentred features, half of them sparse, of which the first three matter."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((rows, columns)) + rng.uniform(-3, 3, columns)
    X[:, columns // 2 :] *= rng.random((rows, columns - columns // 2)) < 0.15
    return X, X[:, :3] @ [3, -2, 1.5] + 7 + noise * rng.standard_normal(rows)


def classification(rows=300):
    X, y = regression(rows)
    odds = expit((y - y.mean()) / 3 + 0.5)
    return X, (np.random.default_rng(1).random(rows) < odds).astype(int)


def slopes(model, X, y):
    """The gradient of the mean loss in the coefficients, and in the intercept."""
    z = X @ model.coef_.ravel() + model.intercept_
    errors = (expit(z) if hasattr(model, "classes_") else z) - y
    return X.T @ errors / len(y), errors.mean()


@pytest.mark.parametrize(
    "estimator",
    [DCRegressor(), DCClassifier(), DCRegressorCV(alphas=8), DCClassifierCV(alphas=8)],
    ids=lambda estimator: type(estimator).__name__,
)
def test_conformance(estimator):
    check_estimator(estimator)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "intercept, positive", [(True, False), (True, True), (False, False)]
)
def test_weighted_elastic_net_is_scikit_learns(layout, intercept, positive):
    X, y = regression()
    weights = np.random.default_rng(2).integers(0, 4, len(y))
    shared = dict(alpha=0.02, l1_ratio=0.7, fit_intercept=intercept, positive=positive)
    ours = DCRegressor("elastic_net", tol=1e-9, **shared).fit(layout(X), y, weights)
    theirs = linear_model.ElasticNet(**shared, **EXACT).fit(X, y, weights)
    assert ours.coef_ == pytest.approx(theirs.coef_, abs=1e-6)
    assert ours.predict(layout(X)) == pytest.approx(theirs.predict(X), abs=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_large_sparse_support_is_scikit_learns(layout):
    rng = np.random.default_rng(3)
    X = scipy.sparse.random(700, 500, 0.02, random_state=3).toarray()
    X[:, :3] = 5 + rng.standard_normal((700, 3))
    y = X @ rng.standard_normal(500) + 2
    ours = DCRegressor("l1", 3e-4, tol=1e-9).fit(layout(X), y)
    theirs = linear_model.Lasso(3e-4, **EXACT).fit(X, y)
    assert np.count_nonzero(ours.coef_) > 300
    assert ours.coef_ == pytest.approx(theirs.coef_, abs=1e-5)


@pytest.mark.parametrize("layout", LAYOUTS[:3])
@pytest.mark.parametrize(
    "penalty, shift", [("l1", 1e3), ("l1", 1e7), ("mcp", 1e7), ("best_k", 1e5)]
)
def test_shifting_features_changes_only_the_intercept(layout, shift, penalty):
    for kind, (X, y) in [(DCRegressor, regression()), (DCClassifier, classification())]:
        near = kind(penalty, 0.03, k=3).fit(X, y)
        far = kind(penalty, 0.03, k=3).fit(layout(X + shift * (np.arange(12) < 6)), y)
        assert far.coef_ == pytest.approx(near.coef_, abs=1e-4)


PENALTY_SLOPES = {
    "l1": lambda t, a: a + 0 * t,
    "mcp": lambda t, a: np.maximum(a - t / 3, 0),
    "scad": lambda t, a: np.clip((3.7 * a - t) / 2.7, 0, a),
    "capped_l1": lambda t, a: a * (t < 1),
    "log_sum": lambda t, a: a / (1 + t),
    "lp": lambda t, a: a * 0.5 / np.sqrt(np.maximum(t, 1e-300)),
    "l0": lambda t, a: np.where(t > 0, 0, np.inf),
}


@pytest.mark.parametrize("name", [*PENALTY_SLOPES, "l1_l2"])
@pytest.mark.parametrize("size", [None, 2])
@pytest.mark.parametrize("kind", [DCRegressor, DCClassifier])
def test_each_penalty_is_stationary(name, size, kind):
    (X, y), alpha = regression() if kind is DCRegressor else classification(), 0.02
    model = kind(f"group_{name}" if size else name, alpha, groups=size, tol=1e-8)
    model.set_params(**({"ridge": 0} if kind is DCClassifier else {}))
    gradient, on_intercept = slopes(model.fit(X, y), X, y)
    coef = model.coef_.ravel()
    if name == "l1_l2":
        gradient -= alpha * coef / np.linalg.norm(coef)
    blocks, pulls = coef.reshape(-1, size or 1), gradient.reshape(-1, size or 1)
    norms = np.linalg.norm(blocks, axis=1)
    holds, used = (
        PENALTY_SLOPES.get(name, PENALTY_SLOPES["l1"])(norms, alpha),
        norms > 0,
    )
    assert coef[:2].all() and not used.all() and abs(on_intercept) < 1e-7
    expected = -blocks[used] * (holds[used] / norms[used])[:, None]
    assert pulls[used] == pytest.approx(expected, abs=1e-6)
    assert (np.linalg.norm(pulls[~used], axis=1) <= holds[~used] + 1e-7).all()


@pytest.mark.parametrize("layout", LAYOUTS[::2])
@pytest.mark.parametrize("sign", [1, -1])
def test_best_k_finds_the_best_subset_whatever_the_units(layout, sign):
    X, y = regression(noise=1)
    X, y = X * np.geomspace(1e-3, 1e3, 12), sign * y
    subsets = [list(columns) for columns in itertools.combinations(range(12), 2)]
    fit = linear_model.LinearRegression().fit
    best = max(fit(X[:, s], y).score(X[:, s], y) for s in subsets)
    model = DCRegressor("best_k", k=2).fit(layout(X), y)
    assert np.count_nonzero(model.coef_) == 2
    assert model.score(X, y) == pytest.approx(best, rel=1e-8)


@pytest.mark.parametrize("flipped", [False, True])
def test_best_k_leaves_the_intercept_free(flipped):
    X, y = classification()
    y = 1 - y if flipped else y
    model = DCClassifier("best_k", k=3, ridge=0, tol=1e-8).fit(X, y)
    gradient, on_intercept = slopes(model, X, y)
    assert np.flatnonzero(model.coef_).tolist() == [0, 1, 2]
    assert [*gradient[:3], on_intercept] == pytest.approx(np.zeros(4), abs=1e-6)


@pytest.mark.parametrize("layout", LAYOUTS[::2])
@pytest.mark.parametrize("penalty", ["mcp", "l0", "best_k"])
def test_the_ridge_gives_separable_classes_a_minimum(layout, penalty):
    X, y = regression(noise=0)
    labels = (y > np.median(y)).astype(int)
    model = DCClassifier(penalty, k=3, tol=1e-8).fit(layout(X), labels)
    coef = model.coef_[0]
    assert model.score(X, labels) == 1
    balance = slopes(model, X, labels)[0] + 1e-6 * X.var(axis=0) * coef
    assert balance[np.abs(coef) > 0.03] == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize("penalty", ["mcp", "group_mcp"])
def test_separable_classes_do_not_make_the_solver_crawl(penalty):
    X, y = [[1, 3], [2, 1], [3, 3], [4, 1]], [0, 1, 0, 1]
    assert DCClassifier(penalty, 0.25, groups=1).fit(X, y).n_iter_ <= 5


@pytest.mark.parametrize("kind", [DCRegressor, DCClassifier])
def test_weights_are_repeats(kind):
    rng = np.random.default_rng(5)
    X, y, counts = rng.random((15, 30)), np.arange(15) % 3, rng.integers(0, 5, 15)
    weighted = kind(alpha=0.01, tol=1e-9).fit(X, y, counts)
    repeated = kind(alpha=0.01, tol=1e-9).fit(X.repeat(counts, 0), y.repeat(counts))
    assert weighted.coef_ == pytest.approx(repeated.coef_, abs=1e-6)


@pytest.mark.skipif(hasattr(validation, "validate_data"), reason="conformance has it")
def test_the_interface_of_later_releases_is_used_where_present(monkeypatch):
    resets = []

    def validate_data(estimator, /, *arrays, reset=True, **checks):
        resets.append(reset)
        return estimator._validate_data(*arrays, reset=reset, **checks)

    def tags(_):
        return SimpleNamespace(input_tags=SimpleNamespace(sparse=False))

    monkeypatch.setattr(validation, "validate_data", validate_data, raising=False)
    monkeypatch.setattr(BaseEstimator, "__sklearn_tags__", tags, raising=False)
    X, y = regression()
    DCRegressor().fit(X, y).predict(X)
    assert resets == [True, False]
    assert DCClassifierCV().__sklearn_tags__().input_tags.sparse


def test_constant_columns_get_no_coefficient():
    X, y = regression()
    X[:, 4] = 0.1
    assert DCRegressor("l1", alpha=0).fit(X, y).coef_[4] == 0
    assert DCRegressor("best_k", k=12).fit(X, y).coef_[4] == 0


def test_groups_as_size_labels_or_lists():
    X, y = regression()
    forms = [3, list("aaabbbcccddd"), np.arange(12).reshape(4, 3).tolist()]
    coefs = [DCRegressor("group_l1", 0.1, groups=g).fit(X, y).coef_ for g in forms]
    assert coefs[1] == pytest.approx(coefs[0]) and coefs[2] == pytest.approx(coefs[0])
    positive = DCRegressor("group_mcp", 0.1, groups=3, positive=True).fit(X, y)
    assert positive.coef_.min() == 0 < positive.coef_[0]


def test_each_class_is_fitted_against_the_rest():
    X, y = regression(200, noise=3)
    labels = np.array(["low", "mid", "top"])[np.digitize(y, np.quantile(y, [0.3, 0.6]))]
    model = DCClassifier("elastic_net", 0.05, l1_ratio=0, tol=1e-9, n_jobs=2)
    model.fit(X, labels)
    ridge = linear_model.LogisticRegression(
        C=1 / (200 * 0.05), solver="newton-cg", tol=1e-8
    )
    odds = [ridge.fit(X, labels == c).predict_proba(X)[:, 1] for c in model.classes_]
    expected = (odds / np.sum(odds, axis=0)).T
    assert model.predict_proba(X) == pytest.approx(expected, abs=1e-6)
    assert model.predict_log_proba(X) == pytest.approx(np.log(expected), abs=1e-5)
    assert (model.predict(X) == model.classes_[expected.argmax(axis=1)]).all()


def test_class_weights_are_sample_weights():
    X, y = classification()
    balanced = DCClassifier("l1", class_weight="balanced").fit(X, y)
    weighted = DCClassifier("l1").fit(X, y, 1 / np.bincount(y)[y])
    assert balanced.coef_ == pytest.approx(weighted.coef_, abs=1e-6)


@pytest.mark.parametrize("n_jobs", [None, 2])
def test_cross_validation_is_scikit_learns(n_jobs):
    X, y = regression(noise=2)
    ours = DCRegressorCV("l1", 20, cv=KFold(4), tol=1e-9, n_jobs=n_jobs).fit(X, y)
    largest = np.abs(X.T @ (y - y.mean())).max() / len(y)
    assert ours.alphas_ == pytest.approx(largest * np.geomspace(1, 1e-3, 20), rel=1e-5)
    theirs = linear_model.LassoCV(alphas=ours.alphas_, cv=KFold(4), **EXACT).fit(X, y)
    assert ours.alpha_ == theirs.alpha_
    assert ours.loss_path_ == pytest.approx(theirs.mse_path_, rel=1e-6)
    assert ours.coef_ == pytest.approx(theirs.coef_, abs=1e-6)


@pytest.mark.parametrize("name", [*PENALTY_SLOPES, "l1_l2", "group_mcp", "best_k"])
def test_cross_validation_keeps_the_true_features(name):
    for kind, (X, y) in [
        (DCRegressorCV, regression()),
        (DCClassifierCV, classification()),
    ]:
        model = kind(name, 10, k=5, groups=3, cv=3).fit(X, y)
        assert np.sign(model.coef_.ravel()[:3]).tolist() == [1, -1, 1]


def test_cross_validation_on_a_matrix_whose_passes_are_batched():
    X, y = regression(700, 2000)
    folds = [(np.arange(600), np.arange(600, 700))]
    shared = dict(alphas=np.geomspace(2, 0.1, 8), cv=folds)
    ours = DCRegressorCV("l1", tol=1e-9, **shared).fit(X, y)
    theirs = linear_model.LassoCV(**shared, **EXACT).fit(X, y)
    assert ours.loss_path_[:, 0] == pytest.approx(theirs.mse_path_, rel=1e-6)


def test_feature_names():
    X, y = regression()
    frame = pd.DataFrame(X, columns=list("abcdefghijkl"))
    model = DCRegressor(alpha=0.1).fit(frame, y)
    assert model.feature_names_in_[model.coef_ != 0].tolist() == ["a", "b", "c"]
    with pytest.raises(ValueError, match="feature names"):
        model.predict(frame.rename(columns={"a": "z"}))


@pytest.mark.parametrize("penalty", ["mcp", "best_k"])
@pytest.mark.parametrize("is_sparse", [False, True])
def test_the_matrix_is_neither_copied_nor_changed(penalty, is_sparse):
    X, y = regression(2000, 500)
    dense_bytes, before = X.nbytes, X.copy()
    X[:, 3:] *= not is_sparse
    X = scipy.sparse.csr_matrix(X) if is_sparse else X
    tracemalloc.start()
    DCRegressor(penalty, 0.1, k=3).fit(X, y)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < dense_bytes / 4
    assert (X[:, :3] == before[:, :3]).all()


def test_warm_start_and_the_warning():
    X, y = regression(60, 400)
    model = DCRegressor("l1", 1e-3, warm_start=True)
    cold = model.fit(X, y).n_iter_
    assert model.fit(X, y).n_iter_ == 1 < cold
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        DCRegressor("l1", 1e-3, max_iter=1).fit(X, y)


def test_further_starts_repeat_with_the_seed():
    X, y = regression(20, 60, noise=2)
    model = DCRegressor("l0", 0.05, n_starts=6, random_state=4)
    assert (model.fit(X, y).coef_.copy() == model.fit(X, y).coef_).all()


@pytest.mark.parametrize(
    "estimator, name",
    [
        (DCRegressor("lasso"), "penalty"),
        (DCRegressor(alpha=-1), "alpha"),
        (DCRegressor(alpha="1"), "alpha"),
        (DCRegressor(gamma=-1), "gamma"),
        (DCRegressor("log_sum", theta=0), "theta"),
        (DCRegressor("elastic_net", l1_ratio=2), "l1_ratio"),
        (DCRegressor("best_k", k=0), "k"),
        (DCRegressor("group_l1"), "groups"),
        (DCRegressor("group_l1", groups=5), "groups"),
        (DCRegressor("group_l1", groups=[[0, 1], [12]]), "groups"),
        (DCRegressor(positive="no"), "positive"),
        (DCRegressor(max_iter=0.5), "max_iter"),
        (DCRegressorCV(alphas=[1, np.nan]), "alphas"),
        (DCRegressorCV("elastic_net", l1_ratio=0), "alphas"),
        (DCRegressorCV(eps=1), "eps"),
    ],
)
def test_bad_parameters_are_named(estimator, name):
    with pytest.raises((TypeError, ValueError), match=rf"^{name}\b"):
        estimator.fit(*regression())


@pytest.mark.parametrize("weights", [-np.ones(80), np.zeros(80), np.ones(3)])
def test_bad_sample_weights_are_named(weights):
    with pytest.raises(ValueError, match="sample_weight"):
        DCRegressor().fit(*regression(), weights)
