"""The dual function of a fixed matrix and its derivatives, summed over subcarriers.

At prices D, each eigenvalue sigma of H D^-1 H^H is a mode that earns

    phi(sigma) = max over q > 0 of  ln(1 + sigma q) - q + tau ln q.

With tau = 0 that is ln sigma - 1 + 1/sigma above 1, and 0 below; tau > 0 smooths the kink.
`modes[subcarrier]` holds three rows: sigma, phi'(sigma) and 1 / (1 + sigma q).
"""

import math

import numpy as np

from ..arrays import Floats
from .compile import kernel, vector_kernel
from .jacobi import orthogonalise

SIGMA, SLOPE, REST = 0, 1, 2


@kernel
def best_spend(sigma: float, tau: float) -> float:
    """The maximising q: the positive root of sigma q^2 - (sigma - 1 + tau sigma) q - tau."""
    b = (sigma - 1) + tau * sigma
    root = math.sqrt(b * b + 4 * sigma * tau)
    if b > 0:
        return (b + root) / (2 * sigma)
    return 2 * tau / (root - b) if tau > 0 else 0.0


@kernel
def decompose(rows: Floats, modes: Floats, weights: Floats) -> None:
    """Set each sigma, at prices 1 / weights."""
    for k in range(len(rows)):
        orthogonalise(rows[k], weights, modes[k, SIGMA])


@kernel
def earnings(modes: Floats, discount: float, tau: float) -> float:
    """Divide all prices by `discount`, complete the modes, and return the mean sum of phi."""
    count, _, height = modes.shape
    total = 0.0
    for k in range(count):
        value = 0.0
        for a in range(height):
            sigma = discount * modes[k, SIGMA, a]
            spend = best_spend(sigma, tau)
            rest = 1 / (1 + sigma * spend)
            modes[k, SIGMA, a], modes[k, SLOPE, a], modes[k, REST, a] = sigma, spend * rest, rest
            value += math.log1p(sigma * spend) - spend + (tau * math.log(spend) if tau else 0.0)
        total += value
    return float(total / count)


@kernel
def best_discount(modes: Floats, worth: float, barrier: float, tau: float) -> float:
    """The x that minimises the merit when all duals are divided by it, if the SNR is low.

    There the optimum lies in a narrow, curved valley where the top sigma is near 1. Newton's
    steps leave it, and this returns to it without another decomposition. The root is sought in
    the top mode's spend, in which the condition is nearly linear, by the Illinois method.
    """
    count, _, height = modes.shape
    top = 0.0
    for k in range(count):
        for a in range(height):
            top = max(top, modes[k, SIGMA, a])
    low, low_excess, high, high_excess = 0.0, -worth, 0.5, 0.0
    guess, discount, last_side = high, 1.0, 0
    for attempt in range(60):
        discount = guess / ((guess + tau) * (1 - guess) * top)
        spent = 0.0
        for k in range(count):
            for a in range(height):
                spent += best_spend(discount * modes[k, SIGMA, a], tau) - tau
        excess = discount * (spent / count + barrier) - worth
        if attempt == 0 and excess < 0:
            return 1.0
        if abs(excess) < 1e-10 * worth or high - low < 1e-10 * high:
            break
        if excess > 0:
            high, high_excess = guess, excess
            low_excess /= 2 if last_side > 0 else 1
        else:
            low, low_excess = guess, excess
            high_excess /= 2 if last_side < 0 else 1
        last_side = 1 if excess > 0 else -1
        guess = low + (high - low) * low_excess / (low_excess - high_excess)
    return discount


@vector_kernel
def mode_powers(rows: Floats, modes: Floats, weights: Floats, tau: float, share: float) -> Floats:
    """Two rows: each antenna's power, and its derivative in tau. A subcarrier counts `share`."""
    count, height, _, width = rows.shape
    sums = np.zeros((2, width))
    for k in range(count):
        for a in range(height):
            sigma, slope, rest = modes[k, SIGMA, a], modes[k, SLOPE, a], modes[k, REST, a]
            drift = rest / (1 - sigma * (rest - sigma * slope - tau))
            for i in range(width):
                energy = (rows[k, a, 0, i] ** 2 + rows[k, a, 1, i] ** 2) * weights[i] ** 2
                sums[0, i] += share * slope * energy
                sums[1, i] += share * drift * energy
    return sums


@vector_kernel
def couple(rows: Floats, modes: Floats, change: Floats, tau: float) -> Floats:
    """How powers / weights^2, summed over subcarriers, respond to a change in the weights."""
    count, height, _, width = rows.shape
    response = np.zeros(width)
    for k in range(count):
        for a in range(height):
            for b in range(a, height):
                # The divided difference of phi', in a form that holds for equal modes too.
                high, low = (a, b) if modes[k, SIGMA, a] > modes[k, SIGMA, b] else (b, a)
                c = modes[k, REST, high] - modes[k, SIGMA, low] * modes[k, SLOPE, low] - tau
                bend = c * (modes[k, SLOPE, a] + modes[k, SLOPE, b])
                bend /= 2 - c * (modes[k, SIGMA, a] + modes[k, SIGMA, b])
                bend *= 1 if a == b else 2

                real = imag = 0.0
                for i in range(width):
                    ar, ai = rows[k, a, 0, i], rows[k, a, 1, i]
                    br, bi = rows[k, b, 0, i], rows[k, b, 1, i]
                    real += change[i] * (ar * br + ai * bi)
                    imag += change[i] * (ai * br - ar * bi)
                real *= bend
                imag *= bend
                for i in range(width):
                    ar, ai = rows[k, a, 0, i], rows[k, a, 1, i]
                    br, bi = rows[k, b, 0, i], rows[k, b, 1, i]
                    response[i] += real * (ar * br + ai * bi) + imag * (ai * br - ar * bi)
    return response
