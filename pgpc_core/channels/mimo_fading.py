"""Rayleigh and Rician MIMO fading: matrices of complex Gaussian entries."""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complexes, Floats
from ..budgets import BudgetTree
from ..errors import InvalidProblemError
from ..simulation.sampling import LARGEST_SEED, Sampler
from ..solution import BatchSolution, Solution
from .base import (
    MAX_ANTENNAS,
    FadingChannel,
    Forecast,
    mean_gains,
    require_batch,
    require_single,
    solve_each,
)
from .correlation import Correlation
from .gain_distributions import LARGEST_K_FACTOR
from .kronecker import Drawn, Independent, KroneckerModel, TransmitCorrelated
from .samples import forecast_on_draws

_MAX_RECEIVERS = 16_384
_MAX_FRESH_DRAWS = 10**7
_MAX_TRAINING_ENTRIES = 2**24


class _GaussianChannel(FadingChannel):
    def __init__(
        self,
        tx_antennas: int,
        rx_antennas: int,
        *,
        mean_gain: ArrayLike = 1.0,
        tx_correlation: ArrayLike | None = None,
        rx_correlation: ArrayLike | None = None,
        training_draws: int | None = None,
        fresh_draws: int | None = None,
        seed: int = 0,
    ) -> None:
        tx = checks.whole_number(tx_antennas, ("channel", "tx_antennas"), 1, MAX_ANTENNAS)
        rx = checks.whole_number(rx_antennas, ("channel", "rx_antennas"), 1, _MAX_RECEIVERS)
        self.tx_antennas, self.rx_antennas = tx, rx
        self._mean_gain = mean_gains(mean_gain, tx)
        self._transmit = Correlation(tx_correlation, tx, ("channel", "tx_correlation"))
        self._receive = Correlation(rx_correlation, rx, ("channel", "rx_correlation"))
        self._k_factor = 0.0
        self._line_of_sight: Complexes | float = 1.0

        max_draws = max(2, _MAX_TRAINING_ENTRIES // (rx * tx))
        if training_draws is None:
            training_draws = min(max(2**25 // (rx * tx * tx), 8 * tx, 256), 8192, max_draws)
        if fresh_draws is None:
            fresh_draws = min(max(2**23 // (rx * tx), 1000), 100_000)
        self._draws = (
            checks.whole_number(training_draws, ("channel", "training_draws"), 2, max_draws),
            checks.whole_number(fresh_draws, ("channel", "fresh_draws"), 2, _MAX_FRESH_DRAWS),
        )
        self._seed = checks.whole_number(seed, ("channel", "seed"), 0, LARGEST_SEED)

    @property
    def _is_exact(self) -> bool:
        receive = self._receive
        return self._k_factor == 0 and receive.is_diagonal and np.ptp(receive.variances) == 0

    def _model(self, noise_power: float) -> KroneckerModel:
        require_single("mean_gain", self._mean_gain.ndim == 2)
        rx, gains = self.rx_antennas, np.full(self.tx_antennas, self._mean_gain / noise_power)
        if self._is_exact:
            gains *= np.max(self._receive.variances)
            if self._transmit.is_diagonal:
                return Independent(rx, gains * self._transmit.variances)
            return TransmitCorrelated(rx, self._transmit.root * np.sqrt(gains))
        scattered = np.sqrt(gains / (1 + self._k_factor))
        direct = math.sqrt(self._k_factor) * scattered * self._line_of_sight
        return Drawn(
            np.full((rx, self.tx_antennas), direct, np.complex128),
            self._receive.root.conj().T,
            self._transmit.root * scattered,
            *self._draws,
            self._seed,
        )

    def _solve(self, tree: BudgetTree, noise_power: float, tolerance: float | None) -> Solution:
        return self._model(noise_power).solve(tree, tolerance)

    def _solve_batch(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None
    ) -> BatchSolution:
        require_batch("mean_gain", self._mean_gain.ndim == 2)
        channels = [copy.copy(self) for _ in self._mean_gain]
        for channel, gains in zip(channels, self._mean_gain, strict=True):
            channel._mean_gain = gains
        return solve_each(channels, tree, noise_power, tolerance)

    def _rate(self, powers: Floats, noise_power: float) -> float:
        return self._model(noise_power).rate(powers, None)

    def _jensen(self, solution: Solution, noise_power: float) -> float:
        return self._model(noise_power).jensen(solution.powers, solution.precoder)

    def _sampler(self, powers: Floats, precoder: Complexes | None, noise_power: float) -> Sampler:
        return self._model(noise_power).sampler(powers, precoder)

    def _seconds_per_draw(self) -> float:
        tx, rx = self.tx_antennas, self.rx_antennas
        few = min(tx, rx)
        if self._is_exact:
            return 8e-8 + few * tx * (8e-9 + 2e-10 * few)
        return 8e-8 + rx * tx * (3e-8 + 2e-10 * (tx + rx + few))

    def _forecast(self, budget_count: int) -> Forecast:
        tx, rx = self.tx_antennas, self.rx_antennas
        if not self._is_exact:
            training, fresh = self._draws
            rating = fresh * self._seconds_per_draw() + 1e-9 * (rx**3 + tx**3)
            if self._k_factor == 0 and self._transmit.is_diagonal:
                return Forecast(rating + 4e-8 * training * rx * tx * (rx + 10), 2 * tx * tx)
            # Drawn channels are nearly white, and take more steps than measured ones.
            seconds, numbers = forecast_on_draws(training, rx, tx)
            return Forecast(rating + seconds * (1 + tx / 48), numbers)
        integral = 5e-5 + 3e-8 * tx * (min(tx, rx) + 4) * (2 + rx**0.5 / 3) + 2e-6 * rx
        if not self._transmit.is_diagonal:
            return Forecast(50 * (3e-4 + integral + 3e-9 * tx**3), 2 * tx * tx)
        equal = np.ptp(self._mean_gain * self._transmit.variances) == 0
        return Forecast(integral if equal else 30 * integral, 3 * tx)


class Rayleigh(_GaussianChannel):
    """H = R_rx^1/2 W R_tx^1/2 diag(mean_gain)^1/2 for an i.i.d. W, known to the receiver.

    Maximises E ln det(I + H R H^H / N). Without receive correlation that is a one-dimensional
    integral. With it, the precoder is optimised on seeded draws and rated on fresh ones.

    Args:
        tx_antennas: The number of transmit antennas.
        rx_antennas: The number of receive antennas; 1 is MISO.
        mean_gain: Linear E|h|^2; one number, shape (tx,), or (batch, tx) for `solve_batch`.
        tx_correlation: E[H^H H] / rx at unit gain, shape (tx, tx); or r, for entries r^|i - j|.
        rx_correlation: E[H H^H] / tx at unit gain, shape (rx, rx); or r.
        training_draws: How many draws to optimise on; chosen from the array's size if None.
        fresh_draws: How many to estimate the rate on; likewise.
        seed: Of both sets of draws.

    >>> from pgpc_core import Budgets, solve
    >>> round(solve(Rayleigh(4, 4), Budgets(total=10)).capacity, 9)
    7.58401587
    """


class Rician(_GaussianChannel):
    """A fixed line of sight with K / (1 + K) of the power, and `Rayleigh` fading with the rest.

    The precoder is optimised on seeded draws and rated on fresh ones, unless K is zero.

    Args:
        k_factor: K, the linear ratio of direct to scattered power.
        line_of_sight: Shape (rx, tx), taken as given; entries of modulus 1 keep `mean_gain` the
            mean. All ones if None.

    The other arguments are `Rayleigh`'s.
    """

    def __init__(
        self,
        tx_antennas: int,
        rx_antennas: int,
        *,
        k_factor: float,
        line_of_sight: ArrayLike | None = None,
        mean_gain: ArrayLike = 1.0,
        tx_correlation: ArrayLike | None = None,
        rx_correlation: ArrayLike | None = None,
        training_draws: int | None = None,
        fresh_draws: int | None = None,
        seed: int = 0,
    ) -> None:
        super().__init__(
            tx_antennas,
            rx_antennas,
            mean_gain=mean_gain,
            tx_correlation=tx_correlation,
            rx_correlation=rx_correlation,
            training_draws=training_draws,
            fresh_draws=fresh_draws,
            seed=seed,
        )
        self._k_factor = checks.number(k_factor, ("channel", "k_factor"), 0.0, LARGEST_K_FACTOR)
        if line_of_sight is not None:
            path = ("channel", "line_of_sight")
            self._line_of_sight = checks.amplitudes(line_of_sight, path)
            if self._line_of_sight.shape != (rx_antennas, tx_antennas):
                raise InvalidProblemError(
                    path,
                    f"Give a {rx_antennas} x {tx_antennas} matrix, with a row for each receiver.",
                )
