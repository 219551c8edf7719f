"""The programs of the gallery and of the language's page, checked in plain NumPy."""

import re
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.linalg import norm
from scipy.spatial.distance import cdist, pdist
from sklearn.cluster import KMeans
from test_docs import ROOT, run

OPENING, *SECTIONS = (ROOT / "docs/gallery.md").read_text("utf-8").split("\n## ")
PROGRAMS = {re.search(r"gallery/(\w+)\.png", text)[1]: text for text in SECTIONS}


def check_packing(p):
    centres, radius = p.result.value(p.centres), p.result.fun
    assert pdist(centres).min() == pytest.approx(2 * radius, abs=1e-6)
    # A grid of 25 circles has this radius.
    assert abs(centres - 0.5).max() <= 0.5 - radius + 1e-6 and radius > 0.1


def check_path(p):
    path = p.result.value(p.path)
    assert (cdist(path, p.discs) >= p.radii - 1e-6).all()
    assert norm(np.diff(path, axis=0), axis=1).sum() == pytest.approx(
        p.result.fun, 1e-5
    )
    assert 10 < p.result.fun < 11


def check_clustering(p):
    peer = KMeans(6, n_init=10, random_state=0).fit(p.points)
    assert p.result.fun == pytest.approx(peer.inertia_, rel=1e-3)


def check_scaling(p):
    assert pdist(p.result.x) == pytest.approx(pdist(p.places), abs=1e-4)


def check_risk(p):
    assert np.mean(p.returns @ p.result.x < -2 - 1e-5) <= 0.05
    assert p.result.x.sum() == pytest.approx(1) and p.result.fun > p.cautious.fun


def check_factorisation(p):
    assert cdist(p.pure, p.result.value(p.spectra), "cosine").min(axis=1).max() < 0.01


def check_phase(p):
    turn = np.exp(1j * np.angle(np.vdot(p.result.x, p.truth)))
    assert p.result.x * turn == pytest.approx(p.truth, abs=1e-4)


@pytest.mark.parametrize("name", PROGRAMS)
def test_gallery(name):
    names = {}
    for code in re.findall(r"```python\n(.*?)```", OPENING + PROGRAMS[name], re.S):
        exec(code, names)
    assert names["result"].success
    globals()[f"check_{name}"](SimpleNamespace(**names))


def test_the_page_of_the_language():
    first, robust, traced, *_ = run("docs/modelling.md")
    assert all(names["result"].success for names in (first, robust, traced))
    assert first["result"].value(first["intercept"]) == pytest.approx(5, abs=0.1)
    shift = robust["result"].value(robust["shift"])
    assert list(np.flatnonzero(shift)) == list(range(6))
    assert traced["result"].x == pytest.approx(1, abs=1e-4)
