"""Builds the wheel and the source archive (PEP 517 and 660).

It needs only the standard library, so that `pip install .` works without an index.
"""

from __future__ import annotations

import base64
import hashlib
import io
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path
from typing import Any

import native

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

ROOT = native.ROOT
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
NAME = f"{PROJECT['name']}-{PROJECT['version']}"
PACKAGE = ROOT / "dcopt-py" / "dcopt"
SOURCES = ["pyproject.toml", "README.md", "LICENSE", "Directory.Build.*"]
SOURCES += ["scripts/*.py", "dcopt-net/**/*", "interop/DcOpt.Native*/*"]


def build_wheel(
    wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None
) -> str:
    paths = [*_python_files(), *_libraries(), native.TARGET / "dcopt.h"]
    return _write_wheel(wheel_directory, _contents(paths, PACKAGE.parent))


def build_editable(
    wheel_directory: str, config_settings: Any = None, metadata_directory: Any = None
) -> str:
    _libraries()
    return _write_wheel(wheel_directory, {"dcopt.pth": bytes(PACKAGE.parent) + b"\n"})


def build_sdist(sdist_directory: str, config_settings: Any = None) -> str:
    paths = [path for pattern in SOURCES for path in ROOT.glob(pattern)]
    files = {**_contents(paths + _python_files(), ROOT), "PKG-INFO": _metadata()}
    with tarfile.open(Path(sdist_directory, f"{NAME}.tar.gz"), "w:gz") as archive:
        for name, data in files.items():
            entry = tarfile.TarInfo(f"{NAME}/{name}")
            entry.size = len(data)
            entry.mtime = int((ROOT / "pyproject.toml").stat().st_mtime)
            archive.addfile(entry, io.BytesIO(data))
    return f"{NAME}.tar.gz"


def _python_files() -> list[Path]:
    return [*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.pyi"), PACKAGE / "py.typed"]


def _libraries() -> list[Path]:
    # A build server would outlive the install, and hold pip's pipes open.
    return [native.build(name, "--disable-build-servers") for name in native.BUILDS]


def _contents(paths: list[Path], base: Path) -> dict[str, bytes]:
    files = sorted(path for path in paths if path.is_file())
    return {path.relative_to(base).as_posix(): path.read_bytes() for path in files}


def _tag() -> str:
    platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
    if platform.startswith("macosx"):
        platform = f"macosx_13_0_{'x86_64' if native.IS_X64 else 'arm64'}"
    # ctypes needs no particular Python, so one wheel serves them all.
    return f"py3-none-{platform}"


def _metadata() -> bytes:
    left = dict(PROJECT)
    fields = [
        ("Metadata-Version", "2.2"),
        ("Name", left.pop("name")),
        ("Version", left.pop("version")),
        ("Summary", left.pop("description")),
        ("License", left.pop("license")["text"]),
        ("Requires-Python", left.pop("requires-python")),
        ("Description-Content-Type", "text/markdown"),
    ]
    if "keywords" in left:
        fields.append(("Keywords", ",".join(left.pop("keywords"))))
    fields += [("Classifier", text) for text in left.pop("classifiers", [])]
    fields += [("Project-URL", ", ".join(url)) for url in left.pop("urls", {}).items()]
    fields += [("Requires-Dist", needed) for needed in left.pop("dependencies")]
    for extra, requirements in left.pop("optional-dependencies").items():
        fields.append(("Provides-Extra", extra))
        for needed, _, marker in (text.partition(";") for text in requirements):
            also = f"({marker.strip()}) and " if marker else ""
            fields.append(("Requires-Dist", f'{needed}; {also}extra == "{extra}"'))
    readme = (ROOT / left.pop("readme")).read_text("utf-8")
    if left:
        raise ValueError(f"{__file__} does not handle {list(left)} in [project].")
    header = "".join(f"{field}: {value}\n" for field, value in fields)
    return f"{header}\n{readme}".encode()


def _write_wheel(folder: str, files: dict[str, bytes]) -> str:
    info, name = f"{NAME}.dist-info", f"{NAME}-{_tag()}.whl"
    wheel = "Wheel-Version: 1.0\nGenerator: dcopt\nRoot-Is-Purelib: false\n"
    files[f"{info}/LICENSE"] = (ROOT / "LICENSE").read_bytes()
    files[f"{info}/METADATA"] = _metadata()
    files[f"{info}/WHEEL"] = f"{wheel}Tag: {_tag()}\n".encode()
    record = ""
    for path, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=")
        record += f"{path},sha256={digest.decode()},{len(data)}\n"
    files[f"{info}/RECORD"] = f"{record}{info}/RECORD,,\n".encode()
    with zipfile.ZipFile(Path(folder, name), "w") as archive:
        for path, data in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, data, zipfile.ZIP_DEFLATED)
    return name
