"""Expressions and constraints: the objects that stand in for arrays."""

from __future__ import annotations

import html
import math
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from .._common import _format
from .._terms._algebra import Symbolic
from . import _pickling, _printing, _refusals
from ._dispatch import FUNCTIONS, RULES, recorded
from ._graph import Operation
from ._methods import attribute, in_place, method, operator, reflected, refusing
from ._methods import unsupported
from ._objects import as_objects

# These ufuncs print as they were written without a note of the call.
_PLAIN = frozenset(
    "add subtract multiply divide true_divide power matmul negative less_equal"
    " greater_equal equal sqrt exp log sin cos tanh".split()
)
_USUAL_NAMES = {"absolute": "abs", "amax": "max", "amin": "min", "conjugate": "conj"}


class _Recorded(Operation):
    __slots__ = ()

    # Makes SciPy's sparse matrices and pandas leave their operators to us.
    __array_priority__ = __pandas_priority__ = 10_000

    __bool__ = refusing(_refusals.BRANCH)

    @property
    def _numbers(self) -> Any:
        return np.complex128 if self._is_complex else np.float64

    def __repr__(self) -> str:
        return _printing.text_of(self)

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(repr(self))}</code>"

    def __reduce__(self) -> tuple[Any, ...]:
        first = _pickling.stored_first(self)
        fields = self._kind, self._operands, self.shape, self._is_complex, self._data
        stored = first, type(self), fields, self._written
        return restore_operation, (_format.FORMAT, *stored)

    def __array_ufunc__(self, ufunc: Any, use: str, *args: Any, **kwargs: Any) -> Any:
        name = ufunc.__name__
        out = kwargs.get("out", [None])[0]
        if isinstance(out, Symbolic) and not isinstance(out, Operation):
            # A work array takes the result itself.
            return NotImplemented
        if use != "__call__":
            if use not in RULES or name not in RULES:
                raise _refusals.unsupported(f"{name}.{use}")
            return recorded(RULES[use](name), f"{name}.{use}", args, kwargs)
        if name not in RULES:
            raise _refusals.unsupported(name)
        if name in _PLAIN and not kwargs:
            return RULES[name](*args)
        return recorded(RULES[name], _USUAL_NAMES.get(name, name), args, kwargs)

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> Any:
        if function not in FUNCTIONS:
            raise _refusals.unsupported(f"{function.__module__}.{function.__name__}")
        name = _USUAL_NAMES.get(function.__name__, function.__name__)
        return recorded(FUNCTIONS[function], name, args, kwargs)


class Expression(_Recorded, Symbolic):
    """An array that depends on variables. NumPy's operators and functions make one.

    It never changes and holds no value; `result.value(expression)` gives one.

    >>> x = Variable(3, name="x")
    >>> np.sum((x - 1) ** 2) + abs(x[0] - x[1])
    sum((x - 1) ** 2) + abs(x[0] - x[1])
    """

    __slots__ = ()
    __hash__ = object.__hash__

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        """That of an array of expressions. `np.iscomplexobj` tells if it is complex."""
        return np.dtype(object)

    @property
    def mT(self) -> Any:
        return RULES["mT"](self)

    @property
    def value(self) -> NoReturn:
        raise AttributeError("An expression holds no value. Use result.value(x).")

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("A scalar expression has no length.")
        return self.shape[0]

    def __iter__(self) -> Iterator[Expression]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, key: Any) -> Expression:
        picked: Expression = RULES["getitem"](self, key)
        return picked

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return as_objects(self, dtype)

    def _as_expression(self) -> Expression:
        return self

    def _given_to(self, node: Any, argument: Any) -> Any:
        return RULES["apply"](node, argument)

    def __eq__(self, other: Any) -> Any:
        if other is None or isinstance(other, str):
            return NotImplemented
        return RULES["equal"](self, other)

    def __neg__(self) -> Any:
        return RULES["negative"](self)

    def __pos__(self) -> Expression:
        return self

    def __abs__(self) -> Any:
        return RULES["absolute"](self)

    __add__, __radd__ = operator("add"), reflected("add")
    __sub__, __rsub__ = operator("subtract"), reflected("subtract")
    __mul__, __rmul__ = operator("star"), reflected("star")
    __truediv__, __rtruediv__ = operator("divide"), reflected("divide")
    __pow__, __rpow__ = operator("power"), reflected("power")
    __matmul__, __rmatmul__ = operator("matmul"), reflected("matmul")
    __iadd__, __isub__ = in_place("add"), in_place("subtract")
    __imul__, __itruediv__ = in_place("star"), in_place("divide")
    __ipow__ = in_place("power")
    __le__, __ge__ = operator("less_equal"), operator("greater_equal")

    __lt__ = __gt__ = __ne__ = refusing(_refusals.STRICT)
    __float__ = __int__ = __complex__ = refusing(_refusals.NUMBER)
    __setitem__ = refusing(_refusals.ASSIGNMENT)
    __floordiv__ = __rfloordiv__ = unsupported("floor_divide")
    __mod__ = __rmod__ = unsupported("remainder")
    __round__ = unsupported("round")

    T = attribute("T", np.transpose)
    real, imag = attribute("real", np.real), attribute("imag", np.imag)

    sum, mean, prod = method("sum"), method("mean"), method("prod")
    max, min, ptp = method("max"), method("min"), method("ptp")
    var, std, clip = method("var"), method("std"), method("clip")
    cumsum, cumprod = method("cumsum"), method("cumprod")
    dot, trace, diagonal = method("dot"), method("trace"), method("diagonal")
    ravel, squeeze, swapaxes = method("ravel"), method("squeeze"), method("swapaxes")
    take, repeat, copy = method("take"), method("repeat"), method("copy")
    conj = conjugate = method("conj")
    flatten = ravel

    sort = refusing("x.sort() would change x in place. Use np.sort(x).")

    def reshape(self, *shape: Any, **kwargs: Any) -> Any:
        """As `numpy.reshape`."""
        args = self, shape[0] if len(shape) == 1 else shape
        return recorded(FUNCTIONS[np.reshape], "reshape", args, kwargs, is_method=True)

    def transpose(self, *axes: Any) -> Any:
        """As `numpy.transpose`."""
        args = (self, *axes) if len(axes) <= 1 else (self, axes)
        return recorded(FUNCTIONS[np.transpose], "transpose", args, {}, is_method=True)

    def astype(self, dtype: Any, copy: bool = True) -> Any:
        """Itself as real or as complex numbers."""
        return RULES["astype"](self, dtype)

    def item(self) -> Any:
        """Its one entry."""
        return self.reshape(())

    def tolist(self) -> Any:
        """Its entries in nested lists."""
        return [row.tolist() for row in self] if self.shape else self

    @property
    def flat(self) -> Any:
        return self.ravel()


def _add_methods_by_name() -> None:
    """On an array of objects, np.exp calls the method `exp` of each, and so on."""
    smooth = "sqrt exp exp2 expm1 log log2 log10 log1p hypot arctan2 fabs"
    circular = "sin cos tan sinh cosh tanh"
    for name in [*smooth.split(), *circular.split()]:
        setattr(Expression, name, method(name))
    for name in circular.split():
        setattr(Expression, f"arc{name}", method(f"arc{name}"))
    for name in "all any argmax argmin argsort fill nonzero put round view".split():
        setattr(Expression, name, unsupported(name))


_add_methods_by_name()


class Constraint(_Recorded):
    """A comparison of expressions entry by entry, or an expression in a set.

    >>> x = Variable(3, name="x")
    >>> x.sum() == 1, Sparse(2)(x)
    (x.sum() == 1, Sparse(2)(x))
    """

    __slots__ = ()

    @property
    def _is_set(self) -> bool:
        """Whether a set stated it, rather than a comparison."""
        return self._kind == "member" or self._written is not None

    # A set may be added to an objective; the rule refuses a comparison.
    __add__, __radd__ = operator("add"), reflected("add")
    __mul__ = __rmul__ = __sub__ = __rsub__ = __neg__ = refusing(_refusals.OPERAND)
    __and__ = __or__ = __invert__ = __le__ = __ge__ = refusing(_refusals.OPERAND)
    __float__ = astype = sum = refusing(_refusals.OPERAND)
    all = any = refusing(_refusals.BRANCH)


def restore_operation(
    version: int, _: Any, kind: Any, fields: Any, written: Any
) -> Any:
    _format.require_known(version)
    operation = kind(*fields)
    operation._written = written
    return operation
