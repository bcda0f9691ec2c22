"""The sites' filters, derivatives and Newton step, against SciPy and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import nnls

from pgpc_core import Budgets, LeastPower, MaxMin, Pilots
from pgpc_core.internal import checked_call
from pgpc_core.kernels.dual.site_hessian import conjugate_gradients, hessian_times
from pgpc_core.kernels.settings import SPARSE_FILTERS
from pgpc_core.solvers.downlink import uplink_duality
from pgpc_core.solvers.dual.responses import sites
from pgpc_core.solvers.dual.responses.goals import Targets
from pgpc_core.solvers.dual.search import PriceSearch

from .constraints import Setting
from .networks import checked_gap, scattered_network

SITES, USERS, STEP = 24, 9, 1e-5


def network_of(strongest):
    """Three users on each pilot, under budgets that overlap."""
    pilots = Pilots(3, 0.1, assignment=[k % 3 for k in range(USERS)])
    setting = Setting(Budgets(3, antennas=0.2), [])
    return replace(scattered_network(1, SITES, USERS, strongest), pilots=pilots, setting=setting)


def searched(network, goal_type=None):
    """The response, and what it finds. Under `Targets`, for rates that are well within reach."""
    channel, problem, _ = checked_call(network.channel, network.setting.budgets, 1.0)
    serving = channel._serving(problem, MaxMin())
    if goal_type:
        serving = replace(serving, goal_type=goal_type, demands=np.full(USERS, 0.3))
    response = uplink_duality._response(serving, serving.cell)
    return response, PriceSearch(serving.feasible, 1e-12).run(response)


def differences(function, x):
    """Column i is the derivative in ln x_i."""
    ratios = np.exp(STEP * np.eye(x.size))
    return np.array([function(x * each) - function(x / each) for each in ratios]).T / (2 * STEP)


def formed(hessian, size):
    return np.array([hessian_times(*hessian, column) for column in np.eye(size)]).T


@pytest.mark.parametrize("strongest", [2, 6, None])
def test_filters_agree_with_non_negative_least_squares_from_any_start(strongest):
    network, rng = network_of(strongest), np.random.default_rng(0)
    (a, z), pilots, (response, found) = network.terms(), network.assignment, searched(network)
    scales = found.space.feasible.amplitudes**2
    for _ in range(5):
        x, q = (10 ** rng.uniform(-3, 3, size) for size in (found.space.size, USERS))
        uplink = response._uplinks(found.space, x)(q)
        sent = a * np.sqrt(q[:, None] / (found.space.prices(x[None])[0] / scales + q @ z))
        for k, on in enumerate(network.is_serving):
            others = sent[(pilots == pilots[k]) & (np.arange(USERS) != k)][:, on]
            system = np.vstack([np.eye(on.sum()), others])
            best = nnls(system, np.append(sent[k, on], np.zeros(len(others))))[0]
            best /= np.linalg.norm(system @ best)
            np.testing.assert_allclose(uplink.filters[k, on], best, atol=1e-10)
            assert not uplink.filters[k, ~on].any()
            assert uplink.log_sinrs[k] == pytest.approx(2 * np.log(sent[k, on] @ best), abs=1e-10)


@pytest.mark.parametrize(("strongest", "is_sparse"), [(2, True), (None, False)])
def test_the_coupling_is_the_derivative_of_the_sinrs(strongest, is_sparse):
    response, found = searched(network_of(strongest))
    uplink, uplink_at = found.state.uplink, response._uplinks(found.space, found.duals)
    assert ((uplink.filters > 0).mean() <= SPARSE_FILTERS) == is_sparse
    expected = differences(lambda q: uplink_at(q).log_sinrs, uplink.powers)
    np.testing.assert_allclose(uplink.coupling, expected, atol=1e-8)


@pytest.mark.parametrize("strongest", [2, None])
@pytest.mark.parametrize("goal_type", [None, Targets])
def test_the_hessian_is_the_derivative_of_the_gradient(strongest, goal_type):
    response, found = searched(network_of(strongest), goal_type)
    # Max-min's Hessian is exact only at the optimum. Least power's budgets may be slack there.
    space, x = found.space, found.duals + 0.01 * bool(goal_type)
    expected = differences(lambda y: response.evaluate(space, y, 0.0).gradient * x / y, x)
    hessian = formed(response.evaluate(space, x, 0.0).hessian(), x.size)
    np.testing.assert_allclose(hessian, expected, atol=1e-6 * abs(expected).max())


def test_conjugate_gradients_agree_with_a_dense_solve():
    (_, found), rng = searched(network_of(6)), np.random.default_rng(0)
    hessian, size = found.minimum.point.hessian(), found.space.size
    diagonal, right_side = 10 ** rng.uniform(-4, -1, size), 1e-8 * rng.normal(size=size)
    step, has_converged = conjugate_gradients(*hessian, diagonal, 0.0, right_side)
    expected = np.linalg.solve(formed(hessian, size) + np.diag(diagonal), right_side)
    assert has_converged
    np.testing.assert_allclose(step, expected, atol=1e-5 * abs(expected).max())


@pytest.mark.parametrize("objective", [MaxMin(), LeastPower(0.3)])
def test_a_network_certifies_where_conjugate_gradients_fail(monkeypatch, objective):
    monkeypatch.setattr(sites, "conjugate_gradients", lambda *given: (np.nan * given[-1], False))
    network = replace(network_of(6), objective=objective)
    found = network.solve()
    assert found.status == "optimal"
    assert checked_gap(network, found) <= 1e-9
