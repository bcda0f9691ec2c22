"""The fixed orthogonal channel."""

import numpy as np
from numpy.typing import ArrayLike

from .. import checks
from ..arrays import Floats
from ..budgets import BudgetTree
from ..errors import InvalidProblemError
from ..kernels.orthogonal import solve_many, solve_one
from ..kernels.scan import largest_product
from ..kernels.waterfill import workspace
from ..parallel import over_slices, threads_for
from ..solution import TOLERANCE, BatchSolution, Certificate, Duals, Solution, assemble, is_optimal
from .base import Channel, Estimate, Forecast, Setting, require_batch, require_single


class Orthogonal(Channel):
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

    def __init__(self, gains: ArrayLike) -> None:
        self._gains = checks.gains(gains, ("channel", "gains"))
        if not 1 <= self._gains.ndim <= 2:
            raise InvalidProblemError(
                ("channel", "gains"), "Give gains of shape (tx,), or (batch, tx) for a batch."
            )
        self.tx_antennas = self._gains.shape[-1]

    def _solve(self, tree: BudgetTree, noise_power: float, tolerance: float | None) -> Solution:
        require_single("gains", self._gains.ndim == 2)
        usage = np.empty(tree.budgets.size)
        duals = np.empty(tree.budgets.size)
        idle = np.empty(self.tx_antennas)
        capacity, gap, violation = solve_one(
            self._gains,
            noise_power,
            tree.parent,
            tree.members,
            tree.budgets,
            usage,
            duals,
            idle,
            np.empty(self.tx_antennas),
            *workspace(self.tx_antennas),
        )
        return assemble(
            tree,
            method="closed_form",
            capacity=capacity,
            gap=gap,
            violation=violation,
            tolerance=tolerance or TOLERANCE,
            usage=usage,
            duals=duals,
            nonnegativity=idle,
        )

    def _solve_batch(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None
    ) -> BatchSolution:
        require_batch("gains", self._gains.ndim == 2)
        count, first = len(self._gains), tree.first_antenna
        usage = np.empty((count, tree.budgets.size))
        duals = np.empty((count, tree.budgets.size))
        idle = np.empty(self._gains.shape)
        summary = np.empty((count, 3))
        over_slices(
            lambda rows: solve_many(
                self._gains[rows],
                noise_power,
                tree.parent,
                tree.members,
                tree.budgets,
                usage[rows],
                duals[rows],
                idle[rows],
                summary[rows],
            ),
            count,
            threads_for(count, self._forecast(1, lambda: (tree, noise_power)).seconds),
        )
        capacity, gap, violation = summary.T.copy()
        relative_gap = np.divide(gap, capacity + gap, out=np.zeros(count), where=gap > 0)
        optimal = is_optimal(relative_gap, violation, tolerance or TOLERANCE)
        return BatchSolution(
            status=np.where(optimal, "optimal", "inaccurate"),
            capacity=capacity,
            method=np.full(count, "closed_form"),
            powers=usage[:, first:],
            group_powers=usage[:, 1:first],
            duals=Duals(
                duals[:, 0],
                duals[:, 1:first],
                duals[:, first:] if tree.has_antenna_budgets else None,
                idle,
            ),
            certificate=Certificate(capacity + gap, relative_gap, violation),
            iterations=np.zeros(count, np.int64),
            reason=np.where(optimal, "", "rounding"),
        )

    def _equal_power_rate(self, tree: BudgetTree, noise_power: float) -> Estimate:
        require_single("gains", self._gains.ndim == 2)
        return Estimate(float(np.log1p(self._gains / noise_power * tree.equal_powers()).sum()))

    def _peak_signal(self, powers: Floats) -> float:
        return largest_product(self._gains, powers)

    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        return Forecast(
            1e-5 + 1e-7 * self._gains.size, 2 * self._gains.size, 160 * self._gains.size
        )
