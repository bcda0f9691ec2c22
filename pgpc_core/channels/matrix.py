"""A fixed channel matrix, narrowband or wideband."""

from dataclasses import replace

from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Floats
from ..budgets import BudgetTree
from ..errors import InvalidProblemError
from ..solution import BatchSolution, Solution
from ..solvers.dual_newton import independent_rate, solve_fixed
from .base import (
    Channel,
    Estimate,
    Forecast,
    Setting,
    peak_signal,
    require_batch,
    require_single,
    solve_each,
)


class Matrix(Channel):
    """Any fixed channel, known at both ends.

    Maximises the mean over K subcarriers of ln det(I + K H R H^H / N), with budgets on the
    diagonal of the sum of the covariances R. At the optimum each R water-fills the modes of
    H D^-1/2, where the diagonal D holds the sum of the duals over each antenna.

    Args:
        h: Amplitudes, real or complex, shape (rx, tx) or (subcarriers, rx, tx). `solve_batch`
            takes one more leading axis.

    >>> from pgpc_core import Budgets, solve
    >>> solution = solve(Matrix([[1, 1j]]), Budgets(antennas=1))
    >>> round(solution.capacity, 9), solution.precoder.shape
    (1.609437912, (2, 1))
    """

    __slots__ = ("_h", "tx_antennas")

    def __init__(self, h: ArrayLike) -> None:
        self._h = checks.amplitudes(h, ("channel", "h"))
        if not 2 <= self._h.ndim <= 4:
            raise InvalidProblemError(
                ("channel", "h"),
                "Give amplitudes of shape (rx, tx) or (subcarriers, rx, tx). With one receive "
                "antenna that is (1, tx).",
            )
        self.tx_antennas = self._h.shape[-1]

    @property
    def _subcarriers(self) -> int:
        return 1 if self._h.ndim == 2 else len(self._h)

    def _solve(self, tree: BudgetTree, noise_power: float, tolerance: float | None) -> Solution:
        require_single("h", self._h.ndim == 4)
        if self._h.ndim == 3:
            return solve_fixed(self._h, tree, noise_power, tolerance)
        solution = solve_fixed(self._h[None], tree, noise_power, tolerance)
        assert solution.precoder is not None
        return replace(solution, precoder=solution.precoder[0])

    def _solve_batch(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None
    ) -> BatchSolution:
        require_batch("h", self._h.ndim > 2)
        return solve_each([Matrix(h) for h in self._h], tree, noise_power, tolerance)

    def _equal_power_rate(self, tree: BudgetTree, noise_power: float) -> Estimate:
        require_single("h", self._h.ndim == 4)
        matrices = self._h.reshape(-1, *self._h.shape[-2:])
        return Estimate(independent_rate(matrices, tree.equal_powers(), noise_power))

    def _peak_signal(self, powers: Floats) -> float:
        return peak_signal(self._h, powers)

    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        rx, tx = self._h.shape[-2:]
        modes, count = min(rx, tx), self._subcarriers
        seconds = 1e-4 + count * 4e-8 * modes * ((modes + 2) * (tx + 24) + rx * tx / 10)
        # The second term is for the directions of conjugate gradients.
        working_bytes = 5 * self._h.nbytes + 16 * min(budget_count + 1, 250) * (tx + budget_count)
        return Forecast(seconds + 5e-6 * tx, 2 * count * tx * modes + tx, working_bytes)
