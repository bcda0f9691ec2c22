"""The downlink: its speed, its hard problems, and its gain over regularised zero-forcing."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

import pgpc_core as core
from pgpc_core.internal import Complexes, Floats
from tests.core.constraints import Setting
from tests.core.convex_models import bisected_max_min
from tests.core.downlink_proofs import gap_of
from tests.core.hard_limits import hard_cell
from tests.core.oracles import gaussians
from tests.public_data import DATA_DIR, ray_traced_users

from .floor import over_svd
from .library import budgets_for
from .limits import HARD_PROBLEMS, certified
from .measure import Row, duration, faster, side_by_side
from .scaling import tenfold


def _zero_forced(budgets: core.Budgets, h: Complexes) -> core.Solution:
    return core.solve(core.Downlink(h), budgets)


def users() -> Iterator[Row]:
    rng, budgets = np.random.default_rng(5), budgets_for(64, 8)
    channels, setting = gaussians(rng, 2, 8, 64), Setting(budgets, [])

    def fairest(h: Complexes) -> core.Solution:
        return core.solve(core.Downlink(h, precoding="linear"), budgets, objective=core.MaxMin())

    np.testing.assert_allclose(
        fairest(channels[0]).users[0].rate, bisected_max_min(channels[0], setting), 1e-5
    )
    ours, theirs = side_by_side(
        lambda: [fairest(h) for h in [*channels] * 100],
        lambda: [bisected_max_min(h, setting) for h in channels],
        rounds=1,
    )
    yield faster(
        "Linear max-min, 8 x 64, 8 groups, against bisection over CVXPY",
        ours / 200,
        theirs / 2,
        1000,
    )
    solve = partial(_zero_forced, budgets)
    yield over_svd("Zero-forcing, 16 x 64, 8 groups", solve, list(gaussians(rng, 50, 16, 64)), 1.5)
    yield over_svd("The same on 273 subcarriers", solve, [gaussians(rng, 273, 16, 64)], 0.3)
    yield from tenfold(
        "zero-forced subcarriers",
        lambda count: partial(solve, gaussians(rng, count, 16, 64)),
        273,
        11,
    )

    site = core.Budgets(groups=[core.Group(range(k, k + 4), 0.1) for k in range(0, 400, 4)])
    h = gaussians(rng, 40, 400) * 10 ** rng.uniform(-3, 0, (40, 100)).repeat(4, axis=1)
    for precoding in ("zero_forcing", "linear"):
        work = partial(core.solve, core.Downlink(h, None, precoding), site, objective=core.MaxMin())
        took = duration(side_by_side(work, rounds=1)[0])
        yield Row(
            f"40 users, 100 access points of 4 antennas: `{precoding}` max-min",
            f"{took}, gap {work().certificate.relative_gap:.0e}",
        )


def _checked(cases: Iterator[tuple]) -> Iterator[tuple[float, float]]:  # type: ignore[type-arg]
    for h, people, precoding, setting, link, objective in cases:
        started = time.perf_counter()
        try:
            solution = core.solve(
                core.Downlink(h, people, precoding), setting.budgets, link=link, objective=objective
            )
        except core.InvalidProblemError as error:
            if "Zero-forcing is impossible" not in error.detail:
                raise
            continue
        yield (
            time.perf_counter() - started,
            gap_of(h, people, precoding, setting, solution, objective, link),
        )


def hard_users() -> Iterator[Row]:
    # A few more, for those in which budgets of zero rule zero-forcing out.
    cases = _checked(map(hard_cell, range(2 * HARD_PROBLEMS)))
    yield certified("hard problems with users", (next(cases) for _ in range(HARD_PROBLEMS)))


def _gains(cells: list[Complexes], total: float, groups: int) -> str:
    """Medians, of the sum rate and of the worst user's rate, with equal amplifiers."""
    size, gains = cells[0].shape[-1] // groups, []
    equal = (core.Group(range(j * size, (j + 1) * size), total / groups) for j in range(groups))
    budgets = core.Budgets(groups=equal)
    for h in cells:
        usual: Floats = core.baseline(core.Downlink(h), budgets).user_rates
        precoding = "linear" if h.ndim == 2 else "zero_forcing"
        best = core.solve(core.Downlink(h, None, precoding), budgets).capacity
        fairest = core.solve(core.Downlink(h, None, precoding), budgets, objective=core.MaxMin())
        worst = 10 * np.log10(np.expm1(fairest.users[0].rate) / np.expm1(usual.min()))
        gains.append(
            [_zero_forced(budgets, h).capacity / usual.sum() - 1, best / usual.sum() - 1, worst]
        )
    forced, linear, worst = np.median(gains, axis=0)
    return (
        f"zero-forcing {forced:+.0%}, "
        + f"linear {linear:+.0%}, " * (cells[0].ndim == 2)
        + f"worst user {worst:+.1f} dB"
    )


def user_gains() -> Iterator[Row]:
    wide = list(gaussians(np.random.default_rng(6), 3, 32, 8, 64))
    for decibels in (0, 15):
        yield Row(
            f"Over the baseline: 8 users, i.i.d. 64 antennas, 32 subcarriers, {decibels} dB",
            _gains(wide, 10 ** (decibels / 10), 8),
        )
    if not DATA_DIR.exists():
        yield Row("Ray-traced users", "skipped: set CHANNEL_DATA_DIR")
        return
    cells = [ray_traced_users(seed) for seed in range(6)]
    for decibels in (-10, 0, 15):
        yield Row(
            f"Over the baseline: 8 ray-traced users, {decibels} dB",
            _gains(cells, 10 ** (decibels / 10), 8),
        )
    cases = (
        (
            ray_traced_users(seed),
            [core.User()] * 8,
            precoding,
            Setting(budgets_for(64, 8, 10 ** (seed % 4 - 1)), []),
            None,
            objective,
        )
        for seed in range(40)
        for precoding, objective in (
            *(
                ("zero_forcing", each)
                for each in (
                    core.MaxRate(),
                    core.MaxMin(),
                    core.ProportionalFair(),
                    core.LeastPower(0.5),
                )
            ),
            *(("linear", each) for each in (core.MaxMin(), core.LeastPower(0.5))),
        )
    )
    yield certified("problems of ray-traced users", _checked(cases))
