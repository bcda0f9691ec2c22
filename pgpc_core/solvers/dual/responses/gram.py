"""The response of one ideal link whose limits price only antennas, from its Gram matrices.

Antennas that always share a price are a class. On each subcarrier the modes are those of
M = sum_j Gram_j / price_j, so a step costs nothing in the number of antennas.
"""

from typing import NamedTuple

import numpy as np

from ....arrays import Complexes, Floats, Indices
from ....kernels.gram.moments import modes_and_moments
from ....settings import RANK_TOLERANCE
from ..barrier_newton import ArrowMatrix, Point
from ..feasible_set import FeasibleSet
from ..price_space import PriceSpace
from .modes import ModeResponse, divided_differences, price_level, respond


class GramState(NamedTuple):
    prices: Floats
    """Shape (subcarriers, classes)."""
    sigma: Floats
    """Shape (subcarriers, modes), falling."""
    basis: Complexes
    moments: Floats
    """See `modes_and_moments`."""
    modes: ModeResponse


def price_classes(feasible: FeasibleSet) -> tuple[Indices, Indices]:
    """Each class's first antenna, and each antenna's class."""
    weights = [family.diagonals()[0] for family in feasible.families]
    columns = np.vstack([feasible.amplitudes, *weights])
    return np.unique(columns, axis=1, return_index=True, return_inverse=True)[1:]


class GramResponse:
    """For a channel of shape (subcarriers, rx, tx), as `FeasibleSet.scaled` gives it."""

    base_price = 0.0

    def __init__(self, channel: Complexes, classes: tuple[Indices, Indices]) -> None:
        self._channel, (self._firsts, self._class_of) = channel, classes
        below = np.tril_indices(channel.shape[1])
        self._grams = np.empty((len(channel), self._firsts.size, below[0].size), np.complex128)
        for j in range(self._firsts.size):
            part = channel.compress(self._class_of == j, axis=2)
            self._grams[:, j] = (part @ part.conj().mT)[:, *below]

    def _state(self, space: PriceSpace, x: Floats, tau: float) -> GramState:
        count, rows, _ = self._channel.shape
        prices = space.prices(space.by_subcarrier(x), self._firsts)
        sigma, basis, moments = modes_and_moments(self._grams, 1 / prices, rows)
        sigma[sigma <= RANK_TOLERANCE * sigma[:, :1]] = 0.0
        return GramState(prices, sigma, basis, moments, respond(sigma, 1 / count, np.inf, tau))

    def start(self, space: PriceSpace) -> Floats:
        x = space.even()
        sigma = self._state(space, x, 0.0).sigma
        return x * price_level(sigma, 1 / len(sigma), np.inf, x.sum())

    def resumed(self, space: PriceSpace, x: Floats) -> Floats:
        return x

    def evaluate(self, space: PriceSpace, x: Floats, tau: float) -> Point[GramState]:
        prices, sigma, _, moments, modes = state = self._state(space, x, tau)
        paid = np.einsum("kjaa,ka->kj", moments, modes.spending * _inverse(sigma))
        weights, duals = space.weights.take(self._firsts, axis=1), space.by_subcarrier(x)
        gradient = x - space.gathered(duals * np.vecmat(paid / prices, weights))
        value, magnitude = modes.values.sum() + x.sum(), modes.weighted_rates.sum() + x.sum()

        def hessian() -> ArrowMatrix:
            shares = weights * duals[:, None] / prices[..., None]
            return ArrowMatrix.summing(shares.mT @ _curvatures(state, paid) @ shares, space.shared)

        scale = min(magnitude, 2 * max(value, x.sum()))
        return Point(value, scale, gradient, hessian, state, magnitude)

    def precoder(self, space: PriceSpace, point: Point[GramState]) -> Complexes:
        """Without the modes that only smoothing keeps alive."""
        prices, sigma, basis, _, modes = point.state
        gains = modes.spending * _inverse(sigma) * (sigma > len(sigma))
        rows = (basis * np.sqrt(gains)[..., None])[:, gains.any(axis=0)]
        beams = self._channel.mT @ rows.mT
        np.conjugate(beams, out=beams)
        beams *= (space.feasible.amplitudes / prices[:, self._class_of])[..., None]
        return beams


def _inverse(sigma: Floats) -> Floats:
    return 1 / np.where(sigma > 0, sigma, np.inf)


def _curvatures(state: GramState, paid: Floats) -> Floats:
    """The second derivatives in the classes' prices, each times its two prices."""
    inverse, (count, classes, rows, _) = _inverse(state.sigma), state.moments.shape
    differences = divided_differences(state.sigma, state.modes) * (2 - np.eye(rows))
    differences *= inverse[:, None] * inverse[..., None]
    moments = state.moments.reshape(count, classes, -1)
    curvatures: Floats = (moments * differences.reshape(count, 1, -1)) @ moments.mT
    np.einsum("kjj->kj", curvatures)[:] += 2 * paid
    return curvatures


def magnification(state: GramState) -> float:
    """Of rounding in the earnings: M holds a weak mode only to the strongest's last digit."""
    levels = np.maximum(state.sigma, len(state.sigma))
    return float((state.sigma[:, :1] / levels).sum(axis=1).mean())
