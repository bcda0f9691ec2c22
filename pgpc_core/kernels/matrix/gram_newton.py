"""The quick search for the prices of nested budgets: projected Newton, with no barrier.

Antennas that share a price are one class, with one Gram matrix, so a step costs nothing in the
number of antennas. Gram matrices square the condition number, and kinks can defeat Newton's method.
So the search reports failure unless it converged and rounding was harmless.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats
from ..compile import jitable, vector_kernel
from ..dual.bounded_step import bounded_minimum
from .gram_responses import (
    Curvatures,
    PerClass,
    PerRow,
    add_uplink,
    all_modes_on,
    balance,
    find_modes,
    water_filling,
    zero_forcing,
)

WATER_FILLING, ZERO_FORCING, MAX_MIN = 0, 1, 2

MAX_EVALUATIONS = 30
# Every budget is met to this share, or has no dual.
MET = 1e-12
MAX_MAGNIFICATION = 3e3
# No price falls below this share of itself in a step.
MIN_PRICE_SHARE = 0.25

Grams = Annotated[Complexes, "subcarrier class*row row"]
UnitPrices = Annotated[Floats, "class dual"]
"""A class's price for a unit of each dual's cost."""
Costs = Annotated[Floats, "dual"]
"""Each dual times its budget."""


@vector_kernel
def find_prices(
    kind: int,
    grams: Grams,
    unit_prices: UnitPrices,
    weights: PerRow,
    gap: float,
    is_guess: bool,
    x: Costs,
    w: PerClass,
    bases: Annotated[Complexes, "subcarrier row row"],
    gains: Annotated[Floats, "subcarrier row"],
    uplink: Annotated[Floats, "row+1"],
) -> tuple[float, int]:
    """From the costs x, whose scale is unknown if they are a guess. Sets x and the later arrays.

    Returns the bound, or NaN for a failure, and the steps. At the end w is the inverse prices,
    scaled so that no budget is passed; and for MAX_MIN, x and q are scaled to be the bound's
    derivatives.
    """
    (count, _, rows), (classes, size) = grams.shape, unit_prices.shape
    half, whole = (
        np.empty((classes * rows, rows), np.complex128),
        np.empty((classes * rows, rows), np.complex128),
    )
    matrix, square = np.empty((rows, rows), np.complex128), np.empty((rows, rows), np.complex128)
    flat_half, flat_whole = (
        half.reshape(classes, -1).view(np.float64),
        whole.reshape(classes, -1).view(np.float64),
    )
    scratch = (
        half,
        whole,
        matrix,
        square,
        np.empty(rows),
        (flat_half, flat_whole, np.empty((classes, classes))),
    )
    flat_grams, flat_matrix = (
        grams.reshape(count, classes, -1).view(np.float64),
        matrix.reshape(-1).view(np.float64),
    )
    origin, target, best, length, expected = np.zeros(size), np.zeros(size), math.inf, 1.0, 0.0

    _scale_start(kind, grams, unit_prices, weights, is_guess, x, w)
    for k in range(count):
        for a in range(rows):
            for b in range(rows):
                bases[k, a, b] = a == b
    for evaluation in range(1, MAX_EVALUATIONS + 1):
        # The response.
        cost, earnings, magnified, slope = _set_inverse_prices(unit_prices, x, w), 0.0, 0.0, 1.0
        slopes, curvatures = np.zeros(classes), np.zeros((classes, classes))
        for k in range(count):
            _mix(flat_grams[k], w, flat_matrix)
            if kind == WATER_FILLING:
                earned, growth = all_modes_on(grams[k], slopes, curvatures, scratch)
                if not growth:
                    earned, growth = water_filling(
                        grams[k], bases[k], gains[k], slopes, curvatures, scratch
                    )
            elif kind == ZERO_FORCING:
                earned, growth = zero_forcing(
                    grams[k], weights, bases[k], gains[k], slopes, curvatures, scratch
                )
            else:
                slope, growth = balance(
                    matrix, weights, gap, cost, evaluation == 1, uplink, bases[k], square, gains[k]
                )
                add_uplink(grams[k], uplink, bases[k], gains[k], slopes, curvatures, scratch)
                earned = math.log(uplink[rows] / cost)
            earnings += earned / count
            magnified += growth / count
        value = earnings + cost
        if not abs(value) + magnified < math.inf:
            break
        if value > best + 1e-4 * length * expected + 1e-14 * (abs(value) + cost):
            length /= 3
            for n in range(size):
                x[n] = origin[n] + length * (target[n] - origin[n])
            continue

        # The end.
        gradient, hessian = _derivatives(unit_prices, w, slopes, curvatures, count)
        excess = unspent = 0.0
        for n in range(size):
            excess, unspent = max(excess, -gradient[n]), max(unspent, gradient[n] * (x[n] > 0))
        if max(excess, unspent) <= MET:
            for k in range(count * (kind == WATER_FILLING)):
                _mix(flat_grams[k], w, flat_matrix)
                find_modes(bases[k], gains[k], scratch)
            for j in range(classes):
                w[j] /= math.sqrt(1 + excess)
            if kind == MAX_MIN:
                value, magnified = float(uplink[rows]), 0.0
                for n in range(size):
                    x[n] *= value / slope
                for a in range(rows):
                    uplink[a] *= value / slope
                    magnified = max(magnified, growth / weights[a])
            return value if magnified <= MAX_MAGNIFICATION * value else math.nan, evaluation

        # The step. A level depends only on the prices' ratios, and other terms hold their cost at
        # 1.
        for n in range(size if kind == MAX_MIN else 0):
            gradient[n] = gradient[n] / slope + 1 - 1 / cost
            for m in range(size):
                hessian[n, m] = hessian[n, m] / slope + 1 / cost**2
        target, best, expected = bounded_minimum(hessian, gradient, x), value, 0.0
        length = _longest_step(unit_prices, w, target)
        for n in range(size):
            expected += gradient[n] * (target[n] - x[n])
            origin[n], x[n] = x[n], (1 - length) * x[n] + length * target[n]
    return math.nan, MAX_EVALUATIONS


@jitable
def _set_inverse_prices(unit_prices: UnitPrices, x: Costs, w: PerClass) -> float:
    """Returns the cost."""
    cost = 0.0
    for j in range(w.size):
        price = cost = 0.0
        for n in range(x.size):
            price += unit_prices[j, n] * x[n]
            cost += x[n]
        w[j] = 1 / price
    return cost


@jitable
def _scale_start(
    kind: int,
    grams: Grams,
    unit_prices: UnitPrices,
    weights: PerRow,
    is_guess: bool,
    x: Costs,
    w: PerClass,
) -> None:
    """A guess goes to the level that would suit modes of equal gain."""
    (count, _, rows), cost, trace, weight = (
        grams.shape,
        _set_inverse_prices(unit_prices, x, w),
        0.0,
        0.0,
    )
    for a in range(rows):
        weight += weights[a]
        for k in range(count):
            for j in range(w.size):
                trace += w[j] * grams[k, j * rows + a, a].real
    factor = (
        1 / cost
        if kind == MAX_MIN
        else weight / (cost + count * rows * rows / trace)
        if is_guess
        else 1.0
    )
    for n in range(x.size):
        x[n] *= factor


@jitable
def _mix(grams: Floats, w: PerClass, matrix: Floats) -> None:
    for i in range(matrix.size):
        matrix[i] = 0.0
    for j in range(w.size):
        weight = w[j]
        for i in range(matrix.size):
            matrix[i] += weight * grams[j, i]


@jitable
def _derivatives(
    unit_prices: UnitPrices, w: PerClass, slopes: PerClass, curvatures: Curvatures, count: int
) -> tuple[Floats, Floats]:
    """In the costs, from those in w. The gradient is each budget's unused
    share."""
    classes, size = unit_prices.shape
    gradient, hessian, by_dual = np.empty(size), np.zeros((size, size)), np.zeros((classes, size))
    for n in range(size):
        gradient[n] = 1.0
        for i in range(classes):
            if unit_prices[i, n]:
                factor = unit_prices[i, n] * w[i] * w[i] / count
                gradient[n] -= factor * slopes[i]
                by_dual[i, n] += 2 * factor * w[i] * slopes[i]
                for j in range(classes):
                    by_dual[j, n] += factor * curvatures[i, j] * w[j] * w[j]
    for m in range(size):
        for j in range(classes):
            if unit_prices[j, m]:
                for n in range(size):
                    hessian[m, n] += unit_prices[j, m] * by_dual[j, n]
    return gradient, hessian


@jitable
def _longest_step(unit_prices: UnitPrices, w: PerClass, target: Costs) -> float:
    length = 1.0
    for j in range(w.size):
        share = 0.0
        for n in range(target.size):
            share += unit_prices[j, n] * target[n] * w[j]
        if share < MIN_PRICE_SHARE:
            length = min(length, (1 - MIN_PRICE_SHARE) / (1 - share))
    return length
