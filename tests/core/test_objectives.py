"""Least power and energy efficiency, for one link."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize_scalar
from scipy.special import lambertw

from pgpc_core import (
    Budgets,
    EnergyEfficiency,
    Group,
    LeastPower,
    Link,
    Matrix,
    Orthogonal,
    PowerLimit,
    solve,
)

from .constraints import Setting
from .hard_limits import hard_link
from .models import MIXED, MODELS, H, every_model, fitting
from .problems import rngs

GROUPS = [Group([0, 3], 0.5)]


@every_model
@pytest.mark.parametrize("is_limited", [False, True])
def test_least_power_is_the_inverse_of_capacity(channel, is_limited):
    limits, link = fitting(channel, MIXED)[: 2 * is_limited], Link(snr_gap_db=1, efficiency=0.7)
    rate = solve(channel, Setting(Budgets(0.9, GROUPS), limits).budgets, link=link).capacity
    least = solve(
        channel,
        Setting(Budgets(None, GROUPS), limits).budgets,
        link=link,
        objective=LeastPower(rate),
    )
    assert least.status == "optimal"
    assert least.objective.bound <= least.objective.value == pytest.approx(least.powers.sum())
    assert least.objective.value == pytest.approx(0.9, rel=1e-4)
    assert least.capacity >= rate * (1 - 1e-12)


@settings(max_examples=25)
@given(rngs)
def test_hard_problems_reach_a_share_of_their_capacity_or_prove_that_they_cannot(rng):
    h, setting, link = hard_link(int(rng.integers(10**6)))
    h = h / (abs(h).max() or 1) * 10 ** rng.uniform(-1, 2)
    setting.limits = [each for each in setting.limits if np.size(each["budget"]) < 20]
    capacity, share = (
        solve(Matrix(h), setting.budgets, link=link).capacity,
        rng.choice([0.01, 0.5, 0.95, 1.01]),
    )
    least = solve(Matrix(h), setting.budgets, link=link, objective=LeastPower(share * capacity))
    assert least.status == ("infeasible" if share * capacity > capacity else "optimal")
    assert least.capacity == pytest.approx(min(share, 1) * capacity, rel=1e-8)


def test_a_target_out_of_reach_comes_with_a_proof():
    budgets = Budgets(antennas=1.0)
    nearest = solve(Matrix(H), budgets, objective=LeastPower(bits=50))
    assert (nearest.status, nearest.objective.bound) == ("infeasible", np.inf)
    assert nearest.capacity == pytest.approx(solve(Matrix(H), budgets).capacity)
    assert nearest.certificate.upper_bound < 50 * np.log(2)
    assert "out of reach" in nearest.warnings[0]


@pytest.mark.parametrize(
    ("channel", "link"),
    [
        (Matrix(H), Link(max_bits_per_layer=2)),
        (Orthogonal([1, 2, 3]), Link(max_bits_per_layer=2)),
        (Matrix(0 * H), None),
    ],
)
def test_a_target_that_no_power_reaches_is_infeasible_with_no_budget(channel, link):
    assert (
        solve(channel, Budgets(), link=link, objective=LeastPower(bits=6.1)).status == "infeasible"
    )


@pytest.mark.parametrize("gain", [1e-9, 1e-3, 1.0, 1e12])
def test_one_tones_efficiency_has_a_closed_form(gain):
    snr = np.expm1(1 + lambertw((gain * 0.25 * 1e4 - 1) / np.e).real)
    best = solve(Orthogonal([gain]), Budgets(1e30), objective=EnergyEfficiency(1e4, 0.25))
    assert best.status == "optimal"
    assert best.objective.value == pytest.approx(np.log1p(snr) / (1e4 + 4 * snr / gain), rel=1e-9)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("static", [2.0, 500.0])
def test_no_total_power_is_more_efficient(name, static):
    channel = MODELS[name]

    def efficiency(total):
        solution = solve(channel, Budgets(total, GROUPS, antennas=2.0))
        return solution.capacity / (static + solution.powers.sum() / 0.4)

    best = solve(
        channel, Budgets(None, GROUPS, antennas=2.0), objective=EnergyEfficiency(static, 0.4)
    )
    searched = minimize_scalar(
        lambda total: -efficiency(total), bounds=(0.1, 7), options={"xatol": 1e-2}
    )
    assert best.status == "optimal"
    assert best.objective.value == pytest.approx(best.capacity / (static + best.powers.sum() / 0.4))
    assert best.objective.value * (1 - 2e-3) <= -searched.fun <= best.objective.bound * (1 + 1e-4)


@pytest.mark.parametrize("bits", [5, 6, 8, 12])
def test_least_power_certifies_where_only_a_limit_bounds_some_tones(bits):
    channel, objective = Orthogonal([1, 0.5, 2]), LeastPower(bits=bits)
    limited = solve(channel, Budgets(limits=[PowerLimit(1, [0, 1])]), objective=objective)
    grouped = solve(channel, Budgets(groups=[Group([0, 1], 1)]), objective=objective)
    assert (limited.status, limited.objective.value) == (
        "optimal",
        pytest.approx(grouped.objective.value),
    )
