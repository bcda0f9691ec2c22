"""Which method serves fixed tones. Each takes their power gains, of shape (tx,)."""

import math
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...link import UNLIMITED
from ...problem import Problem
from ...solution import Solution
from ..table import Method, Table
from . import overlapping_limits, water_filling


def _has_nested_budgets(gains: Floats, problem: Problem) -> bool:
    """There are no limits."""
    return not problem.budgets.limits


def _has_limits(gains: Floats, problem: Problem) -> bool:
    """There are limits."""
    return bool(problem.budgets.limits)


METHODS = Table(
    Method("water_filling", _has_nested_budgets, water_filling.cost, water_filling.solve),
    Method("overlapping_limits", _has_limits, overlapping_limits.cost, overlapping_limits.solve),
)


def highest_rate(gains: Floats, problem: Problem) -> Solution:
    """The power that reaches a cap on bits is one more antenna budget, whose dual is nobody's."""
    if problem.layers.max_snr == math.inf:
        return METHODS.solve(gains, problem)
    tree = problem.tree
    with np.errstate(divide="ignore", over="ignore"):
        useful = problem.layers.max_snr * problem.noise_with_gap / gains
    budgets = tree.budgets[tree.first_antenna :]
    capped = tree.with_budgets(caps=np.minimum(budgets, useful))
    solution = METHODS.solve(gains, replace(problem, layers=UNLIMITED, laid_out=capped))
    if solution.duals.antennas is None:
        return solution
    antennas = np.where(budgets < useful, solution.duals.antennas, 0.0)
    return replace(solution, duals=replace(solution.duals, antennas=antennas))
