"""Water-filling of fixed tones under nested budgets, in closed form."""

import numpy as np

from ...arrays import Floats
from ...batch import BatchSolution, from_nodes
from ...kernels.budgets.waterfill import workspace
from ...kernels.lanes import ROW_LANES
from ...kernels.tones.water_filling import solve_one
from ...kernels.tones.water_filling_lanes import lane_workspace, solve_in_lanes
from ...parallel import over_slices, threads_for
from ...problem import Problem
from ...solution import Solution, assemble
from ..table import Cost

# Beyond this, the lanes' scratch would outgrow the processor's cache.
_MAX_TONES_IN_LANES = 4096


def cost(gains: Floats, problem: Problem) -> Cost:
    return Cost.of_steps(1, 1e-5 + 1e-7 * gains.size, 160 * gains.size)


def solve(gains: Floats, problem: Problem) -> Solution:
    tree, tx = problem.tree, gains.size
    nodes, idle = (np.empty(tree.budgets.size), np.empty(tree.budgets.size)), np.empty(tx)
    inputs = gains, problem.noise_with_gap, tree.parent, tree.members, tree.budgets
    summary = solve_one(*inputs, *nodes, idle, np.empty(tx), *workspace(tx))
    return assemble(tree, summary, nodes, problem.tolerance, "closed_form", nonnegativity=idle)


def solve_batch(gains: Floats, problem: Problem) -> BatchSolution:
    """For gains of shape (problems, tx)."""
    tree, (count, tx) = problem.tree, gains.shape
    nodes, uses_lanes = tree.budgets.size, tx <= _MAX_TONES_IN_LANES
    omits_antennas = uses_lanes and not tree.has_antenna_budgets
    usage, idle, summary = np.empty((count, nodes)), np.empty((count, tx)), np.empty((count, 3))
    duals = np.empty((count, tree.first_antenna if omits_antennas else nodes))
    shared = problem.noise_power, tree.parent, tree.members, tree.budgets

    def in_lanes(rows: slice) -> None:
        outputs = usage[rows], duals[rows], idle[rows], summary[rows]
        solve_in_lanes(gains[rows], *shared, *outputs, lane_workspace(tx, nodes))

    def one_by_one(rows: slice) -> None:
        scratch = np.empty(tx), *workspace(tx)
        for k in range(count)[rows]:
            summary[k] = solve_one(gains[k], *shared, usage[k], duals[k], idle[k], *scratch)

    threads = threads_for(count, cost(gains, problem).seconds / (ROW_LANES if uses_lanes else 1))
    over_slices(in_lanes if uses_lanes else one_by_one, count, threads)
    found = tree, summary, (usage, duals), problem.tolerance
    return from_nodes(*found, "closed_form", "water_filling", idle)
