import math

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pgpc_core import (
    Budgets,
    EmpiricalGain,
    Group,
    LognormalGain,
    NakagamiGain,
    OrthogonalFading,
    Rayleigh,
    RicianGain,
    bounds,
    solve,
)

from .oracles import gaussians, log_dets, paper_algorithm_1, telatar
from .problems import assert_feasible, random_budgets, rngs

MODELS = [
    OrthogonalFading,
    lambda m, **options: OrthogonalFading(m, distribution=LognormalGain(8), **options),
    lambda m, **options: OrthogonalFading(m, distribution=EmpiricalGain([0, 1, 7]), **options),
    lambda m, **options: Rayleigh(m, 1, **options),
    lambda m, **options: Rayleigh(m, 5, **options),
]
models = st.sampled_from(MODELS)
SNRS = [1e-18, 1e-3, 3.0, 1e12]


@given(rngs, models)
def test_powers_are_those_of_algorithm_1(rng, model):
    members = np.split(rng.permutation(12), np.sort(rng.choice(np.arange(1, 12), 3, False)))
    groups = [Group(each.tolist(), rng.uniform(0.1, 4)) for each in members]
    total = rng.uniform(0.1, 12)
    powers = solve(model(12), Budgets(total, groups)).powers
    np.testing.assert_allclose(powers, paper_algorithm_1(12, total, groups), rtol=1e-13)


@given(rngs, models, st.integers(-18, 12))
def test_certifies_under_any_budgets_and_keeps_under_its_bounds(rng, model, exponent):
    m = int(rng.integers(1, 20))
    channel, budgets = model(m, mean_gain=10.0**exponent), random_budgets(rng, m)
    solution, found = solve(channel, budgets), bounds(channel, budgets)
    assert_feasible(solution, budgets)
    assert solution.certificate.relative_gap < 1e-11
    for bound in (found.total_only, found.groups_only, found.jensen):
        assert bound is None or solution.capacity <= bound * (1 + 1e-12)


@pytest.mark.parametrize("model", MODELS)
def test_duals_are_the_slopes_of_capacity(model):
    def at(total=10.0, group=1.0, antenna=0.5):
        budgets = Budgets(total, [Group([0, 1, 2], group), Group([3, 4], 9)], [9] * 5 + [antenna])
        return solve(model(6), budgets)

    duals, h = at().duals, 1e-5
    for dual, name, value in [
        (duals.total, "total", 10),
        (duals.groups[0], "group", 1),
        (duals.antennas[5], "antenna", 0.5),
    ]:
        slope = (at(**{name: value + h}).capacity - at(**{name: value - h}).capacity) / (2 * h)
        assert dual == pytest.approx(slope, 1e-7)
    assert duals.groups[1] == 0


def gamma_density(m):
    m = mpmath.mpf(m)
    return lambda g: mpmath.exp(m * mpmath.log(m * g) - m * g - mpmath.loggamma(m)) / g


def rice_density(k):
    k = mpmath.mpf(k)
    return lambda g: (
        (1 + k) * mpmath.exp(-k - (1 + k) * g) * mpmath.besseli(0, 2 * mpmath.sqrt(k * (1 + k) * g))
    )


def lognormal_density(sigma_db):
    sigma = sigma_db * mpmath.log(10) / 10
    return lambda g: mpmath.npdf(mpmath.log(g), -(sigma**2) / 2, sigma) / g


@pytest.mark.slow
@pytest.mark.parametrize(
    ("law", "density", "span"),
    [
        (NakagamiGain(0.5), gamma_density(0.5), (-90, 5)),
        (NakagamiGain(3.3), gamma_density(3.3), (-15, 4)),
        (NakagamiGain(1e4), gamma_density(1e4), (-0.1, 0.1)),
        (RicianGain(0), rice_density(0), (-45, 4)),
        (RicianGain(4), rice_density(4), (-45, 4)),
        (RicianGain(40), rice_density(40), (-12, 2)),
        (RicianGain(1e6), rice_density(1e6), (-0.015, 0.015)),
        (LognormalGain(0.1), lognormal_density(0.1), (-0.25, 0.25)),
        (LognormalGain(4.3), lognormal_density(4.3), (-10, 10)),
        (LognormalGain(40), lognormal_density(40), (-120, 120)),
    ],
)
def test_each_distribution_agrees_with_mpmath(law, density, span):
    for snr in SNRS:

        def integrand(u, snr=snr):
            gain = mpmath.exp(u)
            return mpmath.log1p(snr * gain) / min(snr, 1) * density(gain) * gain

        exact = mpmath.quad(integrand, np.linspace(*span, 25), method="gauss-legendre")
        capacity = solve(OrthogonalFading(1, distribution=law), Budgets(snr)).capacity
        assert capacity == pytest.approx(float(exact) * min(snr, 1), 2e-11, 0)


@pytest.mark.parametrize("snr", SNRS)
def test_rayleigh_links_agree_with_the_exponential_integral(snr):
    with mpmath.workdps(50):
        exact = float(mpmath.exp(1 / mpmath.mpf(snr)) * mpmath.e1(1 / mpmath.mpf(snr)))
    for channel in (OrthogonalFading(1), Rayleigh(1, 1)):
        assert solve(channel, Budgets(snr)).capacity == pytest.approx(exact, 1e-13, 0)


@pytest.mark.parametrize("law", [LognormalGain(0), NakagamiGain(1e12), RicianGain(1e12)])
def test_a_law_without_spread_is_a_fixed_gain(law):
    capacity = solve(OrthogonalFading(1, distribution=law), Budgets(3)).capacity
    assert capacity == pytest.approx(math.log(4), 1e-11)


def test_empirical_samples_count_as_given():
    channel = OrthogonalFading(2, mean_gain=2, distribution=EmpiricalGain([1, 4]))
    assert solve(channel, Budgets(2)).capacity == pytest.approx(math.log(3 * 9))
    assert bounds(channel, Budgets(2)).jensen == pytest.approx(2 * math.log(6))


@pytest.mark.slow
@pytest.mark.parametrize(("tx", "rx"), [(8, 1), (2, 5), (4, 4), (64, 8), (3, 100), (9, 9)])
@pytest.mark.parametrize("snr", [1e-18, 0.7, 1e12])
def test_rayleigh_agrees_with_telatar(tx, rx, snr):
    capacity = solve(Rayleigh(tx, rx), Budgets(antennas=snr)).capacity
    assert capacity == pytest.approx(telatar(tx, rx, snr), 2e-11, 0)


@pytest.mark.parametrize(("tx", "rx"), [(256, 256), (1024, 64), (16, 4096)])
def test_large_arrays_agree_with_the_high_snr_limit(tx, rx):
    few, many = sorted((tx, rx))
    limit = sum(math.log(1e18) + mpmath.digamma(many - k) for k in range(few))
    capacity = solve(Rayleigh(tx, rx), Budgets(antennas=1e18)).capacity
    assert capacity == pytest.approx(float(limit), 1e-11)


@pytest.mark.parametrize("rx", [1, 3, 8])
def test_unequal_powers_agree_with_simulation(rx):
    solution = solve(Rayleigh(6, rx), Budgets(30, [Group([0, 1], 0.2), Group([2], 2)]))
    rates = log_dets(gaussians(np.random.default_rng(rx), 100_000, rx, 6), solution.covariance)
    assert solution.capacity == pytest.approx(rates.mean(), abs=4 * rates.std() / 100_000**0.5)
