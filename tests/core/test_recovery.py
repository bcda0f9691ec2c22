"""Whatever its status, an allocation keeps its budgets, and what it leaves off is exactly 0."""

import numpy as np
import pytest
from hypothesis import given, settings

from pgpc_core import (
    Budgets,
    Downlink,
    EnergyEfficiency,
    Group,
    LeastPower,
    Matrix,
    MaxMin,
    MaxRate,
    Orthogonal,
    PowerLimit,
    Rayleigh,
    ReceivedLimit,
    Rician,
    Samples,
    baseline,
    solve,
    solve_batch,
)

from .constraints import Setting, random_limits
from .models import MODELS, TX, H, fitting
from .oracles import gaussians
from .problems import random_budgets, rngs

LEAKY = [[[-3, 3, 3], [1, 2, -3]], [[0, -1, -2], [0, 1, -2]]]
NULL = Budgets(10, limits=[ReceivedLimit([[-3, 3, 3]], 0)])


def leak(solution):
    return np.linalg.norm([-3, 3, 3] @ solution.precoder) ** 2


def test_a_protected_receiver_hears_nothing_at_the_best_efficiency():
    found = solve(Samples(LEAKY), NULL, noise_power=1e-3, objective=EnergyEfficiency(1))
    assert found.objective.value == pytest.approx(7.589645, abs=1e-6)
    assert leak(found) < 1e-24


@pytest.mark.slow
@pytest.mark.parametrize("objective", [None, EnergyEfficiency(1), LeastPower(5)])
@pytest.mark.parametrize(
    "channel",
    [Samples(LEAKY), Rayleigh(3, 2, tx_correlation=0.7), Rician(3, 2, k_factor=3, fresh_draws=999)],
)
def test_no_fading_model_leaks_into_a_null(channel, objective):
    assert leak(solve(channel, NULL, noise_power=1e-3, objective=objective)) < 1e-24


CASES = [
    *((name, each) for name in MODELS for each in (MaxRate(), EnergyEfficiency(1), LeastPower(2))),
    *((name, each) for name in ("zero_forcing", "linear") for each in (MaxRate(), MaxMin())),
]


@pytest.mark.slow
@settings(max_examples=20)
@given(rngs)
def test_every_model_keeps_every_budget_under_every_objective(rng):
    name, objective = CASES[rng.integers(len(CASES))]
    channel = MODELS.get(name) or Downlink(H[:2], precoding=name)
    limits = random_limits(rng, TX, 1, 1.0, ["power"])
    null = {"type": "received", "g": gaussians(rng, 1, TX), "budget": rng.choice([0, 1e-3])}
    nested = Budgets(10) if name == "zero_forcing" else random_budgets(rng, TX)
    setting = Setting(nested, fitting(channel, [limits[0], null][name == "zero_forcing" :]))
    tolerance, noise = rng.choice([1e-2, 1e-6]), 10 ** rng.uniform(-4, 1)
    found = solve(
        channel, setting.budgets, noise_power=noise, objective=objective, tolerance=tolerance
    )
    precoder = np.diag(found.powers**0.5) if found.precoder is None else found.precoder
    precoder = precoder.reshape(channel._subcarriers, TX, -1)
    for constraint in setting.constraints(TX, len(precoder)):
        assert constraint.usage(precoder) <= constraint.budget * (1 + 1e-11) + 1e-22


@pytest.mark.parametrize(
    "channel", [Orthogonal([1, 0.5]), Matrix(np.diag([1, 0.5**0.5])), Samples([[[1, 0], [0, 0.5]]])]
)
@pytest.mark.parametrize("limits", [[], [PowerLimit(0.7, weights=[1, 2])]])
def test_an_antenna_that_the_optimum_leaves_off_has_exactly_no_power(channel, limits):
    assert solve(channel, Budgets(0.9, limits=limits)).powers[1] == 0


def test_a_tone_at_the_water_level_has_exactly_no_power_in_a_batch_too():
    gains, budgets = [1 / 0.1, 1 / 0.3, 1 / 0.7], Budgets(1.0, [Group([0, 1, 2], 5)])
    assert solve(Orthogonal(gains), budgets).powers[2] == 0
    assert not solve_batch(Orthogonal([gains] * 9), budgets).powers[:, 2].any()


@pytest.mark.parametrize("seed", range(6))
def test_the_linear_sum_rate_has_no_column_for_a_dead_stream(seed):
    h = gaussians(np.random.default_rng(seed), 6, 3)
    found = solve(Downlink(h, precoding="linear"), Budgets(antennas=10 ** (seed / 2 - 1)))
    assert found.precoder.shape[1] < 6
    assert np.linalg.norm(found.precoder, axis=0).min() ** 2 > 1e-4 * found.powers.sum()
    assert all(bool(user.streams) == (user.rate > 0) for user in found.users)


def test_the_baseline_sends_nothing_to_a_user_within_a_null():
    g = gaussians(np.random.default_rng(0), 2, 2)
    usual = baseline(Downlink([[1, 2]]), Budgets(1, limits=[ReceivedLimit(g, 0)]))
    assert not usual.powers.any()
