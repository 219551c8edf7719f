"""Separates a video into its background and what moves in front, by robust PCA."""

import matplotlib.pyplot as plt
import numpy as np

from dcopt import Variable, minimize_dc

frames, rng = 40, np.random.default_rng(0)
t, v, u = np.indices((frames, 24, 32))
scene = 0.3 + 0.3 * rng.random((6, 8)).repeat(4, 0).repeat(4, 1)
truth = scene + 0.15 * np.sin(t / 5) * u / 32  # the light changes from one side
moving = np.hypot(u - 0.8 * t, v - 12 - 7 * np.sin(t / 4)) < 3
video = np.where(moving, 1, truth).reshape(frames, -1)

x = Variable(video.shape)
misfit = abs(video - x).sum() / np.sqrt(video.shape[1])
result = minimize_dc(np.linalg.norm(x, "nuc") + misfit, video)
print(result.message)

parts = {"video": video, "background": result.x, "foreground": video - result.x}
figure, axes = plt.subplots(2, 3, figsize=(7.5, 4), layout="constrained")
for row, frame in zip(axes, (10, 28)):
    for ax, (title, part) in zip(row, parts.items()):
        ax.imshow(part[frame].reshape(24, 32), "gray", vmin=0, vmax=1)
        ax.set(title=f"{title}, frame {frame}", xticks=[], yticks=[])
figure.savefig("background.png")
