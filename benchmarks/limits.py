"""One link under limits."""

import statistics
import time
from collections.abc import Callable, Iterator
from functools import partial

import cvxpy as cp
import numpy as np

import pgpc_core as core
from pgpc_core.internal import Complexes
from tests.core.constraints import Setting, azimuths, line_array, single_link_gap
from tests.core.convex_models import cvxpy_link
from tests.core.hard_limits import hard_link
from tests.core.oracles import gaussians
from tests.public_data import DATA_DIR, masked_public_channels

from .library import budgets_for
from .measure import Row, duration, faster, side_by_side

HARD_PROBLEMS = 5000


def _masked(directions: int, budget: float) -> Setting:
    mask = {"positions": line_array(32), "directions": azimuths(directions), "budget": budget}
    return Setting(budgets_for(32, 4), [{"type": "eirp", **mask}])


def _solve_all(channels: Complexes, budgets: core.Budgets) -> None:
    for h in channels:
        assert core.solve(core.Matrix(h), budgets).status == "optimal"


def limits() -> Iterator[Row]:
    rng = np.random.default_rng(1)
    channels, setting = gaussians(rng, 3, 8, 32), _masked(16, 10)
    capacity = core.solve(core.Matrix(channels[0]), setting.budgets).capacity
    np.testing.assert_allclose(cvxpy_link(channels[0], setting, solver=cp.SCS), capacity, 1e-3)
    few = partial(_solve_all, np.tile(channels, (10, 1, 1)), setting.budgets)
    ours, theirs = side_by_side(
        few, lambda: [cvxpy_link(h, setting, solver=cp.SCS) for h in channels], rounds=5
    )
    yield faster("Matrix 8 x 32, 4 groups, 16 directions, against SCS", ours / 30, theirs / 3, 500)

    short, long = side_by_side(
        few, partial(_solve_all, np.tile(channels, (10, 1, 1)), _masked(160, 10).budgets), rounds=3
    )
    yield Row(
        "The same, 160 directions against 16",
        duration(long / 30),
        duration(short / 30),
        long / short,
        at_most=15,
    )

    def under_mask(count: int) -> Callable[[], None]:
        mask = core.PowerLimit(10 / count * rng.uniform(0.5, 1.5, count), per_subcarrier=True)
        budgets = core.Budgets(10, budgets_for(64, 8).groups, limits=[mask])
        return partial(_solve_all, gaussians(rng, 3, count, 4, 64), budgets)

    short, long = side_by_side(under_mask(27), under_mask(270), rounds=3)
    yield Row(
        "4 x 64 under a spectral mask, 270 subcarriers against 27",
        duration(long / 3),
        duration(short / 3),
        long / short,
        at_most=15,
    )


def certified(work: str, cases: Iterator[tuple[float, float]]) -> Row:
    """From each case's seconds and gap."""
    seconds, gaps = zip(*cases, strict=True)
    missed = [k for k, gap in enumerate(gaps) if not gap <= 1e-9]
    return Row(
        f"{len(gaps):,} {work}, rechecked in NumPy: the share within 1e-9",
        f"{f'missed {missed[:10]}' if missed else 'all certify'}, worst gap {max(gaps):.1e}, "
        f"median {duration(statistics.median(seconds))}, slowest {duration(max(seconds))}",
        ratio=1 - len(missed) / len(gaps),
        at_least=1,
    )


def _checked(h: Complexes, setting: Setting, link: core.Link | None = None) -> tuple[float, float]:
    started = time.perf_counter()
    solution = core.solve(core.Matrix(h), setting.budgets, link=link)
    return time.perf_counter() - started, abs(single_link_gap(h, setting, solution, link))


def hard_limits() -> Iterator[Row]:
    yield certified(
        "hard problems with limits", (_checked(*hard_link(k)) for k in range(HARD_PROBLEMS))
    )


def public_limits() -> Iterator[Row]:
    if not DATA_DIR.exists():
        yield Row("Public channels under an EIRP mask", "skipped: set CHANNEL_DATA_DIR")
        return
    yield certified(
        "public channels under an EIRP mask", (_checked(*each) for each in masked_public_channels())
    )
