"""The result of a solve."""

from __future__ import annotations

import html
import math
from typing import Any

import numpy as np
import scipy.sparse
from scipy.optimize import OptimizeResult

from .._bridge._session import Handle, Session
from .._common import _format
from .._common._arrays import Array
from .._modelling._layout import Layout
from .._modelling._operands import operand
from .._modelling._program import evaluate
from .._modelling._variable import Variable
from .._terms._node import show
from ._factors import unpack

_STATIONARITY = ("none", "critical", "d-stationary", "kkt")
_FIRST = ("message", "success", "status", "fun", "x", "stationarity", "optimality")


class Result(OptimizeResult):
    """SciPy's OptimizeResult with the certificate. Pass it as x0 to warm-start."""

    @classmethod
    def with_duals(cls, fields: dict[str, Any], duals: Array | None) -> Result:
        result = cls(fields)
        # All of the method's multipliers serve a warm start, but are not a field.
        object.__setattr__(result, "_duals", duals)
        return result

    def value(self, expression: Any) -> Any:
        """The value of a variable or of an expression at x: an array, or a number."""
        variables = variables_of(self)
        if not variables:
            raise ValueError(
                "This result is not of a model with variables. Read its x."
            )
        return evaluate(operand(expression), Layout(variables).split(self.x))[()]

    def _belongs_to(self, variables: tuple[Variable, ...]) -> Result:
        object.__setattr__(self, "_variables", variables)
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        stored = _format.FORMAT, dict(self), duals_of(self)
        return restore_result, (*stored, *variables_of(self))

    def __repr__(self) -> str:
        width = max(map(len, self), default=0)
        return "\n".join(f"{name:>{width}}: {text}" for name, text in self._rows())

    def _repr_html_(self) -> str:
        return html_table(self._rows())

    def _rows(self) -> list[tuple[str, str]]:
        names = [name for name in _FIRST if name in self]
        names += [name for name in self if name not in _FIRST]
        return [(str(name), _describe(self[name])) for name in names]


def html_table(rows: list[tuple[str, str]]) -> str:
    cells = "".join(
        f"<tr><th>{html.escape(name)}</th>"
        f'<td style="text-align: left">{html.escape(text)}</td></tr>'
        for name, text in rows
    )
    return f"<table>{cells}</table>"


def restore_result(
    version: int, fields: dict[str, Any], duals: Array | None, *variables: Variable
) -> Result:
    _format.require_known(version)
    if "method" in fields:
        # A result stored without its stages knows only the one that it names.
        fields.setdefault("stages", [fields["method"]])
    return Result.with_duals(fields, duals)._belongs_to(variables)


def variables_of(result: OptimizeResult) -> tuple[Variable, ...]:
    """Those that make up x; there are none after a solve on terms."""
    variables: tuple[Variable, ...] = vars(result).get("_variables", ())
    return variables


def negated(result: Result) -> Result:
    """Turns the result of minimising -f into that of maximising f, or back."""
    for holder in (result, *result.get("minima", ())):
        holder["fun"] = 0.0 - holder.fun
    if "history" in result:
        result["history"] = {**result.history, "fun": 0.0 - result.history["fun"]}
    result["jac"] = -result.jac
    return result


def duals_of(result: OptimizeResult) -> Array | None:
    duals: Array | None = vars(result).get("_duals")
    return duals


def read_result(session: Session, source: Handle, index: int, history: bool) -> Result:
    """The fields that every result has."""
    status, stationarity, nit, nfev, njev, fun, *residuals = session.summary(
        source, index
    )
    x, jac = _read_point(session, source, index)
    fields = dict(
        x=x,
        fun=fun,
        jac=jac,
        success=status == 0,
        status=status,
        message=session.text(source, "message", index),
        stationarity=_STATIONARITY[stationarity],
        **dict(zip(("optimality", "constr_violation", "complementarity"), residuals)),
        multipliers=[],
        method=session.text(source, "method", index),
        stages=session.text(source, "stages", index).split(),
        nit=nit,
        nfev=nfev,
        njev=njev,
    )
    if history:
        columns = session.read(source, "history", index).reshape(-1, 3).T
        fields["history"] = dict(zip(("fun", "residual", "time"), columns))
    return Result.with_duals(fields, session.read(source, "duals", index))


def _read_point(session: Session, source: Handle, index: int) -> tuple[Any, Any]:
    """x and the gradient there. Beside factors the gradient is sparse."""
    shape = session.shape(source, index)
    packed = session.read(source, "factors", index)
    if not packed.size:
        x = session.read(source, "x", index, math.prod(shape))
        jac = session.read(source, "jac", index, math.prod(shape))
        return x.reshape(shape), jac.reshape(shape)
    entries = session.read(source, "jac_entries")
    indices = session.read(source, "jac_indices", size=entries.size).astype(np.int32)
    starts = session.read(source, "jac_starts", size=shape[0] + 1).astype(np.int32)
    return unpack(packed), scipy.sparse.csr_matrix((entries, indices, starts), shape)


def read_minima(session: Session, source: Handle, shape: Any) -> list[OptimizeResult]:
    rows = session.read(source, "minima").reshape(-1, 2).tolist()
    return [
        OptimizeResult(
            x=session.read(source, "minimum", i).reshape(shape),
            fun=fun,
            count=int(count),
        )
        for i, (fun, count) in enumerate(rows)
    ]


def _describe(value: Any) -> str:
    if isinstance(value, np.ndarray):
        if value.ndim == 1 and value.size <= 8:
            return np.array2string(value, precision=6, max_line_width=200)
        return f"{show(value)}, {np.count_nonzero(value)} nonzero"
    if scipy.sparse.issparse(value):
        return f"{show(value)}, {value.nnz} stored"
    if isinstance(value, list):
        items = [_describe(item) for item in value[:4]] + ["..."] * (len(value) > 4)
        return f"[{', '.join(items)}]"
    if isinstance(value, OptimizeResult) and "count" in value:
        return f"{value.fun:.8g} ({value['count']}x)"
    if isinstance(value, dict):
        return ", ".join(map(str, value))
    return f"{value:.10g}" if isinstance(value, float) else str(value)
