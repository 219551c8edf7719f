"""Terms as Python sees them: formulas, algebra, printing and the prox of sums."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.linalg import norm
from numpy.testing import assert_allclose

import dcopt as dc
from dcopt import L1, L2, MCP, Box, Difference, Linear, SquaredDistance, TopK

A = np.array([[1.0, -2.0], [0.5, 3.0], [0.0, 1.0]])
B = np.array([1.0, 0.0, 1.0])

# Each formula takes points along the last axis, so that it can judge a whole grid.
FORMULAS = {
    "L1(0.5)": lambda x: 0.5 * abs(x).sum(-1),
    "L2(0.5)": lambda x: 0.5 * norm(x, axis=-1),
    "LInf(2)": lambda x: 2 * abs(x).max(-1),
    "L0([1, 2])": lambda x: (x != 0) @ [1, 2],
    "Lp(1, 0.5)": lambda x: np.sqrt(abs(x)).sum(-1),
    "LogSum(2, 0.1)": lambda x: 2 * np.log1p(abs(x) / 0.1).sum(-1),
    "CappedL1(2, 0.5)": lambda x: 2 * np.minimum(abs(x), 0.5).sum(-1),
    "MCP(1, gamma=2)": lambda x: (1 - np.maximum(1 - abs(x) / 2, 0) ** 2).sum(-1),
    "Linear([1, -2])": lambda x: x @ [1, -2],
    "L1(1) - L2(1)": lambda x: abs(x).sum(-1) - norm(x, axis=-1),
    "L1(1) - 0.5 * L2(1)": lambda x: abs(x).sum(-1) - norm(x, axis=-1) / 2,
    "L1(1) - TopK(1, 1)": lambda x: abs(x).min(-1),
    "L1(1) + L2(1)": lambda x: abs(x).sum(-1) + norm(x, axis=-1),
    "L0(1) + SquaredDistance(0)": lambda x: ((x != 0) + x**2 / 2).sum(-1),
    "-L1(1) + 3": lambda x: 3 - abs(x).sum(-1),
    "L1(1).of(Difference())": lambda x: abs(x[..., 1] - x[..., 0]),
    "L2(1) + LInf(1)": lambda x: norm(x, axis=-1) + abs(x).max(-1),
    "LeastSquares([[1, 2]], [1])": lambda x: (x @ [1, 2] - 1) ** 2 / 2,
}

texts = st.sampled_from(sorted(FORMULAS))
numbers = st.integers(-300, 300).map(lambda hundredths: hundredths / 100)
points = st.tuples(numbers, numbers).map(np.array)
steps = st.sampled_from([0.01, 0.5, 1, 2, 10])


def written(text):
    return eval(text, vars(dc))


def grid(low, high):
    axis = np.union1d(np.linspace(low, high, 81), np.clip(0, low, high))
    return np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)


def assert_best(u, v, step, formula, rivals):
    def cost(x):
        return step * formula(x) + ((x - v) ** 2).sum(-1) / 2

    assert cost(u) <= cost(rivals).min() + 1e-7


@pytest.mark.parametrize("text", FORMULAS)
def test_a_term_prints_as_written_and_pickles(text):
    copy = pickle.loads(pickle.dumps(written(text)))
    assert repr(copy) == text
    assert copy([0.3, -2]) == pytest.approx(FORMULAS[text](np.array([0.3, -2])))


@pytest.mark.parametrize(
    "text",
    [
        "2 * (L1(1) - L2(1))",
        "L1(1) - (L2(1) + LInf(1))",
        "(L1(1) - L2(1)).of(Difference(axis=0))",
        "Sparse(3, lower=0)",
        "Grouped(SCAD(1), 2)",
        "Max([L1(1), L2(2)])",
        "L1(1) - L2(1) <= 2",
        "Difference() >= 0",
    ],
)
def test_brackets_and_keywords_are_kept(text):
    assert repr(written(text)) == text


def test_large_data_prints_as_its_shape():
    assert "<40x9 array>" in repr(dc.LeastSquares(np.ones((40, 9)), np.ones(40)))


@given(texts, texts, numbers, numbers, points)
def test_algebra_follows_arithmetic(first, second, a, b, x):
    f, g = written(first), written(second)
    expression = 1 - (np.float64(a) * f - g * b) / 4 + -f
    expected = 1 - (a / 4 + 1) * FORMULAS[first](x) + b / 4 * FORMULAS[second](x)
    assert expression(x) == pytest.approx(expected, abs=1e-12)
    slope = -(a / 4 + 1) * f.gradient(x) + b / 4 * g.gradient(x)
    assert_allclose(expression.gradient(x), slope, atol=1e-12)


@given(texts, points)
def test_composition_applies_the_map_first(text, x):
    term, inner = written(text).of(A[:2], B[:2]), A[:2] @ x - B[:2]
    assert term(x) == pytest.approx(FORMULAS[text](inner), abs=1e-7)


@pytest.mark.parametrize("text", FORMULAS)
@given(v=points, step=steps)
def test_no_grid_point_beats_the_prox(text, v, step):
    u = written(text).prox(v, step)
    rivals = np.vstack([grid(-4, 4), u + grid(-0.02, 0.02), np.diag(v)])
    assert_best(u, v, step, FORMULAS[text], rivals)


@given(st.sampled_from(list(FORMULAS)[:9]), points, steps, numbers)
def test_no_grid_point_beats_the_prox_inside_bounds(text, v, step, low):
    u = (written(text) + Box(low, low + 2)).prox(v, step)
    assert low <= u.min() and u.max() <= low + 2
    assert_best(u, v, step, FORMULAS[text], grid(low, low + 2))


def test_a_prox_that_cannot_be_vouched_for_is_refused():
    with pytest.raises(ValueError, match="closed-form"):
        (MCP(1) + dc.L0(1).of(Difference())).prox([1, 2, 4], 10)


@pytest.mark.parametrize(
    "term, formula",
    [
        (dc.Logistic(A, B), lambda z: np.logaddexp(0, (1 - 2 * B) * z).sum()),
        (dc.Poisson(A, B), lambda z: (np.exp(z) - B * z).sum()),
        (dc.MaxAffine(A, B), lambda z: (z + B).max()),
        (dc.Support(dc.Polytope(A)), np.max),
        (TopK(1, 2).of(A), lambda z: np.sort(abs(z))[1:].sum()),
    ],
)
@given(x=points)
def test_terms_of_a_matrix_match_numpy(term, formula, x):
    assert term(x) == pytest.approx(formula(A @ x), rel=1e-12, abs=1e-12)


def test_matrix_terms_match_numpy(rng):
    X = rng.normal(size=(5, 3))
    U, s, Vt = np.linalg.svd(X, full_matrices=False)
    assert dc.KyFan(2, 2)(X) == pytest.approx(2 * s[:2].sum())
    assert_allclose(dc.Nuclear(1).gradient(X), U @ Vt, atol=1e-12)
    assert_allclose(dc.LowRank(2).prox(X), U[:, :2] * s[:2] @ Vt[:2], atol=1e-12)


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_differences_along_any_axis(rng, axis):
    X = rng.normal(size=(2, 4, 3))
    assert_allclose(Difference(axis)(X), np.diff(X, axis=axis))
    Y = rng.normal(size=np.diff(X, axis=axis).shape)
    adjoint = Linear(Y).of(Difference(axis)).gradient(X)
    assert_allclose(adjoint, -np.diff(Y, axis=axis, prepend=0, append=0))


def test_a_sum_of_ten_thousand_terms(rng):
    centres = rng.normal(size=(10_000, 2))
    result = dc.minimize_dc(sum(map(SquaredDistance, centres)))
    assert result.success
    assert_allclose(result.x, centres.mean(axis=0), atol=1e-6)


def test_brackets_have_no_depth_limit():
    term = L1(1)
    for _ in range(300):
        term = L2(1) - term
    assert term([3, 4]) == pytest.approx(7)


@pytest.mark.parametrize(
    "wrap", [lambda term: term.of(np.eye(2)), lambda term: dc.Max([term])]
)
def test_nesting_stops_at_the_stated_depth(wrap):
    term = L1(1)
    for _ in range(64):
        term = wrap(term)
    assert term([3, -4]) == 7
    with pytest.raises(ValueError, match="64"):
        wrap(term)


@pytest.mark.parametrize(
    "text, error",
    [
        ("L1(1) * L2(1)", TypeError),
        ("L1(1) + 'a'", TypeError),
        ("L1(1) * float('nan')", ValueError),
        ("0 <= L1(1) <= 1", TypeError),
        ("(L1(1) - Simplex())([1])", ValueError),
        ("Simplex().gradient([1])", ValueError),
        ("Nuclear(1)([1, 2])", ValueError),
        ("L1(1).prox([1], step=0)", ValueError),
    ],
)
def test_meaningless_expressions_are_refused(text, error):
    with pytest.raises(error):
        written(text)
