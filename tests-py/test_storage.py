"""Pickles: of today, and of format 1, which every later release must open.

Running this file writes the sample of the current format. Do that under NumPy 1,
whose pickles NumPy 2 reads too, and never replace the sample of an earlier format.
"""

import copy
import io
import pickle
from pathlib import Path

import dcopt as dc
import numpy as np
import pytest
import scipy.sparse
from dcopt import estimators
from dcopt._common import _format

SAMPLES = Path(__file__).parent / "samples"
X = np.array([[0.0, 1], [1, 0], [2, 1], [3, 0], [4, 1], [5, 0]])
Y, LABELS = 2 * X[:, 0] + 1, np.array(["no"] * 3 + ["yes"] * 3)
CONSTRAINT = dc.Linear([1, 1]) <= 2


def objects():
    distance = dc.SquaredDistance([3, 1])
    return {
        "loss": dc.LeastSquares(scipy.sparse.csr_matrix(X), Y, weights=2),
        "penalty": dc.L1(2) - 0.5 * dc.L2(2) + dc.Grouped(dc.MCP(1), [[0, 1]]) + 1,
        "constraint": dc.L1(1).of(dc.Difference()) <= 1,
        "result": dc.minimize_dc(distance, constraints=CONSTRAINT),
        "path": dc.solve_path(distance, dc.L1, [2, 0.5]),
        "regressor": estimators.DCRegressor(alpha=0.1).fit(X, Y),
        "regressor_cv": estimators.DCRegressorCV(alphas=[9, 0.1], cv=2).fit(X, Y),
        "classifier": estimators.DCClassifier("l1").fit(X, LABELS),
        "classifier_cv": estimators.DCClassifierCV("l1", [0.1], cv=2).fit(X, LABELS),
    }


@pytest.fixture(scope="module", params=["stored", "pickled", "copied"])
def opened(request):
    if request.param == "stored":
        return pickle.loads((SAMPLES / "format-1.pickle").read_bytes())
    if request.param == "copied":
        return copy.deepcopy(objects())
    return pickle.loads(pickle.dumps(objects()))


def test_terms(opened):
    assert opened["loss"]([2, 0]) == 6
    assert opened["penalty"]([3, 4]) == pytest.approx(14 - 5 + 1.5 + 1)
    assert [opened["constraint"](x) for x in ([0, 1], [0, 2])] == [0, np.inf]


def test_a_result_still_warm_starts(opened):
    result, distance = opened["result"], dc.SquaredDistance([3, 1])
    assert result.x == pytest.approx([2, 0], abs=1e-5)
    assert result.multipliers[0] == pytest.approx(1, abs=1e-5)
    assert result.stages == [result.method] == ["augmented-lagrangian"]
    options = {"maxiter": 0}
    assert dc.minimize_dc(
        distance, result, constraints=CONSTRAINT, options=options
    ).success


def test_path(opened):
    assert opened["path"].coefs == pytest.approx(np.array([[1, 0], [2.5, 0.5]]))


def test_estimators_predict_and_refit(opened):
    for name in ("regressor", "regressor_cv"):
        assert opened[name].predict([[10, 0]]) == pytest.approx(21)
        assert copy.copy(opened[name]).fit(X, -Y).predict(X) == pytest.approx(-Y)
    for name in ("classifier", "classifier_cv"):
        assert (opened[name].predict(X) == LABELS).all()


class RecordingUnpickler(pickle.Unpickler):
    """Notes the classes and functions of dcopt that a pickle names."""

    def __init__(self, stored):
        super().__init__(io.BytesIO(stored))
        self.names = set()

    def find_class(self, module, name):
        if module.startswith("dcopt"):
            self.names.add(f"{module}.{name}")
        return super().find_class(module, name)


def names_in(stored):
    unpickler = RecordingUnpickler(stored)
    unpickler.load()
    return unpickler.names


def test_new_pickles_name_what_released_ones_do():
    released = (SAMPLES / "format-1.pickle").read_bytes()
    assert names_in(pickle.dumps(objects())) == names_in(released)


@pytest.mark.parametrize("path", (SAMPLES / "format-1-names.txt").read_text().split())
def test_every_name_in_released_pickles_is_found(path):
    module, _, name = path.rpartition(".")
    found = pickle.loads(f"c{module}\n{name}\n.".encode())
    assert found is getattr(dc, name, found)
    assert names_in(pickle.dumps(found)) == {path}


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(_format, "FORMAT", _format.FORMAT + 1)
        pickles = [pickle.dumps(value) for value in objects().values()]
    for stored in pickles:
        with pytest.raises(ValueError, match="Upgrade dcopt"):
            pickle.loads(stored)


if __name__ == "__main__":
    with open(SAMPLES / f"format-{_format.FORMAT}.pickle", "xb") as sample:
        pickle.dump(objects(), sample, protocol=4)
