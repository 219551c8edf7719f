"""Tables for the terminal and the docs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return f"{value:,}" if isinstance(value, int) else str(value)
    if value != value:
        return "-"
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def print_table(title: str, rows: Iterable[Mapping[str, object]]) -> None:
    """Prints each row as it comes. The first row's keys are the headings."""
    headings: list[str] = []
    for row in rows:
        if not headings:
            headings = list(row)
            print(f"### {title}\n\n| {' | '.join(headings)} |")
            print("|---" * len(headings) + "|")
        cells = (_cell(row.get(heading, "-")) for heading in headings)
        print(f"| {' | '.join(cells)} |", flush=True)
    if headings:
        print()
