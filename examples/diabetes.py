"""Selects features of scikit-learn's diabetes data, with interactions, by the MCP."""

import time

import numpy as np
from sklearn.datasets import load_diabetes
from sklearn.preprocessing import PolynomialFeatures, scale

from dcopt import MCP, LeastSquares, minimize_dc

data = load_diabetes()
expansion = PolynomialFeatures(degree=2, interaction_only=True, include_bias=False)
A = scale(expansion.fit_transform(data.data))
b = data.target - data.target.mean()
names = expansion.get_feature_names_out(data.feature_names)

start = time.perf_counter()
result = minimize_dc(LeastSquares(A, b) / len(b) + MCP(3.0))
seconds = time.perf_counter() - start

selected = np.flatnonzero(result.x)
print(f"{len(selected)} of {len(names)} features selected, from {len(b)} patients:")
for j in sorted(selected, key=lambda j: -abs(result.x[j])):
    print(f"  {names[j].replace(' ', ' * '):10}{result.x[j]:8.2f}")
print(f"R^2          {1 - np.var(A @ result.x - b) / np.var(b):.3f}")
print(f"certificate  {result.stationarity}, residual {result.optimality:.1e}")
print(f"time         {1000 * seconds:.1f} ms, {result.nit} iterations")
print(result.message)
