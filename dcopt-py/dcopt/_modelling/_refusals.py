"""What cannot be recorded, and the nearest way out."""

from __future__ import annotations

_WAYS_OUT = {
    "sign signbit copysign heaviside": "It jumps. Use abs, maximum or clip, or tanh.",
    "floor ceil rint trunc round round_ around fix floor_divide remainder fmod": (
        "It jumps. For whole numbers, use the constraint dcopt.Discrete(values)(x)."
    ),
    "argmax argmin argsort argpartition searchsorted unique": (
        "An index cannot depend on a variable. Use max, min or sort."
    ),
    "count_nonzero nonzero flatnonzero": (
        "Use the term dcopt.L0(1)(x), or the constraint dcopt.Sparse(k)(x)."
    ),
    "where select piecewise": (
        "Its condition must be a constant. Use maximum, minimum, clip or abs."
    ),
    "isnan isinf isfinite isclose allclose array_equal all any": (
        "A variable has no value to test. Leave the test out, or make it a constraint."
    ),
    "nansum nanmean nanmax nanmin nan_to_num": "Pick the entries with a constant mask.",
    "det": "Use np.linalg.slogdet(a)[1], or a matrix of order 3 at most.",
    "cholesky": "Make the factor the variable, or use np.linalg.slogdet or solve.",
    "eig eigh eigvals": "Use np.linalg.eigvalsh, which needs a symmetric matrix.",
    "svd": "Only the singular values are known: pass compute_uv=False.",
    "qr": "Make the factor a variable, with the constraint dcopt.Orthonormal()(q).",
    "matrix_rank": "Use dcopt.RankPenalty(1)(x), or the set dcopt.LowRank(k)(x).",
    "pinv lstsq": "Use np.linalg.solve on the normal equations.",
    "view": "For a sparse matrix times it, entry by entry, use np.multiply(A, x).",
    "interp": "Write a piecewise linear function as a sum of np.maximum(x - knot, 0).",
    "put copyto fill fill_diagonal place putmask itemset resize": (
        "An expression cannot change. Build a new one with np.where or np.concatenate."
    ),
}
_WAY_OUT = {name: way for names, way in _WAYS_OUT.items() for name in names.split()}
_LAST_RESORT = (
    "Write it with the operations in docs/modelling.md, or wrap a function of your own"
    " as dcopt.Smooth(fun, jac)(expression)."
)

BRANCH = (
    "An expression or a constraint has no truth value, so `if`, `and`, `or`, `while`"
    " and Python's max, min and sorted cannot use one. Use np.maximum, np.minimum,"
    " np.clip, np.sort or abs, and write `low <= x <= high` as two constraints. A list"
    " or an array of expressions must be joined first, as in np.stack([a, b]).max()."
)
NUMBER = (
    "An expression has no value before the solve, so float(), the math module and"
    " arrays of floats cannot take one. Use NumPy's functions, and join parts with"
    " np.stack or in np.zeros_like(x). After the solve, use result.value(x)."
)
INDEX = "An index or a count must be a constant. Use max, min or sort."
STRICT = (
    "The comparisons <, > and != cannot be used on an expression. A constraint is"
    " written with <=, >= or ==, and a choice with np.maximum, np.minimum or np.clip."
)
ASSIGNMENT = (
    "An expression cannot be assigned to. Assign to x.copy() or np.zeros_like(x), or"
    " build a new one with np.concatenate, np.stack or np.where."
)
OUT = (
    "An array of numbers cannot hold an expression, as `out=` or `array += x` asks."
    " Write `array = array + x`, or make the array with np.zeros_like(x)."
)
OPERAND = (
    "A constraint is not a value: list it in `constraints`. For a choice that depends"
    " on a variable, use np.maximum, np.minimum, np.clip or abs."
)
SIGN = "The sign of a determinant jumps. Use only np.linalg.slogdet(a)[1]."
OPERATOR = (
    "This operator does not hand `@` over to an expression. Write dcopt.matmul(A, x)."
)
LOG_SUM = (
    "SciPy's logsumexp and softmax do not take an expression. Use np.logaddexp.reduce,"
    " or write them with np.exp."
)


def unsupported(name: str, like: str | None = None) -> TypeError:
    way_out = _WAY_OUT.get(like or name.rpartition(".")[2], _LAST_RESORT)
    return TypeError(f"{name} cannot be applied to an expression. {way_out}")
