"""The dual uplink of linear max-min precoding, for users of one antenna on one subcarrier."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...arrays import Complexes, Floats
from ..compile import jitable, vector_kernel
from ..matrix.hermitian import invert
from ..settings import UPLINK_MAX_STEPS, UPLINK_TOLERANCE

PerRow = Annotated[Floats, "row"]


class Uplink(NamedTuple):
    powers: Annotated[Floats, "row+1"]
    """The uplink powers q, and then the level: the rate for each unit of weight."""
    squares: Annotated[Complexes, "3 row row"]
    """M; U = (M + diag(1 / q))^-1; and the real inverse of the SINR conditions' Jacobian."""
    gains: PerRow
    """The beams' powers."""


MATRIX, INVERSE, COUPLING = range(3)


@jitable
def new_uplink(powers: Floats) -> Uplink:
    rows = powers.size - 1
    return Uplink(powers, np.empty((3, rows, rows), np.complex128), np.empty(rows))


@vector_kernel
def balance(
    goal: tuple[PerRow, float, float], uplink: Floats, squares: Complexes, gains: PerRow
) -> tuple[float, float]:
    """For the weights, the SNR gap and a cost: find the q that add up to that cost, and at which
    every rate is level x weight. The other arguments are an `Uplink`, with M set.

    A user has 1 + SINR = q / U_kk. Newton's method starts from the last q, unless the level is
    zero. Returns the slope of sum(q) in ln level, and the growth of rounding.
    """
    (weights, snr_gap, cost), rows = goal, gains.size
    matrix, basis, inverse = squares[MATRIX], squares[INVERSE], squares[COUPLING]
    misses, by_level = np.empty(rows), np.empty(rows)
    if not uplink[rows]:
        # As if nobody interfered.
        total = weight = 0.0
        for a in range(rows):
            uplink[a] = weights[a] / matrix[a, a].real
            total, weight = total + uplink[a], weight + weights[a] / rows
        uplink[rows] = math.log1p(weight / total / snr_gap) / weight
    for _ in range(UPLINK_MAX_STEPS):
        total = 0.0
        for a in range(rows):
            total += uplink[a]
        for a in range(rows):
            uplink[a] *= cost / total
            for b in range(rows):
                basis[a, b] = matrix[a, b]
            basis[a, a] += 1 / uplink[a]
        growth, worst, highest = invert(basis, basis)[0], 0.0, 0.0
        for a in range(rows):
            own, rate = basis[a, a].real, uplink[rows] * weights[a]
            sinr = snr_gap * math.expm1(rate)
            miss = math.log(own * (1 + sinr) / uplink[a])
            worst, highest = max(worst, abs(miss)), max(highest, rate)
            misses[a], by_level[a] = own * miss, own * rate * (sinr + snr_gap) / (1 + sinr)
            for b in range(rows):
                inverse[a, b] = -(basis[a, b].real ** 2 + basis[a, b].imag ** 2)
            inverse[a, a] += own * uplink[a]
        if not growth + invert(inverse, inverse)[0] < math.inf:
            break
        slope = excess = 0.0
        for a in range(rows):
            gains[a] = 0.0
            for b in range(rows):
                gains[a] += inverse[a, b].real * uplink[b] ** 2
            slope += gains[a] * by_level[a]
            excess += gains[a] * misses[a]
        if worst <= UPLINK_TOLERANCE * (growth + highest):
            return slope, growth
        rise = min(max(-excess / slope, -0.7), 1.0)
        uplink[rows] *= 1 + rise
        for a in range(rows):
            change = 0.0
            for b in range(rows):
                change += inverse[a, b].real * (misses[b] + rise * by_level[b])
            uplink[a] *= math.exp(min(max(change * uplink[a], -2.0), 2.0))
    return 1.0, math.inf
