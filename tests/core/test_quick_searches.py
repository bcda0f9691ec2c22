"""The tuned searches against the sure ones."""

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import nnls

from pgpc_core import (
    Budgets,
    Downlink,
    Matrix,
    MaxMin,
    PowerLimit,
    solve,
    solve_batch,
)
from pgpc_core.kernels.dual.bounded_step import bounded_minimum
from pgpc_core.kernels.matrix.hermitian import diagonalise, invert

from .constraints import Setting
from .hard_matrices import independent_gap
from .models import GROUPED, MIXED, TX
from .oracles import gaussians
from .problems import random_budgets, rngs


@given(rngs)
def test_the_bounded_step_agrees_with_nonnegative_least_squares(rng):
    size = int(rng.integers(1, 12))
    root, target = rng.normal(size=(size + 2, size)), rng.normal(size=size + 2)
    x = rng.random(size) * (rng.random(size) > 0.4) + np.eye(size)[0]
    found = bounded_minimum(root.T @ root, root.T @ (root @ x - target), x)
    np.testing.assert_allclose(found, nnls(root, target)[0], atol=1e-7)


@given(rngs)
def test_small_hermitian_matrices_agree_with_lapack(rng):
    size = int(rng.integers(1, 10))
    root = gaussians(rng, size, size + 1)
    matrix, vectors, values = root @ root.conj().T, np.eye(size, dtype=complex), np.empty(size)
    diagonalise(matrix.copy(), vectors, values)
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix)[::-1], atol=1e-12)
    np.testing.assert_allclose(matrix @ vectors, vectors * values, atol=1e-12)
    assert invert(matrix, vectors)[1] == pytest.approx(np.linalg.slogdet(matrix)[1])
    np.testing.assert_allclose(vectors @ matrix, np.eye(size), atol=1e-9)


def test_gram_newton_gives_the_powers_of_path_following(only_method):
    problems = []
    for rng in map(np.random.default_rng, range(40)):
        h = gaussians(rng, rng.integers(1, 4), rng.integers(1, 5), 16) * 10 ** rng.uniform(0, 1.5)
        budgets = random_budgets(rng, 16, zeros=False, ties=False)
        quick = solve(Matrix(h), budgets)
        assert quick.solver == "gram_newton" or budgets.antennas is not None
        assert independent_gap(h, budgets, quick) <= (
            1e-11 if quick.solver == "gram_newton" else 1e-9
        )
        problems.append((h, budgets, quick))
    only_method("matrix", "path_following")
    for h, budgets, quick in problems:
        np.testing.assert_allclose(quick.powers, solve(Matrix(h), budgets).powers, rtol=1e-5)


@pytest.mark.parametrize(("precoding", "objective"), [("zero_forcing", None), ("linear", MaxMin())])
def test_gram_newton_gives_users_the_duals_of_the_price_search(precoding, objective):
    channel = Downlink(gaussians(np.random.default_rng(0), 8, 64), None, precoding)
    slack = Budgets(GROUPED.total, GROUPED.groups, limits=[PowerLimit(1e3)])
    quick, sure = (solve(channel, each, objective=objective) for each in (GROUPED, slack))
    assert quick.solver == "gram_newton" != sure.solver
    assert quick.iterations < sure.iterations
    np.testing.assert_allclose(quick.duals.groups, sure.duals.groups, atol=1e-8)
    np.testing.assert_allclose(quick.duals.users, sure.duals.users, rtol=1e-7)
    np.testing.assert_allclose(quick.covariance, sure.covariance, atol=1e-8)


def test_dense_newton_gives_the_covariance_of_the_price_search(only_method):
    channel, budgets = (
        Matrix(gaussians(np.random.default_rng(0), 2, 3, TX)),
        Setting(Budgets(4), MIXED).budgets,
    )
    quick = solve(channel, budgets)
    only_method("matrix", "price_search")
    sure = solve(channel, budgets)
    assert (quick.solver, sure.solver) == ("dense_newton", "price_search")
    assert quick.certificate.relative_gap < sure.certificate.relative_gap
    np.testing.assert_allclose(quick.covariance, sure.covariance, atol=1e-7)


def test_a_batch_mends_what_the_quick_search_misses():
    h = gaussians(np.random.default_rng(0), 12, 4, 64)
    h[3] *= 1e-5
    h[7, 2:] = 0
    batch = solve_batch(Matrix(h), GROUPED)
    assert (batch[0].solver, batch.solver[3]) == ("gram_newton", "path_following")
    for each, solution in zip(h, batch, strict=True):
        assert independent_gap(each, GROUPED, solution) <= 1e-9
        assert solution.precoder.shape == solve(Matrix(each), GROUPED).precoder.shape
