"""Finds and loads the core, and loads it again after a fork."""

from __future__ import annotations

import ctypes
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import CFUNCTYPE, c_char_p, c_int32, c_int64, c_void_p
from pathlib import Path

from ._processor import runs_avx2_build

_FOLDER = Path(__file__).parents[1] / "_lib"
_SUFFIX = {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")
_CALL = (c_int32, c_char_p, c_char_p, c_int32, c_void_p)


class Library:
    """The function table of dcopt.h. ctypes releases the GIL during each call."""

    def __init__(self, table: int, bridge: str) -> None:
        entry = iter((c_void_p * 8).from_address(table))
        self.bridge, self.table, self._pid = bridge, table, os.getpid()
        self.create = CFUNCTYPE(*_CALL)(next(entry))
        self.run = CFUNCTYPE(*_CALL)(next(entry))
        self.summarise = CFUNCTYPE(c_int32, c_int64, c_int64, c_void_p)(next(entry))
        self.read = CFUNCTYPE(
            c_int32, c_int64, c_char_p, c_int64, c_void_p, c_int64, c_void_p
        )(next(entry))
        self.text = CFUNCTYPE(c_int32, c_int64, c_char_p, c_int64, c_void_p)(
            next(entry)
        )
        self.release = CFUNCTYPE(c_int32, c_int64)(next(entry))
        self.use_lapack = CFUNCTYPE(c_int32, c_char_p, *[c_void_p] * 3)(next(entry))
        self.last_error = CFUNCTYPE(c_char_p)(next(entry))
        routines = _scipy_routines()
        if routines:
            self.use_lapack(b"SciPy", *routines)

    def is_inherited(self) -> bool:
        """Whether a parent loaded it, so that its runtime has lost its threads."""
        return self._pid != os.getpid()


_lock = threading.Lock()
_current: Library | None = None
_loads = 0


def library() -> Library:
    """The core: that of a .NET host which offers its own, or else the native one."""
    global _current
    host, current = sys.modules.get("_dcopt_host"), _current
    offered = host.table if host and host.pid == os.getpid() else None
    if current is not None and offered in (None, current.table):
        return current
    with _lock:
        if offered and (_current is None or _current.table != offered):
            _current = Library(offered, "pythonnet (managed assembly)")
        _current = _current or _native()
        return _current


def chosen_build() -> str:
    """The fastest build that this processor runs, unless DCOPT_BUILD names one."""
    usable = ["avx2", "baseline"] if runs_avx2_build() else ["baseline"]
    build = os.environ.get("DCOPT_BUILD") or usable[0]
    if build not in usable:
        raise ImportError(f"DCOPT_BUILD must be one of {usable} here, got {build!r}")
    return build


def _native() -> Library:
    global _loads
    build = chosen_build()
    path = _FOLDER / f"libdcopt-{build}{_SUFFIX}"
    if not path.exists():
        raise ImportError(f"{path} is missing: install the wheel, or run `make native`")
    with _bounded_heap():
        # Counted first, because another thread may fork while this one loads.
        _loads += 1
        loaded = _private_copy(path) if _loads > 1 else ctypes.CDLL(str(path))
        loaded.dcopt_function_table.restype = c_void_p
        table = loaded.dcopt_function_table()
    return Library(table, f"C ABI ({build} build)")


def _private_copy(path: Path) -> ctypes.CDLL:
    """A forked child inherits the runtime without its threads, and needs another."""
    if sys.platform == "linux" and os.path.isdir("/proc/self/fd"):
        descriptor = os.memfd_create("dcopt")
        with open(descriptor, "wb", closefd=False) as copy:
            copy.write(path.read_bytes())
        # The loader knows a library by its name, so no ancestor may have used this one.
        return ctypes.CDLL(f"/proc/self/fd/{'./' * _loads}{descriptor}")
    with tempfile.TemporaryDirectory() as folder:
        return ctypes.CDLL(shutil.copy(path, folder))


@contextmanager
def _bounded_heap() -> Iterator[None]:
    """Under `ulimit -v`, the runtime may reserve only a part of what is left."""
    room, name = _address_space_left(), "DOTNET_GCRegionRange"
    if room is None or name in os.environ:
        yield
        return
    if room < 192 << 20:
        raise MemoryError("dcopt needs 192 MiB of free address space; raise ulimit -v")
    os.environ[name] = f"{room // 3 >> 25 << 25:x}"
    try:
        yield
    finally:
        del os.environ[name]


def _address_space_left() -> int | None:
    if sys.platform != "linux":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    if limit == resource.RLIM_INFINITY:
        return None
    try:
        pages = int(Path("/proc/self/statm").read_text().split()[0])
    except OSError:
        return limit // 2
    return limit - pages * resource.getpagesize()


def _scipy_routines() -> list[int]:
    """Addresses of SciPy's dgemm, dsyevd and dgesdd; empty if one looks different."""
    from scipy.linalg import cython_blas, cython_lapack

    api = ctypes.pythonapi
    name_of = ctypes.PYFUNCTYPE(c_char_p, ctypes.py_object)(("PyCapsule_GetName", api))
    open_capsule = ctypes.PYFUNCTYPE(c_void_p, ctypes.py_object, c_char_p)(
        ("PyCapsule_GetPointer", api)
    )
    wanted = [(cython_blas, "dgemm", 13), (cython_lapack, "dsyevd", 11)]
    addresses = []
    for module, routine, pointers in [*wanted, (cython_lapack, "dgesdd", 14)]:
        capsule = getattr(module, "__pyx_capi__", {}).get(routine)
        signature = name_of(capsule) if capsule else b""
        # The core passes integers in a way that suits either width.
        if not signature.startswith(b"void (") or signature.count(b"*") != pointers:
            return []
        addresses.append(open_capsule(capsule, signature))
    return addresses


def _forget() -> None:
    global _current, _lock
    _current, _lock = None, threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget)
