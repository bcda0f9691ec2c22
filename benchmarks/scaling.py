"""Ten times the work against itself: time, and memory above the resting level (Linux)."""

import ctypes
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import pgpc_core as core
from tests.core.oracles import gaussians

from .library import budgets_for
from .measure import Row, duration, side_by_side

Work = Callable[[], object]


def _tones(count: int) -> Work:
    gains, budgets = np.random.default_rng(0).exponential(size=count), budgets_for(count, 8, count)
    return lambda: core.solve(core.Orthogonal(gains), budgets)


def _limited_tones(count: int, limits: int) -> Work:
    gains = np.random.default_rng(0).exponential(size=count)
    bands = (np.arange(count // 2) + k * count // 4 for k in range(limits))
    budgets = core.Budgets(count, limits=[core.PowerLimit(count / 5, antennas=b) for b in bands])
    return lambda: core.solve(core.Orthogonal(gains), budgets)


def _subcarriers(count: int) -> Work:
    h = gaussians(np.random.default_rng(0), count, 4, 64)
    return lambda: core.solve(core.Matrix(h), budgets_for(64, 8))


def _problems(count: int) -> Work:
    gains = np.random.default_rng(0).exponential(size=(count, 64))
    return lambda: core.solve_batch(core.Orthogonal(gains), budgets_for(64, 8))


def _samples(count: int) -> Work:
    channel = core.Rayleigh(2, 2)
    return partial(core.simulate, channel, core.solve(channel, core.Budgets(10)), samples=count)


def _megabytes(field: str) -> float:
    found = re.search(rf"{field}:\s*(\d+)", Path("/proc/self/status").read_text())
    assert found
    return int(found[1]) / 1024


def peak_megabytes(work: Work) -> float:
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")
    before = _megabytes("VmRSS")
    work()
    return _megabytes("VmHWM") - before


def scaling() -> Iterator[Row]:
    for name, make, count, memory_factor in (
        ("tones", _tones, 100_000, 11),
        ("4 x 64 subcarriers", _subcarriers, 328, 11),
        ("problems", _problems, 20_000, 11),
        ("samples", _samples, 5_000_000, 1.5),
    ):
        yield from tenfold(name, make, count, memory_factor)


def limited_tones() -> Iterator[Row]:
    for name, limits in (("a limit", 1), ("two overlapping limits", 2)):
        sizes = (_limited_tones(count, limits) for count in (100_000, 1_000_000))
        short, long = side_by_side(*sizes, rounds=3)
        work = f"1,000,000 tones under {name} against 100,000: time"
        yield Row(work, duration(long), duration(short), long / short, at_most=15)


def tenfold(
    name: str, make: Callable[[int], Work], count: int, memory_factor: float
) -> Iterator[Row]:
    small, large = make(count), make(10 * count)
    work = f"{10 * count:,} {name} against {count:,}"
    short, long = side_by_side(small, large, rounds=3 if name == "samples" else 7)
    yield Row(f"{work}: time", duration(long), duration(short), long / short, at_most=13)
    less, more = peak_megabytes(small), peak_megabytes(large)
    yield Row(
        f"{work}: memory",
        f"{more:.1f} MB",
        f"{less:.1f} MB",
        more / less,
        at_most=memory_factor,
    )
