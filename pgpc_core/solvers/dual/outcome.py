"""A precoder and the duals that bound it, as a Solution."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats
from ...kernels.budgets.pricing import sum_usage, violation
from ...limits import Constraints
from ...solution import LimitUse, Method, Reason, Solution, assemble
from .feasible_set import FeasibleSet, shares_of
from .price_space import Mask, PriceSpace

_STAND_IN = 1e16
# A finite dual of a budget of zero is sought between these multiples of the channel's gain.
_FINITE_RANGE = (1e-30, 1e4)
_BISECTIONS = 45
_MAX_ZERO_BUDGETS_SOUGHT = 12

ValuesAt = Callable[[FeasibleSet], Callable[[PriceSpace, Floats], Floats]]
"""For a set of constraints: the response's value on each subcarrier, at some duals."""


@dataclass(frozen=True, slots=True)
class Outcome:
    precoder: Complexes
    """Feasible, of shape (subcarriers, tx, streams)."""
    value: float
    bound: float
    costs: list[Floats]
    """Each dual times its budget, by family."""
    own_duals: Floats
    iterations: int = 0
    stopped_by: Reason = "rounding"

    @property
    def gap(self) -> float:
        larger = max(self.value, self.bound)
        return abs(self.bound - self.value) / larger if larger > 0 else 0.0


def silence(feasible: FeasibleSet, streams: int = 0) -> Outcome:
    precoder = np.zeros((feasible.subcarriers, feasible.amplitudes.size, streams), np.complex128)
    costs = [np.zeros(family.budgets.shape) for family in feasible.families]
    return Outcome(precoder, 0.0, 0.0, costs, np.zeros(0))


def fitted(feasible: FeasibleSet, precoder: Complexes, max_growth: float = math.inf) -> Complexes:
    """Scaled to meet the tightest budget, unless the power would grow by more than this factor."""
    load = feasible.load(precoder)
    return precoder / math.sqrt(load) if load > 1 / max_growth else precoder


def duals_of(
    feasible: FeasibleSet,
    costs: list[Floats],
    gain: float,
    values_at: ValuesAt | None = None,
    slack: float = 0.0,
) -> list[Floats]:
    """In the budgets' own units.

    A budget of zero has the least dual that raises the bound by no more than `slack`. If the rate's
    slope there is infinite, a huge multiple of the channel's `gain` stands in.
    """
    families, costs = list(feasible.families), [each.copy() for each in costs]
    duals = [shares_of(family, each) for family, each in zip(families, costs, strict=True)]
    sought = 0
    for index, family in enumerate(feasible.families):
        if family.budgets.all():
            continue
        for member in np.flatnonzero((family.budgets == 0).any(axis=0)).tolist():
            is_zero, diagonal = family.budgets[:, member] == 0, family.diagonals()[:, member]
            if not diagonal.any():
                continue
            scale = gain / (
                diagonal.max() if family.rows is not None else diagonal[diagonal > 0].min()
            )
            duals[index][is_zero, member] = _STAND_IN * scale
            if values_at is None or not scale or (sought := sought + 1) > _MAX_ZERO_BUDGETS_SOUGHT:
                continue
            found = _least_duals(feasible, families, costs, index, member, scale, values_at, slack)
            is_finite = is_zero & np.isfinite(found)
            # Later ones must hold together with this one, so it stays relaxed at its price.
            duals[index][is_finite, member] = costs[index][is_finite, member] = found[is_finite]
            families[index] = _relaxed(families, index, member, is_finite)[index]
    return duals


def _relaxed(
    families: list[Constraints], index: int, member: int, where: Mask
) -> list[Constraints]:
    budgets = families[index].budgets.copy()
    budgets[where, member] = 1.0
    return [
        replace(each, budgets=budgets) if k == index else each for k, each in enumerate(families)
    ]


def _least_duals(
    feasible: FeasibleSet,
    families: list[Constraints],
    costs: list[Floats],
    index: int,
    member: int,
    scale: float,
    values_at: ValuesAt,
    slack: float,
) -> Floats:
    """By bisection; for a mask, on every subcarrier at once. Infinite where none is enough."""
    family = families[index]
    is_zero = family.budgets[:, member] == 0

    def evaluator(chosen: list[Constraints]) -> Callable[[Floats], Floats]:
        variant = FeasibleSet(feasible.tree, feasible.subcarriers, feasible.typical_power, chosen)
        working = [
            (each.budgets > 0) & ((own > 0) | (each.rows is None))
            for each, own in zip(chosen, costs, strict=True)
        ]
        working[index][is_zero, member] = chosen is not families
        space, values = PriceSpace(variant, working), values_at(variant)

        def at(duals: Floats) -> Floats:
            trial = [each.copy() for each in costs]
            trial[index][is_zero, member] = duals[is_zero]
            found = values(space, np.maximum(space.vector(trial), 1e-100 * scale))
            return found[family.subcarriers] if family.is_local else found.sum(keepdims=True)

        return at

    low, high = (np.full(is_zero.size, math.log(each * scale)) for each in _FINITE_RANGE)
    allowed = evaluator(families)(np.exp(high)) + slack / is_zero.size
    relaxed = evaluator(_relaxed(families, index, member, is_zero))
    is_finite = relaxed(np.exp(high)) <= allowed
    for _ in range(_BISECTIONS if (is_finite & is_zero).any() else 0):
        middle = (low + high) / 2
        holds = relaxed(np.exp(middle)) <= allowed
        low, high = np.where(holds, low, middle), np.where(holds, middle, high)
    return np.where(is_finite, np.exp(high), np.inf)


def solution_of(
    feasible: FeasibleSet,
    outcome: Outcome,
    duals: list[Floats],
    tolerance: float,
    method: Method = "dual_newton",
) -> Solution:
    """Its capacity is the outcome's value."""
    tree, precoder = feasible.tree, outcome.precoder
    parts = np.ascontiguousarray(precoder).view(np.float64)
    usage = tree.usage(np.einsum("kis,kis->i", parts, parts))
    sum_usage(tree.parent, usage)
    node_duals = np.zeros(tree.budgets.size)
    node_duals[feasible.nodes] = duals[0][0]
    usages = [limit.usage(precoder) for limit in tree.limits]
    worst = violation(usage, tree.budgets)
    for limit, used in zip(tree.limits, usages, strict=True):
        # A null can be met only to rounding, which is judged beside the power that was sent.
        nominal = usage[0] * limit.diagonals().sum(axis=2).max()
        excess = (used - limit.budgets) / np.where(limit.budgets > 0, limit.budgets, nominal or 1)
        worst = max(worst, float(excess.max()))
    return assemble(
        tree,
        method=method,
        capacity=outcome.value,
        gap=max(outcome.bound - outcome.value, 0.0),
        violation=worst,
        tolerance=tolerance,
        usage=usage,
        duals=node_duals,
        precoder=precoder,
        iterations=outcome.iterations,
        stopped_by=outcome.stopped_by,
        limits=[
            LimitUse(name, used.ravel(), limit.budgets.ravel())
            for name, limit, used in zip(tree.limit_names, tree.limits, usages, strict=True)
        ],
        limit_duals=[each.ravel() for each in duals[1:]],
    )
