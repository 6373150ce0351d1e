"""Processes a few frames at once, in threads.

Threads help because numpy, Pillow and the codecs release the GIL while they work.
"""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Given = TypeVar("Given")
Made = TypeVar("Made")

_MOST_THREADS = 4


def map_ahead(make: Callable[[Given], Made], items: Iterable[Given]) -> Iterator[Made]:
    """Yield `make(item)` for each item in order, computing a few results ahead in threads.

    Only those few results are in memory at any time.
    """
    threads = min(len(os.sched_getaffinity(0)), _MOST_THREADS)
    with ThreadPoolExecutor(threads) as pool:
        started: deque[Future[Made]] = deque()
        for item in items:
            started.append(pool.submit(make, item))
            if len(started) > threads:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()
