"""Responses to prices, from M = sum_j w_j Gram_j on each subcarrier, where w_j = 1 / price_j.

Each sets its block's basis and gains, and returns its `Totals`.
They mirror `solvers.dual.responses`, their oracle in the tests.
"""

import math
from typing import NamedTuple

import numpy as np

from ...arrays import Floats
from ..compile import inner_kernel, jitable
from ..lanes import (
    LANES,
    Lanes,
    anywhere,
    conjugate,
    empty_lanes,
    everywhere,
    greater,
    lane_of,
    plus_product,
    squared,
    where,
)
from .algebra import (
    Matrix,
    PerRow,
    diagonal,
    diagonalise,
    inner,
    invert,
    multiply,
    pack,
    set_identity,
    sort_rows,
    unpack,
)
from .blocks import Blocks, Scratch, Weights, mix
from .layout import ByProblem, Layout, collected, spread
from .uplink import INVERSE, MATRIX, Uplink, balance

WATER_FILLING, ZERO_FORCING, MAX_MIN = 0, 1, 2
Totals = tuple[Lanes, Lanes, Lanes]
"""The earnings; about how much they magnify rounding; and the sum of the weights of the streams
that are on, or for MAX_MIN the slope that `balance` returns."""
EARNINGS, MAGNIFICATION, LEVEL = range(3)
# Pivots share one logarithm until their product nears overflow.
_LARGEST_PRODUCT = 1e100


class Goal(NamedTuple):
    kind: int
    weights: Weights
    snr_gap: float
    uplink: Uplink


@jitable
def respond(
    goal: Goal, blocks: Blocks, layout: Layout, scratch: Scratch, prices: tuple[ByProblem, float]
) -> tuple[Floats, ByProblem]:
    """To w, and for MAX_MIN the cost. Returns each problem's totals, and what its classes pay."""
    (w, cost), slots = prices, len(scratch.w)
    spread(w, layout.classes, layout.problems, scratch.w)
    sums, totals = empty_lanes((slots + 3,)), np.zeros((len(w), 3))
    _sum_over_blocks(goal, blocks, scratch, (layout.is_split, cost), sums)
    for lane in range(1 if layout.is_split else LANES):
        for column in range(3):
            totals[layout.problems[lane], column] += lane_of(sums[slots + column], lane)
    return totals, collected(sums[:slots], layout.classes, layout.problems, w.shape[1] - 1)


@inner_kernel
def _sum_over_blocks(
    goal: Goal, blocks: Blocks, scratch: Scratch, given: tuple[bool, float], sums: Floats
) -> None:
    """What each slot pays, and then the totals."""
    (is_split, cost), slots = given, len(scratch.w)
    for k in range(len(sums)):
        sums[k] = 0.0
    for block in range(len(blocks.grams)):
        grams, share, basis = blocks.grams[block], blocks.shares[block], blocks.bases[block]
        gains, is_whole, totals = blocks.gains[block], False, (share, share, share)
        mix(grams, scratch.w, is_split, scratch.matrix)
        if goal.kind == MAX_MIN:
            totals = _max_min(goal, cost, scratch, basis, gains)
        elif goal.kind == ZERO_FORCING:
            totals = _zero_forcing(blocks.weights[block], scratch, basis, gains)
        else:
            if blocks.has_inverse[block]:
                totals, is_whole = _all_modes_on(scratch, basis, gains)
            if not is_whole:
                totals = water_filling(blocks, block, scratch)
        _set_slopes(basis, gains, is_whole, scratch)
        for slot in range(slots):
            paid = scratch.w[slot] * inner(grams[slot], scratch.packed)
            sums[slot] = plus_product(sums[slot], share, paid)
        for column in range(3):
            sums[slots + column] = plus_product(sums[slots + column], share, totals[column])


@inner_kernel
def _set_slopes(basis: Matrix, gains: PerRow, is_whole: bool, scratch: Scratch) -> None:
    """Pack the earnings' gradient in M: U - U^2 if every mode is on, or basis^H gains basis."""
    rows, left, right = len(basis), scratch.first, scratch.third
    for a in range(rows):
        for b in range(rows):
            right[b, a] = conjugate(basis[a, b])
            left[b, a] = (-1.0 if is_whole else gains[a]) * right[b, a]
        left[a, a] += 1 + 0j if is_whole else 0j
    multiply(left, right, scratch.second, True)
    pack(scratch.second, 2.0, scratch.packed)


@inner_kernel
def _all_modes_on(scratch: Scratch, inverse: Matrix, pivots: PerRow) -> tuple[Totals, bool]:
    """Water-filling with no eigenvalues: if M > I, it earns ln det M + tr M^-1 - rows.

    Also returns whether that is sure in every lane.
    """
    growth = invert(scratch.matrix, scratch.packed, pivots, inverse)
    rows, norm, trace, traced, log_det, product = len(inverse), 0.0, 0.0, 0.0, 0.0, 1.0
    for a in range(rows):
        trace, traced = trace + scratch.matrix[diagonal(a)].real, traced + inverse[a, a].real
        product = product * pivots[a]
        if a == rows - 1 or anywhere(product > _LARGEST_PRODUCT):
            log_det, product = log_det + math.log(product), 1.0
        for b in range(rows):
            norm += squared(inverse[a, b])
    is_sure = not anywhere(where(norm < 1.0, growth, math.inf) == math.inf)
    return (log_det + traced - rows, trace * traced / rows, everywhere(rows)), is_sure


@inner_kernel
def water_filling(blocks: Blocks, block: int, scratch: Scratch) -> Totals:
    """The last eigenvectors, if there are any, start the search for the new ones."""
    basis, gains, sigma = blocks.bases[block], blocks.gains[block], blocks.spectra[block]
    rows, matrix, earnings, magnified, modes = len(basis), scratch.first, 0.0, 0.0, 0.0
    unpack(scratch.matrix, 1.0, matrix)
    if blocks.has_inverse[block]:
        blocks.has_inverse[block] = False
        set_identity(basis)
    else:
        multiply(basis, matrix, scratch.second, False)
        multiply(scratch.second, basis, matrix, True)
    diagonalise(matrix, basis, sigma)
    sort_rows(basis, sigma)
    for a in range(rows):
        level = greater(sigma[a], 1.0)
        power = (level - 1.0) / level
        gains[a], earnings = power / level, earnings + math.log(level) - power
        magnified, modes = magnified + sigma[0] / level, modes + where(level > 1.0, 1.0, 0.0)
    return earnings, magnified, modes


@inner_kernel
def _zero_forcing(weights: PerRow, scratch: Scratch, inverse: Matrix, gains: PerRow) -> Totals:
    """For single-antenna users. A unit of SNR costs the user's diagonal entry of M^-1."""
    matrix, earnings, served = scratch.matrix, 0.0, 0.0
    # A user who hears nothing needs no null, and gets no beam: its SNR costs too much.
    for a in range(len(gains)):
        own = matrix[diagonal(a)]
        matrix[diagonal(a)] = where(own.real > 0.0, own, 1e-100 + 0j)
    growth = invert(matrix, scratch.packed, gains, inverse)
    for a in range(len(gains)):
        cost = inverse[a, a].real
        level = greater(weights[a] / cost, 1.0)
        gains[a] = level - 1.0
        earnings += weights[a] * math.log(level) - gains[a] * cost
        served += where(level > 1.0, weights[a], 0.0)
    return earnings, growth * (served + 1e-300), served


@inner_kernel
def _max_min(goal: Goal, cost: float, scratch: Scratch, inverse: Matrix, gains: PerRow) -> Totals:
    """Every lane has the same M, so one is balanced."""
    (uplink, squares, powers), weights, least = goal.uplink, goal.weights[0], math.inf
    unpack(scratch.matrix, 1.0, inverse)
    for a in range(len(gains)):
        for b in range(len(gains)):
            squares[MATRIX, a, b] = lane_of(inverse[a, b], 0)
    slope, growth = balance((weights, goal.snr_gap, cost), uplink, squares, powers)
    for a in range(len(gains)):
        gains[a], least = powers[a], min(least, weights[a])
        for b in range(len(gains)):
            inverse[a, b] = squares[INVERSE, a, b]
    level = uplink[-1]
    return everywhere(math.log(level / cost)), everywhere(growth / least / level), everywhere(slope)
