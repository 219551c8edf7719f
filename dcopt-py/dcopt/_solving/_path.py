"""Solutions along a range of penalty strengths."""

from __future__ import annotations

import html
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._bridge._session import Handle, Session
from .._common import _arrays, _format
from .._common._arrays import Array
from .._terms._algebra import Term, require_term
from .._terms._node import Argument, Site, common_domain, no_point, real_form
from . import _options
from ._complex_solve import as_complex
from ._progress import Observer
from ._result import Result, read_result

_ROWS_SHOWN = 10


class Path:
    """`lams` in the order given, `coefs` with one row for each, and their `results`."""

    def __init__(self, lams: Array, results: list[Result]) -> None:
        self.lams, self.results = lams, results
        self.coefs: Array = np.array([result.x for result in results])

    def __reduce__(self) -> tuple[Any, ...]:
        return restore_path, (_format.FORMAT, self.lams, self.results)

    def __repr__(self) -> str:
        counts = [np.count_nonzero(row) for row in self.coefs]
        converged = sum(result.success for result in self.results)
        return (
            f"<Path of {len(self.lams)} strengths from {self.lams[0]:.4g} to"
            f" {self.lams[-1]:.4g}: {counts[0]} to {counts[-1]} nonzeros,"
            f" {converged} converged>"
        )

    def _repr_html_(self) -> str:
        rows = [["lam", "nonzeros", "objective", "iterations", "converged"]]
        count = min(len(self.lams), _ROWS_SHOWN)
        for i in np.linspace(0, len(self.lams) - 1, count).round().astype(int):
            result = self.results[i]
            cells = [f"{self.lams[i]:.4g}", np.count_nonzero(result.x)]
            cells += [f"{result.fun:.8g}", result.nit, result.success]
            rows.append([html.escape(str(cell)) for cell in cells])
        lines = "".join(
            f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in row)}</tr>"
            for tag, row in zip(["th"] + ["td"] * count, rows)
        )
        caption = html.escape(repr(self)[1:-1])
        return f"<table><caption>{caption}</caption>{lines}</table>"


def restore_path(version: int, lams: Array, results: list[Result]) -> Path:
    _format.require_known(version)
    return Path(lams, results)


def solve_path(
    loss: Term,
    penalty: Callable[[float], Term],
    lams: ArrayLike | None = None,
    *,
    tol: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> Path:
    """Minimises loss + penalty(lam) for each lam, strongest first, with warm starts.

    Without `lams` the grid is geometric, from the least lam that zeroes every penalised
    entry. `options` takes those of `minimize_dc`, and `n_lams` and `lam_ratio` for
    the length and the range of that grid.

    >>> solve_path(SquaredDistance([3, 1]), L1, [2, 0.5]).coefs.round(5)
    array([[1. , 0. ],
           [2.5, 0.5]])
    """
    require_term(loss, "loss")
    if isinstance(penalty, Term) or not callable(penalty):
        raise TypeError("penalty must map lam to a term, as the class L1 does")
    dtype = np.complex128 if loss._makes_complex else np.float64
    shape = common_domain([loss])
    site = Site(lambda: np.zeros(shape or no_point().shape, dtype).view(np.float64))
    x = Argument(site, loss._makes_complex)
    with Session() as session:

        def make(_: int, __: Array, ___: Array, ____: Array, lam: float) -> Handle:
            term = require_term(penalty(lam), "penalty(lam)")
            return real_form(term, x)._compile(session, site)

        arguments = _options.for_core(
            session, None, tol, options, ("n_lams", "lam_ratio")
        )
        arguments.update(loss=real_form(loss, x)._compile(session, site), penalty=make)
        arguments["lams"] = None if lams is None else _arrays.vector(lams, "lams", 1)
        with Observer(None, options, site) as observer:
            solved = session.run(
                "solve_path", {**arguments, "callback": observer or None}
            )
        strengths = session.read(solved, "lams")
        history = bool(arguments.get("history"))
        results = [
            read_result(session, solved, i, history) for i in range(len(strengths))
        ]
    path = Path(strengths, list(map(as_complex, results)) if x.is_complex else results)
    if observer.display:
        print(path)
    return path
