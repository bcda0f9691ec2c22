"""Seeded random streams, and draws of a fading channel's rate in bounded memory."""

import math
from collections.abc import Callable

import numpy as np

from ..arrays import Complexes, Floats
from ..kernels.ergodic.log_det import given_rates

Sampler = Callable[[np.random.Generator, int], Floats]
"""(generator, count) -> that many rates, in nats."""

LARGEST_SEED = 2**64 - 1
_NUMBERS_AT_ONCE = 2**17


def generator(seed: int, *stream: int) -> np.random.Generator:
    """Streams with different keys are independent."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=stream)))


def piece_sizes(count: int, most: int) -> list[int]:
    return [min(most, count - start) for start in range(0, count, most)]


def in_pieces(sampler: Sampler, numbers_per_draw: int) -> Sampler:
    """Bound the memory of a sampler that holds all its draws at once."""
    most = max(1, _NUMBERS_AT_ONCE // max(1, numbers_per_draw))
    return lambda rng, count: np.concatenate([sampler(rng, n) for n in piece_sizes(count, most)])


def gaussians(rng: np.random.Generator, *shape: int) -> Complexes:
    """Circular, with unit variance."""
    return math.sqrt(0.5) * rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]


def rates_of(received: Complexes) -> Floats:
    """ln det(I + A A^H) for each A along the first axis."""
    rates = np.zeros(len(received))
    if received.size:
        wide = received if received.shape[1] <= received.shape[2] else received.mT
        given_rates(np.ascontiguousarray(wide), rates, np.empty((0, 0, 0), np.complex128))
    return rates
