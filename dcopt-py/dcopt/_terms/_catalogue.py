"""The public terms, sets and maps: each class of these modules with a public name."""

from __future__ import annotations

import inspect

from . import _callables, _convex, _distance, _losses, _maps, _nonconvex, _sets
from . import _complex, _complex_callables  # noqa: F401  They register their rules.

MODULES = (_callables, _convex, _distance, _losses, _maps, _nonconvex, _sets)

CLASSES = {
    name: member
    for module in MODULES
    for name, member in inspect.getmembers(module, inspect.isclass)
    if inspect.getmodule(member) is module and not name.startswith("_")
}
