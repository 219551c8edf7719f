"""The algebra of terms: sums, compositions with maps, and inequalities."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _arrays
from .._common._arrays import Array, Shape
from ._node import Node, Site, common_domain, show

# Brackets nested deeper than this are multiplied out, so sums have no depth limit.
_MAX_BRACKETS = 16


class Symbolic:
    """An argument without a value: an expression, which a later layer defines."""

    __slots__ = ()

    def _as_expression(self) -> Any:
        raise NotImplementedError

    def _given_to(self, node: Node, argument: Any) -> Any:
        raise NotImplementedError


class Term(Node):
    """A function of x. Terms combine by `+`, `-`, and `*` or `/` with a number.

    >>> (L1(1) - 0.5 * L2(1))([3, 4])
    4.5
    """

    def __call__(self, x: ArrayLike | Symbolic) -> Any:
        """The value at x; infinite outside a set.

        Of an expression it is an expression, or for a set a constraint.
        """
        if (symbol := _symbol_in(x)) is not None:
            return symbol._given_to(self, x)
        return float(self._evaluate("value", "term", x))

    def gradient(self, x: ArrayLike) -> Array:
        """The gradient at x, or at a kink one subgradient."""
        return self._evaluate("gradient", "term", x)

    def prox(self, v: ArrayLike, step: float = 1.0) -> Array:
        """A global minimiser of step * term(u) + |u - v|^2 / 2."""
        return self._evaluate("prox", "term", v, step=_arrays.number(step, "step"))

    def of(self, A: Any, b: ArrayLike | None = None) -> Term:
        """This term applied to Ax - b, or to the value of a map."""
        if isinstance(A, Symbolic):
            raise TypeError(
                "A must be a matrix or a map. For an expression, write term(A)."
            )
        if isinstance(A, Term):
            raise TypeError("A must be a matrix or a map, not a term")
        if isinstance(A, BaseMap) and b is not None:
            raise TypeError("b goes with a matrix, not with a map")
        return Composition(self, A if isinstance(A, BaseMap) else AffineMap(A, b))

    def __add__(self, other: Term | float) -> Term:
        return _combine(self, 1.0, other)

    def __radd__(self, other: float) -> Term:
        # sum() starts from 0.
        return self if _is_number(other) and other == 0 else _combine(other, 1.0, self)

    def __sub__(self, other: Term | float) -> Term:
        return _combine(self, -1.0, other)

    def __rsub__(self, other: float) -> Term:
        return _combine(other, -1.0, self)

    def __mul__(self, weight: float) -> Term:
        if not _is_number(weight):
            return NotImplemented
        if not np.isfinite(float(weight)):
            raise ValueError(f"The coefficient of a term must be finite, got {weight}")
        return Sum(*_scaled(float(weight), self))

    __rmul__ = __mul__

    def __truediv__(self, divisor: float) -> Term:
        if not _is_number(divisor):
            return NotImplemented
        return self * (1 / float(divisor))

    def __neg__(self) -> Term:
        return Sum(*_scaled(-1.0, self))

    def __pos__(self) -> Term:
        return self

    def __le__(self, level: Term | float) -> Term:
        if isinstance(level, Term):
            return Inequality(self - level, 0)
        if isinstance(level, Symbolic):
            return NotImplemented
        return Inequality(self, level)

    def __ge__(self, level: Term | float) -> Term:
        if isinstance(level, Term):
            return Inequality(level - self, 0)
        if isinstance(level, Symbolic):
            return NotImplemented
        return Inequality(-self, -_arrays.number(level, "level"))

    def __bool__(self) -> bool:
        return True


class BaseMap(Node):
    """A function c(x) with many values, for `term.of(map)` and `map <= level`."""

    @property
    def _follows_x(self) -> bool:
        """Whether its values are complex only if x is."""
        return False

    def __call__(self, x: ArrayLike | Symbolic) -> Any:
        """The value at x, which may be an expression."""
        if (symbol := _symbol_in(x)) is not None:
            return symbol._given_to(self, x)
        return self._evaluate("apply", "map", x)

    def __le__(self, level: ArrayLike) -> Term:
        return BoundedMap(self, None, level)

    def __ge__(self, level: ArrayLike) -> Term:
        return BoundedMap(self, level, None)

    def _output(self, site: Site) -> Site:
        return Site(lambda: self._evaluate("apply", "map", site.point))


class AffineMap(BaseMap):
    """Ax - b."""

    def __init__(self, A: Any, b: ArrayLike | None = None) -> None:
        matrix = Matrix(A, "A", may_be_complex=True)
        offset = None if b is None else _arrays.data(b, "b")
        if isinstance(offset, np.ndarray) and _arrays.is_line(offset, matrix.shape[0]):
            offset = offset.reshape(-1)
        super().__init__(A=matrix, b=offset)

    @property
    def _follows_x(self) -> bool:
        return not self._arguments["A"].gives_complex

    def __repr__(self) -> str:
        return show(self.A) if self.b is None else f"{show(self.A)}, {show(self.b)}"


class Constant(Term):
    """A number in a sum."""

    def __init__(self, value: float) -> None:
        super().__init__(value=float(value))

    def __repr__(self) -> str:
        return show(self.value)

    @classmethod
    def _kind(cls) -> str:
        return "constant"


class Sum(Term):
    """A weighted sum. It checks little, so that adding 10,000 terms stays quick."""

    def __init__(self, weights: Sequence[float], terms: Sequence[Term]) -> None:
        self._arguments = {"weights": tuple(weights), "terms": tuple(terms)}

    def __getattr__(self, name: str) -> Any:
        if name == "_depth":
            return max(term._depth for term in self.terms) + 1
        if name == "_domain":
            return common_domain(self.terms)
        return super().__getattr__(name)

    def __repr__(self) -> str:
        pieces = []
        for weight, term in zip(self.weights, self.terms):
            is_compound = isinstance(term, (Sum, Inequality, BoundedMap))
            factor = "" if abs(weight) == 1 else f"{show(abs(weight))} * "
            sign = " - " if weight < 0 else " + "
            pieces.append(sign + factor + (f"({term})" if is_compound else repr(term)))
        text = "".join(pieces)
        return ("-" if text.startswith(" - ") else "") + text[3:]

    def _children(self) -> list[Node]:
        return list(self.terms)

    def _compile(self, session: Session, site: Site) -> Handle:
        terms = [term._compile(session, site) for term in self.terms]
        return session.create(
            "sum", {"terms": terms, "weights": np.array(self.weights)}
        )


class Composition(Term):
    """A term applied to the value of a map."""

    def __init__(self, term: Term, map: BaseMap) -> None:
        super().__init__(term=term, map=map)

    def __repr__(self) -> str:
        is_compound = isinstance(self.term, (Sum, Inequality, BoundedMap))
        return (
            f"({self.term})" if is_compound else repr(self.term)
        ) + f".of({self.map})"

    @cached_property
    def _makes_complex(self) -> bool:
        is_passed_on = self.term._makes_complex and self.map._follows_x
        return bool(self.map._makes_complex or is_passed_on)

    def _check(self) -> Shape | None:
        return self.map._domain if self._needs_point else super()._check()

    def _compile(self, session: Session, site: Site) -> Handle:
        outer = self.term._compile(session, self.map._output(site))
        return session.create(
            "of", {"term": outer, "map": self.map._compile(session, site)}
        )


class Inequality(Term):
    """The set where an expression is at most a level."""

    def __init__(self, term: Term, level: float) -> None:
        super().__init__(term=term, level=_arrays.number(level, "level"))

    def __repr__(self) -> str:
        return f"{self.term} <= {show(self.level)}"

    def __bool__(self) -> bool:
        raise TypeError("Write `low <= term <= high` as two constraints.")

    @classmethod
    def _kind(cls) -> str:
        return "inequality"


class BoundedMap(Term):
    """The set where every value of a map lies between its bounds."""

    def __init__(self, map: BaseMap, lower: ArrayLike | None, upper: ArrayLike | None):
        super().__init__(
            map=map,
            lower=_arrays.optional_values(lower, "lower"),
            upper=_arrays.optional_values(upper, "upper"),
        )

    def __repr__(self) -> str:
        if self.upper is None:
            return f"{self.map} >= {show(self.lower)}"
        left = "" if self.lower is None else f"{show(self.lower)} <= "
        return f"{left}{self.map} <= {show(self.upper)}"

    def __bool__(self) -> bool:
        raise TypeError("Write `low <= map <= high` as Box(low, high).of(map).")

    def _compile(self, session: Session, site: Site) -> Handle:
        box = session.create("Box", {"lower": self.lower, "upper": self.upper})
        return session.create(
            "of", {"term": box, "map": self.map._compile(session, site)}
        )


def require_term(value: Any, name: str) -> Term:
    if not isinstance(value, Term):
        raise TypeError(f"{name} must be a dcopt term, got {type(value).__name__}")
    return value


def _symbol_in(x: Any) -> Symbolic | None:
    """The argument if it is an expression, or the first one that it lists."""
    if isinstance(x, np.ndarray) and x.dtype == object:
        x = x.ravel().tolist()
    if isinstance(x, (list, tuple)):
        found = (_symbol_in(item) for item in x if not isinstance(item, (float, int)))
        return next((symbol for symbol in found if symbol is not None), None)
    return x if isinstance(x, Symbolic) else None


def _is_number(value: Any) -> bool:
    is_scalar_array = isinstance(value, np.ndarray) and value.ndim == 0
    return isinstance(value[()] if is_scalar_array else value, numbers.Real)


def _brackets(term: Term) -> int:
    if not isinstance(term, Sum):
        return 0
    return 1 + max(_brackets(part) for part in term.terms)


def _scaled(weight: float, term: Term) -> tuple[tuple[float, ...], tuple[Term, ...]]:
    """The weights and terms of weight * term, keeping brackets where they matter."""
    if not isinstance(term, Sum):
        return (weight,), (term,)
    if weight == 1:
        return term.weights, term.terms
    if len(term.terms) == 1 or _brackets(term) > _MAX_BRACKETS:
        return tuple(weight * own for own in term.weights), term.terms
    return (weight,), (term,)


def _combine(left: Any, sign: float, right: Any) -> Term:
    left, right = (
        Constant(side) if _is_number(side) else side for side in (left, right)
    )
    if not (isinstance(left, Term) and isinstance(right, Term)):
        return NotImplemented
    (weights, terms), (more_weights, more) = _scaled(1.0, left), _scaled(sign, right)
    return Sum(weights + more_weights, terms + more)
