"""A row loss on a Dask array: the core's questions, asked of each block."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._bridge._matrices import Matrix
from .._bridge._session import Handle, Session
from .._common import _arrays
from .._common._arrays import Array
from ._cluster import Cluster, add_up
from ._node import Node


def is_dask(value: Any) -> bool:
    """Whoever has a Dask array has imported Dask, so nobody else pays for that."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(value, module.Array)


def is_distributed(nodes: Sequence[Node]) -> bool:
    """Whether any of these expressions holds a Dask array."""
    return "dask.array" in sys.modules and any(
        is_dask(node._arguments.get("A")) or is_distributed(node._children())
        for node in nodes
    )


def by_rows(A: Any) -> Any:
    """The matrix with whole rows in each block."""
    _check(A, "A")
    if A.ndim != 2 or 0 in A.shape:
        raise ValueError(f"A must be a matrix that is not empty, got shape {A.shape}")
    return A.rechunk({1: -1})


def aligned(value: Any, name: str, A: Any) -> Any:
    """A vector with an entry for each row of A, in the same blocks."""
    dask_array = sys.modules["dask.array"]
    rows, chunks = A.shape[0], A.chunks[:1]
    if is_dask(value):
        _check(value, name)
        value = value[:, 0] if value.shape[1:] == (1,) else value
    elif np.ndim(value) == 0:
        return dask_array.full(rows, _arrays.number(value, name), chunks=chunks)
    else:
        value = _arrays.vector(value, name, rows)
    if value.shape != (rows,):
        raise ValueError(f"{name} has shape {value.shape}, but A has {rows} rows")
    return (
        value.rechunk(chunks)
        if is_dask(value)
        else dask_array.from_array(value, chunks)
    )


def _check(array: Any, name: str) -> None:
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, got dtype {array.dtype}")
    if np.isnan(array.shape).any():
        raise ValueError(
            f"{name} has chunks of unknown size; call its compute_chunk_sizes() first"
        )


@dataclass(frozen=True)
class Question:
    """What travels to the workers in one round. Only the nonzeros of x do."""

    kind: str
    names: list[str]
    numbers: dict[str, float]
    action: str
    support: Any
    nonzeros: Array
    details: dict[str, Any]

    def __call__(self, *blocks: Any) -> Array:
        """The sum of the shares of some blocks, each a matrix and then its vectors."""
        width = len(self.names) + 1
        starts = range(0, len(blocks), width)
        return add_up([self._share(*blocks[i : i + width]) for i in starts])

    def _share(self, A: Any, *vectors: Any) -> Array:
        matrix = Matrix(A, "A")
        x = np.zeros(matrix.shape[1])
        x[self.support] = self.nonzeros
        arguments = {
            name: _arrays.vector(vector, name, matrix.shape[0])
            for name, vector in zip(self.names, vectors)
        }
        with Session() as session:
            loss = session.create(
                self.kind, {"A": matrix.compile(session), **arguments, **self.numbers}
            )
            share = session.run(self.action, {"loss": loss, "x": x, **self.details})
            return session.read(share, "x")


def compile_loss(session: Session, kind: str, arguments: dict[str, Any]) -> Handle:
    """The core's term for a loss with these arguments. Nothing runs until it asks."""
    A = arguments["A"]
    names = [name for name in arguments if name != "A" and is_dask(arguments[name])]
    numbers = {name: v for name, v in arguments.items() if isinstance(v, float)}
    cluster = Cluster([A, *(arguments[name] for name in names)])

    def ask(action: str, x: Array, **details: Any) -> Array:
        support = np.flatnonzero(x).astype(np.int32)
        return cluster.sum(
            Question(kind, names, numbers, action, support, x[support], details)
        )

    def gradient(_: int, x: Array, __: Array, out: Array, ___: float) -> float:
        answer = ask("share_gradient", x)
        out[:] = answer[:-1]
        return float(answer[-1])

    def curvatures(_: int, x: Array, __: Array, out: Array, ___: float) -> None:
        out[:] = ask("share_curvatures", x)

    def hessian(_: int, x: Array, columns: Array, out: Array, first: float) -> None:
        chosen = columns.astype(np.int64)
        out[:] = ask("share_hessian", x, columns=chosen, first=int(first))

    return session.create(
        "remote_loss",
        dict(
            rows=int(A.shape[0]),
            columns=int(A.shape[1]),
            quadratic=kind == "LeastSquares",
            gradient=gradient,
            curvatures=curvatures,
            hessian=hessian,
        ),
    )
