"""The best linear precoder for single-antenna users, for the least rate or the least power."""

from dataclasses import replace

import numpy as np

from ...linalg import row_powers
from ..dual.cost import search_cost
from ..dual.outcome import Outcome, fitted
from ..dual.responses.goals import WeightedSum
from ..dual.responses.uplink import UplinkResponse, UplinkState
from ..dual.search import Found, PriceSearch, accuracy_for, start_from
from ..dual.zero_limits import duals_of
from ..table import Cost
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """Linear precoding, for max-min or least power."""
    return not serving.is_zero_forcing and serving.goal_type.has_variables


def cost(serving: Serving) -> Cost:
    return search_cost(serving.problem, 0, fixed_rows=serving.cell.rows.shape[1])


def solve(serving: Serving) -> Answer:
    cell, feasible, goal = serving.cell.only(serving.served), serving.feasible, serving.goal
    tolerance, tried = serving.problem.tolerance, []
    search = PriceSearch(feasible, accuracy_for(tolerance))
    response = UplinkResponse(feasible.one_link(cell.rows), goal, cell.snr_gap)
    for found in search.attempts(response, start_from(feasible, serving.problem.start)):
        precoder = fitted(feasible, found.precoder, 1.0 if goal.minimises_power else np.inf)
        rates, power = cell.rates(precoder), float(np.vdot(precoder, precoder).real)
        proof = _proof(response, goal, found)
        outcome = proof.with_precoder(precoder, goal.value(rates, power), goal.minimises_power)
        tried.append((max(outcome.relative_gap, goal.shortfall(rates)), outcome))
        if tried[-1][0] <= tolerance / 2:
            break
    _, outcome = min(tried, key=lambda each: each[0])
    outcome = replace(outcome, iterations=found.iterations, stopped_by=found.stopped_by)
    gain = float(outcome.user_duals @ row_powers(cell.rows[0]))
    return Answer(outcome, duals_of(feasible, outcome.costs, gain))


def _proof(response: UplinkResponse, goal: WeightedSum, found: Found[UplinkState]) -> Outcome:
    duals, point = found.pruned(response)
    state = point.state if goal.aim == 1 else response.at_whole_targets(found.space, duals)
    powers, levels = state.uplink.powers, response.rates(state.uplink) / goal.weights
    if goal.is_balanced:
        # Any common factor proves as much. This one makes the duals the value's derivatives.
        factor, bound = state.level / float(state.shares @ state.slopes), float(levels.max())
    else:
        factor, bound = 1.0, float(powers.sum() - duals.sum()) if levels.max() < 1 + 1e-12 else 0.0
    return Outcome(found.precoder, 0.0, bound, found.space.costs(factor * duals), factor * powers)
