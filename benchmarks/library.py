"""The library against CVXPY and NumPy. Our times include building and checking the channel."""

import statistics
from collections.abc import Iterator
from functools import partial

import cvxpy as cp
import numba
import numpy as np

import pgpc_core as core
from pgpc_core.internal import Complexes, Floats
from tests.core.hard_matrices import hard_problem, independent_gap
from tests.core.oracles import gaussians
from tests.public_data import DATA_DIR

from .measure import Row, duration, faster, side_by_side, timed


def budgets_for(antennas: int, groups: int, total: float = 10.0) -> core.Budgets:
    """Unequal groups that add up to 1.25 times the total, so that some bind and some do not."""
    size = antennas // groups
    shares = np.linspace(0.5, 2, groups) * total / groups
    members = (list(range(size * j, size * j + size)) for j in range(groups))
    return core.Budgets(total, map(core.Group, members, shares.tolist()))


def _limits(powers: cp.Expression, budgets: core.Budgets) -> list[cp.Constraint]:
    groups = [cp.sum(powers[group.antennas]) <= group.budget for group in budgets.groups]
    return [cp.sum(powers) <= budgets.total, *groups]


def orthogonal() -> Iterator[Row]:
    many = np.random.default_rng(0).exponential(size=(20_000, 64))
    budgets = budgets_for(64, 8, total=64.0)
    gains, powers = cp.Parameter(64, nonneg=True), cp.Variable(64, nonneg=True)
    rate = cp.sum(cp.log1p(cp.multiply(gains, powers)))
    model = cp.Problem(cp.Maximize(rate), _limits(powers, budgets))

    def peer() -> None:
        for gains.value in many[:20]:
            model.solve(cp.CLARABEL)

    def singly() -> None:
        for row in many[:2000]:
            core.solve(core.Orthogonal(row), budgets)

    theirs, one, batch = side_by_side(
        peer, singly, lambda: core.solve_batch(core.Orthogonal(many), budgets)
    )
    np.testing.assert_allclose(
        core.solve(core.Orthogonal(many[19]), budgets).capacity, model.value, 1e-6
    )
    yield faster("Orthogonal, 64 antennas, 8 groups: `solve`", one / 2000, theirs / 20, 100)
    yield faster("The same in `solve_batch` of 20,000, each", batch / len(many), theirs / 20, 1000)


def _cvxpy_matrix(h: Complexes, budgets: core.Budgets, solver: str) -> float:
    r = cp.Variable((h.shape[1],) * 2, hermitian=True)
    rate = cp.log_det(np.eye(len(h)) + h @ r @ h.conj().T)
    model = cp.Problem(cp.Maximize(rate), [r >> 0, *_limits(cp.real(cp.diag(r)), budgets)])
    return float(model.solve(solver))


def matrix() -> Iterator[Row]:
    for rx, tx, target in ((8, 32, 1000), (4, 8, 150)):
        channels, budgets = gaussians(np.random.default_rng(1), 5, rx, tx), budgets_for(tx, 4)
        capacity = core.solve(core.Matrix(channels[0]), budgets).capacity
        np.testing.assert_allclose(_cvxpy_matrix(channels[0], budgets, cp.SCS), capacity, 1e-3)
        # One channel tells which solver is the faster.
        solver = min(
            (cp.SCS, cp.CLARABEL),
            key=lambda s: timed(partial(_cvxpy_matrix, channels[0], budgets, s)),
        )
        ours, theirs = side_by_side(
            partial(_solve_matrices, [*channels] * 100, budgets),
            partial(_cvxpy_matrices, channels, budgets, solver),
            rounds=3,
        )
        yield faster(
            f"Matrix {rx} x {tx}, 4 groups, against {solver}", ours / 500, theirs / 5, target
        )


def _solve_matrices(channels: list[Complexes], budgets: core.Budgets) -> None:
    for h in channels:
        assert core.solve(core.Matrix(h), budgets).status == "optimal"


def _cvxpy_matrices(channels: Complexes, budgets: core.Budgets, solver: str) -> None:
    for h in channels:
        _cvxpy_matrix(h, budgets, solver)


def _numpy_rates(powers: Floats, rx: int, count: int) -> Floats:
    """In blocks that fit the cache, which is this peer at its fastest."""
    rng, block = np.random.default_rng(2), 2**15 // (rx * powers.size)
    scale, rates = np.sqrt(powers / 2), []
    for _ in range(-(-count // block)):
        h = rng.standard_normal((block, rx, powers.size, 2)).view(complex)[..., 0] * scale
        rates.append(np.linalg.slogdet(np.eye(rx) + h @ h.conj().mT)[1])
    return np.concatenate(rates)


def rayleigh() -> Iterator[Row]:
    budgets = budgets_for(64, 8)
    exact = core.solve(core.Rayleigh(64, 8), budgets)
    spread = _numpy_rates(exact.powers, 8, 20_000).std()
    count = round((1.96 * spread / (1e-4 * exact.capacity)) ** 2)
    ours, theirs = side_by_side(
        lambda: [core.solve(core.Rayleigh(64, 8), budgets) for _ in range(1000)],
        lambda: _numpy_rates(exact.powers, 8, count),
        rounds=3,
    )
    yield faster("Exact Rayleigh, 64 tx, 8 rx, 8 groups, with duals", ours / 1000, theirs, 5000)


def monte_carlo() -> Iterator[Row]:
    config: object = numba.config
    cores, vars(config)["NUMBA_NUM_THREADS"] = vars(config)["NUMBA_NUM_THREADS"], 1
    for tx, rx, groups, count in ((8, 4, 4, 500_000), (64, 8, 8, 50_000)):
        channel = core.Rayleigh(tx, rx)
        solution = core.solve(channel, budgets_for(tx, groups))
        ours, theirs = side_by_side(
            partial(core.simulate, channel, solution, samples=count, outage=[0.01]),
            partial(_numpy_rates, solution.powers, rx, count),
            rounds=5,
        )
        work = f"Monte Carlo on one core, {tx} tx, {rx} rx, {groups} groups: a sample"
        yield faster(work, ours / count, theirs / count, 3)
    vars(config)["NUMBA_NUM_THREADS"] = cores


def hard_matrices() -> Iterator[Row]:
    gaps, seconds = [], []
    for seed in range(10_000):
        _, h, budgets = hard_problem(seed)
        seconds.append(timed(partial(core.solve, core.Matrix(h), budgets)))
        gaps.append(independent_gap(h, budgets, core.solve(core.Matrix(h), budgets)))
    yield Row(
        "10,000 hard matrices, rechecked in NumPy: the share within 1e-9",
        f"worst gap {max(gaps):.1e}, median {duration(statistics.median(seconds))}",
        ratio=sum(gap <= 1e-9 for gap in gaps) / len(gaps),
        at_least=1,
    )


def ray_traced() -> Iterator[Row]:
    path = DATA_DIR / "nist_qd_raytraced_4x64.npy"
    if not path.exists():
        yield Row("60 ray-traced draws", "skipped: set CHANNEL_DATA_DIR")
        return
    h = np.load(path)
    for snr_db in (-20, 10, 30):
        noise = np.mean(abs(h) ** 2) / 10 ** (snr_db / 10)
        solve = partial(core.solve, core.Samples(h), budgets_for(64, 8, 1.0), noise_power=noise)
        ours = f"{duration(side_by_side(solve)[0])}, gap {solve().certificate.relative_gap:.0e}"
        yield Row(f"60 ray-traced 4 x 64 draws at {snr_db} dB", ours)
