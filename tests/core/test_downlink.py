"""Many users at once."""

from itertools import combinations

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Downlink,
    EnergyEfficiency,
    Group,
    InvalidProblemError,
    LeastPower,
    Link,
    Matrix,
    MaxMin,
    MaxRate,
    ProportionalFair,
    User,
    baseline,
    solve,
    solve_batch,
)
from pgpc_core.solvers.downlink.greedy_selection import _chosen
from tests.public_data import ray_traced_users

from .constraints import Setting
from .convex_models import bisected_max_min, cvxpy_linear_power, cvxpy_zero_forcing
from .downlink_proofs import gap_of, user_rates, value_and_bound
from .hard_limits import hard_cell
from .models import MIXED, TX
from .oracles import gaussians

H = gaussians(np.random.default_rng(1), 3, TX)
WEIGHTS = np.array([1, 2, 0.5])
USERS = [User(weight=weight) for weight in WEIGHTS]
NESTED = Budgets(4, [Group([0, 1], 0.7)])
ROWS = [
    *(
        ("zero_forcing", each)
        for each in (MaxRate(), MaxMin(), ProportionalFair(), LeastPower(0.25 * WEIGHTS))
    ),
    *(("linear", each) for each in (MaxMin(), LeastPower(0.25 * WEIGHTS))),
]
convex_rows = pytest.mark.parametrize(
    ("precoding", "objective"), ROWS, ids=[f"{p}-{o.type}" for p, o in ROWS]
)


def certified(h, users, precoding, setting, objective=None, link=None):
    solution = solve(Downlink(h, users, precoding), setting.budgets, link=link, objective=objective)
    assert solution.status in ("optimal", "infeasible")
    assert gap_of(h, users, precoding, setting, solution, objective, link) <= 1e-9
    return solution


@pytest.mark.parametrize("first", range(0, 84, 21))
def test_hard_problems_certify(first):
    for seed in range(first, first + 21):
        h, users, precoding, setting, link, objective = hard_cell(seed)
        certified(h, users, precoding, setting, objective, link)


@pytest.mark.parametrize("seed", [724, 4408, 2312, 7334])
def test_cells_limited_by_interference_or_with_one_faint_user_certify(seed):
    h, users, precoding, setting, link, objective = hard_cell(seed)
    certified(h, users, precoding, setting, objective, link)


@convex_rows
@pytest.mark.parametrize("limits", [[], MIXED])
def test_every_convex_objective_agrees_with_cvxpy(precoding, objective, limits):
    setting, weights = Setting(NESTED, limits), getattr(objective, "nats", WEIGHTS)
    if precoding == "zero_forcing":
        expected = cvxpy_zero_forcing(H, [1, 1, 1], weights, setting, objective.type)
    else:
        expected = (
            bisected_max_min(H, setting, weights)
            if objective.type == "max_min"
            else cvxpy_linear_power(H, weights, setting)
        )
    assert certified(H, USERS, precoding, setting, objective).objective.value == pytest.approx(
        expected, rel=2e-5
    )


@convex_rows
def test_duals_are_derivatives(precoding, objective):
    link, step = Link(snr_gap_db=1, efficiency=0.9), 1e-4

    def solved(group=0.7, received=0.8):
        setting = Setting(
            Budgets(4, [Group([0, 1], group / 2)]), [MIXED[1] | {"budget": received / 2}]
        )
        return certified(H, USERS, precoding, setting, objective, link)

    duals, sign = solved().duals, -1 if objective.type == "least_power" else 1
    for dual, name, at, share in (
        (duals.groups[0], "group", 0.7, 2),
        (duals.limits[0][0], "received", 0.8, 2),
    ):
        above, below = (solved(**{name: at + each}).objective.value for each in (step, -step))
        assert sign * share * (above - below) / (2 * step) == pytest.approx(
            dual, rel=1e-4, abs=1e-6
        )
    assert duals.groups[0] + duals.limits[0][0] > 0


@pytest.mark.parametrize("precoding", ["zero_forcing", "linear"])
def test_one_user_equals_a_matrix(precoding):
    h, budgets = gaussians(np.random.default_rng(2), 2, 3, TX), Setting(NESTED, MIXED).budgets
    alone = solve(Downlink(h, [User(3)], precoding), budgets, noise_power=[1, 2, 3])
    assert alone.status == "optimal"
    assert alone.capacity == pytest.approx(
        solve(Matrix(h), budgets, noise_power=[1, 2, 3]).capacity, rel=1e-9
    )


def test_the_baseline_is_regularised_zero_forcing():
    beams = H.conj().T @ np.linalg.inv(H @ H.conj().T + 3 / 4 * np.eye(3))
    beams /= np.linalg.norm(beams, axis=0)
    beams *= min(4 / 3, 0.7 / (abs(beams[:2]) ** 2).sum()) ** 0.5
    expected = user_rates(H[None], beams[None], USERS, [[0], [1], [2]], Link())
    np.testing.assert_allclose(baseline(Downlink(H), NESTED).user_rates, expected)


@pytest.mark.parametrize("seed", [2, 4, 7, 8, 11, 14, 15, 16])
def test_the_linear_sum_rate_lies_between_its_starts_and_the_dirty_paper_bound(seed):
    h, users, _, setting, link, _ = hard_cell(seed, [("linear", MaxRate)])
    channel, weights = Downlink(h, users, "linear"), [user.weight for user in users]
    solution = solve(channel, setting.budgets, link=link)
    value, bound = value_and_bound(h, users, "linear", setting, solution, None, link)
    assert (solution.objective.value, solution.objective.bound) == pytest.approx(
        (value, bound), rel=1e-10, abs=0
    )
    assert solution.status == (
        "optimal" if solution.certificate.relative_gap <= 1e-9 else "local_optimum"
    )
    assert value >= weights @ baseline(channel, setting.budgets, link=link).user_rates * (1 - 1e-12)
    if h.shape[-2] + 2 < h.shape[-1]:
        assert value >= solve(Downlink(h, users), setting.budgets, link=link).objective.value * (
            1 - 1e-9
        )


@pytest.mark.parametrize("ulps", [5, 8])
def test_the_dirty_paper_bound_holds_where_the_uplink_leaves_directions_out(ulps):
    h, users, _, setting, link, _ = hard_cell(15, [("linear", MaxRate)])
    h = h * (1 + ulps * 1e-15)
    solution = solve(Downlink(h, users, "linear"), setting.budgets, link=link)
    _, bound = value_and_bound(h, users, "linear", setting, solution, None, link)
    assert solution.objective.bound == pytest.approx(bound, rel=1e-10, abs=0)


def test_the_linear_sum_rate_drops_users_who_cost_more_than_they_earn():
    twins = solve(Downlink([[1, 1], [1, 1]], None, "linear"), Budgets(1000))
    assert twins.capacity == pytest.approx(np.log(2001), 1e-6)

    rng, budgets = np.random.default_rng(13), Budgets(groups=[Group([0, 1], 5), Group([2, 3], 5)])
    for _ in range(3):
        h = gaussians(rng, 6, 4) * 10 ** rng.uniform(0, 1.75, (6, 1))
        subsets = (list(each) for size in (2, 3, 4) for each in combinations(range(6), size))
        best = max(solve(Downlink(h[each]), budgets).capacity for each in subsets)
        assert solve(Downlink(h, None, "linear"), budgets).capacity >= 0.995 * best


def test_the_greedy_choice_agrees_with_plain_inverses():
    def rate(gram, chosen):
        own, costs = weights[chosen], np.linalg.inv(gram[np.ix_(chosen, chosen)]).diagonal().real
        return own @ np.log1p(own / own.sum() / costs)

    rng = np.random.default_rng(0)
    h, weights = gaussians(rng, 20, 6, 6) * 10 ** rng.uniform(-1, 2, (20, 6, 1)), rng.random(6)
    grams = h @ h.conj().mT
    for gram, found in zip(grams, _chosen(grams.copy(), weights), strict=True):
        chosen, best = [], 0
        while rest := [(rate(gram, [*chosen, k]), k) for k in range(6) if k not in chosen]:
            if max(rest)[0] <= best:
                break
            best, chosen = max(rest)[0], [*chosen, max(rest)[1]]
        assert np.flatnonzero(found).tolist() == sorted(chosen)


@pytest.mark.parametrize("objective", [MaxMin(), ProportionalFair(), LeastPower(1)])
def test_a_user_whose_snr_is_lost_in_rounding_still_gets_an_answer(objective):
    h = H * [[1e-10], [1], [1]]
    solution = solve(Downlink(h), Budgets(4), objective=objective)
    assert solution.status == ("infeasible" if objective.type == "least_power" else "optimal")
    if objective.type == "max_min":
        cost = np.linalg.inv(H @ H.conj().T)[0, 0].real * 1e20
        assert solution.objective.value == pytest.approx(4 / cost, rel=1e-8, abs=0)


def test_users_too_alike_to_compute_with_are_named():
    """Rounding decides which of these can still be solved."""
    refusals = []
    for difference in np.geomspace(1e-12, 1e-9, 7):
        h = np.vstack([H[0], H[0] + difference * H[1], H[2]]) * [[1e-14], [1e-14], [1]]
        try:
            assert solve(Downlink(h), NESTED, objective=MaxMin()).certificate.relative_gap < 1e-3
        except InvalidProblemError as error:
            refusals.append(str(error))
    assert refusals
    assert all("user 0 and user 1 " in each and "`linear`" in each for each in refusals)


def test_the_linear_sum_rate_is_stationary():
    link = Link(snr_gap_db=3)
    solution = solve(Downlink(H, USERS, "linear"), Budgets(4), link=link)
    for direction in gaussians(np.random.default_rng(3), 20, TX, 3):
        moved = solution.precoder + 1e-4 * direction
        rates = user_rates(
            H[None], 2 * moved[None] / np.linalg.norm(moved), USERS, [[0], [1], [2]], link
        )
        assert WEIGHTS @ rates <= solution.objective.value * (1 + 1e-8)


def test_the_dirty_paper_bound_of_a_degraded_channel_is_the_stronger_users_rate():
    solution = solve(Downlink([[2.0], [1.0]], precoding="linear"), Budgets(3))
    assert (solution.status, solution.objective.bound) == ("optimal", pytest.approx(np.log(13)))


@pytest.mark.slow
@convex_rows
def test_a_distributed_site_with_users_60_db_apart_certifies(precoding, objective):
    rng = np.random.default_rng(4)
    h = (
        gaussians(rng, 40, 400)
        * 10 ** rng.uniform(-3, 0, (40, 100)).repeat(4, axis=1)
        * np.logspace(-1, 2, 40)[:, None]
    )
    setting = Setting(Budgets(groups=[Group(range(k, k + 4), 0.1) for k in range(0, 400, 4)]), [])
    objective = LeastPower(1e-3) if objective.type == "least_power" else objective
    assert (
        solve(Downlink(h, None, precoding), setting.budgets, objective=objective).status
        == "optimal"
    )


@convex_rows
def test_ray_traced_users_certify(precoding, objective):
    setting = Setting(Budgets(10, [Group(range(k, k + 8), 1.3) for k in range(0, 64, 8)]), [])
    objective = LeastPower(0.5) if objective.type == "least_power" else objective
    certified(ray_traced_users(0), [User()] * 8, precoding, setting, objective)


def test_users_may_outnumber_the_antennas_and_some_targets_need_more_than_any_power():
    h, setting = gaussians(np.random.default_rng(5), 4, 2), Setting(Budgets(1e9), [])
    # With no noise, the users' SINR / (1 + SINR) add up to the number of antennas.
    assert certified(h, [User()] * 4, "linear", setting, MaxMin()).users[0].sinr == pytest.approx(
        1, rel=1e-7
    )
    statuses = [
        solve(Downlink(h, None, "linear"), Budgets(), objective=LeastPower(bits=bits)).status
        for bits in (0.99, 1.01)
    ]
    assert statuses == ["optimal", "infeasible"]


@convex_rows
def test_a_user_with_no_channel_is_named_and_the_others_are_served(precoding, objective):
    h, users = H * [[1], [0], [1]], [User(name=name) for name in "abc"]
    solution = certified(h, users, precoding, Setting(NESTED, []), objective)
    assert [user.rate > 0 for user in solution.users] == [True, False, True]
    assert "user 1 ('b')" in solution.warnings[0]
    assert (solution.status == "infeasible") == (objective.type == "least_power")


def test_zero_forcing_takes_a_cap_and_a_limit_on_layers():
    h, users = gaussians(np.random.default_rng(6), 2, 4, 8), [User(2), User(2)]
    solution = certified(
        h,
        users,
        "zero_forcing",
        Setting(Budgets(1e4), []),
        MaxMin(),
        Link(max_layers=1, max_bits_per_layer=6),
    )
    assert [(user.streams, round(user.rate / np.log(2), 6)) for user in solution.users] == [
        ((0,), 6),
        ((1,), 6),
    ]
    assert solution.powers.sum() < 100


def test_a_batch_of_snapshots_equals_its_problems_one_by_one():
    snapshots = gaussians(np.random.default_rng(7), 3, 2, TX)
    batch = solve_batch(Downlink(snapshots), NESTED, objective=MaxMin())
    assert len(batch) == 3
    assert batch[-1].users == solve(Downlink(snapshots[2]), NESTED, objective=MaxMin()).users


@pytest.mark.parametrize(
    ("channel", "arguments", "message"),
    [
        (
            lambda: Downlink(H[[0, 1, 0]], [User(name="a"), User(), User()]),
            {},
            r"user 0 \('a'\) and user 2 .*`linear`",
        ),
        (lambda: Downlink(H.T[:, :2]), {}, "5 receive antennas, and 2"),
        (lambda: Downlink(H, [User(2)]), {}, "add up to 2"),
        (
            lambda: Downlink(H, None, "linear"),
            {"objective": ProportionalFair()},
            "does not take `proportional_fair`. Use `max_rate`",
        ),
        (lambda: Downlink(H, [User(3)], "linear"), {"objective": MaxMin()}, "one antenna"),
        (lambda: Downlink(H), {"objective": EnergyEfficiency(1)}, "for one link"),
        (lambda: Downlink(H), {"objective": LeastPower([1, 2])}, "each of the 3 users"),
        (lambda: Matrix(H), {"objective": MaxMin()}, "`downlink`"),
    ],
)
def test_what_does_not_fit_is_refused_by_name(channel, arguments, message):
    with pytest.raises(InvalidProblemError, match=message):
        solve(channel(), Budgets(1), **arguments)


@pytest.mark.parametrize("budgets", [Budgets(), Budgets(1e30)])
def test_a_target_that_is_only_approached_is_never_called_optimal(budgets):
    channel = Downlink([[1], [0.5]], None, "linear")
    assert solve(channel, budgets, objective=LeastPower(bits=1)).status in (
        "infeasible",
        "inaccurate",
    )


def test_linear_max_min_converges_quickly_where_interference_limits_it():
    h, users, precoding, setting, link, objective = hard_cell(6706)
    found = solve(Downlink(h, users, precoding), setting.budgets, link=link, objective=objective)
    assert gap_of(h, users, precoding, setting, found, objective, link) <= 1e-9
    assert found.iterations < 20
