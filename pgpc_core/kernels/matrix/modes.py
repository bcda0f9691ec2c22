"""The dual function of a fixed matrix and its derivatives, summed over subcarriers.

At prices D, each eigenvalue sigma of H D^-1 H^H is a mode, which adds to the dual function

    phi(sigma) = max over q > 0 of  ln(1 + sigma q) - q + tau ln q.

With tau = 0 that is ln sigma - 1 + 1/sigma above 1, and 0 below; tau > 0 smooths the kink.
`modes[subcarrier]` holds three rows: sigma, phi'(sigma) and 1 / (1 + sigma q), the mode's MMSE.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats
from ..compile import kernel, vector_kernel
from ..settings import ROOT_MAX_ITERATIONS, ROOT_TOLERANCE
from ..shapes import Modes, PerAntenna, SplitMatrices
from .jacobi import orthogonalise

SIGMA, SLOPE, MMSE = 0, 1, 2


@kernel
def mode_power(sigma: float, tau: float) -> float:
    """The maximising q: the positive root of sigma q^2 - (sigma - 1 + tau sigma) q - tau."""
    b = (sigma - 1) + tau * sigma
    root = math.sqrt(b * b + 4 * sigma * tau)
    if b > 0:
        return (b + root) / (2 * sigma)
    return 2 * tau / (root - b) if tau > 0 else 0.0


@kernel
def decompose(rows: SplitMatrices, modes: Modes, weights: PerAntenna) -> None:
    """Set each sigma, at prices 1 / weights."""
    for k in range(len(rows)):
        orthogonalise(rows[k], weights, modes[k, SIGMA])


@kernel
def dual_rate_term(modes: Modes, divisor: float, tau: float) -> float:
    """Divide all prices by `divisor`, complete the modes, and return the mean sum of phi."""
    count, _, height = modes.shape
    total = 0.0
    for k in range(count):
        value = 0.0
        for a in range(height):
            sigma = divisor * modes[k, SIGMA, a]
            power = mode_power(sigma, tau)
            mmse = 1 / (1 + sigma * power)
            modes[k, SIGMA, a], modes[k, SLOPE, a], modes[k, MMSE, a] = sigma, power * mmse, mmse
            value += math.log1p(sigma * power) - power + (tau * math.log(power) if tau else 0.0)
        total += value
    return float(total / count)


@kernel
def best_price_divisor(modes: Modes, cost: float, barrier: float, tau: float) -> float:
    """The x that minimises the merit when all duals are divided by it, if the SNR is low.

    There the optimum lies in a narrow, curved valley where the top sigma is near 1. Newton's
    steps leave it, and this returns to it without another decomposition. The root is sought in
    the top mode's q, in which the condition is nearly linear, by the Illinois method.
    """
    count, _, height = modes.shape
    top = 0.0
    for k in range(len(modes)):
        for sigma in modes[k, SIGMA]:
            top = max(top, sigma)
    low, low_excess, high, high_excess = 0.0, -cost, 0.5, 0.0
    guess, divisor, last_side = high, 1.0, 0
    for attempt in range(ROOT_MAX_ITERATIONS):
        divisor = guess / ((guess + tau) * (1 - guess) * top)
        modes_cost = 0.0
        for k in range(count):
            for a in range(height):
                modes_cost += mode_power(divisor * modes[k, SIGMA, a], tau) - tau
        excess = divisor * (modes_cost / count + barrier) - cost
        if attempt == 0 and excess < 0:
            return 1.0
        if abs(excess) < ROOT_TOLERANCE * cost or high - low < ROOT_TOLERANCE * high:
            break
        if excess > 0:
            high, high_excess = guess, excess
            low_excess /= 2 if last_side > 0 else 1
        else:
            low, low_excess = guess, excess
            high_excess /= 2 if last_side < 0 else 1
        last_side = 1 if excess > 0 else -1
        guess = low + (high - low) * low_excess / (low_excess - high_excess)
    return divisor


@vector_kernel
def mode_powers(
    rows: SplitMatrices, modes: Modes, weights: PerAntenna, tau: float, share: float
) -> Annotated[Floats, "2 tx"]:
    """Two rows: each antenna's power, and its derivative in tau. A subcarrier counts `share`."""
    count, height, _, width = rows.shape
    sums = np.zeros((2, width))
    for k in range(count):
        for a in range(height):
            sigma, slope, mmse = modes[k, SIGMA, a], modes[k, SLOPE, a], modes[k, MMSE, a]
            by_tau = mmse / (1 - sigma * (mmse - sigma * slope - tau))
            for i in range(width):
                energy = (rows[k, a, 0, i] ** 2 + rows[k, a, 1, i] ** 2) * weights[i] ** 2
                sums[0, i] += share * slope * energy
                sums[1, i] += share * by_tau * energy
    return sums


@vector_kernel
def coupling(rows: SplitMatrices, modes: Modes, change: PerAntenna, tau: float) -> PerAntenna:
    """How powers / weights^2, summed over subcarriers, respond to a change in the weights."""
    count, height, _, width = rows.shape
    response = np.zeros(width)
    for k in range(count):
        for a in range(height):
            for b in range(a, height):
                # The divided difference of phi', in a form that holds for equal modes too.
                high, low = (a, b) if modes[k, SIGMA, a] > modes[k, SIGMA, b] else (b, a)
                c = modes[k, MMSE, high] - modes[k, SIGMA, low] * modes[k, SLOPE, low] - tau
                divided_difference = c * (modes[k, SLOPE, a] + modes[k, SLOPE, b])
                divided_difference /= 2 - c * (modes[k, SIGMA, a] + modes[k, SIGMA, b])
                divided_difference *= 1 if a == b else 2

                real = imag = 0.0
                for i in range(width):
                    ar, ai = rows[k, a, 0, i], rows[k, a, 1, i]
                    br, bi = rows[k, b, 0, i], rows[k, b, 1, i]
                    real += change[i] * (ar * br + ai * bi)
                    imag += change[i] * (ai * br - ar * bi)
                real *= divided_difference
                imag *= divided_difference
                for i in range(width):
                    ar, ai = rows[k, a, 0, i], rows[k, a, 1, i]
                    br, bi = rows[k, b, 0, i], rows[k, b, 1, i]
                    response[i] += real * (ar * br + ai * bi) + imag * (ai * br - ar * bi)
    return response
