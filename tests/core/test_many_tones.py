"""Limits over many tones, where any loss on each tone adds up."""

import numpy as np
import pytest
from scipy.optimize import linprog

from pgpc_core import Budgets, Group, Orthogonal, OrthogonalFading, PowerLimit, solve


def gains_of(count):
    return np.random.default_rng(0).exponential(size=count)


@pytest.mark.parametrize("count", [10_000, 30_000, pytest.param(10**6, marks=pytest.mark.slow)])
def test_a_limit_on_half_the_tones_is_a_group(count):
    channel, half = Orthogonal(gains_of(count)), range(count // 2)
    found = solve(channel, Budgets(count, limits=[PowerLimit(count / 5, antennas=half)]))
    exact = solve(channel, Budgets(count, [Group(half, count / 5)]))
    assert (found.solver, found.status) == ("overlapping_limits", "optimal")
    assert found.capacity == pytest.approx(exact.capacity, rel=1e-11)
    np.testing.assert_allclose(found.powers, exact.powers, atol=1e-5)
    np.testing.assert_array_equal(found.powers > 0, exact.powers > 0)


def test_fading_fills_as_many_tones():
    count = 10_000
    channel, half = OrthogonalFading(count, mean_gain=gains_of(count)), range(count // 2)
    found = solve(channel, Budgets(count, limits=[PowerLimit(count / 5, antennas=half)]))
    nested = solve(channel, Budgets(count, [Group(half, count / 5)]))
    assert (found.solver, found.status) == ("iterative_waterfilling", "optimal")
    assert found.capacity == pytest.approx(nested.capacity, rel=1e-10)


@pytest.mark.parametrize("snr", [1e-6, 1e-3, 1, 1e6])
@pytest.mark.parametrize(("groups", "cap"), [(0, None), (8, None), (8, 1.5)])
def test_overlapping_limits_meet_the_dual_bound(groups, cap, snr):
    count = 30_000
    gains, place = snr * gains_of(count), np.arange(count) / count
    weights = np.array([place < 0.5, abs(place - 0.5) < 0.25, place], float)
    limits = count / np.array([5, 4, 2])
    members = np.arange(count) % 8 == np.arange(groups)[:, None]
    shares = count / 8 * (0.6 + np.arange(groups) / 8)
    budgets = Budgets(
        count,
        map(Group, map(np.flatnonzero, members), shares),
        cap,
        [PowerLimit(each, weights=row) for each, row in zip(limits, weights, strict=True)],
    )
    found = solve(Orthogonal(gains), budgets)
    assert (found.solver, found.status) == ("overlapping_limits", "optimal")

    rows, bounds = np.vstack([np.ones(count), members, weights]), np.r_[count, shares, limits]
    assert (rows @ found.powers <= bounds * (1 + 1e-12)).all()
    assert 0 <= found.powers.min() <= found.powers.max() <= (cap or np.inf)
    duals = np.hstack([found.duals.total, found.duals.groups, *found.duals.limits])
    assert (duals >= 0).all()
    prices = duals @ rows
    with np.errstate(divide="ignore"):
        best = np.clip(1 / prices - 1 / gains, 0, cap)
    bound = (np.log1p(gains * best) - prices * best).sum() + duals @ bounds
    assert np.log1p(gains * found.powers).sum() == pytest.approx(bound, rel=1e-10)


@pytest.mark.parametrize("snr", [1e-9, 1e-12, 1e-16])
@pytest.mark.parametrize("seed", range(4))
def test_faint_tones_under_caps_and_limits_reach_the_linear_programme(seed, snr):
    rng = np.random.default_rng(seed)
    gains, caps, under = (
        rng.exponential(size=20),
        rng.uniform(0.2, 2, 20),
        rng.random((2, 20)) < 0.6,
    )
    limits = [PowerLimit(3, np.flatnonzero(each).tolist()) for each in under]
    found = solve(Orthogonal(snr * gains), Budgets(antennas=caps, limits=limits))
    best = linprog(-gains, under, [3, 3], bounds=[(0, cap) for cap in caps])
    assert found.status == "optimal"
    assert found.capacity / snr == pytest.approx(-best.fun, rel=1e-8)
