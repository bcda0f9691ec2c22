"""The search for the prices of nested budgets: projected Newton, with no barrier.

Antennas that share a price are one class, with one Gram matrix, so a step costs nothing in the
number of antennas. Gram matrices square the condition number, and kinks can defeat Newton's method.
So the search reports failure unless it converged and rounding was harmless.

The problems that share the lanes are evaluated together, and each takes its own steps.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...arrays import Floats
from .. import settings
from ..budgets.tree import scale_into
from ..compile import inner_kernel, jitable, kernel
from ..dual.bounded_step import bounded_minimum
from .blocks import Blocks, Scratch
from .curvatures import curvatures, fit_to_step
from .layout import ByProblem, Layout
from .prices import (
    Costs,
    PerClass,
    Pricing,
    price_of,
    set_costs_for_demand,
    set_gradient,
    set_hessian,
    set_inverse_prices,
)
from .responses import EARNINGS, LEVEL, MAGNIFICATION, MAX_MIN, Goal, respond

# The columns of a problem's progress. The first five are its result; a bound of NaN is a failure.
BOUND, STEPS, EXCESS, SLOPE, ROUNDING, _NEED, _BEST, _LENGTH, _EXPECTED, _MISS = range(10)
# What an evaluation calls for. The last is Newton's step, where the old curvatures will not do.
_NOTHING, _BACKTRACK, _DEMAND_STEP, _NEWTON_STEP, _FRESH_STEP = range(5)
# The rows of a problem's line.
_GRADIENT, _ORIGIN, _TARGET = range(3)


class Search(NamedTuple):
    x: Annotated[Floats, "problem dual"]
    w: ByProblem
    gains: ByProblem
    """Of each antenna."""
    class_gains: ByProblem
    progress: Annotated[Floats, "problem column"]
    lines: Annotated[Floats, "problem 3 dual"]
    hessians: Annotated[Floats, "2 dual dual"]
    demands: ByProblem
    """What the last step that followed the demand took it to be."""


@jitable
def new_search(pricing: Pricing, gains: ByProblem) -> Search:
    problems, size, tx = len(gains), pricing.nodes.size, pricing.class_of.size
    by_class = np.zeros((3, problems, len(pricing.duals_over) + 1))
    for p in range(problems):
        for i in range(tx):
            by_class[1, p, pricing.class_of[i]] += gains[p, i]
    x, progress = np.zeros((problems, size)), np.zeros((problems, _MISS + 1))
    lines, hessians = np.zeros((problems, 3, size)), np.empty((2, size, size))
    return Search(x, by_class[0], gains, by_class[1], progress, lines, hessians, by_class[2])


@inner_kernel
def start_from(goal: Goal, pricing: Pricing, search: Search, duals: Floats, is_cold: bool) -> None:
    """From these duals; or from a guess, at the level that would suit modes of equal gain."""
    (count, rows), weight = goal.weights.shape, 0.0
    for k in range(count):
        for a in range(rows):
            weight += goal.weights[k, a] / count
    # Each of Newton's steps costs the cube of the number of duals.
    has_many = pricing.nodes.size > settings.GRAM_FEW_DUALS and goal.kind != MAX_MIN
    goal.uplink.powers[-1] = 0.0
    for p in range(len(search.x)):
        x, w, progress, cost, trace = search.x[p], search.w[p], search.progress[p], 0.0, 0.0
        if is_cold:
            set_costs_for_demand(search.class_gains[p], pricing.merged, pricing.duals_over, x)
            set_inverse_prices(pricing, search.class_gains[p], x, w)
            for j in range(w.size):
                trace += w[j] * search.class_gains[p, j]
            scale_into(x, weight / (1 + rows * rows / trace), x)
        for n in range(x.size):
            x[n] = x[n] if is_cold else duals[pricing.nodes[n]] / pricing.units[n]
            cost += x[n]
        scale_into(x, 1 / cost if goal.kind == MAX_MIN else 1.0, x)
        progress[BOUND], progress[_BEST], progress[_MISS] = math.nan, math.inf, math.inf
        progress[_NEED] = _DEMAND_STEP if has_many else _FRESH_STEP


@jitable
def find_prices(
    goal: Goal, blocks: Blocks, layout: Layout, scratch: Scratch, at: tuple[Pricing, Search]
) -> None:
    pricing, search = at
    curved, stride = np.empty((0, 0, 0)), max(1, len(blocks.grams) // settings.GRAM_SAMPLED_BLOCKS)
    curved_at, miss, last = math.inf, math.inf, np.empty((2, search.w.shape[1]))
    for _ in range(settings.GRAM_MAX_EVALUATIONS):
        cost, last_miss = _set_inverse_prices(pricing, search), miss
        totals, paid = respond(goal, blocks, layout, scratch, (search.w, cost))
        need, miss = _judge_each(pricing, search, totals, paid)
        if need == _NOTHING:
            return
        new_stride = _stride_for(need, layout.is_split, stride, (curved_at, last_miss, miss))
        if new_stride:
            stride, curved_at = new_stride, miss
            curved = curvatures(goal, blocks, layout, scratch, (len(pricing.duals_over), stride))
        elif stride > 1 and need >= _NEWTON_STEP:
            fit_to_step(search.w[0], paid[0], last, curved[0])
        scale_into(last[0], 1.0, search.w[0])
        scale_into(last[1], 1.0, paid[0])
        _step_each(goal, pricing, search, (totals, paid, curved))


@inner_kernel
def _stride_for(
    need: float, is_split: bool, stride: int, misses: tuple[float, float, float]
) -> int:
    """From every how many blocks to take new curvatures, or 0 to keep the old.

    The misses are those at the old curvatures, at the last evaluation, and now.
    """
    curved_at, last, now = misses
    if need < _NEWTON_STEP:
        return 0
    if need == _NEWTON_STEP and curved_at < math.inf:
        # Where one matrix fills the lanes, its curvatures cost no more than another evaluation.
        return int(is_split and now * curved_at > settings.GRAM_BUDGET_TOLERANCE)
    if stride == 1 or curved_at > settings.GRAM_NEAR:
        return stride
    # Slow progress this near is the sample's fault.
    is_slow = now > settings.GRAM_SAMPLE_CONTRACTION * last
    return max(1, stride // settings.GRAM_SAMPLE_GROWTH) if is_slow else 0


@inner_kernel
def _set_inverse_prices(pricing: Pricing, search: Search) -> float:
    """Returns the first problem's cost."""
    for p in range(len(search.x)):
        set_inverse_prices(pricing, search.class_gains[p], search.x[p], search.w[p])
    return _total(search.x[0])


@inner_kernel
def _total(values: Floats) -> float:
    total = 0.0
    for n in range(values.size):
        total += values[n]
    return total


@inner_kernel
def _judge_each(
    pricing: Pricing, search: Search, totals: Floats, paid: ByProblem
) -> tuple[float, float]:
    """Returns the greatest need, and the first problem's miss."""
    need = 0.0
    for p in range(len(search.x)):
        progress, gradient = search.progress[p], search.lines[p, _GRADIENT]
        if progress[_NEED] != _NOTHING:
            set_gradient(pricing, search.w[p], paid[p], gradient)
            progress[_NEED] = _judge(totals[p], search.x[p], gradient, progress)
            need = max(need, progress[_NEED])
    return need, search.progress[0, _MISS]


@inner_kernel
def _judge(totals: Floats, x: Costs, gradient: Floats, progress: Floats) -> int:
    """What this evaluation calls for. If nothing, the bound is set, unless the search failed."""
    cost, excess, unspent = _total(x), 0.0, 0.0
    for n in range(x.size):
        excess, unspent = max(excess, -gradient[n]), max(unspent, gradient[n] * (x[n] > 0))
    value, miss, last_miss = totals[EARNINGS] + cost, max(excess, unspent), progress[_MISS]
    progress[STEPS] += 1
    if not abs(value) + totals[MAGNIFICATION] < math.inf:
        return _NOTHING
    promised = settings.SUFFICIENT_DECREASE * progress[_LENGTH] * progress[_EXPECTED]
    rounding = settings.MERIT_ROUNDING * (abs(value) + cost + totals[MAGNIFICATION])
    if value > progress[_BEST] + promised + rounding:
        progress[_LENGTH] /= 3
        return _BACKTRACK
    progress[_BEST], progress[_MISS], progress[EXCESS] = value, miss, excess
    if miss <= settings.GRAM_BUDGET_TOLERANCE or last_miss / 2 < miss < settings.GRAM_NOISE:
        progress[BOUND], progress[ROUNDING] = value, totals[MAGNIFICATION]
        progress[SLOPE] = totals[LEVEL]
        return _NOTHING
    if progress[_NEED] == _DEMAND_STEP and miss < settings.GRAM_SLOW_CONTRACTION * last_miss:
        return _DEMAND_STEP if totals[LEVEL] > 0 else _FRESH_STEP
    return _NEWTON_STEP if miss < settings.GRAM_QUICK_CONTRACTION * last_miss else _FRESH_STEP


@inner_kernel
def _step_each(
    goal: Goal, pricing: Pricing, search: Search, response: tuple[Floats, ByProblem, Floats]
) -> None:
    totals, paid, curved = response
    for p in range(len(search.x)):
        x, w, line, progress = search.x[p], search.w[p], search.lines[p], search.progress[p]
        if progress[_NEED] == _DEMAND_STEP:
            _aim_by_demand(pricing, search, p, (paid[p], totals[p, LEVEL], goal.weights.shape[1]))
        elif progress[_NEED] >= _NEWTON_STEP:
            set_hessian(pricing, w, paid[p], curved[p], search.hessians)
            if goal.kind == MAX_MIN:
                _for_level(totals[p, LEVEL], _total(x), line[_GRADIENT], search.hessians[0])
            _aim_by_newton(search.hessians[0], x, line)
        if progress[_NEED] > _BACKTRACK:
            _begin_line(pricing, w, x, line, progress)
        length = progress[_LENGTH]
        for n in range(x.size if progress[_NEED] != _NOTHING else 0):
            x[n] = (1 - length) * line[_ORIGIN, n] + length * line[_TARGET, n]


@inner_kernel
def _aim_by_demand(
    pricing: Pricing, search: Search, p: int, response: tuple[PerClass, float, int]
) -> None:
    """As if the demand stayed nearly as it is. `level` is the sum of the weights of the streams
    that are on: while the same ones are, they pay that less a multiple of the prices."""
    paid, level, streams = response
    w, demand, target = search.w[p], search.demands[p], search.lines[p, _TARGET]
    cost, all_paid = _total(search.x[p]), _total(paid)
    for j in range(len(pricing.duals_over)):
        now, share = paid[j] / w[j] if w[j] else 0.0, paid[j] / all_paid / pricing.sizes[j]
        # It does rise with the price, by about an antenna's share of the streams.
        feedback = min(share * streams, settings.GRAM_MAX_FEEDBACK) if demand[j] else 0.0
        demand[j] = max(now + feedback * (now - demand[j]), now / 2)
    set_costs_for_demand(demand, pricing.merged, pricing.duals_over, target)
    scale_into(target, cost * level / (cost + level - all_paid), target)


@kernel
def _aim_by_newton(hessian: Floats, x: Costs, line: Floats) -> None:
    scale_into(line[_TARGET], 1.0, bounded_minimum(hessian, line[_GRADIENT], x))


@inner_kernel
def _for_level(slope: float, cost: float, gradient: Floats, hessian: Floats) -> None:
    """A level depends only on the prices' ratios, and other terms hold their cost at 1."""
    for n in range(gradient.size):
        gradient[n] = gradient[n] / slope + 1 - 1 / cost
        for m in range(gradient.size):
            hessian[n, m] = hessian[n, m] / slope + 1 / (cost * cost)


@inner_kernel
def _begin_line(pricing: Pricing, w: PerClass, x: Costs, line: Floats, progress: Floats) -> None:
    share, expected = settings.GRAM_MIN_PRICE_SHARE, 0.0
    for j in range(len(pricing.duals_over)):
        share = min(share, price_of(pricing, j, line[_TARGET]) * w[j] if w[j] else 1.0)
    for n in range(x.size):
        line[_ORIGIN, n] = x[n]
        expected += line[_GRADIENT, n] * (line[_TARGET, n] - x[n])
    progress[_LENGTH] = (1 - settings.GRAM_MIN_PRICE_SHARE) / (1 - share)
    progress[_EXPECTED] = expected
