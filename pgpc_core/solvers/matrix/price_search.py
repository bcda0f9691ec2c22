"""A fixed matrix under limits, or with a cap or a limit on its layers."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...linalg import at_most_square
from ...link import Layers
from ...solution import TOLERANCE, Duals, Solution, as_local_optimum
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import solution_of
from ..dual.parallel_links import ParallelLinks
from ..dual.responses.goals import WeightedSum
from ..dual.search import Start, start_from
from .dense_newton import quick_outcome

# A larger gap shows that a cap has cut some layer short.
_UNCAPPED_GAP = 1e-10


def solve_limited(
    matrices: Complexes,
    tree: BudgetTree,
    noise_power: float,
    tolerance: float | None,
    layers: Layers,
    start: Duals[float] | None,
) -> Solution:
    """Of shape (subcarriers, rx, tx). The precoder keeps the axis of subcarriers."""
    tolerance, count = tolerance or TOLERANCE, len(matrices)
    channel = at_most_square(matrices)[:, None] * math.sqrt(count / noise_power)

    def rates_of(streams: Complexes) -> Floats:
        snrs = np.linalg.svd(channel @ streams.mT, compute_uv=False) ** 2
        return np.asarray(layers.rates(snrs).mean(axis=0), np.float64)

    feasible = FeasibleSet(tree, count)
    problem = ParallelLinks(
        feasible, channel, None, WeightedSum(np.ones(1)), layers, rates_of, tolerance
    )
    origin, is_local = start_from(feasible, start), False
    outcome = quick_outcome(feasible, channel[:, 0], origin) if tree.limits else None
    if outcome is not None:
        outcome = replace(outcome, value=rates_of(outcome.precoder.mT[:, None]).item())
        # Where the link's cap or its layers bind, the ideal link's prices are still a start.
        origin = origin or Start(outcome.costs, np.zeros(0))
        outcome = (
            outcome
            if outcome.precoder.any(axis=(0, 1)).sum() <= (layers.max_count or math.inf)
            else None
        )
    if outcome is None or outcome.gap > min(tolerance, _UNCAPPED_GAP):
        outcome, is_local = problem.solve(feasible.links(channel), origin)
    outcome = replace(outcome, precoder=outcome.precoder[..., outcome.precoder.any(axis=(0, 1))])
    solution = solution_of(feasible, outcome, problem.duals(outcome), tolerance)
    return as_local_optimum(solution) if is_local else solution
