"""Imports optional packages, and says which extra brings a missing one."""

from __future__ import annotations

import importlib
from typing import Any


def require(module: str, extra: str, purpose: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {module.partition('.')[0]}, which could not be imported."
            f' Install it with: pip install "dcopt[{extra}]"'
        ) from error
