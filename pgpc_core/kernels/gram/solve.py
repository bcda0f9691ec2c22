"""From channels to certified precoders, for one problem or many."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats
from .. import settings
from ..budgets.pricing import price, sum_usage, violation
from ..budgets.tree import scale_into
from ..compile import inner_kernel, kernel
from ..lanes import LANES, empty_complex_lanes
from ..shapes import Matrices, PerNode
from ..tones.log_sum import add_log1p
from . import search as searching
from .beams import Beams, set_beams
from .blocks import Weights, make_blocks
from .layout import Classes, DualsOver, Layout, lay_out
from .prices import Nodes, Pricing, Tree, new_pricing
from .responses import MAX_MIN, Goal
from .search import Search, find_prices, new_search, start_from
from .uplink import new_uplink

# The columns of a summary. A bound of NaN is a failure. Each stream's power follows, then each
# stream's rate, and then the uplink's powers and level.
BOUND, STEPS, STREAMS, RATE, VIOLATION, BY_STREAM = range(6)
Results = tuple[
    Annotated[Floats, "problem node"],
    Annotated[Floats, "problem node"],
    Annotated[Complexes, "problem*subcarrier tx rx"],
    Annotated[Floats, "problem*subcarrier rx"],
    Annotated[Floats, "problem 6+3*rx"],
]
"""The duals, which come as a start or zeros; the usage; the precoders; their streams' SNRs, over
the SNR gap; and the summaries, which come as zeros."""


@kernel
def solve_each(
    asked: tuple[int, Weights, float, float],
    matrices: Matrices,
    tree: Tree,
    classes: tuple[Nodes, Classes, DualsOver],
    is_split: bool,
    results: Results,
) -> None:
    """For a kind of response, with the rows' weights, the noise power and the SNR gap.

    The matrices come problem by problem. Only a lone problem may have a start, or users. For
    `is_split`, see `layout`.
    """
    (kind, weights, noise_power, snr_gap), (nodes, class_of, duals_over) = asked, classes
    (duals, usage, precoders, snrs, summaries), (total, rows, _) = results, matrices.shape
    count = total // len(duals)
    together = 1 if is_split else max(1, LANES // count)
    antennas, slot_classes, starts = lay_out(class_of, len(duals_over), LANES if is_split else 1)
    h, owners = empty_complex_lanes((rows, starts[-1])), np.empty(LANES, np.int64)
    layout = Layout(antennas, slot_classes, starts, owners, is_split)
    goal = Goal(kind, weights, snr_gap, new_uplink(summaries[0, BY_STREAM + 2 * rows :]))
    pricing, has_start = new_pricing(tree, nodes, class_of, duals_over), False
    for node in nodes:
        has_start = has_start or duals[0, node] > 0
    # Max-min needs true SINRs. The others take the SNR gap as more noise.
    gap = 1.0 if kind == MAX_MIN else snr_gap
    scales = 1 / math.sqrt(noise_power * gap), 1 / gap, snr_gap

    for first in range(0, len(duals), together):
        last = min(first + together, len(duals))
        for lane in range(LANES):
            owners[lane] = min(lane // count, last - first - 1)
        part = slice(first * count, last * count)
        beams = Beams(matrices[part], scales, precoders[part], snrs[part])
        blocks, scratch, gains = make_blocks(beams.matrices, layout, weights, scales[0], h)
        search = new_search(pricing, gains)
        for attempt in range(int(not has_start), 2):
            start_from(goal, pricing, search, duals[first], attempt > 0)
            find_prices(goal, blocks, layout, scratch, (pricing, search))
            if _conclude(goal, search, summaries[first:]):
                break
        spent = set_beams(kind, blocks, layout, scratch, (beams, search.w, h))
        own = duals[first:], usage[first:], beams.precoders, beams.snrs, summaries[first:]
        _report(goal, pricing, search, spent, own)


@inner_kernel
def _conclude(goal: Goal, search: Search, summaries: Floats) -> bool:
    """Scale w so that no budget is passed; for MAX_MIN, x and q to be the bound's derivatives.

    Returns whether the first problem is solved.
    """
    for p in range(len(search.x)):
        progress, uplink = search.progress[p], goal.uplink.powers
        bound = progress[searching.BOUND]
        scale_into(search.w[p], 1 / math.sqrt(1 + progress[searching.EXCESS]), search.w[p])
        if goal.kind == MAX_MIN and not math.isnan(bound):
            bound = uplink[-1]
            scale_into(search.x[p], bound / progress[searching.SLOPE], search.x[p])
            scale_into(uplink[:-1], bound / progress[searching.SLOPE], uplink[:-1])
        # For MAX_MIN the earnings are the bound's logarithm.
        size = 1.0 if goal.kind == MAX_MIN else bound
        is_sound = progress[searching.ROUNDING] <= settings.GRAM_MAX_MAGNIFICATION * size
        summaries[p, BOUND] = bound if is_sound else math.nan
        summaries[p, STEPS] = progress[searching.STEPS]
    return bool(summaries[0, BOUND] > 0)


@inner_kernel
def _report(
    goal: Goal, pricing: Pricing, search: Search, spent: tuple[Floats, Floats], results: Results
) -> None:
    (parent, _, budgets), (demand, streams), class_of = pricing.tree, spent, pricing.class_of
    count, weight = len(results[2]) // len(search.x), 1.0
    for k in range(len(goal.weights)):
        for a in range(goal.weights.shape[1]):
            weight = max(weight, goal.weights[k, a], goal.uplink.powers[a])
    for p in range(len(search.x)):
        duals, usage, summary, w = results[0][p], results[1][p], results[4][p], search.w[p]
        precoders, snrs = (
            results[2][p * count : (p + 1) * count],
            results[3][p * count : (p + 1) * count],
        )
        for i in range(parent.size):
            usage[i - parent.size] = w[class_of[i]] * (w[class_of[i]] * demand[p, i])
        sum_usage(parent, usage)
        excess = violation(usage, budgets)
        if excess > settings.GRAM_MAX_EXCESS:
            _scale_down(1 + excess, (usage, streams[p]), precoders, snrs)
            excess = violation(usage, budgets)
        summary[VIOLATION] = excess
        _report_streams(snrs, streams[p], summary)
        if pricing.sizes[-1]:
            if not _to_marginals(class_of, search.gains[p], demand[p], count * weight):
                summary[BOUND] = math.nan
            price(search.gains[p], usage, parent, budgets, duals)
        else:
            scale_into(duals, 0.0, duals)
        for n in range(pricing.nodes.size):
            duals[pricing.nodes[n]] = search.x[p, n] * pricing.units[n]


@kernel
def _scale_down(
    load: float, powers: tuple[PerNode, Floats], precoders: Complexes, snrs: Floats
) -> None:
    """The Gram matrices' rounding may leave a budget passed in its eleventh digit."""
    for values in (powers[0], powers[1], snrs.ravel()):
        scale_into(values, 1 / load, values)
    parts = precoders.ravel().view(np.float64)
    scale_into(parts, 1 / math.sqrt(load), parts)


@inner_kernel
def _report_streams(snrs: Floats, powers: Floats, summary: Floats) -> None:
    count, streams = snrs.shape
    for s in range(streams):
        rate = pooled = 0.0
        for k in range(count):
            rate, pooled = add_log1p(rate, pooled, snrs[k, s])
        rate = (rate + math.log1p(pooled)) / count
        summary[BY_STREAM + s], summary[BY_STREAM + streams + s] = powers[s], rate
        summary[RATE] += rate
        summary[STREAMS] += powers[s] > 0


@inner_kernel
def _to_marginals(class_of: Classes, gains: Floats, demand: Floats, weight: float) -> bool:
    """The rate's slope is infinite in the power of an antenna that is off, if a beam wants it.

    A huge multiple of its gain stands in for that, and every other gain becomes zero. Returns False
    if some slope may be finite.
    """
    all_gains, all_demand, are_infinite = 0.0, 0.0, True
    for i in range(class_of.size):
        all_gains, all_demand = all_gains + gains[i], all_demand + demand[i]
    least = settings.GRAM_MIN_DEMAND * all_demand / all_gains
    for i in range(class_of.size):
        is_priced = class_of[i] < 0 and gains[i] > 0
        are_infinite &= not is_priced or demand[i] > least * gains[i]
        gains[i] *= settings.STAND_IN * weight * is_priced
    return are_infinite
