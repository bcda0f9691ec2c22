import pickle

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    EmpiricalGain,
    Group,
    InvalidProblemError,
    NakagamiGain,
    Orthogonal,
    OrthogonalFading,
    Rayleigh,
    bounds,
    solve,
    solve_batch,
)

PAIR = Orthogonal([1, 2])


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Orthogonal([1, np.nan]), r"channel.gains\[1\]: Give a finite"),
        (lambda: Orthogonal([[1, 2], [3, -4]]), r"gains\[1\]\[1\]: .*decibels"),
        (lambda: Orthogonal([1j]), r"abs\(h\)\*\*2"),
        (lambda: Orthogonal(["1"]), "only numbers"),
        (lambda: Orthogonal([[1], [1, 2]]), "same length"),
        (lambda: Orthogonal([]), "empty"),
        (lambda: Orthogonal(np.ma.masked_less([1, 2], 2)), "masked"),
        (lambda: Orthogonal(3), "shape"),
        (lambda: Budgets(-1), "total: .*negative"),
        (lambda: Budgets(True), "total: Give a number"),
        (lambda: Budgets(np.inf), "total: Give a finite"),
        (lambda: Budgets(antennas=[1, -2]), r"antennas\[1\]: .*negative"),
        (lambda: Budgets(groups=[([0], 1)]), r"groups\[0\]: Give a Group"),
        (lambda: Budgets(groups=[Group([], 1)]), "at least one"),
        (lambda: Budgets(groups=[Group([0, 1.5], 1)]), r"antennas\[1\]: Give a whole"),
        (lambda: Budgets(groups=[Group([True, False], 1)]), "not bool"),
        (lambda: Budgets(groups=[Group([2**70], 1)]), "Give a whole"),
        (lambda: solve(PAIR, Budgets(groups=[Group([0], 1)])), "bounds antenna 1"),
        (lambda: solve(PAIR, Budgets(1, [Group([1, 2], 1)])), "1-based"),
        (lambda: solve(PAIR, Budgets(1, [Group([-1], 1)])), "no antenna -1"),
        (lambda: solve(PAIR, Budgets(1, [Group([0, 0], 1)])), "twice"),
        (lambda: solve(PAIR, Budgets(1, [Group([1], 1), Group([0, 1], 1)])), "1 is already in"),
        (lambda: solve(PAIR, Budgets(antennas=[1, 1, 1])), "3 antenna budgets for 2"),
        (lambda: solve(PAIR, Budgets(1), noise_power=0), "noise_power: .*above zero"),
        (lambda: solve(PAIR, Budgets(1), tolerance=0), "tolerance"),
        (lambda: solve([1, 2], Budgets(1)), r"Orthogonal\(gains\)"),
        (lambda: solve(PAIR, 10), r"Budgets\(total"),
        (lambda: solve(Orthogonal([[1, 2]]), Budgets(1)), "Call solve_batch"),
        (lambda: solve_batch(PAIR, Budgets(1)), "leading axis"),
        (lambda: Rayleigh(0, 1), "tx_antennas"),
        (lambda: Rayleigh(3, 1, mean_gain=[1, 2]), "each of the 3"),
        (lambda: OrthogonalFading(2, distribution="rician"), "gain distribution"),
        (lambda: NakagamiGain(0.2), "from 0.5"),
        (lambda: EmpiricalGain([1, -3]), r"samples\[1\]"),
    ],
)
def test_bad_input_names_its_field_and_the_fix(attempt, message):
    with pytest.raises(InvalidProblemError, match=message):
        attempt()


def test_numpy_scalars_ranges_and_strided_arrays_are_welcome():
    budgets = Budgets(
        np.float32(3), [Group(np.array([0], np.uint8), np.int64(1)), Group(range(1, 2), 5)]
    )
    assert solve(Orthogonal(np.ones(4, np.float32)[::2]), budgets).powers.tolist() == [1, 2]


@pytest.mark.parametrize("kind", [list, np.array])
def test_no_later_edit_changes_budgets(kind):
    antennas, each = kind([0, 1]), np.ones(3)
    budgets = Budgets(3, [Group(antennas, 1), Group([2], 1)], each)
    channel = Orthogonal([1, 2, 3])
    before = bounds(channel, budgets)
    antennas[1], each[0] = 2, 0
    assert bounds(channel, budgets) == before
    for frozen in (budgets.groups[0].antennas, budgets.antennas):
        with pytest.raises((TypeError, ValueError), match=r"cannot be edited|read-only"):
            frozen[0] = 1
    assert np.arange(3)[pickle.loads(pickle.dumps(budgets)).groups[0].antennas].tolist() == [0, 1]
