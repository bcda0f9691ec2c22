"""From an objective to a solution. Least power first finds whether its targets can be met."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats, Indices
from ...objectives import LeastPower, MaxMin, MaxRate, Objective, ProportionalFair
from ...solution import Duals, ObjectiveValue, Solution, as_local_optimum
from ..downlink.cell import Answer, Cell
from ..downlink.methods import answer_for
from ..downlink.serving import Serving
from ..dual.feasible_set import FeasibleSet
from ..dual.responses.goals import GeometricMean, LeastRate, Targets, WeightedSum

_GOALS = {MaxRate.type: WeightedSum, MaxMin.type: LeastRate, ProportionalFair.type: GeometricMean}
# Where no budget bounds the power, it is raised by this factor at a time,
_GROWTH, _MAX_ROUNDS = 1e3, 20
# until the targets are met, or until twice the power would add under this share to the rates.
_FLAT = 1e-11
_NEARLY_FLAT = 1e-6


def serve(serving: Serving, objective: Objective, start: Duals[float] | None) -> Solution:
    if isinstance(objective, LeastPower):
        return _least_power(serving, objective, start)
    feasible, efficiency = FeasibleSet(serving.tree, len(serving.cell.rows)), serving.efficiency
    served, unreached = serving.reached(feasible, serving.weights)
    goal = _GOALS[objective.type](serving.weights[served])
    answer = answer_for(serving, feasible, served, goal, start and start._scaled(1 / efficiency))
    solution = serving.solution(feasible, served, unreached, goal, answer)
    if unreached.size and goal.has_variables:
        return _starved(serving, solution, objective, unreached)
    value, bound = efficiency * answer.outcome.value, efficiency * answer.outcome.bound
    solution = serving.with_objective(solution, objective, value, max(bound, value))
    return as_local_optimum(solution) if answer.is_local else solution


def _starved(
    serving: Serving, solution: Solution, objective: Objective, unreached: Indices
) -> Solution:
    """A user whom nothing reaches holds the objective at zero, whatever the budgets."""
    users = np.zeros(serving.weights.size)
    users[unreached[0]] = 1.0
    duals = replace(solution.duals._scaled(0.0), users=users)
    return serving.with_objective(replace(solution, duals=duals), objective, 0.0, 0.0)


def _least_power(serving: Serving, objective: LeastPower, start: Duals[float] | None) -> Solution:
    efficiency, tolerance = serving.efficiency, serving.tolerance
    targets = np.broadcast_to(objective.nats, serving.weights.size) / efficiency
    typical = _power_alone(serving.cell, targets)
    feasible = FeasibleSet(serving.tree, len(serving.cell.rows), typical)
    served, unreached = serving.reached(feasible, targets)

    # The highest share of its target that every user can have.
    share, common = 1.0, LeastRate(targets[served])
    if served.size:
        within, reach = _nearest(serving, served, common, typical)
        share = reach.outcome.value
        # Interference may let the rates approach their targets, and never meet them.
        is_flat = sum(costs.sum() for costs in reach.outcome.costs) < _NEARLY_FLAT * share
        margin = tolerance if is_flat and not serving.is_zero_forcing else -tolerance / 2
        if share < 1 + margin:
            nearest = serving.solution(within, served, unreached, common, reach)
            # A share of a target, unlike a rate, is not scaled by the efficiency.
            nearest = replace(nearest, duals=nearest.duals._scaled(1 / efficiency))
            nearest = serving.with_objective(
                nearest, MaxMin(), share, max(reach.outcome.bound, share)
            )
            return _short_of_targets(serving, nearest, unreached)

    # At the very edge, the targets leave no room for a search.
    goal = Targets(common.weights * min(1.0, share * (1 - tolerance / 4)))
    answer = answer_for(serving, feasible, served, goal, start)
    solution, power = (
        serving.solution(feasible, served, unreached, goal, answer),
        answer.outcome.value,
    )
    if unreached.size:
        return _short_of_targets(serving, solution, unreached)
    solution = serving.with_objective(solution, objective, power, min(answer.outcome.bound, power))
    rates = np.array([user.rate for user in solution.users])
    if (rates < efficiency * targets * (1 - tolerance)).any():
        warnings = ("Some targets are missed: they need an SNR beyond what can be computed.",)
        reason = solution.reason or "stalled"
        return replace(solution, status="inaccurate", reason=reason, warnings=warnings)
    return as_local_optimum(solution) if answer.is_local else solution


def _power_alone(cell: Cell, targets: Floats) -> float:
    """Roughly what the targets would take with no interference."""
    gains = (abs(cell.by_user(cell.rows)) ** 2).sum(axis=(2, 3)).mean(axis=0) / len(cell.rows)
    snrs = cell.gap * np.expm1(np.minimum(targets / cell.sizes, 100))
    return min(float((snrs[gains > 0] / gains[gains > 0]).sum()), 1e60) or 1.0


def _nearest(
    serving: Serving, served: Indices, goal: LeastRate, typical: float
) -> tuple[FeasibleSet, Answer]:
    tree, count = serving.tree, len(serving.cell.rows)
    is_bounded, total = np.isfinite(tree.max_power).all(), typical
    for _ in range(_MAX_ROUNDS):
        total *= _GROWTH
        feasible = FeasibleSet(tree if is_bounded else tree.with_budgets(total), count)
        answer = answer_for(serving, feasible, served, goal, None)
        slope = answer.duals[0][0, 0] * total if 0 in feasible.nodes else 0.0
        if is_bounded or answer.outcome.value > 1 + 1e-3 or slope <= _FLAT * answer.outcome.value:
            break
    return feasible, answer


def _short_of_targets(serving: Serving, nearest: Solution, unreached: Indices) -> Solution:
    """`nearest` has, as its objective, the share of its target that every user gets."""
    if unreached.size:
        nearest = _starved(serving, nearest, MaxMin(), unreached)
    assert nearest.objective is not None
    share, is_proved = nearest.objective.value, nearest.objective.bound < 1
    verdict = "are out of reach" if is_proved else "were not reached, nor proved out of reach"
    warning = (
        f"The targets {verdict}. This allocation comes nearest: every user has {share:.1%} of its "
        "rate, or more."
    )
    power = float(nearest.powers.sum())
    return replace(
        nearest,
        status="infeasible" if is_proved else "inaccurate",
        reason=None if is_proved else nearest.reason or "stalled",
        objective=ObjectiveValue(LeastPower.type, power, math.inf if is_proved else 0.0),
        warnings=(*nearest.warnings, warning),
    )
