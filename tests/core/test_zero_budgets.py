"""A budget of zero has a finite dual, unless its antennas could join a beam."""

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings

from pgpc_core import (
    Budgets,
    Downlink,
    Group,
    Matrix,
    MaxMin,
    PowerLimit,
    Rayleigh,
    Samples,
    User,
    solve,
)

from .hard_matrices import independent_gap
from .oracles import gaussians
from .problems import rngs

PAIR = [[1, 0.5], [0.5, 1]]


def two_groups(second, total=None):
    return Budgets(total, [Group([0, 1], 1), Group([2, 3], second)])


def slope(channel, budgets_at, step=1e-6):
    rates = [solve(channel, budgets_at(x), tolerance=1e-12).capacity for x in (0, step)]
    return (rates[1] - rates[0]) / step


def test_zero_budgets_certify_under_block_diagonal_correlation():
    channel = Rayleigh(4, 2, tx_correlation=scipy.linalg.block_diag(PAIR, PAIR))
    assert solve(channel, two_groups(0)).duals.groups[1] == pytest.approx(1.98267, abs=1e-5)


@settings(max_examples=25)
@given(rngs)
def test_the_dual_is_the_slope_where_the_blocks_do_not_couple(rng):
    blocks = [scipy.linalg.block_diag(*gaussians(rng, 2, 2, 2)) for _ in range(3)]
    h = np.linalg.qr(gaussians(rng, 4, 4))[0] @ np.array(blocks)
    total = rng.choice([None, 0.5])
    for channel in (Matrix(h), Matrix(h[0]), Samples(h)):
        expected = max(slope(channel, lambda x: two_groups(x, total)), 0)
        found = solve(channel, two_groups(0, total), tolerance=1e-10)
        assert found.duals.groups[1] == pytest.approx(expected, rel=2e-3, abs=2e-3)
    budgets = two_groups(0, total)
    assert independent_gap(h, budgets, solve(Matrix(h), budgets)) < 1e-9


def test_only_the_budget_that_could_join_a_beam_has_the_stand_in():
    h = scipy.linalg.block_diag([[1, 2]], [[3, 4]], [[2]])
    budgets = Budgets(groups=[Group([0], 1), Group([1], 0), Group([2, 3], 0), Group([4], 0)])
    solution = solve(Matrix(h), budgets)
    assert solution.duals.groups[1] > 1e15
    assert solution.duals.groups[2:] == pytest.approx([25, 4])
    assert independent_gap(h, budgets, solution) < 1e-9


@pytest.mark.parametrize(
    ("channel", "options", "expected"),
    [
        (Downlink([[1, 0], [0, 2]], [User(), User(weight=3)]), {}, 12),
        (Downlink([[1, 0], [0, 2]], [User(), User(weight=3)], max_users=2), {}, 12),
        (Downlink([[1, 0], [0, 2]], [User(), User(weight=2)]), {"objective": MaxMin()}, 2),
        (Downlink([[0, 2]]), {}, 4),
    ],
)
def test_a_zero_budget_is_priced_for_the_user_whom_it_cuts_off(channel, options, expected):
    own = solve(channel, Budgets(antennas=[1, 0]), **options).duals.antennas[1]
    limited = solve(channel, Budgets(antennas=[1, 1], limits=[PowerLimit(0, [1])]), **options)
    assert [own, limited.duals.limits[0][0]] == pytest.approx([expected] * 2, rel=1e-5)
