"""The optimum of a fading channel for which independent signals are best.

Each antenna's rate is modelled as w ln(p + a), matched in slope and curvature at the present
powers, and the model is water-filled exactly. The start is Algorithm 1 of Khojastehnia,
Lambadaris, Gohary and Loyka: powers as equal as the budgets allow.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Indices
from ...budgets import BudgetTree
from ...clock import is_late
from ...kernels.budgets.pricing import certify_diagonal
from ...settings import MARGIN, LineSearch, WaterFilling
from ...solution import Solution, assemble, with_progress
from ..line_search import backtrack
from ..tones.overlapping_limits import OverlappingLimits

ErgodicRate = Callable[[Floats, Floats, Floats], float]
"""(snrs, slopes, curvatures) -> rate, each (tx,). Sets the gradient and minus the Hessian's
diagonal."""


@dataclass(frozen=True, slots=True)
class _Point:
    solution: Solution
    marginals: Floats
    slopes: Floats
    curvatures: Floats

    @property
    def gap(self) -> float:
        return self.solution.certificate.relative_gap


@dataclass
class IterativeWaterFilling:
    """Maximises a concave rate(gains * powers)."""

    rate: ErgodicRate
    gains: Floats
    tree: BudgetTree
    tolerance: float

    def __post_init__(self) -> None:
        self._limits = OverlappingLimits(self.tree, self.tolerance) if self.tree.limits else None
        self._water_fill = (self._limits or self.tree).water_fill

    def equal_powers(self, sizes: Indices | int = 1) -> Floats:
        """Algorithm 1. `sizes` counts the antennas that each power stands for.

        For equal gains and a rate that is symmetric in its arguments, these certify at once.
        """
        widths = np.where(self.gains > 0, 1.0 * sizes, 0.0)
        return self._water_fill(np.zeros(widths.size), widths)

    def run(self, start: Floats) -> Solution:
        best = point = self.evaluate(start)
        floor = WaterFilling.MIN_GAP_UNDER_LIMITS if self._limits else WaterFilling.MIN_GAP
        target = max(self.tolerance / MARGIN, floor)
        if best.gap <= target:
            return best.solution
        idle = 0
        for iteration in range(1, WaterFilling.MAX_ITERATIONS + 1):
            if is_late():
                return with_progress(best.solution, iteration - 1, "time_limit")
            point = self._ascend(point)
            idle = 0 if point.gap < 0.9 * best.gap else idle + 1
            best = point if point.gap < best.gap else best
            if self._limits and idle >= WaterFilling.MAX_IDLE_ITERATIONS:
                return with_progress(best.solution, iteration, "stalled")
            if best.gap <= target:
                return with_progress(best.solution, iteration, "rounding")
        return with_progress(best.solution, WaterFilling.MAX_ITERATIONS, "iteration_limit")

    def evaluate(self, powers: Floats) -> _Point:
        slopes, curvatures, idle = np.empty((3, powers.size))
        capacity = self.rate(self.gains * powers, slopes, curvatures)
        tree, marginals = self.tree, self.gains * slopes
        if self._limits:
            found = self._limits.certify(powers, marginals, capacity, "quadrature")
            return _Point(found, marginals, slopes, curvatures)
        nodes = tree.usage(powers), np.empty(tree.budgets.size)
        summary = capacity, *certify_diagonal(marginals, tree.parent, tree.budgets, *nodes, idle)
        found = assemble(tree, summary, nodes, self.tolerance, "quadrature", nonnegativity=idle)
        return _Point(found, marginals, slopes, curvatures)

    def _ascend(self, point: _Point) -> _Point:
        """Water-fill the model, and step toward the result.

        The model leaves out the coupling between antennas, so the step may overshoot. It is then
        cut back by the secant on the directional derivative, which stays accurate long after
        differences in the rate itself are lost to rounding.
        """
        powers = point.solution.powers
        useful = point.marginals > WaterFilling.MIN_MARGINAL
        with np.errstate(all="ignore"):
            widths = np.clip(point.slopes**2 / point.curvatures, *WaterFilling.WIDTH_RANGE)
            widths = np.where(useful, widths, 0.0)
            floors = np.where(useful, 1 / point.marginals - powers / widths, 0.0)
        target = self._water_fill(floors, np.nan_to_num(widths, nan=1.0))
        step = target - powers
        rise = float(point.marginals @ step)
        is_negligible = rise <= LineSearch.ROUNDING * point.solution.capacity

        def fall(trial: _Point) -> float:
            return -float(trial.marginals @ step)

        following = backtrack(
            lambda share: self.evaluate(target if share == 1 else powers + share * step),
            lambda trial, _: is_negligible or fall(trial) <= rise / 2,
            WaterFilling.MAX_TRIALS,
            lambda share, last, _: share * max(rise / (rise + fall(last)), WaterFilling.MIN_SHRINK),
        )
        return following or point
