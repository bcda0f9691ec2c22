"""Unequal mean gains, correlation, line of sight and measured draws."""

import cvxpy as cp
import numpy as np
import pytest
import scipy.integrate
import scipy.linalg
import scipy.optimize
from hypothesis import given, settings
from hypothesis import strategies as st

from pgpc_core import (
    Budgets,
    EmpiricalGain,
    Group,
    InvalidProblemError,
    LognormalGain,
    Matrix,
    Orthogonal,
    OrthogonalFading,
    Rayleigh,
    Rician,
    Samples,
    baseline,
    bounds,
    simulate,
    solve,
    solve_batch,
)
from pgpc_core.settings import Lbfgs, WaterFilling
from tests.public_data import public_file

from .models import random_channel, random_correlation
from .oracles import gaussians, log_dets
from .problems import assert_feasible, multipliers, random_budgets, rngs, rows, scaled

BUDGETS = Budgets(5, [Group([0, 1], 1), Group([2], 3)], antennas=2.5)
GAINS = np.array([2.0, 0.5, 1.0, 0.3])


@pytest.mark.slow
@settings(max_examples=400)
@given(rngs, st.integers(-18, 12))
def test_every_exact_model_certifies_between_its_baseline_and_bounds(rng, exponent):
    m = int(rng.integers(1, 14))
    (channel, gap), budgets = random_channel(rng, m, 10.0**exponent), random_budgets(rng, m)
    solution, found = solve(channel, budgets), bounds(channel, budgets)
    assert_feasible(solution, budgets)
    assert solution.status == "optimal"
    assert solution.certificate.relative_gap <= gap
    assert baseline(channel, budgets).rate <= solution.capacity * (1 + 2 * gap)
    for bound in (found.total_only, found.groups_only, found.jensen):
        assert bound is None or solution.capacity <= bound * (1 + 2 * gap)


@given(rngs)
def test_the_certificate_of_samples_holds_in_plain_numpy(rng):
    h, budgets = gaussians(rng, 12, 2, 5), random_budgets(rng, 5, zeros=False)
    solution = solve(Samples(h), budgets)
    covariance, (matrix, limits) = solution.covariance, rows(budgets, 5)
    gradient = (h.conj().mT @ np.linalg.solve(np.eye(2) + h @ covariance @ h.conj().mT, h)).mean(0)
    duals = multipliers(solution, budgets)
    assert np.linalg.eigvalsh(np.diag(duals @ matrix) - gradient)[0] > -1e-12
    assert solution.capacity == pytest.approx(log_dets(h, covariance).mean(), 1e-12)
    bound = solution.capacity - np.trace(gradient @ covariance).real + duals @ limits
    assert solution.certificate.upper_bound == pytest.approx(bound, 1e-12)


def test_samples_agree_with_cvxpy():
    h = gaussians(np.random.default_rng(0), 5, 2, 4)
    matrix, limits = rows(BUDGETS, 4)
    r = cp.Variable((4, 4), hermitian=True)
    rate = sum(cp.log_det(np.eye(2) + each @ r @ each.conj().T) for each in h) / 5
    problem = cp.Problem(cp.Maximize(rate), [r >> 0, matrix @ cp.real(cp.diag(r)) <= limits])
    assert solve(Samples(h), BUDGETS).capacity == pytest.approx(
        problem.solve(cp.SCS, eps=1e-8), 1e-6
    )


def miso_rate(snrs):
    """E ln(1 + X) from the Laplace transform of X: not the integral that the solver takes."""

    def integrand(s):
        return np.exp(-s) * (1 - 1 / np.prod(1 + s * snrs)) / s

    return scipy.integrate.quad(integrand, 0, np.inf, epsabs=1e-13, epsrel=1e-13)[0]


def scipy_maximum(rate, powers, start):
    matrix, limits = rows(BUDGETS, 4)
    return -scipy.optimize.minimize(
        lambda x: -rate(x),
        start,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda x: limits - matrix @ powers(x)},
        options={"ftol": 1e-13, "maxiter": 500},
    ).fun


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "rate"),
    [
        (Rayleigh(4, 1, mean_gain=GAINS), miso_rate),
        (OrthogonalFading(4, mean_gain=GAINS), lambda snrs: sum(map(miso_rate, snrs))),
    ],
)
def test_unequal_gains_agree_with_scipy(channel, rate):
    peer = scipy_maximum(lambda x: rate(GAINS * x**2), np.square, np.full(4, 0.5))
    assert solve(channel, BUDGETS).capacity == pytest.approx(peer, 1e-8)


@pytest.mark.slow
def test_transmit_correlation_agrees_with_scipy():
    correlation = scipy.linalg.toeplitz(0.6 ** np.arange(4))

    def rate(x):
        factor = x.reshape(4, 4)
        return miso_rate(np.linalg.eigvalsh(factor.T @ correlation @ factor))

    peer = scipy_maximum(rate, lambda x: (x.reshape(4, 4) ** 2).sum(1), np.eye(4).ravel() / 2)
    assert solve(Rayleigh(4, 1, tx_correlation=0.6), BUDGETS).capacity == pytest.approx(peer, 1e-6)


@pytest.mark.parametrize(
    "channel",
    [
        Rayleigh(4, 2, mean_gain=GAINS),
        OrthogonalFading(4, mean_gain=GAINS),
        Rayleigh(4, 2, mean_gain=GAINS, tx_correlation=0.7),
        Samples(gaussians(np.random.default_rng(1), 9, 2, 4)),
    ],
)
def test_duals_are_the_slopes_of_capacity(channel):
    up, middle, down = (
        solve(channel, scaled(BUDGETS, 1 + h), tolerance=1e-10) for h in (1e-4, 0, -1e-4)
    )
    slope = (up.capacity - down.capacity) / 2e-4
    assert multipliers(middle, BUDGETS) @ rows(BUDGETS, 4)[1] == pytest.approx(slope, 1e-6)


H = gaussians(np.random.default_rng(2), 2, 4)


@pytest.mark.parametrize(
    ("general", "simple", "tolerance"),
    [
        (Rayleigh(4, 2, tx_correlation=np.eye(4), rx_correlation=0), Rayleigh(4, 2), 0),
        (Rayleigh(4, 2, tx_correlation=np.diag(GAINS)), Rayleigh(4, 2, mean_gain=GAINS), 0),
        (Rayleigh(4, 2, mean_gain=[3] * 4), Rayleigh(4, 2, mean_gain=3), 0),
        (Rician(4, 2, k_factor=0, line_of_sight=H), Rayleigh(4, 2), 0),
        (Rayleigh(4, 2, tx_correlation=1e-9), Rayleigh(4, 2), 1e-6),
        (Samples([H] * 5), Matrix(H), 1e-6),
        (Rician(4, 2, k_factor=1e12, line_of_sight=H, training_draws=8), Matrix(H), 1e-6),
        (
            OrthogonalFading(4, mean_gain=GAINS, distribution=EmpiricalGain([1])),
            Orthogonal(GAINS),
            1e-12,
        ),
    ],
)
def test_each_model_reduces_to_the_simpler_one(general, simple, tolerance):
    found, expected = solve(general, BUDGETS), solve(simple, BUDGETS)
    assert found.capacity == pytest.approx(expected.capacity, tolerance, 0)
    assert found.powers == pytest.approx(expected.powers, abs=10 * tolerance)


@pytest.mark.parametrize(("k_factor", "correlate_rx"), [(0, False), (0, True), (2, True)])
def test_complex_correlations_mean_what_the_docs_say(k_factor, correlate_rx):
    rng = np.random.default_rng(3)
    transmit, receive = random_correlation(rng, 4), random_correlation(rng, 2)
    receive = receive if correlate_rx else np.eye(2)
    channel = Rician(
        4,
        2,
        k_factor=k_factor,
        line_of_sight=H,
        mean_gain=GAINS,
        tx_correlation=transmit,
        rx_correlation=receive,
    )
    solution = solve(channel, BUDGETS, noise_power=0.5)
    scattered = (
        scipy.linalg.sqrtm(receive) @ gaussians(rng, 200_000, 2, 4) @ scipy.linalg.sqrtm(transmit)
    )
    draws = (k_factor**0.5 * H + scattered) * np.sqrt(GAINS / (1 + k_factor) / 0.5)
    rates = log_dets(draws, solution.covariance)
    run = simulate(channel, solution, noise_power=0.5, seed=1)
    assert solution.status == "optimal"
    assert (solution.standard_error is None) == (not correlate_rx)
    assert [solution.capacity, run.mean] == pytest.approx(
        [rates.mean()] * 2, abs=5 * run.standard_error
    )
    assert solution.capacity < bounds(channel, BUDGETS, noise_power=0.5).jensen
    assert solution.capacity > baseline(channel, BUDGETS, noise_power=0.5).rate


@pytest.mark.parametrize(
    ("solver", "channel"),
    [
        (Lbfgs, Rayleigh(4, 2, tx_correlation=0.7)),
        (WaterFilling, Rayleigh(4, 2, mean_gain=GAINS**0.1)),
    ],
)
def test_a_search_that_is_cut_short_says_so(monkeypatch, solver, channel):
    solved = solve(channel, BUDGETS)
    assert (solved.reason, solved.iterations > 1) == (None, True)
    monkeypatch.setattr(solver, "MAX_ITERATIONS", 1)
    monkeypatch.setattr(Lbfgs, "MAX_ITERATIONS_AFTER_PRUNING", 0)
    cut_short = solve(channel, BUDGETS)
    assert (cut_short.status, cut_short.reason) == ("inaccurate", "iteration_limit")
    assert cut_short.iterations == 1


@pytest.mark.parametrize("sigma_db", [12, 30, 40])
@pytest.mark.parametrize("power", [1e-6, 1, 1e4])
def test_heavy_tails_with_unequal_gains_certify_in_a_few_steps(sigma_db, power):
    rng = np.random.default_rng(0)
    gains, budgets = (
        10 ** rng.uniform(-4, 0, 200) * (rng.random(200) > 0.1),
        random_budgets(rng, 200),
    )
    channel = OrthogonalFading(200, mean_gain=power * gains, distribution=LognormalGain(sigma_db))
    solution = solve(channel, budgets)
    assert_feasible(solution, budgets)
    assert (solution.status, solution.iterations < 15) == ("optimal", True)


def test_a_typed_matrix_may_be_rounded_but_not_wrong():
    steering = np.exp(0.7j * np.arange(6))
    exact = np.outer(steering, steering.conj())
    assert np.linalg.eigvalsh(exact.round(3))[0] < -1e-4
    typed, true = (
        solve(Rayleigh(6, 2, tx_correlation=t), Budgets(1)) for t in (exact.round(3), exact)
    )
    assert typed.capacity == pytest.approx(true.capacity, 1e-3)
    assert true.precoder.shape == (6, 1)
    with pytest.raises(InvalidProblemError, match="not positive semidefinite"):
        Rayleigh(6, 2, tx_correlation=1e-13 * (exact - 0.02 * np.eye(6)))
    with pytest.raises(InvalidProblemError, match="not Hermitian"):
        Rayleigh(2, 2, rx_correlation=[[1, 0.5j], [0.5j, 1]])


def test_batches_equal_their_problems_one_by_one():
    gains, draws = np.stack([GAINS, GAINS[::-1]]), gaussians(np.random.default_rng(4), 2, 6, 2, 4)
    for model, values in [
        (lambda g: OrthogonalFading(4, mean_gain=g), gains),
        (lambda g: Rayleigh(4, 2, mean_gain=g, tx_correlation=0.5), gains),
        (lambda g: Rician(4, 2, mean_gain=g, k_factor=1, training_draws=64, fresh_draws=99), gains),
        (Samples, draws),
    ]:
        batch = solve_batch(model(values), BUDGETS)
        assert batch.capacity.tolist() == [solve(model(each), BUDGETS).capacity for each in values]


@pytest.mark.parametrize("snr_db", [-20, 10, 30])
def test_the_ray_traced_draws_certify(snr_db):
    h = np.load(public_file("nist_qd_raytraced_4x64.npy"))
    noise = np.mean(abs(h) ** 2) / 10 ** (snr_db / 10)
    budgets = Budgets(1, [Group(range(8 * j, 8 * j + 8), 0.08 + 0.02 * j) for j in range(8)])
    solution = solve(Samples(h), budgets, noise_power=noise)
    assert solution.certificate.relative_gap <= 1e-6
    assert solution.capacity == pytest.approx(log_dets(h, solution.covariance / noise).mean())
