"""The optimum for a fixed matrix on each of many subcarriers, shape (subcarriers, rx, tx).

Newton's method finds the prices that minimise the dual function; see `kernels.path_following`.
The precoder follows from them, and the certificate is then computed afresh from the channel.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...kernels.budgets.pricing import budget_cost, sum_usage, violation
from ...kernels.matrix import path_following, precoding
from ...kernels.matrix.jacobi import split
from ...kernels.matrix.modes import SIGMA, dual_rate_term
from ...linalg import at_most_square
from ...link import UNLIMITED, Layers
from ...parallel import same_threads
from ...solution import TOLERANCE, Method, Reason, Solution, assemble
from ..dual.zero_budgets import price_zero_budgets
from .orthogonal_columns import water_fill_columns
from .shared_kernels import load_shared_kernels

# A dual under this share of every price may be found slack, and set to exactly zero.
_PRUNING_THRESHOLD = 1e-3
# Smoothing may cost this share of the tolerance, within these bounds.
_MARGIN = 100
_ACCURACY_RANGE = (1e-14, 1e-8)
_REASONS: dict[int, Reason] = {
    path_following.CONVERGED: "rounding",
    path_following.STALLED: "stalled",
    path_following.OUT_OF_ITERATIONS: "iteration_limit",
}


class _Candidate(NamedTuple):
    method: Method
    precoder: Complexes
    duals: Floats
    iterations: int = 0
    stopped_by: Reason = "rounding"


def solve_fixed(
    matrices: Complexes, tree: BudgetTree, noise_power: float, tolerance: float | None
) -> Solution:
    """The precoder keeps the axis of subcarriers."""
    load_shared_kernels()
    tolerance = tolerance or TOLERANCE
    reduced = at_most_square(matrices)
    gains, has_gain, enabled = precoding.column_gains(matrices, tree.max_power)
    tried, iterations = [], 0
    for found in _candidates(reduced, gains, enabled, tree, noise_power, tolerance):
        precoder, duals = found.precoder, found.duals
        iterations += found.iterations
        if not tree.max_power.all():
            price_zero_budgets(duals, reduced / math.sqrt(noise_power), tree)
        usage = np.zeros(tree.budgets.size)
        capacity = precoding.rate_and_powers(
            matrices, precoder, noise_power, usage[tree.first_antenna :]
        )
        sum_usage(tree.parent, usage)
        modes = _modes(
            reduced, path_following.weights_at(duals, tree.parent, has_gain), noise_power
        )
        solution = assemble(
            tree,
            method=found.method,
            capacity=capacity,
            gap=max(
                dual_rate_term(modes, 1.0, 0.0) + budget_cost(duals, tree.budgets) - capacity, 0.0
            ),
            violation=violation(usage, tree.budgets),
            tolerance=tolerance,
            usage=usage,
            duals=duals,
            precoder=precoder,
            iterations=iterations,
            stopped_by=found.stopped_by,
        )
        if solution.status == "optimal":
            return solution
        tried.append(solution)
    return min(tried, key=lambda solution: solution.certificate.relative_gap)


def independent_rate(
    matrices: Complexes, powers: Floats, noise_power: float, layers: Layers = UNLIMITED
) -> float:
    """The mean over the first axis of ln det(I + H diag(powers) H^H / N)."""
    modes = _modes(at_most_square(matrices), powers, noise_power)
    return float(layers.rates(-np.sort(-modes[:, SIGMA])).sum()) / len(matrices)


def has_closed_form(matrices: Complexes, tree: BudgetTree) -> bool:
    gains, _, enabled = precoding.column_gains(matrices, tree.max_power)
    return precoding.columns_are_orthogonal(matrices, gains, enabled)


def _modes(matrices: Complexes, weights: Floats, noise_power: float) -> Floats:
    modes = np.empty((len(matrices), 3, matrices.shape[1]))
    path_following.decompose_on_threads(split(matrices, noise_power**-0.5), modes, weights)
    return modes


def _candidates(
    matrices: Complexes,
    gains: Floats,
    enabled: Floats,
    tree: BudgetTree,
    noise_power: float,
    tolerance: float,
) -> Iterator[_Candidate]:
    """Precoders with their duals, to be tried until one certifies."""
    if precoding.columns_are_orthogonal(matrices, gains, enabled):
        yield _Candidate("closed_form", *water_fill_columns(gains.T / noise_power, tree))
        return
    accuracy = min(max(tolerance / _MARGIN, _ACCURACY_RANGE[0]), _ACCURACY_RANGE[1])
    # The second try serves degenerate problems, where a dual that looks slack is not.
    for pruning_threshold in (_PRUNING_THRESHOLD, 0.0):
        yield _search_dual(matrices, enabled, tree, noise_power, accuracy, pruning_threshold)


def _search_dual(
    matrices: Complexes,
    enabled: Floats,
    tree: BudgetTree,
    noise_power: float,
    accuracy: float,
    pruning_threshold: float,
) -> _Candidate:
    unit = tree.max_power.max()
    budgets = tree.budgets / unit
    rows = split(matrices, math.sqrt(unit / noise_power))
    modes = np.empty((len(rows), 3, rows.shape[1]))
    problem = rows, modes, tree.parent, budgets, enabled, accuracy, pruning_threshold
    if path_following.threads_for_subcarriers(rows) > 1:
        with same_threads():
            duals, tau, iterations, outcome = path_following.follow_path(*problem)
    else:
        duals, tau, iterations, outcome = path_following.follow_path_compiled(*problem)

    weights = path_following.weights_at(duals, tree.parent, enabled)
    demand, streams = precoding.carrying_modes(rows, modes, weights, tree.max_power / unit, tau)
    # Water-filling in proportion to the demand at a common price meets each binding budget exactly,
    # so an error in the duals costs rate only in second order.
    powers = tree.water_fill(np.zeros(enabled.size), demand)
    precoder = precoding.precoder_of(rows, modes, demand, powers, streams)
    return _Candidate("dual_newton", precoder, duals / unit, iterations, _REASONS[outcome])
