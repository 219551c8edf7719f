"""The plots show the numbers that they are given."""

import dcopt as dc
import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from scipy.optimize import rosen, rosen_der

matplotlib.use("agg")
LOSS = dc.SquaredDistance([3, 0, -1])


@pytest.fixture(autouse=True)
def rendered():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def test_convergence():
    result = dc.minimize_dc(rosen, [0, 0], jac=rosen_der, options={"history": True})
    ax = dc.plot.convergence(result)
    residual, gap = (line.get_ydata() for line in ax.lines)
    assert ax.get_yscale() == "log" and len(residual) == result.nit
    assert residual[:-1] == pytest.approx(result.history["residual"][:-1])
    assert gap[0] == pytest.approx(result.history["fun"][0] - result.fun)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("maxiter", [0, 9])
def test_convergence_with_nothing_to_show(maxiter):
    options = {"history": True, "maxiter": maxiter}
    dc.plot.convergence(dc.minimize_dc(LOSS + dc.L1(9), options=options))


def test_path():
    path = dc.solve_path(LOSS, dc.L1, [0.5, 2, 0])
    ax = dc.plot.path(path, labels=["$ or \\$$", "unused", "last"])
    assert ax.xaxis_inverted() and len(ax.lines) == len(ax.get_legend().texts) == 2
    assert ax.lines[0].get_xydata() == pytest.approx(
        np.array([[2, 1], [0.5, 2.5], [0, 3]])
    )


def test_penalties_share_axes():
    ax = dc.plot.penalty(dc.CappedL1(2, 1))
    assert dc.plot.penalty(dc.L1([3, 1]), ax, limit=2) is ax
    (x, capped), (t, weighted) = (line.get_data() for line in ax.lines)
    assert capped == pytest.approx(2 * np.minimum(np.abs(x), 1))
    assert weighted == pytest.approx(3 * np.abs(t)) and t[-1] == 2


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="history"):
        dc.plot.convergence(dc.minimize_dc(LOSS))
    with pytest.raises(TypeError, match="path"):
        dc.plot.path([1, 2])
    with pytest.raises(ValueError, match="labels"):
        dc.plot.path(dc.solve_path(LOSS, dc.L1, [1]), labels=["one"])
    with pytest.raises(TypeError, match="term"):
        dc.plot.penalty(dc.L1)
