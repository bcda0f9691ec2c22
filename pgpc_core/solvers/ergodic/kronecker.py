"""The Kronecker model with a line of sight or receive correlation, and draws of its rate."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...correlation import Correlation
from ...linalg import log_det
from ...settings import Kronecker
from ...simulation.sampling import Sampler, gaussians, generator, in_pieces, rates_of
from ...solution import Allocation, Rating
from .symmetry import Symmetry
from .virtual_channel import VirtualChannel
from .virtual_draws import default_draws, fresh_sampler

# Two keys, where a simulation's chunks have one, so that no stream is shared with those.
TRAINING_STREAM, FRESH_STREAM, VALIDATION_STREAM = (0, 0), (0, 1), (0, 2)


@dataclass(frozen=True)
class KroneckerModel:
    """H = direct + C^1/2 W T^1/2 diag(gains)^1/2, over the noise."""

    direct: Complexes
    """Shape (rx, tx), or (tx,) if all its rows are alike."""
    receive: Correlation
    transmit: Correlation
    gains: Floats
    """Of the scattered part, shape (tx,)."""
    training_draws: int | None
    fresh_draws: int | None
    seed: int

    @cached_property
    def _direct(self) -> Complexes:
        return np.full((self.receive.size, self.gains.size), self.direct)

    @cached_property
    def _mixing(self) -> Complexes:
        return self.transmit.root * np.sqrt(self.gains)

    @property
    def independent_gains(self) -> Floats | None:
        return self.gains * self.transmit.variances if self.transmit.is_diagonal else None

    def symmetry(self, tree: BudgetTree) -> Symmetry:
        """Limits tell every antenna apart."""
        return Symmetry(self._direct, None if tree.limits else self.independent_gains, tree)

    def virtual_channel(self, symmetry: Symmetry) -> VirtualChannel:
        count, gains = symmetry.direction_count, self.independent_gains
        # Turning the receive antennas changes no rate, and makes their scattering independent.
        turn, amplitudes, _ = np.linalg.svd(self.receive.root.conj().T)
        amplitudes[amplitudes < 1e-15 * len(turn) * amplitudes[0]] = 0.0
        direct = turn.conj().T @ symmetry.along_directions(self._direct)
        sizes = symmetry.dimensions[count:]
        if gains is None:
            return VirtualChannel(direct, amplitudes**2, self._mixing, np.zeros(0), sizes)
        gains = gains[symmetry.first_antennas]
        mixing = np.diag(np.sqrt(gains[:count]).astype(np.complex128))
        return VirtualChannel(direct, amplitudes**2, mixing, gains[count:] / sizes, sizes)

    def estimate(self, channel: VirtualChannel, precoder: Complexes, bulk_powers: Floats) -> Rating:
        count = self.fresh_draws or default_draws(channel.entries, Kronecker.FRESH_DRAWS)
        rng = generator(self.seed, *FRESH_STREAM)
        rates = fresh_sampler(channel, precoder, bulk_powers)(rng, count)
        return Rating(float(rates.mean()), float(rates.std(ddof=1)) / math.sqrt(count))

    def rate(self, tree: BudgetTree, allocation: Allocation) -> Rating:
        """Equal powers keep the problem's symmetry, and so are rated on the optimum's own draws."""
        if allocation.precoder is not None or (allocation.powers != tree.equal_powers()).any():
            channel = self.virtual_channel(Symmetry(self._direct, None, tree))
            return self.estimate(channel, allocation.beams, np.zeros(0))
        symmetry = self.symmetry(tree)
        powers, count = symmetry.virtual_powers(allocation.powers), symmetry.direction_count
        beams = Allocation(powers[:count]).beams
        return self.estimate(self.virtual_channel(symmetry), beams, powers[count:])

    def jensen(self, precoder: Complexes) -> float:
        (direct, mixed), receive = self._through(precoder), self.receive.root.conj().T
        return min(
            log_det(np.hstack([direct, np.linalg.norm(mixed) * receive])),
            log_det(np.vstack([direct, np.linalg.norm(receive) * mixed])),
        )

    def sampler(self, precoder: Complexes) -> Sampler:
        direct, mixed = self._through(precoder)
        # W M F is distributed as a narrower W times the triangular factor of M F.
        triangle, receive = np.linalg.qr(mixed, mode="r"), self.receive.root.conj().T
        rx, streams = direct.shape

        def draw(rng: np.random.Generator, count: int) -> Floats:
            scattered = gaussians(rng, rx * count, len(triangle)) @ triangle
            received = receive @ scattered.reshape(rx, count * streams)
            return rates_of(received.reshape(rx, count, streams).swapaxes(0, 1) + direct)

        return in_pieces(draw, rx * streams)

    def _through(self, precoder: Complexes) -> tuple[Complexes, Complexes]:
        """L F and M F."""
        gains = self.independent_gains
        mixed = self._mixing @ precoder if gains is None else np.sqrt(gains)[:, None] * precoder
        return self._direct @ precoder, mixed
