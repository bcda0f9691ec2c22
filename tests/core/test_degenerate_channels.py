"""Zeros and ties keep the quick search, and its answers hold under independent proofs."""

import numpy as np
import pytest

from pgpc_core import Budgets, Downlink, Group, Matrix, MaxMin, User, solve, solve_batch

from .constraints import Setting
from .degenerate import CASES, FOR_LINKS, WIDEBAND_ONLY, budgets_with, changed
from .downlink_proofs import gap_of
from .hard_matrices import independent_gap
from .oracles import gaussians
from .problems import multipliers


def drawn(*shape):
    return gaussians(np.random.default_rng(0), *shape)


@pytest.mark.parametrize("case", FOR_LINKS)
def test_a_link_has_the_duals_of_path_following(case, only_method):
    h, budgets, _ = CASES[case](drawn(3, 4, 64))
    quick = solve(Matrix(h), budgets)
    assert (quick.solver, quick.status) == ("gram_newton", "optimal")
    assert independent_gap(h, budgets, quick) < 1e-11
    assert solve(Matrix(h), budgets, start=quick).iterations == 1
    only_method("matrix", "path_following")
    sure = solve(Matrix(h), budgets)
    found, expected = (np.minimum(multipliers(each, budgets), 1e15) for each in (quick, sure))
    np.testing.assert_allclose(found, expected, atol=1e-7)


@pytest.mark.parametrize("case", FOR_LINKS)
def test_a_batch_is_solved_as_one(case):
    h, budgets, _ = CASES[case](drawn(8, 4, 64))
    batch = solve_batch(Matrix(h), budgets)
    assert not batch._solutions
    for each, found in zip(h, batch, strict=True):
        alone = solve(Matrix(each), budgets)
        assert (found.solver, found.method) == (alone.solver, alone.method)
        assert found.solver == ("gram_newton" if each.any() else "orthogonal_columns")
        assert independent_gap(each, budgets, found) < 1e-11


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("case", [case for case in CASES if case != "duplicate rows"])
def test_zero_forcing_nulls_every_user(case, scale):
    h, budgets, weights = CASES[case](drawn(3, 8, 64))
    users = [User(weight=scale * weight) for weight in weights]
    found = solve(Downlink(h, users), budgets)
    assert (found.solver, found.status) == ("gram_newton", "optimal")
    assert gap_of(h, users, "zero_forcing", Setting(budgets, []), found) < 1e-10
    for row, user in enumerate(found.users):
        assert abs(np.delete(h[:, row, None] @ found.precoder, user.streams, axis=2)).max() < 1e-12


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("case", [case for case in CASES if case not in WIDEBAND_ONLY])
def test_linear_max_min_leaves_out_who_is_not_served(case, scale):
    h, budgets, weights = CASES[case](drawn(8, 64))
    users = [User(weight=scale * weight) for weight in weights]
    found = solve(Downlink(h, users, "linear"), budgets, objective=MaxMin())
    assert (found.solver, found.status) == ("gram_newton", "optimal")
    assert gap_of(h, users, "linear", Setting(budgets, []), found, MaxMin()) < 1e-9


@pytest.mark.parametrize("model", [Matrix, Downlink])
def test_a_zero_budget_that_can_join_no_beam_keeps_its_finite_dual(model):
    h = drawn(3, 8)
    h[::2, 5:], h[1, :5], h[1, 5] = 0, 0, 1e-5
    found = solve(model(h), Budgets(groups=[Group(range(6), 5), Group([6, 7], 0)]))
    assert found.duals.groups[1] == pytest.approx((abs(h[1]) ** 2).sum(), rel=1e-6)


def test_a_zero_budget_over_dead_antennas_is_worth_nothing():
    h = changed(drawn(4, 64), np.s_[:, 16:24])
    found = solve(Matrix(h), budgets_with(zero_group=True))
    assert (found.solver, found.duals.groups[2]) == ("gram_newton", 0)
