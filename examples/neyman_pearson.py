"""A sparse classifier that misses few tumours while its false alarms are capped."""

import numpy as np
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

from dcopt import SCAD, Logistic, SquaredDistance, minimize_dc

features, labels = load_breast_cancer(return_X_y=True)
A = np.column_stack([scale(features), np.ones(len(labels))])
malignant, benign = A[labels == 0], A[labels == 1]

misses = Logistic(malignant, 1) / len(malignant)
false_alarms = Logistic(benign, -1) / len(benign)
# The intercept goes free. SCAD is bounded, so a small ridge keeps the rest finite.
penalised = np.append(np.ones(30), 0)
penalty = SCAD(0.05 * penalised) + 1e-3 * SquaredDistance(0, penalised)
result = minimize_dc(misses + penalty, constraints=false_alarms <= 0.2)

print(result.message)
print(f"{np.count_nonzero(result.x[:-1])} of 30 features")
print(f"missed {np.mean(malignant @ result.x < 0):.1%} of the malignant cases")
print(f"flagged {np.mean(benign @ result.x > 0):.1%} of the benign ones")
