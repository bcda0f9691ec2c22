"""Which method serves which precoding and goal."""

from dataclasses import replace

import numpy as np

from ...clock import deadline_after, has_time_left
from ...solution import Solution, as_local_optimum
from ..dual.outcome import silence
from ..dual.responses.goals import WeightedSum
from ..dual.zero_limits import duals_of
from ..table import Method, Table
from . import (
    error_pricing,
    gram_newton,
    primal_dual,
    scheduling,
    successive_approximation,
    uplink_duality,
    wmmse,
    zero_forcing,
)
from .reporting import solution_for
from .serving import Answer, Serving

_SOLVERS = {
    "gram_newton": gram_newton,
    "uplink_duality": uplink_duality,
    "successive_approximation": successive_approximation,
    "primal_dual": primal_dual,
    "error_pricing": error_pricing,
    "zero_forcing": zero_forcing,
    "wmmse": wmmse,
}
METHODS: Table[[Serving], Answer] = Table(
    Method(
        "scheduling",
        scheduling.applies,
        lambda serving: scheduling.cost(serving, METHODS.cost),
        lambda serving: scheduling.solve(serving, answer_for),
    ),
    *(Method(name, each.applies, each.cost, each.solve) for name, each in _SOLVERS.items()),
)


def answer_for(serving: Serving) -> Answer:
    if serving.served.size:
        is_at_risk = serving.cell.errors is not None and not serving.earlier and has_time_left()
        if is_at_risk and primal_dual.applies(serving):
            return _no_worse_than_at_first(serving)
        return METHODS.solve(serving)
    outcome, gain = silence(serving.feasible), float((abs(serving.cell.rows) ** 2).sum())
    if serving.is_zero_forcing and not serving.goal_type.has_variables:
        return Answer(outcome, zero_forcing.duals_for(serving, outcome))
    return Answer(outcome, duals_of(serving.feasible, outcome.costs, gain))


def _no_worse_than_at_first(serving: Serving) -> Answer:
    """With an error, time may run out at a point that trusts the estimate, and earns far less than
    the first allocation. So that one is found beforehand, by a search that has no time."""
    with deadline_after(0):
        first = primal_dual.solve(serving)
    answer = METHODS.solve(serving)
    if first is None or answer.outcome.is_local or answer.outcome.value >= first.outcome.value:
        return answer
    outcome = replace(answer.outcome, precoder=first.outcome.precoder, value=first.outcome.value)
    return replace(answer, outcome=outcome)


def best_rates(serving: Serving, objective: str) -> Solution:
    """For a weighted sum, the least rate, or the geometric mean."""
    problem, efficiency = serving.problem, serving.problem.link.efficiency
    if problem.start and efficiency != 1:
        problem = replace(problem, start=problem.start._scaled(1 / efficiency))
        serving = replace(serving, problem=problem)
    answer = answer_for(serving)
    solution, outcome = solution_for(serving, answer), answer.outcome
    if serving.unreached.size and serving.goal.has_variables:
        return held_at_zero(serving, solution, objective)
    value, bound = efficiency * outcome.value, efficiency * max(outcome.bound, outcome.value)
    solution = serving.with_objective(solution, objective, value, bound)
    return as_local_optimum(solution) if outcome.is_local else solution


def held_at_zero(serving: Serving, solution: Solution, objective: str) -> Solution:
    """A user whom nothing reaches holds a fair objective at zero. Only a budget of zero that
    keeps it so has a dual: that of its rate alone, or for a geometric mean an infinite one."""
    users = np.zeros(serving.demands.size)
    users[serving.unreached[0]] = 1.0
    is_finite = serving.is_zero_forcing and objective == "max_min"
    alone = replace(serving, goal_type=WeightedSum, demands=users, is_zero_forcing=is_finite)
    weight = float(users @ serving.demands)
    prices = solution_for(alone, answer_for(alone)).duals._scaled(1 / weight)
    duals = replace(prices, users=users / weight, uplink_covariance=None)
    return serving.with_objective(replace(solution, duals=duals), objective, 0.0, 0.0)
