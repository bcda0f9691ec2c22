"""The fixed orthogonal channel."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...arrays import Floats
from ...batch import BatchSolution, from_nodes
from ...budgets import BudgetTree
from ...errors import InvalidProblemError
from ...kernels.budgets.scan import largest_product
from ...kernels.budgets.waterfill import workspace
from ...kernels.lanes import LANES
from ...kernels.tones.water_filling import solve_one
from ...kernels.tones.water_filling_lanes import lane_workspace, solve_in_lanes
from ...link import Layers
from ...parallel import over_slices, threads_for
from ...solution import TOLERANCE, Solution, assemble
from ...solvers.tones.overlapping_limits import solve_overlapping
from ..base import (
    PLAIN,
    Estimate,
    Forecast,
    Options,
    Setting,
    SingleLink,
    noise_for_each,
    require_batch,
    require_single,
)

# Beyond this many antennas, the lanes' scratch would outgrow the processor's cache.
_MAX_TONES_IN_LANES = 4096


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
    _features = frozenset(("power", "cap"))

    def __init__(self, gains: ArrayLike) -> None:
        self._gains = checks.gains(gains, ("channel", "gains"))
        if not 1 <= self._gains.ndim <= 2:
            raise InvalidProblemError(
                ("channel", "gains"), "Give gains of shape (tx,), or (batch, tx) for a batch."
            )
        self.tx_antennas = self._gains.shape[-1]

    def _solve(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None, options: Options
    ) -> Solution:
        require_single("gains", self._gains.ndim == 2)
        if options.layers.max_snr < math.inf:
            return self._solve_capped(tree, noise_power, tolerance, options.layers.max_snr)
        if tree.limits:
            return solve_overlapping(self._gains / noise_power, tree, tolerance)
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

    def _solve_capped(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None, max_snr: float
    ) -> Solution:
        """The power that reaches the cap is one more antenna budget, whose dual is nobody's."""
        own = tree.budgets[tree.first_antenna :]
        with np.errstate(divide="ignore", over="ignore"):
            useful = max_snr * noise_power / self._gains
        capped = tree.with_budgets(caps=np.minimum(own, useful))
        solution = self._solve(capped, noise_power, tolerance, PLAIN)
        if solution.duals.antennas is None:
            return solution
        antennas = np.where(own < useful, solution.duals.antennas, 0.0)
        return replace(solution, duals=replace(solution.duals, antennas=antennas))

    def _whitened(self, noise: Floats | float) -> tuple["Orthogonal", float]:
        if isinstance(noise, float):
            return self, noise
        return Orthogonal(self._gains / noise_for_each(noise, self.tx_antennas, "tones")), 1.0

    def _facts(self) -> dict[str, object]:
        return {"gains": self._gains}

    def _singles(self) -> list["Orthogonal"]:
        require_batch("gains", self._gains.ndim == 2)
        return [Orthogonal(gains) for gains in self._gains]

    def _solve_batch(
        self, tree: BudgetTree, noise_power: float, tolerance: float | None
    ) -> BatchSolution:
        require_batch("gains", self._gains.ndim == 2)
        (count, tx), nodes = self._gains.shape, tree.budgets.size
        uses_lanes = tx <= _MAX_TONES_IN_LANES
        usage = np.empty((count, nodes))
        omits_antennas = uses_lanes and not tree.has_antenna_budgets
        duals = np.empty((count, tree.first_antenna if omits_antennas else nodes))
        idle, summary = np.empty((count, tx)), np.empty((count, 3))
        shared = noise_power, tree.parent, tree.members, tree.budgets

        def in_lanes(rows: slice) -> None:
            outputs = usage[rows], duals[rows], idle[rows], summary[rows]
            solve_in_lanes(self._gains[rows], *shared, *outputs, lane_workspace(tx, nodes))

        def one_by_one(rows: slice) -> None:
            scratch = np.empty(tx), *workspace(tx)
            for k in range(count)[rows]:
                outputs = usage[k], duals[k], idle[k]
                summary[k] = solve_one(self._gains[k], *shared, *outputs, *scratch)

        seconds = self._forecast(1, lambda: (tree, noise_power)).seconds
        if uses_lanes:
            over_slices(in_lanes, count, threads_for(count, seconds / LANES))
        else:
            over_slices(one_by_one, count, threads_for(count, seconds))
        capacity, gap, violation = summary.T.copy()
        return from_nodes(
            tree,
            "closed_form",
            capacity,
            gap,
            violation,
            tolerance or TOLERANCE,
            usage,
            duals,
            idle,
        )

    def _equal_power_rate(self, tree: BudgetTree, noise_power: float, layers: Layers) -> Estimate:
        require_single("gains", self._gains.ndim == 2)
        return Estimate(float(layers.rates(self._gains / noise_power * tree.equal_powers())))

    def _peak_signal(self, powers: Floats) -> float:
        return largest_product(self._gains, powers)

    def _forecast(self, budget_count: int, setting: Setting) -> Forecast:
        return Forecast(
            1e-5 + 1e-7 * self._gains.size, 2 * self._gains.size, 160 * self._gains.size
        )
