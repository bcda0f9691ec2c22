"""Orthogonal links that fade independently."""

import numpy as np
from numpy.typing import ArrayLike

from ...arrays import Floats
from ...errors import InvalidProblemError
from ...kernels.ergodic.quadrature import link_rates
from ...problem import Problem
from ...simulation.sampling import Sampler, in_pieces
from ...solution import Allocation, Rating
from ...solvers.ergodic.methods import ExactModel
from ...solvers.table import Cost
from ..base import require_single
from .base import ParametricFading
from .gain_distributions import GainDistribution, RayleighGain


class OrthogonalFading(ParametricFading):
    """Antennas or tones that do not interfere, and whose gains fade independently.

    Maximises sum_i E ln(1 + b_i g p_i / N), by quadrature. With equal mean gains b the powers are
    as equal as the budgets allow, whatever the distribution of g.

    Args:
        tx_antennas: The number of antennas or tones.
        mean_gain: Linear; one number, shape (tx,), or (batch, tx) for `solve_batch`.
        distribution: Of g; Rayleigh fading if None.

    >>> from pgpc_core import Budgets, Group, solve
    >>> solve(OrthogonalFading(3), Budgets(total=5, groups=[Group([0], 1)])).powers
    array([1., 2., 2.])
    """

    __slots__ = ("_distribution",)
    _name = "orthogonal_fading"
    _features = frozenset(("energy_efficiency",))

    def __init__(
        self,
        tx_antennas: int,
        *,
        mean_gain: ArrayLike = 1.0,
        distribution: GainDistribution | None = None,
    ) -> None:
        super().__init__(tx_antennas, mean_gain)
        self._distribution = RayleighGain() if distribution is None else distribution
        if not isinstance(self._distribution, GainDistribution):
            raise InvalidProblemError(
                ("channel", "distribution"),
                "Give a gain distribution, such as RicianGain(k_factor=3).",
            )

    def _gains(self, noise_power: float) -> Floats:
        require_single("mean_gain", self._mean_gain.ndim == 2)
        return np.broadcast_to(self._mean_gain / noise_power, self.tx_antennas)

    def _ergodic_rate(self, snrs: Floats, slopes: Floats, curvatures: Floats) -> float:
        # Sorted, so that the kernel meets each distinct SNR once.
        order, derivatives = np.argsort(snrs), np.empty((2, snrs.size))
        total = link_rates(snrs[order], *self._distribution._rule, derivatives[0], derivatives[1])
        slopes[order], curvatures[order] = derivatives
        return total

    def _model(self, problem: Problem) -> ExactModel:
        gains, has_tail = self._gains(problem.noise_with_gap), self._distribution._is_heavy_tailed
        return ExactModel(self._evaluation_cost, self._ergodic_rate, gains, has_tail)

    def _evaluation_cost(self, problem: Problem) -> Cost:
        tx = self.tx_antennas
        distinct = tx if np.ptp(self._mean_gain) else min(tx, problem.budgets._count)
        return Cost.of_steps(1, 2e-7 * tx + 1e-8 * distinct * self._distribution._nodes, 320 * tx)

    def _facts(self) -> dict[str, object]:
        return super()._facts() | {"mean_gain": self._mean_gain, "distribution": self._distribution}

    def _ideal_rate(self, problem: Problem, allocation: Allocation) -> Rating:
        snrs = self._gains(problem.noise_with_gap) * allocation.powers
        return Rating(self._ergodic_rate(snrs, *np.empty((2, snrs.size))))

    def _peak_signal(self, powers: Floats) -> float:
        return self._distribution._mean * float((self._mean_gain * powers).max())

    def _jensen(self, allocation: Allocation, noise_power: float) -> float:
        mean = np.dot(*self._distribution._rule)
        return float(np.log1p(mean * self._gains(noise_power) * allocation.powers).sum())

    def _sampler(self, allocation: Allocation, noise_power: float) -> Sampler:
        if allocation.precoder is not None:
            raise InvalidProblemError(
                ("solution",),
                "Orthogonal links take powers alone. Give a solution with no precoder.",
            )
        snrs = self._gains(noise_power) * allocation.powers

        def draw(rng: np.random.Generator, count: int) -> Floats:
            gains = self._distribution._draw(rng, (snrs.size, count))
            return np.log1p(snrs[:, None] * gains).sum(axis=0)  # type: ignore[no-any-return]

        return in_pieces(draw, snrs.size)

    def _seconds_per_draw(self) -> float:
        return 3e-8 + 2e-8 * self.tx_antennas

    def _numbers(self, problem: Problem) -> int:
        return 2 * self.tx_antennas
