"""Puts the native libraries into the wheel, and tags it for this platform."""

from __future__ import annotations

import runpy
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class NativeLibraries(BuildHookInterface):  # type: ignore[misc]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        native = runpy.run_path(str(Path(self.root, "scripts", "native.py")))
        for name in native["BUILDS"]:
            native["build"](name)
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        if platform.startswith("macosx"):
            platform = f"macosx_13_0_{'x86_64' if native['IS_X64'] else 'arm64'}"
        # ctypes needs no particular Python, so one wheel serves them all.
        build_data["tag"] = f"py3-none-{platform}"
        build_data["pure_python"] = False
