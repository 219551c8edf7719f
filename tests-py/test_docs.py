"""The manual's Python programs run, and its links lead somewhere."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import dcopt

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)


def run(page):
    """The names left after each block; a page's blocks build on one another."""
    names = {}
    for block in blocks(page):
        exec(block, names)
        yield dict(names)


def test_readme():
    packing, regression, portfolio = (names["result"] for names in run("README.md"))
    assert packing.success and 0.105 < packing.fun < 0.11139
    assert regression.success and regression.stationarity == "d-stationary"
    assert list(np.flatnonzero(regression.x)) == [0, 1, 2]
    assert portfolio.success and np.count_nonzero(portfolio.x) == 5
    assert portfolio.x.min() >= 0 and portfolio.x.sum() == pytest.approx(1)


def test_compiler_page(capsys):
    list(run("docs/compiler.md"))
    printed = capsys.readouterr().out
    assert "LeastSquares" in printed and "L1, bounds" in printed


@pytest.mark.parametrize("page", ["matrices", "methods", "minima", "papers", "scipy"])
def test_page_with_a_solve(page):
    assert list(run(f"docs/{page}.md"))[-1]["result"].success


def test_page_with_a_path():
    (names,) = run("docs/notebooks.md")
    assert all(result.success for result in names["path"].results)
    assert list(np.flatnonzero(names["other"].coefs[1])) == [0, 1, 2]


def test_page_with_an_estimator():
    (names,) = run("docs/scikit-learn.md")
    assert names["model"].score(names["X"], names["y"]) > 0.45


@pytest.mark.parametrize("number", [0, 1])
def test_programs_with_a_cluster(number, tmp_path):
    pytest.importorskip("distributed")
    (tmp_path / "program.py").write_text(blocks("docs/dask.md")[number])
    command = [sys.executable, "program.py"]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=200)
    assert printed.startswith("True")


def test_the_catalogue_lists_exactly_the_public_classes():
    catalogue = (ROOT / "docs/terms.md").read_text().partition("## Catalogue")[2]
    cells = re.findall(r"^\|[\w ]*\| (`.*?) \|", catalogue.split("\n## ")[0], re.M)
    listed = set(re.findall(r"`(\w+)\(", " ".join(cells)))
    classes = {name for name in dcopt.__all__ if name[0].isupper()}
    assert listed == classes - {
        "Constraint",
        "Expression",
        "LowRankMatrix",
        "Term",
        "Variable",
    }


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([\w./-]+)[#)]", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
