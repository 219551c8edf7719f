"""Solves on a processor without AVX2, where `make test-old-cpu` runs it."""

import numpy as np

import dcopt
from dcopt import L1, LeastSquares, Logistic, Nuclear, minimize_dc
from dcopt._bridge._library import chosen_build

dcopt.show_config()
assert chosen_build() == "baseline"
rng = np.random.default_rng(0)
A, y = rng.normal(size=(400, 400)), rng.choice([-1.0, 1.0], 400)
for loss, slopes in [
    (LeastSquares(A, y), lambda z: z - y),
    (Logistic(A, y), lambda z: -y / (1 + np.exp(y * z))),
]:
    x = minimize_dc(loss + L1(15), tol=1e-9).x
    v = x - A.T @ slopes(A @ x)
    assert x.any() and np.allclose(x, v - v.clip(-15, 15), atol=1e-6)
U, s, V = np.linalg.svd(A[:9, :9])
assert np.allclose(Nuclear(1).prox(A[:9, :9]), U * np.maximum(s - 1, 0) @ V)
