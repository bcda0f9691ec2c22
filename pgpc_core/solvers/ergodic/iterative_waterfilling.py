"""The optimum of a fading channel for which independent signals are best.

Each antenna's rate is modelled as w ln(p + a), matched in slope and curvature at the present
powers, and the model is water-filled exactly. The start is Algorithm 1 of Khojastehnia,
Lambadaris, Gohary and Loyka: powers as equal as the budgets allow.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Floats, Indices
from ...budgets import BudgetTree
from ...kernels.budgets.pricing import certify_diagonal
from ...settings import MARGIN, TOLERANCE, LineSearch, WaterFilling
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


def solve(
    rate: ErgodicRate,
    gains: Floats,
    tree: BudgetTree,
    tolerance: float,
    sizes: Indices | int = 1,
    start: Floats | None = None,
) -> Solution:
    """Maximise a concave rate(gains * powers).

    For equal gains and a rate that is symmetric in its arguments, the start certifies at once.
    `sizes` counts the antennas that each power stands for.
    """
    limited = OverlappingLimits(tree, tolerance) if tree.limits else None
    water_fill = (limited or tree).water_fill

    def evaluate(powers: Floats) -> _Point:
        return _evaluate(rate, gains, tree, tolerance, powers, limited)

    if start is None:
        start = water_fill(np.zeros(gains.size), np.where(gains > 0, 1.0 * sizes, 0.0))
    best = point = evaluate(start)
    floor = WaterFilling.MIN_GAP_UNDER_LIMITS if limited else WaterFilling.MIN_GAP
    target = max(tolerance / MARGIN, floor)
    if _gap(best) <= target:
        return best.solution
    idle = 0
    for iteration in range(1, WaterFilling.MAX_ITERATIONS + 1):
        point = _ascend(point, evaluate, water_fill)
        idle = 0 if _gap(point) < 0.9 * _gap(best) else idle + 1
        best = min(best, point, key=_gap)
        if limited and idle >= WaterFilling.MAX_IDLE_ITERATIONS:
            return with_progress(best.solution, iteration, "stalled")
        if _gap(best) <= target:
            return with_progress(best.solution, iteration, "rounding")
    return with_progress(best.solution, WaterFilling.MAX_ITERATIONS, "iteration_limit")


def as_equal_as_possible(rate: ErgodicRate, sizes: Floats, tree: BudgetTree) -> Solution:
    """Algorithm 1, where symmetry proves it optimal and `rate` is only an estimate.

    `sizes` counts the antennas with gain that each power stands for.
    """
    powers = tree.water_fill(np.zeros(sizes.size), sizes)
    found = _evaluate(rate, np.ones(sizes.size), tree, TOLERANCE, powers).solution
    proof = replace(found.certificate, upper_bound=found.capacity, relative_gap=0.0)
    return replace(found, status="optimal", reason=None, certificate=proof)


def _evaluate(
    rate: ErgodicRate,
    gains: Floats,
    tree: BudgetTree,
    tolerance: float,
    powers: Floats,
    limited: OverlappingLimits | None = None,
) -> _Point:
    slopes, curvatures, idle = np.empty((3, powers.size))
    capacity = rate(gains * powers, slopes, curvatures)
    marginals = gains * slopes
    if limited:
        solution = limited.certify(powers, marginals, capacity, "quadrature")
        return _Point(solution, marginals, slopes, curvatures)
    usage, duals = tree.usage(powers), np.empty(tree.budgets.size)
    summary = capacity, *certify_diagonal(marginals, tree.parent, tree.budgets, usage, duals, idle)
    solution = assemble(tree, summary, (usage, duals), tolerance, "quadrature", nonnegativity=idle)
    return _Point(solution, marginals, slopes, curvatures)


def _gap(point: _Point) -> float:
    return point.solution.certificate.relative_gap


def _ascend(
    point: _Point,
    evaluate: Callable[[Floats], _Point],
    water_fill: Callable[[Floats, Floats], Floats],
) -> _Point:
    """Water-fill the model, and step toward the result.

    The model leaves out the coupling between antennas, so the step may overshoot. It is then cut
    back by the secant on the directional derivative, which stays accurate long after
    differences in the rate itself are lost to rounding.
    """
    powers = point.solution.powers
    useful = point.marginals > WaterFilling.MIN_MARGINAL
    with np.errstate(all="ignore"):
        widths = np.clip(point.slopes**2 / point.curvatures, *WaterFilling.WIDTH_RANGE)
        widths = np.where(useful, widths, 0.0)
        floors = np.where(useful, 1 / point.marginals - powers / widths, 0.0)
    target = water_fill(floors, np.nan_to_num(widths, nan=1.0))
    step = target - powers
    rise = float(point.marginals @ step)
    is_negligible = rise <= LineSearch.ROUNDING * point.solution.capacity

    def fall(trial: _Point) -> float:
        return -float(trial.marginals @ step)

    following = backtrack(
        lambda share: evaluate(target if share == 1 else powers + share * step),
        lambda trial, _: is_negligible or fall(trial) <= rise / 2,
        WaterFilling.MAX_TRIALS,
        lambda share, trial, _: share * max(rise / (rise + fall(trial)), WaterFilling.MIN_SHRINK),
    )
    return following or point
