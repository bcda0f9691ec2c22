"""Share independent work among the cores.

Threads suffice, since kernels release the GIL. They live for one call, which keeps the library
free of global state and safe to fork. NUMBA_NUM_THREADS caps their number.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import numba

Result = TypeVar("Result")

# Less work than this does not repay starting a thread.
WORTH_A_THREAD_SECONDS = 1e-3


def threads_for(count: int, seconds: float) -> int:
    """How many threads suit `count` items that take about `seconds` in all."""
    cores: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
    return max(1, min(cores, count, int(seconds / WORTH_A_THREAD_SECONDS)))


def over_slices(work: Callable[[slice], Result], count: int, threads: int) -> list[Result]:
    """Call `work` on even slices of range(count), one for each thread."""
    edges = [count * k // threads for k in range(threads + 1)]
    first, *others = (slice(start, stop) for start, stop in pairwise(edges))
    if not others:
        return [work(first)]
    with ThreadPoolExecutor(len(others)) as pool:
        pending = [pool.submit(work, part) for part in others]
        return [work(first), *(future.result() for future in pending)]
