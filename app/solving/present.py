"""Core results as replies."""

import math
from typing import cast

import numpy as np

import pgpc_core as core
from pgpc_core.internal import Reason

from ..schemas import replies
from ..schemas.problem import ProblemSettings

_NATS_PER_BIT = math.log(2)
_OVERFITTED = 0.003
_REASONS: dict[Reason, str] = {
    "iteration_limit": "the solver reached its limit on iterations",
    "stalled": "the solver found no step that improves it",
    "rounding": "the solver converged, and what is left is rounding error",
}
_ESTIMATED = (
    "This model has no exact rate. The precoder, duals and certificate are exact for seeded "
    "training draws; the capacity, and any baseline or relaxed bound, is estimated on fresh draws."
)


def is_spent(power: float, budget: float) -> bool:
    """Iterative solvers meet a binding budget to rounding, and leave a slack one well short."""
    return power >= (1 - 1e-9) * budget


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


def solution(
    solved: core.Solution, budgets: core.Budgets, settings: ProblemSettings
) -> replies.Solution:
    duals: replies.Duals = {"total": solved.duals.total, "groups": solved.duals.groups}
    if solved.duals.antennas is not None:
        duals["antennas"] = solved.duals.antennas
    if solved.duals.nonnegativity is not None:
        duals["nonnegativity"] = solved.duals.nonnegativity
    reply: replies.Solution = {
        "status": solved.status,
        "capacity": capacity(solved, settings),
        "powers": solved.powers,
        "groups": [
            {
                "name": group.name,
                "power": power,
                "budget": group.budget,
                "active": is_spent(power, group.budget),
            }
            for group, power in zip(budgets.groups, solved.group_powers.tolist(), strict=True)
        ],
        "duals": duals,
        "certificate": {
            "upper_bound": solved.certificate.upper_bound,
            "relative_gap": solved.certificate.relative_gap,
            "max_violation": solved.certificate.max_violation,
        },
    }
    if settings.units and settings.units.power_in_decibels:
        with np.errstate(divide="ignore"):
            # The encoder writes an idle antenna's minus infinity as null.
            reply["powers_dbm"] = 10 * np.log10(solved.powers) + 30
    if solved.precoder is not None:
        reply["precoder"] = solved.precoder
    if solved.standard_error is not None:
        reply["certificate"]["scope"] = "training_draws"
    reply["iterations"] = solved.iterations
    if solved.reason:
        reply["reason"] = solved.reason
    if warnings := _warnings(solved):
        reply["warnings"] = warnings
    return reply


def _warnings(solved: core.Solution) -> list[str]:
    warnings = []
    if solved.standard_error is not None:
        warnings.append(_ESTIMATED)
        shortfall = solved.certificate.upper_bound - solved.capacity
        if shortfall > max(_OVERFITTED * solved.capacity, 4 * solved.standard_error):
            warnings.append(
                f"The rate on fresh draws is {shortfall / solved.certificate.upper_bound:.1%} "
                "below that on the training draws, and the true optimum is likely between them. "
                "Raise `training_draws` to close in on it."
            )
    if solved.reason:
        warnings.append(
            f"The gap of {solved.certificate.relative_gap:.1e} misses the tolerance: "
            f"{_REASONS[solved.reason]}. The allocation is feasible; raise `tolerance` to accept "
            "it."
        )
    return warnings


def bounds(found: core.Bounds, settings: ProblemSettings) -> replies.Bounds:
    reply: replies.Bounds = {}
    if found.total_only is not None:
        reply["total_only"] = rate(found.total_only, settings)
    if found.groups_only is not None:
        reply["groups_only"] = rate(found.groups_only, settings)
    if found.jensen is not None:
        reply["jensen"] = rate(found.jensen, settings)
    return reply


def baseline(found: core.Baseline, settings: ProblemSettings) -> replies.Baseline:
    return {**rate(found.rate, settings), "powers": found.powers}
