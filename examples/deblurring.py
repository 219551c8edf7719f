"""Sharpens a blurred and noisy image by total variation, within the range of grey."""

import matplotlib.pyplot as plt
import numpy as np
import scipy.sparse

from dcopt import Difference, GroupL2, Variable, minimize_dc

n, rng = 64, np.random.default_rng(0)
v, u = np.indices((n, n))
truth = np.zeros((n, n))
truth[6:30, 6:34] = 0.5
truth[np.hypot(u - 42, v - 24) < 13] = 0.8
truth[42:58, 8:56] = u[42:58, 8:56] % 8 < 4

kernel = np.exp(-np.arange(-3, 4) ** 2 / 6)
blur = scipy.sparse.diags(kernel / kernel.sum(), range(-3, 4), (n, n))
blurred = blur @ truth @ blur + 0.02 * rng.normal(size=(n, n))

x = Variable((n, n), lower=0, upper=1)
variation = GroupL2(0.003, 2).of(Difference((0, 1)))
result = minimize_dc(
    np.sum((blur @ x @ blur - blurred) ** 2) / 2 + variation(x), blurred
)
print(result.message)

images = {"truth": truth, "blurred": blurred, "total variation": result.x}
figure, axes = plt.subplots(1, 3, figsize=(7.5, 2.8), layout="constrained")
for ax, (title, image) in zip(axes, images.items()):
    ax.imshow(image, "gray", vmin=0, vmax=1)
    ax.set(title=title, xticks=[], yticks=[])
figure.savefig("deblurring.png")
