"""Arithmetic, comparisons and the other ufuncs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
import scipy.sparse

from .._common._arrays import Shape
from . import _refusals
from ._dispatch import RULES, Rule, implements, rule
from ._expression import Constraint, Expression
from ._mixing import where
from ._operands import numbers_or_expression, operand, record, require_real
from ._shapes import broadcast_to

# Added under a logarithm, it makes 0 log 0 zero and changes no other value.
_TINY = 1e-300


def common_shape(name: str, one: Shape, other: Shape) -> Shape:
    if one == other or not other:
        return one
    try:
        return np.broadcast_shapes(one, other) if one else other
    except ValueError:
        message = f"Shapes {one} and {other} do not broadcast together in {name}."
        raise ValueError(message) from None


def _unary(kind: str, takes_complex: bool = False) -> Rule:
    def apply(x: Any) -> Expression:
        x = operand(x)
        if not takes_complex:
            require_real(kind, x)
        return record(kind, (x,), x.shape, x._is_complex)

    return apply


def _binary(kind: str, takes_complex: bool = False) -> Rule:
    def apply(x1: Any, x2: Any) -> Expression:
        a, b = operand(x1), operand(x2)
        is_complex = a._is_complex or b._is_complex
        if is_complex and not takes_complex:
            require_real(kind, a, b)
        return record(kind, (a, b), common_shape(kind, a.shape, b.shape), is_complex)

    return apply


def _comparison(kind: str) -> Rule:
    def compare(x1: Any, x2: Any) -> Constraint:
        a, b = operand(x1, may_be_infinite=True), operand(x2, may_be_infinite=True)
        if kind != "equal":
            require_real("An inequality", a, b)
        for side, is_upper in ((a, kind != "less_equal"), (b, kind == "less_equal")):
            if side._kind == "constant":
                _check_side(side._data, kind, is_upper)
        shape = common_shape("a constraint", a.shape, b.shape)
        return Constraint(kind, (a, b), shape, a._is_complex or b._is_complex)

    return compare


def _check_side(side: Any, kind: str, is_upper: bool) -> None:
    unmet = (
        np.isinf(side) if kind == "equal" else side == (-np.inf if is_upper else np.inf)
    )
    if unmet.any():
        raise ValueError("A side of this constraint is infinite, and can never be met.")


def _extreme(kind: str, no_limit: float) -> Rule:
    finite = _binary(kind)

    def apply(x1: Any, x2: Any) -> Any:
        a, b = numbers_or_expression(x1), numbers_or_expression(x2)
        x, limit = (a, b) if isinstance(a, Expression) else (b, a)
        if isinstance(limit, Expression) or not (limit == no_limit).any():
            return finite(a, b)
        is_free = limit == no_limit
        if is_free.all():
            return broadcast_to(x, common_shape(kind, x.shape, limit.shape))
        return where(is_free, x, finite(x, np.where(is_free, 0, limit)))

    return apply


RULES.update(
    {kind: _unary(kind, takes_complex=True) for kind in ("negative", "exp")},
    **{kind: _unary(kind) for kind in "sqrt expm1 log log1p expit".split()},
    **{kind: _unary(kind) for kind in "sin cos tan arcsin arccos arctan".split()},
    **{kind: _unary(kind) for kind in "sinh cosh tanh arcsinh arccosh arctanh".split()},
    **{kind: _binary(kind, takes_complex=True) for kind in ("subtract", "multiply")},
    **{kind: _binary(kind) for kind in ("logaddexp", "arctan2", "hypot")},
    **{kind: _comparison(kind) for kind in ("less_equal", "greater_equal", "equal")},
)
maximum = rule("maximum", "fmax")(_extreme("maximum", -np.inf))
minimum = rule("minimum", "fmin")(_extreme("minimum", np.inf))
_plus, _over, _to_the = (_binary(kind, True) for kind in ("add", "divide", "power"))
_log = RULES["log"]


@rule("less", "greater", "not_equal")
def _strict(x1: Any, x2: Any) -> None:
    raise TypeError(_refusals.STRICT)


@rule("add")
def _add(x1: Any, x2: Any) -> Any:
    """A set adds nothing to the value, and holds wherever the sum is used."""
    if type(x1) is Constraint and x1._is_set:
        x1, x2 = x2, x1
    if type(x2) is not Constraint or not x2._is_set:
        return _plus(x1, x2)
    value = _add(0, x1) if type(x1) is Constraint else operand(x1)
    return record("within", (value, x2), value.shape, value._is_complex)


@rule("star")
def _star(x1: Any, x2: Any) -> Any:
    for side in (x1, x2):
        if isinstance(side, (Expression, float)):
            continue
        is_matrix = isinstance(side, (np.matrix, scipy.sparse.spmatrix))
        # In SciPy 1.10 a sparse array is an spmatrix too.
        if (is_matrix and not getattr(side, "_is_array", False)) or hasattr(
            side, "matvec"
        ):
            raise TypeError(
                f"`*` with a {type(side).__name__} is ambiguous. Use `@` for the matrix"
                " product, or np.multiply for that of the entries."
            )
    return RULES["multiply"](x1, x2)


@rule("divide", "true_divide")
def _divide(x1: Any, x2: Any) -> Any:
    divisor = operand(x2)
    if divisor._kind == "constant" and not divisor._data.all():
        raise ValueError("An expression is divided by a constant that holds zero.")
    return _over(x1, divisor)


@rule("power", "float_power")
def _power(x1: Any, x2: Any) -> Any:
    base, exponent = operand(x1), operand(x2)
    if base._is_complex:
        power = exponent._data if exponent._kind == "constant" else np.array(np.nan)
        if exponent._is_complex or power.ndim or power % 1:
            require_real("A power other than one whole number", base)
    require_real("An exponent", exponent)
    return _to_the(base, exponent)


@rule("absolute", "fabs")
def absolute(x: Any) -> Expression:
    x = operand(x)
    return record("abs", (x,), x.shape, False)


@rule("conjugate")
def conjugate(x: Any) -> Expression:
    a = operand(x)
    return record("conj", (a,), a.shape, True) if a._is_complex else a


@implements("real")
def _real(val: Expression) -> Expression:
    return record("real", (val,), val.shape, False) if val._is_complex else val


@implements("imag")
def _imag(val: Expression) -> Expression:
    if not val._is_complex:
        return operand(np.zeros(val.shape))
    return record("imag", (val,), val.shape, False)


@implements("angle")
def _angle(z: Expression, deg: bool = False) -> Any:
    if not z._is_complex:
        raise TypeError("The angle of a real expression jumps. Use np.arctan2(y, x).")
    angle = record("angle", (z,), z.shape, False)
    return np.rad2deg(angle) if deg else angle


@implements("clip")
def _clip(
    a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    lower, upper = min if a_min is None else a_min, max if a_max is None else a_max
    a = operand(a)
    low = numbers_or_expression(-np.inf if lower is None else lower)
    high = numbers_or_expression(np.inf if upper is None else upper)
    if not all(
        isinstance(side, Expression) or np.isfinite(side).all() for side in (low, high)
    ):
        return minimum(maximum(a, low), high)
    low, high = operand(low), operand(high)
    require_real("clip", a, low, high)
    shape = common_shape("clip", a.shape, common_shape("clip", low.shape, high.shape))
    return record("clip", (a, low, high), shape, False)


def _times_log(x: Any, y: Any) -> Any:
    return operand(x) * _log(operand(y) + _TINY)


def _relative_entropy(x: Any, y: Any) -> Any:
    return _times_log(x, x) - _times_log(x, y)


def _huber(delta: Any, r: Any) -> Any:
    excess = maximum(absolute(r) - delta, 0)
    return (operand(r) ** 2 - excess**2) / 2


RULES.update(
    positive=lambda x: x,
    square=lambda x: x**2,
    reciprocal=lambda x: 1 / x,
    exp2=lambda x: np.exp(math.log(2) * x),
    exp10=lambda x: np.exp(math.log(10) * x),
    log2=lambda x: _log(x) / math.log(2),
    log10=lambda x: _log(x) / math.log(10),
    deg2rad=lambda x: x * (math.pi / 180),
    radians=lambda x: x * (math.pi / 180),
    rad2deg=lambda x: x * (180 / math.pi),
    degrees=lambda x: x * (180 / math.pi),
    log_expit=lambda x: -np.logaddexp(0, -x),
    logit=lambda x: _log(x) - np.log1p(-x),
    xlogy=_times_log,
    xlog1py=lambda x, y: _times_log(x, 1 + operand(y)),
    entr=lambda x: -_times_log(x, x),
    rel_entr=_relative_entropy,
    kl_div=lambda x, y: _relative_entropy(x, y) - x + y,
    huber=_huber,
    pseudo_huber=lambda delta, r: operand(delta) * (RULES["hypot"](delta, r) - delta),
)


@implements("polyval")
def _polyval(p: Any, x: Any) -> Any:
    x, coefficients = operand(x), numbers_or_expression(p)
    value = broadcast_to(coefficients[0], x.shape)
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value
