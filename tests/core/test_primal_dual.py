"""The quick search for the zero-forcing sum rate."""

from dataclasses import replace

import numpy as np
import pytest

from pgpc_core import Budgets, Group, Link, MaxRate, User
from pgpc_core.kernels.dual.gauss_jordan import invert_each
from pgpc_core.settings import PrimalDual
from pgpc_core.solvers.dual.gram_inverse import ByQr, ByWoodbury, Stack

from .constraints import Setting, azimuths, line_array
from .convex_models import cvxpy_zero_forcing
from .downlink_proofs import gap_of
from .oracles import gaussians
from .radio import Case, checked_gap


def masked(sizes, directions, share, *, count=4, tx=12, total=30.0, is_local=False, **fields):
    """Each direction may have this share of what the total would give it, if spread evenly."""
    rng = np.random.default_rng(directions)
    mask = {"type": "eirp", "positions": line_array(tx), "directions": azimuths(directions)}
    mask |= {"budget": share * total / count**is_local, "per_subcarrier": is_local}
    nested = Budgets(total, [Group(range(5), total / 4), Group([7, 9], total / 5)])
    users = [User(size, rng.uniform(0.5, 2)) for size in sizes]
    given = users, "zero_forcing", Setting(nested, [mask]), Link(), MaxRate()
    return replace(Case(gaussians(rng, count, sum(sizes), tx), *given), **fields)


def gap(case, found):
    return gap_of(case.h, case.users, case.precoding, case.setting, found, link=case.link)


@pytest.mark.parametrize("size", [1, 2, 9])
def test_small_inverses_agree_with_lapack(size):
    roots = gaussians(np.random.default_rng(size), 3, size, size + 1)
    matrices = roots @ roots.conj().mT
    inverses = matrices.copy()
    assert invert_each(inverses)
    np.testing.assert_allclose(inverses, np.linalg.inv(matrices), atol=1e-11)
    matrices[2, -1, -1] = -1
    assert not invert_each(matrices)


@pytest.mark.parametrize("way", [ByWoodbury, ByQr])
@pytest.mark.parametrize("is_shared", [False, True])
def test_the_inverse_and_its_hessian_agree_with_differences(way, is_shared):
    rng = np.random.default_rng(0)
    rows, prices = gaussians(rng, 2, 5, 6), rng.uniform(0.5, 2, (2, 5))
    if is_shared:
        rows[0, 3:], prices[0] = rows[1, 3:], prices[1]
    h, g = rows[1, :3], rows[1, 3:]

    def exact(step):
        d, e = np.split(prices[1] * (1 + step), [3])
        matrix = np.diag(d.repeat(2)) + g.conj().T * e @ g
        return np.linalg.inv(h @ np.linalg.solve(matrix, h.conj().T))

    def second_difference(a, b):
        return np.trace(exact(a + b) - exact(a - b) - exact(b - a) + exact(-a - b)).real / 4e-8

    inverse = way(Stack(rows, rows.conj().mT.copy(), np.ones((2, 3), bool), 3), prices)
    np.testing.assert_allclose(inverse.rows[1, :, :3], exact(0), atol=1e-12)
    _, sent, heard = inverse.beams(inverse.rows)
    steps = 1e-4 * np.eye(5)
    expected = [[-second_difference(a, b) for a in steps] for b in steps]
    found = inverse.hessian(slice(1, 2), sent[1:], heard[1:])[0]
    np.testing.assert_allclose(found, expected, atol=1e-6)


@pytest.mark.parametrize(
    "case",
    [
        masked([1] * 4, 5, 0.5),
        masked([1] * 4, 19, 1.0),
        masked([1] * 4, 31, 0.3),
        masked([1] * 4, 19, 0.5, total=0.01),
        masked([1] * 4, 19, 0.5, total=1e6),
        masked([1] * 3, 5, 0.7, is_local=True),
        masked([1] * 3, 19, 0.7, is_local=True),
        masked([2, 1, 3], 4, 0.5),
        masked([2, 1, 3], 19, 0.5),
        masked([1] * 4, 19, 0.7, link=Link(snr_gap_db=2, efficiency=0.8, max_bits_per_layer=5)),
        masked([1] * 8, 86, 0.7, count=8, tx=64),
        # Some beams slip between these directions, and are all but free.
        masked([1] * 16, 86, 0.05, count=3, tx=64),
    ],
)
def test_a_tight_mask_is_certified_in_few_steps(case):
    found = case.solve()
    assert (found.solver, found.status) == ("primal_dual", "optimal")
    assert gap(case, found) <= 1e-9
    assert found.duals.limits[0].any()
    assert found.iterations <= 30
    again = case.solve(start=found)
    assert (again.solver, again.capacity) == ("primal_dual", pytest.approx(found.capacity, 1e-4))
    assert gap(case, again) <= 1e-9


def test_a_mask_that_leaves_every_budget_slack_agrees_with_cvxpy():
    case = masked([1, 2], 15, 0.1, count=1, tx=10)
    found, weights = case.solve(), np.array([user.weight for user in case.users])
    assert found.solver == "primal_dual"
    assert found.powers.sum() < case.setting.nested.total / 2
    best = cvxpy_zero_forcing(case.h[0], [1, 2], weights, case.setting, "max_rate")
    assert found.objective.value == pytest.approx(best, rel=1e-5)


@pytest.mark.parametrize("variances", [None, np.full((4, 12), 0.05)])
def test_out_of_time_it_answers_from_where_it_is(variances):
    case = masked([1] * 4, 19, 0.5, variances=variances)
    found, best = case.solve(time_limit=0), case.solve().objective.value
    assert (found.solver, found.status, found.reason) == ("primal_dual", "inaccurate", "time_limit")
    assert 0 < found.objective.value < best <= found.objective.bound
    assert found.certificate.max_violation <= 1e-12


def test_users_too_alike_for_a_gram_matrix_go_to_the_search_over_prices():
    case = masked([1] * 3, 5, 0.5)
    case.h[:, 2] = case.h[:, 0] + 1e-4 * case.h[:, 2]
    found = case.solve()
    assert (found.solver, found.status) == ("zero_forcing", "optimal")
    assert gap(case, found) <= 1e-9


@pytest.mark.parametrize(("name", "most"), [("MAX_ROWS", 5), ("MAX_ENTRIES", 2000)])
def test_so_does_a_mask_of_too_many_directions(monkeypatch, name, most):
    monkeypatch.setattr(PrimalDual, name, most)
    found = masked([1] * 3, 19, 0.5).solve()
    assert (found.solver, found.status) == ("zero_forcing", "optimal")


@pytest.mark.parametrize(("sizes", "directions"), [([1] * 3, 3), ([2, 1], 3), ([1] * 3, 15)])
def test_with_an_error_it_ends_where_error_pricing_does(only_method, sizes, directions):
    variances = np.geomspace(0.01, 0.2, len(sizes))[:, None] * np.ones(12)
    case = masked(sizes, directions, 0.7, count=2, variances=variances)
    found = case.solve()
    checked_gap(case, found)
    assert (found.solver, found.status) == ("primal_dual", "local_optimum")
    only_method("downlink", "error_pricing")
    assert found.objective.value == pytest.approx(case.solve().objective.value, rel=2e-6)
