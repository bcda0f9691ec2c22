"""The search over prices on Gram matrices, for a carrier under a spectral mask.

Whatever it does not certify goes to `price_search`.
"""

import numpy as np

from ...arrays import Complexes
from ...kernels.settings import GRAM_MAX_MAGNIFICATION
from ...problem import Problem
from ...settings import MatrixSearch
from ...solution import Solution
from ..dual.outcome import Outcome, fitted, solution_of
from ..dual.responses.gram import GramResponse, magnification, price_classes
from ..dual.search import PriceSearch, accuracy_for, start_from
from ..table import Cost
from . import price_search


def applies(matrices: Complexes, problem: Problem) -> bool:
    """An ideal link of up to 16 receive antennas, whose limits are all on power, as a mask is."""
    limits, is_small = problem.budgets.limits, min(matrices.shape[1:]) <= MatrixSearch.MASK_MAX_ROWS
    are_on_power = all(not limit._rows for limit in limits)
    return bool(limits) and problem.is_ideal and is_small and are_on_power


def cost(matrices: Complexes, problem: Problem) -> Cost:
    """That of the search to which it gives way, which no size foretells."""
    return price_search.cost(matrices, problem).if_lucky()


def solve(matrices: Complexes, problem: Problem) -> Solution | None:
    link = price_search.link_of(matrices, problem)
    feasible = link.feasible
    if feasible.nodes.size + len(problem.budgets.limits) > MatrixSearch.MASK_MAX_DUALS:
        return None
    classes, channel = price_classes(feasible), feasible.scaled(link.channel[:, 0])
    if classes[0].size > MatrixSearch.MASK_MAX_DUALS or not channel.any():
        return None
    response = GramResponse(channel, classes)
    search = PriceSearch(feasible, accuracy_for(problem.tolerance))
    with np.errstate(all="ignore"):
        found = search.run(response, start_from(feasible, problem.start))
        if found.stopped_by != "rounding" or not found.precoder.size:
            return None
        x, proof = found.pruned(response)
    if not magnification(proof.state) <= GRAM_MAX_MAGNIFICATION * proof.value:
        return None
    precoder = fitted(feasible, found.precoder)
    rate, costs = link.rates_of(precoder.mT[:, None]).item(), found.space.costs(x)
    outcome = Outcome(precoder, rate, proof.value, costs, iterations=found.iterations)
    if not outcome.relative_gap <= problem.tolerance / 2:
        return None
    return solution_of(feasible, outcome, link.duals(outcome), problem.tolerance)
