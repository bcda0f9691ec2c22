"""Share independent work among the cores.

Threads suffice, since kernels release the GIL. They live for one call, which keeps the library
free of global state and safe to fork. NUMBA_NUM_THREADS caps their number.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import Context, ContextVar
from itertools import pairwise
from typing import TypeVar

import numba

Result = TypeVar("Result")

# Less work than this does not repay starting a thread.
WORTH_A_THREAD_SECONDS = 1e-3

_pool: ContextVar[ThreadPoolExecutor | None] = ContextVar("pool", default=None)


def _cores() -> int:
    return int(vars(numba.config)["NUMBA_NUM_THREADS"])


def threads_for(count: int, seconds: float) -> int:
    """How many threads suit `count` items that take about `seconds` in all."""
    return max(1, min(_cores(), count, int(seconds / WORTH_A_THREAD_SECONDS)))


@contextmanager
def same_threads() -> Iterator[ThreadPoolExecutor]:
    """Within this, `over_slices` reuses its threads. A new one is slow to find a free core."""
    if (pool := _pool.get()) is not None:
        yield pool
        return
    with ThreadPoolExecutor(max(1, _cores() - 1)) as pool:
        token = _pool.set(pool)
        try:
            yield pool
        finally:
            _pool.reset(token)


def over_slices(work: Callable[[slice], Result], count: int, threads: int) -> list[Result]:
    """Call `work` on even slices of range(count), one for each thread."""
    edges = [count * k // threads for k in range(threads + 1)]
    first, *others = (slice(start, stop) for start, stop in pairwise(edges))
    if not others:
        return [work(first)]
    with same_threads() as pool:
        pending = [pool.submit(work, part) for part in others]
        # Work that shares itself out again must not queue behind the other slices.
        return [Context().run(work, first), *(future.result() for future in pending)]
