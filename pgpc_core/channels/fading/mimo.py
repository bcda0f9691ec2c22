"""Rayleigh and Rician MIMO fading: matrices of complex Gaussian entries."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats
from ...budgets import Budgets
from ...correlation import Correlation
from ...errors import InvalidProblemError
from ...kernels.ergodic.rayleigh import ergodic_rate
from ...linalg import squared_singular_values
from ...problem import Problem
from ...settings import LBFGS_TOLERANCE, TOLERANCE
from ...simulation.bartlett import wishart_sampler
from ...simulation.sampling import LARGEST_SEED, Sampler
from ...solution import Allocation, Rating
from ...solvers.ergodic.concave_rates import correlated_rayleigh_rate
from ...solvers.ergodic.kronecker import KroneckerModel
from ...solvers.ergodic.methods import ExactModel
from ...solvers.table import Cost
from ..base import require_single
from .base import ParametricFading
from .gain_distributions import LARGEST_K_FACTOR

_MAX_RECEIVERS = 16_384
_MAX_FRESH_DRAWS = 10**7
_MAX_TRAINING_ENTRIES = 2**24


def _optional_count(count: int | None, name: str, most: int) -> int | None:
    return None if count is None else checks.whole_number(count, ("channel", name), 2, most)


class _GaussianChannel(ParametricFading):
    """Exact where H = W M for an i.i.d. W: all then follows from the eigenvalues of M R M^H."""

    _features = frozenset(("received", "eirp", "energy_efficiency"))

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
        super().__init__(tx_antennas, mean_gain)
        tx = self.tx_antennas
        rx = checks.whole_number(rx_antennas, ("channel", "rx_antennas"), 1, _MAX_RECEIVERS)
        self.rx_antennas = rx
        self._transmit = Correlation(tx_correlation, tx, ("channel", "tx_correlation"))
        self._receive = Correlation(rx_correlation, rx, ("channel", "rx_correlation"))
        self._is_exact = self._receive.is_white
        self._k_factor = 0.0
        self._line_of_sight: Complexes | float = 1.0

        max_draws = max(2, _MAX_TRAINING_ENTRIES // (rx * tx))
        self._training_draws = _optional_count(training_draws, "training_draws", max_draws)
        self._fresh_draws = _optional_count(fresh_draws, "fresh_draws", _MAX_FRESH_DRAWS)
        self._seed = checks.whole_number(seed, ("channel", "seed"), 0, LARGEST_SEED)

    def _gains(self, noise_power: float) -> Floats:
        """Of the scattered part."""
        require_single("mean_gain", self._mean_gain.ndim == 2)
        return np.full(self.tx_antennas, self._mean_gain / noise_power / (1 + self._k_factor))

    def _kronecker(self, noise_power: float) -> KroneckerModel:
        gains, sight = self._gains(noise_power), self._line_of_sight
        direct = np.asarray(np.sqrt(self._k_factor * gains) * sight, np.complex128)
        draws = self._training_draws, self._fresh_draws
        return KroneckerModel(direct, self._receive, self._transmit, gains, *draws, self._seed)

    def _white_gains(self, noise_power: float) -> Floats:
        gains: Floats = self._gains(noise_power) * np.max(self._receive.variances)
        return gains * self._transmit.variances if self._transmit.is_diagonal else gains

    def _mixing(self, noise_power: float) -> Complexes:
        roots = np.sqrt(self._white_gains(noise_power)).astype(np.complex128)
        return np.diag(roots) if self._transmit.is_diagonal else self._transmit.root * roots

    def _snrs(self, allocation: Allocation, noise_power: float) -> Floats:
        """The eigenvalues of M R M^H."""
        if allocation.precoder is None and self._transmit.is_diagonal:
            return self._white_gains(noise_power) * allocation.powers
        return squared_singular_values(self._mixing(noise_power) @ allocation.beams)

    def _ergodic_rate(self, snrs: Floats, slopes: Floats, curvatures: Floats) -> float:
        return ergodic_rate(snrs, self.rx_antennas, slopes, curvatures)

    def _sends_independently(self, budgets: Budgets) -> bool:
        """A limit on a direction makes it worth correlating the signals."""
        has_directions = any(limit._rows for limit in budgets.limits)
        return self._transmit.is_diagonal and not has_directions and self._is_exact

    def _model(self, problem: Problem) -> ExactModel | KroneckerModel:
        noise, rx = problem.noise_with_gap, self.rx_antennas
        if not self._is_exact:
            return self._kronecker(noise)
        if self._sends_independently(problem.budgets):
            return ExactModel(self._evaluation_cost, self._ergodic_rate, self._white_gains(noise))
        return ExactModel(
            self._evaluation_cost,
            of_covariance=lambda scale: correlated_rayleigh_rate(scale * self._mixing(noise), rx),
            streams=self.tx_antennas,
        )

    def _evaluation_cost(self, problem: Problem) -> Cost:
        tx, rx = self.tx_antennas, self.rx_antennas
        seconds = 5e-5 + 3e-8 * tx * (min(tx, rx) + 4) * (2 + rx**0.5 / 3) + 2e-6 * rx
        # The integral's nodes span the logarithm of the SNR.
        snr = self._mean_gain.max() / problem.noise_power * problem.budgets._rough_total(tx)
        seconds *= max(1.0, math.log1p(snr) / 6)
        seconds += 2e-9 * tx**3 * (not self._transmit.is_diagonal)
        table_bytes = 8 * min(32 * tx * min(tx, rx), 2**24 + tx * min(tx, rx))
        return Cost.of_steps(1, seconds, table_bytes + 1000 * tx)

    def _default_tolerance(self, budgets: Budgets) -> float:
        return TOLERANCE if self._sends_independently(budgets) else LBFGS_TOLERANCE

    def _facts(self) -> dict[str, object]:
        return super()._facts() | {
            "rx_antennas": self.rx_antennas,
            "k_factor": self._k_factor or None,
            "mean_gain": self._mean_gain,
            "tx_correlation": None if self._transmit.is_diagonal else ...,
            "rx_correlation": None if self._receive.is_diagonal else ...,
        }

    def _ideal_rate(self, problem: Problem, allocation: Allocation) -> Rating:
        if not self._is_exact:
            return self._kronecker(problem.noise_with_gap).rate(problem.tree, allocation)
        snrs = np.append(self._snrs(allocation, problem.noise_with_gap), 0.0)
        return Rating(self._ergodic_rate(snrs, *np.empty((2, snrs.size))))

    def _peak_signal(self, powers: Floats) -> float:
        sent = self._mean_gain * powers / (1 + self._k_factor)
        scattered = self._receive.variances * (sent * self._transmit.variances).sum()
        direct = self._k_factor * (abs(np.atleast_2d(self._line_of_sight)) ** 2 * sent).sum(axis=1)
        return float(np.max(scattered + direct))

    def _jensen(self, allocation: Allocation, noise_power: float) -> float:
        if not self._is_exact:
            return self._kronecker(noise_power).jensen(allocation.beams)
        snrs, rx = self._snrs(allocation, noise_power), self.rx_antennas
        return min(rx * math.log1p(snrs.sum()), float(np.log1p(rx * snrs).sum()))

    def _sampler(self, allocation: Allocation, noise_power: float) -> Sampler:
        if not self._is_exact:
            return self._kronecker(noise_power).sampler(allocation.beams)
        return wishart_sampler(self._snrs(allocation, noise_power), self.rx_antennas)

    def _seconds_per_draw(self) -> float:
        tx, rx = self.tx_antennas, self.rx_antennas
        few = min(tx, rx)
        if self._is_exact:
            return 8e-8 + few * tx * (8e-9 + 2e-10 * few)
        return 8e-8 + rx * tx * (3e-8 + 2e-10 * (tx + rx + few))

    def _numbers(self, problem: Problem) -> int:
        tx = self.tx_antennas
        return 2 * tx if self._sends_independently(problem.budgets) else 2 * tx * tx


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
            with one chosen without draws. If None, up to 32,768, and fewer for a large array.
        fresh_draws: How many to estimate the rate on; if None, up to 100,000. A simulated solve
            can take seconds, and fewer draws of both kinds make it quicker.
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
        self._is_exact &= self._k_factor == 0
        if line_of_sight is not None:
            path = ("channel", "line_of_sight")
            self._line_of_sight = checks.amplitudes(line_of_sight, path)
            if self._line_of_sight.shape != (rx_antennas, tx_antennas):
                raise InvalidProblemError(
                    path,
                    f"Give a {rx_antennas} x {tx_antennas} matrix, with a row for each receiver.",
                )
