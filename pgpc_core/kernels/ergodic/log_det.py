"""Rates of many channel draws at once.

ln det(I + sum of w x x^H) is built up one column x at a time, by square-root-free Givens updates
of L D L^H (Gentleman). No Gram matrix is formed and D is held as its excess over 1, so the rate
keeps its digits at any SNR. The last axis of each array runs over draws, and vectorises.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ..compile import kernel, vector_kernel
from ..tones.log_sum import add_log1p

# Up to here, a sum of exponentials is quicker than a gamma variate.
FEW_FREEDOMS = 8


@kernel
def _lanes(size: int) -> int:
    """As many draws at a time as keep the factors within bounds."""
    return max(1, min(64, 2**21 // (size * size)))


@kernel
def _add_column(
    column: Annotated[Floats, "row part lane"],
    first: int,
    weight: float,
    lower: Annotated[Floats, "column row part lane"],
    excess: Annotated[Floats, "row lane"],
) -> None:
    """Add weight x x^H, where x is zero above row `first`. The column is used up."""
    size, lanes = excess.shape
    weights, gains = np.full(lanes, weight), np.empty(lanes)
    for k in range(first, size):
        for lane in range(lanes):
            added = weights[lane] * (column[k, 0, lane] ** 2 + column[k, 1, lane] ** 2)
            gains[lane] = weights[lane] / (1 + excess[k, lane] + added)
            weights[lane] = gains[lane] * (1 + excess[k, lane])
            excess[k, lane] += added
        for j in range(k + 1, size):
            for lane in range(lanes):
                pr, pi = column[k, 0, lane], column[k, 1, lane]
                lr, li = lower[k, j, 0, lane], lower[k, j, 1, lane]
                xr = column[j, 0, lane] - (pr * lr - pi * li)
                xi = column[j, 1, lane] - (pr * li + pi * lr)
                column[j, 0, lane], column[j, 1, lane] = xr, xi
                lower[k, j, 0, lane] = lr + gains[lane] * (pr * xr + pi * xi)
                lower[k, j, 1, lane] = li + gains[lane] * (pr * xi - pi * xr)


@kernel
def _read_rates(excess: Annotated[Floats, "row lane"], rates: Annotated[Floats, "draw"]) -> None:
    for lane in range(min(rates.size, excess.shape[1])):
        rate = pooled = 0.0
        for k in range(len(excess)):
            rate, pooled = add_log1p(rate, pooled, excess[k, lane])
        rates[lane] = rate + math.log1p(pooled)


@kernel
def wishart_rates(
    rng: np.random.Generator,
    row_scales: Annotated[Floats, "row"],
    firsts: Annotated[Indices, "column"],
    freedoms: Annotated[Indices, "column"],
    weights: Annotated[Floats, "column"],
    rates: Annotated[Floats, "draw"],
) -> None:
    """Draw rates from Bartlett columns: a chi variate in row firsts[c], and Gaussians below it."""
    size = row_scales.size
    lanes = _lanes(size)
    column = np.empty((size, 2, lanes))
    for start in range(0, rates.size, lanes):
        lower, excess = np.zeros((size, size, 2, lanes)), np.zeros((size, lanes))
        for c in range(firsts.size):
            top = firsts[c]
            for lane in range(lanes):
                energy = 0.0
                if freedoms[c] > FEW_FREEDOMS:
                    energy = rng.standard_gamma(float(freedoms[c]))
                else:
                    for _ in range(freedoms[c]):
                        energy += rng.standard_exponential()
                column[top, 0, lane] = row_scales[top] * math.sqrt(energy)
                column[top, 1, lane] = 0.0
            for k in range(top + 1, size):
                deviation = row_scales[k] * math.sqrt(0.5)
                for part in range(2):
                    for lane in range(lanes):
                        column[k, part, lane] = deviation * rng.standard_normal()
            _add_column(column, top, weights[c], lower, excess)
        _read_rates(excess, rates[start:])


@kernel
def given_rates(
    received: Annotated[Complexes, "draw row column"],
    rates: Annotated[Floats, "draw"],
    factors: Annotated[Complexes, "draw row row"],
) -> None:
    """Set ln det(I + A A^H) for each A along the first axis.

    Unless `factors` is empty, it takes each L below its diagonal, and D^-1/2 on it.
    """
    draws, size, count = received.shape
    lanes = _lanes(size)
    column = np.empty((size, 2, lanes))
    for start in range(0, draws, lanes):
        lower, excess = np.zeros((size, size, 2, lanes)), np.zeros((size, lanes))
        for c in range(count):
            for lane in range(lanes):
                for k in range(size):
                    entry = received[min(start + lane, draws - 1), k, c]
                    column[k, 0, lane], column[k, 1, lane] = entry.real, entry.imag
            _add_column(column, 0, 1.0, lower, excess)
        _read_rates(excess, rates[start:])
        for lane in range(min(lanes, len(factors) - start)):
            for k in range(size):
                factors[start + lane, k, k] = 1 / math.sqrt(1 + excess[k, lane])
                for j in range(k + 1, size):
                    factors[start + lane, j, k] = complex(
                        lower[k, j, 0, lane], lower[k, j, 1, lane]
                    )


@vector_kernel
def whiten(
    factors: Annotated[Complexes, "draw row row"],
    matrices: Annotated[Complexes, "draw row column"],
    whitened: Annotated[Complexes, "draw row column"],
) -> None:
    """Set D^-1/2 L^-1 X for each X along the first axis, with factors from `given_rates`."""
    draws, size, width = matrices.shape
    for draw in range(draws):
        for j in range(size):
            for i in range(width):
                whitened[draw, j, i] = matrices[draw, j, i]
            for k in range(j):
                entry = factors[draw, j, k]
                for i in range(width):
                    whitened[draw, j, i] -= entry * whitened[draw, k, i]
        for j in range(size):
            scale = factors[draw, j, j].real
            for i in range(width):
                whitened[draw, j, i] *= scale
