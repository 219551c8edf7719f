"""Shows that memory stays flat over many solves. Usage: memory_flat.py [SOLVES]

The solves take turns: dense, sparse, constrained, with callables, and failing. It reads
the resident size from /proc, and so needs Linux.
"""

import itertools
import mmap
import sys
from pathlib import Path

import numpy as np
import scipy.sparse

from dcopt import L1, L2, MCP, LeastSquares, Simplex, minimize_dc

REPORTS = 10
# Over the last 80,000 of 100,000 solves, a leak of 64 bytes in each exceeds this.
ALLOWED_GROWTH_MIB = 4

rng = np.random.default_rng(0)
A, b = rng.normal(size=(12, 6)), rng.normal(size=12)
SPARSE = scipy.sparse.csr_matrix(A)


def failing():
    try:
        minimize_dc(lambda x: {}["missing"], np.zeros(6))
    except KeyError:
        pass


SOLVES = [
    lambda: minimize_dc(LeastSquares(A.copy(), b) + L1(0.5) - L2(0.5)),
    lambda: minimize_dc(LeastSquares(SPARSE, b) + MCP(0.5), options={"history": True}),
    lambda: minimize_dc(LeastSquares(A, b), constraints=[Simplex()]),
    lambda: minimize_dc(
        lambda x: (x @ x, 2 * x), b, jac=True, penalty=L1(1), callback=lambda x: None
    ),
    failing,
]


def resident_mib():
    return (
        int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 2**20
    )


def main(count):
    turns, sizes = itertools.cycle(SOLVES), []
    print(f"{'solves':>8} {'resident MiB':>13}")
    for report in range(1, REPORTS + 1):
        for solve in itertools.islice(turns, count // REPORTS):
            solve()
        sizes.append(resident_mib())
        print(f"{report * (count // REPORTS):8d} {sizes[-1]:13.1f}", flush=True)
    # The first fifth lets both garbage collectors reach their working size.
    growth = max(sizes[2:]) - max(sizes[:2])
    print(f"Growth after the first fifth: {growth:.1f} MiB")
    return growth <= ALLOWED_GROWTH_MIB


if __name__ == "__main__":
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 100_000) else 1)
