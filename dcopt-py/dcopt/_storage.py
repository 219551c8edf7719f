"""The stored form of terms and results. Pickles name these functions, so they stay."""

from __future__ import annotations

from typing import Any

FORMAT = 1


def require_known(version: int) -> None:
    if version > FORMAT:
        raise ValueError(
            f"This object was stored in format {version}, but this release of dcopt"
            f" reads formats up to {FORMAT}. Upgrade dcopt."
        )


def restore_node(version: int, kind: Any, arguments: dict[str, Any]) -> Any:
    """A term or a map is stored as its class and the arguments of our constructor."""
    require_known(version)
    node = kind.__new__(kind)
    ours = next(base for base in kind.__mro__ if base.__module__.startswith("dcopt."))
    ours.__init__(node, **arguments)
    return node


def restore_result(version: int, fields: dict[str, Any], duals: Any) -> Any:
    from ._result import Result

    require_known(version)
    return Result.with_duals(fields, duals)


def restore_path(version: int, lams: Any, results: list[Any]) -> Any:
    from ._path import Path

    require_known(version)
    return Path(lams, results)
