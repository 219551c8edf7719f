"""Losses on Dask arrays, on a cluster of processes, against the same in memory."""

import os
import signal

import dask
import dask.array as da
import dcopt as dc
import joblib
import numpy as np
import pytest
import scipy.sparse
from dcopt._terms import _cluster
from dcopt.estimators import DCRegressorCV
from distributed import Client, wait
from scipy.optimize import LinearConstraint

RNG = np.random.default_rng(0)
A = RNG.standard_normal((240, 150)) / 4
SIGNAL = A[:, :4] @ [3, -2, 2, 1.5]
B = SIGNAL + 0.1 * RNG.standard_normal(240)
LABELS = (SIGNAL + RNG.logistic(size=240) > 0).astype(float)
WEIGHTS = RNG.random(240)
LOSSES = {
    "squares": lambda A: dc.LeastSquares(A, B, WEIGHTS),
    "logistic": lambda A: dc.Logistic(A, LABELS),
    "huber": lambda A: dc.Huber(A, B, 0.2),
    "poisson": lambda A: dc.Poisson(A, np.round(np.exp(SIGNAL / 2))),
}


@pytest.fixture(scope="module")
def client():
    with Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as started:
        yield started


@pytest.fixture
def rounds(monkeypatch):
    """The length of the answer in each round."""
    lengths, ask = [], _cluster.Cluster.sum

    def counted(self, function):
        answer = ask(self, function)
        lengths.append(answer.size)
        return answer

    monkeypatch.setattr(_cluster.Cluster, "sum", counted)
    return lengths


def blocks(matrix=A, height=60):
    return da.from_array(matrix, chunks=(height, -1), asarray=False)


def assert_same(remote, local):
    assert remote.success and remote.fun == pytest.approx(local.fun, rel=1e-8)
    assert remote.x == pytest.approx(local.x, abs=1e-4)


@pytest.mark.parametrize("name", LOSSES)
def test_each_loss_on_the_cluster(client, rounds, name):
    remote = dc.minimize_dc(LOSSES[name](blocks()) + dc.L1(2) - dc.L2(2))
    assert_same(remote, dc.minimize_dc(LOSSES[name](A) + dc.L1(2) - dc.L2(2)))
    assert remote.method == "working-set"
    assert len(rounds) <= (8 if name == "squares" else 40)


@pytest.mark.parametrize(
    "penalty, constraints",
    [
        (dc.L1(1) + dc.SquaredDistance(0), [dc.Box(0, 2)]),
        (dc.MCP(2), []),
        (dc.GroupL2(3, 5), []),
        (dc.L1(1), [LinearConstraint(np.ones(150), 1, 1)]),
        (dc.SquaredDistance(0), [dc.Sparse(4)]),
    ],
    ids=["box", "mcp", "groups", "equality", "sparse"],
)
@pytest.mark.parametrize("name", ["squares", "logistic"])
def test_other_structures_without_a_cluster(name, penalty, constraints):
    solve = dict(penalty=penalty, constraints=constraints, options={"improve": False})
    with dask.config.set(scheduler="synchronous"):
        remote = dc.minimize_dc(LOSSES[name](blocks(height=120)), **solve)
    assert_same(remote, dc.minimize_dc(LOSSES[name](A), **solve))


@pytest.mark.parametrize(
    "matrix",
    [
        da.from_array(A, chunks=((100, 0, 140), (70, 80))),
        blocks(np.asfortranarray(A)),
        blocks().map_blocks(scipy.sparse.csr_matrix, dtype=float),
    ],
)
@pytest.mark.parametrize("scheduler", ["threads", "distributed"])
def test_any_blocks_give_the_formula(client, matrix, scheduler):
    x, loss = np.linspace(-1, 1, 150), dc.LeastSquares(matrix, da.from_array(B, 7), 2)
    with dask.config.set(scheduler=scheduler):
        assert loss(x) == pytest.approx(np.sum((A @ x - B) ** 2))
        assert loss.gradient(x) == pytest.approx(2 * A.T @ (A @ x - B))


def test_a_path_reuses_its_gram_matrix(client, rounds):
    lams = np.geomspace(8, 2, 8)
    remote = dc.solve_path(LOSSES["squares"](blocks()), dc.L1, lams)
    local = dc.solve_path(LOSSES["squares"](A), dc.L1, lams)
    assert remote.coefs == pytest.approx(local.coefs, abs=1e-5)
    assert len(rounds) <= 2 * len(lams)


def test_rows_stay_on_the_workers(client, rounds):
    def received(dask_worker):
        return sum(transfer["total"] for transfer in dask_worker.transfer_incoming_log)

    def make(block_id=None):
        return np.random.default_rng(block_id[0]).standard_normal((5000, 20))

    tall = da.map_blocks(make, chunks=((5000,) * 6, (20,)), dtype=float)
    tall, targets = client.persist([tall, tall[:, 0] - tall[:, 1]])
    wait([tall, targets])
    before = client.run(received)
    result = dc.minimize_dc(dc.LeastSquares(tall, targets) / len(tall) + dc.MCP(0.1))
    assert result.x == pytest.approx([1, -1] + [0] * 18, abs=1e-6)
    # At most a block of targets has to join its block of the matrix.
    moved = sum(client.run(received).values()) - sum(before.values())
    assert moved < 1.1 * targets.nbytes and max(rounds) <= 20 * 21 // 2


def test_errors_in_blocks_reach_the_caller(client):
    spoilt = A.copy()
    spoilt[200, 3] = np.nan
    with pytest.raises(ValueError, match="A must be finite"):
        dc.minimize_dc(dc.LeastSquares(blocks(spoilt), B) + dc.L1(1))
    with pytest.raises(ValueError, match="y must hold the labels"):
        dc.minimize_dc(dc.Logistic(blocks(), B) + dc.L1(1))
    with pytest.raises(ZeroDivisionError):
        dc.LeastSquares(blocks().map_blocks(lambda _: 1 / 0, meta=A), B)(A[0])


def test_bad_shapes_are_named():
    with pytest.raises(ValueError, match=r"b has shape \(239,\), but A has 240 rows"):
        dc.LeastSquares(blocks(), B[1:])
    with pytest.raises(ValueError, match="A has chunks of unknown size"):
        dc.LeastSquares(blocks()[blocks()[:, 0] > 0], B)
    with pytest.raises(TypeError, match="A must hold real numbers"):
        dc.LeastSquares(1j * blocks(), B)
    with pytest.raises(ValueError, match="delta"):
        dc.Huber(blocks(), B, -1)


def wells(n_jobs, **options):
    """The best of twenty starts on a tilted cosine, whose lowest well is near zero."""
    return dc.minimize_dc(
        lambda x: 0.05 * x[0] ** 2 - np.cos(2 * x[0]),
        [9.0],
        bounds=[(-10, 10)],
        options={"n_starts": 20, "seed": 1, "n_jobs": n_jobs, **options},
    )


def test_starts_and_folds_spread_over_the_cluster(client):
    alone, model = wells(1, history=True), DCRegressorCV(alphas=5, cv=3, n_jobs=2)
    assert alone.fun == pytest.approx(-1) and "history" in alone
    assert sum(minimum["count"] for minimum in alone.minima) == 20
    losses = model.fit(A, B).loss_path_
    with joblib.parallel_backend("dask", client=client):
        spread = wells(2)
        assert model.fit(A, B).loss_path_ == pytest.approx(losses)
    assert [m.fun for m in spread.minima] == [m.fun for m in alone.minima]


def test_starts_on_a_dask_loss_take_turns(client):
    options = {"n_starts": 2, "n_jobs": 2}
    loss = LOSSES["squares"](client.persist(blocks()))
    result = dc.minimize_dc(loss + dc.L1(2), options=options)
    assert [minimum["count"] for minimum in result.minima] == [2]


def test_starts_run_in_other_processes(client):
    here = os.getpid()

    def fun(x):
        return x[0] ** 2 + (os.getpid() == here)

    with joblib.parallel_backend("dask", client=client):
        result = dc.minimize_dc(fun, [1], options={"n_starts": 10, "n_jobs": 2})
    assert result.fun == pytest.approx(0, abs=1e-9)
    with pytest.raises(ValueError, match="n_jobs"):
        wells(0)


def test_a_worker_is_killed_in_mid_solve(client):
    matrix, killed = client.persist(blocks()), []

    def kill(_):
        if not killed:
            held = client.has_what()
            victim = max(held, key=lambda worker: len(held[worker]))
            killed.append(client.run(os.getpid, workers=[victim])[victim])
            os.kill(killed[0], signal.SIGKILL)

    remote = dc.minimize_dc(LOSSES["logistic"](matrix) + dc.L1(0.5), callback=kill)
    assert remote.nit > 1 and killed[0] not in client.run(os.getpid).values()
    assert_same(remote, dc.minimize_dc(LOSSES["logistic"](A) + dc.L1(0.5)))
    # A cluster that is closed while it replaces a worker may hang.
    client.wait_for_workers(2, timeout=30)
