import math
import tracemalloc
from functools import reduce
from operator import add

import numba
import numpy as np
import pytest
import scipy.stats
from hypothesis import given

from pgpc_core import (
    Budgets,
    EmpiricalGain,
    Group,
    InvalidProblemError,
    LognormalGain,
    NakagamiGain,
    Orthogonal,
    OrthogonalFading,
    Rayleigh,
    RicianGain,
    Samples,
    simulate,
    simulating,
    solve,
)
from pgpc_core.simulation.bartlett import wishart_sampler
from pgpc_core.simulation.histogram import MAX_BINS, RateHistogram
from pgpc_core.simulation.sampling import rates_of

from .oracles import gaussians, log_dets
from .problems import rngs

BUDGETS = Budgets(12, [Group([0, 1], 0.5), Group([2], 0)])
LINK = OrthogonalFading(1)
LINK_SOLUTION = solve(LINK, Budgets(5))


@pytest.mark.parametrize("snr", [1e-18, 1, 1e12])
@pytest.mark.parametrize(
    ("model", "options"),
    [
        (OrthogonalFading, {}),
        (OrthogonalFading, {"distribution": RicianGain(3)}),
        (OrthogonalFading, {"distribution": NakagamiGain(0.7)}),
        (OrthogonalFading, {"distribution": LognormalGain(4)}),
        (OrthogonalFading, {"distribution": EmpiricalGain([0, 1, 5])}),
        (Rayleigh, {"rx_antennas": 1}),
        (Rayleigh, {"rx_antennas": 4}),
        (Rayleigh, {"rx_antennas": 30}),
        (OrthogonalFading, {"mean_gain": np.arange(9)}),
        (Rayleigh, {"rx_antennas": 2, "mean_gain": np.arange(9)}),
        (Rayleigh, {"rx_antennas": 3, "tx_correlation": 0.8}),
        (lambda m: Samples(gaussians(np.random.default_rng(0), 20, 2, m)), {}),
    ],
)
def test_the_mean_agrees_with_the_exact_capacity(model, options, snr):
    channel = model(9, **options)
    solution = solve(channel, BUDGETS, noise_power=1 / snr)
    run = simulate(channel, solution, noise_power=1 / snr, samples=60_000, seed=1)
    assert abs(run.mean - solution.capacity) < 4 * run.standard_error
    assert run.standard_error < 0.01 * run.mean


@pytest.mark.parametrize("rx", [3, 12])
def test_bartlett_draws_have_the_distribution_of_whole_channels(rx):
    rng = np.random.default_rng(2)
    snrs = np.array([0.3, 0.3, 2, 2, 2, 2, 0, 9])
    drawn = wishart_sampler(snrs, rx)(rng, 50_000)
    direct = log_dets(gaussians(rng, 50_000, rx, 8), np.diag(snrs))
    assert scipy.stats.ks_2samp(drawn, direct).pvalue > 0.01


@given(rngs)
def test_rates_keep_their_digits_at_any_snr(rng):
    received = gaussians(rng, 70, *rng.integers(1, 7, 2))
    received *= 10 ** rng.uniform(-9, 6) * 10 ** rng.uniform(-3, 0, received.shape[-1])
    exact = np.log1p(np.linalg.svd(received, compute_uv=False) ** 2).sum(axis=1)
    np.testing.assert_allclose(rates_of(received), exact, rtol=1e-11)


@pytest.mark.parametrize(("samples", "runs"), [(2000, 600), (40_000, 200)])
def test_intervals_cover_at_their_stated_rate(samples, runs):
    outage = math.log1p(-5 * math.log(0.9))
    covered = np.zeros(2)
    for seed in range(runs):
        run = simulate(
            LINK, LINK_SOLUTION, samples=samples, seed=seed, outage=[0.1], confidence=0.8
        )
        (low, high), (least, most) = run.confidence_interval, run.outage[0].confidence_interval
        covered += [low <= LINK_SOLUTION.capacity <= high, least <= outage <= most]
    assert covered / runs == pytest.approx(0.8, abs=3.5 * math.sqrt(0.8 * 0.2 / runs))


def test_the_cdf_is_that_of_the_law():
    probabilities, rates = simulate(LINK, LINK_SOLUTION, samples=10**6, seed=4).cdf.T
    assert -np.expm1(-np.expm1(rates) / 5) == pytest.approx(probabilities, abs=2e-3)


@given(rngs)
def test_a_histogram_brackets_every_order_statistic_however_it_was_merged(rng):
    rates = rng.gamma(rng.choice([0.2, 1e4]), size=rng.choice([50, 40_000])).round(
        rng.choice([1, 99])
    )
    parts = np.array_split(rates, rng.integers(1, 6))
    whole, merged = RateHistogram.of(rates), reduce(add, map(RateHistogram.of, parts))
    assert merged.bins.size <= MAX_BINS
    np.testing.assert_array_equal([merged.bins, merged.counts], [whole.bins, whole.counts])
    assert merged.standard_error == pytest.approx(scipy.stats.sem(rates))
    least, _, most = merged.ranked(np.arange(1, rates.size + 1))
    assert (least <= np.sort(rates)).all()
    assert (np.sort(rates) <= most).all()


def test_an_interval_that_skew_makes_unsafe_comes_with_a_warning():
    def runs(distribution, power):
        channel = OrthogonalFading(1, distribution=distribution)
        solution = solve(channel, Budgets(power))
        return solution.capacity, [simulate(channel, solution, seed=seed) for seed in range(20)]

    exact, skewed = runs(LognormalGain(20), 1e-6)
    missed = [run for run in skewed if run.confidence_interval[1] < exact]
    assert len(missed) > 4
    assert all("skewed" in run.warnings[0] for run in skewed)
    far = [abs(run.mean - exact) > 5 * run.standard_error for run in skewed]
    assert [len(run.warnings) == 2 for run in skewed] == far
    assert any(far)
    assert not any(run.warnings for run in runs(LognormalGain(4), 1e-6)[1])


def test_the_number_of_threads_changes_nothing(monkeypatch):
    monkeypatch.setattr(simulating, "CHUNK_SECONDS", 0.002)
    runs = []
    for threads in (1, 3):
        monkeypatch.setattr(numba.config, "NUMBA_NUM_THREADS", threads)
        run = simulate(LINK, LINK_SOLUTION, target_standard_error=1e-3, seed=5)
        runs.append((run.mean, run.samples, run.cdf.tolist()))
    assert runs[0] == runs[1]
    assert 0.9e-3 < run.standard_error <= 1e-3


def test_memory_does_not_grow_with_samples():
    tracemalloc.start()
    simulate(LINK, LINK_SOLUTION, samples=10**7, seed=6)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * 10**7


def test_too_few_samples_are_warned_of():
    run = simulate(LINK, LINK_SOLUTION, samples=500, outage=[1e-4, 0.5], target_standard_error=1e-6)
    too_few, off_target = run.warnings
    assert "0.0001" in too_few
    assert "target" in off_target
    assert run.outage[0].confidence_interval[0] == 0


def test_a_silent_transmitter_has_a_rate_of_zero():
    channel = Rayleigh(2, 2)
    run = simulate(channel, solve(channel, Budgets(0)), target_standard_error=0.1, outage=[0.5])
    assert (run.mean, run.standard_error, run.outage[0].rate) == (0, 0, 0)


def test_a_fixed_channel_or_anothers_solution_is_refused():
    with pytest.raises(InvalidProblemError, match="fixed"):
        simulate(Orthogonal([1]), LINK_SOLUTION)
    with pytest.raises(InvalidProblemError, match="for 2 antennas"):
        simulate(Rayleigh(2, 2), LINK_SOLUTION)
