"""What the installed package runs on."""

from __future__ import annotations

import numpy
import scipy

from ._session import Session


def show_config() -> None:
    """Prints the version, instruction set, threads, LAPACK source and bridge in use."""
    with Session() as session:
        rows = {
            "dcopt": session.text(0, "version"),
            "instruction set": session.text(0, "instructions"),
            "threads": session.text(0, "threads"),
            "LAPACK": session.text(0, "lapack"),
            "bridge": session.library.bridge,
            "NumPy": numpy.__version__,
            "SciPy": scipy.__version__,
        }
    print("\n".join(f"{name}: {value}" for name, value in rows.items()))
