"""More users than can be served at once."""

from dataclasses import replace

import numpy as np
import pytest

from pgpc_core import (
    Budgets,
    Downlink,
    Group,
    InvalidProblemError,
    Link,
    MaxMin,
    MaxRate,
    User,
    baseline,
    solve,
)
from pgpc_core.settings import Modes, Scheduling

from .constraints import Setting
from .downlink_proofs import gap_of
from .models import MIXED, TX
from .oracles import gaussians
from .radio import Case, checked_gap, every_choice, every_schedule

GROUPS = Budgets(6, [Group([0, 3], 1.5)])


def case_of(seed, sizes, most, *, count=1, limits=(), nested=GROUPS, layers=None, **fields):
    rng = np.random.default_rng(seed)
    users = [User(size, rng.uniform(0.5, 2), layers=layers) for size in sizes]
    h = gaussians(rng, count, sum(sizes), TX) * 10 ** rng.uniform(-0.3, 0.7)
    given = users, "zero_forcing", Setting(nested, list(limits)), Link(), MaxRate()
    return replace(Case(h if count > 1 else h[0], *given, max_users=most), **fields)


@pytest.mark.parametrize(
    "case",
    [
        *(case_of(seed, [1] * 8, 3) for seed in range(6)),
        case_of(6, [1] * 5, 2, limits=MIXED),
        case_of(7, [2, 3, 2, 2], 3, layers=1),
        case_of(8, [2, 3, 1, 2], 2),
        case_of(9, [3, 3, 2], 3),
        case_of(10, [1] * 6, 3, count=3),
        case_of(11, [1] * 5, 2, link=Link(snr_gap_db=2, efficiency=0.8, max_bits_per_layer=2)),
    ],
)
def test_the_choice_is_the_best_of_all_and_is_proved(case):
    found = case.solve()
    checked_gap(case, found)
    assert (found.status, found.solver) == ("optimal", "scheduling")
    assert found.objective.value == pytest.approx(every_choice(case), rel=2e-9)


@pytest.mark.parametrize("seed", range(6))
def test_each_subband_has_its_own_choice(seed):
    case = case_of(seed, [1] * 4, 2, count=5, nested=Budgets(3), subband_size=2)
    found = case.solve()
    checked_gap(case, found)
    assert (found.status, len(found.schedule)) == ("optimal", 3)
    assert found.objective.value == pytest.approx(every_schedule(case), rel=2e-9)
    assert all((user.streams is None) == (len(set(found.schedule)) > 1) for user in found.users)


@pytest.mark.parametrize("seed", range(3))
def test_with_an_error_the_choice_is_as_good_as_trying_every_one(seed):
    variances = 10 ** np.random.default_rng(seed).uniform(-2, 0, (5, 1)) * np.ones(TX)
    case = case_of(seed, [1] * 5, 3, variances=variances)
    found = case.solve()
    checked_gap(case, found)
    assert found.objective.value == pytest.approx(every_choice(case), rel=1e-6)


def test_a_search_that_runs_out_of_nodes_still_bounds_every_choice(monkeypatch):
    monkeypatch.setattr(Scheduling, "MAX_WORK", 1)
    case = case_of(0, [1] * 8, 4)
    found = case.solve()
    assert found.status == "local_optimum"
    assert found.objective.value <= every_choice(case) * (1 + 1e-9) <= found.objective.bound


@pytest.mark.parametrize("cap", [None, 2])
def test_linear_precoding_improves_on_the_zero_forcing_choice(cap):
    case = case_of(1, [2] * 5, 3, count=4, layers=1, subband_size=2)
    case.link = Link(max_bits_per_layer=cap)
    linear = replace(case, precoding="linear")
    found = linear.solve()
    checked_gap(linear, found)
    assert found.objective.value >= case.solve().objective.value * (1 + (0 if cap else 1e-4))


def test_the_baseline_serves_no_more_users_than_it_may():
    case = case_of(0, [1] * 8, 3)
    assert np.count_nonzero(baseline(case.channel, GROUPS).user_rates) == 3


def test_a_start_with_other_users_is_only_a_hint():
    case, before = case_of(0, [1] * 8, 3), case_of(1, [1] * 3, None).solve(objective=MaxMin())
    assert case.solve(start=before).objective.value == pytest.approx(case.solve().objective.value)
    fewer = case_of(2, [1] * 2, None)
    assert fewer.solve(start=before, objective=MaxMin()).status == "optimal"


def test_a_weight_of_zero_warns_only_where_its_null_costs_rate():
    users = [User(), User(weight=0, name="idle")]
    (warning,) = solve(Downlink([[1, 1], [1, 0]], users), Budgets(1)).warnings
    assert "`max_users`" in warning
    assert "'idle'" in warning
    assert not solve(Downlink([[0, 1], [1, 0]], users), Budgets(1)).warnings
    chosen = solve(Downlink([[1, 1], [1, 0]], users, max_users=2), Budgets(1))
    assert (chosen.capacity, chosen.warnings) == (pytest.approx(np.log(3)), ())


def test_linear_max_min_under_a_cap_spends_no_useless_power():
    channel, link = Downlink(np.diag([1, 2]), precoding="linear"), Link(max_bits_per_layer=2)
    found = solve(channel, Budgets(100), link=link, objective=MaxMin())
    assert (found.status, found.objective.value) == ("optimal", pytest.approx(np.log(4)))
    np.testing.assert_allclose(found.powers, [3, 0.75])


@pytest.mark.parametrize("objective", [MaxRate(), MaxMin()])
@pytest.mark.parametrize("link", [Link(), Link(max_bits_per_layer=1)])
def test_many_links_share_one_factorisation(monkeypatch, only_method, objective, link):
    only_method("downlink", "zero_forcing")
    case = case_of(0, [2, 1, 1], None, count=9, limits=MIXED, objective=objective, link=link)
    found = case.solve()
    assert gap_of(case.h, case.users, case.precoding, case.setting, found, objective, link) <= 1e-9
    monkeypatch.setattr(Modes, "MANY_LINKS", np.inf)
    assert found.iterations <= case.solve().iterations + 3


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Downlink([[1]], max_users=0), "channel.max_users"),
        (lambda: Downlink([[1]], subband_size=1.5), "channel.subband_size"),
        (lambda: Downlink([[1]], [User(layers=2)]), r"users\[0\].layers: This user has 1"),
        (lambda: solve(Downlink([[1]], max_users=1), Budgets(1), objective=MaxMin()), "max_rate"),
    ],
)
def test_a_bad_choice_names_its_field(build, message):
    with pytest.raises(InvalidProblemError, match=message):
        build()
