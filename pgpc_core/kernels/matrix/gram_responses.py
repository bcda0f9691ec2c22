"""Responses to prices on one subcarrier, from M = sum_j w_j Gram_j, where w_j = 1 / price_j.

Each adds its earnings' gradient and Hessian in w to `slopes` and `curvatures`, and leaves its
precoder as diag(w) H^H `basis` diag(`gains`)^1/2. Each returns its earnings, and about how much it
magnifies rounding in them. They mirror `solvers.dual.responses`, their oracle in the tests.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats
from ..compile import jitable, vector_kernel
from ..settings import UPLINK_MAX_STEPS, UPLINK_TOLERANCE
from .hermitian import Square, diagonalise, invert, real_form

Stacked = Annotated[Complexes, "class*row row"]
"""A square matrix for each class of antennas, one under another."""
PerRow = Annotated[Floats, "row"]
PerClass = Annotated[Floats, "class"]
Curvatures = Annotated[Floats, "class class"]
Flat = tuple[Floats, Floats, Curvatures]
"""`half` and `whole` with a row of real numbers for each class, and room for their product."""
Scratch = tuple[Stacked, Stacked, Square, Square, PerRow, Flat]
"""`half`, `whole`, M, a square, M's eigenvalues."""
Sums = tuple[PerClass, Curvatures]
"""The slopes and curvatures."""
Uplink = Annotated[Floats, "row+1"]
"""The dual uplink's powers q, and then the level: the rate for each unit of weight."""


@vector_kernel
def sandwich(grams: Stacked, basis: Square, half: Stacked, whole: Stacked) -> None:
    """Set `half` to each B^H Gram, and `whole` to each B^H Gram B."""
    rows, product, real_basis = len(basis), whole.view(np.float64), real_form(basis)
    np.dot(grams.view(np.float64), real_basis, product)
    for first in range(0, len(grams), rows):
        for a in range(rows):
            for b in range(rows):
                half[first + a, b] = whole[first + b, a].conjugate()
    np.dot(half.view(np.float64), real_basis, product)


@vector_kernel
def add_inner_products(flat: Flat, sums: Curvatures) -> None:
    """Re tr(half_i whole_j^H), for each pair of classes."""
    half, whole, products = flat
    np.dot(half, whole.T, products)
    for i in range(len(sums)):
        for j in range(len(sums)):
            sums[i, j] += products[i, j]


@jitable
def divided_difference(first: float, second: float) -> float:
    """Of the slope of a mode's earnings, (sigma - 1)+ / sigma^2, between two gains."""
    high, low = max(first, second), min(first, second)
    if low > 1:
        return (high + low - high * low) / (high * low * high * low)
    return (high - 1) / (high * high * (high - low)) if high > 1 else 0.0


@vector_kernel
def find_modes(basis: Square, gains: PerRow, scratch: Scratch) -> None:
    """Of M, which comes in the scratch. `basis` starts the search for its eigenvectors."""
    half, whole, matrix, _, sigma, _ = scratch
    rows = gains.size
    sandwich(matrix, basis, half[:rows], whole[:rows])
    diagonalise(whole[:rows], basis, sigma)
    for a in range(rows):
        level = max(sigma[a], 1.0)
        gains[a] = (level - 1) / (level * level)


@vector_kernel
def all_modes_on(grams: Stacked, sums: Sums, scratch: Scratch) -> tuple[float, float]:
    """Water-filling with no eigenvalues: if M > I, it earns ln det M + tr M^-1 - rows.

    Otherwise it does nothing, and returns zeros.
    """
    (slopes, curvatures), (half, whole, matrix, inverse, _, flat) = sums, scratch
    rows, norm, trace, traced = len(matrix), 0.0, 0.0, 0.0
    growth, log_det = invert(matrix, inverse)
    for a in range(rows):
        trace, traced = trace + matrix[a, a].real, traced + inverse[a, a].real
        for b in range(rows):
            norm += inverse[a, b].real ** 2 + inverse[a, b].imag ** 2
    if not (norm < 1 and growth < math.inf):
        return 0.0, 0.0
    sandwich(grams, inverse, half, whole)
    for j in range(slopes.size):
        for a in range(rows):
            row = j * rows + a
            slopes[j] += half[row, a].real - whole[row, a].real
            for b in range(rows):
                half[row, b] += half[row, b] - grams[row, b]
    add_inner_products(flat, curvatures)
    return log_det + traced - rows, trace * traced / rows


@vector_kernel
def water_filling(
    grams: Stacked, basis: Square, gains: PerRow, sums: Sums, scratch: Scratch
) -> tuple[float, float]:
    (slopes, curvatures), (half, whole, _, _, sigma, flat) = sums, scratch
    rows, earnings, magnified = gains.size, 0.0, 0.0
    find_modes(basis, gains, scratch)
    for a in range(rows):
        level = max(sigma[a], 1.0)
        earnings += math.log(level) - (level - 1) / level
        magnified += sigma[0] / level

    # The Hessian weighs each entry by a divided difference of the earnings' slope.
    sandwich(grams, basis, half, whole)
    for a in range(rows):
        for b in range(rows):
            difference = divided_difference(sigma[a], sigma[b])
            for j in range(slopes.size):
                entry = whole[j * rows + a, b]
                half[j * rows + a, b] = complex(difference * entry.real, difference * entry.imag)
        for j in range(slopes.size):
            slopes[j] += gains[a] * whole[j * rows + a, a].real
    add_inner_products(flat, curvatures)
    return earnings, magnified


@vector_kernel
def add_beams(gains: PerRow, curvatures: Curvatures, scratch: Scratch) -> None:
    """The curvature of minus sum(gains x the diagonal of an inverse), after a `sandwich` by it."""
    half, _, _, _, _, flat = scratch
    rows = gains.size
    for row in range(len(half)):
        factor = -2 * gains[row % rows]
        for b in range(rows):
            half[row, b] = complex(factor * half[row, b].real, factor * half[row, b].imag)
    add_inner_products(flat, curvatures)


@vector_kernel
def zero_forcing(
    grams: Stacked, weights: PerRow, basis: Square, gains: PerRow, sums: Sums, scratch: Scratch
) -> tuple[float, float]:
    """For single-antenna users. A unit of SNR costs the user's diagonal entry of M^-1."""
    (slopes, curvatures), (half, whole, matrix, _, _, _) = sums, scratch
    rows, earnings, magnified = gains.size, 0.0, 0.0
    # A user who hears nothing needs no null, and gets no beam.
    for a in range(rows):
        gains[a] = matrix[a, a].real > 0
        matrix[a, a] += 1 - gains[a]
    growth, _ = invert(matrix, basis)
    sandwich(grams, basis, half, whole)
    for a in range(rows):
        cost = basis[a, a].real
        gains[a] *= max(weights[a] / cost - 1, 0.0)
        if gains[a] > 0:
            earnings += weights[a] * math.log1p(gains[a]) - gains[a] * cost
            magnified += weights[a]
            for i in range(slopes.size):
                usage = whole[i * rows + a, a].real
                slopes[i] += gains[a] * usage
                for j in range(slopes.size):
                    curvatures[i, j] += weights[a] / cost**2 * usage * whole[j * rows + a, a].real
    add_beams(gains, curvatures, scratch)
    return earnings, growth * (magnified + 1e-300)


@vector_kernel
def balance(
    weights: PerRow,
    snr_gap: float,
    cost: float,
    beams: tuple[Uplink, Square, PerRow],
    scratch: Scratch,
) -> tuple[float, float]:
    """Find the uplink powers q, which add up to `cost`, at which every rate is level x weight.

    With U = (M + diag(1 / q))^-1, a user has 1 + SINR = q / U_kk. Newton's method updates `uplink`,
    unless its level is zero and it must be guessed. Sets `basis` to U, and `gains` to the beams'
    powers. Returns the slope of sum(q) in ln level, and the growth of rounding.
    """
    (uplink, basis, gains), (_, _, matrix, inverse, _, _), rows = beams, scratch, weights.size
    misses, by_level = np.empty(rows), np.empty(rows)
    if not uplink[rows]:
        # As if nobody interfered.
        total = weight = 0.0
        for a in range(rows):
            uplink[a] = weights[a] / matrix[a, a].real
            total, weight = total + uplink[a], weight + weights[a] / rows
        uplink[rows] = math.log1p(weight / total / snr_gap) / weight
    for _ in range(UPLINK_MAX_STEPS):
        total = uplink[:rows].sum()
        for a in range(rows):
            uplink[a] *= cost / total
            for b in range(rows):
                basis[a, b] = matrix[a, b]
            basis[a, a] += 1 / uplink[a]
        growth, worst = invert(basis, basis)[0], 0.0
        for a in range(rows):
            own, rate = basis[a, a].real, uplink[rows] * weights[a]
            sinr = snr_gap * math.expm1(rate)
            miss = math.log(own * (1 + sinr) / uplink[a])
            worst = max(worst, abs(miss))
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
        if worst <= UPLINK_TOLERANCE * (growth + uplink[rows] * weights.max()):
            return slope, growth
        rise = min(max(-excess / slope, -0.7), 1.0)
        uplink[rows] *= 1 + rise
        for a in range(rows):
            change = 0.0
            for b in range(rows):
                change += inverse[a, b].real * (misses[b] + rise * by_level[b])
            uplink[a] *= math.exp(min(max(change * uplink[a], -2.0), 2.0))
    return 1.0, math.inf


@vector_kernel
def add_uplink(
    grams: Stacked, beams: tuple[Uplink, Square, PerRow], sums: Sums, scratch: Scratch
) -> None:
    """The derivatives of minus sum(q) at fixed SINRs, after `balance`."""
    (uplink, basis, gains), (slopes, curvatures) = beams, sums
    half, whole, _, inverse, _, _ = scratch
    rows, classes = gains.size, slopes.size
    sandwich(grams, basis, half, whole)
    following = np.zeros((classes, rows))
    for j in range(classes):
        for a in range(rows):
            usage = whole[j * rows + a, a].real
            slopes[j] += gains[a] * usage
            for b in range(rows):
                following[j, b] += inverse[a, b].real * usage
        for a in range(rows):
            for b in range(rows):
                half[j * rows + a, b] += following[j, b] * basis[a, b]
    np.dot(half, basis, whole)
    add_beams(gains, curvatures, scratch)
    for a in range(rows):
        own = 2 * (gains[a] * basis[a, a].real - uplink[a]) * uplink[a] ** 2
        for i in range(classes):
            for j in range(classes):
                curvatures[i, j] += own * following[i, a] * following[j, a]
