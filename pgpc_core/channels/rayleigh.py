"""Rayleigh MIMO fading."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Complexes, Floats
from ..budgets import Tree
from ..diagonal import solve_diagonal
from ..kernels.rayleigh import ergodic_rate
from ..sampling import Sampler, wishart_sampler
from ..solution import BatchSolution, Solution
from .base import (
    MOST_ANTENNAS,
    Effort,
    FadingChannel,
    mean_gains,
    require_batch,
    require_single,
    solve_each,
)


class Rayleigh(FadingChannel):
    """A matrix of complex Gaussian entries, known to the receiver.

    Maximises E ln det(I + H R H^H / N), which is a one-dimensional integral.

    Args:
        tx_antennas: The number of transmit antennas.
        rx_antennas: The number of receive antennas; 1 is MISO.
        mean_gain: Linear E|h|^2; one number, shape (tx,), or (batch, tx) for `solve_batch`.

    >>> from pgpc_core import Budgets, solve
    >>> round(solve(Rayleigh(4, 4), Budgets(total=10)).capacity, 9)
    7.58401587
    """

    __slots__ = ("_mean_gain", "rx_antennas", "tx_antennas")

    def __init__(self, tx_antennas: int, rx_antennas: int, *, mean_gain: ArrayLike = 1.0) -> None:
        self.tx_antennas = checks.whole_number(
            tx_antennas, ("channel", "tx_antennas"), 1, MOST_ANTENNAS
        )
        self.rx_antennas = checks.whole_number(rx_antennas, ("channel", "rx_antennas"), 1, 16384)
        self._mean_gain = mean_gains(mean_gain, self.tx_antennas)

    def _gains(self, noise_power: float) -> Floats:
        require_single("mean_gain", self._mean_gain.ndim == 2)
        return np.full(self.tx_antennas, self._mean_gain / noise_power)

    def _ergodic_rate(self, snrs: Floats, slopes: Floats, curvatures: Floats) -> float:
        return ergodic_rate(snrs, self.rx_antennas, slopes, curvatures)

    def _solve(self, tree: Tree, noise_power: float, tolerance: float | None) -> Solution:
        return solve_diagonal(self._ergodic_rate, self._gains(noise_power), tree, tolerance)

    def _solve_batch(
        self, tree: Tree, noise_power: float, tolerance: float | None
    ) -> BatchSolution:
        require_batch("mean_gain", self._mean_gain.ndim == 2)
        channels = [
            Rayleigh(self.tx_antennas, self.rx_antennas, mean_gain=gains)
            for gains in self._mean_gain
        ]
        return solve_each(channels, tree, noise_power, tolerance)

    def _rate(self, powers: Floats, noise_power: float) -> float:
        return self._ergodic_rate(self._gains(noise_power) * powers, *np.empty((2, powers.size)))

    def _jensen(self, solution: Solution, noise_power: float) -> float:
        snrs = self._gains(noise_power) * solution.powers
        return min(
            self.rx_antennas * math.log1p(snrs.sum()),
            float(np.log1p(self.rx_antennas * snrs).sum()),
        )

    def _sampler(self, powers: Floats, precoder: Complexes | None, noise_power: float) -> Sampler:
        return wishart_sampler(self._gains(noise_power) * powers, self.rx_antennas)

    def _seconds_per_draw(self) -> float:
        few, many = sorted((self.tx_antennas, self.rx_antennas))
        return 5e-8 + few * min(many, self.tx_antennas) * (8e-9 + 2e-10 * few)

    def _effort(self, budget_count: int) -> Effort:
        m, n = self.tx_antennas, self.rx_antennas
        integrals = 1 if self._mean_gain.min() == self._mean_gain.max() else 30
        seconds = 5e-5 + 3e-8 * m * (min(m, n) + 4) * (2 + n**0.5 / 3) + 2e-6 * n
        return Effort(integrals * seconds, 3 * m)
