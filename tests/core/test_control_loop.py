"""The time limit, and the rating of a caller's own allocation."""

from functools import partial
from itertools import count

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Downlink,
    EirpLimit,
    EstimationError,
    InvalidProblemError,
    LeastPower,
    Link,
    Matrix,
    MaxMin,
    MaxRate,
    Orthogonal,
    User,
    clock,
    evaluate,
    solve,
    solve_batch,
)

from .constraints import Setting, line_array
from .models import DRAWS, MIXED, MODELS, H, every_model, fitting
from .oracles import gaussians

ERROR = EstimationError(relative_db=-10)
CHANNELS = {
    "wideband": (Matrix(DRAWS), MaxRate()),
    "estimated link": (Matrix(H, estimation_error=ERROR), MaxRate()),
    "samples": (MODELS["samples"], MaxRate()),
    "zero forcing": (Downlink(DRAWS[:3]), MaxMin()),
    "uplink": (Downlink(H, precoding="linear", estimation_error=ERROR), MaxMin()),
    "wmmse": (Downlink(H, precoding="linear"), MaxRate()),
    "chosen": (Downlink(DRAWS.reshape(4, 6, -1), max_users=2, subband_size=2), MaxRate()),
    "estimated": (
        Downlink(DRAWS.reshape(4, 6, -1), estimation_error=ERROR, max_users=2),
        MaxRate(),
    ),
}
SETTING = Setting(Budgets(5), [MIXED[0] | {"per_subcarrier": False}, MIXED[2]])


@pytest.fixture
def ticking(monkeypatch):
    """A clock that gains a second whenever it is read."""
    monkeypatch.setattr(clock, "perf_counter", count().__next__)


@pytest.mark.usefixtures("ticking")
@pytest.mark.parametrize("name", CHANNELS)
def test_whenever_time_runs_out_the_answer_is_feasible_and_its_bound_true(name):
    channel, objective = CHANNELS[name]
    given = {"objective": objective}
    best, cut_short = solve(channel, SETTING.budgets, **given), 0
    for limit in (0, 3, 12, 40):
        found = solve(channel, SETTING.budgets, time_limit=limit, **given)
        rated = evaluate(channel, SETTING.budgets, found)
        assert rated.max_violation <= 1e-12
        assert 0 < found.capacity == pytest.approx(rated.capacity)
        assert found.objective.bound >= best.objective.value * (1 - 1e-9)
        assert (found.status, found.reason) in ((best.status, None), ("inaccurate", "time_limit"))
        cut_short += found.reason == "time_limit"
    assert cut_short or best.solver == "dense_newton"
    ample = solve(channel, SETTING.budgets, time_limit=1e8, **given)
    assert (ample.status, ample.capacity) == (best.status, best.capacity)


@pytest.mark.usefixtures("ticking")
@pytest.mark.parametrize("channel", [Matrix(H), Downlink(H), Downlink(H, precoding="linear")])
@pytest.mark.parametrize("limit", [0, 4, 15])
def test_a_target_within_reach_is_not_called_infeasible_for_want_of_time(channel, limit):
    least = solve(channel, SETTING.budgets, objective=LeastPower(0.4))
    found = solve(channel, SETTING.budgets, objective=LeastPower(0.4), time_limit=limit)
    assert found.status == "optimal" or found.reason == "time_limit"
    assert found.objective.bound <= least.objective.value * (1 + 1e-9)


def capped_estimate(precoding="zero_forcing"):
    """Trusted, it reaches the cap with hardly any power; with its error, it needs much more."""
    rng = np.random.default_rng(0)
    h = gaussians(rng, 3, 6, 12) * 10 ** np.linspace(0.5, 3, 6)[:, None]
    channel = Downlink(h, None, precoding, estimation_error=EstimationError(relative_db=-18))
    return partial(solve, channel, Budgets(16), link=Link(max_bits_per_layer=7))


@pytest.mark.usefixtures("ticking")
def test_more_time_never_gives_less_than_the_first_allocation():
    solved = capped_estimate()
    first, *later = (solved(time_limit=limit).capacity for limit in range(0, 40, 3))
    assert min(later) >= first


@pytest.mark.parametrize("precoding", ["zero_forcing", "linear"])
def test_a_loose_tolerance_does_not_loosen_a_local_optimum(precoding):
    solved = capped_estimate(precoding)
    loose = solved(tolerance=0.1)
    assert loose.status == "local_optimum"
    assert loose.capacity == pytest.approx(solved().capacity, rel=2e-4)


def test_each_problem_of_a_batch_has_the_time_limit():
    batch = solve_batch(Downlink(DRAWS[:2]), SETTING.budgets, objective=MaxMin(), time_limit=0)
    assert batch.reason.tolist() == ["time_limit"] * 2
    with pytest.raises(InvalidProblemError, match="time_limit"):
        solve(Matrix(H), Budgets(1), time_limit=-1)


@every_model
def test_a_solution_is_rated_as_it_was_reported(channel):
    budgets, link = Setting(Budgets(5), fitting(channel, MIXED)[:1]).budgets, Link(snr_gap_db=2)
    found = solve(channel, budgets, noise_power=0.5, link=link)
    given = found.powers if found.precoder is None else found.precoder
    rated = evaluate(channel, budgets, given, noise_power=0.5, link=link)
    assert rated.feasible
    assert rated.capacity == pytest.approx(found.capacity, abs=5 * (found.standard_error or 1e-9))
    np.testing.assert_allclose(rated.limits[0].used, found.limits[0].used)


def test_columns_may_come_in_any_order_and_pass_their_budgets():
    channel = Downlink([[1, 0], [1, 2]], [User(name="a"), User(name="b")])
    rated = evaluate(channel, Budgets(4), [[0, 2], [1, 0]], schedule=[[1, 0]])
    assert [user.sinr for user in rated.users] == pytest.approx([4, 4 / 5])
    assert [user.streams for user in rated.users] == [(1,), (0,)]
    assert (rated.feasible, rated.max_violation) == (False, pytest.approx(0.25))


@pytest.mark.parametrize(
    ("channel", "given", "schedule", "message"),
    [
        (Matrix(H), np.ones((4, 1)), None, r"precoder: This has the shape \[4, 1\]"),
        (Matrix(DRAWS), np.ones((5, 1)), None, "12 subcarriers"),
        (Matrix(H), [1, 2], None, "powers: Give one for each"),
        (Matrix(H), [-1] * 5, None, r"powers\[0\]"),
        (Matrix(H), np.ones((5, 1)), [[0]], "schedule: One link"),
        (Orthogonal([1]), [[1]], None, "Give `powers`"),
        (Downlink(H), [1] * 5, None, "Give `precoder`"),
        (Downlink(H), np.ones((5, 2)), None, "in `schedule`"),
        (Downlink(H), np.ones((5, 2)), [[0]], r"schedule\[0\]: This names 1"),
        (Downlink(H), np.ones((5, 2)), [[0, 3]], r"schedule\[0\]\[1\]"),
        (Downlink(DRAWS), np.ones((12, 5, 1)), [[0]] * 5, "subband_size"),
    ],
)
def test_an_allocation_that_does_not_fit_names_its_field(channel, given, schedule, message):
    with pytest.raises(InvalidProblemError, match=message):
        evaluate(channel, Budgets(1), given, schedule=schedule)


def test_an_eirp_limit_takes_a_row_of_budgets_for_each_subcarrier():
    def limited(budget, per_subcarrier=True):
        mask = EirpLimit(line_array(2), [[0, 0], [90, 0]], budget, per_subcarrier=per_subcarrier)
        return solve(Matrix(np.ones((2, 1, 2))), Budgets(10, limits=[mask]))

    found = limited([[1], [4, 7]])
    assert found.capacity == pytest.approx(np.log(3 * 9) / 2)
    np.testing.assert_array_equal(found.limits[0].budget, [1, 1, 4, 7])
    for budget, message in (([[1]] * 3, "3 rows"), ([[1], [1, 2, 3]], r"budget\[1\]")):
        with pytest.raises(InvalidProblemError, match=message):
            limited(budget)
    with pytest.raises(InvalidProblemError, match="needs `per_subcarrier`"):
        limited([[1], [4]], per_subcarrier=False)
