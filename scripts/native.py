"""Builds the native libraries into the Python package. Usage: native.py [BUILD ...]"""

from __future__ import annotations

import platform
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / "dcopt-py" / "dcopt" / "_lib"
PROJECT = ROOT / "interop" / "DcOpt.Native"
GENERATOR = ROOT / "interop" / "DcOpt.Native.Generator"
SYSTEM, SUFFIX = {"win32": ("win", ".dll"), "darwin": ("osx", ".dylib")}.get(
    sys.platform, ("linux", ".so")
)
IS_X64 = platform.machine().lower() in ("x86_64", "amd64")
BUILDS = ["avx2", "baseline"] if IS_X64 else ["baseline"]


def is_fresh(library: Path) -> bool:
    sources = [*ROOT.glob("Directory.Build.*")]
    for folder in (ROOT / "dcopt-net" / "DcOpt", PROJECT, GENERATOR):
        sources += [*folder.rglob("*.cs"), *folder.glob("*.csproj")]
    newest = max(source.stat().st_mtime for source in sources)
    return library.exists() and library.stat().st_mtime >= newest


def build(name: str, *dotnet_options: str) -> Path:
    """Compiles one build of the library, unless it is up to date."""
    library = TARGET / f"libdcopt-{name}{SUFFIX}"
    if name not in BUILDS:
        raise SystemExit(f"The builds of this platform are {BUILDS}, not {name!r}.")
    if is_fresh(library):
        return library
    if shutil.which("dotnet") is None:
        raise SystemExit("Building dcopt from source needs the .NET 10 SDK on PATH.")
    # Apart from the managed build, whose restore and compiler settings differ.
    artifacts = ROOT / "artifacts" / "aot"
    output = artifacts / name
    runtime = f"{SYSTEM}-{'x64' if IS_X64 else 'arm64'}"
    command = ["dotnet", "publish", str(PROJECT), "--runtime", runtime]
    command += ["--output", str(output), "--verbosity", "quiet"]
    command += ["--artifacts-path", str(artifacts), *dotnet_options]
    # The linters have a step of their own, and must not fail an install.
    command += [f"-p:NativeBuild={name}", "-p:RunAnalyzers=false"]
    subprocess.run([*command, "-p:TreatWarningsAsErrors=false"], check=True)
    TARGET.mkdir(exist_ok=True)
    # A process that has the old file loaded keeps it.
    library.unlink(missing_ok=True)
    shutil.copy(output / f"DcOpt.Native{SUFFIX}", library)
    shutil.copy(PROJECT / "dcopt.h", TARGET)
    return library


if __name__ == "__main__":
    for wanted in sys.argv[1:] or BUILDS:
        build(wanted)
