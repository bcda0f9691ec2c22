"""The optimum of a fading law under which independent signals are best."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Floats
from .budgets import Tree
from .kernels.pricing import certify_diagonal
from .solution import TOLERANCE, Solution, assemble

MOST_STEPS = 300
_ROUNDING = 1e-12

ErgodicRate = Callable[[Floats, Floats, Floats], float]
"""(snrs, slopes, curvatures) -> rate. Sets the gradient, and minus the Hessian's diagonal."""


@dataclass(frozen=True, slots=True)
class _Point:
    solution: Solution
    marginals: Floats
    slopes: Floats
    curvatures: Floats


def solve_diagonal(
    rate: ErgodicRate, gains: Floats, tree: Tree, tolerance: float | None
) -> Solution:
    """Maximise a concave rate(gains * powers).

    The ascent starts from the paper's Algorithm 1: powers as equal as the budgets allow. For equal
    gains and a rate that is symmetric in its arguments, that start certifies at once.
    """
    wanted = tolerance or TOLERANCE

    def evaluate(powers: Floats) -> _Point:
        slopes, curvatures, idle = np.empty((3, powers.size))
        capacity = rate(gains * powers, slopes, curvatures)
        marginals = gains * slopes
        usage, duals = tree.usage(powers), np.empty(tree.limits.size)
        gap, violation = certify_diagonal(marginals, tree.parent, tree.limits, usage, duals, idle)
        solution = assemble(
            tree,
            method="quadrature",
            capacity=capacity,
            gap=gap,
            violation=violation,
            tolerance=wanted,
            usage=usage,
            duals=duals,
            nonnegativity=idle,
        )
        return _Point(solution, marginals, slopes, curvatures)

    best = point = evaluate(tree.fill(np.zeros(gains.size), np.sign(gains)))
    for _ in range(MOST_STEPS):
        if best.solution.certificate.relative_gap <= max(wanted / 100, _ROUNDING):
            break
        point = _ascend(point, evaluate, tree)
        best = min(best, point, key=lambda each: each.solution.certificate.relative_gap)
    return best.solution


def _ascend(point: _Point, evaluate: Callable[[Floats], _Point], tree: Tree) -> _Point:
    """Model each antenna's rate as w ln(p + a), matching slope and curvature, and water-fill.

    The model leaves out the coupling between antennas, so the step may overshoot. It is then cut
    back by the secant on the directional derivative, which stays accurate long after
    differences in the rate itself are lost to rounding.
    """
    powers = point.solution.powers
    useful = point.marginals > 1e-280
    with np.errstate(all="ignore"):
        widths = np.where(useful, np.clip(point.slopes**2 / point.curvatures, 1e-9, 1e9), 0.0)
        floors = np.where(useful, 1 / point.marginals - powers / widths, 0.0)
    target = tree.fill(floors, np.nan_to_num(widths, nan=1.0))
    step = target - powers
    rise = float(point.marginals @ step)
    share = 1.0
    trial = evaluate(target)
    for _ in range(30):
        fall = -float(trial.marginals @ step)
        if fall <= rise / 2 or rise <= 1e-14 * point.solution.capacity:
            break
        share *= max(rise / (rise + fall), 0.1)
        trial = evaluate(powers + share * step)
    return trial
