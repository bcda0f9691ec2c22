import math
from dataclasses import asdict

import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpc_core import Budgets, Group, Orthogonal, baseline, bounds, solve, solve_batch

from .oracles import paper_bisection
from .problems import assert_kkt, multipliers, random_budgets, rngs, rows, scaled


def random_problem(rng, snr=1.0, **options):
    m = int(rng.integers(1, 30))
    gains = snr * 10 ** rng.uniform(-1, 1, m) ** rng.choice([1, 3]) * (rng.random(m) > 0.1)
    if rng.random() < 0.2:
        gains = rng.choice(gains[:3], m)
    return gains * m, random_budgets(rng, m, **options)


@settings(max_examples=1500)
@given(rngs, st.integers(-18, 12))
def test_kkt_conditions_hold_at_every_snr(rng, exponent):
    gains, budgets = random_problem(rng, 10.0**exponent)
    solution = solve(Orthogonal(gains), budgets)
    assert_kkt(solution, budgets, gains / (1 + gains * solution.powers))
    assert solution.capacity == pytest.approx(np.log1p(gains * solution.powers).sum(), 1e-13, 0)
    assert solution.status == "optimal"
    assert solution.certificate.relative_gap < 1e-12
    assert not solution.powers[gains == 0].any()


@pytest.mark.slow
@settings(max_examples=40)
@given(rngs, st.integers(-18, 12))
def test_agrees_with_the_papers_bisection(rng, exponent):
    gains = 10.0**exponent * rng.exponential(size=7)
    groups = [Group(each, rng.uniform(0.1, 2)) for each in ([0, 4], [1, 2, 6], [3, 5])]
    total = rng.uniform(0.1, 5)
    solution = solve(Orthogonal(gains), Budgets(total, groups))
    powers, mu = paper_bisection(gains, total, groups)
    np.testing.assert_allclose(solution.powers, powers, atol=1e-12)
    assert solution.duals.total == pytest.approx(mu, 1e-12, 0)


@settings(max_examples=20)
@given(rngs)
def test_agrees_with_cvxpy(rng):
    gains, budgets = random_problem(rng)
    matrix, limits = rows(budgets, gains.size)
    powers = cp.Variable(gains.size, nonneg=True)
    rate = cp.sum(cp.log1p(cp.multiply(gains, powers)))
    peer = cp.Problem(cp.Maximize(rate), [matrix @ powers <= limits]).solve(cp.CLARABEL)
    assert solve(Orthogonal(gains), budgets).capacity == pytest.approx(peer, 1e-6, 1e-6)


@given(rngs)
def test_order_does_not_matter(rng):
    gains, budgets = random_problem(rng)
    order = rng.permutation(gains.size)
    place = np.argsort(order)
    shuffled = Budgets(
        budgets.total,
        [Group(place[group.antennas], group.budget) for group in reversed(budgets.groups)],
        budgets.antennas[order] if np.ndim(budgets.antennas) else budgets.antennas,
    )
    first, second = solve(Orthogonal(gains), budgets), solve(Orthogonal(gains[order]), shuffled)
    np.testing.assert_allclose(first.powers[order], second.powers, atol=1e-13)
    np.testing.assert_allclose(first.duals.groups[::-1], second.duals.groups, atol=1e-11)


@given(rngs, st.integers(-30, 30), st.integers(-30, 30))
def test_scale_does_not_matter(rng, power_exponent, gain_exponent):
    gains, budgets = random_problem(rng)
    unit, loss = 10.0**power_exponent, 10.0**gain_exponent
    plain = solve(Orthogonal(gains), budgets)
    real = solve(Orthogonal(gains * loss), scaled(budgets, unit), noise_power=unit * loss)
    assert real.capacity == pytest.approx(plain.capacity, 1e-12)
    np.testing.assert_allclose(real.powers / unit, plain.powers, atol=1e-12)
    assert real.duals.total * unit == pytest.approx(plain.duals.total, 1e-10)


@given(rngs)
def test_duals_are_the_slopes_of_capacity(rng):
    gains, budgets = random_problem(rng, ties=False, zeros=False)
    solution = solve(Orthogonal(gains), budgets)
    _, limits = rows(budgets, gains.size)
    change = 1e-7 * limits * rng.normal(size=limits.size)

    def capacity(values):
        values = iter(values)
        total = budgets.total and next(values)
        groups = [Group(group.antennas, next(values)) for group in budgets.groups]
        return solve(Orthogonal(gains), Budgets(total, groups, list(values) or None)).capacity

    slope = (capacity(limits + change) - capacity(limits - change)) / 2
    assert slope == pytest.approx(multipliers(solution, budgets) @ change, 1e-5, 1e-13)


@given(rngs)
def test_capacity_lies_between_baseline_and_bounds(rng):
    gains, budgets = random_problem(rng)
    channel = Orthogonal(gains)
    capacity, found, equal = (f(channel, budgets) for f in (solve, bounds, baseline))
    for bound in (found.total_only, found.groups_only):
        assert bound is None or capacity.capacity <= bound * (1 + 1e-13)
    assert (found.total_only is None) == (budgets.total is None)
    assert found.jensen is None
    assert equal.rate <= capacity.capacity * (1 + 1e-13)
    matrix, limits = rows(budgets, gains.size)
    assert (matrix @ equal.powers <= limits * (1 + 1e-13)).all()


def test_baseline_is_the_largest_equal_power_among_antennas_that_are_on():
    budgets = Budgets(9, [Group([0, 1], 2), Group([2], 0)])
    equal = baseline(Orthogonal([1, 3, 5, 7]), budgets)
    assert equal.powers.tolist() == [1, 1, 0, 1]
    assert equal.rate == pytest.approx(math.log(2 * 4 * 8))


@pytest.mark.parametrize(
    ("gains", "budgets", "total", "groups"),
    [
        ([1, 1], Budgets(2, [Group([0, 1], 2)]), 0, [0.5]),
        ([1, 1], Budgets(0.3, [Group([0], 0.1), Group([1], 0.2)]), 0, [1 / 1.1, 1 / 1.2]),
        ([1, 0], Budgets(3, [Group([0], 1), Group([1], 5)]), 0, [0.5, 0]),
        ([4, 0.1], Budgets(1, [Group([0], 2), Group([1], 2)]), 0.8, [0, 0]),
        ([4, 1], Budgets(1, [Group([0], 0)]), 0.5, [3.5]),
        ([4, 1], Budgets(0, [Group([0], 1)]), 4, [0]),
    ],
    ids=["tie", "tie in decimals", "dead group", "dry group", "group off", "all off"],
)
def test_a_dual_is_what_one_more_unit_would_earn(gains, budgets, total, groups):
    duals = solve(Orthogonal(gains), budgets).duals
    assert [duals.total, *duals.groups] == pytest.approx([total, *groups], abs=1e-15)


def test_water_passes_a_capped_antenna_at_vanishing_snr():
    solution = solve(Orthogonal([4e-18, 2e-18, 2e-18, 1e-18]), Budgets(1.5, antennas=[1, 1, 1, 1]))
    assert solution.powers.tolist() == [1, 0.25, 0.25, 0]


def test_a_million_tones_spend_the_budget_exactly():
    gains = np.full(10**6, 1 / 3)
    gains[0] = 10
    solution = solve(Orthogonal(gains), Budgets(3.0))
    assert math.fsum(solution.powers) == pytest.approx(3, 1e-14)
    assert solution.status == "optimal"


@pytest.mark.parametrize("gain", [-0.0, 5e-324, 1e-300, 1e100])
@pytest.mark.parametrize("power", [1e-100, 1e100])
@pytest.mark.parametrize("noise", [1e-100, 1e100])
def test_the_ends_of_the_range_stay_finite_and_feasible(gain, power, noise):
    solution = solve(Orthogonal([gain, gain / 2]), Budgets(power), noise_power=noise)
    assert solution.capacity == pytest.approx(
        np.log1p(np.array([gain, gain / 2]) / noise * solution.powers).sum()
    )
    assert solution.powers.sum() <= power * (1 + 1e-15)


def test_a_batch_equals_its_problems_one_by_one():
    rng = np.random.default_rng(1)
    gains = rng.exponential(size=(4000, 12)) * (rng.random((4000, 1)) > 0.1)
    budgets = Budgets(4, [Group([0, 5, 7], 0.5), Group([1, 2], 3)], antennas=0.9)
    batch = solve_batch(Orthogonal(gains), budgets, noise_power=0.5)
    for k in range(0, 4000, 97):
        one = solve(Orthogonal(gains[k]), budgets, noise_power=0.5)
        assert (batch.status[k], batch.capacity[k]) == (one.status, one.capacity)
        assert batch.duals.total[k] == one.duals.total
        assert batch.certificate.relative_gap[k] == one.certificate.relative_gap
        np.testing.assert_array_equal(batch.powers[k], one.powers)
        np.testing.assert_array_equal(batch.duals.antennas[k], one.duals.antennas)


@settings(max_examples=300)
@given(rngs, st.sampled_from([1, 2, 7, 29, 64, 200, 4097]), st.integers(-90, 90))
def test_a_batch_has_the_very_bits_of_single_solves(rng, tx, exponent):
    count = int(rng.integers(1, 20)) if tx < 1000 else 2
    spread = rng.choice([0, 1e-9, 1, 8], (count, 1))
    gains = 10.0 ** (exponent // rng.choice([1, 9, 9]) + spread * rng.uniform(-1, 1, (count, tx)))
    gains *= rng.random(gains.shape) > rng.choice([0, 0.1, 1], (count, 1))
    budgets = random_budgets(rng, tx)
    batch = solve_batch(Orthogonal(gains), budgets, noise_power=0.3)
    for found, row in zip(batch, gains, strict=True):
        expected = solve(Orthogonal(row), budgets, noise_power=0.3)
        np.testing.assert_equal(asdict(found), asdict(expected))


def test_later_edits_to_an_input_do_not_reach_the_channel():
    gains = np.ones(2)
    channel = Orthogonal(gains)
    gains[0] = np.nan
    assert solve(channel, Budgets(2)).powers.tolist() == [1, 1]
