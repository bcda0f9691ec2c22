import math
import tracemalloc

import cvxpy as cp
import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings

from pgpc_core import Budgets, Group, Matrix, Orthogonal, solve, solve_batch
from pgpc_core.kernels import settings as kernel_settings
from pgpc_core.kernels.matrix import path_following
from tests.public_data import public_file

from .hard_matrices import hard_problem, independent_gap
from .oracles import gaussians, log_dets
from .problems import multipliers, random_budgets, rngs, rows, scaled

FOUR_GROUPS = Budgets(6, [Group([2 * j, 2 * j + 1], 0.5 + j) for j in range(4)])


@pytest.mark.parametrize("first_seed", range(0, 1500, 300))
def test_hard_problems_certify_and_numpy_agrees(first_seed):
    for seed in range(first_seed, first_seed + 300):
        kind, h, budgets = hard_problem(seed)
        solution = solve(Matrix(h), budgets)
        assert solution.status == "optimal", (seed, kind)
        assert -1e-12 < independent_gap(h, budgets, solution) < 1e-9, (seed, kind)


@pytest.mark.parametrize("snr_exponents", [(-18, -6), (8, 14)])
def test_beyond_the_promised_snr_the_status_is_truthful(snr_exponents):
    for seed in range(200):
        _, h, budgets = hard_problem(seed, snr_exponents)
        solution = solve(Matrix(h), budgets)
        gap = independent_gap(h, budgets, solution)
        assert gap == pytest.approx(solution.certificate.relative_gap, abs=1e-11)


@settings(max_examples=12)
@given(rngs)
def test_agrees_with_cvxpy(rng):
    h, budgets = gaussians(rng, 2, rng.integers(1, 4), 3), random_budgets(rng, 3, zeros=False)
    matrix, limits = rows(budgets, 3)
    covariances = [cp.Variable((3, 3), hermitian=True) for _ in h]
    rate = sum(
        cp.log_det(np.eye(len(each)) + 2 * each @ r @ each.conj().T) / 2
        for each, r in zip(h, covariances, strict=True)
    )
    powers = sum(cp.real(cp.diag(r)) for r in covariances)
    constraints = [matrix @ powers <= limits, *(r >> 0 for r in covariances)]
    peer = cp.Problem(cp.Maximize(rate), constraints).solve(cp.SCS, eps=1e-8)
    assert solve(Matrix(h), budgets).capacity == pytest.approx(peer, 1e-5)


@pytest.mark.parametrize("snr", [1e-6, 1, 1e8])
def test_one_receive_antenna_has_its_closed_forms(snr):
    rng = np.random.default_rng(0)
    h, caps = snr**0.5 * gaussians(rng, 1, 8), rng.uniform(0.1, 2, 8)
    groups = [Group(range(4 * j, 4 * j + 4), 1 + j) for j in range(2)]
    for budgets, amplitude in [
        (Budgets(3), np.linalg.norm(h) * 3**0.5),
        (Budgets(antennas=caps), abs(h[0]) @ caps**0.5),
        (Budgets(groups=groups), np.linalg.norm(h.reshape(2, 4), axis=1) @ np.sqrt([1, 2])),
    ]:
        solution = solve(Matrix(h), budgets)
        assert solution.capacity == pytest.approx(math.log1p(amplitude**2), 1e-10)
        assert solution.precoder.shape == (8, 1)


@given(rngs)
def test_orthogonal_columns_take_the_closed_form(rng):
    gains = rng.exponential(5, 6) * (rng.random(6) > 0.2)
    h = np.linalg.qr(gaussians(rng, 8, 6))[0] * np.sqrt(gains)
    budgets = random_budgets(rng, 6)
    expected = solve(Orthogonal(gains), budgets)
    for channel in (h, np.stack([h] * 3)):
        solution = solve(Matrix(channel), budgets)
        assert (solution.method, solution.status) == ("closed_form", "optimal")
        np.testing.assert_allclose(solution.powers, expected.powers, atol=1e-12)
        np.testing.assert_allclose(
            multipliers(solution, budgets), multipliers(expected, budgets), 1e-9, 1e-11
        )


@given(rngs)
def test_a_repeated_matrix_is_that_matrix(rng):
    h, budgets = gaussians(rng, 3, 5), random_budgets(rng, 5, zeros=False)
    one, many = solve(Matrix(h), budgets), solve(Matrix(np.stack([h] * 7)), budgets)
    assert many.capacity == pytest.approx(one.capacity, 1e-10)
    np.testing.assert_allclose(many.powers, one.powers, atol=1e-8)
    np.testing.assert_allclose(multipliers(many, budgets), multipliers(one, budgets), atol=1e-7)


def test_duals_are_slopes_and_slack_budgets_have_none():
    channel = Matrix(gaussians(np.random.default_rng(1), 3, 8))
    solution = solve(channel, FOUR_GROUPS)
    up, down = (solve(channel, scaled(FOUR_GROUPS, 1 + h)).capacity for h in (1e-4, -1e-4))
    limits = rows(FOUR_GROUPS, 8)[1]
    assert multipliers(solution, FOUR_GROUPS) @ limits == pytest.approx((up - down) / 2e-4, 1e-6)
    slack = solution.group_powers < 0.999 * limits[1:]
    assert slack.any()
    assert not solution.duals.groups[slack].any()


def test_a_tie_leaves_the_price_to_the_inner_budget():
    h = gaussians(np.random.default_rng(2), 2, 4)
    for groups in ([Group(range(4), 3)], [Group([0, 1], 1), Group([2, 3], 2)]):
        duals = solve(Matrix(h), Budgets(3, groups)).duals
        assert duals.total == 0
        assert (duals.groups > 0).all()


def test_the_precoder_has_only_streams_that_carry_power():
    left, _, right = np.linalg.svd(gaussians(np.random.default_rng(3), 4, 4))
    h = left @ np.diag([2, 1, 0.1, 0]) @ right
    streams = (abs(solve(Matrix(h), Budgets(2)).precoder) ** 2).sum(axis=0)
    assert streams == pytest.approx([1.375, 0.625])


def test_no_channel_or_no_budget_gives_a_rate_of_zero():
    h = gaussians(np.random.default_rng(4), 2, 3)
    blocked, off = solve(Matrix(0 * h), Budgets(1)), solve(Matrix(h), Budgets(0))
    for solution in (blocked, off):
        assert (solution.status, solution.capacity) == ("optimal", 0)
        assert solution.precoder.shape == (3, 0)
    assert off.duals.total == pytest.approx(np.linalg.norm(h, 2) ** 2)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e4])
@pytest.mark.parametrize("leak", [0, 1e-13, 1])
def test_a_capacity_of_zero_has_a_bound_of_zero(scale, leak):
    h = scale * (np.eye(8, 6) + leak * gaussians(np.random.default_rng(0), 8, 6))
    for budgets in (Budgets(0), Budgets(antennas=0)):
        solution = solve(Matrix(h), budgets)
        assert solution.certificate.upper_bound == independent_gap(h, budgets, solution) == 0


def test_real_path_loss_changes_nothing():
    h = gaussians(np.random.default_rng(5), 4, 8)
    plain = solve(Matrix(h), FOUR_GROUPS)
    real = solve(Matrix(h * 1e-7), scaled(FOUR_GROUPS, 40), noise_power=40e-14)
    assert real.capacity == pytest.approx(plain.capacity, 1e-12)
    np.testing.assert_allclose(real.powers / 40, plain.powers, 1e-8)


def test_a_missed_tolerance_is_inaccurate_and_still_feasible():
    statuses = set()
    for seed in range(20):
        h = gaussians(np.random.default_rng(seed), 4, 8)
        solution = solve(Matrix(h), FOUR_GROUPS, tolerance=1e-30)
        assert independent_gap(h, FOUR_GROUPS, solution) < 1e-12
        assert (solution.status == "optimal") == (solution.certificate.relative_gap <= 1e-30)
        statuses.add(solution.status)
    assert "inaccurate" in statuses


def test_an_inaccurate_solution_says_why(monkeypatch, only_method):
    channel = Matrix(gaussians(np.random.default_rng(6), 3, 8))
    solved = solve(channel, FOUR_GROUPS)
    assert (solved.reason, 3 < solved.iterations < 40) == (None, True)
    assert solve(Matrix(np.eye(8)), FOUR_GROUPS).iterations == 0

    monkeypatch.setattr(path_following, "follow_path_compiled", path_following.follow_path)
    monkeypatch.setattr(kernel_settings, "MAX_ITERATIONS", 2)
    only_method("matrix", "path_following")
    cut_short = solve(channel, FOUR_GROUPS)
    assert (cut_short.status, cut_short.reason) == ("inaccurate", "iteration_limit")
    assert cut_short.capacity < solved.capacity < cut_short.certificate.upper_bound


def test_threads_find_what_one_call_finds(monkeypatch, only_method):
    only_method("matrix", "path_following")
    channel = Matrix(gaussians(np.random.default_rng(6), 9, 3, 8))
    expected = solve(channel, FOUR_GROUPS)
    monkeypatch.setattr(path_following, "threads_for_subcarriers", lambda rows: 2)
    np.testing.assert_allclose(solve(channel, FOUR_GROUPS).powers, expected.powers, 1e-9)


def test_many_antenna_budgets_build_no_square_matrix(monkeypatch):
    # Interpreted, the solver allocates through NumPy, which tracemalloc sees.
    monkeypatch.setattr(path_following, "follow_path_compiled", path_following.follow_path)
    channel, budgets = (
        Matrix(gaussians(np.random.default_rng(7), 4, 8000)),
        Budgets(1, antennas=2e-4),
    )
    solve(Matrix([[1, 2]]), Budgets(1))
    tracemalloc.start()
    solution = solve(channel, budgets)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert solution.status == "optimal"
    assert peak < 8000**2


def test_a_batch_pads_its_precoders():
    h = gaussians(np.random.default_rng(8), 3, 2, 8) * np.array([0, 0.01, 10])[:, None, None]
    batch = solve_batch(Matrix(h), FOUR_GROUPS)
    assert batch.precoder.shape == (3, 8, 2)
    rates = log_dets(h, batch.precoder @ batch.precoder.conj().swapaxes(1, 2))
    assert batch.capacity == pytest.approx(rates)
    assert batch.capacity.tolist() == [solve(Matrix(each), FOUR_GROUPS).capacity for each in h]


@pytest.mark.parametrize("snr_db", [-20, 10, 30])
def test_public_channels_certify(snr_db):
    traced = np.load(public_file("nist_qd_raytraced_4x64.npy"))
    contents = scipy.io.loadmat(public_file("csi_data.mat"))
    measured = next(value for name, value in contents.items() if not name.startswith("_"))
    measured = measured[:, ~np.isnan(measured).any(axis=(0, 2, 3))]
    for h in [*traced, traced[:12], *measured]:
        size = h.shape[-1] // 4
        groups = [Group(range(size * j, size * j + size), 0.15 + 0.1 * j) for j in range(4)]
        budgets = Budgets(1, groups, 0.4 / size)
        noise = np.mean(abs(h) ** 2) / 10 ** (snr_db / 10)
        solution = solve(Matrix(h), budgets, noise_power=noise)
        assert solution.status == "optimal"
        assert independent_gap(h, budgets, solution, noise) < 1e-9
