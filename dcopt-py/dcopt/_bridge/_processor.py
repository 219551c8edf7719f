"""Whether this processor runs the fast build, which needs all of x86-64-v3."""

from __future__ import annotations

import ctypes
import importlib
import sys

# Each feature beyond AVX2 and FMA: the kernel's name, and where glibc keeps its bit
# of CPUID (the leaf's index, the register, the bit).
_LESSER_FEATURES = {
    "movbe": (0, 2, 22),
    "bmi1": (1, 1, 3),
    "bmi2": (1, 1, 8),
    "abm": (2, 2, 5),
}


def runs_avx2_build() -> bool:
    return _has_avx2_and_fma() and _lesser_features() == set(_LESSER_FEATURES)


def _has_avx2_and_fma() -> bool:
    """NumPy has asked the processor, and the operating system too."""
    core = "numpy._core" if "numpy._core.multiarray" in sys.modules else "numpy.core"
    try:
        found = importlib.import_module(f"{core}._multiarray_umath").__cpu_features__
    except (ImportError, AttributeError):
        return False
    return bool(found.get("AVX2") and found.get("FMA3"))


def _lesser_features() -> set[str]:
    """Some virtual machines leave features out of the kernel's list."""
    for source in (_from_glibc, _from_kernel):
        try:
            return source()
        except (OSError, AttributeError, StopIteration, TypeError):
            continue
    return set(_LESSER_FEATURES)


def _from_glibc() -> set[str]:
    leaf = ctypes.CDLL(None)["__x86_get_cpuid_feature_leaf"]
    leaf.restype = ctypes.POINTER(ctypes.c_uint32)
    return {
        name
        for name, (index, register, bit) in _LESSER_FEATURES.items()
        if leaf(index)[register] >> bit & 1
    }


def _from_kernel() -> set[str]:
    with open("/proc/cpuinfo") as info:
        flags = next(line for line in info if line.startswith("flags")).split()
    return set(flags) & set(_LESSER_FEATURES)
