"""Every method of every table, on the problems that it claims, against an independent oracle."""

import re
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.linalg import sqrtm

from pgpc_core import (
    Budgets,
    Downlink,
    Group,
    LeastPower,
    Link,
    Matrix,
    MaxMin,
    MaxRate,
    Orthogonal,
    PowerLimit,
    ProportionalFair,
    Rayleigh,
    Rician,
    User,
    solve,
)
from pgpc_core.internal import checked_call, forecast
from pgpc_core.solvers.table import Cost, Method
from tests.public_data import ROOT

from . import networks
from .constraints import Setting, single_link_gap
from .downlink_proofs import value_and_bound
from .methods import TABLES
from .models import MIXED, TX
from .networks import hard_network
from .oracles import gaussians, log_dets
from .radio import Case, checked_gap, every_choice

NESTED = (Budgets(6), Budgets(6, [Group([0, 3], 1.5)]), Budgets(6, antennas=1.3))


def check_link(h, setting, link, solution):
    assert solution.status == "optimal"
    assert abs(single_link_gap(h, setting, solution, link)) <= 1e-9


def tones(rng):
    for nested, limits, link in product(NESTED, ([], MIXED[:1]), (None, Link(snr_gap_db=2))):
        gains, setting = rng.exponential(3, TX), Setting(nested, limits)
        check = partial(check_link, np.diag(gains**0.5), setting, link)
        yield Orthogonal(gains), setting.budgets, {"link": link}, check


def matrices(rng):
    links = None, Link(snr_gap_db=1, max_bits_per_layer=2)
    mask = [{"type": "power", "budget": 1.5, "per_subcarrier": True}]
    for nested, limits, link, count in product(NESTED, ([], MIXED, mask), links, (0, 1, 3)):
        h = gaussians(rng, count, 2, TX) if count else np.diag(gaussians(rng, TX))
        setting = Setting(nested, limits)
        yield Matrix(h), setting.budgets, {"link": link}, partial(check_link, h, setting, link)


def check_ergodic(draws, total, solution):
    """On draws made here: the rate, and that no direction gains more than chance would show."""
    covariance = solution.covariance
    rates = log_dets(draws, covariance)
    error = np.hypot(rates.std() / len(rates) ** 0.5, solution.standard_error or 0)
    assert solution.status == "optimal"
    assert solution.capacity == pytest.approx(rates.mean(), abs=4 * error)
    heard = np.eye(draws.shape[1]) + draws @ covariance @ draws.conj().mT
    gradient = (draws.conj().mT @ np.linalg.solve(heard, draws)).mean(axis=0)
    gain = total * np.linalg.eigvalsh(gradient)[-1] - np.trace(gradient @ covariance).real
    assert gain <= 0.015 * solution.capacity


def fading(rng):
    def root(r, size):
        return sqrtm(r ** abs(np.subtract.outer(range(size), range(size))))

    uneven = np.array([3.0, 1.0, 0.2])
    for rx, k, gains, tx_r, rx_r, total in (
        *((rx, 0, g, 0, 0, 2) for rx, g in ((1, uneven), (2, uneven), (3, 1))),
        *((rx, 0, g, 0.8, 0, 2) for rx, g in ((1, uneven), (2, 1), (3, uneven))),
        *((1, k, uneven, tx_r, 0, 2) for k, tx_r in ((0.5, 0), (3, 0), (1, 0.6))),
        *((rx, 0, 1, 0, 0.7, total) for rx, total in ((2, 1), (3, 2), (2, 9))),
        *((rx, k, uneven, 0, rx_r, 2) for rx, k, rx_r in ((4, 2, 0), (2, 1, 0), (4, 0, 0.3))),
    ):
        scattered = root(rx_r, rx) @ gaussians(rng, 40_000, rx, 3) @ root(tx_r, 3)
        draws = (k**0.5 + scattered) * np.sqrt(gains / (1 + k))
        given = {"mean_gain": gains, "tx_correlation": tx_r, "rx_correlation": rx_r}
        given |= {"fresh_draws": 20_000, "training_draws": 4000}
        channel = Rician(3, rx, k_factor=k, **given) if k else Rayleigh(3, rx, **given)
        yield channel, Budgets(total), {}, partial(check_ergodic, draws, total)


def check_users(h, users, precoding, setting, objective, forced, solution):
    value, bound = value_and_bound(h, users, precoding, setting, solution, objective)
    assert (solution.objective.value, solution.objective.bound) == pytest.approx(
        (value, bound), 1e-8
    )
    if solution.certificate.scope == "dirty_paper":
        assert forced * (1 - 1e-9) <= value <= bound
    else:
        assert (solution.status, value) == ("optimal", pytest.approx(bound, 1e-9))


def cells(rng):
    users = [User(1, 1.0), User(1, 2.0), User(1, 0.7)]
    objectives = MaxRate(), MaxMin(), LeastPower(0.3), ProportionalFair()
    for precoding, objective, nested, limits in product(
        ("zero_forcing", "linear"), objectives, NESTED[:2], ([], MIXED[:1])
    ):
        if (precoding, objective.type) != ("linear", "proportional_fair"):
            h, setting = 2 * gaussians(rng, 3, TX), Setting(nested, limits)
            forced = solve(Downlink(h, users), setting.budgets).objective.value
            check = partial(check_users, h, users, precoding, setting, objective, forced)
            yield Downlink(h, users, precoding), setting.budgets, {"objective": objective}, check
    for objective, nested, most in product(objectives[::3], NESTED[:2], (None, 2)):
        if most is None or objective.type == "max_rate":
            z = None if most else rng.uniform(0, 0.3, (3, TX))
            given = users, "zero_forcing", Setting(nested, []), Link(), objective, z, most
            for case in (Case(2 * gaussians(rng, 3, TX), *given) for _ in range(2)):
                yield case.channel, nested, {"objective": objective}, partial(check_radio, case)
    for objective, seed in product(objectives, (0, 2)):
        network = replace(hard_network(seed), objective=objective, link=Link())
        check = partial(check_network, network)
        yield network.channel, network.setting.budgets, {"objective": objective}, check


def check_network(network, solution):
    rates = network.rates(network.sinrs(solution.user_powers))
    assert solution.capacity == pytest.approx(rates.sum())
    if solution.solver == "uplink_duality":
        assert networks.checked_gap(network, solution) <= 1e-9


def check_radio(case, solution):
    checked_gap(case, solution)
    if case.max_users:
        assert solution.objective.value == pytest.approx(every_choice(case))


PROBLEMS = {"tones": tones, "matrix": matrices, "ergodic": fading, "downlink": cells}
EVERY_METHOD = [(family, method) for family, table in TABLES.items() for method in table.methods]
every_method = pytest.mark.parametrize(
    ("family", "method"), EVERY_METHOD, ids=[f"{each[0]}-{each[1].name}" for each in EVERY_METHOD]
)


class UnclaimedError(Exception):
    pass


def unclaimed(*_):
    raise UnclaimedError


@every_method
def test_a_method_is_right_on_the_problems_that_it_claims(monkeypatch, family, method):
    problems = list(PROBLEMS[family](np.random.default_rng(0)))
    table, whole = TABLES[family], TABLES[family].methods

    def claimed(*arguments):
        """A method may call on others, as may its check."""
        table.methods = whole
        return method.solve(*arguments)

    others, answered = Method("another", lambda *_: True, unclaimed, unclaimed), 0
    for channel, budgets, options, check in problems:
        monkeypatch.setattr(table, "methods", (replace(method, solve=claimed), others))
        try:
            solution = solve(channel, budgets, **options)
        except UnclaimedError:
            continue
        table.methods = whole
        check(solution)
        answered += solution.solver == method.name
    assert answered >= 3


@pytest.mark.parametrize("family", TABLES)
def test_a_forecast_is_the_cost_of_the_first_method_that_applies(monkeypatch, family):
    """Each method is given a cost by which it can be told."""
    table = TABLES[family]
    costs = {each.name: 1e6 * 2**place for place, each in enumerate(table.methods)}
    marked = [
        Method(each.name, each.applies, lambda *_, x=costs[each.name]: Cost(x, x, 0), each.solve)
        for each in table.methods
    ]
    monkeypatch.setattr(table, "methods", marked)
    seen = set()
    for channel, budgets, options, _ in PROBLEMS[family](np.random.default_rng(0)):
        if not options.get("link"):
            solver = solve(channel, budgets, **options).solver
            expected = forecast(checked_call(channel, budgets, 1.0, **options)).least_seconds
            assert expected == pytest.approx(costs[solver])
            seen.add(solver)
    assert len(seen) >= max(2, len(costs) - 2)


def test_the_docs_list_every_method_as_its_table_has_it():
    text = (ROOT / "docs/methods.md").read_text()
    listed = re.findall(r"^\| (tones|matrix|ergodic|downlink) \| `(\w+)` \| ([^|]*) \|", text, re.M)
    assert listed == [(family, each.name, each.applies.__doc__) for family, each in EVERY_METHOD]


def test_a_limit_moves_tones_to_another_method():
    budgets = Budgets(3), Budgets(3, limits=[PowerLimit(1, [0])])
    solvers = [solve(Orthogonal([1, 2]), each).solver for each in budgets]
    assert solvers == ["water_filling", "overlapping_limits"]
