"""Draws of an uncorrelated Rayleigh channel's rate, by Bartlett's decomposition."""

import numpy as np

from ..arrays import Floats
from ..kernels.ergodic.log_det import wishart_rates
from .sampling import Sampler


def wishart_sampler(snrs: Floats, receivers: int) -> Sampler:
    """Independent Rayleigh columns with these SNRs.

    Only Gram matrices matter, and Bartlett's triangle draws one from far fewer variates: one for
    the whole channel if it is tall, and otherwise one for each set of columns with equal SNR.
    """
    snrs = snrs[snrs > 0]
    if snrs.size == 0:
        return lambda _, count: np.zeros(count)
    if snrs.size <= receivers:
        row_scales, levels, sizes = np.sqrt(snrs), np.ones(1), np.array([receivers])
    else:
        row_scales, (levels, sizes) = np.ones(receivers), np.unique(snrs, return_counts=True)
    widths = np.minimum(sizes, row_scales.size)
    firsts = np.concatenate([np.arange(width) for width in widths])
    freedoms = np.repeat(sizes, widths) - firsts
    weights = np.repeat(levels, widths)

    def draw(rng: np.random.Generator, count: int) -> Floats:
        rates = np.empty(count)
        wishart_rates(rng, row_scales, firsts, freedoms, weights, rates)
        return rates

    return draw
