"""A channel or a budget with zeros or ties, against the same problem without them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import pgpc_core as core
from pgpc_core.arrays import Complexes, Floats
from tests.core.degenerate import CASES, FOR_LINKS, WIDEBAND_ONLY, plain
from tests.core.oracles import gaussians

from .measure import Row, duration, side_by_side


def _link(h: Complexes, budgets: core.Budgets, _: Floats) -> object:
    return core.solve(core.Matrix(h), budgets)


def _batch(h: Complexes, budgets: core.Budgets, _: Floats) -> object:
    return core.solve_batch(core.Matrix(h), budgets)


def _zero_forcing(h: Complexes, budgets: core.Budgets, weights: Floats) -> object:
    return core.solve(core.Downlink(h, [core.User(weight=each) for each in weights]), budgets)


def _max_min(h: Complexes, budgets: core.Budgets, weights: Floats) -> object:
    channel = core.Downlink(h, [core.User(weight=each) for each in weights], "linear")
    return core.solve(channel, budgets, objective=core.MaxMin())


def degenerate() -> Iterator[Row]:
    """Each row is the slowest of its cases."""
    for name, solve, shape, cases in (
        ("Matrix", _link, (32, 4, 64), FOR_LINKS),
        ("Batch", _batch, (100, 4, 64), FOR_LINKS),
        ("Zero-forcing", _zero_forcing, (32, 8, 64), ["a weight of 0"]),
        ("Zero-forcing", _zero_forcing, (32, 8, 64), sorted({*FOR_LINKS} - {"duplicate rows"})),
        ("Linear max-min", _max_min, (8, 64), sorted({*CASES} - {*WIDEBAND_ONLY})),
    ):
        h = gaussians(np.random.default_rng(0), *shape)
        problems = [plain(h), *(CASES[case](h) for case in cases)]
        usual, *times = side_by_side(*(partial(solve, *each) for each in problems), rounds=21)
        slowest, case = max(zip(times, cases, strict=True))
        work = f"{name}, {' x '.join(map(str, shape))}, with {case} against without"
        yield Row(work, duration(slowest), duration(usual), slowest / usual, at_most=2)
