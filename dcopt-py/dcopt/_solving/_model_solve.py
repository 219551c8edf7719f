"""One native solve of a model on variables."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._bridge._session import Handle, Session
from .._common import _arrays
from .._common._arrays import Array
from .._modelling._layout import Layout
from .._modelling._variable import Variable
from .._terms._callables import Function
from .._terms._node import Site, no_point
from . import _options
from ._model import Model
from ._progress import Observer
from ._result import Result, duals_of, read_minima, read_result, variables_of

# Where a callable in a model is first tried, if the caller gave no start.
_TRIAL_VALUE = 0.5


class _Joined(Site):
    def __init__(self, layout: Layout) -> None:
        super().__init__(no_point)
        self._layout = layout

    def argument(self, flat: Array) -> Any:
        return self._layout.unpack(flat.copy())


def solve_model(
    model: Model,
    method: str | None,
    tol: float | None,
    sign: float,
    x0: Any,
    callback: Function | None,
    options: Mapping[str, Any] | None,
) -> Result:
    layout = model.layout
    given = _given_values(layout, x0)
    with Session() as session:
        arguments = _options.for_core(session, method, tol, options)
        arguments.update(model.arguments(session, lambda: trial_point(layout, given)))
        arguments.update(_warm_start(model, x0))
        arguments["x0"] = layout.pack(given) if given else None
        with Observer(callback, options, _Joined(layout), sign) as observer:
            solved = session.run("minimize", {**arguments, **observer.arguments()})
        result = read_result(session, solved, 0, bool(arguments.get("history")))
        result["multipliers"] = _read_multipliers(session, solved, model)
        if arguments.get("n_starts"):
            result["minima"] = list(map(Result, read_minima(session, solved, -1)))
    for holder in (result, *result.get("minima", ())):
        if isinstance(holder.x, np.ndarray):
            holder["x"] = layout.unpack(holder.x)
        holder._belongs_to(layout.variables)
    if isinstance(result.jac, np.ndarray):
        result["jac"] = layout.unpack(result.jac)
    if observer.display:
        print(result.message)
    return result


def trial_point(layout: Layout, given: Mapping[Variable, Any]) -> dict[Variable, Any]:
    point = {}
    for variable in layout.variables:
        value = np.broadcast_to(given.get(variable, _TRIAL_VALUE), variable.shape)
        if variable._operands:
            value = np.clip(value, variable.lower, variable.upper)
        point[variable] = value
    return point


def _given_values(layout: Layout, x0: Any) -> dict[Variable, Any]:
    """The start of each variable that has one."""
    if x0 is None:
        return {}
    if isinstance(x0, OptimizeResult):
        values = _from_result(layout, x0)
    elif isinstance(x0, Mapping):
        if not all(isinstance(key, Variable) for key in x0):
            raise TypeError("The keys of x0 must be variables.")
        values = {one: x0[one] for one in layout.variables if one in x0}
    else:
        values = _from_array(layout, x0)
    return {variable: _checked(variable, value) for variable, value in values.items()}


def _from_result(layout: Layout, earlier: OptimizeResult) -> dict[Variable, Any]:
    """By variable if the two models share any, and otherwise by position."""
    variables = variables_of(earlier)
    values = Layout(variables).split(earlier.x) if variables else {}
    shared = {one: values[one] for one in layout.variables if one in values}
    shapes = [variable.shape for variable in variables]
    if not shared and shapes not in ([], [one.shape for one in layout.variables]):
        raise ValueError(
            "x0 is the result of a model that shares no variable with this one."
        )
    return shared or _from_array(layout, earlier.get("x"))


def _from_array(layout: Layout, x0: Any) -> dict[Variable, Any]:
    x = _arrays.numeric_array(x0, "x0")
    x = x if x.ndim else np.broadcast_to(x, layout.shape)
    is_flat = x.ndim <= 1 or len(layout.shape) <= 1
    if x.size != layout.size or not (is_flat or x.shape == layout.shape):
        raise ValueError(
            f"x0 has shape {x.shape}, but x has shape {layout.shape}. A dict from"
            " variables to arrays may give only some of them."
        )
    if x.dtype.kind == "c" and not layout.is_complex:
        raise TypeError("x0 is complex, but the variables are real.")
    return layout.split(x)


def _checked(variable: Variable, value: Any) -> Any:
    name = f"x0[{variable}]"
    convert = _arrays.numeric_array if variable._is_complex else _arrays.real_array
    array = convert(value, name)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, but holds NaN or infinity.")
    try:
        return np.broadcast_to(array, variable.shape)
    except ValueError:
        message = f"{name} has shape {array.shape}, but needs {variable.shape}."
        raise ValueError(message) from None


def _warm_start(model: Model, x0: Any) -> dict[str, Any]:
    """The multipliers of an earlier result, if its x is laid out as this one."""
    if not isinstance(x0, OptimizeResult) or "stationarity" not in x0:
        return {}
    shapes = [variable.shape for variable in variables_of(x0)] or [np.shape(x0.x)]
    is_same = shapes == [variable.shape for variable in model.layout.variables]
    if not is_same or len(x0.multipliers) != model.listed:
        return {}
    parts = [np.ravel(rows) for rows in x0.multipliers]
    parts += [
        np.zeros(one.shape, one._numbers) for one in model.constraints[model.listed :]
    ]
    parts = [part.reshape(-1).view(np.float64) for part in parts if part.size]
    sizes = [part.size for part in parts]
    flat = np.concatenate([np.empty(0), *parts])
    return dict(multipliers=flat, multiplier_sizes=sizes, duals=duals_of(x0))


def _read_multipliers(session: Session, solved: Handle, model: Model) -> list[Any]:
    found, index = [], 0
    for constraint in model.constraints[: model.listed]:
        size = math.prod(constraint.shape) * (1 + constraint._is_complex)
        flat: Any = np.empty(0)
        if size:
            flat = session.read(solved, "multipliers", index, size)
            index += 1
        if flat.size == size:
            flat = flat.view(constraint._numbers).reshape(constraint.shape)
        found.append(flat)
    return found
