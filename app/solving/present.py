"""Core results as replies."""

import math
from functools import partial
from typing import Any, cast

import numpy as np

import pgpc_core as core
from pgpc_core.internal import Floats, Reason, Scope, peak_snr_of, scope_in_words

from ..schemas import replies
from ..schemas.problem import ProblemSettings

_NATS_PER_BIT = math.log(2)
# No receiver has this much, so the input is more likely wrong.
_MAX_SNR_DB = 120
_BITS_LIKE_A_SPEED = 1e5
_REASONS: dict[Reason, str] = {
    "iteration_limit": "the solver reached its limit on iterations",
    "stalled": "the solver found no step that improves it",
    "rounding": "the solver converged, and what is left is rounding error",
}
_SCOPES: dict[Scope, str] = {
    "ergodic_rate": "The gap is proved for the ergodic rate itself.",
    "symmetry": "Symmetry proves these powers optimal. The duals are estimates.",
    "deterministic_equivalent": (
        "The gap and duals are proved for the deterministic equivalent, which approximates the "
        "ergodic rate."
    ),
    "training_draws": "The gap and duals are proved for the mean rate over seeded training draws.",
}
_ESTIMATED = "The capacity, and any baseline or relaxed bound, is estimated on fresh draws."


def is_active(
    used: Floats | float, budget: Floats | float, dual: Floats | float, proof: replies.Certificate
) -> Any:
    """Whether a budget is spent: a bool, or one for each entry. The page's `isActive` repeats it.

    Complementary slackness, dual x slack <= gap, also holds for a slack budget with a leftover
    dual, or under a large gap. So the slack must be small as well: under 1e-5 of the budget, or up
    to 1e-3 where that share is below the dual's share of the bound, dual x budget / bound.
    """
    slack, bound = budget - used, proof["upper_bound"]
    # Rounding can hide a gap of 1e-12.
    is_complementary = (dual > 0) & (dual * slack <= (proof["relative_gap"] + 1e-12) * bound)
    is_priced = (slack <= 1e-3 * budget) & (slack * bound <= dual * budget * budget)
    return (slack <= 1e-9 * budget) | (is_complementary & ((slack <= 1e-5 * budget) | is_priced))


def scope_of(solved: core.Solution) -> Scope:
    return cast("Scope", solved.certificate.scope)


def rate(nats: float, settings: ProblemSettings) -> replies.Rate:
    reply: replies.Rate = {"nats": nats, "bits": nats / _NATS_PER_BIT}
    if settings.bandwidth_hz:
        reply["bits_per_second"] = reply["bits"] * settings.bandwidth_hz
    return reply


def capacity(solved: core.Solution, settings: ProblemSettings) -> replies.Capacity:
    reply = cast("replies.Capacity", rate(solved.capacity, settings))
    reply["method"] = solved.method
    if solved.standard_error is not None:
        reply["standard_error"] = solved.standard_error
    return reply


def solver(solved: core.Solution) -> str:
    return solved.solver or "none"


def solution(
    solved: core.Solution, budgets: core.Budgets, settings: ProblemSettings
) -> replies.Solution:
    duals: replies.Duals = {"total": solved.duals.total, "groups": solved.duals.groups}
    if solved.duals.antennas is not None:
        duals["antennas"] = solved.duals.antennas
    if solved.duals.nonnegativity is not None:
        duals["nonnegativity"] = solved.duals.nonnegativity
    proof: replies.Certificate = {
        "upper_bound": solved.certificate.upper_bound,
        "relative_gap": solved.certificate.relative_gap,
        "max_violation": solved.certificate.max_violation,
    }
    reply: replies.Solution = {
        "status": solved.status,
        "capacity": capacity(solved, settings),
        "powers": solved.powers,
        "groups": _groups(budgets, solved.group_powers, solved.duals.groups, proof),
        "duals": duals,
        "certificate": proof,
    }
    if settings.units and settings.units.power_in_decibels:
        with np.errstate(divide="ignore"):
            # The encoder writes an idle antenna's minus infinity as null.
            reply["powers_dbm"] = 10 * np.log10(solved.powers) + 30
    if solved.precoder is not None:
        reply["precoder"] = solved.precoder
    if solved.limits:
        reply["limits"] = list(map(partial(_limit, proof), solved.limits, solved.duals.limits))
        duals["limits"] = list(solved.duals.limits)
    if solved.objective:
        reply["objective"] = objective(solved.objective, settings)
    if solved.duals.users is not None:
        reply["users"], duals["users"] = users(solved, settings), solved.duals.users
    if solved.duals.uplink_covariance is not None:
        duals["uplink_covariance"] = solved.duals.uplink_covariance
    if solved.certificate.scope:
        reply["certificate"]["scope"] = scope_of(solved)
    if solved.standard_error is not None:
        reply["certificate"]["standard_error"] = solved.standard_error
    reply["iterations"] = solved.iterations
    reply["solver"] = solver(solved)
    if solved.reason:
        reply["reason"] = solved.reason
    add_schedule(reply, solved)
    return reply


def add_schedule(reply: replies.Choices, solved: core.Solution) -> None:
    if solved.schedule and solved.subband_size:
        reply["schedule"] = list(map(list, solved.schedule))
        reply["subband_size"] = solved.subband_size


def evaluation(
    found: core.Evaluation, budgets: core.Budgets, settings: ProblemSettings
) -> replies.Evaluation:
    # With no prices, only its slack makes a budget active.
    proof: replies.Certificate = {"upper_bound": 0.0, "relative_gap": 0.0, "max_violation": 0.0}
    reply: replies.Evaluation = {
        "capacity": _estimate(found.capacity, found.standard_error, settings),
        "powers": found.powers,
        "groups": _groups(budgets, found.group_powers, 0 * found.group_powers, proof),
        "feasible": bool(found.feasible),
        "max_violation": found.max_violation if math.isfinite(found.max_violation) else None,
    }
    if found.limits:
        reply["limits"] = [_limit(proof, limit, 0 * limit.used) for limit in found.limits]
    if found.users:
        reply["users"] = users(found, settings)
    return reply


def optimum(solved: core.Solution, settings: ProblemSettings) -> replies.Optimum:
    highest = core.ObjectiveValue("max_rate", solved.capacity, solved.certificate.upper_bound)
    reply = cast("replies.Optimum", objective(solved.objective or highest, settings))
    reply["status"] = solved.status
    if solved.reason:
        reply["reason"] = solved.reason
    return reply


def _groups(
    budgets: core.Budgets, powers: Floats, duals: Floats, proof: replies.Certificate
) -> list[replies.GroupResult]:
    return [
        {
            "name": group.name,
            "power": power,
            "budget": group.budget,
            "active": bool(is_active(power, group.budget, dual, proof)),
        }
        for group, power, dual in zip(budgets.groups, powers.tolist(), duals.tolist(), strict=True)
    ]


def _limit(proof: replies.Certificate, limit: core.LimitUse, duals: Floats) -> replies.LimitResult:
    return {
        "name": limit.name,
        "used": limit.used,
        "budget": limit.budget,
        "active": is_active(limit.used, limit.budget, duals, proof).tolist(),
    }


def objective(found: core.ObjectiveValue, settings: ProblemSettings) -> replies.ObjectiveResult:
    bound = found.bound if math.isfinite(found.bound) else None
    reply: replies.ObjectiveResult = {"type": found.type, "value": found.value, "bound": bound}
    if found.type == "energy_efficiency" and settings.linear_unit and settings.bandwidth_hz:
        per_watt = found.value * (1000 if settings.linear_unit == "mW" else 1)
        reply["bits_per_joule"] = per_watt / _NATS_PER_BIT * settings.bandwidth_hz
    return reply


def users(
    solved: core.Solution | core.Evaluation, settings: ProblemSettings
) -> list[replies.UserResult]:
    found: list[replies.UserResult] = []
    for user in solved.users:
        found.append(
            {
                "name": user.name,
                **rate(user.rate, settings),  # type: ignore[typeddict-item]
                "power": user.power,
            }
        )
        if user.streams is not None:
            found[-1]["streams"] = list(user.streams)
        if user.sinr is not None:
            found[-1]["sinr_db"] = 10 * math.log10(user.sinr) if user.sinr else None
    return found


def _has_huge_target(settings: ProblemSettings) -> bool:
    return bool(np.max(getattr(settings.objective, "bits", None) or 0) >= _BITS_LIKE_A_SPEED)


def warnings(solved: core.Solution, channel: core.Channel, settings: ProblemSettings) -> list[str]:
    warnings, gap = list(solved.warnings), solved.certificate.relative_gap
    scope = scope_in_words(solved.certificate.scope, has_sites=isinstance(channel, core.PathLoss))
    if solved.status == "local_optimum":
        # The gap is a share of the larger of the value and its bound.
        is_least = solved.objective is not None and solved.objective.type == "least_power"
        share = gap if is_least else gap / max(1 - gap, 1e-12)
        warnings.append(
            f"This problem is not convex. The allocation is a local optimum, and no other{scope} "
            f"can be more than {share:.2%} better."
        )
    if solved.standard_error is not None:
        warnings.append(f"{_ESTIMATED} {_SCOPES[scope_of(solved)]}")
    snr = peak_snr_of(channel, solved.powers, settings.linear_noise())
    if snr > 10 ** (_MAX_SNR_DB / 10) and solved.status != "infeasible":
        warnings.append(
            f"The SNR is {10 * math.log10(snr):.0f} dB, which is over {_MAX_SNR_DB} dB. Check the "
            'units and `noise_power`. If losses were read as gains, set `values` to "loss_db". If '
            "a loss of 0 dB stands for no signal, leave it empty, or null."
        )
    if solved.status == "infeasible" and _has_huge_target(settings):
        warnings.append("`bits` is per second per hertz. For bit/s, give `bits_per_second`.")
    if solved.reason == "time_limit":
        warnings.append(
            f"`time_limit_s` passed with a gap of {gap:.1e}. The allocation keeps its budgets, and "
            f"its bound is true{scope}."
        )
    elif solved.reason and solved.certificate.scope == "dirty_paper":
        warnings.append(
            "The solver reached its limit on iterations while the rate still rose. The allocation "
            f"is feasible, and within {gap:.2%} of a bound on any other."
        )
    elif solved.reason and not solved.warnings:
        warnings.append(
            f"The gap of {gap:.1e} misses the tolerance: {_REASONS[solved.reason]}. The allocation "
            "is feasible; raise `tolerance` to accept it."
        )
    return warnings


def _estimate(nats: float, error: float | None, settings: ProblemSettings) -> replies.Bound:
    reply = cast("replies.Bound", rate(nats, settings))
    if error is not None:
        reply["standard_error"] = error
    return reply


def bounds(found: core.Bounds, settings: ProblemSettings) -> replies.Bounds:
    reply: replies.Bounds = {}
    if found.total_only is not None:
        reply["total_only"] = _estimate(found.total_only, found.total_only_standard_error, settings)
    if found.groups_only is not None:
        error = found.groups_only_standard_error
        reply["groups_only"] = _estimate(found.groups_only, error, settings)
    if found.jensen is not None:
        reply["jensen"] = rate(found.jensen, settings)
    return reply


def baseline(
    found: core.Baseline, solved: core.Solution, settings: ProblemSettings
) -> replies.Baseline:
    reply: replies.Baseline = {
        **_estimate(found.rate, found.standard_error, settings),  # type: ignore[typeddict-item]
        "powers": found.powers,
    }
    if found.user_rates is not None:
        rates = zip(solved.users, found.user_rates.tolist(), strict=True)
        reply["users"] = [{"name": user.name, **rate(nats, settings)} for user, nats in rates]
    return reply
