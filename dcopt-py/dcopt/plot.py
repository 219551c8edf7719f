"""Plots of results, paths and penalties. Each returns its Matplotlib axes."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from ._common import _arrays, _extras
from ._solving._path import Path
from ._terms._algebra import Term, require_term

__all__ = ["convergence", "path", "penalty"]


def convergence(result: OptimizeResult, ax: Any = None) -> Any:
    """The residual, and the objective's gap to its least value, at each iteration.

    The solve needs `options={"history": True}`.
    """
    if not isinstance(result, OptimizeResult):
        raise TypeError(f"result must come from a solve, got {type(result).__name__}")
    if "history" not in result:
        raise ValueError('result has no history: solve with options={"history": True}')
    fun, residual = result.history["fun"], result.history["residual"]
    least = np.min(fun[np.isfinite(fun)], initial=np.inf)
    ax = _axes(ax)
    curves = {"residual": residual, "objective gap": fun - least}
    colour = None
    for (name, values), style in zip(curves.items(), ("-", "--")):
        # A logarithmic axis has no place for an exact zero.
        shown = np.where(np.isfinite(values) & (values > 0), values, np.nan)
        (line,) = ax.plot(
            np.arange(1, len(shown) + 1),
            shown,
            linestyle=style,
            color=colour,
            marker="o" if len(shown) <= 40 else None,
            markersize=4,
            label=f"{result.method}: {name}",
        )
        colour = line.get_color()
    if any(np.isfinite(line.get_ydata()).any() for line in ax.lines):
        ax.set_yscale("log")
    ax.set_xlabel("iteration")
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="upper right")
    return ax


def path(path: Path, ax: Any = None, *, labels: Any = None) -> Any:
    """Each coefficient that is ever nonzero against lam, strongest on the left.

    With `labels`, one for each coefficient, a legend names the ten largest.
    """
    if not isinstance(path, Path):
        raise TypeError(f"path must come from solve_path, got {type(path).__name__}")
    order = np.argsort(-path.lams)
    lams, coefs = path.lams[order], path.coefs[order].reshape(len(order), -1)
    names = None if labels is None else [_literal(label) for label in labels]
    if names is not None and len(names) != coefs.shape[1]:
        raise ValueError(f"labels must have {coefs.shape[1]} entries, got {len(names)}")
    sizes = np.abs(coefs).max(axis=0)
    drawn = np.argsort(-sizes, kind="stable")[: np.count_nonzero(sizes)]
    ax = _axes(ax)
    lines = ax.plot(lams, coefs[:, drawn], marker="o" if len(lams) <= 10 else None)
    if lams[-1] > 0:
        ax.set_xscale("log")
    elif lams[0] > 0:
        ax.set_xscale("symlog", linthresh=lams[lams > 0].min())
    if not ax.xaxis_inverted():
        ax.invert_xaxis()
    ax.set(xlabel="lam", ylabel="coefficient")
    if names is not None and lines:
        ax.legend(lines[:10], [names[j] for j in drawn[:10]], fontsize="small")
    return ax


def penalty(term: Term, ax: Any = None, *, limit: float = 4.0) -> Any:
    """The value of a term along its first coordinate, from -limit to limit."""
    require_term(term, "term")
    limit = _arrays.number(limit, "limit")
    if not 0 < limit < np.inf:
        raise ValueError(f"limit must be positive and finite, got {limit}")
    points, x = limit * np.arange(-200, 201) / 200, np.zeros(term._domain or 1)
    values = []
    for point in points:
        x.flat[0] = point
        values.append(term(x))
    ax = _axes(ax)
    ax.plot(points, values, label=_literal(term))
    ax.set(xlabel="x", ylabel="penalty")
    ax.legend()
    return ax


def _axes(ax: Any) -> Any:
    if ax is not None:
        return ax
    pyplot = _extras.require("matplotlib.pyplot", "plot", "dcopt.plot")
    return pyplot.subplots(layout="constrained")[1]


def _literal(label: Any) -> str:
    """Matplotlib would read what stands between dollar signs as a formula."""
    return str(label).replace("$", r"\$")
