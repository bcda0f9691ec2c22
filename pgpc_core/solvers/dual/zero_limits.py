"""A search's duals in the budgets' own units, with those of the zero budgets that it left out."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...arrays import Floats
from ...limits import Constraints
from ...settings import ZeroBudgets
from ..line_search import bisect
from .feasible_set import FeasibleSet, shares_of
from .price_space import Mask, PriceSpace
from .responses.links import LinkResponse

ResponseFor = Callable[[FeasibleSet], LinkResponse]


def duals_of(
    feasible: FeasibleSet,
    costs: list[Floats],
    gain: float,
    response_for: ResponseFor | None = None,
    slack: float = 0.0,
) -> list[Floats]:
    """A budget of zero has the least dual that raises the response's bound by at most `slack`.

    If the rate's slope there is infinite, a huge multiple of the channel's `gain` stands in.
    """
    costs, sought = [each.copy() for each in costs], 0
    duals = [shares_of(family, each) for family, each in zip(feasible.families, costs, strict=True)]
    for index, family in enumerate(feasible.families):
        for member in np.flatnonzero((family.budgets == 0).any(axis=0)).tolist():
            is_zero, diagonal = family.budgets[:, member] == 0, family.diagonals(member)
            if not diagonal.any():
                continue
            scale = gain / (diagonal[diagonal > 0].min() if family.rows is None else diagonal.max())
            duals[index][is_zero, member] = ZeroBudgets.STAND_IN * scale
            if not (response_for and scale) or (sought := sought + 1) > ZeroBudgets.MAX_SOUGHT:
                continue
            found = _least_duals(feasible, costs, (index, member), scale, response_for, slack)
            is_finite = is_zero & np.isfinite(found)
            if is_finite.any():
                # Later ones must hold together with this one, so it stays relaxed at its price.
                duals[index][is_finite, member] = costs[index][is_finite, member] = found[is_finite]
                feasible = _relaxed(feasible, index, member, is_finite)
    return duals


def _relaxed(feasible: FeasibleSet, index: int, member: int, where: Mask) -> FeasibleSet:
    families: list[Constraints] = list(feasible.families)
    families[index] = replace(families[index], budgets=families[index].budgets.copy())
    families[index].budgets[where, member] = 1.0
    return FeasibleSet(
        feasible.tree, feasible.subcarriers, feasible.typical_power, families, feasible.errors
    )


def _least_duals(
    feasible: FeasibleSet,
    costs: list[Floats],
    place: tuple[int, int],
    scale: float,
    response_for: ResponseFor,
    slack: float,
) -> Floats:
    """By bisection; for a mask, on every subcarrier at once. Infinite where none is enough."""
    (index, member), family = place, feasible.families[place[0]]
    is_zero = family.budgets[:, member] == 0

    def earnings_under(variant: FeasibleSet) -> Callable[[Floats], Floats]:
        """As a function of the logarithms of the duals that are sought."""
        pairs = zip(variant.families, costs, strict=True)
        working = [(each.budgets > 0) & ((cost > 0) | (each.rows is None)) for each, cost in pairs]
        working[index][is_zero, member] = variant is not feasible
        space, response = PriceSpace(variant, working), response_for(variant)

        def earnings(logs: Floats) -> Floats:
            trial = [each.copy() for each in costs]
            trial[index][is_zero, member] = np.exp(logs[is_zero])
            x = np.maximum(space.vector(trial), 1e-100 * scale)
            found: Floats = response.evaluate(space, x, 0.0).state.modes.values.sum(axis=(1, 2))
            return found[family.subcarriers] if family.is_local else found.sum(keepdims=True)

        return earnings

    low, high = (np.full(is_zero.size, math.log(each * scale)) for each in ZeroBudgets.FINITE_RANGE)
    allowed = earnings_under(feasible)(high) + slack / is_zero.size
    relaxed = earnings_under(_relaxed(feasible, index, member, is_zero))
    is_finite = relaxed(high) <= allowed
    if (is_finite & is_zero).any():
        high = bisect(lambda logs: ~(relaxed(logs) <= allowed), low, high)
    return np.where(is_finite, np.exp(high), np.inf)
