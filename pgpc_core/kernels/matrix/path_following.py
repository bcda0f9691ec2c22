"""Minimise the dual function of a fixed matrix, by following a barrier path with Newton steps.

The merit is  mean sum of phi + sum(dual x budget) - tau sum(ln dual).  Only positive duals move.
This is predictor-corrector path following with primal-dual scaling, as in Nocedal and Wright,
"Numerical Optimization" (2006), chapters 14 and 19, where tau is called mu.

The `jitable` functions have one source and two ways to run. Compiled, they solve a small problem
with no Python in the loop. Interpreted, they share the subcarriers among threads.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from ...parallel import over_slices, threads_for
from .. import settings
from ..budgets.pricing import antenna_prices, budget_cost
from ..budgets.tree import (
    above,
    add_to,
    count_nonzero,
    dot,
    gather,
    scale_into,
    solve_on_tree,
    starting_duals,
)
from ..compile import jitable, kernel
from ..shapes import Modes, Parents, PerAntenna, PerNode, SplitMatrices
from .modes import SIGMA, best_price_divisor, coupling, decompose, dual_rate_term, mode_powers

CONVERGED, STALLED, OUT_OF_ITERATIONS = range(3)
_SECONDS_PER_ROTATED_NUMBER = 5e-10

Problem = tuple[SplitMatrices, Modes, Parents, PerNode, PerAntenna]
"""The rows, their modes, the tree, its budgets, and which antennas are enabled."""


def threads_for_subcarriers(rows: SplitMatrices) -> int:
    return threads_for(len(rows), _SECONDS_PER_ROTATED_NUMBER * rows.size * rows.shape[1])


def _across_subcarriers(compiled: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel whose results, if any, add up over the first axis of `rows` and `modes`."""

    def on_threads(rows: SplitMatrices, modes: Modes, *shared: Any) -> Any:
        parts = over_slices(
            lambda part: compiled(rows[part], modes[part], *shared),
            len(rows),
            threads_for_subcarriers(rows),
        )
        return None if parts[0] is None else sum(parts)

    def in_one_call(rows: Any, modes: Any, *shared: Any) -> Any:
        return compiled(rows, modes, *shared)

    overload(on_threads, strict=False)(lambda *_: in_one_call)
    return on_threads


decompose_on_threads = _across_subcarriers(decompose)
mode_powers_on_threads = _across_subcarriers(mode_powers)
coupling_on_threads = _across_subcarriers(coupling)


@jitable
def follow_path(
    problem: Problem, accuracy: float, pruning_threshold: float
) -> tuple[PerNode, float, int, int]:
    """Return the duals, the last tau, the iterations and how they ended.

    `rows` and `modes` are left at those duals. `accuracy` is the share of capacity that smoothing
    may cost; `_prune` explains `pruning_threshold`.
    """
    rows, modes, parent, budgets, enabled = problem
    # Start: each budget is given the same cost.
    duals = starting_duals(parent, budgets, enabled)
    decompose_on_threads(rows, modes, weights_at(duals, parent, enabled))
    tau = _scale_to_modes(modes, duals)
    previous, slacks, step = duals.copy(), np.zeros(duals.size), np.zeros(duals.size)
    merit = _evaluate(problem, duals, tau)
    tau_is_final = False
    polishes = 0

    for iteration in range(1, settings.MAX_ITERATIONS + 1):
        # Linearise, and find Newton's step toward the path.
        weights = weights_at(duals, parent, enabled)
        sums = mode_powers_on_threads(rows, modes, weights, tau, 1 / len(rows))
        powers, powers_by_tau = sums[0], sums[1]
        inverse_barrier = _update_slacks(slacks, previous, step, duals, tau)
        descent = _descent(powers, duals, parent, budgets, tau)
        step = _newton_step(problem, weights, powers, inverse_barrier, descent, tau)
        decrement = dot(step, descent)

        # Check for the end. At low SNR the powers lag the duals, and a few more steps polish them.
        if tau_is_final and not decrement > settings.FINISHED * tau:
            polishes += 1
            if polishes > settings.MAX_POLISHES or _rescaling_loss(descent, duals, budgets) < tau:
                return duals, tau, iteration, CONVERGED
        previous = duals.copy()

        # Correct: return to the path at this tau.
        if tau_is_final or decrement > settings.CENTRED * tau:
            merit, found = _line_search(problem, previous, step, duals, tau, merit, decrement)
            if not found:
                return duals, tau, iteration, STALLED
            continue

        # Predict: aim at a later point of the path, along its tangent.
        aim, arrived = _next_tau(duals, budgets, modes.shape[2], accuracy, tau)
        add_to(powers, aim - tau, powers_by_tau)
        descent = _descent(powers, duals, parent, budgets, aim)
        add_to(powers, tau - aim, powers_by_tau)
        step = _newton_step(problem, weights, powers, inverse_barrier, descent, tau)
        length = _longest_step(duals, step)
        add_to(duals, length, step)
        tau += length * (aim - tau)
        tau_is_final = tau < arrived
        if tau_is_final:
            _prune(previous, duals, weights, parent, pruning_threshold)
        merit = _evaluate(problem, duals, tau)
    return duals, tau, settings.MAX_ITERATIONS, OUT_OF_ITERATIONS


follow_path_compiled = kernel(follow_path)


@jitable
def _evaluate(problem: Problem, duals: PerNode, tau: float) -> float:
    """Find the modes at these duals, scale them to the best on their ray, and give the merit."""
    rows, modes, parent, budgets, enabled = problem
    decompose_on_threads(rows, modes, weights_at(duals, parent, enabled))
    return _minimise_on_ray(modes, duals, budgets, tau)


@jitable
def _line_search(
    problem: Problem,
    start: PerNode,
    step: PerNode,
    duals: PerNode,
    tau: float,
    merit: float,
    decrement: float,
) -> tuple[float, bool]:
    """Set `duals` to a point along the step. Returns its merit, and whether that fell enough."""
    length = _longest_step(start, step)
    while True:
        scale_into(duals, 1.0, start)
        add_to(duals, length, step)
        trial = _evaluate(problem, duals, tau)
        allowed = settings.MERIT_ROUNDING * abs(merit)
        found = trial <= merit - settings.SUFFICIENT_DECREASE * length * decrement + allowed
        if found or not length >= settings.MIN_STEP_LENGTH:
            return trial, found
        length *= settings.BACKTRACK


@kernel
def _next_tau(
    duals: PerNode, budgets: PerNode, mode_count: int, accuracy: float, tau: float
) -> tuple[float, float]:
    """The tau to aim for, and the one under which the path ends: zero if it is still far."""
    cost = budget_cost(duals, budgets)
    share = accuracy / (count_nonzero(duals) + mode_count)
    final = cost * max(share, settings.KINK_WIDTH / (1 + (cost * settings.LOW_SNR_SCALE) ** 2))
    if settings.TAU_CUT * tau < settings.FINAL_TAU_FACTOR * final:
        return min(final, tau / settings.MIN_LAST_CUT), settings.FINAL_TAU_FACTOR * final
    return settings.TAU_CUT * tau, 0.0


@jitable
def _newton_step(
    problem: Problem,
    weights: PerAntenna,
    powers: PerAntenna,
    inverse_barrier: PerNode,
    descent: PerNode,
    tau: float,
) -> PerNode:
    """Conjugate gradients, preconditioned by the part of the Hessian that lies on the tree.

    At low SNR the rest dwarfs that part, and the short recurrence would lose conjugacy to
    rounding. So each direction is made conjugate to all before it.
    """
    (rows, modes, parent, _, _), nodes = problem, descent.size
    max_directions = min(count_nonzero(inverse_barrier) + 1, settings.CG_MAX_ITERATIONS)
    directions, products = np.empty((max_directions, nodes)), np.empty((max_directions, nodes))
    hessian_diagonal = 2 * powers * weights
    residual = descent.copy()
    step = np.zeros(nodes)
    decrement = 0.0
    for k in range(max_directions):
        direction = solve_on_tree(hessian_diagonal, inverse_barrier, parent, residual)
        if not dot(direction, residual) > settings.CG_TOLERANCE * decrement:
            break
        for j in range(k):
            add_to(direction, -dot(direction, products[j]), directions[j])
        change = antenna_prices(direction, parent)
        coupled = coupling_on_threads(rows, modes, change * weights * weights, tau)
        saved = hessian_diagonal * change + weights * weights * coupled / len(rows)
        product = _hessian_product(saved, direction, inverse_barrier, parent)
        curvature = dot(direction, product)
        if not curvature > 0:
            break
        scale_into(directions[k], 1 / math.sqrt(curvature), direction)
        scale_into(products[k], 1 / math.sqrt(curvature), product)
        amount = dot(directions[k], residual)
        add_to(step, amount, directions[k])
        add_to(residual, -amount, products[k])
        decrement += amount * amount
    return step


@kernel
def weights_at(duals: PerNode, parent: Parents, enabled: PerAntenna) -> PerAntenna:
    """1 / price, or 0 for an antenna that is out of the problem."""
    weights = antenna_prices(duals, parent)
    for i in range(parent.size):
        weights[i] = 1 / weights[i] if enabled[i] > 0 else 0.0
    return weights


@kernel
def _scale_to_modes(modes: Modes, duals: PerNode) -> float:
    """Scale the duals to what the modes would cost, which is at most 1 each. Returns tau."""
    count, _, height = modes.shape
    priced = count_nonzero(duals)
    scale = 0.0
    for k in range(count):
        for a in range(height):
            scale += modes[k, SIGMA, a] / (1 + priced * modes[k, SIGMA, a]) / count
    scale_into(duals, scale, duals)
    return float(scale * priced / (priced + height))


@kernel
def _minimise_on_ray(modes: Modes, duals: PerNode, budgets: PerNode, tau: float) -> float:
    """Scale the duals to the lowest merit on their ray, and return it."""
    barrier = tau * count_nonzero(duals)
    divisor = best_price_divisor(modes, budget_cost(duals, budgets), barrier, tau)
    merit = dual_rate_term(modes, divisor, tau)
    for node in range(duals.size):
        if duals[node] > 0:
            duals[node] /= divisor
            merit += duals[node] * budgets[node] - tau * math.log(duals[node])
    return merit


@kernel
def _descent(
    powers: PerAntenna, duals: PerNode, parent: Parents, budgets: PerNode, tau: float
) -> PerNode:
    """Minus the merit's gradient."""
    descent = gather(powers, parent, duals.size)
    for node in range(duals.size):
        priced = duals[node] > 0
        descent[node] = descent[node] - budgets[node] + tau / duals[node] if priced else 0.0
    return descent


@kernel
def _rescaling_loss(descent: PerNode, duals: PerNode, budgets: PerNode) -> float:
    """About the rate that is lost in scaling the powers to fit their budgets."""
    loss = 0.0
    for node in range(duals.size):
        loss += duals[node] * descent[node] ** 2 / budgets[node] if duals[node] > 0 else 0.0
    return loss


@kernel
def _update_slacks(
    slacks: PerNode, start: PerNode, step: PerNode, duals: PerNode, tau: float
) -> PerNode:
    """The primal half of the step just taken. Returns dual / slack: the inverse barrier Hessian."""
    inverse_barrier = np.zeros(duals.size)
    for node in range(duals.size):
        if duals[node] > 0:
            central = tau / duals[node]
            estimate = (tau - slacks[node] * step[node]) / start[node]
            slacks[node] = min(
                max(estimate, central / settings.SLACK_SPREAD), central * settings.SLACK_SPREAD
            )
            inverse_barrier[node] = duals[node] / slacks[node]
    return inverse_barrier


@kernel
def _hessian_product(
    saved: PerAntenna, direction: PerNode, inverse_barrier: PerNode, parent: Parents
) -> PerNode:
    """The Hessian times a direction, from the power that the direction saves on each antenna."""
    product = gather(saved, parent, direction.size)
    for node in range(direction.size):
        if inverse_barrier[node] > 0:
            product[node] += direction[node] / inverse_barrier[node]
    return product


@kernel
def _longest_step(duals: PerNode, step: PerNode) -> float:
    length = 1.0
    for node in range(duals.size):
        if step[node] < 0:
            length = min(length, -settings.FRACTION_TO_BOUNDARY * duals[node] / step[node])
    return length


@kernel
def _prune(
    before: PerNode, duals: PerNode, weights: PerAntenna, parent: Parents, threshold: float
) -> None:
    """Zero each dual that fell with tau (Tapia's indicator) to under `threshold` of each price."""
    nodes = duals.size
    max_weight = np.zeros(nodes)
    for node in range(nodes - 1, -1, -1):
        if node >= nodes - parent.size:
            max_weight[node] = weights[node - (nodes - parent.size)]
        outer = above(parent, nodes, node)
        max_weight[outer] = max(max_weight[outer], max_weight[node])
        fell = duals[node] < settings.SLACK_DUAL_RATIO * before[node]
        if fell and before[node] * max_weight[node] < threshold:
            duals[node] = 0.0
