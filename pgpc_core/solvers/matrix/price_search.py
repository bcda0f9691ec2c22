"""One link under any limits, with a cap or a limit on its layers, by the search in `dual`."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...linalg import at_most_square, row_powers, squared_singular_values
from ...problem import Problem
from ...solution import Solution, as_local_optimum
from ..dual.cost import search_cost
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import solution_of
from ..dual.parallel_links import ParallelLinks
from ..dual.responses.goals import WeightedSum
from ..dual.search import start_from
from ..table import Cost
from . import path_following


def applies(matrices: Complexes, problem: Problem) -> bool:
    """Any problem. It alone takes every limit, a cap on bits or layers, and an error."""
    return True


def cost(matrices: Complexes, problem: Problem) -> Cost:
    search = search_cost(problem, height=min(matrices.shape[1:]))
    return path_following.cost(matrices, problem).plus(search)


def link_of(matrices: Complexes, problem: Problem) -> ParallelLinks:
    count, layers = len(matrices), problem.layers
    channel = at_most_square(matrices)[:, None] * math.sqrt(count / problem.noise_with_gap)

    def rates_of(streams: Complexes) -> Floats:
        return np.asarray(layers.rates(squared_singular_values(channel @ streams.mT)).mean(axis=0))

    feasible = FeasibleSet(problem.tree, count, errors=problem.errors)
    goal = WeightedSum(np.ones(1))
    return ParallelLinks(feasible, channel, None, goal, layers, rates_of, problem.tolerance)


def solve(matrices: Complexes, problem: Problem) -> Solution:
    link = link_of(matrices, problem)
    feasible = link.feasible
    outcome = link.solve(feasible.links(link.channel), start_from(feasible, problem.start))
    outcome = replace(outcome, precoder=outcome.precoder[..., outcome.precoder.any(axis=(0, 1))])
    duals = link.duals(outcome)
    if problem.errors is not None:
        # Back from the variable of Charnes and Cooper, whose last digits the budgets correct.
        feasible, errors = FeasibleSet(problem.tree, len(matrices)), problem.errors
        left = 1 - float(errors @ row_powers(outcome.precoder[0]))
        precoder = outcome.precoder / math.sqrt(max(left, feasible.load(outcome.precoder)) or 1.0)
        noise = 1 + float(errors @ row_powers(precoder[0]))
        value = link.rates_of(precoder.mT[:, None] / noise**0.5).item()
        outcome, duals = (
            replace(outcome, precoder=precoder, value=value),
            [y / noise for y in duals],
        )
    solution = solution_of(feasible, outcome, duals, problem.tolerance)
    return as_local_optimum(solution) if outcome.is_local else solution
