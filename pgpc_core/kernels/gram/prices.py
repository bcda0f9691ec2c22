"""Between the duals of nested budgets and the prices of the classes under them."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from ...arrays import Floats, Indices
from ..budgets.pricing import price, sum_usage
from ..budgets.waterfill import water_fill
from ..compile import inner_kernel, jitable, kernel
from ..shapes import Members, Parents, PerNode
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
    merged: Tree
    """The budgets that have duals, with one antenna standing for each class."""
    sizes: PerClass


@jitable
def new_pricing(tree: Tree, nodes: Nodes, class_of: Classes, duals_over: DualsOver) -> Pricing:
    (parent, _, budgets), classes = tree, len(duals_over)
    first = budgets.size - parent.size
    units, sizes = np.zeros(nodes.size + 1), np.zeros(classes + 1)
    parents, members = np.empty(classes, np.int64), np.empty(classes, np.int64)
    merged = np.empty(first + classes)
    for node in range(first):
        merged[node] = budgets[node]
    for j in range(classes):
        own, group = duals_over[j, 0], duals_over[j, 1]
        parents[j], members[j] = nodes[group] if group >= 0 else 0, j
        merged[first + j] = budgets[nodes[own]] if own >= 0 else math.inf
    for n in range(nodes.size):
        units[n] = 1 / budgets[nodes[n]]
    for j in class_of:
        sizes[j] += 1
    return Pricing(tree, nodes, class_of, duals_over, units, (parents, members, merged), sizes)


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
def set_costs_for_demand(demand: PerClass, merged: Tree, duals_over: DualsOver, x: Costs) -> None:
    """Those that would be best if powers went as demand / price^2, scaled to add up to 1.

    In a large array they nearly do, and the demand is nearly in proportion to the gain.
    """
    (parent, members, budgets), classes, cost = merged, len(duals_over), 0.0
    usage, duals, marginals = np.empty(budgets.size), np.empty(budgets.size), np.zeros(classes)
    powers, first = usage[-classes:], budgets.size - classes
    subchannels, owners = np.empty((classes, 3)), np.empty(classes, np.int64)
    water_fill(marginals, demand, parent, members, budgets, powers, subchannels, owners)
    for j in range(classes):
        marginals[j] = math.sqrt(demand[j] / powers[j]) if powers[j] > 0 else 0.0
    sum_usage(parent, usage)
    price(marginals, usage, parent, budgets, duals)
    for j in range(classes):
        for level, node in enumerate((first + j, parent[j], 0)):
            if duals_over[j, level] >= 0:
                x[duals_over[j, level]] = duals[node] * budgets[node]
    for n in range(x.size):
        cost += x[n]
    for n in range(x.size):
        x[n] /= cost
