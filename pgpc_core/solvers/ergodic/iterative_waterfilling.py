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
from ...solution import TOLERANCE, Solution, assemble, with_progress
from ..tones.overlapping_limits import OverlappingLimits

MAX_ITERATIONS = 300
# Under limits, water-filling is itself a search, whose error can be all that is left of the gap.
_MAX_IDLE_ITERATIONS = 12
_MAX_BACKTRACKS = 30
# The search aims this far inside the tolerance, but for no gap that rounding would swamp.
_MARGIN = 100
_MIN_GAP, _MIN_GAP_UNDER_LIMITS = 1e-12, 2e-11
# An antenna with a lower marginal rate has a floor, 1 / marginal, too high to add up.
_MIN_MARGINAL = 1e-280
_WIDTH_RANGE = (1e-60, 1e9)
# A backtrack keeps at least this share of the step.
_MIN_SHRINK = 0.1
# A rise under this share of the rate is lost to rounding.
_NEGLIGIBLE_RISE = 1e-14

ErgodicRate = Callable[[Floats, Floats, Floats], float]
"""(snrs, slopes, curvatures) -> rate, each (tx,). Sets the gradient and minus the Hessian's
diagonal."""


@dataclass(frozen=True, slots=True)
class _Point:
    solution: Solution
    marginals: Floats
    slopes: Floats
    curvatures: Floats


def solve_diagonal(
    rate: ErgodicRate,
    gains: Floats,
    tree: BudgetTree,
    tolerance: float | None,
    sizes: Indices | int = 1,
    start: Floats | None = None,
) -> Solution:
    """Maximise a concave rate(gains * powers).

    For equal gains and a rate that is symmetric in its arguments, the start certifies at once.
    `sizes` counts the antennas that each power stands for.
    """
    wanted = tolerance or TOLERANCE

    limited = OverlappingLimits(tree, wanted) if tree.limits else None
    water_fill = (limited or tree).water_fill

    def evaluate(powers: Floats) -> _Point:
        return _evaluate(rate, gains, tree, wanted, powers, limited)

    if start is None:
        start = water_fill(np.zeros(gains.size), np.where(gains > 0, 1.0 * sizes, 0.0))
    best = point = evaluate(start)
    target = max(wanted / _MARGIN, _MIN_GAP_UNDER_LIMITS if limited else _MIN_GAP)
    if _gap(best) <= target:
        return best.solution
    idle = 0
    for iteration in range(1, MAX_ITERATIONS + 1):
        point = _ascend(point, evaluate, water_fill)
        idle = 0 if _gap(point) < 0.9 * _gap(best) else idle + 1
        best = min(best, point, key=_gap)
        if limited and idle >= _MAX_IDLE_ITERATIONS:
            return with_progress(best.solution, iteration, "stalled")
        if _gap(best) <= target:
            return with_progress(best.solution, iteration, "rounding")
    return with_progress(best.solution, MAX_ITERATIONS, "iteration_limit")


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
        solution = limited.certify(powers, marginals, capacity, "quadrature", tolerance)
        return _Point(solution, marginals, slopes, curvatures)
    usage, duals = tree.usage(powers), np.empty(tree.budgets.size)
    gap, violation = certify_diagonal(marginals, tree.parent, tree.budgets, usage, duals, idle)
    solution = assemble(
        tree,
        method="quadrature",
        capacity=capacity,
        gap=gap,
        violation=violation,
        tolerance=tolerance,
        usage=usage,
        duals=duals,
        nonnegativity=idle,
    )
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
    useful = point.marginals > _MIN_MARGINAL
    with np.errstate(all="ignore"):
        widths = np.where(useful, np.clip(point.slopes**2 / point.curvatures, *_WIDTH_RANGE), 0.0)
        floors = np.where(useful, 1 / point.marginals - powers / widths, 0.0)
    target = water_fill(floors, np.nan_to_num(widths, nan=1.0))
    step = target - powers
    rise = float(point.marginals @ step)
    share = 1.0
    trial = evaluate(target)
    for _ in range(_MAX_BACKTRACKS):
        fall = -float(trial.marginals @ step)
        if fall <= rise / 2 or rise <= _NEGLIGIBLE_RISE * point.solution.capacity:
            break
        share *= max(rise / (rise + fall), _MIN_SHRINK)
        trial = evaluate(powers + share * step)
    return trial
