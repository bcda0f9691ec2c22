"""The best linear precoder for single-antenna users, for the least rate or the least power."""

from dataclasses import replace

import numpy as np

from ...arrays import Complexes
from ...solution import Duals
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, duals_of, fitted
from ..dual.responses.goals import WeightedSum
from ..dual.responses.uplink import UplinkResponse, UplinkState
from ..dual.search import Found, PriceSearch, accuracy_for, start_from
from .cell import Answer, Cell


def solve_sinr_targets(
    cell: Cell,
    feasible: FeasibleSet,
    goal: WeightedSum,
    tolerance: float,
    start: Duals[float] | None,
) -> Answer:
    origin = start_from(feasible, start)
    search, links = PriceSearch(feasible, accuracy_for(tolerance)), feasible.one_link(cell.rows)
    response = UplinkResponse(links, goal, cell.gap)
    best: tuple[float, Outcome] | None = None
    for found in search.attempts(response, origin):
        outcome = _rated(cell, feasible, goal, _proof(response, goal, found), found.precoder)
        miss = outcome.gap
        if not goal.is_balanced:
            miss = max(miss, float(1 - (cell.rates(outcome.precoder) / goal.weights).min()))
        if best is None or miss < best[0]:
            best = miss, outcome
        if miss <= tolerance / 4:
            break
    assert best is not None
    outcome = replace(best[1], iterations=found.iterations, stopped_by=found.stopped_by)
    gain = float(outcome.own_duals @ (abs(cell.rows[0]) ** 2).sum(axis=1))
    return Answer(outcome, duals_of(feasible, outcome.costs, gain))


def _proof(response: UplinkResponse, goal: WeightedSum, found: Found[UplinkState]) -> Outcome:
    duals, point = found.pruned(response)
    state = point.state
    powers, levels = state.uplink.powers, response.rates(state.uplink) / goal.weights
    if goal.is_balanced:
        # Any common factor proves as much. This one makes the duals the value's derivatives.
        factor, bound = state.level / float(state.shares @ state.slopes), float(levels.max())
    else:
        factor, bound = 1.0, float(powers.sum() - duals.sum()) if levels.max() < 1 + 1e-12 else 0.0
    return Outcome(found.precoder, 0.0, bound, found.space.costs(factor * duals), factor * powers)


def _rated(
    cell: Cell, feasible: FeasibleSet, goal: WeightedSum, proof: Outcome, precoder: Complexes
) -> Outcome:
    precoder = fitted(feasible, precoder, np.inf if goal.is_balanced else 1.0)
    value = goal.value(cell.rates(precoder), float(np.vdot(precoder, precoder).real))
    return replace(proof, precoder=precoder, value=value)
