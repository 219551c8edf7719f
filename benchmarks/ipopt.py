"""IPOPT on a quadratic program, through the C interface of the system's library."""

from __future__ import annotations

import ctypes
import ctypes.util
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_void_p
from typing import Any

import numpy as np
from scipy import sparse

from .instances import Array
from .packages import MissingPeer
from .qp_instances import Qp

_REALS, _INDICES = POINTER(c_double), POINTER(c_int)
_AT_X = (c_int, c_int, _REALS, c_int)
_ENTRIES = (c_int, _INDICES, _INDICES, _REALS, c_void_p)
_OF_X = CFUNCTYPE(*_AT_X, _REALS, c_void_p)
_ROWS = CFUNCTYPE(*_AT_X, c_int, _REALS, c_void_p)
_JACOBIAN = CFUNCTYPE(*_AT_X, c_int, *_ENTRIES)
_HESSIAN = CFUNCTYPE(*_AT_X, c_double, c_int, _REALS, c_int, *_ENTRIES)

# IPOPT's advice for quadratic programs. Its default relaxes the bounds by 1e-8.
_WORDS = {
    "mu_strategy": "adaptive",
    "hessian_constant": "yes",
    "jac_c_constant": "yes",
    "jac_d_constant": "yes",
    "sb": "yes",
}
_BOUND_RELAXATION = 1e-11


def _view(pointer: Any, size: int) -> Any:
    return np.ctypeslib.as_array(pointer, (size,))


def _write(target: Any, values: Any) -> int:
    if np.size(values):
        _view(target, np.size(values))[:] = values
    return 1


def _write_matrix(matrix: Any, scale: float, rows: Any, columns: Any, out: Any) -> int:
    """IPOPT asks once for the pattern, and then for the values."""
    if out:
        return _write(out, scale * matrix.data)
    return _write(rows, matrix.row) and _write(columns, matrix.col)


def _callbacks(qp: Qp, A: Any, H: Any) -> list[Any]:
    return [
        _OF_X(lambda n, x, _, out, __: _write(out, qp.objective(_view(x, n)))),
        _ROWS(lambda n, x, _, m, out, __: _write(out, qp.A @ _view(x, n))),
        _OF_X(lambda n, x, _, out, __: _write(out, qp.P @ _view(x, n) + qp.q)),
        _JACOBIAN(lambda *given: _write_matrix(A, 1, *given[5:8])),
        _HESSIAN(lambda *given: _write_matrix(H, given[3], *given[8:11])),
    ]


def solve(qp: Qp, seconds: float) -> tuple[Array, bool]:
    """The point, and whether IPOPT calls it a solution."""
    path = ctypes.util.find_library("ipopt")
    if path is None:
        raise MissingPeer("IPOPT is not installed")
    library = ctypes.CDLL(path)
    library.CreateIpoptProblem.restype = c_void_p
    A, H = qp.A.tocoo(), sparse.tril(qp.P, format="coo")
    limits = [np.ascontiguousarray(side) for side in (*qp.box, *qp.limits)]
    sides = [side.ctypes.data_as(_REALS) for side in limits]
    callbacks = _callbacks(qp, A, H)
    sizes = (A.shape[1], *sides[:2], A.shape[0], *sides[2:], A.nnz, H.nnz, 0)
    problem = c_void_p(library.CreateIpoptProblem(*sizes, *callbacks))
    for name, word in _WORDS.items():
        library.AddIpoptStrOption(problem, name.encode(), c_char_p(word.encode()))
    library.AddIpoptIntOption(problem, b"print_level", 0)
    library.AddIpoptNumOption(problem, b"max_cpu_time", c_double(seconds))
    library.AddIpoptNumOption(
        problem, b"bound_relax_factor", c_double(_BOUND_RELAXATION)
    )
    x = np.clip(0.0, *qp.box)
    status = library.IpoptSolve(problem, x.ctypes.data_as(_REALS), *[None] * 6)
    library.FreeIpoptProblem(problem)
    return x, status in (0, 1)
