"""Lists the lines of C# and of dcopt.h that are longer than .editorconfig allows."""

from __future__ import annotations

import configparser
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ["dcopt-net", "interop", "tests-net", "benchmarks", "examples"]


def limit() -> int:
    settings = configparser.ConfigParser()
    # The parser wants a section before the first setting.
    settings.read_string("[top]\n" + (ROOT / ".editorconfig").read_text("utf-8"))
    return settings.getint("*.{cs,h}", "max_line_length")


def long_lines(columns: int) -> Iterator[str]:
    paths = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))
    for path in sorted(path for path in paths if path.suffix in (".cs", ".h")):
        for number, line in enumerate(path.read_text("utf-8").splitlines(), 1):
            if len(line) > columns:
                place = f"{path.relative_to(ROOT)}:{number}"
                yield f"{place}: {len(line)} columns, more than {columns}"


if __name__ == "__main__":
    raise SystemExit("\n".join(long_lines(limit())) or None)
