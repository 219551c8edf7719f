"""Reconstructs a complex MR image from a fifth of its Fourier coefficients."""

import matplotlib.pyplot as plt
import numpy as np

from dcopt import Difference, GroupL2, Variable, minimize_dc

n, rng = 64, np.random.default_rng(0)
v, u = np.mgrid[-1 : 1 : n * 1j, -1 : 1 : n * 1j]
truth = np.zeros((n, n), complex)
for across, down, width, height, value in [
    (0, 0, 0.75, 0.9, 1),
    (0, 0, 0.65, 0.8, 0.3 + 0.3j),
    (-0.25, -0.1, 0.15, 0.4, 0.8j),
    (0.25, -0.2, 0.2, 0.25, -0.1),
    (0.1, 0.45, 0.12, 0.12, 0.7),
]:
    truth[np.hypot((u - across) / width, (v - down) / height) < 1] = value

# Low frequencies are sampled most densely.
frequency = np.hypot(*np.meshgrid(*[np.fft.fftfreq(n)] * 2))
seen = rng.random((n, n)) < 0.005 / (frequency**2 + 0.001) + 0.1
noisy = truth + 0.02 * rng.normal(size=(n, n, 2)) @ [1, 1j]
b = seen * np.fft.fft2(noisy, norm="ortho")
zero_filled = np.fft.ifft2(b, norm="ortho")

x = Variable((n, n), complex=True)
misfit = np.linalg.norm(seen * np.fft.fft2(x, norm="ortho") - b) ** 2 / 2
variation = GroupL2(0.01, 2).of(Difference((0, 1)))
result = minimize_dc(misfit + variation(x), zero_filled)
print(result.message)

images = {"truth": truth, "zero filling": zero_filled, "total variation": result.x}
figure, axes = plt.subplots(1, 3, figsize=(7.5, 2.8), layout="constrained")
for ax, (title, image) in zip(axes, images.items()):
    ax.imshow(abs(image), "gray", vmin=0, vmax=1)
    ax.set(title=title, xticks=[], yticks=[])
figure.savefig("mri.png")
