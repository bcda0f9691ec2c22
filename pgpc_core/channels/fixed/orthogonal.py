"""The fixed orthogonal channel."""

from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Floats
from ...batch import BatchSolution
from ...errors import InvalidProblemError
from ...kernels.budgets.scan import largest_product
from ...problem import Problem
from ...solution import Allocation, Rating, Solution
from ...solvers.tones import methods, water_filling
from ..base import SingleLink, require_batch, require_single
from ..noise import noise_for_each


class Orthogonal(SingleLink):
    """Antennas or tones that do not interfere.

    Maximises sum_i ln(1 + g_i p_i / N). At the optimum p_i = (1/d_i - N/g_i)+, where d_i is the
    sum of the duals over antenna i, and a budget has a positive dual only if it is spent.

    Args:
        gains: Linear power gains g, shape (tx,), or (batch, tx) for `solve_batch`.

    >>> from pgpc_core import Budgets, solve
    >>> solve(Orthogonal([1, 0.5, 0.1]), Budgets(total=3)).powers
    array([2., 1., 0.])
    """

    __slots__ = ("_gains", "tx_antennas")
    _name = "orthogonal"
    _features = frozenset(("max_bits_per_layer", "energy_efficiency"))
    _methods = methods.METHODS

    def __init__(self, gains: ArrayLike) -> None:
        self._gains = checks.gains(gains, ("channel", "gains"))
        if not 1 <= self._gains.ndim <= 2:
            raise InvalidProblemError(
                ("channel", "gains"), "Give gains of shape (tx,), or (batch, tx) for a batch."
            )
        self.tx_antennas = self._gains.shape[-1]

    def _model(self, problem: Problem) -> Floats:
        require_single("gains", self._gains.ndim == 2)
        return self._gains

    def _ideal_optimum(self, problem: Problem) -> Solution:
        return methods.highest_rate(self._model(problem), problem)

    def _ideal_rate(self, problem: Problem, allocation: Allocation) -> Rating:
        snrs = self._model(problem) / problem.noise_with_gap * allocation.powers
        return Rating(float(problem.layers.rates(snrs)))

    def _whitened(self, noise: Floats | float) -> tuple["Orthogonal", float]:
        if isinstance(noise, float):
            return self, noise
        return Orthogonal(self._gains / noise_for_each(noise, self.tx_antennas, "tones")), 1.0

    def _facts(self) -> dict[str, object]:
        return {"gains": self._gains}

    def _singles(self) -> list["Orthogonal"]:
        require_batch("gains", self._gains.ndim == 2)
        return [Orthogonal(gains) for gains in self._gains]

    def _solve_batch(self, problem: Problem) -> BatchSolution:
        require_batch("gains", self._gains.ndim == 2)
        return water_filling.solve_batch(self._gains, problem)

    def _peak_signal(self, powers: Floats) -> float:
        return largest_product(self._gains, powers)

    def _numbers(self, problem: Problem) -> int:
        return 2 * self.tx_antennas
