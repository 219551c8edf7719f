"""Times dcopt beside its peers, checks each answer, and prints Markdown tables."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

from .markdown import print_table
from .packages import MissingPeer
from .races import RACES, Outcome, Race
from .scaling import SCALINGS, Row

_CHART = Path(__file__).resolve().parents[1] / "docs" / "speed.png"


def _row(race: Race, outcome: Outcome) -> Row:
    verdict = "met" if race.is_met_by(outcome) else "MISSED"
    return {
        "Work": race.work,
        "Peer": race.peer,
        "dcopt, s": outcome.seconds,
        "Peer, s": outcome.peer_seconds,
        "Ratio": outcome.ratio,
        "Target": f"{race.target}, {verdict}" if race.target else "-",
        "Residual": outcome.residual,
        "Peer's residual": outcome.peer_residual,
        "Objective over peer's": outcome.excess,
        "Answer": "sound" if outcome.is_sound else "FALLS SHORT",
    }


def main() -> None:
    known = [*RACES, *SCALINGS]
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(known))
    parser.add_argument("--chart", action="store_true", help="draw docs/speed.png")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(known):
        parser.error(f"unknown: {', '.join(unknown)}; choose from {', '.join(known)}")
    names = arguments.names or known
    results: list[tuple[Race, Outcome]] = []
    skipped: list[str] = []

    def rows() -> Iterator[Row]:
        for race in (RACES[name] for name in names if name in RACES):
            try:
                results.append((race, race.run()))
            except MissingPeer as reason:
                skipped.append(f"Not run: {race.work}, since {reason}.\n")
            else:
                yield _row(*results[-1])

    print_table("Speed: the peer's time over dcopt's", rows())
    for line in skipped:
        print(line)
    if arguments.chart and results:
        from .chart import draw

        draw(results, _CHART)
    for title, measure in (SCALINGS[name] for name in names if name in SCALINGS):
        print_table(title, measure())


if __name__ == "__main__":
    main()
