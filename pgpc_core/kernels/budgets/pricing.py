"""From an allocation and its marginal rates to duals and a bound on the optimum."""

from typing import Annotated

import numpy as np

from ...arrays import Floats
from ..compile import kernel
from ..settings import FULL
from ..shapes import Parents, PerAntenna, PerNode


@kernel
def sum_usage(parent: Parents, usage: PerNode) -> None:
    """Sum the antennas' usage into their groups and the total, with Kahan's compensation."""
    first_antenna = usage.size - parent.size
    lost = np.zeros(first_antenna)
    usage[:first_antenna] = 0.0
    for i in range(parent.size):
        _add(usage, lost, parent[i], usage[first_antenna + i])
    for node in range(1, first_antenna):
        _add(usage, lost, 0, usage[node])


@kernel
def _add(sums: PerNode, lost: Annotated[Floats, "node"], node: int, value: float) -> None:
    term = value - lost[node]
    total = sums[node] + term
    lost[node] = (total - sums[node]) - term
    sums[node] = total


@kernel
def price(
    marginals: PerAntenna, usage: PerNode, parent: Parents, budgets: PerNode, duals: PerNode
) -> None:
    """Set the least duals under which no antenna's marginal rate exceeds its price.

    A budget's dual is what one more unit of it would gain: the best marginal among the antennas
    that no inner budget holds back, less the duals above it. Tied budgets thus leave the price
    to the innermost, and at an optimum a slack budget's dual is exactly zero.
    """
    first_antenna = budgets.size - parent.size
    duals[:] = 0.0
    for i in range(parent.size):
        node = first_antenna + i
        if usage[node] < FULL * budgets[node]:
            duals[parent[i]] = max(duals[parent[i]], marginals[i])
    for node in range(1, first_antenna):
        if usage[node] < FULL * budgets[node]:
            duals[0] = max(duals[0], duals[node])
    for node in range(1, first_antenna):
        duals[node] = max(duals[node] - duals[0], 0.0)
    for i in range(parent.size):
        node = first_antenna + i
        if usage[node] >= FULL * budgets[node]:
            duals[node] = max(marginals[i] - _outer_price(duals, parent[i]), 0.0)


@kernel
def _outer_price(duals: PerNode, parent: int) -> float:
    return float(duals[0] + (duals[parent] if parent > 0 else 0.0))


@kernel
def antenna_prices(duals: PerNode, parent: Parents) -> PerAntenna:
    """What each antenna pays for a unit of power: the sum of the duals over it."""
    first_antenna = duals.size - parent.size
    prices = np.empty(parent.size)
    for i in range(parent.size):
        prices[i] = _outer_price(duals, parent[i]) + duals[first_antenna + i]
    return prices


@kernel
def budget_cost(duals: PerNode, budgets: PerNode) -> float:
    """The sum of dual x budget."""
    total = 0.0
    lost = 0.0
    for node in range(duals.size):
        if duals[node] > 0:
            term = duals[node] * budgets[node] - lost
            lost = ((total + term) - total) - term
            total += term
    return total


@kernel
def violation(usage: PerNode, budgets: PerNode) -> float:
    """The largest excess over a budget, as a share of that budget."""
    worst = 0.0
    for node in range(usage.size):
        if usage[node] > budgets[node]:
            worst = max(worst, (usage[node] - budgets[node]) / budgets[node])
    return worst


@kernel
def certify_diagonal(
    marginals: PerAntenna,
    parent: Parents,
    budgets: PerNode,
    usage: PerNode,
    duals: PerNode,
    nonnegativity: PerAntenna,
) -> tuple[float, float]:
    """Price the powers at the end of `usage`. Returns the duality gap and the violation.

    A concave rate lies under its tangent, and no marginal exceeds its price. So no feasible
    allocation gains more than sum(dual x budget) - sum(marginal x power), which is summed here
    in terms that vanish one by one at an optimum.
    """
    first_antenna = budgets.size - parent.size
    sum_usage(parent, usage)
    price(marginals, usage, parent, budgets, duals)
    gap = 0.0
    for node in range(budgets.size):
        if duals[node] > 0:
            gap += duals[node] * (budgets[node] - usage[node])
    for i in range(parent.size):
        node = first_antenna + i
        overcharge = _outer_price(duals, parent[i]) + duals[node] - marginals[i]
        gap += overcharge * usage[node]
        nonnegativity[i] = max(overcharge, 0.0) if usage[node] == 0 else 0.0
    return max(gap, 0.0), violation(usage, budgets)
