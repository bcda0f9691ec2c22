"""Linear algebra on the tree of budgets."""

import numpy as np

from ..arrays import Floats, Indices
from .compile import kernel, vector_kernel
from .pricing import FULL


@kernel
def above(parent: Indices, nodes: int, node: int) -> int:
    first_antenna = nodes - parent.size
    return int(parent[node - first_antenna]) if node >= first_antenna else 0


@kernel
def gather(values: Floats, parent: Indices, nodes: int) -> Floats:
    """For each node, the sum of `values` over its antennas."""
    sums = np.zeros(nodes)
    for i in range(parent.size):
        sums[nodes - parent.size + i] = values[i]
    for node in range(nodes - 1, 0, -1):
        sums[above(parent, nodes, node)] += sums[node]
    return sums


@kernel
def solve_on_tree(stiffness: Floats, give: Floats, parent: Indices, load: Floats) -> Floats:
    """Solve (E^T diag(stiffness) E + diag(1 / give)) x = load, where E sums nodes into prices.

    Leaves are eliminated first, so the cost is linear. x is zero wherever `give` is.
    """
    nodes = load.size
    beneath = np.zeros(nodes)
    absorbed = np.zeros(nodes)
    x = np.empty(nodes)
    for i in range(parent.size):
        beneath[nodes - parent.size + i] = stiffness[i]
    for node in range(nodes - 1, -1, -1):
        share = 1 / (1 + beneath[node] * give[node])
        x[node] = give[node] * share * (load[node] - absorbed[node])
        if node > 0:
            absorbed[above(parent, nodes, node)] += absorbed[node] + beneath[node] * x[node]
            beneath[above(parent, nodes, node)] += beneath[node] * share
        beneath[node] *= give[node] * share
    for node in range(1, nodes):
        outer = above(parent, nodes, node)
        x[node] -= beneath[node] * (x[0] + (x[outer] if outer > 0 else 0.0))
    return x


@vector_kernel
def dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * second[k]
    return total


@vector_kernel
def add_to(target: Floats, scale: float, values: Floats) -> None:
    for k in range(target.size):
        target[k] += scale * values[k]


@vector_kernel
def scale_into(target: Floats, scale: float, values: Floats) -> None:
    for k in range(target.size):
        target[k] = scale * values[k]


@kernel
def starting_duals(parent: Indices, limits: Floats, live: Floats) -> Floats:
    """1 / budget for each budget that needs a dual, and 0 for one that the others imply.

    Of two that tie, the inner one is kept.
    """
    nodes = limits.size
    first_antenna = nodes - parent.size
    room = np.zeros(nodes)
    duals = np.zeros(nodes)
    for node in range(nodes - 1, -1, -1):
        outer = above(parent, nodes, node)
        if node >= first_antenna and live[node - first_antenna] > 0:
            room[node] = np.inf
        if limits[node] < FULL * room[node] and limits[node] <= min(limits[0], limits[outer]):
            duals[node] = 1 / limits[node]
        if node > 0:
            room[outer] += min(room[node], limits[node])
    return duals
