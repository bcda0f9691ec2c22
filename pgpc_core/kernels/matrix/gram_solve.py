"""Newton's method on Gram matrices, from channels to precoders, for many problems at once."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ..budgets.pricing import price, sum_usage, violation
from ..budgets.tree import scale_into
from ..compile import kernel
from ..settings import GRAM_MIN_DEMAND
from ..shapes import Members, Parents, PerNode
from .gram_matrices import Classes, first_duals, gram_matrices, set_beams
from .gram_newton import MAX_MIN, WATER_FILLING, UnitPrices, find_prices
from .gram_responses import PerRow
from .precoding import rate_and_powers

# The columns of a summary. A bound of NaN is a failure. The uplink powers follow.
BOUND, STEPS, STREAMS, RATE, VIOLATION, UPLINK = range(6)
Results = tuple[Floats, Floats, Annotated[Complexes, "problem subcarrier tx rx"], Floats]
"""By problem: the duals, which come as a start or zeros; the usage; the precoder; the summary."""


@kernel
def solve_each(
    goal: tuple[int, PerRow, float],
    channels: Annotated[Complexes, "problem subcarrier rx tx"],
    noise_power: float,
    stand_in: float,
    tree: tuple[Parents, Members, PerNode],
    classes: tuple[Annotated[Indices, "dual"], Classes, UnitPrices],
    results: Results,
) -> None:
    """For a kind of response, with the rows' weights and the SNR gap.

    The usage, rate and violation are set for one link only. A budget of zero has `stand_in` times
    its antennas' gain as its dual, and a problem where that dual may be finite fails.
    """
    (kind, weights, snr_gap), (duals, usage, precoders, summaries) = goal, results
    (parent, members, budgets), (nodes, class_of, unit_prices) = tree, classes
    problems, count, rows, tx = channels.shape
    x, w, amplitudes = np.empty(nodes.size), np.empty(len(unit_prices)), np.empty(tx)
    bases, gains = np.empty((count, rows, rows), np.complex128), np.empty((count, rows))
    noise = noise_power if kind == MAX_MIN else noise_power * snr_gap
    for p in range(problems):
        summary, column_gains, has_start = summaries[p], np.zeros(tx), False
        grams = gram_matrices(channels[p], class_of, w.size, 1 / noise, column_gains)
        # A class with no gain is indifferent to its price, so its duals must be free to reach zero.
        # The spare last entry takes the antennas that are switched off.
        live_prices, is_live = unit_prices.copy(), np.zeros(w.size + 1, np.bool_)
        for i in range(tx):
            is_live[class_of[i]] |= column_gains[i] > 0
        for j in range(w.size):
            if not is_live[j]:
                live_prices[j] = 1.0
        problem = kind, grams, live_prices, weights, snr_gap
        iterate = x, w, bases, gains, summary[UPLINK:]
        for node in nodes:
            has_start |= duals[p, node] > 0
        for attempt in range(not has_start, 2):
            if attempt:
                first_duals(column_gains, parent, members, budgets, duals[p])
            for n in range(x.size):
                x[n] = duals[p, nodes[n]] * budgets[nodes[n]]
            summary[BOUND], steps = find_prices(problem, iterate, attempt > 0)
            summary[STEPS] += steps
            if summary[BOUND] > 0:
                break
        else:
            summary[BOUND] = math.nan
            continue

        scale_into(w, 1 / math.sqrt(count * noise), w)
        for i in range(tx):
            amplitudes[i] = w[class_of[i]] if class_of[i] >= 0 else 0.0
        summary[STREAMS], demand = set_beams(channels[p], amplitudes, bases, gains, precoders[p])

        # The rate's slope is infinite in the power of an antenna that the beams would use.
        marginals = np.zeros(tx)
        if class_of.min() < 0:
            usual = np.vdot(bases.ravel(), bases.ravel()).real * gains.mean() / count
            weight = max(1.0, weights.max(), summary[UPLINK:].max())
            for i in range(tx):
                if class_of[i] < 0 and column_gains[i] > 0:
                    marginals[i] = stand_in * weight * column_gains[i] / noise
                    if not demand[i] > GRAM_MIN_DEMAND * usual * column_gains[i]:
                        summary[BOUND] = math.nan
        price(marginals, usage[p], parent, budgets, duals[p])
        for n in range(x.size):
            duals[p, nodes[n]] = x[n] / budgets[nodes[n]]
        if kind == WATER_FILLING:
            powers = usage[p, budgets.size - tx :]
            summary[RATE] = rate_and_powers(channels[p], precoders[p], noise, powers)
            sum_usage(parent, usage[p])
            summary[VIOLATION] = violation(usage[p], budgets)
