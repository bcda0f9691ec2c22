"""Orthogonal links that fade independently."""

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Complexes, Floats
from ...budgets import BudgetTree
from ...errors import InvalidProblemError
from ...kernels.ergodic.quadrature import link_rates
from ...link import Layers
from ...simulation.sampling import Sampler, in_pieces
from ...solution import Solution
from ...solvers.ergodic.iterative_waterfilling import ErgodicRate, solve_diagonal
from ...solvers.ergodic.level_bisection import tabulated_optimum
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
from .gain_distributions import GainDistribution, RayleighGain


class OrthogonalFading(FadingChannel):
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

    __slots__ = ("_distribution", "_mean_gain", "tx_antennas")
    _name = "orthogonal_fading"
    _features = frozenset(("power",))

    def __init__(
        self,
        tx_antennas: int,
        *,
        mean_gain: ArrayLike = 1.0,
        distribution: GainDistribution | None = None,
    ) -> None:
        self.tx_antennas = checks.whole_number(
            tx_antennas, ("channel", "tx_antennas"), 1, MAX_ANTENNAS
        )
        self._mean_gain = mean_gains(mean_gain, self.tx_antennas)
        self._distribution = RayleighGain() if distribution is None else distribution
        if not isinstance(self._distribution, GainDistribution):
            raise InvalidProblemError(
                ("channel", "distribution"),
                "Give a gain distribution, such as RicianGain(k_factor=3).",
            )

    def _gains(self, noise_power: float) -> Floats:
        require_single("mean_gain", self._mean_gain.ndim == 2)
        return np.full(self.tx_antennas, self._mean_gain / noise_power)

    def _ergodic_rate(self) -> ErgodicRate:
        gains, weights = self._distribution._rule()

        def rate(snrs: Floats, slopes: Floats, curvatures: Floats) -> float:
            # Sorted, so that the kernel meets each distinct SNR once.
            order = np.argsort(snrs)
            derivatives = np.empty((2, snrs.size))
            total = link_rates(snrs[order], gains, weights, derivatives[0], derivatives[1])
            slopes[order], curvatures[order] = derivatives
            return total

        return rate

    def _solve(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None, options: Options
    ) -> Solution:
        rate, gains = self._ergodic_rate(), self._gains(noise_power)
        is_hard = np.ptp(gains) > 0 and not tree.limits and self._distribution._is_heavy_tailed()
        start = tabulated_optimum(rate, gains, tree) if is_hard else None
        return solve_diagonal(rate, gains, tree, tolerance, start=start)

    def _facts(self) -> dict[str, object]:
        return super()._facts() | {"mean_gain": self._mean_gain, "distribution": self._distribution}

    def _singles(self) -> list["OrthogonalFading"]:
        require_batch("mean_gain", self._mean_gain.ndim == 2)
        return [
            OrthogonalFading(self.tx_antennas, mean_gain=gains, distribution=self._distribution)
            for gains in self._mean_gain
        ]

    def _equal_power_rate(self, tree: BudgetTree, noise_power: float, layers: Layers) -> Estimate:
        return Estimate(self._exact_rate(tree.equal_powers(), None, noise_power))

    def _exact_rate(self, powers: Floats, precoder: Complexes | None, noise_power: float) -> float:
        return self._ergodic_rate()(self._gains(noise_power) * powers, *np.empty((2, powers.size)))

    def _peak_signal(self, powers: Floats) -> float:
        return self._distribution._mean * float((self._mean_gain * powers).max())

    def _jensen(self, solution: Solution, noise_power: float) -> float:
        mean = np.dot(*self._distribution._rule())
        return float(np.log1p(mean * self._gains(noise_power) * solution.powers).sum())

    def _sampler(self, powers: Floats, precoder: Complexes | None, noise_power: float) -> Sampler:
        if precoder is not None:
            raise InvalidProblemError(
                ("solution",),
                "Orthogonal links take powers alone. Give a solution with no precoder.",
            )
        snrs = self._gains(noise_power) * powers

        def draw(rng: np.random.Generator, count: int) -> Floats:
            gains = self._distribution._draw(rng, (snrs.size, count))
            return np.log1p(snrs[:, None] * gains).sum(axis=0)  # type: ignore[no-any-return]

        return in_pieces(draw, snrs.size)

    def _seconds_per_draw(self) -> float:
        return 3e-8 + 2e-8 * self.tx_antennas

    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        equal = self._mean_gain.min() == self._mean_gain.max()
        integrals = min(budget_count, self.tx_antennas) if equal else 12 * self.tx_antennas
        seconds = 1e-4 + 2e-7 * self.tx_antennas + 1e-8 * integrals * self._distribution._nodes
        return Forecast(seconds, 2 * self.tx_antennas, 320 * self.tx_antennas)
