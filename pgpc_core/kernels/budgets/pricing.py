"""From an allocation and its marginal rates to duals and a bound on the optimum.

The inner kernels take one problem's arrays, or `lanes.vectors` of several problems'.
"""

import numpy as np

from ..compile import inner_kernel, kernel
from ..lanes import Lanes, anywhere, greater, where
from ..settings import FULL
from ..shapes import Parents, PerAntenna, PerNode


@kernel
def sum_usage(parent: Parents, usage: PerNode) -> None:
    """Sum the antennas' usage into their groups and the total, with Kahan's compensation."""
    first_antenna = usage.size - parent.size
    _sum_usage(parent, first_antenna, usage, np.empty(first_antenna))


@inner_kernel
def _sum_usage(parent: Parents, first_antenna: int, usage: PerNode, lost: PerNode) -> None:
    for node in range(first_antenna):
        usage[node] = lost[node] = 0.0
    for i in range(parent.size):
        _add(usage, lost, parent[i], usage[first_antenna + i])
    for node in range(1, first_antenna):
        _add(usage, lost, 0, usage[node])


@inner_kernel
def _add(sums: PerNode, lost: PerNode, node: int, value: Lanes) -> None:
    term = value - lost[node]
    total = sums[node] + term
    lost[node] = (total - sums[node]) - term
    sums[node] = total


@inner_kernel
def _price(
    marginals: PerAntenna, usage: PerNode, parent: Parents, budgets: PerNode, duals: PerNode
) -> None:
    """Set the least duals under which no antenna's marginal rate exceeds its price.

    A budget's dual is what one more unit of it would gain: the best marginal among the antennas
    that no inner budget holds back, less the duals above it. Tied budgets thus leave the price
    to the innermost, and at an optimum a slack budget's dual is exactly zero.
    """
    first_antenna = budgets.size - parent.size
    for node in range(budgets.size):
        duals[node] = 0.0
    for i in range(parent.size):
        is_slack = usage[first_antenna + i] < FULL * budgets[first_antenna + i]
        if anywhere(is_slack):
            duals[parent[i]] = greater(duals[parent[i]], where(is_slack, marginals[i], 0.0))
    for node in range(1, first_antenna):
        duals[0] = greater(duals[0], where(usage[node] < FULL * budgets[node], duals[node], 0.0))
    for node in range(1, first_antenna):
        duals[node] = greater(duals[node] - duals[0], 0.0)
    for i in range(parent.size):
        is_spent = usage[first_antenna + i] >= FULL * budgets[first_antenna + i]
        if anywhere(is_spent):
            unpaid = greater(marginals[i] - _outer_price(duals, parent[i]), 0.0)
            duals[first_antenna + i] = where(is_spent, unpaid, 0.0)


@inner_kernel
def _outer_price(duals: PerNode, parent: int) -> Lanes:
    price: Lanes = duals[0] + (duals[parent] if parent > 0 else 0.0)
    return price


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


@inner_kernel
def _violation(usage: PerNode, budgets: PerNode) -> Lanes:
    """The largest excess over a budget, as a share of that budget."""
    worst = 0.0
    for node in range(budgets.size):
        if anywhere(usage[node] > budgets[node]):
            worst = greater(worst, (usage[node] - budgets[node]) / budgets[node])
    return worst


@inner_kernel
def certify(
    marginals: PerAntenna,
    parent: Parents,
    budgets: PerNode,
    usage: PerNode,
    duals: PerNode,
    nonnegativity: PerAntenna,
) -> tuple[Lanes, Lanes]:
    """Price the powers at the end of `usage`. Returns the duality gap and the violation.

    A concave rate lies under its tangent, and no marginal exceeds its price. So no feasible
    allocation gains more than sum(dual x budget) - sum(marginal x power), which is summed here
    in terms that vanish one by one at an optimum.
    """
    first_antenna = budgets.size - parent.size
    # Until they are set, the duals lend their memory to the sums' compensation.
    _sum_usage(parent, first_antenna, usage, duals)
    _price(marginals, usage, parent, budgets, duals)
    gap = 0.0
    for node in range(budgets.size):
        if anywhere(duals[node] > 0.0):
            gap += where(duals[node] > 0.0, duals[node] * (budgets[node] - usage[node]), 0.0)
    for i in range(parent.size):
        node = first_antenna + i
        overcharge = _outer_price(duals, parent[i]) + duals[node] - marginals[i]
        gap += overcharge * usage[node]
        nonnegativity[i] = where(usage[node] == 0.0, greater(overcharge, 0.0), 0.0)
    return greater(gap, 0.0), _violation(usage, budgets)


# For one problem, from Python or from any kernel.
price = kernel(_price)
violation = kernel(_violation)
certify_diagonal = kernel(certify)
