"""Least power for targets that are barely within reach, or only seem beyond it."""

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Downlink,
    LeastPower,
    Link,
    Matrix,
    MaxMin,
    Orthogonal,
    ReceivedLimit,
    User,
    solve,
)

from .hard_limits import hard_link
from .models import H, every_model
from .oracles import gaussians

WEAK_MODE = [[1, 1], [1e-4, -1e-4]]


@pytest.mark.parametrize("tolerance", [1e-6, 1e-9])
@pytest.mark.parametrize("budgets", [Budgets(1e9), Budgets()])
@pytest.mark.parametrize(
    "channel", [Matrix(WEAK_MODE), Orthogonal([2, 2e-8]), Downlink(WEAK_MODE, [User(2)])]
)
def test_a_flat_rate_is_no_proof_while_a_weak_mode_can_open(channel, budgets, tolerance):
    link, target = Link(max_bits_per_layer=2), LeastPower(bits=3)
    found = solve(channel, budgets, link=link, objective=target, tolerance=tolerance)
    assert found.status == "optimal"
    assert found.objective.value == pytest.approx(5e7 + 1.5, rel=3 * tolerance)


def test_a_target_that_only_a_limit_rules_out_is_proved_up_to_a_stated_total():
    g = [[1, 1, 1], [1, -2, 3]]
    found = solve(Matrix(g), Budgets(limits=[ReceivedLimit(g, 1)]), objective=LeastPower(5))
    assert (found.status, found.capacity) == ("infeasible", pytest.approx(2 * np.log(1.5)))
    assert "of any total up to" in found.warnings[0]


def assert_edge_is_ordinary(channel, budgets, link=None):
    """Steps stand in for time."""
    edge = solve(channel, budgets, link=link, objective=MaxMin() if channel._user_count else None)
    rate = min([user.rate for user in edge.users] or [edge.capacity])
    near, *others = (
        solve(channel, budgets, link=link, objective=LeastPower(share * rate))
        for share in (0.999, 1 - 1e-8, 1)
    )
    for found in others:
        assert found.status in ("optimal", edge.status)
        assert min([user.rate for user in found.users] or [found.capacity]) >= rate * (1 - 2e-6)
        assert near.powers.sum() < found.powers.sum() <= edge.powers.sum() * (1 + 1e-6)
        assert found.iterations <= 6 * near.iterations + 100


def test_the_max_min_rate_is_an_ordinary_target_with_few_layers():
    channel = Downlink([[1, -1, -3, 1], [-3, -2, 2, 0], [1, 3, -2, 2]], [User(2), User(1)])
    assert_edge_is_ordinary(channel, Budgets(antennas=1), Link(max_layers=1))


@pytest.mark.parametrize("precoding", ["zero_forcing", "linear"])
def test_the_max_min_rate_is_an_ordinary_target(precoding):
    assert_edge_is_ordinary(Downlink(H, precoding=precoding), Budgets(antennas=1))


def test_the_max_min_rate_is_an_ordinary_target_for_three_users_with_few_layers():
    channel = Downlink(gaussians(np.random.default_rng(0), 5, 8), [User(2), User(2), User(1)])
    assert_edge_is_ordinary(channel, Budgets(antennas=1), Link(max_layers=1))


@every_model
def test_the_capacity_is_an_ordinary_target(channel):
    assert_edge_is_ordinary(channel, Budgets(antennas=1))


@pytest.mark.slow
@pytest.mark.parametrize("seed", [3, 8, 21, 44])
def test_the_capacity_is_an_ordinary_target_at_a_summit_or_a_corner(seed):
    h, setting, link = hard_link(seed)
    setting.limits = [each for each in setting.limits if np.size(each["budget"]) < 20]
    assert_edge_is_ordinary(Matrix(h), setting.budgets, link)
