from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import polars as pl

T = TypeVar("T")
R = TypeVar("R")
# Each holds a block, and more would take an import past a gigabyte.
MOST_THREADS = 3


def in_order(work: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """Map on a few threads, taking items only as fast as they are done. The work must not use the database."""
    threads = min(pl.thread_pool_size() + 1, MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        running: deque[Future[R]] = deque()
        for item in items:
            running.append(pool.submit(work, item))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()
