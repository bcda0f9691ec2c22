"""The earnings' second derivatives in w, each times its two w, at the last response.

For each pair of slots, that is the inner product of one's left factor and the other's right.
"""

import numpy as np

from ...arrays import Complexes, Floats
from ..compile import inner_kernel, jitable
from ..lanes import (
    LANES,
    Lanes,
    empty_complex_lanes,
    empty_lanes,
    greater,
    lane_of,
    lesser,
    plus_product,
    rotated,
    where,
)
from ..settings import GRAM_SECANT_ALIGNMENT
from .algebra import Matrix, PerRow, inner, multiply, unpack
from .blocks import Blocks, Scratch
from .layout import Layout
from .responses import MAX_MIN, WATER_FILLING, Goal
from .uplink import COUPLING


@jitable
def curvatures(
    goal: Goal, blocks: Blocks, layout: Layout, scratch: Scratch, sizes: tuple[int, int]
) -> Floats:
    """For so many classes, as every so many blocks tell it. Shape (problems, classes + 1 twice)."""
    (classes, stride), (count, slots, _), rows = sizes, blocks.grams.shape, len(scratch.first)
    height, turns = rows + (goal.kind != WATER_FILLING), LANES if layout.is_split else 1
    # Among the lanes of one slot, the later turns would only meet the same pairs again.
    turns = min(turns, LANES // 2 + 1) if slots == 1 else turns
    left, right = (
        empty_complex_lanes((slots, height, rows)),
        empty_complex_lanes((slots, height, rows)),
    )
    sums, sampled = empty_lanes((turns, slots, slots)), range(0, count, stride)
    for block in sampled:
        _set_factors(goal, blocks, block, scratch, (left, right))
        share = count / len(sampled) * blocks.shares[block]
        _add_products(left, right, share, block > 0, sums)

    found = np.zeros((layout.problems[-1] + 1, classes + 1, classes + 1))
    for lane in range(LANES):
        own, own_classes = found[layout.problems[lane]], layout.classes[lane]
        for turn in range(turns):
            other_classes = layout.classes[(lane + turn) % LANES]
            for i in range(slots):
                for j in range(i + 1):
                    term = lane_of(sums[turn, i, j], lane)
                    own[other_classes[i], own_classes[j]] += term
                    is_met_once = j < i or 0 < turn <= LANES - turns
                    own[own_classes[j], other_classes[i]] += term * is_met_once
    return found


@inner_kernel
def fit_to_step(w: Floats, paid: Floats, last: Floats, curved: Floats) -> None:
    """Correct a sample's curvatures, so that they explain how the classes' payments moved since
    the `last` w and payments, which are overwritten. It is the symmetric update of rank one."""
    step, miss, along, steps, misses = last[0], last[1], 0.0, 0.0, 0.0
    for j in range(w.size):
        step[j] = 2 * (w[j] - step[j]) / (w[j] + step[j]) if w[j] else 0.0
    for i in range(w.size):
        miss[i] = paid[i] - miss[i] - (paid[i] + miss[i]) / 2 * step[i]
        for j in range(w.size):
            miss[i] -= curved[i, j] * step[j]
        along, steps = along + miss[i] * step[i], steps + step[i] * step[i]
        misses += miss[i] * miss[i]
    if along * along > GRAM_SECANT_ALIGNMENT * steps * misses:
        for i in range(w.size):
            for j in range(w.size):
                curved[i, j] += miss[i] * miss[j] / along


@inner_kernel
def _add_products(
    left: Complexes, right: Complexes, share: Lanes, has_sums: bool, sums: Floats
) -> None:
    """Where the lanes split one matrix, each meets all the others in turn."""
    for turn in range(len(sums)):
        for i in range(len(left)):
            for a in range(left.shape[1] if turn else 0):
                for b in range(left.shape[2]):
                    left[i, a, b] = rotated(left[i, a, b])
            for j in range(i + 1):
                total = 0.0
                for a in range(left.shape[1]):
                    total += inner(left[i, a], right[j, a])
                sums[turn, i, j] = plus_product(sums[turn, i, j] if has_sums else 0.0, share, total)


@inner_kernel
def _set_factors(
    goal: Goal, blocks: Blocks, block: int, scratch: Scratch, factors: tuple[Complexes, Complexes]
) -> None:
    """The right one is basis Gram basis^H, with a row to spare for users."""
    basis, gains, gram = blocks.bases[block], blocks.gains[block], scratch.first
    rows, sigma, differences = len(basis), blocks.spectra[block], scratch.second
    for a in range(0 if blocks.has_inverse[block] else rows):
        for b in range(rows):
            differences[a, b] = complex(divided_difference(sigma[a], sigma[b]), 0.0)
    for slot in range(len(scratch.w)):
        left, right = factors[0][slot], factors[1][slot]
        unpack(blocks.grams[block, slot], scratch.w[slot], gram)
        multiply(basis, gram, left[:rows], False)
        if goal.kind != WATER_FILLING:
            _for_users(goal, (basis, gains, blocks.weights[block]), left, right)
        multiply(left[:rows], basis, right[:rows], False)
        for a in range(rows):
            for b in range(rows):
                if goal.kind != WATER_FILLING:
                    left[a, b] = -2.0 * gains[a] * left[a, b]
                elif blocks.has_inverse[block]:
                    left[a, b] = 2.0 * left[a, b] - gram[a, b]
                else:
                    left[a, b] = differences[a, b].real * right[a, b]


@inner_kernel
def _for_users(
    goal: Goal, beams: tuple[Matrix, PerRow, PerRow], left: Matrix, right: Matrix
) -> None:
    """The last rows say how each user's own power follows the prices: uplink power, for MAX_MIN."""
    (inverse, gains, weights), (powers, squares, _) = beams, goal.uplink
    rows = len(inverse)
    for a in range(rows):
        cost, usage = inverse[a, a].real, inner(left[a], inverse[a])
        right[rows, a] = complex(usage, 0.0)
        left[rows, a] = complex(where(gains[a] > 0.0, weights[a] / cost / cost * usage, 0.0), 0.0)
    if goal.kind != MAX_MIN:
        return
    for a in range(rows):
        following = 0.0
        for b in range(rows):
            following = plus_product(following, squares[COUPLING, b, a].real, right[rows, b].real)
        left[rows, a] = complex(following, 0.0)
        for b in range(rows):
            left[a, b] = plus_product(left[a, b], following, inverse[a, b])
    for a in range(rows):
        own = 2.0 * powers[a] * powers[a] * (gains[a] * inverse[a, a].real - powers[a])
        right[rows, a] = own * left[rows, a]


@inner_kernel
def divided_difference(first: Lanes, second: Lanes) -> Lanes:
    """Of the slope of a mode's earnings, (sigma - 1)+ / sigma^2, between two gains."""
    high, low = greater(first, second), lesser(first, second)
    both_on = (high + low - high * low) / (high * low * high * low)
    one_on = (high - 1.0) / (high * high * (high - low))
    return where(low > 1.0, both_on, where(high > 1.0, one_on, 0.0))
