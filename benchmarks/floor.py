"""Fixed matrices against their floor: one SVD with vectors, which plain water-filling costs."""

import itertools
import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np
from scipy.optimize import minimize

import pgpc_core as core
from pgpc_core.internal import Complexes, Floats
from pgpc_service.client import Client
from tests.core.oracles import gaussians

from .library import budgets_for
from .measure import Row, duration, faster, side_by_side, timed
from .service import running_server

_SLOTS = 1000
_CORRELATION = 0.99


def svd(h: Complexes) -> object:
    return np.linalg.svd(h, full_matrices=False)


def over_svd(
    work: str,
    solve: Callable[[Complexes], core.Solution],
    channels: Sequence[Complexes],
    at_most: float | None,
) -> Row:
    def ours() -> None:
        for h in channels:
            assert solve(h).status == "optimal"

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
    totals = itertools.count(10.0, 1e-4)
    yield over_svd(
        "4 x 64, new budgets every time",
        lambda h: _solved(budgets_for(64, 8, next(totals)), h),
        list(many[:100]),
        None,
    )
    yield over_svd(
        "4 x 64, a budget on every antenna",
        partial(_solved, core.Budgets(10, antennas=0.2)),
        list(many[:100]),
        None,
    )
    yield over_svd(
        "273 subcarriers of 4 x 64, 8 groups",
        partial(_solved, budgets),
        list(gaussians(rng, 4, 273, 4, 64)),
        1.5,
    )
    yield from _slots(budgets)

    ours, theirs = side_by_side(
        lambda: core.solve_batch(core.Matrix(many), budgets), lambda: svd(many)
    )
    yield Row(
        "`solve_batch` of 1,000 of 4 x 64, each, in SVDs",
        duration(ours / 1000),
        duration(theirs / 1000),
        ours / theirs,
        at_most=2.5,
    )
    gains, budgets = rng.exponential(size=(20_000, 64)), budgets_for(64, 8, 64.0)
    ours, theirs = side_by_side(
        lambda: core.solve_batch(core.Orthogonal(gains), budgets), lambda: np.log1p(gains)
    )
    work, each = "Orthogonal 64 in a batch, each, against `log1p` of its gains", ours / len(gains)
    yield Row(work, duration(each), duration(theirs / len(gains)), ours / theirs, at_most=2)
    if (scalar := _log1p_without_avx512(gains.shape)) > 2 * theirs:
        work = "The same, against `log1p` as it runs with no AVX-512"
        yield Row(work, duration(each), duration(scalar / len(gains)), ours / scalar)


def _log1p_without_avx512(shape: tuple[int, ...]) -> float:
    """NumPy has vector code for it only there, and chooses as it loads."""
    script = (
        f"import numpy, timeit; x = numpy.random.default_rng(0).exponential(size={shape}); "
        "print(numpy.median(timeit.repeat(lambda: numpy.log1p(x), number=1, repeat=7)))"
    )
    environment = os.environ | {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
    return float(subprocess.check_output([sys.executable, "-c", script], env=environment))


def _slots(budgets: core.Budgets) -> Iterator[Row]:
    rng, times, floors = np.random.default_rng(4), [], []
    h = gaussians(rng, 273, 4, 64)
    solutions = [_solved(budgets, h)]

    def follow() -> None:
        solutions[0] = core.solve(core.Matrix(h), budgets, start=solutions[0])

    for slot in range(_SLOTS):
        h = _CORRELATION * h + (1 - _CORRELATION**2) ** 0.5 * gaussians(rng, *h.shape)
        times.append(timed(follow))
        assert solutions[0].status == "optimal"
        if slot % 10 == 0:
            floors.append(timed(partial(svd, h)))
    median, late, floor = (
        statistics.median(times),
        float(np.percentile(times, 99)),
        statistics.median(floors),
    )
    yield Row(
        f"The same from the last slot's answer, in SVDs: the median of {_SLOTS:,}",
        duration(median),
        duration(floor),
        median / floor,
        at_most=0.75,
    )
    yield Row("The same: the 99th percentile", duration(late), duration(floor), late / floor)


def client() -> Iterator[Row]:
    h = gaussians(np.random.default_rng(3), 273, 4, 64)
    groups = [{"antennas": g.antennas, "budget": g.budget} for g in budgets_for(64, 8).groups]
    problem = {"channel": {"type": "matrix", "h": h}, "total_power": 10, "groups": groups}
    with running_server() as server, Client(server.url) as pgpc:
        ours, theirs = side_by_side(lambda: pgpc.solve(problem), lambda: svd(h), rounds=41)
    yield Row(
        "Those 273 subcarriers through `Client.solve`, in SVDs",
        duration(ours),
        duration(theirs),
        ours / theirs,
        at_most=4,
    )
