"""Concave rates of a covariance R = F F^H, with their gradients, for the solvers to maximise."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Complexes, Floats
from ...kernels.ergodic.log_det import given_rates, whiten
from ...kernels.ergodic.rayleigh import ergodic_rate
from ...linalg import at_most_square

_BLOCK_ENTRIES = 2**19


@dataclass(frozen=True, slots=True)
class Tangent:
    """A rate f at one F, with its gradient G in R."""

    rate: float
    factor_gradient: Complexes
    """G F, shape (tx, streams): half the gradient in F."""
    root: Callable[[], Complexes]
    """A matrix Y with G = Y^H Y. Only the certificate needs it."""


Rate = Callable[[Complexes], Tangent]


def blocks_of(draws: Complexes) -> list[Complexes]:
    """Views along the first axis, small enough that work on one needs little memory."""
    step = max(1, _BLOCK_ENTRIES // draws[0].size)
    return [draws[start : start + step] for start in range(0, len(draws), step)]


def mean_rate(draws: Complexes, amplitude: float = 1.0) -> Rate:
    """The mean of ln det(I + H R H^H) over H = amplitude x draws, of shape (count, rx, tx)."""
    count, _, width = draws.shape
    blocks = blocks_of(np.ascontiguousarray(draws))

    def tangent(precoder: Complexes) -> Tangent:
        scaled, weight = amplitude * precoder, amplitude / math.sqrt(count)
        rate, gradient = 0.0, np.zeros_like(precoder)
        for block in blocks:
            rates, channels, received = _whitened(block, scaled)
            rate += rates.sum() / count
            gradient += (channels.T @ received.conj()).conj() * (amplitude / count)
        if len(blocks) == 1:
            return Tangent(float(rate), gradient, lambda: weight * channels)

        def root() -> Complexes:
            stacked = np.zeros((0, width), np.complex128)
            for block in blocks:
                stacked = np.vstack([stacked, weight * _whitened(block, scaled)[1]])
                stacked = at_most_square(stacked[None])[0]
            return stacked

        return Tangent(float(rate), gradient, root)

    return tangent


def _whitened(draws: Complexes, precoder: Complexes) -> tuple[Floats, Complexes, Complexes]:
    """Each draw's rate; and its H and H F, whitened by I + H R H^H and stacked as rows."""
    count, height, width = draws.shape
    received = draws.reshape(-1, width) @ precoder
    each = received.reshape(count, height, precoder.shape[1])
    rates, factors = np.empty(count), np.empty((count, height, height), np.complex128)
    given_rates(each, rates, factors)
    channels = np.empty_like(draws)
    whiten(factors, draws, channels)
    whiten(factors, each, each)
    return rates, channels.reshape(-1, width), received


def correlated_rayleigh_rate(mixing: Complexes, receivers: int) -> Rate:
    """E ln det(I + W M R M^H W^H) for an i.i.d. Rayleigh W and a fixed M, exactly.

    W is unitarily invariant, so the eigenvalues of M R M^H stand in for independent powers.
    """

    def tangent(precoder: Complexes) -> Tangent:
        mixed = mixing @ precoder
        left, values, _ = np.linalg.svd(mixed, full_matrices=False)
        # One more, at zero, gives the slope in every direction that has no power.
        snrs = np.append(values**2, 0.0)
        slopes = np.empty(snrs.size)
        rate = ergodic_rate(snrs, receivers, slopes, np.empty(snrs.size))
        along = left.conj().T @ mixing

        def root() -> Complexes:
            used: Complexes = np.sqrt(slopes[:-1, None]) * along
            if len(along) == len(mixing):
                return used
            return np.vstack([used, np.sqrt(slopes[-1]) * (mixing - left @ along)])

        return Tangent(rate, along.conj().T @ (slopes[:-1, None] * (along @ precoder)), root)

    return tangent
