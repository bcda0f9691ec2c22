"""`evaluate` rates an allocation only for the users that it was made for."""

import numpy as np
import pytest

from pgpc_core import Budgets, Downlink, InvalidProblemError, Matrix, User, evaluate, solve

H = np.random.default_rng(0).normal(size=(4, 4, 6))
BUDGETS = Budgets(100)
PAIRS = [User(2, name="a"), User(2, name="b")]


@pytest.mark.parametrize(
    ("solved", "rated"),
    [
        (Downlink(H, PAIRS), Downlink(H)),
        (Downlink(H), Downlink(H, PAIRS)),
        (Downlink(H, PAIRS), Downlink(H, PAIRS[::-1])),
        (Downlink(H), Matrix(H)),
        (Matrix(H), Downlink(H)),
    ],
)
def test_a_solution_for_other_users_is_refused(solved, rated):
    solution = solve(solved, BUDGETS)
    assert evaluate(solved, BUDGETS, solution).nats == pytest.approx(solution.nats)
    with pytest.raises(InvalidProblemError, match="the `users` that were solved for"):
        evaluate(rated, BUDGETS, solution)


def test_a_schedule_must_keep_max_users():
    cell = Downlink(H, max_users=2, subband_size=2)
    assert evaluate(cell, BUDGETS, solve(cell, BUDGETS)).feasible
    crowded = evaluate(cell, BUDGETS, np.ones((4, 6, 4)) / 10)
    assert (crowded.feasible, crowded.max_violation) == (False, 1.0)
    # A column with no power serves nobody, and a subband is counted as a whole.
    pair = np.ones((4, 6, 1)) * [1, 1, 0, 0] / 10
    assert evaluate(cell, BUDGETS, pair).feasible
    assert not evaluate(cell, BUDGETS, pair[..., :2], schedule=[[0, 1], [0, 2]] * 2).feasible
