"""A channel known by its measured or ray-traced draws."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats
from ...budgets import Budgets
from ...errors import InvalidProblemError
from ...linalg import at_most_square, log_det
from ...problem import Problem
from ...settings import LBFGS_TOLERANCE
from ...simulation.sampling import Sampler, rates_of
from ...solution import Allocation, Rating
from ...solvers.ergodic.concave_rates import blocks_of, mean_rate
from ...solvers.ergodic.methods import METHODS, ExactModel
from ...solvers.matrix.path_following import independent_rate
from ...solvers.table import Cost
from ..base import SingleLink, peak_signal, require_batch, require_single
from ..noise import checked_interference, whitened
from .base import FadingChannel

# With fewer rows than this for each transmit antenna, a precoder learns the draws by heart.
_ROWS_PER_ANTENNA = 10


class Samples(SingleLink, FadingChannel):
    """Equally likely draws, of which the transmitter never knows which is in force.

    Maximises the mean over the draws of ln det(I + H R H^H / N), with one covariance R. At the
    optimum the gradient G in R lies under the diagonal of prices D, and (D - G) R = 0.

    Args:
        h: Amplitudes, shape (draws, rx, tx), or (batch, draws, rx, tx) for `solve_batch`.
        interference: A covariance that is added to the noise, on its scale; shape (rx, rx) or
            (draws, rx, rx).

    >>> from pgpc_core import Budgets, solve
    >>> solve(Samples([[[1, 0]], [[0, 1]]]), Budgets(total=2)).powers.round(6)
    array([1., 1.])
    """

    __slots__ = ("_h", "_interference", "_streams", "tx_antennas")
    _name = "samples"
    _features = frozenset(("received", "eirp", "energy_efficiency"))
    _methods = METHODS

    def __init__(self, h: ArrayLike, *, interference: ArrayLike | None = None) -> None:
        self._h = checks.amplitudes(h, ("channel", "h"))
        if not 3 <= self._h.ndim <= 4:
            raise InvalidProblemError(("channel", "h"), "Give amplitudes of shape (draws, rx, tx).")
        self._interference = checked_interference(interference, self._h, "draw")
        count, rx, self.tx_antennas = self._h.shape[-3:]
        self._streams: int = min(count * rx, self.tx_antennas)

    def _default_tolerance(self, budgets: Budgets) -> float:
        return LBFGS_TOLERANCE

    def _draws(self) -> Complexes:
        """Never scaled, which would copy them: the noise goes into the precoder."""
        require_single("h", self._h.ndim == 4)
        return at_most_square(self._h)

    def _rates(self, allocation: Allocation, noise_power: float) -> Floats:
        factor = allocation.beams / math.sqrt(noise_power)
        return np.concatenate([rates_of(block @ factor) for block in blocks_of(self._draws())])

    def _model(self, problem: Problem) -> ExactModel:
        draws, noise = self._draws, math.sqrt(problem.noise_with_gap)
        return ExactModel(
            self._evaluation_cost,
            of_covariance=lambda amplitude: mean_rate(draws(), amplitude / noise),
            streams=self._streams,
            method="sample_average",
        )

    def _evaluation_cost(self, problem: Problem) -> Cost:
        (count, rx, tx), rows = self._h.shape[-3:], min(self._h.shape[-2:])
        seconds = count * rows * tx * (4e-10 * self._streams + 3e-9 * (rows + 3) + 4e-11 * rx)
        block_bytes = blocks_of(self._h.reshape(-1, rx, tx))[0].nbytes
        return Cost.of_steps(1, seconds, 3 * self._h.nbytes + 8 * block_bytes)

    def _whitened(self, noise: Floats | float) -> tuple["Samples", float]:
        if self._interference is None and isinstance(noise, float):
            return self, noise
        return Samples(whitened(self._h, noise, self._interference)), 1.0

    def _facts(self) -> dict[str, object]:
        return {"h": self._h, "interference": None if self._interference is None else ...}

    def _singles(self) -> list["Samples"]:
        require_batch("h", self._h.ndim == 4)
        return [Samples(h) for h in self._h]

    def _ideal_rate(self, problem: Problem, allocation: Allocation) -> Rating:
        noise_power = problem.noise_with_gap
        if allocation.precoder is None:
            return Rating(independent_rate(self._draws(), allocation.powers, noise_power))
        return Rating(float(self._rates(allocation, noise_power).mean()))

    def _peak_signal(self, powers: Floats) -> float:
        return peak_signal(self._h, powers)

    def _warnings(self) -> list[str]:
        count, rx, tx = self._h.shape[-3:]
        if tx == 1 or count * rx >= _ROWS_PER_ANTENNA * tx:
            return []
        return [
            f"There are few draws ({count:,}) for {tx:,} transmit antennas. The precoder is "
            "optimal for these very draws but overfits them, and would get less on others from the "
            f"same channel. Give {-(-_ROWS_PER_ANTENNA * tx // rx):,} or more."
        ]

    def _jensen(self, allocation: Allocation, noise_power: float) -> float:
        received = self._h @ allocation.beams
        received /= math.sqrt(len(received) * noise_power)
        count, rx, streams = received.shape
        return min(
            log_det(received.swapaxes(0, 1).reshape(rx, count * streams)),
            log_det(received.reshape(count * rx, streams)),
        )

    def _sampler(self, allocation: Allocation, noise_power: float) -> Sampler:
        rates = self._rates(allocation, noise_power)
        return lambda rng, count: rng.choice(rates, count)

    def _seconds_per_draw(self) -> float:
        return 5e-8

    def _numbers(self, problem: Problem) -> int:
        return 2 * self.tx_antennas * (self._streams + 1)
