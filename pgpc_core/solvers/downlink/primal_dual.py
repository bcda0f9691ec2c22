"""The zero-forcing sum rate by a primal-dual interior-point method, with limits, caps and errors.

It serves the usual problem. Whatever it does not certify goes to the search over prices.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...clock import is_late
from ...linalg import powers_of
from ...settings import FEASIBLE, DualSearch, ErrorPricing, PrimalDual, Recovery
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, fitted
from ..dual.predictor_corrector import approach
from ..dual.price_space import Mask, PriceSpace
from ..dual.responses.goals import WeightedSum
from ..dual.search import start_from
from ..dual.zero_forcing_dual import Response, Users, ZeroForcingDual
from ..dual.zero_limits import duals_of
from ..matrix.shared_kernels import load_shared_kernels
from ..table import Cost
from . import error_pricing, gram_newton, zero_forcing
from .cell import columns_by_user
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """The zero-forcing sum rate, with no budget of zero, and any error the same on all antennas."""
    cell, rx = serving.cell, serving.cell.rows.shape[1]
    if not serving.is_zero_forcing or serving.scheduling or serving.goal_type is not WeightedSum:
        return False
    if cell.errors is not None and not (cell.errors == cell.errors[..., :1]).all():
        return False
    has_room = (cell.layers.max_count or rx) >= cell.sizes.max() and rx <= PrimalDual.MAX_ROWS
    return bool(has_room and serving.demands.size > 1 and serving.problem.tree.budgets.all())


def cost(serving: Serving) -> Cost:
    """That of the search to which it gives way, which no size foretells."""
    search = zero_forcing.cost if serving.cell.errors is None else error_pricing.cost
    return search(serving).if_lucky()


def solve(serving: Serving) -> Answer | None:
    if not serving.problem.tree.is_all_on:
        return None
    load_shared_kernels()
    with np.errstate(all="ignore"):
        return _known(serving) if serving.cell.errors is None else _estimated(serving)


class _Found(NamedTuple):
    dual: ZeroForcingDual
    response: Response
    steps: int
    is_cut_short: bool = False


def _known(serving: Serving) -> Answer | None:
    feasible, tolerance = serving.feasible, serving.problem.tolerance
    users, start = _users(serving), start_from(feasible, serving.problem.start)
    accuracy = min(tolerance, DualSearch.ACCURACY_RANGE[1]) / PrimalDual.MARGIN
    if not (found := _search(serving, users, start.costs if start else None, None, accuracy)):
        return None
    dual, response, steps, is_cut_short = found
    is_slack = response.x < DualSearch.SLACK_DUAL * response.value
    x = dual.space.without(response.x, is_slack & (response.unused > DualSearch.SLACK_SHARES[0]))
    proof = response if x is response.x else dual.respond(x, None)
    if proof is None or not dual.is_sound(proof):
        return None
    precoder, value = _rated(serving, dual.precoder(response))
    outcome = Outcome(precoder, value, proof.value, dual.space.costs(x), iterations=steps)
    if not (outcome.relative_gap <= tolerance / 2 or (is_cut_short and value > 0)):
        return None
    return Answer(outcome, duals_of(feasible, outcome.costs, 0.0))


def _estimated(serving: Serving) -> Answer | None:
    """A stationary point, from the answer that trusts the estimate or from an earlier one."""
    cell, trusting, earlier = serving.cell, serving.trusting, serving.earlier
    assert cell.errors is not None
    variances = cell.by_user(cell.errors[..., :1].astype(np.complex128)).real[..., 0]
    errors = variances.max(axis=2, keepdims=True)
    if ((variances > 0) & (variances < (1 - FEASIBLE) * errors)).any():
        return None
    if earlier is None:
        earlier = gram_newton.solve(trusting) if gram_newton.applies(trusting) else None
        if (earlier := earlier or _known(trusting)) is None:
            return None
    proof, users = earlier.outcome, _users(serving)._replace(errors=errors)
    links = len(cell.rows) * serving.served.size
    accuracy = error_pricing.stationary(serving.problem.tolerance, links) / ErrorPricing.MARGIN
    costs, loads = _first_guess(serving, users, earlier)
    if not (found := _search(serving, users, costs, loads, accuracy)):
        return None
    dual, response, steps, is_cut_short = found
    if not dual.is_sound(response):
        return None
    precoder, value = _rated(serving, dual.precoder(response))
    rival = serving.incumbent if serving.earlier else proof.precoder
    if rival is not None and (other := _rated(serving, rival))[1] > value:
        if other[1] > value * (1 + ErrorPricing.MARGIN * accuracy) and not is_cut_short:
            return None
        precoder, value = other
    steps += 0 if serving.earlier else proof.iterations
    outcome = Outcome(precoder, value, proof.bound, proof.costs, iterations=steps)
    assert response.loads is not None
    prices = dual.space.costs(response.x), response.loads[:, :1] * serving.feasible.amplitudes**2
    return Answer(replace(outcome, is_local=not is_cut_short), earlier.duals, error_prices=prices)


def _first_guess(serving: Serving, users: Users, earlier: Answer) -> tuple[list[Floats], Floats]:
    """The budgets' costs, and each subcarrier's surcharge and power."""
    powers = powers_of(earlier.outcome.precoder).sum(axis=(1, 2))
    if earlier.error_prices:
        costs, surcharge = earlier.error_prices
        return costs, np.column_stack(
            [surcharge[:, 0] / serving.feasible.amplitudes[0] ** 2, powers]
        )
    # The share of the noise that is error moves from the budgets' prices to the surcharge.
    weights = users.weights * users.channel.any(axis=3)
    growth = users.errors / (1 + users.errors * powers[:, None, None])
    growth = (weights * growth).sum(axis=(1, 2)) / weights.sum(axis=(1, 2)).clip(1e-300)
    price, share = sum(map(np.sum, earlier.outcome.costs)) / powers.sum(), growth * powers
    kept = 1 - share @ powers / powers.sum()
    return [kept * each for each in earlier.outcome.costs], np.column_stack([price * share, powers])


def _users(serving: Serving) -> Users:
    """Those who are not served have a weight of zero, and are still spared."""
    cell = serving.cell
    weights = serving.demands * (1 if cell.priorities is None else cell.priorities)
    channel = cell.by_user(cell.rows if cell.snr_gap == 1 else cell.rows / cell.snr_gap**0.5)
    return Users(channel, weights[..., None] / len(channel), cell.layers.max_snr)


def _rated(serving: Serving, precoder: Complexes) -> tuple[Complexes, float]:
    """The served users' columns within the budgets, and their value."""
    cell, served = serving.cell, serving.served
    if served.size < cell.sizes.size and precoder.shape[2] == cell.is_real.size:
        by_user = columns_by_user(precoder, cell.sizes.size)[:, :, served]
        precoder = by_user[..., : cell.sizes[served].max()].reshape(*precoder.shape[:2], -1)
    growth = np.inf if cell.layers.max_snr == np.inf else Recovery.MAX_GROWTH_UNDER_CAP
    precoder = fitted(serving.feasible, precoder, growth)
    return precoder, serving.goal.value(cell.only(served).rates(precoder), 0.0)


def _search(
    serving: Serving,
    users: Users,
    costs: list[Floats] | None,
    loads: Floats | None,
    accuracy: float,
) -> _Found | None:
    """Few of a mask's directions may matter. So it starts with those that have a price, if any,
    and adds those that come near their budgets while some are broken."""
    feasible, steps = serving.feasible, 0
    working: list[Mask] = [np.full(f.budgets.shape, f.rows is None) for f in feasible.families]
    if costs:
        least = DualSearch.NEW_DUAL * sum(map(np.sum, costs))
        working = [old | (new * new.size > least) for old, new in zip(working, costs, strict=True)]
    floor = PrimalDual.LEAST_START
    for near in PrimalDual.NEAR_BINDING:
        if (dual := _dual_of(feasible, working, users)) is None:
            return None
        space, is_checked = dual.space, False
        x = dual.levelled(space.even()) if costs is None else space.vector(costs)
        if x is None:
            return None
        x = np.maximum(x, floor * x.sum() / space.even().sum() * space.even())
        for response, miss in approach(dual, x, loads, accuracy, is_warm=costs is not None):
            if miss > accuracy and is_late():
                return _Found(dual, response, steps, is_cut_short=True)
            if miss <= accuracy or (miss <= PrimalDual.ROUGH and not is_checked):
                if wider := _widened(dual, response, working, near):
                    break
                if miss <= accuracy:
                    return _Found(dual, response, steps)
                is_checked = True
            steps += 1
        else:
            return None
        working, costs, floor = wider, space.costs(response.x), PrimalDual.NEW_START
    return None


def _dual_of(feasible: FeasibleSet, working: list[Mask], users: Users) -> ZeroForcingDual | None:
    """None if it would be too large."""
    pairs = zip(feasible.families, working, strict=True)
    rows = sum(f.rows.shape[2] * each.sum(axis=1).max() for f, each in pairs if f.rows is not None)
    if rows > PrimalDual.MAX_ROWS or rows * feasible.enabled.size > PrimalDual.MAX_ENTRIES:
        return None
    dual = ZeroForcingDual(PriceSpace(feasible, working), users)
    return dual if dual.entries <= PrimalDual.MAX_ENTRIES else None


def _widened(
    dual: ZeroForcingDual, response: Response, working: list[Mask], near: float
) -> list[Mask] | None:
    """None if no constraint outside the working set is broken."""
    if all(each.all() for each in working):
        return None
    feasible, precoder = dual.space.feasible, dual.precoder(response)
    pairs = list(
        zip((feasible.shares(f, precoder) for f in feasible.families), working, strict=True)
    )
    if not any((shares[~is_in] > 1).any() for shares, is_in in pairs):
        return None
    return [is_in | (shares > near) for shares, is_in in pairs]
