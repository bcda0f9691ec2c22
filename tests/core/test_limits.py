"""Limits beyond nested budgets, and a real link."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import minimize

from pgpc_core import (
    Budgets,
    EirpLimit,
    Group,
    InvalidProblemError,
    LeastPower,
    Link,
    Matrix,
    Orthogonal,
    PowerLimit,
    Rayleigh,
    ReceivedLimit,
    Samples,
    baseline,
    bounds,
    simulate,
    solve,
    solve_batch,
)
from pgpc_core.solvers.dual.feasible_set import FeasibleSet
from pgpc_core.solvers.dual.responses.linear import LinearResponse
from pgpc_core.solvers.dual.search import PriceSearch
from tests.public_data import masked_public_channels

from .constraints import Priced, Setting, azimuths, line_array, random_limits, single_link_gap
from .convex_models import cvxpy_link, cvxpy_samples
from .hard_limits import hard_link
from .models import DRAWS, MIXED, MODELS, TX, H, every_model, fitting
from .oracles import gaussians, log_dets
from .problems import random_budgets, rngs


@pytest.mark.parametrize(
    "seeds",
    [
        range(30),
        range(30, 60),
        pytest.param([3187], id="a capped mode that is all but free"),
        pytest.param([3557], id="prices that span 13 decades"),
        pytest.param([1106], id="directions alone bind", marks=pytest.mark.slow),
    ],
)
def test_hard_problems_certify(seeds):
    for seed in seeds:
        h, setting, link = hard_link(seed)
        solution = solve(Matrix(h), setting.budgets, link=link)
        assert solution.status == "optimal", seed
        assert abs(single_link_gap(h, setting, solution, link)) <= 1e-9, seed


@pytest.mark.slow
def test_public_channels_certify_under_an_eirp_mask():
    for h, setting in list(masked_public_channels())[:75:4]:
        solution = solve(Matrix(h), setting.budgets)
        assert abs(single_link_gap(h, setting, solution)) <= 1e-9


@settings(max_examples=8)
@given(rngs)
def test_a_matrix_agrees_with_cvxpy(rng):
    h = gaussians(rng, rng.integers(1, 3), 2, 4)
    limits = [
        each | {"budget": each["budget"] + 0.02} for each in random_limits(rng, 4, len(h), 1.0)
    ]
    setting = Setting(
        random_budgets(rng, 4, zeros=False),
        [each for each in limits if np.size(each["budget"]) < 20],
    )
    assert solve(Matrix(h), setting.budgets).capacity == pytest.approx(
        cvxpy_link(h, setting), rel=2e-5
    )


@pytest.mark.parametrize("null", [[], [{"type": "received", "g": np.ones((1, TX)), "budget": 0}]])
def test_samples_agree_with_cvxpy(null):
    setting = Setting(Budgets(4), MIXED + null)
    solution = solve(Samples(DRAWS[:4]), setting.budgets)
    Priced(setting, solution, 1)
    assert solution.status == "optimal"
    assert solution.capacity == pytest.approx(
        cvxpy_samples(DRAWS[:4], setting), rel=1e-3 if null else 1e-5
    )


@settings(max_examples=60)
@given(rngs)
def test_tones_certify_under_overlapping_limits(rng):
    tx = int(rng.integers(1, 12))
    gains = rng.exponential(size=tx) * 10 ** rng.uniform(-6, 8) * (rng.random(tx) > 0.1)
    setting = Setting(random_budgets(rng, tx), random_limits(rng, tx, 1, 1.0, ["power"]))
    link = Link(max_bits_per_layer=rng.choice([None, 3.0]))
    solution = solve(Orthogonal(gains), setting.budgets, link=link)
    assert solution.status == "optimal"
    assert abs(single_link_gap(np.diag(np.sqrt(gains)), setting, solution, link)) <= 1e-9


@every_model
def test_a_group_equals_the_same_power_limit(channel):
    grouped = solve(channel, Budgets(4, [Group([0, 3], 0.5)]))
    limited = solve(channel, Budgets(4, limits=[PowerLimit(0.5, [0, 3])]))
    assert limited.status == "optimal"
    assert limited.capacity == pytest.approx(
        grouped.capacity, rel=2e-6, abs=5 * (grouped.standard_error or 0)
    )
    assert limited.duals.limits[0] == pytest.approx(grouped.duals.groups, rel=5e-3)


@pytest.mark.parametrize("name", [name for name in MODELS if name != "rician"])
def test_duals_are_derivatives(name):
    channel, link, step = MODELS[name], Link(snr_gap_db=2, efficiency=0.8), 1e-3
    limits = fitting(channel, MIXED)

    def solved(index=0, factor=1.0):
        moved = [
            each | {"budget": each["budget"] * (factor if k == index else 1)}
            for k, each in enumerate(limits)
        ]
        return solve(channel, Setting(Budgets(4), moved).budgets, link=link, tolerance=1e-9)

    for index, (limit, duals) in enumerate(zip(limits, solved().duals.limits, strict=True)):
        rise = solved(index, 1 + step).capacity - solved(index, 1 - step).capacity
        assert rise / (2 * step * limit["budget"]) == pytest.approx(duals.sum(), rel=2e-3, abs=1e-5)


@every_model
def test_repeated_and_redundant_limits_change_nothing(channel):
    limits = fitting(channel, MIXED)
    loose = [each | {"budget": 1e9} for each in limits]
    once, often = (
        solve(channel, Setting(Budgets(4), each).budgets) for each in (limits, 2 * limits + loose)
    )
    assert often.status == "optimal"
    assert often.capacity == pytest.approx(
        once.capacity, rel=2e-6, abs=5 * (once.standard_error or 0)
    )


@every_model
def test_the_baseline_and_bounds_respect_limits_and_the_link(channel):
    setting, link = (
        Setting(Budgets(4, [Group(range(TX), 3)]), fitting(channel, MIXED)),
        Link(efficiency=0.5),
    )
    solution, usual = (each(channel, setting.budgets, link=link) for each in (solve, baseline))
    loads = [
        each.usage(np.diag(usual.powers**0.5)[None]) / each.budget
        for each in setting.constraints(TX, 1)
    ]
    assert max(loads) == pytest.approx(1)
    relaxed = bounds(channel, setting.budgets, link=link)
    assert usual.rate < solution.capacity <= relaxed.total_only * (1 + 1e-2)
    assert relaxed.total_only < solve(channel, Budgets(4), link=link).capacity


def test_a_fading_rate_under_a_mask_is_the_simulated_one():
    link = Link(snr_gap_db=3, efficiency=0.6)
    solution = solve(Rayleigh(TX, 2), Setting(Budgets(4), MIXED).budgets, link=link)
    draws = gaussians(np.random.default_rng(1), 40_000, 2, TX)
    rates = 0.6 * log_dets(draws, solution.covariance / 10**0.3)
    run = simulate(Rayleigh(TX, 2), solution, link=link, samples=40_000, seed=1)
    for mean in (rates.mean(), run.mean):
        assert mean == pytest.approx(solution.capacity, abs=5 * rates.std() / 200)


def test_a_mask_of_zero_empties_its_subcarrier():
    mask = PowerLimit([0, 5, 5], per_subcarrier=True)
    solution = solve(Matrix([[[2.0]], [[1.0]], [[1.0]]]), Budgets(2, limits=[mask]))
    assert solution.limits[0].used == pytest.approx([0, 1, 1])
    # Its marginal rate is its gain, 4, of which the total's price pays 1 / (1 + 3).
    assert solution.duals.limits[0] == pytest.approx([3.75, 0, 0], abs=1e-5)


@pytest.mark.parametrize("model", [Matrix, Samples])
def test_noise_and_interference_are_whitened(model):
    noise, root = np.array([0.5, 2.0]), gaussians(np.random.default_rng(2), len(DRAWS), 2, 1)
    interference = root @ root.conj().mT
    solution = solve(model(DRAWS, interference=interference), Budgets(3), noise_power=noise)
    white = np.linalg.solve(np.linalg.cholesky(np.diag(noise) + interference), DRAWS)
    assert solution.capacity == pytest.approx(solve(model(white), Budgets(3)).capacity, rel=1e-6)


def test_where_every_layer_is_capped_the_least_power_is_spent():
    solution = solve(Matrix(H), Budgets(1e6, [Group([0, 1], 1e5)]), link=Link(max_bits_per_layer=4))
    assert (solution.status, solution.bits) == ("optimal", pytest.approx(12))
    assert solution.powers.sum() == pytest.approx(15 * (np.linalg.svd(H)[1] ** -2).sum(), rel=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_with_few_layers_the_gap_is_true_and_the_precoder_stationary(seed):
    h, link = gaussians(np.random.default_rng(seed), 4, 8), Link(max_layers=1)
    setting = Setting(Budgets(antennas=1.0), [])
    solution = solve(Matrix(h), setting.budgets, link=link)
    gap = single_link_gap(h, setting, solution, link)
    assert solution.precoder.shape == (8, 1)
    assert solution.certificate.relative_gap == pytest.approx(gap, abs=1e-11)
    assert solution.status == ("optimal" if gap <= 1e-9 else "local_optimum")
    polished = minimize(
        lambda phases: -np.log1p(np.linalg.norm(h @ np.exp(1j * phases)) ** 2),
        np.angle(solution.precoder[:, 0]),
    )
    assert -polished.fun == pytest.approx(solution.capacity, rel=1e-7)


def test_a_batch_takes_limits_and_a_link():
    budgets, link = Setting(Budgets(4), MIXED).budgets, Link(max_layers=1)
    batch = solve_batch(Matrix(DRAWS[:3]), budgets, link=link)
    for h, solution in zip(DRAWS[:3], batch, strict=True):
        assert solution.capacity == pytest.approx(solve(Matrix(h), budgets, link=link).capacity)
    assert batch.duals.limits[2].shape == (3, 4)


def _with(limit, channel="matrix"):
    return lambda: solve(MODELS[channel], Budgets(1, limits=[limit()]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (_with(lambda: ReceivedLimit(H, 1), "orthogonal"), r"limits\[0\].type: .*`matrix`"),
        (_with(lambda: PowerLimit(1, per_subcarrier=True), "rayleigh"), "has no subcarriers"),
        (_with(lambda: PowerLimit(1, weights=[1, -1])), r"weights\[1\]: .*never negative"),
        (_with(lambda: PowerLimit(1, [0, 9])), r"antennas\[1\]: There is no antenna 9"),
        (_with(lambda: PowerLimit([1, 2], per_subcarrier=True), "wideband"), "each of its 12"),
        (_with(lambda: ReceivedLimit(H[:, :2], 1)), "each of the 5 antennas"),
        (_with(lambda: EirpLimit(line_array(TX) * 0.05, [[0, 0]], 1)), "looks like metres"),
        (lambda: Matrix(H, interference=np.triu(np.ones((3, 3)))), "Hermitian"),
        (
            lambda: solve(MODELS["rayleigh"], Budgets(1), link=Link(max_layers=1)),
            "`rayleigh` takes no",
        ),
        (lambda: solve(MODELS["samples"], Budgets(1), link=Link(max_bits_per_layer=1)), "no cap"),
        (lambda: solve(MODELS["rayleigh"], Budgets(1), noise_power=[1, 2]), "no list of noise"),
        (lambda: solve(MODELS["matrix"], Budgets(1), noise_power=[1, 2]), "3 receive antennas"),
        (
            lambda: solve(MODELS["matrix"], Budgets(limits=[ReceivedLimit(H, 1)])),
            "No budget bounds",
        ),
        (lambda: solve(MODELS["matrix"], Budgets(1, [Group([0], 1), Group([0], 1)])), "`limits`"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(call, message):
    with pytest.raises(InvalidProblemError, match=message):
        call()


def test_each_model_says_what_it_is():
    assert [repr(MODELS[name]) for name in ("wideband", "correlated")] == [
        "Matrix(h=<12 x 2 x 5>)",
        "Rayleigh(tx_antennas=5, rx_antennas=2, mean_gain=1.0, tx_correlation=...)",
    ]
    assert not [model for model in MODELS.values() if " at 0x" in repr(model)]


@pytest.mark.slow
@pytest.mark.parametrize("seed", [70, 2727])
def test_a_mask_that_lets_almost_nothing_through_still_certifies(seed):
    h, setting, link = hard_link(seed)
    assert single_link_gap(h, setting, solve(Matrix(h), setting.budgets, link=link), link) <= 1e-9


@pytest.mark.parametrize("budget", [1e-9, 1e-12, 1e-16])
def test_a_budget_that_is_all_but_a_null_certifies_under_fading(budget):
    near, null = (
        solve(Rayleigh(3, 2), Budgets(1, limits=[ReceivedLimit([[1, 1, 0]], each)]))
        for each in (budget, 0)
    )
    assert (near.status, near.capacity) == ("optimal", pytest.approx(null.capacity, rel=1e-5))


def test_one_layer_uses_every_part_of_a_decoupled_channel():
    channel, budgets, link = Matrix(np.diag([1, 0.9])), Budgets(antennas=2.5), Link(max_layers=1)
    solution = solve(channel, budgets, link=link)
    assert (solution.status, solution.capacity) == ("optimal", pytest.approx(np.log(5.525)))
    least = solve(channel, budgets, link=link, objective=LeastPower(nats=np.log(4.31)))
    assert least.powers == pytest.approx([2.5, 1])


@pytest.mark.parametrize("is_mutual", [False, True])
def test_a_refined_projection_meets_its_budgets_to_second_order_and_keeps_its_nulls(is_mutual):
    h = gaussians(np.random.default_rng(0), 2, 3, 1, 8)
    mask = EirpLimit(line_array(8), azimuths(5), 0.3, per_subcarrier=True)
    feasible = FeasibleSet(Budgets(4, [Group([0, 1], 0.2)], limits=[mask])._tree(8, 2), 2)
    others = np.stack([np.delete(h[:, :, 0], user, axis=1) for user in range(3)], axis=1)
    linear = LinearResponse(feasible.mutual_links(h) if is_mutual else feasible.links(h, others))
    found = PriceSearch(feasible, 1e-12).run(linear)
    x = found.minimum.x * (1 + 1e-5 * np.cos(np.arange(found.minimum.x.size)))
    point = linear.evaluate(found.space, x, 0.0)
    minimum = replace(found.minimum, x=x, point=point)
    moved = replace(found, minimum=minimum, precoder=linear.precoder(found.space, point))
    refined = linear.refined(moved)
    assert abs(feasible.load(moved.precoder) - 1) > 1e-6
    assert feasible.load(refined) == pytest.approx(1, abs=1e-8)
    assert abs(h[:, :, 0] @ refined * (1 - np.eye(3))).max() < 1e-13
