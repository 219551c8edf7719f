"""Rounds and bytes of solves on a local Dask cluster, at 1x and 10x the rows.

Usage: dask_rounds.py [ROWS]
"""

import pickle
import sys
from unittest import mock

import dask.array as da
import dcopt as dc
import numpy as np
from dcopt._terms._cluster import Cluster
from distributed import Client, wait

COLUMNS, BLOCKS, NONZEROS = 500, 8, 20


def make_block(height, block_id=None):
    """Rows of A, then a column of responses and a column of labels."""
    rng = np.random.default_rng(block_id[0])
    A = rng.standard_normal((height, COLUMNS))
    signal = A[:, :NONZEROS] @ np.linspace(0.3, 1, NONZEROS)
    responses = signal + rng.standard_normal(height)
    return np.column_stack([A, responses, signal + rng.logistic(size=height) > 0])


def solves(A, b, y):
    squares, logistic = dc.LeastSquares(A, b) / len(A), dc.Logistic(A, y) / len(A)
    lams = np.geomspace(1, 0.05, 20)
    return {
        "least squares, L1 - L2": lambda: [
            dc.minimize_dc(squares + dc.L1(0.1) - dc.L2(0.1))
        ],
        "least squares, MCP": lambda: [dc.minimize_dc(squares + dc.MCP(0.1))],
        "logistic, L1": lambda: [dc.minimize_dc(logistic + dc.L1(0.02))],
        "lasso path, 20 strengths": lambda: dc.solve_path(squares, dc.L1, lams).results,
    }


def moved_between(dask_worker):
    return sum(transfer["total"] for transfer in dask_worker.transfer_incoming_log)


def measure(client, solve):
    """Rounds; pickled bytes of questions and answers; bytes from worker to worker."""
    traffic, ask = [], Cluster.sum

    def counted(cluster, question):
        answer = ask(cluster, question)
        sizes = [len(pickle.dumps(message)) for message in (question, answer)]
        traffic.append(len(cluster._tasks) * np.array(sizes))
        return answer

    before = sum(client.run(moved_between).values())
    with mock.patch.object(Cluster, "sum", counted):
        assert all(result.success for result in solve())
    moved = sum(client.run(moved_between).values()) - before
    return len(traffic), *np.sum(traffic, axis=0), moved


def main(rows):
    print("| Solve | Rows | A, MB | Rounds | To workers, kB | Back, kB | Between, kB |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    with Client(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as client:
        for height in (rows // BLOCKS, 10 * rows // BLOCKS):
            chunks = ((height,) * BLOCKS, (COLUMNS + 2,))
            table = da.map_blocks(make_block, height, chunks=chunks, dtype=float)
            data = client.persist([table[:, :-2], table[:, -2], table[:, -1]])
            wait(data)
            for name, solve in solves(*data).items():
                rounds, *sizes = measure(client, solve)
                cells = [name, f"{len(table):,}", f"{data[0].nbytes / 1e6:.0f}", rounds]
                cells += [f"{size / 1e3:.0f}" for size in sizes]
                print("|", " | ".join(map(str, cells)), "|")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000)
