"""IPOPT on quadratic and nonlinear programs, through the system's C library."""

from __future__ import annotations

import ctypes
import ctypes.util
from ctypes import CFUNCTYPE, POINTER, c_char_p, c_double, c_int, c_void_p
from typing import Any

import numpy as np
from scipy import sparse

from .instances import Array
from .nlp_instances import Nlp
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


def _run(
    x: Array,
    limits: list[Any],
    entries: tuple[int, int],
    callbacks: list[Any],
    words: dict[str, str],
    seconds: float,
) -> tuple[Array, bool]:
    """The limits are those of x and of the rows; the entries, of J and of H."""
    path = ctypes.util.find_library("ipopt")
    if path is None:
        raise MissingPeer("IPOPT is not installed")
    library = ctypes.CDLL(path)
    library.CreateIpoptProblem.restype = c_void_p
    limits = [np.ascontiguousarray(side, float) for side in limits]
    sides = [side.ctypes.data_as(_REALS) for side in limits]
    sizes = (x.size, *sides[:2], limits[2].size, *sides[2:], *entries, 0)
    problem = c_void_p(library.CreateIpoptProblem(*sizes, *callbacks))
    for name, word in {"sb": "yes", **words}.items():
        library.AddIpoptStrOption(problem, name.encode(), c_char_p(word.encode()))
    library.AddIpoptIntOption(problem, b"print_level", 0)
    library.AddIpoptNumOption(problem, b"max_cpu_time", c_double(seconds))
    library.AddIpoptNumOption(
        problem, b"bound_relax_factor", c_double(_BOUND_RELAXATION)
    )
    status = library.IpoptSolve(problem, x.ctypes.data_as(_REALS), *[None] * 6)
    library.FreeIpoptProblem(problem)
    return x, status in (0, 1)


def solve(qp: Qp, seconds: float) -> tuple[Array, bool]:
    """The point, and whether IPOPT calls it a solution."""
    A, H = qp.A.tocoo(), sparse.tril(qp.P, format="coo")
    limits, callbacks = [*qp.box, *qp.limits], _callbacks(qp, A, H)
    x = np.clip(0.0, *qp.box)
    return _run(x, limits, (A.nnz, H.nnz), callbacks, _WORDS, seconds)


def solve_nonlinear(nlp: Nlp, hessians: bool, seconds: float) -> tuple[Array, bool]:
    """The same with the Hessians, or with IPOPT's limited memory in their place."""
    n, m = nlp.x0.size, nlp.rows(nlp.x0).size
    J = nlp.jac(nlp.x0).tocoo()
    parts = [nlp.hess(nlp.x0).tocoo(), nlp.rows_hess(nlp.x0, np.ones(m)).tocoo()]
    i, j = np.hstack([(part.row, part.col) for part in parts])
    lower = i >= j

    def jacobian(_: int, x: Any, *given: Any) -> int:
        if given[5]:
            return _write(given[5], nlp.jac(_view(x, n)).data)
        return _write(given[3], J.row) and _write(given[4], J.col)

    def hessian(_: int, x: Any, __: int, weight: float, *given: Any) -> int:
        if not given[6]:
            return _write(given[4], i[lower]) and _write(given[5], j[lower])
        of_rows = nlp.rows_hess(_view(x, n), _view(given[1], m)).data
        both = np.r_[weight * nlp.hess(_view(x, n)).data, of_rows]
        return _write(given[6], both[lower])

    callbacks = [
        _OF_X(lambda n, x, _, out, __: _write(out, nlp.f(_view(x, n)))),
        _ROWS(lambda n, x, _, m, out, __: _write(out, nlp.rows(_view(x, n)))),
        _OF_X(lambda n, x, _, out, __: _write(out, nlp.gradient(_view(x, n)))),
        _JACOBIAN(jacobian),
        _HESSIAN(hessian),
    ]
    limits = [np.broadcast_to(side, n) for side in nlp.box]
    limits += [np.broadcast_to(side, m) for side in nlp.limits]
    words = {"hessian_approximation": "exact" if hessians else "limited-memory"}
    entries = J.nnz, int(lower.sum())
    return _run(nlp.x0.copy(), limits, entries, callbacks, words, seconds)
