"""The tuned searches against the sure ones, and warm starts."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import nnls

from pgpc_core import (
    Budgets,
    Downlink,
    Group,
    InvalidProblemError,
    LeastPower,
    Matrix,
    MaxMin,
    Orthogonal,
    PowerLimit,
    solve,
    solve_batch,
)
from pgpc_core.kernels.dual.bounded_step import bounded_minimum
from pgpc_core.kernels.matrix.hermitian import diagonalise, invert
from pgpc_core.solvers.matrix import price_search
from pgpc_core.solvers.matrix.gram_newton import quick_solution
from pgpc_core.solvers.matrix.path_following import solve_fixed

from .constraints import Setting
from .hard_matrices import independent_gap
from .oracles import gaussians
from .problems import random_budgets, rngs
from .test_limits import MIXED, TX

GROUPED = Budgets(10, [Group(range(k, k + 8), 1 + k / 40) for k in range(0, 64, 8)])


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


@settings(max_examples=40)
@given(rngs)
def test_merged_antennas_give_the_sure_searchs_answer(rng):
    h = gaussians(rng, rng.integers(1, 4), rng.integers(1, 5), 16) * 10 ** rng.uniform(0, 1.5)
    tree = (budgets := random_budgets(rng, 16, zeros=False, ties=False))._tree(16)
    quick, sure = quick_solution(h, tree, 1.0, 1e-9, None), solve_fixed(h, tree, 1.0, None)
    if quick is None:
        assert budgets.antennas is not None
        return
    assert independent_gap(h, budgets, quick) <= 1e-11
    np.testing.assert_allclose(quick.powers, sure.powers, rtol=1e-5)


@pytest.mark.parametrize(("precoding", "objective"), [("zero_forcing", None), ("linear", MaxMin())])
def test_so_they_do_for_users(precoding, objective):
    channel = Downlink(gaussians(np.random.default_rng(0), 8, 64), None, precoding)
    slack = Budgets(GROUPED.total, GROUPED.groups, limits=[PowerLimit(1e3)])
    quick, sure = (solve(channel, each, objective=objective) for each in (GROUPED, slack))
    assert quick.iterations < sure.iterations
    np.testing.assert_allclose(quick.duals.groups, sure.duals.groups, atol=1e-8)
    np.testing.assert_allclose(quick.duals.users, sure.duals.users, rtol=1e-7)
    np.testing.assert_allclose(quick.covariance, sure.covariance, atol=1e-8)


def test_so_do_common_prices(monkeypatch):
    channel, budgets = (
        Matrix(gaussians(np.random.default_rng(0), 2, 3, TX)),
        Setting(Budgets(4), MIXED).budgets,
    )
    quick = solve(channel, budgets)
    monkeypatch.setattr(price_search, "quick_outcome", lambda *_: None)
    sure = solve(channel, budgets)
    assert quick.certificate.relative_gap < sure.certificate.relative_gap
    np.testing.assert_allclose(quick.covariance, sure.covariance, atol=1e-7)


def test_a_batch_mends_what_the_quick_search_misses():
    h = gaussians(np.random.default_rng(0), 12, 4, 64)
    h[3] *= 1e-5
    h[7, 2:] = 0
    batch = solve_batch(Matrix(h), GROUPED)
    for each, solution in zip(h, batch, strict=True):
        assert independent_gap(each, GROUPED, solution) <= 1e-9
        assert solution.precoder.shape == solve(Matrix(each), GROUPED).precoder.shape


MASKED = Budgets(10, GROUPED.groups, limits=[PowerLimit(2, range(4, 20))])
SPECTRAL = Budgets(10, GROUPED.groups, limits=[PowerLimit([2, 4, 6], per_subcarrier=True)])


@pytest.mark.parametrize(
    ("model", "budgets", "objective"),
    [
        (Matrix, GROUPED, None),
        (Matrix, MASKED, None),
        (Matrix, SPECTRAL, None),
        (Downlink, GROUPED, None),
        (Downlink, MASKED, MaxMin()),
        (Downlink, GROUPED, LeastPower(1)),
        (lambda h: Downlink(h[0], None, "linear"), GROUPED, MaxMin()),
        (lambda h: Downlink(h[0], None, "linear"), MASKED, MaxMin()),
    ],
)
def test_a_start_saves_steps_and_an_absurd_one_costs_no_accuracy(model, budgets, objective):
    rng = np.random.default_rng(1)
    h, change = gaussians(rng, 2, 3, 4, 64)
    last, channel = solve(model(h), budgets, objective=objective), model(h + 1e-3 * change)
    cold, warm = (solve(channel, budgets, objective=objective, start=each) for each in (None, last))
    assert warm.iterations < cold.iterations + (objective is not None)
    duals = last.duals
    for absurd in (
        *(duals._scaled(factor) for factor in (0, 1e-250, 1e-9, 1e9, 1e250)),
        replace(duals, total=0.0, groups=np.eye(8)[0], users=None),
    ):
        solution = solve(channel, budgets, objective=objective, start=absurd)
        assert (solution.status, solution.capacity) == (
            "optimal",
            pytest.approx(cold.capacity, rel=1e-7),
        )


def test_a_start_that_does_not_fit_is_refused():
    h = gaussians(np.random.default_rng(0), 2, 64)
    last = solve(Matrix(h), GROUPED)
    with pytest.raises(InvalidProblemError, match=r"start\.duals\.groups: This has 8 duals"):
        solve(Matrix(h), Budgets(1), start=last)
    with pytest.raises(InvalidProblemError, match=r"start\.duals\.limits"):
        solve(Matrix(h), MASKED, start=last)
    with pytest.raises(InvalidProblemError, match="`orthogonal` takes no start"):
        solve(Orthogonal(np.ones(64)), GROUPED, start=last)
