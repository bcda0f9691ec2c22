"""The fixed orthogonal channel for many small problems at once, one in each SIMD lane.

This is the arithmetic of `water_filling.solve_one`, in the same order and so to the same bits.
Masks stand for its branches and its lists. Each function is the twin of the one that it names.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats, Indices
from ..budgets.waterfill import HIGHEST_FLOOR
from ..compile import inner_kernel, kernel
from ..lanes import (
    LANES,
    Lanes,
    Mask,
    Rows,
    anywhere,
    empty_rows,
    everywhere,
    greater,
    lesser,
    load,
    store,
    where,
)
from ..settings import FEW_SUBCHANNELS, FILL_ROUNDING, FULL
from ..shapes import Members, Parents, PerNode
from .log_sum import MAX_POOLED, add_log1p

ByAntenna = Annotated[Floats, "tx lane"]
ByNode = Annotated[Floats, "node lane"]


def lane_workspace(antennas: int, nodes: int) -> Rows:
    """The last argument of `solve_in_lanes`."""
    return empty_rows(3 * antennas + 2 * nodes + 3)


@kernel
def solve_in_lanes(
    gains: Annotated[Floats, "problem tx"],
    noise_power: float,
    parent: Parents,
    members: Members,
    budgets: PerNode,
    usage: Annotated[Floats, "problem node"],
    duals: Annotated[Floats, "problem node"],
    nonnegativity: Annotated[Floats, "problem tx"],
    summary: Annotated[Floats, "problem 3"],
    scratch: Rows,
) -> None:
    """`solve_one` for each row, with what it returns in `summary`.

    `duals` may leave out the antennas' columns.
    """
    tx, nodes = parent.size, budgets.size
    own_gains, floors, caps = scratch[:tx], scratch[tx : 2 * tx], scratch[2 * tx : 3 * tx]
    own_usage, own_duals = scratch[3 * tx : 3 * tx + nodes], scratch[3 * tx + nodes : -3]
    own_summary, powers, antennas = scratch[-3:], own_usage[nodes - tx :], np.arange(tx)

    for start in range(0, len(gains), LANES):
        for lane in range(LANES):
            # Spare lanes repeat the last problem.
            problem = min(start + lane, len(gains) - 1)
            for i in range(tx):
                own_gains[i, lane] = abs(gains[problem, i])
        for i in range(tx):
            gain = load(own_gains, i)
            store(floors, i, lesser(everywhere(noise_power) / gain, HIGHEST_FLOOR))
            store(powers, i, where(gain > 0.0, budgets[nodes - tx + i], 0.0))

        first = 0
        for stop in range(1, tx + 1):
            group = parent[members[stop - 1]]
            if group > 0 and (stop == tx or parent[members[stop]] != group):
                _fill_one_budget(budgets[group], members[first:stop], floors, caps, powers)
                first = stop
        _fill_one_budget(budgets[0], antennas, floors, caps, powers)

        marginals, idle = floors, caps
        _rate(own_gains, noise_power, powers, marginals, own_summary)
        _sum_usage(parent, own_usage, own_duals)
        _price(marginals, own_usage, parent, budgets, own_duals)
        _certify(marginals, parent, budgets, own_usage, own_duals, idle, own_summary)
        _transpose(own_usage, usage, start)
        _transpose(own_duals, duals, start)
        _transpose(idle, nonnegativity, start)
        _transpose(own_summary, summary, start)


@inner_kernel
def _transpose(rows: Rows, by_problem: Annotated[Floats, "problem row"], start: int) -> None:
    for lane in range(min(LANES, len(by_problem) - start)):
        for row in range(by_problem.shape[1]):
            by_problem[start + lane, row] = rows[row, lane]


@inner_kernel
def _fill_one_budget(
    whole: float, antennas: Indices, floors: ByAntenna, caps: ByAntenna, powers: ByAntenna
) -> None:
    """`waterfill._fill_one_budget`. A subchannel is open while its entry in `caps` is above zero.

    A lane that has ended repeats its last round, to no effect, until all have.
    """
    zero, budget = everywhere(0.0), everywhere(whole)
    total_cap = zero
    for i in antennas:
        total_cap = total_cap + load(powers, i)
    count, base = zero, everywhere(np.inf)
    for i in antennas:
        cap = where(total_cap > budget, load(powers, i), zero)
        store(caps, i, cap)
        count = count + where(cap > zero, 1.0, zero)
        base = lesser(base, where(cap > zero, load(floors, i), np.inf))

    while True:
        floor_area = used = zero
        for i in antennas:
            floor_area = floor_area + where(load(caps, i) > zero, load(floors, i) - base, zero)
        height = (budget + floor_area) / count
        for i in antennas:
            cap = load(caps, i)
            power = lesser(greater(height - (load(floors, i) - base), zero), cap)
            store(powers, i, where(cap > zero, power, load(powers, i)))
            used = used + where(cap > zero, power, zero)

        too_high, kept, base = used > budget, zero, everywhere(np.inf)
        for i in antennas:
            cap, power = load(caps, i), load(powers, i)
            stays = (cap > zero) & ((too_high & (power > zero)) | (~too_high & (power < cap)))
            budget = budget - where(stays | too_high, zero, cap)
            base = lesser(base, where(stays, load(floors, i), np.inf))
            store(caps, i, where(stays, cap, zero))
            kept = kept + where(stays, 1.0, zero)
        if not anywhere(kept < count):
            break
        count, budget = kept, greater(budget, zero)

    is_rough = (greater(used - budget, budget - used) > budget * FILL_ROUNDING) | (
        count > float(FEW_SUBCHANNELS)
    )
    if anywhere(is_rough & (count > zero)):
        _spread_rounding(budget, is_rough, antennas, caps, powers)


@inner_kernel
def _spread_rounding(
    budget: Lanes, is_rough: Mask, antennas: Indices, caps: ByAntenna, powers: ByAntenna
) -> None:
    """`waterfill._spread_rounding`."""
    zero, missing = everywhere(0.0), budget
    lost = width = zero
    for i in antennas:
        power = where(load(caps, i) > zero, load(powers, i), zero)
        rest = missing - power
        lost = lost + ((missing - rest) - power)
        missing, width = rest, width + where(power > zero, 1.0, zero)
    rise = (missing + lost) / width
    for i in antennas:
        cap, power = load(caps, i), load(powers, i)
        moves = is_rough & (cap > zero) & (power > zero)
        store(powers, i, where(moves, lesser(greater(power + rise, zero), cap), power))


@inner_kernel
def _rate(
    gains: ByAntenna, noise_power: float, powers: ByAntenna, marginals: ByAntenna, summary: Rows
) -> None:
    """Set the marginal rates, and the capacity in the summary's first row."""
    pooled = everywhere(0.0)
    for i in range(len(gains)):
        gain = load(gains, i) / noise_power
        snr = gain * load(powers, i)
        store(marginals, i, gain / (snr + 1.0))
        pooled = (pooled + snr) + pooled * snr
    store(summary, 0, pooled)
    for lane in range(LANES):
        total, rest = 0.0, summary[0, lane]
        if not rest <= MAX_POOLED:
            rest = 0.0
            for i in range(len(gains)):
                total, rest = add_log1p(total, rest, gains[i, lane] / noise_power * powers[i, lane])
        summary[0, lane] = total + math.log1p(rest)


@inner_kernel
def _sum_usage(parent: Parents, usage: ByNode, lost: ByNode) -> None:
    """`pricing.sum_usage`."""
    first_antenna = len(usage) - parent.size
    for node in range(first_antenna):
        store(usage, node, everywhere(0.0))
        store(lost, node, everywhere(0.0))
    for i in range(parent.size):
        _add(usage, lost, parent[i], load(usage, first_antenna + i))
    for node in range(1, first_antenna):
        _add(usage, lost, 0, load(usage, node))


@inner_kernel
def _add(sums: ByNode, lost: ByNode, node: int, value: Lanes) -> None:
    before, term = load(sums, node), value - load(lost, node)
    store(lost, node, ((before + term) - before) - term)
    store(sums, node, before + term)


@inner_kernel
def _price(
    marginals: ByAntenna, usage: ByNode, parent: Parents, budgets: PerNode, duals: ByNode
) -> None:
    """`pricing.price`."""
    zero, first_antenna = everywhere(0.0), budgets.size - parent.size
    for node in range(first_antenna):
        store(duals, node, zero)
    for i in range(parent.size):
        is_slack = load(usage, first_antenna + i) < FULL * budgets[first_antenna + i]
        offer = where(is_slack, load(marginals, i), zero)
        store(duals, parent[i], greater(load(duals, parent[i]), offer))
    for node in range(1, first_antenna):
        offer = where(load(usage, node) < FULL * budgets[node], load(duals, node), zero)
        store(duals, 0, greater(load(duals, 0), offer))
    for node in range(1, first_antenna):
        store(duals, node, greater(load(duals, node) - load(duals, 0), zero))
    for i in range(parent.size):
        is_slack = load(usage, first_antenna + i) < FULL * budgets[first_antenna + i]
        excess = greater(load(marginals, i) - _outer_price(duals, parent[i]), zero)
        store(duals, first_antenna + i, where(is_slack, zero, excess))


@inner_kernel
def _outer_price(duals: ByNode, parent: int) -> Lanes:
    return load(duals, 0) + load(duals, parent) if parent > 0 else load(duals, 0)


@inner_kernel
def _certify(
    marginals: ByAntenna,
    parent: Parents,
    budgets: PerNode,
    usage: ByNode,
    duals: ByNode,
    nonnegativity: ByAntenna,
    summary: Rows,
) -> None:
    """The end of `pricing.certify_diagonal`, into the summary's last two rows."""
    zero, first_antenna = everywhere(0.0), budgets.size - parent.size
    gap = violation = zero
    for node in range(budgets.size):
        if budgets[node] < np.inf:
            excess = load(usage, node) - budgets[node]
            gap = gap - load(duals, node) * excess
            violation = greater(violation, where(excess > zero, excess / budgets[node], zero))
    for i in range(parent.size):
        power, own = load(usage, first_antenna + i), load(duals, first_antenna + i)
        overcharge = _outer_price(duals, parent[i]) + own - load(marginals, i)
        gap = gap + overcharge * power
        store(nonnegativity, i, where(power > zero, zero, greater(overcharge, zero)))
    store(summary, 1, greater(gap, zero))
    store(summary, 2, violation)
