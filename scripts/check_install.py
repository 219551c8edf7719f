"""Installs dcopt into an empty environment, and solves a problem outside the checkout.

Usage: check_install.py ROUTE ..., each of wheel (the one in dist/), source, editable,
git (the last commit) and sdist. NumPy, SciPy and pip are those of this Python.
"""

from __future__ import annotations

import os
import site
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

import build_backend
import native

PROGRAM = """
import importlib.metadata, importlib.resources, sys
import numpy as np
import dcopt
from dcopt import L1, L2, SquaredDistance, minimize_dc

assert dcopt.__file__.startswith(sys.argv[1]), dcopt.__file__
assert "none-any" not in importlib.metadata.distribution("dcopt").read_text("WHEEL")
for name in ("py.typed", "_lib/dcopt.h"):
    assert importlib.resources.files(dcopt).joinpath(name).is_file(), name
result = minimize_dc(SquaredDistance([3, 0.5]) + L1(1) - L2(1))
assert result.success and np.allclose(result.x, [3, 0], atol=1e-5), result
dcopt.show_config()
"""


def requirement(route: str, folder: Path) -> list[str]:
    if route == "wheel":
        (wheel,) = (native.ROOT / "dist").glob("*.whl")
        return [str(wheel)]
    if route == "sdist":
        return [str(folder / build_backend.build_sdist(str(folder)))]
    return {
        "source": ["."],
        "editable": ["--editable", "."],
        "git": [f"git+{native.ROOT.as_uri()}"],
    }[route]


def output(*command: str, cwd: Path, **variables: str) -> str:
    environment = {**os.environ, "PYTHONPATH": "", "DCOPT_BUILD": "", **variables}
    return subprocess.check_output(command, cwd=cwd, env=environment, text=True)


def check(route: str, folder: Path) -> None:
    builder = venv.EnvBuilder(symlinks=os.name != "nt")
    builder.create(folder)
    python = builder.ensure_directories(folder).env_exe
    ask = "import sysconfig; print(sysconfig.get_path('purelib'))"
    packages = Path(output(python, "-c", ask, cwd=folder).strip())
    # The .pth files in these folders are not followed, so the checkout stays unseen.
    (packages / "borrowed.pth").write_text("\n".join(site.getsitepackages()))
    install = [python, "-m", "pip", "install", "--quiet", "--no-cache-dir"]
    install += ["--no-index"] if sys.version_info >= (3, 11) else []
    output(*install, *requirement(route, folder), cwd=native.ROOT)
    program = python, "-c", PROGRAM, str(native.ROOT if route == "editable" else folder)
    chosen = output(*program, cwd=folder)
    if "avx2 build" in chosen:
        baseline = output(*program, cwd=folder, DCOPT_BUILD="baseline")
        assert "instruction set: AVX2" in chosen, chosen
        assert "instruction set: baseline" in baseline, baseline
    print(f"Installing by the route '{route}' works.")


if __name__ == "__main__":
    for wanted in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as temporary:
            check(wanted, Path(temporary).resolve())
