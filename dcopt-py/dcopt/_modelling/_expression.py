"""Expressions and constraints: the objects that stand in for arrays."""

from __future__ import annotations

import html
import itertools
import math
import sys
import traceback
from collections.abc import Iterator
from typing import Any, NoReturn

import numpy as np

from .._common import _format
from .._terms._algebra import Symbolic
from . import _pickling, _printing, _refusals
from ._dispatch import FUNCTIONS, RULES, is_fresh, recorded
from ._graph import MAX_OPERATIONS, Operation, next_serial, too_large

# These ufuncs print as they were written without a note of the call.
_PLAIN = frozenset(
    "add subtract multiply divide true_divide power matmul negative less_equal"
    " greater_equal equal sqrt exp log sin cos tanh".split()
)

# Libraries that turn their argument into an array, and would then fail obscurely.
_CONVERTERS = {
    "scipy.sparse.linalg": _refusals.OPERATOR,
    "pylops": _refusals.OPERATOR,
    "scipy.special._logsumexp": _refusals.LOG_SUM,
}
_CALLERS_READ = 4

# When an array was last updated in place, which in NumPy all who hold it would see.
last_update = [0]


def note_update() -> None:
    last_update[0] = next_serial()


def _refusal(message: str) -> Any:
    def refuse(*_: Any, **__: Any) -> NoReturn:
        raise TypeError(message)

    return refuse


def _unsupported(name: str) -> Any:
    return _refusal(str(_refusals.unsupported(name)))


def _operator(name: str) -> Any:
    return lambda self, other: RULES[name](self, other)


def _reflected(name: str) -> Any:
    return lambda self, other: RULES[name](other, self)


def _in_place(name: str) -> Any:
    def update(self: Expression, other: Any) -> Any:
        if self.shape:
            note_update()
        return RULES[name](self, other)

    return update


def _method(name: str) -> Any:
    function = getattr(np, name)

    def method(*args: Any, **kwargs: Any) -> Any:
        found = FUNCTIONS.get(function) or RULES[function.__name__]
        return recorded(found, name, args, kwargs, is_method=True)

    method.__name__, method.__doc__ = name, f"As `numpy.{name}`."
    return method


def _attribute(name: str, function: Any) -> Any:
    def read(self: Expression) -> Any:
        before = next_serial()
        result = FUNCTIONS[function](self)
        if is_fresh(result, before):
            result._written = f"{_printing.TIGHT_GAP}.{name}", self
        return result

    return property(read)


class _Recorded(Operation):
    __slots__ = ()

    # Makes SciPy's sparse matrices and pandas leave their operators to us.
    __array_priority__ = __pandas_priority__ = 10_000

    __bool__ = _refusal(_refusals.BRANCH)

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
        return restore_operation, (
            _format.FORMAT,
            first,
            type(self),
            fields,
            self._written,
        )

    def __array_ufunc__(
        self, ufunc: Any, method: str, *args: Any, **kwargs: Any
    ) -> Any:
        name = ufunc.__name__
        if isinstance(out := kwargs.get("out", [None])[0], Symbolic):
            if not isinstance(out, Operation):
                return NotImplemented
        if method != "__call__":
            if method not in RULES or name not in RULES:
                raise _refusals.unsupported(f"{name}.{method}")
            return recorded(RULES[method](name), f"{name}.{method}", args, kwargs)
        if name not in RULES:
            raise _refusals.unsupported(name)
        if name in _PLAIN and not kwargs:
            return RULES[name](*args)
        return recorded(
            RULES[name], "abs" if name == "absolute" else name, args, kwargs
        )

    def __array_function__(self, function: Any, _: Any, args: Any, kwargs: Any) -> Any:
        if function not in FUNCTIONS:
            raise _refusals.unsupported(f"{function.__module__}.{function.__name__}")
        name = {"amax": "max", "amin": "min"}.get(function.__name__, function.__name__)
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
        return self._as_objects(dtype)

    def _as_expression(self) -> Expression:
        return self

    def _as_objects(self, dtype: Any) -> Any:
        """An array of scalar expressions, on which code without dispatch may work."""
        callers = _calling_modules()
        for prefix, message in _CONVERTERS.items():
            if any(caller.startswith(prefix) for caller in callers):
                raise TypeError(message)
        if dtype is not None and np.dtype(dtype) != object:
            raise TypeError(_refusals.NUMBER)
        # A sparse matrix leaves `@` to the other side only if that is a lone object.
        if not self.shape or callers[0].startswith("scipy.sparse"):
            return np.fromiter([self], object).reshape(())
        if self.size > MAX_OPERATIONS:
            raise too_large()
        entries = (self[index] for index in np.ndindex(self.shape))
        return np.fromiter(entries, object, self.size).reshape(self.shape)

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

    __add__, __radd__ = _operator("add"), _reflected("add")
    __sub__, __rsub__ = _operator("subtract"), _reflected("subtract")
    __mul__, __rmul__ = _operator("star"), _reflected("star")
    __truediv__, __rtruediv__ = _operator("divide"), _reflected("divide")
    __pow__, __rpow__ = _operator("power"), _reflected("power")
    __matmul__, __rmatmul__ = _operator("matmul"), _reflected("matmul")
    __iadd__, __isub__ = _in_place("add"), _in_place("subtract")
    __imul__, __itruediv__ = _in_place("star"), _in_place("divide")
    __ipow__ = _in_place("power")
    __le__, __ge__ = _operator("less_equal"), _operator("greater_equal")

    __lt__ = __gt__ = __ne__ = _refusal(_refusals.STRICT)
    __float__ = __int__ = __complex__ = _refusal(_refusals.NUMBER)
    __setitem__ = _refusal(_refusals.ASSIGNMENT)
    __floordiv__ = __rfloordiv__ = _unsupported("floor_divide")
    __mod__ = __rmod__ = _unsupported("remainder")
    __round__ = _unsupported("round")

    T = _attribute("T", np.transpose)
    real, imag = _attribute("real", np.real), _attribute("imag", np.imag)

    sum, mean, prod = _method("sum"), _method("mean"), _method("prod")
    max, min, ptp = _method("max"), _method("min"), _method("ptp")
    var, std, clip = _method("var"), _method("std"), _method("clip")
    cumsum, cumprod = _method("cumsum"), _method("cumprod")
    dot, trace, diagonal = _method("dot"), _method("trace"), _method("diagonal")
    ravel, squeeze, swapaxes = _method("ravel"), _method("squeeze"), _method("swapaxes")
    take, repeat, copy = _method("take"), _method("repeat"), _method("copy")
    conj = conjugate = _method("conj")
    flatten = ravel

    sort = _refusal("x.sort() would change x in place. Use np.sort(x).")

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
        setattr(Expression, name, _method(name))
    for name in circular.split():
        setattr(Expression, f"arc{name}", _method(f"arc{name}"))
    for name in "all any argmax argmin argsort fill nonzero put round view".split():
        setattr(Expression, name, _unsupported(name))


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
    __add__, __radd__ = _operator("add"), _reflected("add")
    __mul__ = __rmul__ = __sub__ = __rsub__ = __neg__ = _refusal(_refusals.OPERAND)
    __and__ = __or__ = __invert__ = __le__ = __ge__ = _refusal(_refusals.OPERAND)
    __float__ = astype = sum = _refusal(_refusals.OPERAND)
    all = any = _refusal(_refusals.BRANCH)


def restore_operation(
    version: int, _: Any, kind: Any, fields: Any, written: Any
) -> Any:
    _format.require_known(version)
    operation = kind(*fields)
    operation._written = written
    return operation


def _calling_modules() -> list[str]:
    """The modules of the nearest functions that wait for `__array__` to return."""
    frames = traceback.walk_stack(sys._getframe(3))
    nearest = itertools.islice(frames, _CALLERS_READ)
    return [frame.f_globals.get("__name__", "") for frame, _ in nearest]
