"""The Kronecker model with a line of sight or receive correlation, whose rate is simulated.

The precoder is chosen without draws wherever that is as good, and is always rated on fresh ones.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...linalg import log_det, precoder_for
from ...simulation.sampling import Sampler, gaussians, generator, in_pieces, rates_of
from ...solution import Certificate, Scope, Solution
from ...solvers.ergodic.deterministic_equivalent import deterministic_rate
from ...solvers.ergodic.iterative_waterfilling import as_equal_as_possible, solve_diagonal
from ...solvers.ergodic.laplace_quadrature import miso_rate
from ...solvers.ergodic.lbfgs import TOLERANCE, maximise
from ...solvers.ergodic.symmetry import Symmetry
from ...solvers.ergodic.virtual_channel import (
    VirtualChannel,
    VirtualRate,
    as_diagonal_rate,
    as_rate,
)
from ...solvers.ergodic.virtual_draws import (
    columns_per_draw,
    fresh_rates,
    matched_scattering,
    sample_average_rate,
)
from ..base import Estimate
from ..correlation import Correlation

# Two keys, where a simulation's chunks have one, so that no stream is shared with those.
_TRAINING_STREAM, _FRESH_STREAM, _VALIDATION_STREAM = (0, 0), (0, 1), (0, 2)
# The deterministic equivalent can lose 0.6% with one effective receive antenna, 3e-4 with two, and
# about 1e-5 with four. Under this many, a precoder fitted to draws competes with its choice,
_ENOUGH_RECEIVERS = 3.5
# unless it has more virtual antennas than this, and would lose more by overfitting.
_MAX_FITTED_ANTENNAS = 32
# Default counts of draws: as many as hold this many entries, within a range.
_TRAINING_ENTRIES, _TRAINING_RANGE = 2**19, (256, 2**15)
_FRESH_ENTRIES, _FRESH_RANGE = 2**23, (1000, 100_000)
_TYPICAL_ITERATIONS = 60


@dataclass(frozen=True)
class GeneralKronecker:
    """H = direct + C^1/2 W T^1/2 diag(gains)^1/2."""

    direct: Complexes
    """Shape (rx, tx)."""
    receive: Correlation
    transmit: Correlation
    gains: Floats
    """Of the scattered part, shape (tx,)."""
    training_draws: int | None
    fresh_draws: int | None
    seed: int

    @cached_property
    def _mixing(self) -> Complexes:
        return self.transmit.root * np.sqrt(self.gains)

    @property
    def _independent_gains(self) -> Floats | None:
        return self.gains * self.transmit.variances if self.transmit.is_diagonal else None

    def solve(self, tree: BudgetTree, tolerance: float | None) -> Solution:
        symmetry = self._symmetry(tree)
        channel = self._virtual_channel(symmetry)
        equal_powers = symmetry.virtual_powers(tree.equal_powers())

        def optimum(rate_of: Callable[[VirtualChannel], VirtualRate]) -> Solution:
            if not symmetry.direction_count:
                rate = as_diagonal_rate(channel, rate_of(channel))
                has_gain, sizes = np.sign(channel.bulk_gains), symmetry.dimensions
                return solve_diagonal(rate, has_gain, symmetry.tree, tolerance or TOLERANCE, sizes)
            return maximise(
                lambda amplitude: as_rate(channel, rate_of(channel.scaled(amplitude))),
                symmetry.tree,
                tolerance,
                "monte_carlo",
                equal_powers,
            )

        if len(self.direct) == 1:
            scope: Scope = "ergodic_rate"
            chosen = optimum(miso_rate)
        elif self._is_symmetric(symmetry):
            scope, chosen = "symmetry", self._equal_optimum(symmetry, channel)
        else:
            scope, chosen = "deterministic_equivalent", optimum(deterministic_rate)
            if self._is_worth_fitting(symmetry):
                training = self._matched(channel, _TRAINING_STREAM, self.training_draws)
                fitted = optimum(lambda scaled: sample_average_rate(scaled, training))
                if self._is_better(channel, fitted, chosen):
                    scope, chosen = "training_draws", fitted
        return self._rated(symmetry, channel, chosen, scope)

    def _symmetry(self, tree: BudgetTree) -> Symmetry:
        """Limits tell every antenna apart."""
        return Symmetry(self.direct, None if tree.limits else self._independent_gains, tree)

    def _virtual_channel(self, symmetry: Symmetry) -> VirtualChannel:
        count, gains = symmetry.direction_count, self._independent_gains
        # Turning the receive antennas changes no rate, and makes their scattering independent.
        turn, amplitudes, _ = np.linalg.svd(self.receive.root.conj().T)
        amplitudes[amplitudes < 1e-15 * len(turn) * amplitudes[0]] = 0.0
        direct = turn.conj().T @ symmetry.along_directions(self.direct)
        sizes = symmetry.dimensions[count:]
        if gains is None:
            return VirtualChannel(direct, amplitudes**2, self._mixing, np.zeros(0), sizes)
        gains = gains[symmetry.first_antennas]
        mixing = np.diag(np.sqrt(gains[:count]).astype(np.complex128))
        return VirtualChannel(direct, amplitudes**2, mixing, gains[count:] / sizes, sizes)

    def _is_symmetric(self, symmetry: Symmetry) -> bool:
        """Whether the rate treats alike all antennas that have any gain."""
        gains = self._independent_gains
        if gains is None or symmetry.direction_count:
            return False
        return bool(((gains == gains.max()) | (gains == 0)).all())

    def _equal_optimum(self, symmetry: Symmetry, channel: VirtualChannel) -> Solution:
        """The paper's Algorithm 1 holds for any receive correlation. Draws give only its duals."""
        rate = sample_average_rate(channel, self._matched(channel, _TRAINING_STREAM, None))
        widths = np.where(channel.bulk_gains > 0, 1.0 * symmetry.dimensions, 0.0)
        return as_equal_as_possible(as_diagonal_rate(channel, rate), widths, symmetry.tree)

    def _is_worth_fitting(self, symmetry: Symmetry) -> bool:
        few_receivers = self.receive.effective_size < _ENOUGH_RECEIVERS
        return few_receivers and symmetry.dimensions.size <= _MAX_FITTED_ANTENNAS

    def _matched(
        self, channel: VirtualChannel, stream: tuple[int, int], count: int | None
    ) -> Complexes:
        rx, directions = channel.direct.shape
        entries = rx * columns_per_draw(directions, channel.bulk_sizes, rx)
        count = count or _default_draws(entries, _TRAINING_ENTRIES, _TRAINING_RANGE)
        return matched_scattering(channel, generator(self.seed, *stream), count)

    def _is_better(self, channel: VirtualChannel, challenger: Solution, holder: Solution) -> bool:
        """On common draws that neither has seen, and by more than either's tolerance."""
        rate = sample_average_rate(channel, self._matched(channel, _VALIDATION_STREAM, None))
        new, old = (rate(*_allocation(channel, each))[0].rate for each in (challenger, holder))
        return challenger.status == "optimal" and new > old * (1 + TOLERANCE)

    def _rated(
        self, symmetry: Symmetry, channel: VirtualChannel, chosen: Solution, scope: Scope
    ) -> Solution:
        """The bound is the simulated rate, plus the most that any allocation gains within scope."""
        precoder, bulk_powers = _allocation(channel, chosen)
        rate, error = self._estimate(channel, precoder, bulk_powers)
        solution = symmetry.real_solution(chosen, _without_idle_streams(precoder), bulk_powers)
        gap, violation = chosen.certificate.relative_gap, solution.certificate.max_violation
        bound = rate / (1 - gap) if gap < 1 else chosen.certificate.upper_bound
        return replace(
            solution,
            capacity=rate,
            standard_error=error,
            method="monte_carlo",
            certificate=Certificate(bound, gap, violation, scope),
        )

    def _estimate(
        self, channel: VirtualChannel, precoder: Complexes, bulk_powers: Floats
    ) -> Estimate:
        rx, directions = channel.direct.shape
        entries = rx * columns_per_draw(directions, channel.bulk_sizes, rx)
        count = self.fresh_draws or _default_draws(entries, _FRESH_ENTRIES, _FRESH_RANGE)
        rng = generator(self.seed, *_FRESH_STREAM)
        rates = fresh_rates(channel, precoder, bulk_powers, rng, count)
        return Estimate(float(rates.mean()), float(rates.std(ddof=1)) / math.sqrt(count))

    def exact_rate(self, powers: Floats, precoder: Complexes | None) -> None:
        return None

    def equal_power_rate(self, tree: BudgetTree) -> Estimate:
        symmetry = self._symmetry(tree)
        channel = self._virtual_channel(symmetry)
        virtual, count = symmetry.virtual_powers(tree.equal_powers()), symmetry.direction_count
        return self._estimate(channel, precoder_for(virtual[:count], None), virtual[count:])

    def seconds_to_solve(self, tree: BudgetTree) -> float:
        symmetry = self._symmetry(tree)
        (rx, tx), count = self.direct.shape, symmetry.direction_count
        size = symmetry.dimensions.size
        entries = rx * columns_per_draw(count, symmetry.dimensions[count:], rx)
        per_draw = entries * (6e-8 + 1e-9 * (count + min(rx, entries / rx)))
        fresh = self.fresh_draws or _default_draws(entries, _FRESH_ENTRIES, _FRESH_RANGE)
        training = self.training_draws or _default_draws(
            entries, _TRAINING_ENTRIES, _TRAINING_RANGE
        )
        step = 1e-3 + 3e-9 * size**3 * (count > 0) + 1e-8 * rx**2 * (count + 10)
        if rx > 1 and self._is_worth_fitting(symmetry):
            step += training * per_draw
        return float(_TYPICAL_ITERATIONS * step + (fresh + training) * per_draw + 3e-8 * tx * tx)

    def jensen(self, powers: Floats, precoder: Complexes | None) -> float:
        direct, mixed = self._through(precoder_for(powers, precoder))
        receive = self.receive.root.conj().T
        return min(
            log_det(np.hstack([direct, np.linalg.norm(mixed) * receive])),
            log_det(np.vstack([direct, np.linalg.norm(receive) * mixed])),
        )

    def sampler(self, powers: Floats, precoder: Complexes | None) -> Sampler:
        direct, mixed = self._through(precoder_for(powers, precoder))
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
        gains = self._independent_gains
        mixed = self._mixing @ precoder if gains is None else np.sqrt(gains)[:, None] * precoder
        return self.direct @ precoder, mixed


def _default_draws(entries_each: int, entries: int, bounds: tuple[int, int]) -> int:
    return min(max(entries // entries_each, bounds[0]), bounds[1])


def _allocation(channel: VirtualChannel, solution: Solution) -> tuple[Complexes, Floats]:
    if solution.precoder is None:
        return np.zeros((0, 0), np.complex128), solution.powers
    return channel.split(solution.precoder)


def _without_idle_streams(precoder: Complexes) -> Complexes:
    """The same covariance from the fewest columns. Rows of any scale keep their powers."""
    norms = np.linalg.norm(precoder, axis=1, keepdims=True)
    if not norms.any():
        return precoder[:, :0]
    _, values, right = np.linalg.svd(precoder / np.where(norms > 0, norms, 1), full_matrices=False)
    return np.asarray(precoder @ right[values > 1e-8].conj().T, np.complex128)
