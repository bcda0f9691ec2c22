"""Concave rates of a covariance R = F F^H, with their gradients, for the solvers to maximise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..arrays import Complexes
from ..kernels.log_det import given_rates, whiten
from ..kernels.rayleigh import ergodic_rate


@dataclass(frozen=True, slots=True)
class Tangent:
    """A rate f at one F, with its gradient G in R."""

    rate: float
    factor_gradient: Complexes
    """G F, shape (tx, streams): half the gradient in F."""
    root: Callable[[], Complexes]
    """A matrix Y with G = Y^H Y. Only the certificate needs it."""


Rate = Callable[[Complexes], Tangent]


def mean_rate(draws: Complexes) -> Rate:
    """The mean of ln det(I + H R H^H) over draws of shape (count, rx, tx)."""
    draws = np.ascontiguousarray(draws)
    count, height, width = draws.shape
    stacked = draws.reshape(-1, width)

    def tangent(precoder: Complexes) -> Tangent:
        received = stacked @ precoder
        each = received.reshape(count, height, precoder.shape[1])
        rates, factors = np.empty(count), np.empty((count, height, height), np.complex128)
        given_rates(each, rates, factors)
        whitened = np.empty_like(draws)
        whiten(factors, draws, whitened)
        whiten(factors, each, each)
        root = whitened.reshape(-1, width)
        factor_gradient = (root.T @ received.conj()).conj() / count
        return Tangent(float(rates.mean()), factor_gradient, lambda: root / np.sqrt(count))

    return tangent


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
