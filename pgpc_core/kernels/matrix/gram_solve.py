"""Newton's method on Gram matrices, from channels to precoders, for many problems at once."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ..budgets.pricing import sum_usage, violation
from ..compile import kernel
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
    tree: tuple[Parents, Members, PerNode],
    classes: tuple[Annotated[Indices, "dual"], Classes, UnitPrices],
    results: Results,
) -> None:
    """For a kind of response, with the rows' weights and the SNR gap.

    The usage, rate and violation are set for one link only.
    """
    (kind, weights, snr_gap), (duals, usage, precoders, summaries) = goal, results
    (parent, members, budgets), (nodes, class_of, unit_prices) = tree, classes
    problems, count, rows, tx = channels.shape
    x, w = np.empty(nodes.size), np.empty(len(unit_prices))
    bases, gains = np.empty((count, rows, rows), np.complex128), np.empty((count, rows))
    noise = noise_power if kind == MAX_MIN else noise_power * snr_gap
    for p in range(problems):
        summary, column_gains, has_start = summaries[p], np.zeros(tx), False
        grams = gram_matrices(channels[p], class_of, w.size, 1 / noise, column_gains)
        problem = kind, grams, unit_prices, weights, snr_gap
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

        for node in range(budgets.size):
            duals[p, node] = 0.0
        for n in range(x.size):
            duals[p, nodes[n]] = x[n] / budgets[nodes[n]]
        for j in range(w.size):
            w[j] /= math.sqrt(count * noise)
        summary[STREAMS] = set_beams(channels[p], class_of, w, bases, gains, precoders[p])
        if kind == WATER_FILLING:
            powers = usage[p, budgets.size - tx :]
            summary[RATE] = rate_and_powers(channels[p], precoders[p], noise, powers)
            sum_usage(parent, usage[p])
            summary[VIOLATION] = violation(usage[p], budgets)
