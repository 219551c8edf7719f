"""Linear systems, determinants, spectra and Fourier transforms."""

from __future__ import annotations

import math
import operator
from typing import Any, NamedTuple

import numpy as np

from . import _printing, _refusals
from ._dispatch import Rule, implements
from ._entrywise import common_shape, conjugate
from ._expression import Expression
from ._indexing import along, axes_of, axis_of
from ._operands import Refused, operand, record, require_real
from ._products import matmul
from ._shapes import broadcast_to, concatenate

_MAX_EXPANDED_ORDER = 3


class _Determinant(NamedTuple):
    sign: Refused
    logabsdet: Expression


def _square(name: str, value: Any) -> Expression:
    a = operand(value)
    if a.ndim < 2 or a.shape[-1] != a.shape[-2] or not a.size:
        raise ValueError(f"{name} needs a square matrix, got shape {a.shape}")
    return a


@implements("linalg.solve")
def _solve(a: Any, b: Any) -> Any:
    a, b = _square("solve", a), operand(b)
    own = b.shape[-2:]
    if own[:1] != a.shape[-1:]:
        raise ValueError(f"Shapes {a.shape} and {b.shape} do not fit in solve.")
    shape = common_shape("solve", a.shape[:-2], b.shape[:-2]) + own
    if not (a._is_complex or b._is_complex):
        return record("solve", (a, b), shape, False)
    axis, order = -len(own), own[0]
    both = _solve(_as_real(a), concatenate([b.real, b.imag], axis))
    axis %= both.ndim
    return along(both, axis, slice(order)) + 1j * along(both, axis, slice(order, None))


def _as_real(a: Expression) -> Expression:
    """The real matrix that acts on real parts stacked over imaginary ones."""
    halves = concatenate([a.real, -a.imag], -1), concatenate([a.imag, a.real], -1)
    return concatenate(halves, -2)


@implements("linalg.inv")
def _inv(a: Expression) -> Any:
    return _solve(a, np.eye(_square("inv", a).shape[-1]))


@implements("linalg.matrix_power")
def _matrix_power(a: Expression, n: int) -> Any:
    order = _square("matrix_power", a).shape[-1]
    if operator.index(n) < 0:
        return _matrix_power(_inv(a), -n)
    if n <= 1:
        return a if n else broadcast_to(np.eye(order), a.shape)
    half = _matrix_power(a, n // 2)
    return matmul(matmul(half, half), a) if n % 2 else matmul(half, half)


@implements("linalg.slogdet")
def _slogdet(a: Expression) -> _Determinant:
    real = _as_real(a) if _square("slogdet", a)._is_complex else a
    logarithm = record("logdet", (real,), a.shape[:-2], False)
    logarithm = logarithm / 2 if a._is_complex else logarithm
    logarithm._written = f"slogdet({_printing.GAP})[1]", a
    return _Determinant(Refused(_refusals.SIGN), logarithm)


@implements("linalg.det")
def _det(a: Any) -> Any:
    order = _square("det", a).shape[-1]
    if order > _MAX_EXPANDED_ORDER:
        raise _refusals.unsupported("numpy.linalg.det")
    if order == 1:
        return a[..., 0, 0]
    minors = (_det(np.delete(a[..., 1:, :], j, -1)) for j in range(order))
    return sum((-1) ** j * a[..., 0, j] * minor for j, minor in enumerate(minors))


@implements("linalg.eigvalsh")
def _eigvalsh(a: Any, UPLO: str = "L") -> Any:
    a = _square("eigvalsh", a)
    a = a.swapaxes(-1, -2) if UPLO.upper() == "U" else a
    if not a._is_complex:
        return record("eigvalsh", (a,), a.shape[:-1], False)
    below = np.tril(a, -1)
    twice = _eigvalsh(
        _as_real(
            np.tril(a)
            + conjugate(below).swapaxes(-1, -2)
            - 1j * np.eye(a.shape[-1]) * a.imag
        )
    )
    return (twice[..., ::2] + twice[..., 1::2]) / 2


@implements("linalg.svdvals")
def svdvals(x: Expression) -> Expression:
    if x.ndim < 2:
        raise ValueError(f"Singular values need a matrix, got shape {x.shape}")
    return record("svdvals", (x,), (*x.shape[:-2], min(x.shape[-2:])), False)


@implements("linalg.svd")
def _svd(a: Expression, full_matrices: bool = True, compute_uv: bool = True) -> Any:
    if compute_uv:
        raise _refusals.unsupported("numpy.linalg.svd")
    return svdvals(a)


def _resized(a: Expression, axis: int, length: Any) -> Expression:
    """Cut or filled with zeros."""
    length = a.shape[axis] if length is None else operator.index(length)
    if length < 1:
        raise ValueError(f"A Fourier transform needs at least one point, got {length}")
    if length <= a.shape[axis]:
        return a if length == a.shape[axis] else along(a, axis, slice(length))
    zeros = np.zeros((*a.shape[:axis], length - a.shape[axis], *a.shape[axis + 1 :]))
    return concatenate([a, zeros], axis)


def _transform(kind: str, a: Any, lengths: Any, axes: Any, norm: Any) -> Any:
    if axes is None and lengths is not None:
        axes = range(-len(lengths), 0)
    axes = axes_of(axes, a.ndim)
    if not axes or (lengths is not None and len(lengths) != len(axes)):
        raise ValueError(f"s and axes must be equally long, got {lengths} and {axes}")
    for axis, length in zip(axes, [None] * len(axes) if lengths is None else lengths):
        a = _resized(a, axis, length)
    powers = {None: 0, "backward": 0, "ortho": 0.5, "forward": 1}
    if norm not in powers:
        raise ValueError(f"norm must be one of {list(powers)}, got {norm!r}")
    result = record(kind, (a,), a.shape, True, axes)
    scale = math.prod(a.shape[axis] for axis in axes) ** powers[norm]
    return result if scale == 1 else result / scale if kind == "fft" else result * scale


def _on_one_axis(kind: str) -> Rule:
    return lambda a, n=None, axis=-1, norm=None: _transform(kind, a, [n], [axis], norm)


def _on_axes(kind: str, usual: Any) -> Rule:
    return lambda a, s=None, axes=usual, norm=None: _transform(kind, a, s, axes, norm)


for _kind in ("fft", "ifft"):
    implements(f"fft.{_kind}")(_on_one_axis(_kind))
    implements(f"fft.{_kind}2")(_on_axes(_kind, (-2, -1)))
    implements(f"fft.{_kind}n")(_on_axes(_kind, None))


@implements("fft.rfftn")
def _rfftn(a: Expression, s: Any = None, axes: Any = None, norm: Any = None) -> Any:
    require_real("rfft", a)
    full = _transform("fft", a, s, axes, norm)
    last = axes_of(axes, a.ndim)[-1]
    return along(full, last, slice(full.shape[last] // 2 + 1))


@implements("fft.rfft")
def _rfft(a: Expression, n: Any = None, axis: int = -1, norm: Any = None) -> Any:
    return _rfftn(a, [n], [axis], norm)


@implements("fft.rfft2")
def _rfft2(a: Expression, s: Any = None, axes: Any = (-2, -1), norm: Any = None) -> Any:
    return _rfftn(a, s, axes, norm)


@implements("fft.irfft")
def _irfft(a: Expression, n: Any = None, axis: int = -1, norm: Any = None) -> Any:
    axis = axis_of(axis, a.ndim)
    n = 2 * (a.shape[axis] - 1) if n is None else n
    half = _resized(a, axis, n // 2 + 1)
    mirrored = conjugate(along(half, axis, slice((n - 1) // 2, 0, -1)))
    return _transform(
        "ifft", concatenate([half, mirrored], axis), [n], [axis], norm
    ).real


@implements("fft.irfftn")
def _irfftn(a: Expression, s: Any = None, axes: Any = None, norm: Any = None) -> Any:
    axes = axes_of(
        range(-len(s), 0) if axes is None and s is not None else axes, a.ndim
    )
    lengths = [None] * len(axes) if s is None else list(s)
    if len(axes) > 1:
        a = _transform("ifft", a, lengths[:-1], axes[:-1], norm)
    return _irfft(a, lengths[-1], axes[-1], norm)


@implements("fft.irfft2")
def _irfft2(
    a: Expression, s: Any = None, axes: Any = (-2, -1), norm: Any = None
) -> Any:
    return _irfftn(a, s, axes, norm)
