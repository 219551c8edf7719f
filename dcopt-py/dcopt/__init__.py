"""Difference-of-convex and nonsmooth nonconvex optimisation.

Write the mathematics: `minimize_dc(LeastSquares(A, b) + L1(lam) - L2(lam))`.
"""

import importlib
from typing import Any

from . import _storage
from ._bridge._config import show_config
from ._solving._minimize import minimize_dc, scipy_method
from ._solving._path import solve_path
from ._terms._algebra import Term
from ._terms._callables import Convex, Map, Prox, Smooth, WeaklyConvex
from ._terms._convex import (
    L1,
    L2,
    GroupL2,
    KyFan,
    LInf,
    Max,
    MaxAffine,
    MaxEigenvalue,
    Nuclear,
    Support,
    TopK,
)
from ._terms._losses import (
    Huber,
    LeastSquares,
    Linear,
    Logistic,
    Poisson,
    Quadratic,
    SquaredDistance,
)
from ._terms._maps import Difference, QuadraticMap
from ._terms._nonconvex import (
    L0,
    MCP,
    SCAD,
    CappedL1,
    Grouped,
    LogSum,
    Lp,
    RankPenalty,
    Spectral,
)
from ._terms._sets import (
    PSD,
    Affine,
    Box,
    Ellipsoid,
    FixedEntries,
    GroupBall,
    L1Ball,
    L2Ball,
    LowRank,
    Polytope,
    SecondOrderCone,
    Simplex,
    Sparse,
    Sphere,
)

_storage.keep_released_names()

__version__ = "0.1.0"
__all__ = [
    "Affine",
    "Box",
    "CappedL1",
    "Convex",
    "Difference",
    "Ellipsoid",
    "FixedEntries",
    "GroupBall",
    "GroupL2",
    "Grouped",
    "Huber",
    "KyFan",
    "L0",
    "L1",
    "L1Ball",
    "L2",
    "L2Ball",
    "LInf",
    "LeastSquares",
    "Linear",
    "LogSum",
    "Logistic",
    "LowRank",
    "Lp",
    "MCP",
    "Map",
    "Max",
    "MaxAffine",
    "MaxEigenvalue",
    "Nuclear",
    "PSD",
    "Poisson",
    "Polytope",
    "Prox",
    "Quadratic",
    "QuadraticMap",
    "RankPenalty",
    "SCAD",
    "SecondOrderCone",
    "Simplex",
    "Smooth",
    "Sparse",
    "Spectral",
    "Sphere",
    "SquaredDistance",
    "Support",
    "Term",
    "TopK",
    "WeaklyConvex",
    "minimize_dc",
    "scipy_method",
    "show_config",
    "solve_path",
]


def __getattr__(name: str) -> Any:
    """The modules that need an extra are imported on first use."""
    if name in ("estimators", "plot"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
