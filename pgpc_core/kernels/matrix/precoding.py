"""Before and after the dual search on a fixed matrix: its start, its precoder, and their rates."""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats
from ..compile import kernel, vector_kernel
from ..shapes import Matrices, Modes, PerAntenna, Precoders, SplitMatrices
from .jacobi import orthogonalise
from .modes import SIGMA, SLOPE, mode_power


@kernel
def column_gains(
    matrices: Matrices, max_power: PerAntenna
) -> tuple[Annotated[Floats, "subcarrier tx"], PerAntenna, PerAntenna]:
    """Gains, shape (subcarriers, tx); which antennas have gain; and which of those may send."""
    count, height, width = matrices.shape
    gains, has_gain, enabled = np.zeros((count, width)), np.zeros(width), np.zeros(width)
    for k in range(count):
        for a in range(height):
            for i in range(width):
                gains[k, i] += matrices[k, a, i].real ** 2 + matrices[k, a, i].imag ** 2
        for i in range(width):
            if gains[k, i] > 0:
                has_gain[i], enabled[i] = 1.0, max_power[i] > 0
    return gains, has_gain, enabled


@kernel
def columns_are_orthogonal(matrices: Matrices, max_power: PerAntenna) -> bool:
    """Those that may send: to rounding, on every subcarrier. Most fail at the first pair."""
    count, height, width = matrices.shape
    norms = np.empty(width)
    for k in range(count):
        for i in range(width):
            gain = 0.0
            for a in range(height if max_power[i] > 0 else 0):
                gain += matrices[k, a, i].real ** 2 + matrices[k, a, i].imag ** 2
            norms[i] = math.sqrt(gain)
            for j in range(i if gain else 0):
                overlap = 0j
                for a in range(height if norms[j] else 0):
                    overlap += matrices[k, a, i] * matrices[k, a, j].conjugate()
                if abs(overlap) > 1e-12 * norms[i] * norms[j]:
                    return False
    return True


@vector_kernel
def carrying_modes(
    rows: SplitMatrices, modes: Modes, weights: PerAntenna, max_power: PerAntenna, tau: float
) -> tuple[PerAntenna, int]:
    """Zero the slope of each mode that only smoothing keeps alive.

    Such a mode falls further short of its price, by tau / q, than the share of the budgets
    that it takes. Returns the demand, which is the power that remains times the price squared,
    and the most streams on a subcarrier.
    """
    count, height, _, width = rows.shape
    demand = np.zeros(width)
    most = 0
    for k in range(count):
        streams = 0
        for a in range(height):
            slope = modes[k, SLOPE, a]
            share = 0.0
            for i in range(width):
                if weights[i] > 0:
                    energy = rows[k, a, 0, i] ** 2 + rows[k, a, 1, i] ** 2
                    share += slope * energy * weights[i] ** 2 / max_power[i]
            if share * mode_power(modes[k, SIGMA, a], tau) <= tau or modes[k, SIGMA, a] < 0.5:
                modes[k, SLOPE, a] = 0.0
                continue
            streams += 1
            for i in range(width):
                energy = rows[k, a, 0, i] ** 2 + rows[k, a, 1, i] ** 2
                demand[i] += slope / count * energy * (weights[i] > 0)
        most = max(most, streams)
    return demand, most


@kernel
def precoder_of(
    rows: SplitMatrices, modes: Modes, demand: PerAntenna, powers: PerAntenna, streams: int
) -> Precoders:
    """One column for each carrying mode, the strongest first, with rows scaled to `powers`."""
    count, height, _, width = rows.shape
    precoder = np.zeros((count, width, streams), np.complex128)
    for k in range(count):
        for a in range(height):
            if modes[k, SLOPE, a] == 0:
                continue
            stream = 0
            for b in range(height):
                stronger = (modes[k, SIGMA, b], a) > (modes[k, SIGMA, a], b)
                stream += stronger and modes[k, SLOPE, b] > 0
            amplitude = math.sqrt(modes[k, SLOPE, a] / count)
            for i in range(width):
                if powers[i] > 0:
                    scale = amplitude * math.sqrt(powers[i]) / math.sqrt(demand[i])
                    precoder[k, i, stream] = scale * complex(rows[k, a, 0, i], -rows[k, a, 1, i])
    return precoder


@vector_kernel
def rate_and_powers(
    matrices: Matrices, precoder: Precoders, noise_power: float, powers: PerAntenna
) -> float:
    """Return the rate of a precoder, and add its powers to `powers`."""
    count, height, width = matrices.shape
    streams = precoder.shape[2]
    received = np.empty((streams, 2, height))
    ones, snrs = np.ones(height), np.empty(streams)
    column = np.empty(width, np.complex128)
    scale = math.sqrt(count / noise_power)
    rate = 0.0
    for k in range(count):
        for s in range(streams):
            for i in range(width):
                column[i] = precoder[k, i, s]
                powers[i] += column[i].real ** 2 + column[i].imag ** 2
            for a in range(height):
                entry = 0j
                for i in range(width):
                    entry += matrices[k, a, i] * column[i]
                received[s, 0, a], received[s, 1, a] = scale * entry.real, scale * entry.imag
        orthogonalise(received, ones, snrs)
        for s in range(streams):
            rate += math.log1p(snrs[s])
    return float(rate / count)
