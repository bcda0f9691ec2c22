"""Fixed matrices against their floor: one SVD with vectors, which plain water-filling costs."""

import itertools
import os
import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial

import numpy as np
from scipy.optimize import minimize

import pgpc_core as core
from pgpc_core.internal import Complexes, Floats
from pgpc_service.client import Client
from tests.core.carriers import carrier, spectral_mask
from tests.core.oracles import gaussians
from tests.public_data import DATA_DIR

from .library import budgets_for
from .measure import Row, duration, faster, side_by_side, timed
from .service import running_server

_SLOTS = _CARRIERS = 1000
_CORRELATION = 0.99


def svd(h: Complexes) -> object:
    return np.linalg.svd(h, full_matrices=False)


def _read(solution: core.Solution) -> core.Solution:
    assert solution.status == "optimal"
    assert solution.precoder is not None
    assert solution.precoder.size
    return solution


def over_svd(
    work: str,
    solve: Callable[[Complexes], core.Solution],
    channels: Sequence[Complexes],
    at_most: float | None,
) -> Row:
    def ours() -> None:
        for h in channels:
            _read(solve(h))

    taken, floor = side_by_side(ours, lambda: [svd(h) for h in channels])
    return Row(
        f"{work}, in SVDs",
        duration(taken / len(channels)),
        duration(floor / len(channels)),
        taken / floor,
        at_most=at_most,
    )


def _solved(budgets: core.Budgets, h: Complexes) -> core.Solution:
    return core.solve(core.Matrix(h), budgets)


def _scipy_capacity(h: Complexes, members: Floats, limits: Floats) -> float:
    """L-BFGS-B on the same dual, with its gradient."""

    def bound(duals: Floats) -> tuple[float, Floats]:
        prices = duals @ members
        _, amplitudes, modes = np.linalg.svd(h / np.sqrt(prices), full_matrices=False)
        sigma = np.maximum(amplitudes**2, 1)
        powers = (1 - 1 / sigma) @ abs(modes) ** 2 / prices
        return (np.log(sigma) - 1 + 1 / sigma).sum() + duals @ limits, limits - members @ powers

    start = np.full(limits.size, len(h) / limits.sum())
    return float(
        minimize(bound, start, jac=True, bounds=[(1e-9, None)] * limits.size, tol=1e-12).fun
    )


def scipy_peer() -> Iterator[Row]:
    for rx, tx, groups in ((8, 32, 4), (16, 256, 16)):
        channels, budgets = gaussians(np.random.default_rng(1), 20, rx, tx), budgets_for(tx, groups)
        members = np.vstack([np.ones(tx), np.eye(groups).repeat(tx // groups, axis=1)])
        peer = partial(
            _scipy_capacity,
            members=members,
            limits=np.array([budgets.total, *(g.budget for g in budgets.groups)]),
        )
        np.testing.assert_allclose(peer(channels[0]), _solved(budgets, channels[0]).capacity, 1e-8)
        ours, theirs = side_by_side(
            *(partial(_each, f, channels) for f in (partial(_solved, budgets), peer))
        )
        yield faster(
            f"Matrix {rx} x {tx}, {groups} groups, against SciPy on the dual",
            ours / 20,
            theirs / 20,
            None,
        )


def _each(solve: Callable[[Complexes], object], channels: Complexes) -> None:
    for h in channels:
        solve(h)


def floor() -> Iterator[Row]:
    rng = np.random.default_rng(3)
    for rx, tx, groups, target in ((8, 32, 4, 3), (4, 64, 8, 5), (16, 256, 16, 3)):
        channels = list(gaussians(rng, 100, rx, tx))
        yield over_svd(
            f"{rx} x {tx}, {groups} groups",
            partial(_solved, budgets_for(tx, groups)),
            channels,
            target,
        )
    budgets, many = budgets_for(64, 8), gaussians(rng, 1000, 4, 64)
    wiring, factors = (
        [(list(g.antennas), g.budget) for g in budgets.groups],
        itertools.count(1, 1e-5),
    )

    def under_new_budgets(h: Complexes) -> core.Solution:
        factor = next(factors)
        groups = [core.Group(antennas, factor * budget) for antennas, budget in wiring]
        return _solved(core.Budgets(factor * 10, groups), h)

    yield over_svd("4 x 64, new budgets every time", under_new_budgets, list(many[:100]), 2.5)
    each = partial(_solved, core.Budgets(10, antennas=0.2))
    yield over_svd("4 x 64, a budget on every antenna", each, list(many[:100]), 4)
    ours, theirs = side_by_side(
        lambda: core.solve_batch(core.Matrix(many), budgets).precoder, lambda: svd(many), rounds=21
    )
    work = "`solve_batch` of 1,000 of 4 x 64, each, in SVDs"
    yield Row(work, duration(ours / 1000), duration(theirs / 1000), ours / theirs, at_most=0.3)

    carriers = list(gaussians(rng, 4, 273, 4, 64))
    yield over_svd("273 subcarriers of 4 x 64, 8 groups", partial(_solved, budgets), carriers, 0.3)
    yield from _slots(budgets)
    mask = core.PowerLimit(10 / 270 * rng.uniform(0.5, 1.5, 270), per_subcarrier=True)
    masked = partial(_solved, core.Budgets(10, budgets.groups, limits=[mask]))
    work = "270 subcarriers of 4 x 64 under a spectral mask"
    yield over_svd(work, masked, [h[:270] for h in carriers], 5)


@contextmanager
def _on_cores(count: int) -> Iterator[None]:
    allowed = os.sched_getaffinity(0)
    os.sched_setaffinity(0, sorted(allowed)[:count])
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)


def _warm_slots(budgets: core.Budgets) -> tuple[float, float, float]:
    """The median and the 99th percentile of a slot's time, and the median SVD's."""
    rng, times, floors = np.random.default_rng(4), [], []
    h = gaussians(rng, 273, 4, 64)
    solutions = [_solved(budgets, h)]

    def follow() -> None:
        solutions[0] = _read(core.solve(core.Matrix(h), budgets, start=solutions[0]))

    for slot in range(_SLOTS):
        h = _CORRELATION * h + (1 - _CORRELATION**2) ** 0.5 * gaussians(rng, *h.shape)
        times.append(timed(follow))
        if slot % 10 == 0:
            floors.append(timed(partial(svd, h)))
    return statistics.median(times), float(np.percentile(times, 99)), statistics.median(floors)


def _slots(budgets: core.Budgets) -> Iterator[Row]:
    for cores, name in ((1, "one core"), (2, "two cores")):
        with _on_cores(cores):
            median, late, floor = _warm_slots(budgets)
        work = f"The same from the last slot's answer, on {name}: the median of {_SLOTS:,}"
        yield Row(work, f"{median * 1e6:,.0f} us", duration(floor), median / floor, at_most=0.2)
        work = "The same: the 99th percentile"
        yield Row(work, f"{late * 1e6:,.0f} us", duration(floor), late / floor, at_most=0.4)


def declined() -> Iterator[Row]:
    """How often the searches on Gram matrices give way to the surer ones."""
    path = DATA_DIR / "nist_qd_raytraced_4x64.npy"
    kinds = {"random": None} | ({"ray-traced": np.load(path)} if path.exists() else {})
    for (kind, rays), work in itertools.product(kinds.items(), ("links", "zero-forcing", "masks")):
        solvers, worst = [], 0.0
        for seed in range(_CARRIERS):
            case, model = carrier(seed, rays), core.Downlink if "zero" in work else core.Matrix
            budgets = spectral_mask(seed, case).budgets if work == "masks" else case.budgets
            found = core.solve(model(case.given), budgets, noise_power=case.noise)
            solvers.append(found.solver)
            worst = max(worst, found.certificate.relative_gap)
        share = np.mean(
            [each not in ("gram_newton", "gram_search", "dense_newton") for each in solvers]
        )
        yield Row(
            f"{_CARRIERS:,} {kind} carriers, {work}",
            f"{share:.1%} go to a surer search, worst gap {worst:.1e}",
        )


def client() -> Iterator[Row]:
    h = gaussians(np.random.default_rng(3), 273, 4, 64)
    groups = [{"antennas": g.antennas, "budget": g.budget} for g in budgets_for(64, 8).groups]
    problem = {"channel": {"type": "matrix", "h": h}, "total_power": 10, "groups": groups}
    with running_server() as server, Client(server.url) as pgpc:
        ours, theirs = side_by_side(
            lambda: pgpc.solve(problem)["precoder"], lambda: svd(h), rounds=41
        )
    yield Row(
        "Those 273 subcarriers through `Client.solve`, in SVDs",
        duration(ours),
        duration(theirs),
        ours / theirs,
        at_most=1.5,
    )
