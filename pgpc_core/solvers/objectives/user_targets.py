"""Least power for users. Max-min first finds whether their targets can be met."""

from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...clock import is_late
from ...linalg import row_powers
from ...settings import TotalPower
from ...solution import Solution, as_local_optimum, scope_in_words, short_of_target
from ..downlink.cell import Cell
from ..downlink.methods import answer_for, held_at_zero
from ..downlink.reporting import solution_for
from ..downlink.serving import Answer, Serving
from ..dual.responses.goals import LeastRate
from .total_power import verdict


def least_power(serving: Serving, nats: Floats) -> Solution:
    efficiency, tolerance = serving.problem.link.efficiency, serving.problem.tolerance
    targets = nats / efficiency
    serving = replace(serving, demands=targets, typical_power=_power_alone(serving.cell, targets))
    if serving.served.size:
        common, reach = _highest_share(serving)
        share = reach.outcome.value
        # Interference may let the rates approach their targets, and never meet them.
        is_flat = sum(each.sum() for each in reach.outcome.costs) < TotalPower.FLAT * share
        is_estimated = serving.cell.errors is not None
        is_flat &= is_estimated or not serving.is_zero_forcing
        if share < 1 + (tolerance if is_flat else -tolerance / 2):
            nearest = solution_for(common, reach)
            # A share of a target, unlike a rate, is not scaled by the efficiency.
            nearest = replace(nearest, duals=nearest.duals._scaled(1 / efficiency))
            nearest = common.with_objective(
                nearest, "max_min", share, max(reach.outcome.bound, share)
            )
            total = np.inf if serving.problem.is_bounded else common.problem.tree.budgets[0]
            return _short_of_targets(serving, nearest, total)

        if share < 1 + TotalPower.EDGE:
            serving = _at_the_edge(serving, common, reach)
        elif is_estimated:
            serving = replace(serving, incumbent=reach.outcome.precoder)
    answer = answer_for(serving)
    solution, power = solution_for(serving, answer), answer.outcome.value
    if serving.unreached.size:
        return _short_of_targets(serving, solution)
    solution = serving.with_objective(
        solution, "least_power", power, min(answer.outcome.bound, power)
    )
    if (np.array([user.rate for user in solution.users]) < nats * (1 - tolerance)).any():
        why = "the time ran out" if is_late() else "they need an SNR beyond what can be computed"
        warnings = (f"Some targets are missed: {why}.",)
        reason = solution.reason or "stalled"
        return replace(solution, status="inaccurate", reason=reason, warnings=warnings)
    return as_local_optimum(solution) if answer.outcome.is_local else solution


def _at_the_edge(serving: Serving, common: Serving, reach: Answer) -> Serving:
    """The duals there are those of max-min, times the inverse root of the room that is left."""
    outcome, problem = reach.outcome, serving.problem
    aim = min(outcome.value, 1.0) * (1 - problem.tolerance / 4)
    if problem.is_bounded and (cost := sum(each.sum() for each in outcome.costs)):
        nearest, room = solution_for(common, reach), max(outcome.value / aim - 1, 1e-16)
        factor = TotalPower.EDGE_DUALS * nearest.powers.sum() / cost / room**0.5
        duals = nearest.duals._scaled(factor / problem.link.efficiency)
        users = np.zeros(serving.demands.size)
        users[serving.served] = factor * outcome.user_duals
        problem = replace(problem, start=replace(duals, users=users))
    return replace(serving, problem=problem, aim=aim, incumbent=outcome.precoder)


def _power_alone(cell: Cell, targets: Floats) -> float:
    """Roughly what the targets would take with no interference."""
    gains = row_powers(cell.by_user(cell.rows)).sum(axis=2).mean(axis=0) / len(cell.rows)
    snrs = cell.snr_gap * np.expm1(np.minimum(targets / cell.sizes, 100))
    return min(float((snrs[gains > 0] / gains[gains > 0]).sum()), 1e60) or 1.0


def _highest_share(serving: Serving) -> tuple[Serving, Answer]:
    """Of its target, that every user can have. Where no budget bounds it, the power is raised until
    the targets are met, or the rates are flat so far out that no weak mode is left to open."""
    common = replace(serving, goal_type=LeastRate, typical_power=np.inf, enough=1.01)
    common = replace(common, problem=replace(serving.problem, start=None))
    if serving.problem.is_bounded:
        return common, answer_for(common)
    flat: list[tuple[Serving, Answer]] = []
    for total in serving.typical_power * np.array(TotalPower.USERS_TOTALS):
        within = replace(common, problem=common.problem.with_total(total))
        answer = answer_for(within)
        share, slope = answer.outcome.value, answer.duals[0][0, 0] * (0 in within.feasible.nodes)
        if flat and answer.outcome.relative_gap > TotalPower.FLAT:
            break
        if share > 1 + 1e-3 or is_late():
            return within, answer
        flat = [*flat, (within, answer)] if slope * total <= TotalPower.FLAT * share else []
        if flat and total >= TotalPower.HORIZON * serving.typical_power:
            break
    if not flat:
        return within, answer
    # The least of these powers comes as near, and the greatest has the proof.
    (within, far), enough = flat[-1], 1 - serving.problem.tolerance / 4
    near = next(
        each.outcome for _, each in flat if each.outcome.value >= enough * far.outcome.value
    )
    outcome = replace(far.outcome, precoder=near.precoder, value=near.value)
    return within, replace(far, outcome=outcome)


def _short_of_targets(serving: Serving, nearest: Solution, horizon: float = np.inf) -> Solution:
    """`nearest` has, as its objective, the share of its target that every served user gets; or no
    objective, if they all get theirs."""
    share, whom = nearest.objective.value if nearest.objective else 1.0, "every user"
    scope = scope_in_words(nearest.certificate.scope, has_sites=serving.cell.sites is not None)
    if serving.unreached.size:
        share *= bool(serving.served.size)
        whom += " whom a signal can reach" * bool(serving.served.size)
        nearest, horizon = held_at_zero(serving, nearest, "max_min"), np.inf
    assert nearest.objective is not None
    is_proved = nearest.objective.bound < 1
    warning = (
        f"The targets are {verdict(is_proved, horizon)}{scope}. This allocation comes nearest: "
        f"{whom} has {share:.1%} of its rate, or more."
    )
    return short_of_target(nearest, is_proved, warning)
