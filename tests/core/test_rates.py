"""Every rate in the library can be read in nats and in bits."""

import math

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Downlink,
    Group,
    LeastPower,
    MaxMin,
    Orthogonal,
    Rician,
    baseline,
    bounds,
    evaluate,
    simulate,
    solve,
    solve_batch,
)

# Each of two users, or tones, has an SNR of 3 and so 2 bit/s/Hz.
CELL, TONES, BUDGETS = Downlink(np.eye(2)), Orthogonal([1, 1]), Budgets(6, [Group([0, 1], 14)])


def test_each_result_has_its_rate_in_both_units():
    fair = solve(CELL, BUDGETS, objective=MaxMin())
    for result, bits in (
        (fair, 4),
        (fair.users[0], 2),
        (fair.objective, 2),
        (baseline(CELL, BUDGETS), 4),
        (evaluate(CELL, BUDGETS, fair), 4),
        (solve_batch(Orthogonal([[1, 1]]), BUDGETS), 4),
    ):
        assert result.bits == pytest.approx(bits)
        assert result.nats == pytest.approx(bits * math.log(2))
    assert fair.objective.bound_bits == pytest.approx(2)
    assert baseline(CELL, BUDGETS).user_rates_bits == pytest.approx([2, 2])


def test_bounds_are_in_bits_too_and_absent_ones_stay_absent():
    found = bounds(TONES, BUDGETS)
    assert (found.total_only_bits, found.groups_only_bits) == pytest.approx((4, 6))
    assert found.jensen_bits is found.total_only_standard_error_bits is None
    assert solve(TONES, BUDGETS).certificate.upper_bound_bits == pytest.approx(4)


def test_a_least_power_is_no_rate():
    least = solve(TONES, BUDGETS, objective=LeastPower(bits=2)).objective
    assert least.value == pytest.approx(2)
    assert least.nats is least.bits is least.bound_bits is None


def test_a_simulation_has_every_rate_in_bits():
    channel = Rician(2, 1, k_factor=1, fresh_draws=100)
    solution = solve(channel, BUDGETS)
    run = simulate(channel, solution, samples=1000, seed=0, outage=[0.1])
    (outage,), relaxed = run.outage, bounds(channel, BUDGETS)
    assert (run.nats, outage.nats) == (run.mean, outage.rate)
    for bits, nats in (
        (run.bits, run.mean),
        (run.standard_error_bits, run.standard_error),
        (run.confidence_interval_bits, run.confidence_interval),
        (run.cdf_bits[:, 1], run.cdf[:, 1]),
        (outage.bits, outage.rate),
        (outage.confidence_interval_bits, outage.confidence_interval),
        (solution.standard_error_bits, solution.standard_error),
        (relaxed.jensen_bits, relaxed.jensen),
        (relaxed.total_only_standard_error_bits, relaxed.total_only_standard_error),
        (relaxed.groups_only_standard_error_bits, relaxed.groups_only_standard_error),
    ):
        np.testing.assert_allclose(np.exp2(bits), np.exp(nats))
    np.testing.assert_array_equal(run.cdf_bits[:, 0], run.cdf[:, 0])
