"""What a person reads: progress, text and HTML forms, and the configuration."""

import re
import subprocess
import sys
from xml.etree import ElementTree

import dcopt as dc
import numpy as np
import pytest
from scipy.optimize import rosen, rosen_der


def solve(**options):
    return dc.minimize_dc(rosen, np.zeros(4), jac=rosen_der, options=options)


def test_silence_is_the_default(capsys):
    solve()
    assert capsys.readouterr() == ("", "")


def test_progress_through_tqdm(capsys):
    result = solve(disp=True)
    out, err = capsys.readouterr()
    assert f"dcopt: {result.nit}it" in err and result.message in out


def test_progress_as_a_table_without_tqdm(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "tqdm.auto", None)
    result = solve(disp=True, history=True)
    header, *rows, last = capsys.readouterr().out.splitlines()
    assert header.split() == ["iteration", "objective", "residual", "seconds"]
    assert last == result.message and 5 < len(rows) < result.nit
    for nit, fun, *_ in map(str.split, rows):
        assert float(fun) == pytest.approx(result.history["fun"][int(nit) - 1])


def test_progress_along_a_path(capsys):
    path = dc.solve_path(dc.SquaredDistance([3, 1]), dc.L1, options={"disp": True})
    assert repr(path) in capsys.readouterr().out


def test_terms_print_as_written():
    term = dc.LeastSquares(np.ones((9, 4)), np.ones(9)) + 2 * (
        dc.L1(0.1) - dc.MCP(1, 4)
    )
    text = "LeastSquares(<9x4 array>, <9 array>) + 2 * (L1(0.1) - MCP(1, gamma=4))"
    assert repr(term) == ElementTree.fromstring(term._repr_html_()).text == text


def test_a_result_stays_short_however_large():
    result = dc.minimize_dc(dc.SquaredDistance(np.arange(5000.0)) + dc.L1(10))
    assert "<5000 array>, 4989 nonzero" in repr(result) and len(str(result)) < 1000
    table = ElementTree.fromstring(result._repr_html_())
    assert {row[0].text for row in table} == set(result)


def test_a_path_is_a_short_table():
    path = dc.solve_path(dc.SquaredDistance([3, 1]), dc.L1, np.linspace(4, 0.5, 100))
    rows = [
        [cell.text for cell in row]
        for row in ElementTree.fromstring(path._repr_html_()).iter("tr")
    ]
    assert rows[0][:2] == ["lam", "nonzeros"] and len(rows) <= 13
    assert rows[1][:2] == ["4", "0"] and rows[-1][:2] == ["0.5", "2"]


def test_the_users_text_stays_text():
    def fun(x):
        return 0.0

    fun.__name__ = text = "<b>a & b</b>"
    result = solve()
    result[text] = result["message"] = text
    for shown in (dc.Smooth(fun), result):
        tree = ElementTree.fromstring(shown._repr_html_())
        assert tree.find(".//b") is None and text in "".join(tree.itertext())


def test_show_config(capsys):
    dc.show_config()
    rows = dict(line.split(": ", 1) for line in capsys.readouterr().out.splitlines())
    assert rows["dcopt"] == dc.__version__ and int(rows["threads"]) >= 1
    assert all(rows[name] for name in ("instruction set", "LAPACK", "bridge"))


def test_every_public_name_has_an_example():
    bare = [name for name in dc.__all__ if ">>>" not in getattr(dc, name).__doc__]
    assert bare == ["show_config"]


def test_only_numpy_and_scipy_are_needed():
    code = """
import sys
extras = "sklearn matplotlib tqdm dask distributed joblib pandas".split()
sys.modules.update(dict.fromkeys(extras))
import dcopt as dc
objective = dc.LeastSquares([[1]], [3]) + dc.L1(1)
assert dc.minimize_dc(objective, options={"disp": True}).success
for use in (
    lambda: dc.estimators,
    lambda: dc.plot.penalty(dc.L1(1)),
    lambda: dc.minimize_dc(objective, options={"n_starts": 2, "n_jobs": 2}),
):
    try:
        use()
    except ImportError as error:
        print(error)
"""
    out = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert re.findall(r"dcopt\[(\w+)\]", out) == ["sklearn", "plot", "parallel"]
