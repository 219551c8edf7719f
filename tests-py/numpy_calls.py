"""Calls of NumPy that must give the same on variables as on arrays.

Each is text in the names of SHAPES. Real entries lie between 0.2 and 0.9.
"""

import numpy as np
import pandas as pd
import scipy.sparse
import scipy.special as special
from scipy.optimize import rosen
from scipy.sparse.linalg import aslinearoperator

import dcopt as dc

SHAPES = dict(s=(), v=(4,), w=(3,), M=(3, 4), Q=(3, 3), T=(2, 3, 4), z=(4,), Z=(3, 3))
COMPLEX = ("z", "Z")

_rng = np.random.default_rng(5)
A, B = _rng.normal(size=(5, 4)), _rng.normal(size=(300, 4))
NAMES = dict(
    np=np,
    dc=dc,
    la=np.linalg,
    fft=np.fft,
    special=special,
    rosen=rosen,
    A=A,
    B=B,
    huge=_rng.normal(size=(9000, 4)),
    C=B + 1j * B[::-1],
    S=scipy.sparse.csr_matrix(A * (A > 0)),
    coo=scipy.sparse.coo_array(B * (B > 0)),
    operator=aslinearoperator(A),
    frame=pd.DataFrame(A),
    series=pd.Series(A[0]),
    mask=np.array([True, False, False, True]),
    gaps=np.array([np.nan, 1, 2, np.inf]),
    eye=np.eye(3),
    inf=np.inf,
    trapezoid=getattr(np, "trapezoid", None) or np.trapz,
)


def filled(like, *assignments):
    work = np.zeros_like(like)
    for key, value in assignments:
        work[key] = value
    return work


def recurrence(v):
    work = v.copy()
    for i in range(1, len(work)):
        work[i] += np.sin(work[i - 1])
    work[::2] *= work[1::2]
    work -= v
    np.add(v, work, out=work)
    return np.concatenate(
        [v, work[1:], np.exp(work) @ A.T, NAMES["S"] @ work, [work.sum()]]
    )


NAMES.update(filled=filled, recurrence=recurrence)

_CALLS = """
filled(M, (0, v), (np.s_[1:, 2], s), (np.s_[2, mask], w[1:])); filled(z, (1, s))[1]
filled(v, (..., v), (np.s_[:0], s)); recurrence(v); np.ones_like(s, shape=4) * v
v @ filled(v, (1, s)); dc.L1(1)(filled(v, (1, s))); np.mean([s, v[0]]); np.cov(M)
np.cov(M, rowvar=False); np.cov(z); np.gradient(v, 0.1); np.gradient(M)[0]
np.linspace(0, s, 5); np.linspace(v, 1, 3, endpoint=False)
np.multiply(S.toarray(), v)
v[1]; v[-1]; v[np.int8(2)]; v[1:]; v[::-1]; v[3:0:-2]; v[None]; s[()]; s[None]; s[...]
M[1]; M[:, 2]; M[..., None, 1:]; T[1, ..., ::2]; T[..., 0, 0]; T[:, None, -1]; v[4:]
v[[0, 0, 3]]; v[mask]; M[:, mask]; M[[0, 2], [1, -1]]; M[np.ix_([0, 2], [1, 3])]
T[[0, 1], :, [1, 2]]; T[0, :, [1]]; M[np.eye(3, 4) > 0]; v[True]; v[[]]; v[np.array(1)]
M.T; T.T; T.transpose(1, 0, 2); T.transpose((2, 0, 1)); np.transpose(T, axes=(0, -1, 1))
M.reshape(2, -1); M.reshape(-1); np.reshape(M, (6, 2), order="F"); M.ravel("F")
M.flatten(); M.flat[5]; T.swapaxes(0, 2); np.moveaxis(T, 0, -1); np.squeeze(v[None])
np.expand_dims(M, (0, 2)); np.atleast_1d(s); np.atleast_2d(v); np.atleast_3d(M)
np.concatenate([v, w, [1]]); np.concatenate((M, Q), axis=-1); np.concatenate(M)
np.concatenate([M, s], None); np.concatenate([v[:0], z]); np.stack([v, 2 * v], -1)
np.vstack([M, v, A]); np.hstack([s, v, 2]); np.hstack([M, Q]); np.dstack([M, M])
np.column_stack([w, Q, [1, 2, 3]]); np.append(M, s); np.append(M, Q, axis=1)
np.block([[Q, M], [eye, -M]]); np.insert(v, 2, s); np.delete(M, 1, 1); np.r_[v, 1]
np.diag(v); np.diag(w, -1); np.diag(M, 1); T.diagonal(1, 1, 2); np.diagflat(w)
np.triu(M); np.tril(T, -1); np.roll(M, 1); np.roll(M, (1, -2), (0, 1)); np.flip(M)
np.flip(T, 1); np.fliplr(M); np.flipud(M); np.rot90(M); np.tile(v, (2, 2)); v.repeat(2)
np.repeat(M, [1, 0, 2], axis=0); np.take(M, [5, 1]); M.take([2], axis=1); v.copy()
np.pad(M, 1); np.pad(v, (2, 1), constant_values=(3, 4)); np.pad(v, 2, mode="edge")
np.broadcast_to(v, (2, 4)); np.split(v, 2)[1]; np.zeros_like(M) + v; np.ones_like(v) @ v
np.full_like(v, s); v.astype(float); v.astype(complex); v * np.shape(M)[0] * np.size(M)
np.where(mask, v, 0); np.where(mask, s, M); np.where(mask, v, gaps); v[:1].item()
np.lib.stride_tricks.sliding_window_view(v, 2); np.broadcast_arrays(s, M)[0]
v + 1; 1 - v; -M; +v; M * v; s * T; M / v; 2 / v; v / 2; A[0] * v; [1, 2, 3] + w
v**2; v**0.5; v**-1; v**0; 2**v; v**v; v ** np.arange(4); np.float64(2) * v; v * True
np.add(v, s); np.negative(v); np.reciprocal(v); np.power(v, 3); np.divide(v, s)
np.square(v); np.sqrt(v); np.exp(v); np.expm1(v); np.exp2(v); np.log(v); np.log1p(v)
np.log2(v); np.log10(v); np.logaddexp(v, M); np.logaddexp(0, v); np.hypot(v, 2)
np.sin(v); np.cos(v); np.tan(v); np.arcsin(v); np.arccos(v); np.arctan(v); np.sinh(v)
np.cosh(v); np.tanh(v); np.arcsinh(v); np.arccosh(1 + v); np.arctanh(v); np.deg2rad(v)
np.arctan2(v - 0.5, M - 0.5); special.expit(v); special.log_expit(v); special.logit(v)
special.xlogy(mask, v); special.xlog1py(v, s); special.entr(v); special.rel_entr(v, M)
special.kl_div(v, 2); special.huber(0.1, v - 0.5); special.pseudo_huber(0.1, v - 0.5)
abs(v - 0.5); np.fabs(v - 0.5); np.maximum(v, M); np.minimum(0.5, v); v.clip(0.4, 0.6)
np.clip(M, v, 0.7); np.clip(v, None, 0.5); np.clip(v, 0.5, inf); np.clip(0.5, v, 1)
np.maximum(v, [-inf, 0.5, 1, -inf]); np.polyval([1, -2, 3], v); np.polyval(w, A)
M.sum(); np.sum(T, (0, 2)); T.sum(-1, keepdims=True); np.sum(M, ()); s.sum(); sum(M)
s.sum(0); np.cumsum(s, 0)
v[:0].sum() + s; np.sum(v, dtype=float); M.mean(0); np.mean(T); M.prod(1); np.prod(v)
T.max(); np.max(T, 1); M.min(0, keepdims=True); np.amin(T, (0, 1)); np.ptp(M, 1)
np.cumsum(M); M.cumsum(0); np.cumprod(M, 1); np.diff(v); np.diff(M, 2, 0); np.diff(v, 5)
np.diff(M, prepend=0, append=M[:, :1]); np.trace(Q); T.trace(1, 1, 2); M.var(); M.std(0)
np.var(M, 1, ddof=1); np.average(M, 1, A[0] ** 2); np.average(A[0], weights=v)
trapezoid(M); trapezoid(M, w, axis=0); trapezoid(v, dx=0.1); np.median(v); np.median(w)
np.median(T, (0, 2), keepdims=True); np.quantile(M, 0.3, 0); np.percentile(M, [5, 100])
np.quantile(v, 0.5, method="higher"); np.sort(M); np.sort(M, 0); np.sort(M, None)[-3:]
np.partition(v, 1)[1]; np.add.reduce(M); np.maximum.reduce(M, 1); np.add.outer(v, w)
np.logaddexp.reduce(T, 1); np.maximum.accumulate(v); np.subtract.outer(A[0], v)
la.norm(v); la.norm(T); la.norm(v - 0.5, 1); la.norm(v - 0.5, inf); la.norm(v, -inf)
la.norm(v, 3); la.norm(M, axis=0); la.norm(T, 1, 1, True); la.norm(M, "fro"); la.norm(s)
la.norm(M, "nuc"); la.norm(M, 2); la.norm(M, -2); la.norm(M, 1); la.norm(M, inf)
la.norm(T, "nuc", (2, 0)); la.norm(T, -1, (2, 1), True); la.svd(T, compute_uv=False)
la.eigvalsh(Q); la.eigvalsh(Q, "U"); la.slogdet(Q + eye)[1]; la.solve(Q + eye, w)
la.solve(Q + eye, M); la.solve(2 * eye + 1, T); la.inv(Q + eye); la.det(Q)
la.det(M[1:, 2:]); la.matrix_power(Q + eye, -3); la.multi_dot([Q, M, v])
A @ v; B @ v; huge @ v; v @ B.T; B @ M.T; M @ B.T; T @ B.T; B @ T.swapaxes(1, 2); v @ v
M @ v; w @ M; Q @ M; Q @ T; T @ v; w @ T; A[0] @ v; v @ [1, 2, 3, 4]; M[:, :0] @ v[:0]
S @ v; S @ M.T; v @ S.T; M @ S.T; S.dot(v); coo @ v; dc.matmul(S, v); v + S.toarray()
dc.matmul(operator, v); dc.matmul(operator, M.T); dc.matmul(M, operator.T)
dc.matmul(frame, v); (frame @ v).values; v - series.values; (series - v).sum()
np.dot(A, v); M.dot(v); np.dot(s, v); np.dot(Q, T); np.dot(T, v); np.inner(M, T)
np.vdot(M, M); np.outer(v, w); np.outer(A, s); np.kron(Q, A); np.kron(v, M)
np.tensordot(T, M); np.tensordot(T, Q, (1, 0)); np.tensordot(v, w, 0); np.cross(w, Q)
np.convolve(v, [1, 2]); np.convolve(w, v, "same"); np.convolve(v, [1, 2, 3, 5], "same")
np.convolve(A[:, 0], w, "valid"); np.einsum("ij,j", M, v); np.einsum("ii", Q)
np.einsum("ij,ij->i", M, M); np.einsum("i,ij,j->", w, M, v); np.einsum("ii->i", Q)
np.einsum("...j,kj->k...", T, A); np.einsum("aij,aik->akj", T, T); np.einsum("ba", M)
np.einsum("i,j->ij", v, w); np.einsum("ij,k->k", M, w); np.einsum("i,i", v, v[:1])
z.real; z.imag; z.conj(); v.imag + v; v.real; abs(z); np.angle(z); z * z; 1 / z; z**3
1j * v; np.exp(z); np.exp(1j * v); z.sum(); z.prod(); z.cumsum(); z.var(); la.norm(z)
la.norm(z, 1); la.norm(Z, "nuc"); C @ z; C @ v; B @ z; z @ C.T; S @ z; Z @ Z; Z @ w
np.vdot(z, v + z); la.solve(Z + eye, w); la.inv(Z + eye); la.slogdet(Z + eye)[1]
la.eigvalsh(Z); la.eigvalsh(Z, "U"); fft.fft(v); fft.ifft(z); fft.fft(M, 6, 0)
fft.fft(z, 3, norm="ortho"); fft.ifft(z, norm="forward"); fft.fft2(T); fft.ifft2(Z)
fft.fftn(T, axes=(2, 0)); fft.ifftn(T); fft.rfft(M); fft.rfft(w); fft.irfft(z)
fft.irfft(z, 5); fft.rfft2(M); fft.irfft2(Z); fft.fftshift(M)
fft.rfftn(T, norm="ortho")
np.array([s, v[1] ** 2]); np.sum([s, v[0], 1]); v[:2] * [s, 1]; np.exp(np.array([s, s]))
np.asarray(M) @ A[0]; np.array([v, v]).sum(0) + v; np.stack(M.tolist()[0]); rosen(v)
dc.L1(2)(v); dc.MCP(0.3)(np.diff(v)); dc.Nuclear(1)(M); dc.L2(1)([s, v[0]]); dc.L1(1)(z)
(dc.L1(1) - dc.L2(1))(v); dc.LeastSquares(A, A[:, 0])(v); dc.L1(1).of(A, 1)(v)
dc.LeastSquares(C, C[:, 0])(v); dc.Smooth(rosen)(v); dc.L2(1).of(dc.Map(np.sin))(v)
dc.Difference()(M); dc.Difference((0, 1))(M); dc.Map(np.sin)(v); dc.L1(1)(s)
dc.QuadraticMap([eye, 1 + eye], A[:2, :3], [1, 2])(w)
"""
if hasattr(np, "vecdot"):
    _CALLS += """T.mT; np.vecdot(M, z); la.vector_norm(T, axis=(0, 2), ord=1)
    la.matrix_norm(T, ord="nuc"); la.svdvals(M); np.astype(v, complex); la.matmul(M, v)
    np.concat([v, w]); np.pow(v, 2); np.clip(v, min=0.5)
    np.permute_dims(T, (1, 0, 2))"""
CALLS = [call.strip() for call in _CALLS.strip().replace("\n", ";").split(";")]
