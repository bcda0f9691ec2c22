"""All users at once, from a table of path losses."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from pgpc_core import (
    Budgets,
    InvalidProblemError,
    LeastPower,
    Link,
    MaxMin,
    MaxRate,
    PathLoss,
    Pilots,
    ProportionalFair,
    User,
    baseline,
    evaluate,
    solve,
    solve_batch,
)
from pgpc_core.internal import checked_call

from .constraints import Setting
from .networks import Network, bisected_max_min, checked_gap, hard_network, scattered_network
from .oracles import gaussians

PRECODINGS = ["maximum_ratio", "zero_forcing"]
LOSSES = np.array([[95, 104, 121], [108, 99, 113.5], [118, 109, 97], [101, 116, 111]])
GAINS, BUDGETS = 10 ** (12 - LOSSES / 10), Budgets(antennas=[0.2, 0.1, 0.2])


def small(precoding, objective):
    is_serving, pilots = LOSSES.argsort().argsort() < 2, Pilots(3, 0.1, 100, [0, 1, 0, 2])
    given = is_serving, pilots, np.ones(4), Setting(BUDGETS, []), Link(), objective
    return Network(GAINS, np.full(3, 5), precoding, *given)


@pytest.mark.parametrize("precoding", PRECODINGS)
def test_max_min_agrees_with_cvxpy_and_least_power_inverts_it(precoding):
    network = small(precoding, MaxMin())
    found = network.solve()
    assert found.objective.value == pytest.approx(bisected_max_min(network), rel=1e-5)
    assert checked_gap(network, found) <= 1e-9
    assert found.certificate.scope == precoding
    for share, status in ((0.9, "optimal"), (1, "optimal"), (1.001, "infeasible")):
        least = network.solve(objective=LeastPower(share * found.objective.value))
        assert least.status == status
        assert least.powers.sum() <= found.powers.sum() * (1 + 1e-6)


@pytest.mark.parametrize("precoding", PRECODINGS)
def test_the_rates_agree_with_simulated_pilots_estimates_and_precoders(precoding):
    network, rng, draws = small(precoding, MaxMin()), np.random.default_rng(0), 60_000
    found, pilots = network.solve(), network.assignment
    heard = np.zeros((draws, 4, 4), complex)
    for site, gains in enumerate(GAINS.T):
        h = gaussians(rng, draws, 4, 5) * np.sqrt(gains)[:, None]
        received = 0.3**0.5 * np.eye(3)[pilots].T @ h + gaussians(rng, draws, 3, 5)
        beams, used = received.conj().mT, np.unique(pilots[network.is_serving[:, site]])
        if precoding == "zero_forcing":
            beams[..., used] = np.linalg.pinv(received[:, used])
        beams /= np.sqrt((abs(beams) ** 2).sum(axis=1).mean(axis=0))
        heard += h @ beams[..., pilots] * np.sqrt(found.user_powers[:, site])
    signals = abs(heard.mean(axis=0).diagonal()) ** 2
    sinrs = signals / (1 + (abs(heard) ** 2).mean(axis=0).sum(axis=1) - signals)
    np.testing.assert_allclose([user.sinr for user in found.users], sinrs, rtol=0.03)


@pytest.mark.parametrize("precoding", PRECODINGS)
@pytest.mark.parametrize("objective", [MaxRate(), ProportionalFair()])
def test_a_general_optimiser_cannot_improve_on_a_local_optimum(precoding, objective):
    network = small(precoding, objective)
    found, usual = network.solve(), baseline(network.channel, BUDGETS)

    def value(rates):
        return rates.sum() if objective.type == "max_rate" else rates.prod() ** 0.25

    def powers(x):
        return x.reshape(4, 3) ** 2 * network.is_serving

    best = minimize(
        lambda x: -value(network.rates(network.sinrs(powers(x)))),
        np.sqrt(found.user_powers).ravel() + 1e-3,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: BUDGETS.antennas - powers(x).sum(axis=0)},
        tol=1e-11,
    )
    assert found.status == "local_optimum"
    assert found.objective.value == pytest.approx(-best.fun, rel=1e-5)
    assert value(usual.user_rates) <= found.objective.value < found.objective.bound


@pytest.mark.parametrize("seed", [*range(12), 62])
def test_a_local_optimum_keeps_its_budgets_and_passes_the_baseline(seed):
    network = replace(hard_network(seed), objective=(MaxRate, ProportionalFair)[seed % 2]())
    found, budgets, weights = network.solve(), network.setting.budgets, network.weights
    usual = baseline(network.channel, budgets, link=network.link).user_rates
    assert found.status in ("optimal", "local_optimum")
    assert evaluate(network.channel, budgets, found, link=network.link).max_violation <= 1e-12
    least = np.prod(usual ** (weights / weights.sum())) if seed % 2 else weights @ usual
    assert least * (1 - 1e-9) <= found.objective.value <= found.objective.bound


def test_the_baseline_shares_each_sites_power_by_the_roots_of_the_gains():
    usual = baseline(PathLoss([[4.0, 0.0], [1.0, 0.0]]), Budgets(antennas=3))
    np.testing.assert_allclose(usual.powers, [3, 0])
    np.testing.assert_allclose(np.expm1(usual.user_rates), [8 / 13, 1 / 4])


@pytest.mark.parametrize("seed", [*range(40), 46, 172, 186, 2620])
def test_hard_networks_certify(seed):
    network = hard_network(seed)
    assert checked_gap(network, network.solve()) <= 1e-9


@pytest.mark.parametrize("seed", [*range(16), 769, 1076, 1617])
def test_hard_networks_of_many_sites_certify(seed):
    network = hard_network(seed, most=60)
    assert checked_gap(network, network.solve()) <= 1e-9


@pytest.mark.parametrize("objective", [MaxMin(), MaxRate()])
def test_the_forecast_covers_the_memory_of_many_sites_under_one_budget_each(objective):
    network = replace(scattered_network(0, 200, 2), objective=objective)
    channel, problem, _ = checked_call(network.channel, network.setting.budgets, 1.0)
    network.solve()
    tracemalloc.start()
    network.solve()
    peak, _ = tracemalloc.get_traced_memory()[1], tracemalloc.stop()
    assert peak < channel._cost(problem, objective).working_bytes < 4 * peak


def test_users_who_are_near_each_other_get_different_pilots():
    gains = [[9, 1], [8, 1], [1, 9], [1, 8]]
    pilots = solve(PathLoss(gains, pilots=Pilots(2, 1)), Budgets(1)).pilot_assignment
    assert pilots[0] != pilots[1]
    assert pilots[2] != pilots[3]


def test_a_user_who_hears_no_site_is_named():
    channel = PathLoss([[1, 2], [0, 0]], users=[User(), User(name="cellar")])
    assert "'cellar'" in solve(channel, Budgets(1), objective=MaxMin()).warnings[0]


def test_a_batch_solves_each_table():
    batch = solve_batch(PathLoss([GAINS, 2 * GAINS], serving=2), BUDGETS, objective=MaxMin())
    alone = solve(PathLoss(2 * GAINS, serving=2), BUDGETS, objective=MaxMin())
    np.testing.assert_array_equal(batch[1].user_powers, alone.user_powers)


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        (lambda: {"precoding": "zero_forcing", "antennas_per_site": [5, 4, 5]}, "Site 1 has 4"),
        (lambda: {"antennas_per_site": 1.5}, "antennas_per_site: Give a whole number"),
        (lambda: {"serving": 0}, "channel.serving"),
        (lambda: {"serving": [[1, 0, 2]] * 4}, "true or false"),
        (lambda: {"pilots": Pilots(2, 1, assignment=[0, 1, 2, 0])}, r"assignment\[2\]"),
        (lambda: {"pilots": Pilots(2, 1, assignment=[0])}, "each of the 4 users"),
        (lambda: {"pilots": Pilots(20, 1, coherence=20)}, "more symbols"),
        (lambda: {"users": [User(2), User(2)]}, "Each has one antenna"),
    ],
)
def test_bad_input_names_its_field(fields, message):
    with pytest.raises(InvalidProblemError, match=message):
        solve(PathLoss(GAINS, **fields()), BUDGETS)


def test_pilots_do_not_hang_on_the_order_of_the_table_or_on_a_user_who_hears_nothing():
    rng = np.random.default_rng(0)
    # Whole decibels, so that best gains tie, between users and between a user's sites.
    gains = 10 ** (-rng.integers(0, 12, (24, 6)) / 10)

    def sharing(table, users):
        network = PathLoss(table, pilots=Pilots(6, power=1))
        pilots = np.array(solve(network, Budgets(1), objective=MaxMin()).pilot_assignment[:24])
        return {frozenset(users[pilots == pilot].tolist()) for pilot in range(6)}

    first = sharing(gains, np.arange(24))
    assert sharing(np.vstack([gains, np.zeros(6)]), np.arange(24)) == first
    for _ in range(4):
        users = rng.permutation(24)
        assert sharing(gains[users][:, rng.permutation(6)], users) == first
