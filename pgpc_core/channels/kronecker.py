"""The Kronecker model H = L + C^1/2 W T^1/2, in three cases from the cheapest to the general.

In each the channel is already divided by the noise's amplitude.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..arrays import Complexes, Floats
from ..budgets import BudgetTree
from ..kernels.rayleigh import ergodic_rate
from ..linalg import at_most_square, log_det, precoder_for, squared_singular_values
from ..simulation.bartlett import wishart_sampler
from ..simulation.sampling import Sampler, gaussians, generator, in_pieces, rates_of
from ..solution import Solution
from ..solvers.concave_rates import correlated_rayleigh_rate, mean_diagonal_rate, mean_rate
from ..solvers.iterative_waterfilling import solve_diagonal
from ..solvers.lbfgs import TOLERANCE, maximise

# Two keys, where a simulation's chunks have one, so that no stream is shared with those.
_TRAINING_STREAM, _FRESH_STREAM = (0, 0), (0, 1)
_MAX_ENTRIES_WHITENED_TOGETHER = 512


class KroneckerModel(Protocol):
    """`powers` and `precoder` are a solution's: the precoder counts if there is one."""

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution: ...

    def rate(self, powers: Floats, precoder: Complexes | None) -> float: ...

    def jensen(self, powers: Floats, precoder: Complexes | None) -> float: ...

    def sampler(self, powers: Floats, precoder: Complexes | None) -> Sampler: ...


@dataclass(frozen=True, slots=True)
class _WhiteAtReceiver(ABC):
    """H = W M for an i.i.d. W. All follows from the eigenvalues of M R M^H."""

    receivers: int

    @abstractmethod
    def snrs(self, powers: Floats, precoder: Complexes | None) -> Floats: ...

    def ergodic_rate(self, snrs: Floats, slopes: Floats, curvatures: Floats) -> float:
        return ergodic_rate(snrs, self.receivers, slopes, curvatures)

    def rate(self, powers: Floats, precoder: Complexes | None) -> float:
        snrs = np.append(self.snrs(powers, precoder), 0.0)
        return self.ergodic_rate(snrs, *np.empty((2, snrs.size)))

    def jensen(self, powers: Floats, precoder: Complexes | None) -> float:
        snrs = self.snrs(powers, precoder)
        return min(
            self.receivers * math.log1p(snrs.sum()), float(np.log1p(self.receivers * snrs).sum())
        )

    def sampler(self, powers: Floats, precoder: Complexes | None) -> Sampler:
        return wishart_sampler(self.snrs(powers, precoder), self.receivers)


@dataclass(frozen=True, slots=True)
class Independent(_WhiteAtReceiver):
    gains: Floats

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution:
        return solve_diagonal(self.ergodic_rate, self.gains, tree, tolerance)

    def snrs(self, powers: Floats, precoder: Complexes | None) -> Floats:
        if precoder is None:
            return self.gains * powers
        return squared_singular_values(np.sqrt(self.gains)[:, None] * precoder)


@dataclass(frozen=True, slots=True)
class TransmitCorrelated(_WhiteAtReceiver):
    mixing: Complexes

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution:
        return maximise(
            lambda scale: correlated_rayleigh_rate(scale * self.mixing, self.receivers),
            tree,
            tolerance,
            "quadrature",
        )

    def snrs(self, powers: Floats, precoder: Complexes | None) -> Floats:
        return squared_singular_values(self.mixing @ precoder_for(powers, precoder))


@dataclass(frozen=True, slots=True)
class Drawn:
    """H = direct + receive W mixing, which has no exact rate."""

    direct: Complexes
    receive: Complexes
    mixing: Complexes
    training_draws: int
    fresh_draws: int
    seed: int

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution:
        trained = self._train(tree, tolerance)
        # The mean over the training draws is biased upward, since the precoder fits them.
        rates = self._fresh_rates(trained.powers, trained.precoder)
        error = float(rates.std(ddof=1)) / math.sqrt(rates.size)
        return replace(
            trained,
            capacity=float(rates.mean()),
            standard_error=error,
            method="monte_carlo",
            precoder=precoder_for(trained.powers, trained.precoder),
        )

    def _train(self, tree: BudgetTree, tolerance: float | None) -> Solution:
        noise, diagonal = self._training_noise(), self.mixing.diagonal()
        if not self.direct.any() and np.count_nonzero(self.mixing) == np.count_nonzero(diagonal):
            # Columns have independent phases, so R is diagonal: all else would be fitted noise.
            rate = mean_diagonal_rate(at_most_square(self.receive @ noise))
            return solve_diagonal(rate, np.square(diagonal.real), tree, tolerance or TOLERANCE)
        draws = at_most_square(self.direct + self.receive @ (noise @ self.mixing))
        return maximise(lambda scale: mean_rate(scale * draws), tree, tolerance, "monte_carlo")

    def _training_noise(self) -> Complexes:
        """Draws of W in opposite pairs, adjusted to have exactly the model's covariance.

        A precoder would otherwise learn their errors in the first two moments.
        """
        half, (rx, tx) = (self.training_draws + 1) // 2, self.direct.shape
        noise = gaussians(generator(self.seed, *_TRAINING_STREAM), half, rx, tx)
        if rx * tx <= min(half, _MAX_ENTRIES_WHITENED_TOGETHER):
            noise = _whitened(noise.reshape(half, -1)).reshape(noise.shape)
        elif tx <= half:
            # Row by row, along the receive directions in which the rate all but separates.
            paths = self.receive.conj().T @ np.hstack([self.direct, self.receive])
            directions = np.linalg.svd(paths, full_matrices=False)[0]
            noise = directions @ _whitened(noise.swapaxes(0, 1)).swapaxes(0, 1)
        return np.concatenate([noise, -noise])

    def _fresh_rates(self, powers: Floats, precoder: Complexes | None) -> Floats:
        rng = generator(self.seed, *_FRESH_STREAM)
        return self.sampler(powers, precoder)(rng, self.fresh_draws)

    def rate(self, powers: Floats, precoder: Complexes | None) -> float:
        return float(self._fresh_rates(powers, precoder).mean())

    def jensen(self, powers: Floats, precoder: Complexes | None) -> float:
        factor = precoder_for(powers, precoder)
        direct, mixed = self.direct @ factor, self.mixing @ factor
        return min(
            log_det(np.hstack([direct, np.linalg.norm(mixed) * self.receive])),
            log_det(np.vstack([direct, np.linalg.norm(self.receive) * mixed])),
        )

    def sampler(self, powers: Floats, precoder: Complexes | None) -> Sampler:
        factor = precoder_for(powers, precoder)
        # W M F is distributed as a narrower W times the triangular factor of M F.
        direct, mixed = self.direct @ factor, np.linalg.qr(self.mixing @ factor, mode="r")
        rx, streams = direct.shape

        def draw(rng: np.random.Generator, count: int) -> Floats:
            scattered = gaussians(rng, rx * count, len(mixed)) @ mixed
            received = self.receive @ scattered.reshape(rx, count * streams)
            return rates_of(received.reshape(rx, count, streams).swapaxes(0, 1) + direct)

        return in_pieces(draw, rx * streams)


def _whitened(rows: Complexes) -> Complexes:
    """The same rows, mixed so that their mean outer product is exactly the identity."""
    return np.asarray(np.linalg.qr(rows)[0] * math.sqrt(rows.shape[-2]), np.complex128)
