"""The fixed orthogonal channel for many small problems at once, one in each SIMD lane.

This is the arithmetic of `water_filling.solve_one`, in the same order and so to the same bits.
Masks stand for its branches and its lists. Each function is the twin of the one that it names.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats, Indices
from ..budgets.pricing import certify
from ..budgets.waterfill import HIGHEST_FLOOR
from ..compile import inner_kernel, kernel
from ..lanes import (
    ROW_LANES,
    Lanes,
    Mask,
    Rows,
    anywhere,
    empty_rows,
    greater,
    lesser,
    vectors,
    where,
)
from ..settings import FEW_SUBCHANNELS, FILL_ROUNDING
from ..shapes import Members, Parents, PerNode
from .log_sum import MAX_POOLED, add_log1p

ByAntenna = Annotated[Floats, "tx lane"]
"""As `lanes.vectors`."""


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
    gain_rows, idle_rows, summary_rows = scratch[:tx], scratch[tx : 2 * tx], scratch[-3:]
    usage_rows, dual_rows = scratch[3 * tx : 3 * tx + nodes], scratch[3 * tx + nodes : -3]
    power_rows, antennas = usage_rows[nodes - tx :], np.arange(tx)
    floors, caps, powers = vectors(scratch[2 * tx :]), vectors(idle_rows), vectors(power_rows)

    for start in range(0, len(gains), ROW_LANES):
        for lane in range(ROW_LANES):
            # Spare lanes repeat the last problem.
            problem = min(start + lane, len(gains) - 1)
            for i in range(tx):
                gain_rows[i, lane] = abs(gains[problem, i])
        for i in range(tx):
            gain = vectors(gain_rows)[i]
            floors[i] = lesser(noise_power / gain, HIGHEST_FLOOR)
            powers[i] = where(gain > 0.0, budgets[nodes - tx + i], 0.0)

        first = 0
        for stop in range(1, tx + 1):
            group = parent[members[stop - 1]]
            if group > 0 and (stop == tx or parent[members[stop]] != group):
                _fill_one_budget(budgets[group], members[first:stop], floors, caps, powers)
                first = stop
        _fill_one_budget(budgets[0], antennas, floors, caps, powers)

        marginals, idle = floors, caps
        _rate(gain_rows, noise_power, power_rows, marginals, summary_rows)
        proof = certify(marginals, parent, budgets, vectors(usage_rows), vectors(dual_rows), idle)
        vectors(summary_rows)[1], vectors(summary_rows)[2] = proof
        _transpose(usage_rows, usage, start)
        _transpose(dual_rows, duals, start)
        _transpose(idle_rows, nonnegativity, start)
        _transpose(summary_rows, summary, start)


@inner_kernel
def _transpose(rows: Rows, by_problem: Annotated[Floats, "problem row"], start: int) -> None:
    for lane in range(min(ROW_LANES, len(by_problem) - start)):
        for row in range(by_problem.shape[1]):
            by_problem[start + lane, row] = rows[row, lane]


@inner_kernel
def _fill_one_budget(
    budget: Lanes, antennas: Indices, floors: ByAntenna, caps: ByAntenna, powers: ByAntenna
) -> None:
    """`waterfill._fill_one_budget`. A subchannel is open while its entry in `caps` is above zero.

    A lane that has ended repeats its last round, to no effect, until all have.
    """
    total_cap = 0.0
    for i in antennas:
        total_cap += powers[i]
    count, base = 0.0, np.inf
    for i in antennas:
        caps[i] = where(total_cap > budget, powers[i], 0.0)
        count += where(caps[i] > 0.0, 1.0, 0.0)
        base = lesser(base, where(caps[i] > 0.0, floors[i], np.inf))

    while True:
        floor_area = used = 0.0
        for i in antennas:
            floor_area += where(caps[i] > 0.0, floors[i] - base, 0.0)
        height = (budget + floor_area) / count
        for i in antennas:
            is_open = caps[i] > 0.0
            power = lesser(greater(height - (floors[i] - base), 0.0), caps[i])
            powers[i] = where(is_open, power, powers[i])
            used += where(is_open, power, 0.0)

        too_high, kept, base = used > budget, 0.0, np.inf
        for i in antennas:
            cap, power = caps[i], powers[i]
            stays = (cap > 0.0) & ((too_high & (power > 0.0)) | (~too_high & (power < cap)))
            budget = budget - where(stays | too_high, 0.0, cap)
            base = lesser(base, where(stays, floors[i], np.inf))
            caps[i] = where(stays, cap, 0.0)
            kept += where(stays, 1.0, 0.0)
        if not anywhere(kept < count):
            break
        count, budget = kept, greater(budget, 0.0)

    error = greater(used - budget, budget - used)
    is_inexact = (error > budget * FILL_ROUNDING) | (count > float(FEW_SUBCHANNELS))
    if anywhere(is_inexact & (count > 0.0)):
        _spread_rounding(budget, is_inexact, antennas, caps, powers)


@inner_kernel
def _spread_rounding(
    budget: Lanes, is_inexact: Mask, antennas: Indices, caps: ByAntenna, powers: ByAntenna
) -> None:
    """`waterfill._spread_rounding`."""
    missing = budget
    lost = width = 0.0
    for i in antennas:
        power = where(caps[i] > 0.0, powers[i], 0.0)
        rest = missing - power
        lost += (missing - rest) - power
        missing = rest
        width += where(power > 0.0, 1.0, 0.0)
    rise = (missing + lost) / width
    for i in antennas:
        moves = is_inexact & (caps[i] > 0.0) & (powers[i] > 0.0)
        powers[i] = where(moves, lesser(greater(powers[i] + rise, 0.0), caps[i]), powers[i])


@inner_kernel
def _rate(gains: Rows, noise: float, powers: Rows, marginals: ByAntenna, summary: Rows) -> None:
    """Set the marginal rates, and the capacity in the summary's first row."""
    pooled = 0.0
    for i in range(len(gains)):
        gain = vectors(gains)[i] / noise
        snr = gain * vectors(powers)[i]
        marginals[i] = gain / (snr + 1.0)
        pooled = (pooled + snr) + pooled * snr
    vectors(summary)[0] = pooled
    for lane in range(ROW_LANES):
        total, rest = 0.0, summary[0, lane]
        if not rest <= MAX_POOLED:
            rest = 0.0
            for i in range(len(gains)):
                total, rest = add_log1p(total, rest, gains[i, lane] / noise * powers[i, lane])
        summary[0, lane] = total + math.log1p(rest)
