"""The version of the stored form of terms, results and estimators."""

from __future__ import annotations

FORMAT = 1


def require_known(version: int) -> None:
    if version > FORMAT:
        raise ValueError(
            f"This object was stored in format {version}, but this release of dcopt"
            f" reads formats up to {FORMAT}. Upgrade dcopt."
        )
