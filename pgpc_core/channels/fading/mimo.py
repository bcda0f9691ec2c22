"""Rayleigh and Rician MIMO fading: matrices of complex Gaussian entries."""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...errors import InvalidProblemError
from ...link import Layers
from ...simulation.sampling import LARGEST_SEED, Sampler
from ...solution import Solution
from ...solvers.ergodic import lbfgs
from ..base import (
    MAX_ANTENNAS,
    Estimate,
    FadingChannel,
    Forecast,
    Options,
    Setting,
    mean_gains,
    require_batch,
    require_single,
)
from ..correlation import Correlation
from .gain_distributions import LARGEST_K_FACTOR
from .general_kronecker import GeneralKronecker
from .kronecker import Independent, KroneckerModel, TransmitCorrelated

_MAX_RECEIVERS = 16_384
_MAX_FRESH_DRAWS = 10**7
_MAX_TRAINING_ENTRIES = 2**24
_MAX_FORECAST_ENTRIES = 2**24
_SECONDS_WORTH_REFINING = 5e-4
_TYPICAL_LOG_SNR = 6.0


def _optional_count(count: int | None, name: str, most: int) -> int | None:
    return None if count is None else checks.whole_number(count, ("channel", name), 2, most)


class _GaussianChannel(FadingChannel):
    _features = frozenset(("power", "received", "eirp"))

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
        self._draws = (
            _optional_count(training_draws, "training_draws", max_draws),
            _optional_count(fresh_draws, "fresh_draws", _MAX_FRESH_DRAWS),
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
        return self._general_model(noise_power)

    def _general_model(self, noise_power: float) -> GeneralKronecker:
        scattered = np.full(self.tx_antennas, self._mean_gain / noise_power / (1 + self._k_factor))
        direct = np.sqrt(self._k_factor * scattered) * self._line_of_sight
        return GeneralKronecker(
            np.full((self.rx_antennas, self.tx_antennas), direct, np.complex128),
            self._receive,
            self._transmit,
            scattered,
            *self._draws,
            self._seed,
        )

    def _solve(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None, options: Options
    ) -> Solution:
        return self._model(noise_power).solve(tree, tolerance)

    @property
    def _tolerance(self) -> float:
        is_diagonal = self._is_exact and self._transmit.is_diagonal
        return super()._tolerance if is_diagonal else lbfgs.TOLERANCE

    def _facts(self) -> dict[str, object]:
        return super()._facts() | {
            "rx_antennas": self.rx_antennas,
            "k_factor": self._k_factor or None,
            "mean_gain": self._mean_gain,
            "tx_correlation": None if self._transmit.is_diagonal else ...,
            "rx_correlation": None if self._receive.is_diagonal else ...,
        }

    def _singles(self) -> list["_GaussianChannel"]:
        require_batch("mean_gain", self._mean_gain.ndim == 2)
        channels = [copy.copy(self) for _ in self._mean_gain]
        for channel, gains in zip(channels, self._mean_gain, strict=True):
            channel._mean_gain = gains
        return channels

    def _equal_power_rate(self, tree: BudgetTree, noise_power: float, layers: Layers) -> Estimate:
        return self._model(noise_power).equal_power_rate(tree)

    def _exact_rate(
        self, powers: Floats, precoder: Complexes | None, noise_power: float
    ) -> float | None:
        return self._model(noise_power).exact_rate(powers, precoder) if self._is_exact else None

    def _peak_signal(self, powers: Floats) -> float:
        sent = self._mean_gain * powers / (1 + self._k_factor)
        scattered = self._receive.variances * (sent * self._transmit.variances).sum()
        direct = self._k_factor * (abs(np.atleast_2d(self._line_of_sight)) ** 2 * sent).sum(axis=1)
        return float(np.max(scattered + direct))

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

    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        tx, rx = self.tx_antennas, self.rx_antennas
        # Correlations, precoders and their factors.
        square_bytes = 16 * (8 * tx * tx + 6 * rx * rx + 4 * rx * tx)
        if not self._is_exact:
            seconds = 1e-9 * (rx**3 + tx**3)
            # Past this the model itself is too large to lay out for a mere forecast.
            if rx * tx + tx * tx <= _MAX_FORECAST_ENTRIES:
                one = copy.copy(self)
                one._mean_gain = (
                    self._mean_gain[0] if self._mean_gain.ndim == 2 else self._mean_gain
                )
                seconds = 1e-9 * rx**3 + one._general_model(1.0).seconds_to_solve(setting()[0])
            training_bytes = 100 * max((self._draws[0] or 0) * rx * min(tx, 64), 2**19)
            return Forecast(seconds, 2 * tx * tx, square_bytes + training_bytes)
        integral = 5e-5 + 3e-8 * tx * (min(tx, rx) + 4) * (2 + rx**0.5 / 3) + 2e-6 * rx
        if integral > _SECONDS_WORTH_REFINING:
            # The integral's nodes span the logarithm of the SNR.
            tree, noise_power = setting()
            snr = (
                float(self._mean_gain.max())
                / noise_power
                * min(tree.budgets[0], tree.max_power.sum())
            )
            integral *= max(1.0, math.log1p(snr) / _TYPICAL_LOG_SNR)
        if not self._transmit.is_diagonal:
            return Forecast(50 * (3e-4 + integral + 3e-9 * tx**3), 2 * tx * tx, square_bytes)
        equal = np.ptp(self._mean_gain * self._transmit.variances) == 0
        table_bytes = 8 * min(32 * tx * min(tx, rx), 2**24 + tx * min(tx, rx))
        return Forecast(integral if equal else 30 * integral, 2 * tx, table_bytes + 1000 * tx)


class Rayleigh(_GaussianChannel):
    """H = R_rx^1/2 W R_tx^1/2 diag(mean_gain)^1/2 for an i.i.d. W, known to the receiver.

    Maximises E ln det(I + H R H^H / N). Without receive correlation that is a one-dimensional
    integral. With it, the rate is simulated, and `certificate.scope` says what was proved.

    Args:
        tx_antennas: The number of transmit antennas.
        rx_antennas: The number of receive antennas; 1 is MISO.
        mean_gain: Linear E|h|^2; one number, shape (tx,), or (batch, tx) for `solve_batch`.
        tx_correlation: E[H^H H] / rx at unit gain, shape (tx, tx); or r, for entries r^|i - j|.
            That is the conjugate of the R_tx in vec(H) ~ CN(0, R_tx kron R_rx).
        rx_correlation: E[H H^H] / tx at unit gain, shape (rx, rx); or r.
        training_draws: With few receive antennas, a precoder fitted to this many draws competes
            with one chosen without draws. Set from the array's size if None.
        fresh_draws: How many to estimate the rate on; likewise.
        seed: Of both sets of draws.

    >>> from pgpc_core import Budgets, solve
    >>> round(solve(Rayleigh(4, 4), Budgets(total=10)).capacity, 9)
    7.58401587
    """

    _name = "rayleigh"


class Rician(_GaussianChannel):
    """A fixed line of sight with K / (1 + K) of the power, and `Rayleigh` fading with the rest.

    The rate is simulated, unless K is zero, and `certificate.scope` says what was proved.

    Args:
        k_factor: K, the linear ratio of direct to scattered power.
        line_of_sight: Shape (rx, tx), taken as given; entries of modulus 1 keep `mean_gain` the
            mean. All ones if None.

    The other arguments are `Rayleigh`'s.
    """

    _name = "rician"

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
