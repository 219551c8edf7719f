"""The ratios beside their targets, as one picture."""

from __future__ import annotations

from pathlib import Path

from matplotlib.figure import Figure

from .races import Outcome, Race

_MET, _MISSED = "#2a6f97", "#c8553d"


def draw(results: list[tuple[Race, Outcome]], file: Path) -> None:
    figure = Figure(figsize=(9, 1.2 + 0.33 * len(results)), layout="constrained")
    axes = figure.subplots()
    for place, (race, outcome) in enumerate(results):
        ratio, target = outcome.ratio, race.target
        colour = _MET if race.is_met_by(outcome) else _MISSED
        axes.barh(place, ratio - 1, left=1, height=0.6, color=colour)
        if target:
            axes.plot(target, place, "k|", markersize=15, markeredgewidth=2)
        label = f"{ratio:,.0f}x" if ratio >= 100 else f"{ratio:.3g}x"
        label += "" if outcome.is_sound else ", answer falls short"
        edge = max(ratio, target or 1, 1), place
        axes.annotate(label, edge, (6, 0), textcoords="offset points", va="center")
    labels = [f"{race.work} vs {race.peer}" for race, _ in results]
    axes.set_yticks(range(len(results)), labels)
    axes.set(xscale="log", ylim=(len(results) - 0.4, -0.6))
    axes.set_xlim(right=3 * axes.get_xlim()[1])
    axes.set_xlabel("Peer's time / dcopt's. Ticks are targets; red misses one.")
    axes.xaxis.set_major_formatter("{x:g}x")
    axes.xaxis.set_minor_formatter("")
    axes.axvline(1, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file, dpi=110)
