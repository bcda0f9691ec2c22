"""The searches that keep one small matrix in each lane of a vector, against NumPy."""

import os
import subprocess
import sys

import numpy as np
import pytest

from pgpc_core import Budgets, Downlink, Matrix, PowerLimit, User, solve, solve_batch
from pgpc_core.kernels.gram.moments import modes_and_moments
from pgpc_core.solvers.matrix import gram_newton
from tests.public_data import ROOT, public_file

from .carriers import carrier, spectral_mask
from .constraints import Setting, single_link_gap
from .downlink_proofs import gap_of
from .hard_matrices import independent_gap
from .models import GROUPED
from .oracles import gaussians


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 7, 16])
def test_modes_and_moments_agree_with_lapack(rows):
    rng = np.random.default_rng(rows)
    parts, w = gaussians(rng, 11, 3, rows, 2), rng.uniform(0.1, 2, (11, 3))
    grams = parts @ parts.conj().mT
    # Lanes with nothing to rotate stand beside those that have.
    grams[0], grams[1] = 0, np.eye(rows)
    packed = np.ascontiguousarray(grams[..., *np.tril_indices(rows)])
    values, bases, moments = modes_and_moments(packed, w, rows)
    turned = bases[:, None] @ (w[..., None, None] * grams) @ bases[:, None].conj().mT
    expected = np.linalg.eigvalsh(np.einsum("kj,kjab->kab", w, grams))[:, ::-1]
    np.testing.assert_allclose(values, expected, atol=1e-12)
    np.testing.assert_allclose(bases @ bases.conj().mT - np.eye(rows), 0, atol=1e-13)
    np.testing.assert_allclose(turned.sum(axis=1), values[:, None] * np.eye(rows), atol=1e-12)
    np.testing.assert_allclose(moments, np.tril(turned.real) - np.triu(turned.imag, 1), atol=1e-12)


def in_lanes(case):
    found = solve(Matrix(case.given), case.budgets, noise_power=case.noise)
    assert found.status == "optimal"
    assert abs(independent_gap(case.h, case.budgets, found)) <= 1e-10
    return found.solver == "gram_newton"


def test_links_of_every_shape_are_certified_in_the_lanes():
    assert sum(in_lanes(carrier(seed)) for seed in range(64)) >= 63


def test_ray_traced_links_are_certified_in_the_lanes():
    rays = np.load(public_file("nist_qd_raytraced_4x64.npy"))
    assert sum(in_lanes(carrier(seed, rays)) for seed in range(32)) >= 28


def test_zero_forced_users_of_every_shape_are_certified_in_the_lanes():
    solvers = []
    for seed, case in enumerate(map(carrier, range(32))):
        weights = np.random.default_rng(seed).uniform(0.2, 3, case.given.shape[1])
        users = [User(weight=weight) for weight in weights]
        found = solve(Downlink(case.given, users), case.budgets, noise_power=case.noise)
        assert found.status == "optimal"
        assert gap_of(case.h, users, "zero_forcing", Setting(case.budgets, []), found) <= 1e-9
        solvers.append(found.solver)
    assert solvers.count("gram_newton") >= 30


@pytest.mark.parametrize("rows", [1, 4, 9, 16])
@pytest.mark.parametrize("snr", [0.01, 10, 1e4])
def test_a_budget_on_every_antenna_stays_in_the_lanes(rows, snr):
    h, budgets = gaussians(np.random.default_rng(rows), rows, 64), Budgets(snr, antennas=snr / 50)
    found = solve(Matrix(h), budgets)
    assert found.solver == "gram_newton"
    assert abs(independent_gap(h, budgets, found)) <= 1e-10


@pytest.mark.parametrize("shape", [(2,), (19,), (5, 2), (7, 3), (3, 8), (3, 11)])
def test_problems_that_share_a_vector_do_not_disturb_each_other(shape):
    rng = np.random.default_rng(0)
    h = gaussians(rng, *shape, 3, 64)
    h = (h.T * 10 ** rng.uniform(-1, 1.5, len(h))).T
    batch = solve_batch(Matrix(h), GROUPED)
    assert set(batch.solver) == {"gram_newton"}
    for each, found in zip(h, batch, strict=True):
        assert abs(independent_gap(each, GROUPED, found)) <= 1e-11
        np.testing.assert_allclose(found.powers, solve(Matrix(each), GROUPED).powers, rtol=1e-9)


@pytest.mark.parametrize("shape", [(26,), (17, 3)])
def test_the_number_of_threads_changes_no_digit(monkeypatch, shape):
    channel, found = Matrix(gaussians(np.random.default_rng(1), *shape, 2, 64)), []
    for threads in (1, 3):
        monkeypatch.setattr(gram_newton, "threads_for", lambda *_, count=threads: count)
        found.append(solve_batch(channel, GROUPED))
    np.testing.assert_array_equal(found[0].precoder, found[1].precoder)
    np.testing.assert_array_equal(found[0].duals.groups, found[1].duals.groups)


def test_spectral_masks_are_certified_on_gram_matrices():
    solvers = []
    for seed in range(36):
        case = carrier(seed)
        case = case._replace(given=case.given[:9])
        setting = spectral_mask(seed, case)
        found = solve(Matrix(case.given), setting.budgets, noise_power=case.noise)
        assert found.status == "optimal"
        assert abs(single_link_gap(case.h, setting, found)) <= 1e-9
        solvers.append(found.solver)
    assert solvers.count("gram_search") >= 30


def test_gram_search_gives_the_answer_of_the_price_search(only_method):
    rng = np.random.default_rng(0)
    mask = PowerLimit(GROUPED.total / 20 * rng.uniform(0.6, 1.8, 20), per_subcarrier=True)
    channel = Matrix(gaussians(rng, 20, 4, 64))
    budgets = Budgets(GROUPED.total, GROUPED.groups, limits=[mask])
    quick = solve(channel, budgets)
    assert quick.solver == "gram_search"
    assert solve(channel, budgets, start=quick).iterations < quick.iterations / 2
    only_method("matrix", "price_search")
    sure = solve(channel, budgets)
    np.testing.assert_allclose(quick.covariance, sure.covariance, atol=1e-8)
    np.testing.assert_allclose(quick.duals.limits, sure.duals.limits, atol=1e-7)
    assert 0 < np.count_nonzero(quick.duals.limits[0]) == np.count_nonzero(sure.duals.limits[0])


@pytest.mark.slow
def test_the_lanes_are_right_with_no_wide_registers(tmp_path):
    """The plainest processor splits each vector in two, and has no fused multiplication."""
    script = (
        "from tests.core import test_lanes as tests\n"
        "assert all(tests.in_lanes(tests.carrier(seed)) for seed in range(16))\n"
        "tests.test_problems_that_share_a_vector_do_not_disturb_each_other((7, 3))\n"
        "tests.test_zero_forced_users_of_every_shape_are_certified_in_the_lanes()\n"
    )
    plain = {"NUMBA_CPU_NAME": "generic", "NUMBA_CACHE_DIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", script], check=True, cwd=ROOT, env=os.environ | plain)
