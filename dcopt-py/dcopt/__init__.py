"""Difference-of-convex and nonsmooth nonconvex optimisation.

Write the mathematics, in NumPy on a `Variable` or as a sum of terms:
`minimize_dc(LeastSquares(A, b) + L1(lam) - L2(lam))`.
"""

import importlib
from typing import TYPE_CHECKING, Any

from . import _storage
from ._bridge._config import show_config as show_config
from ._modelling._expression import Constraint as Constraint
from ._modelling._expression import Expression as Expression
from ._modelling._products import matmul as matmul
from ._modelling._variable import Variable as Variable
from ._solving._explain import explain as explain
from ._solving._factors import LowRankMatrix as LowRankMatrix
from ._solving._minimize import maximize_dc as maximize_dc
from ._solving._minimize import minimize_dc as minimize_dc
from ._solving._minimize import scipy_method as scipy_method
from ._solving._path import solve_path as solve_path
from ._terms._algebra import Term as Term
from ._terms._catalogue import CLASSES as _CLASSES

__version__ = "0.1.0"

# Type checkers and editors follow star imports. At run time those would also bring in
# whatever the modules import, so there the classes are picked out.
if TYPE_CHECKING:
    from ._terms._callables import *
    from ._terms._convex import *
    from ._terms._distance import *
    from ._terms._losses import *
    from ._terms._maps import *
    from ._terms._nonconvex import *
    from ._terms._sets import *
else:
    globals().update(_CLASSES)
    __all__ = sorted(
        [*_CLASSES, "Constraint", "Expression", "LowRankMatrix", "Term", "Variable"]
        + ["explain", "matmul", "maximize_dc"]
        + ["minimize_dc", "scipy_method", "show_config", "solve_path"]
    )

_storage.keep_released_names()


def __getattr__(name: str) -> Any:
    """The modules that need an extra are imported on first use."""
    if name in ("estimators", "plot"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
