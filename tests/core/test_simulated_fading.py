"""Rician and receive-correlated fading, against what symmetry and plain simulation say."""

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpc_core import Budgets, Group, Rayleigh, Rician, Samples, baseline, bounds, solve
from pgpc_core.solvers.ergodic import symmetry
from pgpc_core.solvers.ergodic.deterministic_equivalent import deterministic_rate
from pgpc_core.solvers.ergodic.laplace_quadrature import miso_rate
from pgpc_core.solvers.ergodic.methods import METHODS
from pgpc_core.solvers.ergodic.virtual_channel import VirtualChannel, as_rate

from .oracles import gaussians, log_dets, paper_algorithm_1
from .problems import assert_feasible, multipliers, random_budgets, rngs, rows, scaled


def rate_by_beam_share(tx, rx, k_factor, total, correlation):
    """With a line of sight of ones, the optimum is one beam, and an even spread over the rest."""
    rng, count = np.random.default_rng(0), 20_000
    root = np.linalg.cholesky(correlation ** abs(np.subtract.outer(range(rx), range(rx))))
    beam = np.linalg.qr(gaussians(rng, count, rx))[0] * count**0.5
    beam = np.sqrt(k_factor * tx) + np.concatenate([beam, -beam]) @ root.T
    rest = gaussians(rng, count, rx, min(tx - 1, rx))
    if tx - 1 > rx:
        chi = np.sqrt(rng.gamma(tx - 1 - np.arange(rx), size=(count, rx)))
        rest = np.tril(rest, -1) + chi[:, :, None] * np.eye(rx)
    rest = rest @ rest.conj().mT
    white = np.linalg.inv(np.linalg.cholesky(rest.mean(axis=0)))
    rest = np.tile(root @ white @ rest @ white.conj().T @ root.T, (2, 1, 1))
    beam = beam[:, :, None] * beam[:, None, :].conj()
    snr = total / (1 + k_factor)
    return lambda x: np.linalg.slogdet(np.eye(rx) + snr * (x * beam + (1 - x) * rest))[1].mean()


@pytest.mark.parametrize(
    ("tx", "rx", "k_factor", "total", "correlation", "scope"),
    [
        (2, 2, 5, 100, 0, "training_draws"),
        (4, 1, 0.25, 3, 0, "ergodic_rate"),
        (64, 4, 0.01, 0.1, 0, "deterministic_equivalent"),
        (64, 4, 1e-9, 10, 0, "deterministic_equivalent"),
        (64, 2, 1 / 64, 1.5, 0.95, "training_draws"),
        (256, 1, 1 / 256, 3, 0, "ergodic_rate"),
        pytest.param(1024, 4, 3, 10, 0, "deterministic_equivalent", marks=pytest.mark.slow),
    ],
)
def test_little_is_lost_against_the_symmetric_optimum(tx, rx, k_factor, total, correlation, scope):
    channel = Rician(tx, rx, k_factor=k_factor, rx_correlation=correlation)
    solution = solve(channel, Budgets(total))
    share = (abs(solution.precoder.sum(axis=0)) ** 2).sum() / tx / total
    rate = rate_by_beam_share(tx, rx, k_factor, total, correlation)
    best = scipy.optimize.minimize_scalar(
        lambda x: -rate(x), bounds=(0, 1), options={"xatol": 1e-3}
    )
    assert rate(share) > max(-best.fun, rate(1)) * (1 - 1e-4)
    assert rate(share) > rate(1 / tx) * (1 - 1e-6)
    assert solution.powers == pytest.approx(total / tx, 1e-9)
    assert solution.capacity == pytest.approx(rate(share), abs=5 * solution.standard_error)
    assert (solution.status, solution.certificate.scope) == ("optimal", scope)


@pytest.mark.parametrize("rx", [2, 4])
def test_few_training_draws_do_no_harm(rx):
    def solved(**draws):
        return solve(Rician(64, rx, k_factor=0.01, **draws), Budgets(0.1)).capacity

    assert solved(training_draws=2) == pytest.approx(solved(), 1e-4)
    assert solved(training_draws=126) == pytest.approx(solved(), 1e-4)


def test_receive_correlation_alone_leaves_algorithm_1_optimal():
    solution = solve(Rayleigh(1024, 16, rx_correlation=0.9, fresh_draws=2000), Budgets(0.1))
    assert solution.powers == pytest.approx(0.1 / 1024, 1e-12)
    assert (solution.certificate.scope, solution.certificate.relative_gap) == ("symmetry", 0)

    groups = [Group([0, 1, 2], 15), Group([3, 4, 5, 6], 3), Group([7], 6)]
    found, exact = (solve(Rayleigh(8, 2, rx_correlation=r), Budgets(10, groups)) for r in (1e-9, 0))
    assert found.powers == pytest.approx(paper_algorithm_1(8, 10, groups), 1e-12)
    assert found.capacity == pytest.approx(exact.capacity, abs=4 * found.standard_error)
    assert found.duals.total == pytest.approx(exact.duals.total, 0.01)


def test_one_receive_antenna_has_the_rate_of_a_noncentral_chi_square():
    channel = VirtualChannel(np.array([[2j]]), np.ones(1), np.eye(1) + 0j, np.zeros(0), np.zeros(0))
    density = scipy.stats.ncx2(2, 8, scale=1.5).pdf
    expected = scipy.integrate.quad(lambda x: np.log1p(x) * density(x), 0, np.inf)[0]
    assert miso_rate(channel)(np.full((1, 1), 3**0.5 + 0j), np.zeros(0))[0].rate == pytest.approx(
        expected, 1e-9
    )


def random_virtual_channel(rng, rx):
    sizes = np.array([1, 7])
    return VirtualChannel(
        gaussians(rng, rx, 3), rng.random(rx), gaussians(rng, 3, 3), rng.random(2), sizes
    )


@settings(max_examples=30)
@given(rngs, st.sampled_from([(miso_rate, 1), (deterministic_rate, 2), (deterministic_rate, 4)]))
def test_each_rates_gradient_agrees_with_finite_differences(rng, model):
    channel = random_virtual_channel(rng, model[1])
    rate = as_rate(channel, model[0](channel))
    precoder, step = gaussians(rng, 2, 5, rng.integers(1, 6))
    tangent = rate(precoder)
    up, down = (rate(precoder + h * step).rate for h in (1e-5, -1e-5))
    assert 2 * np.vdot(tangent.factor_gradient, step).real == pytest.approx(
        (up - down) / 2e-5, 1e-5
    )
    root = tangent.root()
    np.testing.assert_allclose(root.conj().T @ root @ precoder, tangent.factor_gradient, atol=1e-11)
    wider = np.hstack([precoder, 1e-4 * step[:, :1]])
    added = (rate(wider).rate - tangent.rate) / 1e-8
    assert np.linalg.norm(root @ step[:, 0]) ** 2 == pytest.approx(added, 1e-4)


def test_the_deterministic_equivalent_is_near_the_simulated_rate_of_a_large_array():
    rng = np.random.default_rng(1)
    direct, mixing, gains = gaussians(rng, 12, 10), gaussians(rng, 10, 10) / 3, rng.random(12)
    channel = VirtualChannel(direct, gains, mixing, np.zeros(0), np.zeros(0))
    draws = direct + np.sqrt(gains)[:, None] * gaussians(rng, 4000, 12, 10) @ mixing
    value = deterministic_rate(channel)(np.eye(10) + 0j, np.zeros(0))[0].rate
    assert value == pytest.approx(log_dets(draws, np.eye(10)).mean(), 2e-3)


def symmetric_problem(rng):
    tx, rx = 8, int(rng.choice([1, 4]))
    sight = np.exp(2j * np.pi * rng.random((rx, 1))) * np.exp(2j * np.pi * rng.random(tx))
    if rng.random() < 0.3:
        sight = gaussians(rng, rx, tx)
    gains = np.repeat(rng.choice([1, 1, 0.3, 0], 4), 2)
    channel = Rician(tx, rx, k_factor=0.2, line_of_sight=sight, mean_gain=gains, fresh_draws=9)
    groups = [Group(range(4), rng.choice([0.5, 2, 8])), Group([4, 5], 3)][: rng.integers(3)]
    return channel, Budgets(rng.choice([2, 6]), groups, rng.choice([None, 0.5, 0.7, 9]))


@settings(max_examples=30)
@given(rngs)
def test_symmetry_changes_neither_the_optimum_nor_its_duals(rng):
    channel, budgets = symmetric_problem(rng)
    reduced = solve(channel, budgets, tolerance=1e-11)
    with pytest.MonkeyPatch.context() as patch:
        classes = symmetry._classes
        patch.setattr(symmetry, "_classes", lambda direct, _, tree: classes(direct, None, tree))
        others = [each for each in METHODS.methods if each.name != "symmetry"]
        patch.setattr(METHODS, "methods", others)
        whole = solve(channel, budgets, tolerance=1e-11)
    assert_feasible(reduced, budgets)
    np.testing.assert_allclose(reduced.covariance, whole.covariance, atol=1e-4)
    matrix, limits = rows(budgets, 8)
    ours, theirs = multipliers(reduced, budgets), multipliers(whole, budgets)
    assert ours @ limits == pytest.approx(theirs @ limits, 1e-5)
    on = whole.powers > 1e-3
    np.testing.assert_allclose((ours @ matrix)[on], (theirs @ matrix)[on], 1e-4)


def test_a_simulated_optimum_matches_a_fit_to_many_draws_and_its_duals_are_slopes():
    rng, budgets = np.random.default_rng(2), Budgets(4, [Group([0, 1], 1)], antennas=1.7)
    sight, gains = gaussians(rng, 2, 4), np.array([2, 1, 0.5, 1])
    channel = Rician(4, 2, k_factor=1, line_of_sight=sight, mean_gain=gains)
    noise = gaussians(rng, 10_000, 2, 4)
    draws = (sight + np.concatenate([noise, -noise])) * np.sqrt(gains / 2)
    solution = solve(channel, budgets)
    fitted = solve(Samples(draws), budgets).capacity
    assert log_dets(draws, solution.covariance).mean() == pytest.approx(fitted, 2e-4)
    up, down = (solve(channel, scaled(budgets, 1 + h)).capacity for h in (0.01, -0.01))
    cost = multipliers(solution, budgets) @ rows(budgets, 4)[1]
    assert cost == pytest.approx((up - down) / 0.02, 0.02)


@pytest.mark.slow
@settings(max_examples=120)
@given(rngs, st.integers(-18, 12), st.sampled_from([0, 1e-9, 0.5, 100, 1e12]))
def test_simulated_models_certify_at_every_snr_and_never_fall_below_equal_power(
    rng, exponent, k_factor
):
    tx, rx = int(rng.integers(1, 7)), int(rng.integers(1, 6))
    channel = Rician(
        tx,
        rx,
        k_factor=k_factor,
        mean_gain=10.0**exponent
        * rng.choice([1, 1, 0.3, 1e-4, 0], rng.choice([1, tx]))
        * np.ones(tx),
        line_of_sight=gaussians(rng, rx, tx) if rng.random() < 0.5 else None,
        tx_correlation=rng.choice([0, 0, 0.9, 1]),
        rx_correlation=rng.choice([0, 0.3, 1]),
        training_draws=200,
        fresh_draws=2000,
    )
    budgets = random_budgets(rng, tx)
    solution, equal = solve(channel, budgets), baseline(channel, budgets)
    assert_feasible(solution, budgets)
    assert solution.status == "optimal"
    assert solution.capacity <= solution.certificate.upper_bound
    assert solution.capacity >= equal.rate * (1 - 2e-6) - 3 * (equal.standard_error or 0)


def test_the_seed_fixes_the_result_and_every_simulated_figure_has_its_error():
    def channel(seed):
        return Rician(8, 4, k_factor=0.1, fresh_draws=500, seed=seed)

    budgets = Budgets(10, [Group(range(8), 20)])
    first, again, other = (solve(channel(seed), budgets) for seed in (0, 0, 1))
    assert first.capacity == again.capacity != other.capacity
    found, equal = bounds(channel(0), budgets), baseline(channel(0), budgets)
    errors = found.total_only_standard_error, found.groups_only_standard_error, equal.standard_error
    assert errors == pytest.approx([first.standard_error] * 3, 0.3)
    assert bounds(Rayleigh(8, 4), budgets).total_only_standard_error is None
