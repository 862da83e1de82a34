import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import polars as pl

from rating.usage import allocators

T = TypeVar("T")
R = TypeVar("R")
# Each holds a block, and more would take an import past a gigabyte.
MOST_THREADS = 3
# Damaged rows take several times the memory of sound ones. Past this, work waits for what is under way.
_CROWDED_BYTES = 650 * 2**20


def in_order(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Map on a few threads, taking items only as fast as they are done. The work must not use the database."""
    threads = min(pl.thread_pool_size() + 1, MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            while len(running) > (1 if allocators.memory_of(os.getpid()) > _CROWDED_BYTES else threads):
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
