"""Data as users hold it gives the answer of clean data, and bad data is named."""

import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint
from scipy.sparse.linalg import aslinearoperator

import dcopt as dc

# Small whole numbers are exact in every dtype. The matrix is positive definite.
M = np.array([[4, 1, 0, 0], [2, 5, 1, 0], [0, 0, 3, 1], [1, 0, 2, 6]], float)
V = np.array([1, 0, 1, 1], float)
START = np.array([0.3, -0.2, 0.5, 0.1])


def is_entrywise_penalty(public):
    types = getattr(public.__init__, "__annotations__", {})
    return types.get("lam") == "ArrayLike" and "groups" not in types


def like_its_example(name, lam):
    """The penalty with this lam, and otherwise the arguments in its docstring."""
    call = re.search(rf">>> ({name}\(.*?\))", getattr(dc, name).__doc__)[1]
    example = eval(call, vars(dc))
    return type(example)(**{**example._arguments, "lam": lam})


PENALTIES = [name for name in dc.__all__ if is_entrywise_penalty(getattr(dc, name))]

# For each term: the name of its argument, and how to build it around that argument.
TAKES_OPERATOR = {
    "LeastSquares": ("A", lambda A: dc.LeastSquares(A, V)),
    "Logistic": ("A", lambda A: dc.Logistic(A, V)),
    "Huber": ("A", lambda A: dc.Huber(A, V, 0.5)),
    "Poisson": ("A", lambda A: dc.Poisson(A, V)),
    "Quadratic": ("Q", lambda Q: dc.Quadratic(Q, V)),
    "MaxAffine": ("A", lambda A: dc.MaxAffine(A, V)),
    "Affine": ("A", lambda A: dc.Affine(A, V)),
    "of": ("A", lambda A: dc.L1(0.1).of(A, V)),
    "QuadraticMap": ("P", lambda P: dc.QuadraticMap([P], [V], [-1]) <= 0),
}
TAKES_TABLE = {
    "Polytope": ("vertices", dc.Polytope),
    "Ellipsoid": ("W", lambda W: dc.Ellipsoid(W, V)),
}
TAKES_VECTOR = {
    "LeastSquares": ("b", lambda b: dc.LeastSquares(M, b)),
    "weights": ("weights", lambda w: dc.LeastSquares(M, V, weights=w)),
    "Logistic": ("y", lambda y: dc.Logistic(M, y)),
    "Huber": ("b", lambda b: dc.Huber(M, b, 0.5)),
    "Poisson": ("y", lambda y: dc.Poisson(M, y)),
    "Quadratic": ("q", lambda q: dc.Quadratic(M, q)),
    "MaxAffine": ("b", lambda b: dc.MaxAffine(M, b)),
    "Affine": ("b", lambda b: dc.Affine(M, b)),
    "of": ("b", lambda b: dc.L1(0.1).of(M, b)),
}
TAKES_ENTRIES = {
    "Linear": ("c", dc.Linear),
    "SquaredDistance": ("M", dc.SquaredDistance),
    "W": ("weights", lambda w: dc.SquaredDistance(0, w)),
    **{name: ("lam", partial(like_its_example, name)) for name in PENALTIES},
    "GroupL2": ("lam", lambda lam: dc.GroupL2(lam, 1)),
    "Box": ("lower", lambda lower: dc.Box(lower, 5)),
    "Sparse": ("upper", lambda upper: dc.Sparse(2, upper=upper)),
    "mask": ("mask", lambda mask: dc.FixedEntries(mask, 2)),
    "values": ("values", lambda values: dc.FixedEntries(V, values)),
    "center": ("center", lambda center: dc.Ellipsoid(M, center)),
}


def cases(*groups):
    return [
        pytest.param(*entry, clean, id=f"{key}-{entry[0]}")
        for group, clean in groups
        for key, entry in group.items()
    ]


OPERATORS, VECTORS = (TAKES_OPERATOR, M), (TAKES_VECTOR, V)
EVERYTHING = cases(OPERATORS, (TAKES_TABLE, M), VECTORS, (TAKES_ENTRIES, V))


def dense_forms(clean, folder):
    for dtype in ("f2", "f4", "g", "i1", "u2", "i8", ">f8", ">i4", object):
        yield clean.astype(dtype)
    yield np.asfortranarray(clean)
    yield np.repeat(clean, 2, axis=0)[::2]
    yield np.repeat(clean, 2, axis=-1)[..., ::2]
    yield np.flip(np.flip(clean).copy())
    yield np.frombuffer(b"\0" + clean.tobytes(), offset=1).reshape(clean.shape)
    yield np.frombuffer(clean.tobytes()).reshape(clean.shape)
    np.save(folder / "data.npy", clean)
    yield np.load(folder / "data.npy", mmap_mode="r")
    yield clean.tolist()
    frame = pd.DataFrame(clean) if clean.ndim == 2 else pd.Series(clean)
    yield frame
    yield frame.astype("Int64")


def sparse_forms(clean):
    for name in ("csr", "csc", "coo", "lil", "dok", "dia", "bsr"):
        yield getattr(sp, f"{name}_matrix")(clean)
        yield getattr(sp, f"{name}_array")(clean.astype(np.int8))
    for kind, lines in ((sp.csr_matrix, clean), (sp.csc_matrix, clean.T)):
        # Every entry is stored as two halves, in falling order.
        halves = np.tile(lines[:, ::-1] / 2, 2).ravel()
        messy = kind((halves, np.tile([3, 2, 1, 0], 8), 8 * np.arange(5)), (4, 4))
        yield messy
        messy.indices, messy.indptr = np.int64(messy.indices), np.int64(messy.indptr)
        yield messy
    yield pd.DataFrame(clean).astype(pd.SparseDtype(float, 0))
    yield aslinearoperator(clean)


def test_the_penalties_are_found():
    assert {"L0", "L1", "Lp", "MCP", "SCAD", "LogSum", "CappedL1"} <= set(PENALTIES)


def answer(term):
    result = dc.minimize_dc(dc.SquaredDistance([2, -1, 3, 0.5]) + term, START)
    assert result.success, result.message
    return result.x


@pytest.mark.parametrize("name, make, clean", EVERYTHING)
def test_any_dense_form(name, make, clean, tmp_path):
    expected = answer(make(clean))
    for form in dense_forms(clean, tmp_path):
        assert_allclose(answer(make(form)), expected, atol=1e-5, err_msg=repr(form))
        assert_array_equal(np.array(form, float), clean)


@pytest.mark.parametrize("name, make, clean", cases(OPERATORS))
def test_any_sparse_form(name, make, clean):
    expected = answer(make(clean))
    for form in sparse_forms(clean):
        assert_allclose(answer(make(form)), expected, atol=1e-4, err_msg=repr(form))


@pytest.mark.parametrize("name, make, clean", cases(VECTORS))
def test_rows_columns_booleans_and_scalars_stand_for_vectors(name, make, clean):
    for form in (clean[:, None], clean[None], clean > 0, pd.DataFrame(clean)):
        assert_array_equal(answer(make(form)), answer(make(clean)))
    assert_array_equal(answer(make(1)), answer(make(np.ones(4))))


def test_any_form_of_start_bounds_and_constraint(tmp_path):
    def solve(v, A):
        rows = LinearConstraint(A, ub=9)
        box = dc.Box(v, 3)
        return dc.minimize_dc(dc.SquaredDistance(2), v, bounds=box, constraints=rows).x

    expected = solve(V, M)
    for v in dense_forms(V, tmp_path):
        assert_allclose(solve(v, sp.coo_matrix(M)), expected, atol=1e-5)
        assert_array_equal(np.array(v, float), V)


def test_a_repeated_row_without_memory_of_its_own():
    repeated = np.broadcast_to(V, (3, 4))
    expected = answer(dc.LeastSquares(repeated.copy(), 1))
    assert_allclose(answer(dc.LeastSquares(repeated, 1)), expected)


@pytest.mark.parametrize("name, make, clean", EVERYTHING)
def test_bad_data_is_refused_by_name(name, make, clean):
    holed = clean.copy()
    holed.flat[-1] = np.nan
    masked = np.ma.masked_equal(clean, 0)
    for bad in (masked, holed, clean[:0], clean.astype(str), [[1], [1, 2]]):
        with pytest.raises((TypeError, ValueError), match=rf"\b{name}\b"):
            answer(make(bad))


@pytest.mark.parametrize("name, make, clean", EVERYTHING)
def test_complex_data_make_x_complex_or_are_refused_by_name(name, make, clean):
    try:
        term = make(clean + 0j)
    except TypeError as error:
        assert re.search(rf"\b{name}\b.*complex", str(error))
    else:
        x = answer(term)
        assert x.dtype == complex
        assert_allclose(x, answer(make(clean)), atol=1e-4)


@pytest.mark.parametrize("name, make, clean", EVERYTHING)
def test_a_mismatch_gives_both_sizes(name, make, clean):
    with pytest.raises(ValueError, match=r"(?s)\b3\b.*\b4\b|\b4\b.*\b3\b"):
        answer(make(clean[..., :3]))


@pytest.mark.parametrize("name, make, clean", cases(OPERATORS))
@pytest.mark.parametrize(
    "field, value",
    [("indices", 4), ("indices", -1), ("indptr", 99), ("data", np.inf)],
)
def test_a_broken_sparse_matrix_is_refused(name, make, clean, field, value):
    broken = sp.csr_matrix(clean)
    getattr(broken, field)[2] = value
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        answer(make(broken))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("method", ["auto", "pdcae", "npg"])
def test_nan_in_a_matrix_too_large_to_scan_first(order, method):
    A = np.ones((600, 600), order=order)
    A[599, 300] = np.nan
    with pytest.raises(ValueError, match="A must be finite"):
        dc.minimize_dc(dc.LeastSquares(A, 1) + dc.L1(1e9), method=method)


@pytest.mark.parametrize(
    "text, name",
    [
        ("L1(-1)", "lam"),
        ("MCP(1, 0)", "gamma"),
        ("SCAD(1, 1)", "gamma"),
        ("Lp(1, 1.5)", "p"),
        ("TopK(1, 1.5)", "k"),
        ("Sparse(-1)", "k"),
        ("Box(1, 0)", "bounds"),
        ("Simplex(0)", "total"),
        ("Logistic([[1]], [2])", "y"),
        ("Poisson([[1]], [-1])", "y"),
        ("GroupL2(1, [[0, 1], [1]])", "groups"),
        ("GroupL2(1, [[0, 5]])([1, 2])", "groups"),
        ("GroupL2(1, 2)([1, 2, 3])", "groups"),
        ("Ellipsoid([[1, 0], [0, -1]], 0)", "W"),
        ("Support(Box(0, None))", "set"),
    ],
)
def test_a_parameter_out_of_range_is_named(text, name):
    with pytest.raises(ValueError, match=rf"\b{name}\b"):
        eval(text, vars(dc))
