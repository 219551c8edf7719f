"""What terms and maps share: arguments, printing, pickling, and a way to the core."""

from __future__ import annotations

import html
import inspect
import math
from collections.abc import Callable
from functools import cached_property, singledispatch
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
import scipy.sparse

from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _arrays, _format
from .._common._arrays import Array, Shape

MAX_DEPTH = 64

AnyNode = TypeVar("AnyNode", bound="Node")


class Site:
    """The argument of a term, computed only if a callable needs it.

    `like` makes any array of its shape, where that is quicker.
    """

    def __init__(
        self, make: Callable[[], Array], like: Callable[[], Array] | None = None
    ) -> None:
        self._make, self._like = make, like

    @cached_property
    def point(self) -> Array:
        return self._make()

    @cached_property
    def shape(self) -> Shape:
        return (self._like() if self._like else self.point).shape

    def argument(self, flat: Array) -> Array:
        """A copy, which the callable may keep or overwrite."""
        return (flat if flat.shape == self.shape else flat.reshape(self.shape)).copy()


class Argument(NamedTuple):
    """The argument of a term in a problem with complex numbers.

    The site holds pairs if it is complex, and is None before there is an x.
    `wants_complex` tells a map that its values go to a term with complex data.
    """

    site: Site | None
    is_complex: bool
    wants_complex: bool = False

    @property
    def shape(self) -> Shape:
        assert self.site is not None
        *leading, last = self.site.shape
        return (*leading, last // (1 + self.is_complex))


class Node:
    """An immutable description of a function. Arrays in it are held, not copied."""

    # Makes NumPy leave `np.float64(2) * term` and `level >= map` to us.
    __array_ufunc__ = None

    # Of a real form: whether the values of the map, or the rows of the set, are pairs.
    _gives_complex = False

    def __init__(self, **arguments: Any) -> None:
        self._arguments = arguments
        children = self._children()
        self._depth: int = max((child._depth + 1 for child in children), default=0)
        if self._depth > 2 * MAX_DEPTH:
            raise ValueError(f"An expression may nest at most {MAX_DEPTH} deep.")
        is_checked_in_pairs = self._has_complex and not self._needs_point
        self._domain = self._check_in_pairs() if is_checked_in_pairs else self._check()

    def __getattr__(self, name: str) -> Any:
        try:
            return _plain(self.__dict__["_arguments"][name])
        except KeyError:
            message = f"{type(self).__name__} has no attribute {name!r}"
            raise AttributeError(message) from None

    def __repr__(self) -> str:
        shown = []
        for name, parameter in inspect.signature(type(self)).parameters.items():
            text = show(self._arguments[name])
            if parameter.default is parameter.empty:
                shown.append(text)
            elif text != show(parameter.default):
                shown.append(f"{name}={text}")
        return f"{type(self).__name__}({', '.join(shown)})"

    def _repr_html_(self) -> str:
        return f"<code>{html.escape(repr(self))}</code>"

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = {name: _plain(value) for name, value in self._arguments.items()}
        return restore_node, (_format.FORMAT, type(self), arguments)

    def _children(self) -> list[Node]:
        return [item for item in self._items() if isinstance(item, Node)]

    def _items(self) -> list[Any]:
        values = self._arguments.values()
        nested = [value if isinstance(value, list) else [value] for value in values]
        return [item for items in nested for item in items]

    def _check(self) -> Shape | None:
        """Has the core check the arguments; returns the shape that they demand of x."""
        if any(child._needs_point for child in self._children()):
            return common_domain(self._children())
        with Session() as session:
            return session.shape(self._compile(session, Site(no_point))) or None

    def _check_in_pairs(self) -> Shape | None:
        self._domain = None
        try:
            shape = in_pairs(self, Argument(None, self._makes_complex))._check()
        except ValueError:
            # The same fault in the real parts is told in the caller's sizes.
            self._real_parts()._check()
            raise
        if shape and self._makes_complex:
            shape = (*shape[:-1], shape[-1] // 2)
        has_map = "map" in self._arguments
        return shape or (None if has_map else common_domain(self._children()))

    def _real_parts(self) -> Node:
        def part(value: Any) -> Any:
            if isinstance(value, list):
                return [part(item) for item in value]
            if isinstance(value, Matrix):
                return Matrix(scipy.sparse.csr_matrix(value.shape), value.name)
            if isinstance(value, Node):
                return value._real_parts() if value._has_complex else value
            if _arrays.is_complex(value):
                return _arrays.values(value.real, "the real part")
            return value

        parts = {name: part(value) for name, value in self._arguments.items()}
        return self._twin(Argument(None, False), **parts)

    @cached_property
    def _has_complex(self) -> bool:
        """Whether there are complex data anywhere in it."""
        return any(child._has_complex for child in self._children()) or any(
            item.takes_complex or item.gives_complex
            if isinstance(item, Matrix)
            else _arrays.is_complex(item)
            for item in self._items()
        )

    @cached_property
    def _makes_complex(self) -> bool:
        """Whether they need a complex x. A complex operator has the last word."""
        items = self._items()
        for item in items:
            if isinstance(item, Matrix) and (item.takes_complex or item.gives_complex):
                return item.takes_complex
        return any(map(_arrays.is_complex, items)) or any(
            child._makes_complex for child in self._children()
        )

    def _twin(
        self, x: Argument, kind: type[Node] | None = None, **changed: Any
    ) -> Node:
        """The real form with these arguments changed. They are not checked again."""
        twin = object.__new__(kind or type(self))
        twin._arguments = {**self._arguments, **changed}
        twin._depth, twin._domain = self._depth, self._domain
        if self._domain and x.is_complex:
            twin._domain = _arrays.shape_in_pairs(self._domain)
        vars(twin).update(_has_complex=False, _makes_complex=False)
        return twin

    @cached_property
    def _needs_point(self) -> bool:
        """Whether the core's form depends on a value of x, as that of a Map does."""
        return any(child._needs_point for child in self._children())

    def _compile(self, session: Session, site: Site) -> Handle:
        """Builds this function in the core."""
        arguments = self._native_arguments(site)
        for name, value in arguments.items():
            if isinstance(value, list):
                arguments[name] = [_lower(item, session, site) for item in value]
            else:
                arguments[name] = _lower(value, session, site)
        return session.create(self._kind(), arguments)

    def _native_arguments(self, site: Site) -> dict[str, Any]:
        return dict(self._arguments)

    @classmethod
    def _kind(cls) -> str:
        ours = (base for base in cls.__mro__ if base.__module__.startswith("dcopt."))
        return next(ours).__name__

    def _evaluate(self, action: str, role: str, x: Any, **more: Any) -> Array:
        point = _arrays.point(x, "v" if action == "prox" else "x")
        if self._has_complex or _arrays.is_complex(point):
            return cast(Array, self._evaluate_in_pairs(action, role, point, **more))
        with Session() as session:
            compiled = self._compile(session, Site(lambda: point))
            result = session.run(action, {role: compiled, "x": point, **more})
            shape = session.shape(result)
            return session.read(result, "x", size=math.prod(shape)).reshape(shape)

    def _evaluate_in_pairs(self, action: str, role: str, x: Any, **more: Any) -> Any:
        is_complex = self._makes_complex or _arrays.is_complex(x)
        point: Array = _arrays.to_pairs(x, "x") if is_complex else x
        twin = real_form(self, Argument(Site(lambda: point), is_complex))
        result = twin._evaluate(action, role, point, **more)
        is_in_pairs = twin._gives_complex if action == "apply" else is_complex
        if action == "value" or not is_in_pairs:
            return result
        return _arrays.from_pairs(result)


@singledispatch
def in_pairs(node: Any, x: Argument) -> Node:
    """The rule that rewrites one kind of node; `_complex` registers them."""
    raise NotImplementedError


def real_form(node: AnyNode, x: Argument) -> AnyNode:
    """The same function of real numbers alone."""
    if not (x.is_complex or x.wants_complex or node._has_complex):
        return node
    name = type(node).__name__
    if node._makes_complex and not x.is_complex:
        raise TypeError(f"{node} has complex data, but its argument is real")
    wanted = node._domain if x.site and not node._children() else None
    if wanted and not fit(wanted, x.shape):
        raise ValueError(f"Shape mismatch: {x.shape} for x, but {wanted} for {name}.")
    return cast(AnyNode, in_pairs(node, x))


def fit(one: Shape, other: Shape) -> bool:
    is_vector = min(len(one), len(other)) == 1
    return one == other or (is_vector and math.prod(one) == math.prod(other))


def restore_node(version: int, kind: Any, arguments: dict[str, Any]) -> Any:
    """A term or a map is stored as its class and the arguments of our constructor."""
    _format.require_known(version)
    node = kind.__new__(kind)
    ours = next(base for base in kind.__mro__ if base.__module__.startswith("dcopt."))
    ours.__init__(node, **arguments)
    return node


def no_point() -> Array:
    raise ValueError("x0 is needed, because no term fixes the shape of x.")


def common_domain(nodes: list[Any]) -> Shape | None:
    """The most specific shape that the nodes demand; the core reports a conflict."""
    shapes = [node._domain for node in nodes if node._domain]
    return max(shapes, key=len, default=None)  # type: ignore[arg-type]


def show(value: Any) -> str:
    """A number as it was written, and an array by its shape unless it is tiny."""
    value = _plain(value)
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, np.ndarray) and value.size <= 6:
        return show(value.tolist())
    if isinstance(value, list):
        items = [show(item) for item in value[:6]] + ["..."] * (len(value) > 6)
        return f"[{', '.join(items)}]"
    if hasattr(value, "shape") and not isinstance(value, Node):
        kind = "array" if isinstance(value, np.ndarray) else type(value).__name__
        return f"<{'x'.join(map(str, value.shape))} {kind}>"
    if callable(value) and not isinstance(value, Node):
        return str(getattr(value, "__name__", type(value).__name__))
    return repr(value)


def _plain(value: Any) -> Any:
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.data if isinstance(value, Matrix) else value


def _lower(value: Any, session: Session, site: Site) -> Any:
    if isinstance(value, Matrix):
        return value.compile(session)
    return value._compile(session, site) if isinstance(value, Node) else value
