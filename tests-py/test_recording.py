"""How expressions are written, refused, printed and stored."""

import copy
import gc
import io
import math
import pickle
import subprocess
import sys
import weakref
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
import scipy.special
from scipy.sparse.linalg import aslinearoperator

import dcopt as dc
from dcopt._common import _format
from dcopt._modelling import _graph, _program
from dcopt._modelling._program import Program, evaluate

SAMPLE = Path(__file__).parent / "samples" / "format-1-model.pickle"
x, y = dc.Variable(3, name="x"), dc.Variable(name="y")
X, z = dc.Variable((4, 4), name="X"), dc.Variable(3, name="z", complex=True)
A = np.arange(6000.0).reshape(2000, 3)
NAMES = dict(globals(), operator=aslinearoperator(A), math=math, special=scipy.special)
NAMES["norm"] = np.linalg.norm


@pytest.mark.parametrize(
    "text",
    [
        "x + 1 - (y - 2)",
        "-x ** 2 * (-y) ** (x ** 2) / (2 * y)",
        "(x + y)[1:, None].T",
        "X[::2, ...][[0, 1], -1]",
        "(x ** 2).sum() <= abs(y)",
        "x.reshape((3, 1)).mean(axis=0) == [1]",
        "norm(diff(x), 1) + maximum(x, 0) @ x",
        "concatenate([x, [1, y]]) >= 0",
        "MCP(0.5)(x) + (L1(1) - L2(1))(2 * x) + Sparse(1)(x)",
        "slogdet(X)[1] + z.real",
    ],
)
def test_an_expression_prints_as_written(text):
    names = {**vars(np), **vars(np.linalg), **vars(dc), **NAMES, "abs": abs}
    assert repr(eval(text, names)) == text


def test_data_print_by_their_shape():
    assert repr(A @ (x + 1) - A[:, 0]) == "<2000x3 array> @ (x + 1) - <2000 array>"


def test_text_is_escaped_in_a_notebook():
    shown = (dc.Variable(name="<b>") <= 1)._repr_html_()
    assert shown == "<code>&lt;b&gt; &lt;= 1</code>"


@pytest.mark.parametrize(
    "text, words",
    [
        ("x + X", "broadcast"),
        ("x <= [1, 2]", "broadcast"),
        ("X @ x", "matrix product"),
        ("A.T @ x", "matrix product"),
        ("y @ x", "scalar"),
        ("x.reshape(2, 2)", "reshape"),
        ("x.sum(1)", "axis 1"),
        ("X.sum((0, -2))", "twice"),
        ("np.concatenate([x, X])", "joined"),
        ("np.concatenate([x, y])", "hstack"),
        ("np.stack([x, y])", "stacked"),
        ("np.linalg.inv(X[1:])", "square"),
        ("np.linalg.solve(X, x)", "solve"),
        ("norm(x, 'nuc')", "norm"),
        ("x[:0].max()", "empty"),
        ("np.einsum('ij,j', X, x)", "einsum"),
        ("dc.LeastSquares(A, 0)(X)", r"shape \(3,\)"),
        ("x + [1, np.nan, 2]", "NaN"),
        ("x <= np.nan", "NaN"),
        ("np.inf * x", "infinite"),
        ("x <= -np.inf", "never"),
        ("x == np.inf", "never"),
        ("x / [1, 0, 1]", "zero"),
        ("np.where(A > 0, A, np.nan) @ x", "NaN"),
        ("scipy.sparse.diags([1, np.inf, 1]) @ x", "infinite"),
        ("dc.Variable((2, 0))", "shape"),
        ("dc.Variable((2**20, 2**20))", "shape"),
        ("dc.Variable(2, lower=[1, 2, 3])", "lower"),
        ("dc.Variable(lower=1, upper=0)", "lower"),
        ("dc.Variable(upper=np.nan)", "upper"),
        ("dc.Variable(name='a\\nb')", "name"),
    ],
)
def test_a_wrong_shape_or_constant_is_refused_as_it_is_written(text, words):
    with pytest.raises(ValueError, match=words):
        eval(text, NAMES)


@pytest.mark.parametrize(
    "text, words",
    [
        ("bool(x[0])", "truth value"),
        ("0 <= y <= 1", "two constraints"),
        ("max(y, 0)", "np.maximum"),
        ("x > 0", "<=, >= or =="),
        ("np.zeros(3) < x", "<=, >= or =="),
        ("x != 0", "<=, >= or =="),
        ("math.exp(y)", "math module"),
        ("np.asarray(x, float)", "np.stack"),
        ("x.__setitem__(0, 1)", r"x.copy\(\)"),
        ("x.copy().__setitem__(0, z[0])", "complex"),
        ("np.max([y, y + 1])", "np.stack"),
        ("dc.L1(y)", "lam.*no value"),
        ("dc.L1(1) <= y", r"L1\(1\)\(x\)"),
        ("dc.L1(1).of(x)", "term"),
        ("np.zeros(3).__iadd__(x)", r"array = array \+ x"),
        ("x[y]", "index"),
        ("np.sign(x)", "sign.*abs"),
        ("x.round()", "round.*Discrete"),
        ("x // 2", "floor_divide"),
        ("np.argmax(x)", "argmax.*max"),
        ("norm(x, 0)", "L0"),
        ("np.linalg.det(X)", "det.*slogdet"),
        ("np.linalg.svd(X)", "compute_uv"),
        ("np.linalg.slogdet(X)[0] * y", "sign"),
        ("np.histogram(x)", "histogram.*Smooth"),
        ("special.gammaln(x)", "gammaln"),
        ("special.logsumexp(x)", "logaddexp.reduce"),
        ("np.sum(x, where=[True, False, True])", "sum.*where"),
        ("np.where(x >= 0, x, 0)", "where.*maximum"),
        ("(x >= 0) * x", "not a value"),
        ("y + (x >= 0)", "not a value"),
        ("operator @ x", "dcopt.matmul"),
        ("scipy.sparse.eye(3) * x", "`@`"),
        ("y + dc.L1(1)", r"L1\(1\)\(x\)"),
        ("z <= 1", "complex"),
        ("np.sqrt(z)", "sqrt.*complex"),
        ("x.astype(int)", "float"),
        ("x + 'one'", "numbers"),
        ("dc.Variable(2.5)", "shape"),
        ("dc.Variable(lower=y)", "constraint"),
        ("dc.Variable(lower=0, complex=True)", "complex"),
    ],
)
def test_what_cannot_be_recorded_names_a_way_out(text, words):
    with pytest.raises(TypeError, match=words):
        eval(text, NAMES)


@pytest.mark.parametrize("key", [3, -4, (0, 0), 1.5, [5], (..., ...)])
def test_a_wrong_index_is_refused_as_by_numpy(key):
    with pytest.raises(IndexError):
        x[key]


def test_entries_of_a_vast_variable_are_picked_without_numbering_all():
    picked = dc.Variable((40_000, 50_000))[[1, -1], [2, 0]]
    assert picked._data.tolist() == [50_002, 39_999 * 50_000]


def test_variables_are_keys():
    assert {x: 1, y: 2}[y] == 2 and X not in {x, y}
    assert isinstance(x == y, dc.Constraint) and (x == None) is False  # noqa: E711


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_matrix])
@pytest.mark.parametrize("rows", [2, 2000])
def test_a_work_array_may_be_overwritten(kind, rows):
    work, shift, total = kind(np.ones((rows, 3))), np.ones(rows), 0
    for _ in range(3):
        total += work @ x + shift
        work *= 2
        shift *= 3
    assert evaluate(total, {x: np.ones(3)}) == pytest.approx(7 * 3 + 13)


def test_a_large_matrix_is_read_in_place_and_must_not_change():
    large = np.ones((20_000, 3))
    product = large @ x
    assert product._data.matrix.data is large and (large @ -x)._data is product._data
    large *= 2
    with pytest.raises(ValueError, match="changed"):
        evaluate(product, {x: np.ones(3)})


def long_loop(steps):
    states = [y]
    for _ in range(steps):
        states.append(states[-1] / 2 + 1)
    return states


def test_a_deep_graph_needs_no_recursion():
    last = long_loop(30_000)[-1]
    assert len(repr(last)) < 1000
    for twin in (last, pickle.loads(pickle.dumps(last))):
        assert evaluate(twin, {y: 5}) == pytest.approx(2)
    assert evaluate(copy.deepcopy(long_loop(2000)[-1]), {y: 5}) == pytest.approx(2)
    first = weakref.ref(Program([last])._steps[0])
    del last, twin
    gc.collect()
    assert first() is None


def test_a_graph_that_doubles_at_each_step_prints_briefly():
    total = y
    for _ in range(200):
        total = total * total
    assert len(repr(total)) < 2000


def test_pickles_keep_what_is_shared():
    constraints = [state <= 3 for state in long_loop(1000)][::-1]
    pickler = pickle.Pickler(io.BytesIO())
    # Another pickler, which is still alive, must not be taken for this one.
    pickler.dump(constraints)
    stored = pickle.dumps(constraints)
    assert len(stored) < 300 * len(constraints)
    assert len(Program(pickle.loads(stored))._steps) == len(Program(constraints)._steps)


def test_a_model_beyond_the_limit_is_refused(monkeypatch):
    wide = np.stack([y + i for i in range(100)])
    for module in (_graph, _program):
        monkeypatch.setattr(module, "MAX_OPERATIONS", 100)
    with pytest.raises(ValueError, match="at most 100 operations"):
        long_loop(10**9)
    with pytest.raises(ValueError, match="at most 100 operations"):
        dc.minimize_dc(wide.sum())


def stored_model():
    w, shift = dc.Variable(3, name="w", lower=0), dc.Variable(name="shift")
    fit = np.sum((scipy.sparse.eye(3) @ w - [3, -1, 1]) ** 2) + (shift - 2) ** 2
    objective, constraints = fit + dc.L1(2)(w[[0, 1]]), [shift <= w[2] - 1]
    result = dc.minimize_dc(objective, constraints=constraints)
    return w, shift, objective, constraints, result


@pytest.mark.parametrize("way", ["stored", "pickled", "copied"])
def test_a_model_is_stored_with_its_result(way):
    if way == "copied":
        opened = copy.deepcopy(stored_model())
    else:
        stored = (
            SAMPLE.read_bytes() if way == "stored" else pickle.dumps(stored_model())
        )
        opened = pickle.loads(stored)
    w, shift, objective, constraints, result = opened
    assert repr(constraints) == "[shift <= w[2] - 1]"
    for answer in (result, dc.minimize_dc(objective, constraints=constraints)):
        assert answer.value(w) == pytest.approx([2, 0, 2], abs=1e-4)
        assert answer.value(objective - shift) == pytest.approx(7, abs=1e-4)


def test_new_pickles_name_what_the_stored_one_does():
    from test_storage import names_in

    assert names_in(pickle.dumps(stored_model())) == names_in(SAMPLE.read_bytes())


def test_a_later_format_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(_format, "FORMAT", _format.FORMAT + 1)
        stored = pickle.dumps(x + 1)
    with pytest.raises(ValueError, match="Upgrade dcopt"):
        pickle.loads(stored)


def test_a_variable_is_the_same_in_another_process():
    code = (
        "import pickle, sys, dcopt; source = sys.stdin.buffer;"
        "x, objective = pickle.load(source), pickle.load(source);"
        "pickle.dump(dcopt.minimize_dc(objective, {x: 0}), sys.stdout.buffer)"
    )
    sent = pickle.dumps(x) + pickle.dumps(np.sum((x - [1, 2, 3]) ** 2))
    result = pickle.loads(
        subprocess.check_output([sys.executable, "-c", code], input=sent)
    )
    assert result.value(x) == pytest.approx([1, 2, 3], abs=1e-5)


if __name__ == "__main__":
    with open(SAMPLE, "xb") as sample:
        pickle.dump(stored_model(), sample, protocol=4)
