"""One native solve: the terms go in, and the result comes out."""

from __future__ import annotations

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy.optimize import OptimizeResult

from .._bridge._session import Session
from .._common import _arrays
from .._common._arrays import Array
from .._modelling._applying import is_set
from .._terms._algebra import BoundedMap, Composition, Sum, Term
from .._terms._callables import Function
from .._terms._node import Site, common_domain, no_point
from . import _constraints, _options
from ._factors import factors_of, pack
from ._progress import Observer
from ._result import Result, duals_of, read_minima, read_result


def solve_once(
    terms: list[Term],
    sets: list[Term],
    method: str | None,
    tol: float | None,
    sign: float,
    x0: Any,
    callback: Function | None,
    options: Mapping[str, Any] | None,
) -> Result:
    factors = factors_of(x0)
    start = read_start(x0) if factors is None else {"factors": pack(factors)}
    given = partial(first_point, start.get("x0", factors), terms + sets)
    site = Site(lambda: _constraints.inside_boxes(given(), terms + sets), given)
    with Session() as session:
        arguments = _options.for_core(session, method, tol, options)
        arguments["objective"] = sum(terms[1:], terms[0])._compile(session, site)
        arguments["constraints"] = [term._compile(session, site) for term in sets]
        with Observer(callback, options, site, sign) as observer:
            solved = session.run(
                "minimize", {**arguments, **start, **observer.arguments()}
            )
        result = read_result(session, solved, 0, bool(arguments.get("history")))
        for i, term in enumerate(sets):
            flat = session.read(solved, "multipliers", i)
            result.multipliers.append(_shaped(flat, term, site))
        if arguments.get("n_starts"):
            result["minima"] = read_minima(session, solved, result.x.shape)
    if observer.display:
        print(result.message)
    return result


def signed(term: Term, sign: float) -> Term:
    """What to minimise. A set in a sum stays a constraint under either sign."""
    if sign > 0 or is_set(term):
        return term
    if isinstance(term, Sum):
        return Sum(term.weights, [signed(part, sign) for part in term.terms])
    return -term


def read_start(x0: Any) -> dict[str, Any]:
    if not isinstance(x0, OptimizeResult):
        return {"x0": None if x0 is None else _arrays.array(x0, "x0")}
    start: dict[str, Any] = {"x0": _arrays.array(x0.get("x"), "x0.x")}
    # Some of SciPy's methods have a field of this name, with other conventions.
    if "stationarity" in x0:
        parts = [np.asarray(part, np.float64).reshape(-1) for part in x0.multipliers]
        start["multipliers"] = np.concatenate([np.empty(0), *parts])
        start["multiplier_sizes"] = [part.size for part in parts]
        start["duals"] = duals_of(x0)
    return start


def first_point(given: Any, terms: list[Term]) -> Array:
    shape = common_domain(terms)
    x0: Array | None = None if given is None else np.asarray(given)
    if x0 is None:
        x0 = np.zeros(shape) if shape else no_point()
    elif shape and len(shape) > x0.ndim and math.prod(shape) == x0.size:
        x0 = x0.reshape(shape)
    if not np.isfinite(x0).all():
        raise ValueError("x0 must be finite, but holds NaN or infinity.")
    return x0


def _shaped(multipliers: Array, constraint: Term, site: Site) -> Array:
    if multipliers.size > 1 and isinstance(constraint, (Composition, BoundedMap)):
        shape = constraint.map._output(site).shape
        if math.prod(shape) == multipliers.size:
            return multipliers.reshape(shape)
    return multipliers
