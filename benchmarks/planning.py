"""All users at once, from path losses."""

import time
import tracemalloc
from collections.abc import Iterator

import numpy as np

from tests.core.networks import bisected_max_min, checked_gap, hard_network, scattered_network

from .limits import HARD_PROBLEMS, certified
from .measure import Row, duration, faster, side_by_side, timed


def planning() -> Iterator[Row]:
    small, large, started = (
        scattered_network(0, 100, 40),
        scattered_network(0, 1000, 200),
        time.perf_counter(),
    )
    value, theirs = bisected_max_min(small), time.perf_counter() - started
    np.testing.assert_allclose(small.solve().objective.value, value, 1e-4)
    (ours,) = side_by_side(small.solve)
    yield faster("Max-min, 100 sites, 40 users, against bisection over Clarabel", ours, theirs, 300)

    tracemalloc.start()
    assert large.solve().status == "optimal"
    megabytes, _ = tracemalloc.get_traced_memory()[1] / 1e6, tracemalloc.stop()
    took, work = timed(large.solve), "Max-min, 1,000 sites, 200 users"
    yield Row(
        f"{work}, against that bisection",
        duration(took),
        duration(theirs),
        took / theirs,
        at_most=0.25,
    )
    yield Row(
        f"{work}: peak of its arrays, in MB", f"{megabytes:.0f} MB", "", megabytes, at_most=500
    )

    few, many = (scattered_network(0, 100 * k, 40 * k, strongest=8) for k in (1, 10))
    (fewer,), more = side_by_side(few.solve), timed(many.solve)
    work = "With 8 serving sites each, 1,000 sites and 400 users against 100 and 40"
    yield Row(work, duration(more), duration(fewer), more / fewer, at_most=100)


def hard_networks() -> Iterator[Row]:
    def cases() -> Iterator[tuple[float, float]]:
        for network in map(hard_network, range(HARD_PROBLEMS)):
            started = time.perf_counter()
            solution = network.solve()
            yield time.perf_counter() - started, checked_gap(network, solution)

    yield certified("hard networks", cases())
