"""Minimise the dual function of a fixed matrix, by following a barrier path with Newton steps.

The merit is  mean sum of phi + sum(dual x budget) - tau sum(ln dual).  Only positive duals move.

The functions marked `either` have one source and two ways to run. Compiled, they solve a small
problem with no Python in the loop. Interpreted, they share the subcarriers among threads.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import overload

from ..arrays import Floats, Indices
from ..parallel import over_slices, threads_for
from .compile import either, kernel
from .modes import SIGMA, best_discount, couple, decompose, earnings, mode_powers
from .pricing import antenna_prices, worth
from .tree import above, add_to, dot, gather, scale_into, solve_on_tree, starting_duals

MOST_STEPS = 400
MOST_POLISHES = 6
MOST_DIRECTIONS = 250
TAU_CUT = 0.01
TO_BOUNDARY = 0.995
# A point is centred when Newton's step promises less than this times tau.
CENTRED = 1.0
FINISHED = 1e-3
# Below an SNR of 1e-8, powers hang on digits of sigma - 1 that only this much smoothing keeps.
KINK_WIDTH = 1e-11


def threads_for_subcarriers(rows: Floats) -> int:
    return threads_for(len(rows), 5e-10 * rows.size * rows.shape[1])


def _across_subcarriers(compiled: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a kernel whose results, if any, add up over the first axis of `rows` and `modes`."""

    def on_threads(rows: Floats, modes: Floats, *shared: Any) -> Any:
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
couple_on_threads = _across_subcarriers(couple)


@either
def follow_path(
    rows: Floats,
    modes: Floats,
    parent: Indices,
    limits: Floats,
    live: Floats,
    accuracy: float,
    sliver: float,
) -> tuple[Floats, float]:
    """Return the optimal duals and the last tau, and leave `rows` and `modes` there.

    `accuracy` is the share of capacity that smoothing may cost; `_prune` explains `sliver`.
    """
    duals = starting_duals(parent, limits, live)
    decompose_on_threads(rows, modes, weights_at(duals, parent, live))
    tau = _start(modes, duals)
    start, slacks, step = duals.copy(), np.zeros(duals.size), np.zeros(duals.size)
    best = promise = length = 0.0
    correcting = last_tau = False
    polishes = 0
    for steps in range(MOST_STEPS):
        decompose_on_threads(rows, modes, weights_at(duals, parent, live))
        merit = _settle_on_ray(modes, duals, limits, tau)
        if correcting and not merit <= best - 1e-4 * length * promise + 1e-14 * abs(best):
            if length < 1e-9:
                break
            length *= 0.3
            _move(start, length, step, duals)
            continue

        weights = weights_at(duals, parent, live)
        sums = mode_powers_on_threads(rows, modes, weights, tau, 1 / len(rows))
        powers, drifts = sums[0], sums[1]
        give = _update_slacks(slacks, start, step, duals, tau)
        descent = _descent(powers, duals, parent, limits, tau)
        step = _newton_step(rows, modes, parent, weights, powers, give, descent, tau)
        promise = dot(step, descent)
        if last_tau and not promise > FINISHED * tau:
            # The dual is done, but at low SNR the powers lag: their error is what Newton damps.
            polishes += 1
            if polishes > MOST_POLISHES or _misfit(descent, duals, limits) < tau:
                break
        if steps == MOST_STEPS - 1:
            break
        best, start = merit, duals.copy()
        correcting = last_tau or promise > CENTRED * tau
        if correcting:
            length = _longest_step(duals, step)
            _move(start, length, step, duals)
            continue

        # Centred: aim at a later point of the path, along its tangent.
        spend = worth(duals, limits)
        share = accuracy / (_count(duals) + modes.shape[2])
        final_tau = spend * max(share, KINK_WIDTH / (1 + (spend * 1e8) ** 2))
        last_tau = TAU_CUT * tau < 3 * final_tau
        aim = min(final_tau, tau / 10) if last_tau else TAU_CUT * tau
        add_to(powers, aim - tau, drifts)
        descent = _descent(powers, duals, parent, limits, aim)
        add_to(powers, tau - aim, drifts)
        step = _newton_step(rows, modes, parent, weights, powers, give, descent, tau)
        length = _longest_step(duals, step)
        _move(start, length, step, duals)
        tau += length * (aim - tau)
        last_tau = last_tau and tau < 3 * final_tau
        if last_tau:
            _prune(start, duals, weights, parent, sliver)
    return duals, tau


follow_path_compiled = kernel(follow_path)


@either
def _newton_step(
    rows: Floats,
    modes: Floats,
    parent: Indices,
    weights: Floats,
    powers: Floats,
    give: Floats,
    descent: Floats,
    tau: float,
) -> Floats:
    """Conjugate gradients, preconditioned by the part of the Hessian that lies on the tree.

    At low SNR the rest dwarfs that part, and the short recurrence would lose conjugacy to
    rounding. So each direction is made conjugate to all before it.
    """
    most = min(_count(give) + 1, MOST_DIRECTIONS)
    directions, responses = np.empty((most, give.size)), np.empty((most, give.size))
    stiffness = 2 * powers * weights
    residual = descent.copy()
    step = np.zeros(give.size)
    promise = 0.0
    for k in range(most):
        direction = solve_on_tree(stiffness, give, parent, residual)
        if not dot(direction, residual) > 1e-6 * promise:
            break
        for j in range(k):
            add_to(direction, -dot(direction, responses[j]), directions[j])
        change = antenna_prices(direction, parent)
        coupled = couple_on_threads(rows, modes, change * weights * weights, tau)
        saved = stiffness * change + weights * weights * coupled / len(rows)
        response = _response(saved, direction, give, parent)
        curvature = dot(direction, response)
        if not curvature > 0:
            break
        scale_into(directions[k], 1 / math.sqrt(curvature), direction)
        scale_into(responses[k], 1 / math.sqrt(curvature), response)
        amount = dot(directions[k], residual)
        add_to(step, amount, directions[k])
        add_to(residual, -amount, responses[k])
        promise += amount * amount
    return step


@kernel
def weights_at(duals: Floats, parent: Indices, live: Floats) -> Floats:
    """1 / price, or 0 for an antenna that is out of the problem."""
    weights = antenna_prices(duals, parent)
    for i in range(parent.size):
        weights[i] = 1 / weights[i] if live[i] > 0 else 0.0
    return weights


@kernel
def _count(values: Floats) -> int:
    count = 0
    for k in range(values.size):
        count += values[k] > 0
    return count


@kernel
def _start(modes: Floats, duals: Floats) -> float:
    """Scale the duals to what the modes would spend, which is at most 1 each. Returns tau."""
    count, _, height = modes.shape
    budgets = _count(duals)
    scale = 0.0
    for k in range(count):
        for a in range(height):
            scale += modes[k, SIGMA, a] / (1 + budgets * modes[k, SIGMA, a]) / count
    for node in range(duals.size):
        duals[node] *= scale
    return float(scale * budgets / (budgets + height))


@kernel
def _settle_on_ray(modes: Floats, duals: Floats, limits: Floats, tau: float) -> float:
    """Scale the duals to the lowest merit on their ray, and return it."""
    discount = best_discount(modes, worth(duals, limits), tau * _count(duals), tau)
    merit = earnings(modes, discount, tau)
    for node in range(duals.size):
        if duals[node] > 0:
            duals[node] /= discount
            merit += duals[node] * limits[node] - tau * math.log(duals[node])
    return merit


@kernel
def _descent(powers: Floats, duals: Floats, parent: Indices, limits: Floats, tau: float) -> Floats:
    """Minus the merit's gradient."""
    descent = gather(powers, parent, duals.size)
    for node in range(duals.size):
        priced = duals[node] > 0
        descent[node] = descent[node] - limits[node] + tau / duals[node] if priced else 0.0
    return descent


@kernel
def _misfit(descent: Floats, duals: Floats, limits: Floats) -> float:
    """About the rate that is lost in scaling the powers to fit their budgets."""
    loss = 0.0
    for node in range(duals.size):
        loss += duals[node] * descent[node] ** 2 / limits[node] if duals[node] > 0 else 0.0
    return loss


@kernel
def _update_slacks(
    slacks: Floats, start: Floats, step: Floats, duals: Floats, tau: float
) -> Floats:
    """The primal half of the step just taken. Returns dual / slack, the barrier's compliance."""
    give = np.zeros(duals.size)
    for node in range(duals.size):
        if duals[node] > 0:
            central = tau / duals[node]
            estimate = (tau - slacks[node] * step[node]) / start[node]
            slacks[node] = min(max(estimate, central / 30), central * 30)
            give[node] = duals[node] / slacks[node]
    return give


@kernel
def _response(saved: Floats, direction: Floats, give: Floats, parent: Indices) -> Floats:
    """The Hessian times a direction, from the power that the direction saves on each antenna."""
    response = gather(saved, parent, give.size)
    for node in range(give.size):
        if give[node] > 0:
            response[node] += direction[node] / give[node]
    return response


@kernel
def _longest_step(duals: Floats, step: Floats) -> float:
    length = 1.0
    for node in range(duals.size):
        if step[node] < 0:
            length = min(length, -TO_BOUNDARY * duals[node] / step[node])
    return length


@kernel
def _move(start: Floats, length: float, step: Floats, duals: Floats) -> None:
    for node in range(duals.size):
        duals[node] = start[node] + length * step[node]


@kernel
def _prune(before: Floats, duals: Floats, weights: Floats, parent: Indices, sliver: float) -> None:
    """Zero each dual that fell with tau (Tapia's indicator), if under `sliver` of every price."""
    nodes = duals.size
    heaviest = np.zeros(nodes)
    for node in range(nodes - 1, -1, -1):
        if node >= nodes - parent.size:
            heaviest[node] = weights[node - (nodes - parent.size)]
        outer = above(parent, nodes, node)
        heaviest[outer] = max(heaviest[outer], heaviest[node])
        if duals[node] < 0.15 * before[node] and before[node] * heaviest[node] < sliver:
            duals[node] = 0.0
