"""Between the duals of nested budgets and the prices of the classes under them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ..budgets.pricing import price, sum_usage
from ..budgets.waterfill import water_fill
from ..compile import inner_kernel, kernel
from ..shapes import Members, Parents, PerAntenna, PerNode
from .layout import Classes, DualsOver

Tree = tuple[Parents, Members, PerNode]
Nodes = Annotated[Indices, "dual"]
Costs = Annotated[Floats, "dual"]
"""Each dual times its budget."""
PerClass = Annotated[Floats, "class+1"]


class Pricing(NamedTuple):
    tree: Tree
    nodes: Nodes
    class_of: Classes
    duals_over: DualsOver
    units: Annotated[Floats, "dual+1"]
    """The price for a unit of each dual's cost, and then 0."""


@inner_kernel
def price_of(pricing: Pricing, j: int, x: Costs) -> float:
    total = 0.0
    for level in range(3):
        n = pricing.duals_over[j, level]
        total += pricing.units[n] * x[n]
    return total


@inner_kernel
def set_inverse_prices(pricing: Pricing, class_gains: PerClass, x: Costs, w: PerClass) -> None:
    """A class with no gain is indifferent to its price, so its duals are free to reach zero."""
    for j in range(len(pricing.duals_over)):
        w[j] = 1 / price_of(pricing, j, x) if class_gains[j] > 0 else 0.0


@inner_kernel
def set_gradient(pricing: Pricing, w: PerClass, paid: PerClass, gradient: Floats) -> None:
    """Each budget's unused share."""
    for n in range(gradient.size):
        gradient[n] = 1.0
    for j in range(len(pricing.duals_over)):
        for level in range(3):
            n = pricing.duals_over[j, level]
            if n >= 0:
                gradient[n] -= pricing.units[n] * w[j] * paid[j]


@inner_kernel
def set_hessian(
    pricing: Pricing, w: PerClass, paid: PerClass, curvatures: Floats, found: Floats
) -> None:
    """In the costs, as the first of two square matrices. The second is scratch."""
    (hessian, by_dual), classes = (found[0], found[1]), len(pricing.duals_over)
    for n in range(len(hessian)):
        for m in range(len(hessian)):
            hessian[n, m] = by_dual[n, m] = 0.0
    for i in range(classes):
        for level in range(3):
            n = pricing.duals_over[i, level]
            if n >= 0:
                share, row = pricing.units[n] * w[i], by_dual[n]
                for j in range(classes):
                    row[j] += share * curvatures[i, j]
                row[i] += 2 * share * paid[i]
    for j in range(classes):
        for level in range(3):
            n = pricing.duals_over[j, level]
            if n >= 0:
                share, row = pricing.units[n] * w[j], hessian[n]
                for m in range(len(hessian)):
                    row[m] += share * by_dual[m, j]


@kernel
def set_costs_for_demand(demand: PerAntenna, tree: Tree, nodes: Nodes, x: Costs) -> None:
    """Those that would be best if powers went as demand / price^2, scaled to add up to 1.

    In a large array they nearly do, and the demand is nearly in proportion to the gain.
    """
    (parent, members, budgets), tx, cost = tree, demand.size, 0.0
    usage, duals, marginals = np.empty(budgets.size), np.empty(budgets.size), np.zeros(tx)
    powers, subchannels, owners = usage[-tx:], np.empty((tx, 3)), np.empty(tx, np.int64)
    water_fill(marginals, demand, parent, members, budgets, powers, subchannels, owners)
    for i in range(tx):
        marginals[i] = math.sqrt(demand[i] / powers[i]) if powers[i] > 0 else 0.0
    sum_usage(parent, usage)
    price(marginals, usage, parent, budgets, duals)
    for n in range(x.size):
        x[n] = duals[nodes[n]] * budgets[nodes[n]]
        cost += x[n]
    for n in range(x.size):
        x[n] /= cost
