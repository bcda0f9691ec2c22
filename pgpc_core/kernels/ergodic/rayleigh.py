"""The exact ergodic rate of independent Rayleigh columns, as one integral of positive terms.

With N ~ Poisson(t), and S a count of independent events of probability b_k = s_k t / (1 + s_k t),

    rate      = integral of  sum_i b_i P(N + S_{k > i} < n) dt / t
    d/ds_i    = integral of  P(N + S_{k != i} < n) / (1 + s_i t)^2 dt
    d2/ds_i^2 = integral of  -2 t P(N + S_{k != i} < n) / (1 + s_i t)^3 dt

for SNRs s and n receive antennas. The trapezoid rule in ln t converges geometrically.
"""

import math
from typing import Annotated

import numpy as np

from ...arrays import Floats
from ..compile import kernel
from ..shapes import PerAntenna

# Nodes are taken this many at a time, along the axis that vectorises.
LANES = 32
TABLE_NUMBERS = 2**24
# Added to probabilities to keep them, and their products, clear of slow subnormal numbers.
TINY = 1e-150
LOG_NEGLIGIBLE = -38.0

Nodes = Annotated[Floats, "lane"]
CdfTable = Annotated[Floats, "tx count lane"]
Sums = Annotated[Floats, "tx 3 lane"]
"""The rate's term, the slope and the curvature."""


@kernel
def ergodic_rate(
    snrs: PerAntenna, receivers: int, slopes: PerAntenna, curvatures: PerAntenna
) -> float:
    """Return E ln det(I + H diag(snrs) H^H); set its gradient and minus its Hessian's diagonal."""
    load = 1.0
    for snr in snrs:
        load += snr
    step = min(0.25, 0.75 / math.sqrt(receivers))
    top = math.log(receivers + 10 * math.sqrt(receivers) + 40)
    bottom = LOG_NEGLIGIBLE - math.log(load)
    # P(N + S >= n) <= (t * load)^n / n!, so below this the probabilities are 1.
    certain = (LOG_NEGLIGIBLE + math.lgamma(receivers + 1)) / receivers - math.log(load)

    counts = min(receivers, snrs.size)
    lanes = max(1, min(LANES, TABLE_NUMBERS // (snrs.size * counts)))
    cdf = np.empty((snrs.size, counts + 1, lanes))
    before = np.empty((counts + 1, lanes))
    nodes = np.empty(lanes)
    sums = np.zeros((snrs.size, 3, lanes))
    for first in range(0, int((top - bottom) / step) + 1, lanes):
        for lane in range(lanes):
            nodes[lane] = math.exp(top - (first + lane) * step)
        if top - first * step < certain:
            _add_certain(snrs, nodes, sums)
        else:
            _poisson_cdf(nodes, receivers, cdf[snrs.size - 1])
            _cdf_after_each(snrs, nodes, cdf)
            _add_uncertain(snrs, nodes, cdf, before, sums)

    rate = 0.0
    for i in range(snrs.size):
        rate += step * sums[i, 0].sum()
        slopes[i] = step * sums[i, 1].sum()
        curvatures[i] = 2 * step * sums[i, 2].sum()
    return rate


@kernel
def _poisson_cdf(nodes: Nodes, receivers: int, cdf: Annotated[Floats, "count lane"]) -> None:
    """Set cdf[k] = P(N + k < n)."""
    counts = cdf.shape[0] - 1
    cdf[:] = 0.0
    for lane in range(nodes.size):
        t = nodes[lane]
        # Start near the mode, where the mass cannot underflow, and walk outwards.
        mode = min(int(t), receivers - 1)
        peak = math.exp(mode * math.log(t) - t - math.lgamma(mode + 1))
        mass = peak
        for events in range(mode, -1, -1):
            cdf[min(receivers - 1 - events, counts), lane] += mass
            mass = mass * events / t + TINY
        mass = peak
        for events in range(mode + 1, receivers):
            mass = mass * t / events + TINY
            cdf[min(receivers - 1 - events, counts), lane] += mass
        for k in range(counts - 1, -1, -1):
            cdf[k, lane] += cdf[k + 1, lane]


@kernel
def _cdf_after_each(snrs: PerAntenna, nodes: Nodes, cdf: CdfTable) -> None:
    """Set cdf[i, k] = P(N + k + S_{j > i} < n), from the last antenna's."""
    counts = cdf.shape[1] - 1
    miss = np.empty(nodes.size)
    hit = np.empty(nodes.size)
    for i in range(snrs.size - 1, 0, -1):
        for lane in range(nodes.size):
            miss[lane] = 1 / (1 + snrs[i] * nodes[lane])
            hit[lane] = snrs[i] * nodes[lane] * miss[lane]
            cdf[i - 1, counts, lane] = 0.0
        # At most i - 1 events come before antenna i - 1.
        for k in range(min(counts, i)):
            for lane in range(nodes.size):
                cdf[i - 1, k, lane] = (
                    miss[lane] * cdf[i, k, lane] + hit[lane] * cdf[i, k + 1, lane] + TINY
                )


@kernel
def _add_uncertain(
    snrs: PerAntenna,
    nodes: Nodes,
    cdf: CdfTable,
    before: Annotated[Floats, "count lane"],
    sums: Sums,
) -> None:
    """Add these nodes' terms, keeping before[k] = P(S_{j < i} = k) as i advances."""
    counts = cdf.shape[1] - 1
    miss = np.empty(nodes.size)
    hit = np.empty(nodes.size)
    others = np.empty(nodes.size)
    before[:] = 0.0
    before[0] = 1.0
    for i in range(snrs.size):
        for lane in range(nodes.size):
            miss[lane] = 1 / (1 + snrs[i] * nodes[lane])
            hit[lane] = snrs[i] * nodes[lane] * miss[lane]
            others[lane] = 0.0
        for k in range(min(counts - 1, i), -1, -1):
            for lane in range(nodes.size):
                mass = before[k, lane]
                others[lane] += mass * cdf[i, k, lane]
                before[k + 1, lane] += hit[lane] * mass
                before[k, lane] = miss[lane] * mass + TINY
        for lane in range(nodes.size):
            term = others[lane] * nodes[lane] * miss[lane] * miss[lane]
            sums[i, 0, lane] += hit[lane] * cdf[i, 0, lane]
            sums[i, 1, lane] += term
            sums[i, 2, lane] += term * nodes[lane] * miss[lane]


@kernel
def _add_certain(snrs: PerAntenna, nodes: Nodes, sums: Sums) -> None:
    for i in range(snrs.size):
        for lane in range(nodes.size):
            miss = 1 / (1 + snrs[i] * nodes[lane])
            term = nodes[lane] * miss * miss
            sums[i, 0, lane] += snrs[i] * nodes[lane] * miss
            sums[i, 1, lane] += term
            sums[i, 2, lane] += term * nodes[lane] * miss
