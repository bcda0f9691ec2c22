"""The search for the prices of nested budgets: projected Newton, with no barrier.

Antennas that share a price are one class, with one Gram matrix, so a step costs nothing in the
number of antennas. Gram matrices square the condition number, and kinks can defeat Newton's method.
So the search reports failure unless it converged and rounding was harmless.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats
from .. import settings
from ..budgets.tree import add_to, dot, scale_into
from ..compile import jitable, vector_kernel
from ..dual.bounded_step import bounded_minimum
from . import gram_responses as responses
from .gram_responses import PerClass, PerRow, Scratch, Sums, Uplink

WATER_FILLING, ZERO_FORCING, MAX_MIN = 0, 1, 2

Grams = Annotated[Complexes, "subcarrier class*row row"]
UnitPrices = Annotated[Floats, "class dual"]
"""A class's price for a unit of each dual's cost."""
Costs = Annotated[Floats, "dual"]
"""Each dual times its budget."""
Problem = tuple[int, Grams, UnitPrices, PerRow, float]
"""The kind, the Gram matrices, the unit prices, the rows' weights and the SNR gap."""
Iterate = tuple[Costs, PerClass, Complexes, Floats, Uplink]
"""The costs x; the inverse prices w; by subcarrier, the beams' basis and gains; and the uplink."""


@vector_kernel
def find_prices(problem: Problem, iterate: Iterate, is_guess: bool) -> tuple[float, int]:
    """From the iterate's costs, whose scale is unknown if they are a guess.

    Returns the bound, or NaN for a failure, and the steps.
    """
    (kind, grams, unit_prices, _, _), (x, w, _, _, _) = problem, iterate
    scratch, best, length, expected = _scratch(w.size, grams.shape[2]), math.inf, 1.0, 0.0
    origin, target, miss = np.zeros(x.size), np.zeros(x.size), math.inf
    _start(problem, iterate, is_guess)
    for evaluation in range(1, settings.GRAM_MAX_EVALUATIONS + 1):
        cost = _set_inverse_prices(unit_prices, x, w)
        sums = np.zeros(w.size), np.zeros((w.size, w.size))
        earnings, magnification, slope = _respond(problem, iterate, cost, sums, scratch)
        value = earnings + cost
        if not abs(value) + magnification < math.inf:
            break
        rounding = settings.MERIT_ROUNDING * (abs(value) + cost)
        if value > best + settings.SUFFICIENT_DECREASE * length * expected + rounding:
            length /= 3
        else:
            gradient, hessian = _derivatives(unit_prices, w, sums, len(grams))
            excess = unspent = 0.0
            for n in range(x.size):
                excess, unspent = max(excess, -gradient[n]), max(unspent, gradient[n] * (x[n] > 0))
            last_miss, miss = miss, max(excess, unspent)
            if miss <= settings.GRAM_BUDGET_TOLERANCE or last_miss / 2 < miss < settings.GRAM_NOISE:
                value = _finish(problem, iterate, (value, slope, excess), scratch)
                is_sound = magnification <= settings.GRAM_MAX_MAGNIFICATION * value
                return value if is_sound else math.nan, evaluation
            # A level depends only on the prices' ratios, and other terms hold their cost at 1.
            for n in range(x.size if kind == MAX_MIN else 0):
                gradient[n] = gradient[n] / slope + 1 - 1 / cost
                for m in range(x.size):
                    hessian[n, m] = hessian[n, m] / slope + 1 / cost**2
            target, best, expected = bounded_minimum(hessian, gradient, x), value, 0.0
            length = _longest_step(unit_prices, w, target)
            for n in range(x.size):
                origin[n], expected = x[n], expected + gradient[n] * (target[n] - x[n])
        for n in range(x.size):
            x[n] = (1 - length) * origin[n] + length * target[n]
    return math.nan, settings.GRAM_MAX_EVALUATIONS


@jitable
def _scratch(classes: int, rows: int) -> Scratch:
    half = np.empty((classes * rows, rows), np.complex128)
    whole = np.empty((classes * rows, rows), np.complex128)
    matrix, square = np.empty((rows, rows), np.complex128), np.empty((rows, rows), np.complex128)
    flat_half = half.reshape(classes, -1).view(np.float64)
    flat = flat_half, whole.reshape(classes, -1).view(np.float64), np.empty((classes, classes))
    return half, whole, matrix, square, np.empty(rows), flat


@jitable
def _start(problem: Problem, iterate: Iterate, is_guess: bool) -> None:
    """A guess goes to the level that would suit modes of equal gain."""
    (kind, grams, unit_prices, weights, _), (x, w, bases, _, uplink) = problem, iterate
    (count, _, rows), cost = grams.shape, _set_inverse_prices(unit_prices, x, w)
    uplink[rows] = trace = 0.0
    for a in range(rows):
        for k in range(count):
            for j in range(w.size):
                trace += w[j] * grams[k, j * rows + a, a].real
            for b in range(rows):
                bases[k, a, b] = a == b
    factor = weights.sum() / (cost + count * rows * rows / trace) if is_guess else 1.0
    scale_into(x, 1 / cost if kind == MAX_MIN else factor, x)


@jitable
def _respond(
    problem: Problem, iterate: Iterate, cost: float, sums: Sums, scratch: Scratch
) -> tuple[float, float, float]:
    """The earnings, how much they magnify rounding, and for MAX_MIN the slope of sum(q)."""
    (kind, grams, _, weights, snr_gap), (_, w, bases, gains, uplink) = problem, iterate
    count, earnings, magnification = len(grams), 0.0, 0.0
    flat_grams, matrix = _flat(grams, w.size, scratch)
    for k in range(count):
        _mix(flat_grams[k], w, matrix)
        if kind == MAX_MIN:
            beams = uplink, bases[k], gains[k]
            slope, growth = responses.balance(weights, snr_gap, cost, beams, scratch)
            responses.add_uplink(grams[k], beams, sums, scratch)
            return math.log(uplink[-1] / cost), growth / weights.min(), slope
        if kind == ZERO_FORCING:
            found = responses.zero_forcing(grams[k], weights, bases[k], gains[k], sums, scratch)
        else:
            found = responses.all_modes_on(grams[k], sums, scratch)
            if not found[1]:
                found = responses.water_filling(grams[k], bases[k], gains[k], sums, scratch)
        earnings, magnification = earnings + found[0] / count, magnification + found[1] / count
    return earnings, magnification, 1.0


@jitable
def _finish(
    problem: Problem, iterate: Iterate, last: tuple[float, float, float], scratch: Scratch
) -> float:
    """Set the beams, and scale w so that no budget is passed. Returns the bound.

    For MAX_MIN, x and q are scaled to be the bound's derivatives.
    """
    (kind, grams, _, _, _), (x, w, bases, gains, uplink) = problem, iterate
    (value, slope, excess), (flat_grams, matrix) = last, _flat(grams, w.size, scratch)
    for k in range(len(grams) if kind == WATER_FILLING else 0):
        _mix(flat_grams[k], w, matrix)
        responses.find_modes(bases[k], gains[k], scratch)
    scale_into(w, 1 / math.sqrt(1 + excess), w)
    if kind != MAX_MIN:
        return value
    scale_into(x, uplink[-1] / slope, x)
    scale_into(uplink[:-1], uplink[-1] / slope, uplink[:-1])
    return float(uplink[-1])


@jitable
def _set_inverse_prices(unit_prices: UnitPrices, x: Costs, w: PerClass) -> float:
    """Returns the cost."""
    for j in range(w.size):
        w[j] = 1 / dot(unit_prices[j], x)
    return float(x.sum())


@jitable
def _flat(grams: Grams, classes: int, scratch: Scratch) -> tuple[Floats, Floats]:
    """The Gram matrices and M, each as one row of real numbers."""
    flat_grams = grams.reshape(len(grams), classes, -1).view(np.float64)
    return flat_grams, scratch[2].reshape(-1).view(np.float64)


@jitable
def _mix(grams: Floats, w: PerClass, matrix: Floats) -> None:
    scale_into(matrix, w[0], grams[0])
    for j in range(1, w.size):
        add_to(matrix, w[j], grams[j])


@jitable
def _derivatives(
    unit_prices: UnitPrices, w: PerClass, sums: Sums, count: int
) -> tuple[Floats, Floats]:
    """In the costs, from those in w. The gradient is each budget's unused share."""
    (classes, size), (slopes, curvatures) = unit_prices.shape, sums
    gradient, by_dual = np.empty(size), np.zeros((classes, size))
    for n in range(size):
        gradient[n] = 1.0
        for i in range(classes):
            if unit_prices[i, n]:
                factor = unit_prices[i, n] * w[i] * w[i] / count
                gradient[n] -= factor * slopes[i]
                by_dual[i, n] += 2 * factor * w[i] * slopes[i]
                for j in range(classes):
                    by_dual[j, n] += factor * curvatures[i, j] * w[j] * w[j]
    return gradient, np.dot(unit_prices.T, by_dual)


@jitable
def _longest_step(unit_prices: UnitPrices, w: PerClass, target: Costs) -> float:
    share = settings.GRAM_MIN_PRICE_SHARE
    for j in range(w.size):
        share = min(share, dot(unit_prices[j], target) * w[j])
    return (1 - settings.GRAM_MIN_PRICE_SHARE) / (1 - share)
