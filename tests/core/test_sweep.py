"""A sweep in the library, against closed forms."""

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Downlink,
    Group,
    InvalidProblemError,
    LeastPower,
    Link,
    MaxMin,
    Orthogonal,
    PowerLimit,
    sweep,
)

TONES = Orthogonal([1, 1])


def test_each_total_replaces_the_given_one_and_all_else_is_kept():
    budgets = Budgets(1, [Group([0, 1], 12)], limits=[PowerLimit(4, [0])])
    points = sweep(TONES, budgets, np.array([20, 0, 4]), noise_power=2, link=Link(efficiency=0.5))
    assert [(each.total_power, each.budgets.total) for each in points] == [(20, 20), (0, 0), (4, 4)]
    assert [each.solution.bits for each in points] == pytest.approx([np.log2(15) / 2, 0, 1])
    assert points[0].bounds.total_only_bits == pytest.approx(np.log2(27) / 2)
    assert [each.bounds.groups_only_bits for each in points] == pytest.approx([np.log2(15) / 2] * 3)


def test_bounds_are_taken_at_the_power_that_the_objective_spends():
    short, ample = sweep(TONES, Budgets(), [1, 100], objective=LeastPower(bits=2))
    assert (short.solution.status, ample.solution.status) == ("infeasible", "optimal")
    assert ample.bounds.total_only_bits == pytest.approx(2)


def test_users_have_rates_and_no_bounds():
    (point,) = sweep(Downlink([[1, 0], [0, 2]]), Budgets(), [3.75], objective=MaxMin())
    assert [user.bits for user in point.solution.users] == pytest.approx([2, 2])
    assert point.bounds.total_only is None


@pytest.mark.parametrize(
    ("powers", "place"),
    [(3, ()), ([], ()), ([[1, 2]], ()), ([1, -3], (1,)), ([np.nan], (0,)), ([1, None], (1,))],
)
def test_a_bad_power_is_named(powers, place):
    with pytest.raises(InvalidProblemError) as raised:
        sweep(TONES, Budgets(), powers)
    assert raised.value.path == ("total_powers", *place)
