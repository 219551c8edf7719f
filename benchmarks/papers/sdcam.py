"""Section 5 of Liu, Pong and Takeda, on successive DC approximation."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import dcopt as dc
import numpy as np
from scipy import sparse

from ..instances import fused_signal, sparse_low_rank
from ..numpy_peers import rounded_root, smoothed_npg
from ..races import fused_model
from .runs import Row, Scale, averaged, beside, finished, paper

# By n: iterations and objective of SDCAM, sNPG to 1e-7, and sNPG to 1e-8.
TABLE_1 = {
    2000: (27796, 177.278, 18498, 177.294, 23700, 177.290),
    4000: (41686, 495.918, 33465, 495.929, 43465, 495.923),
    6000: (45573, 849.430, 34113, 849.420, 44113, 849.398),
    8000: (49089, 1321.55, 28984, 1321.60, 38984, 1321.53),
    10000: (45320, 1658.74, 37379, 1658.70, 47379, 1658.64),
}
# By noise and rows, with 500 columns: iterations and violation for each exact set.
TABLE_2 = {
    (0.005, 1000): {"rank": (41, 4.7569e-4), "sparsity": (5597, 1.0515e-4)},
    (0.005, 2000): {"rank": (12, 6.7084e-4), "sparsity": (5298, 1.5247e-4)},
    (0.005, 3000): {"rank": (12, 8.2038e-4), "sparsity": (4618, 1.8857e-4)},
    (0.01, 1000): {"rank": (4508, 9.4347e-5), "sparsity": (7900, 2.1032e-4)},
    (0.01, 2000): {"rank": (4453, 1.3412e-4), "sparsity": (7526, 3.0580e-4)},
    (0.01, 3000): {"rank": (4428, 1.6434e-4), "sparsity": (5721, 3.7701e-4)},
    (0.02, 1000): {"rank": (4922, 1.8985e-4), "sparsity": (11631, 4.2222e-4)},
    (0.02, 2000): {"rank": (4634, 2.6849e-4), "sparsity": (10267, 6.1136e-4)},
    (0.02, 3000): {"rank": (4580, 3.2804e-4), "sparsity": (10859, 7.5510e-4)},
}


def _fused(n: int, seed: int) -> list[float]:
    problem = fused_signal(seed, n)
    run = dc.minimize_dc(fused_model(problem), np.ones(n), (), "sdcam", options=paper())
    ends = [(finished(run).x, run.nit), *smoothed_npg(problem, rounded_root, 8)[-2:]]
    return [figure for x, steps in ends for figure in (steps, problem.objective(x))]


def fused(scale: Scale) -> Iterator[Row]:
    """A fused signal by SDCAM and by smoothing"""
    for n in TABLE_1 if scale.full else (2000, 10000):
        count = scale.instances(10, 3 if n == 2000 else 1)
        figures = zip(averaged(partial(_fused, n), count), TABLE_1[n])
        row: Row = {"n": n, "Instances": count}
        for name in ("SDCAM", "sNPG-7", "sNPG-8"):
            row[f"{name} iterations"] = beside(*next(figures))
            row[f"{name} objective"] = beside(*next(figures), ".3f")
        yield row


def _matrix(sigma: float, m: int, n: int, exact: str, seed: int) -> list[float]:
    problem = sparse_low_rank(seed, m, n, sigma)
    low_rank, few = dc.LowRank(problem.rank), dc.Sparse(problem.nonzeros)
    # A set behind a map is smoothed, which leaves the other to be projected on.
    if exact == "rank":
        sets = [low_rank, few]
    else:
        sets = [
            few,
            low_rank.of(sparse.identity(m * n, format="csr"), np.zeros((m, n))),
        ]
    loss = dc.SquaredDistance(problem.noisy)
    run = finished(
        dc.minimize_dc(loss, method="sdcam", constraints=sets, options=paper())
    )
    return [run.nit, max(problem.distances(run.x)), problem.objective(run.x)]


def matrix(scale: Scale) -> Iterator[Row]:
    """A sparse matrix of rank 10, with either set kept exact"""
    sets, count = ("rank", "sparsity"), scale.instances(10, 1)
    if scale.full:
        cases = [(*key, 500, exact) for key in TABLE_2 for exact in sets]
    else:
        cases = [(0.005, m, 500, "rank") for m in (1000, 2000)]
        cases += [(0.005, 200, 50, exact) for exact in sets]
    for sigma, m, n, exact in cases:
        steps, violation, objective = averaged(
            partial(_matrix, sigma, m, n, exact), count
        )
        published = TABLE_2.get((sigma, m), {}).get(exact, (None, None))
        yield {
            "Noise": sigma,
            "Size": f"{m} x {n}",
            "Kept exact": exact,
            "Instances": count,
            "Iterations": beside(steps, published[0]),
            "Violation": beside(violation, published[1], ".1e"),
            "Objective": f"{objective:.5f}",
        }
