"""Runs the programs of docs/gallery.md, and draws their pictures in docs/gallery."""

import re
from pathlib import Path
from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import LineCollection
from PIL import Image

DOCS = Path(__file__).parents[1] / "docs"
COLOURS = 128


def programs():
    """The name of each picture, and the names that its program leaves."""
    opening, *sections = (DOCS / "gallery.md").read_text("utf-8").split("\n## ")
    for section in sections:
        names = {}
        for code in re.findall(r"```python\n(.*?)```", opening + section, re.S):
            exec(code, names)
        yield re.search(r"gallery/(\w+)\.png", section)[1], SimpleNamespace(**names)


def panels(count, width, height):
    return plt.subplots(1, count, figsize=(width, height), layout="constrained")[1]


def as_map(ax, title=""):
    ax.set(title=title, aspect="equal", xticks=[], yticks=[])


def packing(p):
    ax, centres = panels(1, 3.4, 3.4), p.result.value(p.centres)
    for centre in centres:
        ax.add_patch(plt.Circle(centre, p.result.fun, fc="lightsteelblue", ec="C0"))
    forces = abs(p.result.multipliers[0])
    contacts = np.stack([centres[p.i], centres[p.j]], axis=1)
    widths = 4 * forces / forces.max()
    ax.add_collection(LineCollection(contacts, color="C3", linewidths=widths))
    as_map(ax, f"radius {p.result.fun:.5f}")


def path(p):
    ax = panels(1, 7.5, 3.4)
    for centre, radius in zip(p.discs, p.radii):
        ax.add_patch(plt.Circle(centre, radius, color="silver"))
    ax.plot(*p.ends.T, "k--", linewidth=1, label="start")
    ax.plot(*p.result.value(p.path).T, ".-", label=f"length {p.result.fun:.3f}")
    ax.legend(loc="upper right")
    as_map(ax)


def clustering(p):
    ax, nearest = panels(1, 4.5, 3.6), p.result.value(p.distances).argmin(axis=1)
    ax.scatter(*p.points.T, 8, [f"C{group}" for group in nearest])
    ax.plot(*p.result.value(p.centres).T, "kX", markersize=9)
    as_map(ax)


def scaling(p):
    fits = {"least squares": p.squares, "1-norm": p.result}
    for ax, (title, fit) in zip(panels(2, 7.5, 2.8), fits.items()):
        # Distances leave a rotation free, so each map is turned towards the truth.
        found = fit.x - fit.x.mean(axis=0)
        left, _, right = np.linalg.svd(found.T @ p.places)
        grid = (found @ left @ right).reshape(10, 6, 2)
        for lines in (grid, grid.swapaxes(0, 1)):
            ax.plot(lines[..., 0], lines[..., 1], "C0.-", linewidth=0.7)
        as_map(ax, title)


def risk(p):
    ax, ranks = panels(1, 7.5, 3), np.arange(1, 81) / 4
    for name, fit in (("mean of the worst", p.cautious), ("value at risk", p.result)):
        label = f"{name} at most 2%: mean return {fit.fun:.2f}%"
        ax.plot(ranks, fit.value(p.losses)[:-81:-1], ".-", label=label)
    ax.axhline(2, color="gray", linewidth=0.7)
    ax.axvline(5, color="gray", linewidth=0.7)
    ax.set(xlabel="worst scenarios (%)", ylabel="loss (%)")
    ax.legend()


def factorisation(p):
    data, found = panels(2, 7.5, 2.6)
    data.plot(p.mixtures[:12].T, color="gray", linewidth=0.6)
    found.plot(p.result.value(p.spectra).T)
    found.plot(p.pure.T, "k:", linewidth=1)
    data.set(title="twelve of the mixtures", xticks=[], yticks=[])
    found.set(title="the spectra found, and the truth", xticks=[], yticks=[])


def phase(p):
    found = p.result.x * np.exp(1j * np.angle(np.vdot(p.result.x, p.truth)))
    images = {
        "measured": p.magnitudes[0],
        "modulus": abs(found),
        "phase": np.angle(found),
    }
    for ax, (title, image) in zip(panels(3, 7.5, 2.8), images.items()):
        ax.imshow(image, "coolwarm" if title == "phase" else "gray")
        as_map(ax, title)


if __name__ == "__main__":
    (DOCS / "gallery").mkdir(exist_ok=True)
    for name, program in programs():
        print(f"{name}: {program.result.message}")
        globals()[name](program)
        file = DOCS / "gallery" / f"{name}.png"
        plt.savefig(file)
        Image.open(file).convert("RGB").quantize(COLOURS).save(file, optimize=True)
