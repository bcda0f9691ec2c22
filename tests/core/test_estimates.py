"""Channels that are only estimated."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import minimize

from pgpc_core import (
    Budgets,
    Downlink,
    EnergyEfficiency,
    EstimationError,
    Group,
    InvalidProblemError,
    LeastPower,
    Link,
    Matrix,
    MaxMin,
    MaxRate,
    ProportionalFair,
    User,
    evaluate,
    solve,
    solve_batch,
)

from .constraints import Setting
from .models import GROUPED, MIXED, TX
from .oracles import gaussians
from .radio import Case, checked_gap, hard_radio

SETTING = Setting(Budgets(6, [Group([0, 3], 1.5)]), MIXED)


def case_of(seed, sizes, precoding, objective, count=1, setting=SETTING, link=None):
    rng = np.random.default_rng(seed)
    h, users = 2 * gaussians(rng, count, sum(sizes), TX), [User(size) for size in sizes]
    z = rng.uniform(0.02, 0.4, (len(sizes), TX))
    given = users if precoding else None, precoding, setting, link or Link(), objective
    return Case(h if count > 1 else h[0], *given, z)


@pytest.mark.parametrize("seed", range(2))
def test_one_link_agrees_with_cvxpy(seed):
    case = case_of(seed, [2], "", MaxRate())
    r = cp.Variable((TX, TX), hermitian=True)
    left = 1 - case.variances[0] @ cp.real(cp.diag(r))
    limits = [
        cp.real(cp.trace(each.roots[0] @ r @ each.roots[0].conj().T)) <= each.budget * left
        for each in case.setting.constraints(TX, 1)
    ]
    rate = cp.log_det(np.eye(2) + case.h @ r @ case.h.conj().T)
    best = cp.Problem(cp.Maximize(rate), [r >> 0, *limits]).solve(cp.CLARABEL)
    found = case.solve()
    assert found.capacity == pytest.approx(best, rel=1e-6)
    assert checked_gap(case, found) <= 1e-9


@pytest.mark.parametrize("total", [0.01, 1.0, 1e3])
def test_one_links_least_power_is_the_inverse_of_its_capacity(total):
    case = case_of(0, [2], "", MaxRate(), setting=Setting(Budgets(total), []))
    least = solve(case.channel, Budgets(), objective=LeastPower(case.solve().capacity))
    assert (least.status, least.objective.value) == ("optimal", pytest.approx(total, rel=1e-6))
    assert least.objective.bound <= total * (1 + 1e-9)


@pytest.mark.parametrize("kind", [Matrix, Downlink])
def test_no_power_passes_the_ceiling_that_the_error_sets(kind):
    channel = kind([[1.0]], estimation_error=EstimationError(0.1))
    assert solve(channel, Budgets(), objective=LeastPower(np.log(11.01))).status == "infeasible"
    near = solve(channel, Budgets(), objective=LeastPower(np.log(10.9)))
    assert (near.status, near.objective.value) == ("optimal", pytest.approx(990))


@pytest.mark.parametrize("precoding", ["zero_forcing", "linear"])
def test_least_power_agrees_with_cvxpy_and_inverts_max_min(precoding):
    case = case_of(1, [1, 1, 1], precoding, MaxMin())
    fairest = case.solve()
    assert checked_gap(case, fairest) <= 1e-9
    target, f = 0.9 * fairest.objective.value, cp.Variable((TX, 3), complex=True)
    limits = [
        cp.norm(each.roots[0] @ f, "fro") <= each.budget**0.5
        for each in case.setting.constraints(TX, 1)
    ]
    for k, (row, z) in enumerate(zip(case.h, case.variances, strict=True)):
        leaks = row @ f[:, [j for j in range(3) if j != k]]
        noise = cp.hstack([leaks, cp.vec(np.diag(z**0.5) @ f, order="F"), np.ones(1)])
        limits += [np.expm1(target) ** 0.5 * cp.norm(noise) <= cp.real(row @ f[:, k])]
        limits += [leaks == 0] * (precoding == "zero_forcing")
    best = cp.Problem(cp.Minimize(cp.norm(f, "fro")), limits).solve(cp.CLARABEL) ** 2
    case = replace(case, objective=LeastPower(target))
    found = case.solve()
    assert found.objective.value == pytest.approx(best, rel=1e-5)
    assert checked_gap(case, found) <= 1e-9


@pytest.mark.parametrize(("variance", "solver"), [(0.01, "gram_newton"), (30, "uplink_duality")])
def test_an_even_error_keeps_the_quick_search_while_all_power_is_spent(variance, solver):
    h = gaussians(np.random.default_rng(0), 8, 64) * np.linspace(0.5, 1.5, 64)
    for budgets in (Budgets(8, GROUPED.groups), Budgets(groups=GROUPED.groups)):
        given = [User()] * 8, "linear", Setting(budgets, []), Link(snr_gap_db=1), MaxMin()
        case = Case(h, *given, np.full((8, 64), variance))
        found = case.solve()
        assert checked_gap(case, found) <= 1e-9
    assert found.solver == solver


@pytest.mark.parametrize(
    ("sizes", "precoding", "objective", "count"),
    [
        ([2], "", MaxRate(), 3),
        ([2, 1], "zero_forcing", MaxMin(), 2),
        ([1, 1], "zero_forcing", ProportionalFair(), 1),
        ([2, 1], "zero_forcing", LeastPower(0.5), 2),
        ([2, 1, 1], "linear", MaxRate(), 2),
    ],
)
def test_the_true_channel_gives_each_user_at_least_its_rate(sizes, precoding, objective, count):
    case = case_of(2, sizes, precoding, objective, count, Setting(Budgets(6), []))
    found, rng = case.solve(), np.random.default_rng(0)
    assert (found.status, checked_gap(case, found)) == ("local_optimum", 0)
    spread = np.sqrt(case.variances.repeat(sizes, axis=0))
    draws = [
        evaluate(replace(case, h=h, variances=None).channel, Budgets(6), found)
        for h in case.h + spread * gaussians(rng, 200, *case.h.shape)
    ]
    rates = np.array([[user.rate for user in each.users] or [each.capacity] for each in draws])
    promised = [user.rate for user in found.users] or [found.capacity]
    assert (rates.mean(axis=0) + 2 * rates.std(axis=0) / 200**0.5 >= promised).all()


@pytest.mark.parametrize(
    ("precoding", "cap", "has_error"),
    [("zero_forcing", None, 1), ("linear", None, 1), ("linear", 2.5, 1), ("linear", 3.5, 0)],
)
def test_a_general_optimiser_cannot_improve_on_a_local_optimum(precoding, cap, has_error):
    budgets, link = Budgets(antennas=1.0), Link(max_bits_per_layer=cap)
    case = case_of(3, [1, 1, 1], precoding, MaxRate(), 1, Setting(budgets, []), link)
    case.h[0] *= 0.2
    case.variances = case.variances * has_error
    found, others = case.solve(), 1 - np.eye(3)

    def precoder(x):
        return x[3:].view(complex).reshape(TX, 3)

    def slack(x):
        heard, powers = abs(case.h @ precoder(x)) ** 2, (abs(precoder(x)) ** 2).sum(axis=1)
        sinrs = heard.diagonal() / (1 + (heard * others).sum(axis=1) + case.variances @ powers)
        return np.concatenate(
            [np.log1p(sinrs) - x[:3], (cap or 99) * np.log(2) - x[:3], 1 - powers]
        )

    limits = [{"type": "ineq", "fun": slack}]
    if precoding == "zero_forcing":
        limits += [{"type": "eq", "fun": lambda x: (case.h @ precoder(x))[others > 0].view(float)}]
    start = np.concatenate([[u.rate for u in found.users], found.precoder.ravel().view(float)])
    best = minimize(lambda x: -x[:3].sum(), start, method="SLSQP", constraints=limits, tol=1e-12)
    assert slack(best.x).min() > -1e-8
    assert found.capacity >= -best.fun * (1 - (1e-3 if cap else 1e-6))


def test_the_error_is_whitened_with_the_noise_and_the_interference():
    rng, noise = np.random.default_rng(4), np.array([0.5, 2.0])
    h, root, z = gaussians(rng, 2, 3), gaussians(rng, 2, 1), np.array([0.1, 0.2, 0.05])
    channel = Matrix(h, interference=root @ root.conj().T, estimation_error=EstimationError(z))
    found = solve(channel, Budgets(9), noise_power=noise)
    heard = np.diag(noise + z @ found.powers) + root @ root.conj().T
    rate = np.linalg.slogdet(np.eye(2) + np.linalg.solve(heard, h @ found.covariance @ h.conj().T))
    assert (found.status, found.capacity) == ("local_optimum", pytest.approx(rate[1]))


@pytest.mark.parametrize("kind", [Matrix, Downlink])
def test_a_relative_error_in_a_batch_is_each_problems_own(kind):
    h = gaussians(np.random.default_rng(5), 3, 2, 4) * np.array([1, 10, 0.1])[:, None, None]
    batch = solve_batch(kind(h, estimation_error=EstimationError(relative_db=-10)), Budgets(5))
    for each, found in zip(h, batch, strict=True):
        gains = (abs(each) ** 2).mean(axis=1 if kind is Downlink else None)
        alone = solve(kind(each, estimation_error=EstimationError(gains / 10)), Budgets(5))
        assert found.capacity == pytest.approx(alone.capacity, rel=1e-7)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: EstimationError(-1), r"estimation_error.variance: .*never negative"),
        (lambda: EstimationError(1, relative_db=-3), "estimation_error: Give exactly one"),
        (lambda: Matrix([[1, 2]], estimation_error=EstimationError([1, 2, 3])), "2 transmit"),
        (lambda: Matrix([[1]], estimation_error=EstimationError(relative_db=[1, 2])), "one link"),
        (lambda: Downlink([[1, 2]], estimation_error=EstimationError([1, 2])), "of the 1 users"),
        (lambda: Downlink([[1]], estimation_error=0.1), "Give one such as"),
        (
            lambda: solve(
                Matrix([[1]], estimation_error=EstimationError(1)),
                Budgets(1),
                objective=EnergyEfficiency(1),
            ),
            "takes no `estimation_error`",
        ),
    ],
)
def test_a_bad_error_names_its_field(build, message):
    with pytest.raises(InvalidProblemError, match=message):
        build()


@pytest.mark.parametrize(
    "seed",
    [*range(11), 894, 1606, *(pytest.param(k, marks=pytest.mark.slow) for k in range(40, 70))],
)
def test_hard_problems_keep_their_promises(seed):
    case = hard_radio(seed)
    assert checked_gap(case, case.solve()) <= 1e-9
