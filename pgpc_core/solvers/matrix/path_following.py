"""The sure search under nested budgets: a barrier's path. See `kernels.matrix.path_following`.

The precoder follows from the prices, and the certificate is then computed afresh from the channel.
"""

import math

import numpy as np

from ...arrays import Complexes, Floats
from ...kernels.budgets.pricing import budget_cost, sum_usage, violation
from ...kernels.matrix import path_following, precoding
from ...kernels.matrix.jacobi import split
from ...kernels.matrix.modes import SIGMA, dual_rate_term
from ...linalg import at_most_square
from ...link import UNLIMITED, Layers
from ...parallel import same_threads
from ...problem import Problem
from ...settings import MARGIN, MatrixSearch
from ...solution import CapacityMethod, Reason, Solution, assemble, with_progress
from ..dual.zero_budgets import price_zero_budgets
from ..table import Cost
from .shared_kernels import load_shared_kernels

_REASONS: dict[int, Reason] = {
    path_following.CONVERGED: "rounding",
    path_following.STALLED: "stalled",
    path_following.OUT_OF_ITERATIONS: "iteration_limit",
}


def applies(matrices: Complexes, problem: Problem) -> bool:
    """An ideal link under any nested budgets."""
    return problem.is_nested


def cost(matrices: Complexes, problem: Problem) -> Cost:
    count, rx, tx = matrices.shape
    modes, duals = min(rx, tx), 1 + problem.budgets._count
    step = 1e-5 + 5e-7 * tx + count * 4e-9 * modes * ((modes + 2) * (tx + 24) + rx * tx / 10)
    # The second term is for the directions of conjugate gradients.
    return Cost.of_steps(10, step, 5 * matrices.nbytes + 16 * min(duals, 250) * (tx + duals))


def solve(matrices: Complexes, problem: Problem) -> Solution:
    load_shared_kernels()
    reduced, tried, iterations = at_most_square(matrices), [], 0
    # The second try serves degenerate problems, where a dual that looks slack is not.
    for pruning_threshold in (MatrixSearch.PATH_PRUNING_THRESHOLD, 0.0):
        precoder, duals, steps, ending = _follow(reduced, problem, pruning_threshold)
        iterations += steps
        solution = certified(matrices, problem, precoder, duals, "dual_newton")
        tried.append(with_progress(solution, iterations, _REASONS[ending]))
        if solution.status == "optimal":
            return tried[-1]
    return min(tried, key=lambda solution: solution.certificate.relative_gap)


def certified(
    matrices: Complexes,
    problem: Problem,
    precoder: Complexes,
    duals: Floats,
    method: CapacityMethod,
) -> Solution:
    """With the rate of this precoder, and the bound from these duals."""
    tree, noise_power, reduced = problem.tree, problem.noise_with_gap, at_most_square(matrices)
    if not tree.max_power.all():
        price_zero_budgets(duals, reduced / math.sqrt(noise_power), tree)
    usage = np.zeros(tree.budgets.size)
    rate = precoding.rate_and_powers(matrices, precoder, noise_power, usage[tree.first_antenna :])
    sum_usage(tree.parent, usage)
    has_gain = precoding.column_gains(matrices, tree.max_power)[1]
    modes = _modes(reduced, path_following.weights_at(duals, tree.parent, has_gain), noise_power)
    bound = dual_rate_term(modes, 1.0, 0.0) + budget_cost(duals, tree.budgets)
    summary = rate, bound - rate, violation(usage, tree.budgets)
    return assemble(tree, summary, (usage, duals), problem.tolerance, method, precoder=precoder)


def independent_rate(
    matrices: Complexes, powers: Floats, noise_power: float, layers: Layers = UNLIMITED
) -> float:
    """The mean over the first axis of ln det(I + H diag(powers) H^H / N)."""
    modes = _modes(at_most_square(matrices), powers, noise_power)
    return float(layers.rates(-np.sort(-modes[:, SIGMA])).sum()) / len(matrices)


def _modes(matrices: Complexes, weights: Floats, noise_power: float) -> Floats:
    modes = np.empty((len(matrices), 3, matrices.shape[1]))
    path_following.decompose_on_threads(split(matrices, noise_power**-0.5), modes, weights)
    return modes


def _follow(
    matrices: Complexes, problem: Problem, pruning_threshold: float
) -> tuple[Complexes, Floats, int, int]:
    """The precoder, the duals, the iterations and how they ended."""
    tree, (lowest, highest) = problem.tree, MatrixSearch.PATH_ACCURACY_RANGE
    unit, enabled = tree.max_power.max(), precoding.column_gains(matrices, tree.max_power)[2]
    rows = split(matrices, math.sqrt(unit / problem.noise_with_gap))
    modes = np.empty((len(rows), 3, rows.shape[1]))
    accuracy = min(max(problem.tolerance / MARGIN, lowest), highest)
    scaled = rows, modes, tree.parent, tree.budgets / unit, enabled
    arguments = scaled, accuracy, pruning_threshold
    if path_following.threads_for_subcarriers(rows) > 1:
        with same_threads():
            duals, tau, iterations, ending = path_following.follow_path(*arguments)
    else:
        duals, tau, iterations, ending = path_following.follow_path_compiled(*arguments)

    weights = path_following.weights_at(duals, tree.parent, enabled)
    demand, streams = precoding.carrying_modes(rows, modes, weights, tree.max_power / unit, tau)
    # Water-filling in proportion to the demand at a common price meets each binding budget exactly,
    # so an error in the duals costs rate only in second order.
    powers = tree.water_fill(np.zeros(enabled.size), demand)
    precoder = precoding.precoder_of(rows, modes, demand, powers, streams)
    return precoder, duals / unit, iterations, ending
