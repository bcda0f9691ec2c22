"""Least power for users. Max-min first finds whether their targets can be met."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...linalg import row_powers
from ...settings import TotalPower
from ...solution import Solution, as_local_optimum, short_of_target
from ..downlink.cell import Cell
from ..downlink.methods import answer_for, held_at_zero
from ..downlink.serving import Answer, Serving
from ..dual.responses.goals import LeastRate


def least_power(serving: Serving, nats: Floats) -> Solution:
    efficiency, tolerance = serving.problem.link.efficiency, serving.problem.tolerance
    targets, share = nats / efficiency, 1.0
    serving = replace(serving, demands=targets, typical_power=_power_alone(serving.cell, targets))
    if serving.served.size:
        common, reach = _highest_share(serving)
        share = reach.outcome.value
        # Interference may let the rates approach their targets, and never meet them.
        is_flat = sum(each.sum() for each in reach.outcome.costs) < TotalPower.NEARLY_FLAT * share
        if share < 1 + (tolerance if is_flat and not serving.is_zero_forcing else -tolerance / 2):
            nearest = common.solution(reach)
            # A share of a target, unlike a rate, is not scaled by the efficiency.
            nearest = replace(nearest, duals=nearest.duals._scaled(1 / efficiency))
            bound = max(reach.outcome.bound, share)
            return _short_of_targets(
                serving, common.with_objective(nearest, "max_min", share, bound)
            )

    # At the very edge, the targets leave no room for a search.
    if share * (1 - tolerance / 4) < 1:
        serving = replace(serving, demands=targets * share * (1 - tolerance / 4))
    answer = answer_for(serving)
    solution, power = serving.solution(answer), answer.outcome.value
    if serving.unreached.size:
        return _short_of_targets(serving, solution)
    solution = serving.with_objective(
        solution, "least_power", power, min(answer.outcome.bound, power)
    )
    if (np.array([user.rate for user in solution.users]) < nats * (1 - tolerance)).any():
        warnings = ("Some targets are missed: they need an SNR beyond what can be computed.",)
        reason = solution.reason or "stalled"
        return replace(solution, status="inaccurate", reason=reason, warnings=warnings)
    return as_local_optimum(solution) if answer.outcome.is_local else solution


def _power_alone(cell: Cell, targets: Floats) -> float:
    """Roughly what the targets would take with no interference."""
    gains = row_powers(cell.by_user(cell.rows)).sum(axis=2).mean(axis=0) / len(cell.rows)
    snrs = cell.snr_gap * np.expm1(np.minimum(targets / cell.sizes, 100))
    return min(float((snrs[gains > 0] / gains[gains > 0]).sum()), 1e60) or 1.0


def _highest_share(serving: Serving) -> tuple[Serving, Answer]:
    """Of its target, that every user can have. Where no budget bounds it, the power is raised until
    the targets are met or the rates are flat."""
    problem, total = replace(serving.problem, start=None), serving.typical_power
    is_bounded = np.isfinite(problem.tree.max_power).all()
    for _ in range(TotalPower.USERS_MAX_ROUNDS):
        total *= TotalPower.USERS_GROWTH
        within = problem if is_bounded else problem.with_total(total)
        common = replace(serving, problem=within, goal_type=LeastRate, typical_power=np.inf)
        answer = answer_for(common)
        share, slope = (
            answer.outcome.value,
            answer.duals[0][0, 0] * total * (0 in common.feasible.nodes),
        )
        if is_bounded or share > 1 + 1e-3 or slope <= TotalPower.FLAT * share:
            break
    return common, answer


def _short_of_targets(serving: Serving, nearest: Solution) -> Solution:
    """`nearest` has, as its objective, the share of its target that every user gets."""
    if serving.unreached.size:
        nearest = held_at_zero(serving, nearest, "max_min")
    assert nearest.objective is not None
    share, is_proved = nearest.objective.value, nearest.objective.bound < 1
    verdict = "are out of reach" if is_proved else "were not reached, nor proved out of reach"
    warning = (
        f"The targets {verdict}. This allocation comes nearest: every user has {share:.1%} of its "
        "rate, or more."
    )
    return short_of_target(nearest, is_proved, warning)
