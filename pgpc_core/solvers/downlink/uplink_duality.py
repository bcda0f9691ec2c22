"""The best precoder for single-antenna users, for the least rate or the least power."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...linalg import row_powers
from ...link import UNLIMITED
from ...settings import FEASIBLE
from ..dual.cost import search_cost
from ..dual.feasible_set import Links
from ..dual.outcome import Outcome, fitted
from ..dual.responses.beams import BeamResponse
from ..dual.responses.goals import Targets, WeightedSum
from ..dual.responses.sites import SiteResponse
from ..dual.responses.uplink import UplinkResponse, UplinkState
from ..dual.search import Found, PriceSearch, accuracy_for, start_from
from ..dual.zero_limits import duals_of
from ..matrix.shared_kernels import load_shared_kernels
from ..table import Cost
from . import zero_forcing
from .cell import Cell
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """Max-min or least power for one antenna each, but for zero-forcing a known channel."""
    if not (serving.goal_type.is_balanced or serving.goal_type.minimises_power):
        return False
    is_estimated = serving.cell.errors is not None and serving.has_single_beams
    return is_estimated or not serving.is_zero_forcing


def cost(serving: Serving) -> Cost:
    _, users, sites = serving.cell.rows.shape
    if serving.cell.sites is None:
        return search_cost(serving.problem, 0, fixed_rows=users)
    on_pilot = int(np.unique(serving.cell.sites.pilots, return_counts=True)[1].max())
    heard = on_pilot * int(np.count_nonzero(serving.cell.sites.is_serving))
    duals = site_duals(serving)
    # The prices, the balance of the users, and their filters.
    step = 7e-4 + 1.2e-8 * duals * sites + 2e-10 * users**2 * (users + 2 * sites)
    step += 2e-8 * (users * sites + heard) + 5e-8 * users * on_pilot**2
    numbers = 5 * duals * (sites + duals) + users * (10 * users + 26 * sites)
    numbers += 3 * (heard + users * on_pilot**2) + 2**14
    return Cost.of_steps(10 + 4 * serving.goal_type.minimises_power, step, 8 * numbers).if_lucky()


def site_duals(serving: Serving) -> int:
    """At most. One number for the antennas' budgets still gives each site a dual."""
    budgets, sites = serving.problem.budgets, serving.problem.tx_antennas
    return 1 + len(budgets.groups) + len(budgets.limits) + sites * (budgets.antennas is not None)


def solve(serving: Serving) -> Answer | None:
    cell, feasible, goal = serving.cell.only(serving.served), serving.feasible, serving.goal
    tolerance, tried = serving.problem.tolerance, []
    search = PriceSearch(feasible, accuracy_for(tolerance))
    response = _response(serving, cell)
    for found in search.attempts(response, start_from(feasible, serving.problem.start)):
        precoder = fitted(feasible, found.precoder, 1.0 if goal.minimises_power else np.inf)
        rates, power = cell.rates(precoder), float(np.vdot(precoder, precoder).real)
        proof = _proof(response, goal, found)
        outcome = proof.with_precoder(precoder, goal.value(rates, power), goal.minimises_power)
        if goal.is_balanced and outcome.relative_gap > tolerance / 2:
            lower = fitted(feasible, response.backed_off(found.space, found.state, tolerance / 4))
            if (value := goal.value(cell.rates(lower), 0.0)) > outcome.value:
                outcome = replace(outcome, precoder=lower, value=value)
        tried.append((max(outcome.relative_gap, goal.shortfall(rates)), outcome))
        if tried[-1][0] <= tolerance / 2:
            break
    _, outcome = min(tried, key=lambda each: each[0])
    outcome = replace(outcome, iterations=found.iterations, stopped_by=found.stopped_by)
    if cell.layers.max_snr < np.inf and cell.snrs(outcome.precoder).max() > cell.layers.max_snr:
        if serving.is_zero_forcing:
            return None
        outcome = _at_the_cap(serving, outcome)
    gain = float(outcome.user_duals @ row_powers(cell.rows[0]))
    return Answer(outcome, duals_of(feasible, outcome.costs, gain), has_uplink_powers=True)


def _at_the_cap(serving: Serving, uncapped: Outcome) -> Outcome:
    """No level passes the one that takes the heaviest user to the cap, whatever the budgets. Give
    everyone that level at the least power. Targets beyond the cap never get this far."""
    cell, weights = serving.cell.only(serving.served), serving.goal.weights
    if serving.goal.minimises_power:
        return uncapped
    level = float(np.log1p(cell.layers.max_snr) / weights.max())
    free = replace(serving.cell, layers=UNLIMITED)
    least = solve(replace(serving, cell=free, goal_type=Targets, demands=level * serving.demands))
    assert least
    is_met = (cell.rates(least.outcome.precoder) >= level * weights * (1 - FEASIBLE)).all()
    best = (least.outcome if is_met else uncapped).precoder
    value, costs = serving.goal.value(cell.rates(best), 0.0), [0 * each for each in uncapped.costs]
    steps = uncapped.iterations + least.outcome.iterations
    return Outcome(best, value, level, costs, 0 * uncapped.user_duals, steps)


def _response(serving: Serving, cell: Cell) -> UplinkResponse[Any]:
    feasible, goal = serving.feasible, serving.goal
    errors = None if cell.errors is None else cell.errors[0] * feasible.amplitudes**2
    if cell.sites is None:
        return BeamResponse(_links(serving), goal, cell.snr_gap, errors, serving.is_zero_forcing)
    assert errors is not None
    load_shared_kernels()
    amplitudes = feasible.scaled(cell.rows)[0].real.copy()
    return SiteResponse(
        amplitudes, errors, cell.sites.pilots, cell.sites.is_serving, goal, cell.snr_gap
    )


def _links(serving: Serving) -> Links:
    cell, feasible, served = serving.cell, serving.feasible, serving.served
    if not serving.is_zero_forcing:
        return feasible.one_link(cell.only(served).rows)
    if serving.goal.is_balanced:
        zero_forcing.require_possible(serving)
    idle = np.delete(cell.rows, served, axis=1)
    return feasible.one_link(cell.rows[:, served], feasible.nulls(idle[:, None]))


def _proof(
    response: UplinkResponse[Any], goal: WeightedSum, found: Found[UplinkState[Any]]
) -> Outcome:
    duals, point = found.pruned(response)
    state = point.state if goal.aim == 1 else response.at_whole_targets(found.space, duals)
    powers, levels = state.uplink.powers, response.rates(state.uplink) / goal.weights
    if goal.is_balanced:
        # Any common factor proves as much. This one makes the duals the value's derivatives.
        factor, bound = state.level / float(state.shares @ state.slopes), float(levels.max())
    else:
        factor, bound = 1.0, float(powers.sum() - duals.sum()) if levels.max() < 1 + 1e-12 else 0.0
    return Outcome(found.precoder, 0.0, bound, found.space.costs(factor * duals), factor * powers)
