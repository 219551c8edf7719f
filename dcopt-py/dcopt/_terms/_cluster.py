"""Sums a function over the row blocks of Dask arrays, where the blocks are."""

from __future__ import annotations

import asyncio
import sys
import time
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any
from uuid import uuid4

import numpy as np

from .._common._arrays import Array

# How long to wait for an answer before looking whether its worker is still there.
_FIRST_PATIENCE = 0.5
_TIMEOUTS = (TimeoutError, asyncio.TimeoutError)


def add_up(shares: Sequence[Array]) -> Array:
    # A trial point may overflow; the core sees that and backs off.
    with np.errstate(all="ignore"):
        return reduce(np.add, shares)


class Cluster:
    """The blocks of a matrix and of its vectors, held for the length of one solve."""

    def __init__(self, arrays: list[Any]) -> None:
        self._arrays = arrays
        self._held: list[list[Any]] = []
        self._tasks: list[tuple[str, list[Any]]] = []

    def sum(self, function: Callable[..., Array]) -> Array:
        """One round. The function takes any number of blocks, array after array."""
        client = _current_client()
        if client is None:
            answers = self._compute(function)
        else:
            while (answers := self._gather(client, function)) is None:
                self._tasks = []
        return add_up(answers)

    def _blocks(self, arrays: Any) -> list[list[Any]]:
        """Block after block, the keys of each array; empty blocks are left out."""
        heights = arrays[0].chunks[0]
        return [
            [(array.name, i, 0)[: array.ndim + 1] for array in arrays]
            for i, height in enumerate(heights)
            if height
        ]

    def _compute(self, function: Callable[..., Array]) -> Any:
        """Without a cluster nothing is kept, so the data may exceed the memory."""
        dask = sys.modules["dask"]
        parts = {
            block.key: block
            for array in self._arrays
            for block in array.to_delayed(optimize_graph=False).flat
        }
        call = dask.delayed(function, pure=False)
        blocks = self._blocks(self._arrays)
        return dask.compute(*(call(*(parts[key] for key in keys)) for keys in blocks))

    def _gather(self, client: Any, function: Callable[..., Array]) -> Any:
        """The answers, or None if a worker has gone and the blocks have new homes."""
        self._tasks = self._tasks or self._assign(client)
        # Pinning stops the scheduler from evening out the load by moving blocks.
        futures = [
            client.submit(function, *blocks, workers=[worker], key=f"dcopt-{uuid4()}")
            for worker, blocks in self._tasks
        ]
        answers: list[Array] = []
        patience = _FIRST_PATIENCE
        while len(answers) < len(futures):
            try:
                answers.append(futures[len(answers)].result(timeout=patience))
            except _TIMEOUTS:
                if futures[len(answers)].status == "error":
                    raise
                if not {worker for worker, _ in self._tasks} <= set(client.nthreads()):
                    return None
                patience *= 1.5
        return answers

    def _assign(self, client: Any) -> list[tuple[str, list[Any]]]:
        """A task for each thread of each worker that holds blocks of the matrix."""
        if not self._held:
            # The scheduler remembers how a block was made, and remakes a lost one.
            arrays = client.persist(self._arrays)
            futures = {future.key: future for future in client.futures_of(arrays)}
            self._held = [
                [futures[key] for key in keys] for keys in self._blocks(arrays)
            ]
        matrices = [block[0] for block in self._held]
        while True:
            for matrix in matrices:
                # This waits for a block without fetching it; a failed one raises.
                if matrix.exception() or matrix.cancelled():
                    matrix.result()
            holders, threads = client.who_has(matrices), client.nthreads()
            # Older releases of Dask report the keys as text.
            homes = [
                min(holders.get(m.key) or holders.get(str(m.key)) or [""])
                for m in matrices
            ]
            if set(homes) <= set(threads):
                break
            time.sleep(0.05)
        tasks = []
        for worker in sorted(set(homes)):
            own = [block for block, home in zip(self._held, homes) if home == worker]
            for thread in range(min(threads[worker], len(own))):
                dealt = own[thread :: threads[worker]]
                tasks.append((worker, [part for block in dealt for part in block]))
        return tasks


def _current_client() -> Any:
    """The client that Dask itself would compute with, if there is one."""
    if "distributed" not in sys.modules:
        return None
    owner = getattr(sys.modules["dask.base"].get_scheduler(), "__self__", None)
    return owner if isinstance(owner, sys.modules["distributed"].Client) else None
