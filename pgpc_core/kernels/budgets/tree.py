"""Linear algebra on the tree of budgets."""

from typing import Annotated

import numpy as np

from ...arrays import Floats
from ..compile import kernel, vector_kernel
from ..settings import FULL
from ..shapes import Parents, PerAntenna, PerNode

Vector = Annotated[Floats, "n"]


@kernel
def above(parent: Parents, nodes: int, node: int) -> int:
    first_antenna = nodes - parent.size
    return int(parent[node - first_antenna]) if node >= first_antenna else 0


@kernel
def gather(values: PerAntenna, parent: Parents, nodes: int) -> PerNode:
    """For each node, the sum of `values` over its antennas."""
    sums = np.zeros(nodes)
    for i in range(parent.size):
        sums[nodes - parent.size + i] = values[i]
    for node in range(nodes - 1, 0, -1):
        sums[above(parent, nodes, node)] += sums[node]
    return sums


@kernel
def solve_on_tree(
    hessian_diagonal: PerAntenna, inverse_barrier: PerNode, parent: Parents, right_side: PerNode
) -> PerNode:
    """Solve (E^T diag(hessian_diagonal) E + diag(1 / inverse_barrier)) x = right_side.

    E sums nodes into prices. Leaves are eliminated first, so the cost is linear.
    x is zero wherever `inverse_barrier` is.
    """
    nodes = right_side.size
    schur = np.zeros(nodes)
    eliminated = np.zeros(nodes)
    x = np.empty(nodes)
    for i in range(parent.size):
        schur[nodes - parent.size + i] = hessian_diagonal[i]
    for node in range(nodes - 1, -1, -1):
        share = 1 / (1 + schur[node] * inverse_barrier[node])
        x[node] = inverse_barrier[node] * share * (right_side[node] - eliminated[node])
        if node > 0:
            eliminated[above(parent, nodes, node)] += eliminated[node] + schur[node] * x[node]
            schur[above(parent, nodes, node)] += schur[node] * share
        schur[node] *= inverse_barrier[node] * share
    for node in range(1, nodes):
        outer = above(parent, nodes, node)
        x[node] -= schur[node] * (x[0] + (x[outer] if outer > 0 else 0.0))
    return x


@kernel
def count_nonzero(values: Vector) -> int:
    """NumPy's own takes Numba ten times as long to compile."""
    count = 0
    for k in range(values.size):
        count += values[k] != 0
    return count


@vector_kernel
def dot(first: Vector, second: Vector) -> float:
    total = 0.0
    for k in range(first.size):
        total += first[k] * second[k]
    return total


@vector_kernel
def add_to(target: Vector, scale: float, values: Vector) -> None:
    for k in range(target.size):
        target[k] += scale * values[k]


@vector_kernel
def scale_into(target: Vector, scale: float, values: Vector) -> None:
    for k in range(target.size):
        target[k] = scale * values[k]


@kernel
def starting_duals(parent: Parents, budgets: PerNode, enabled: PerAntenna) -> PerNode:
    """1 / budget for each budget that needs a dual, and 0 for one that the others imply.

    Of two that tie, the inner one is kept.
    """
    nodes = budgets.size
    first_antenna = nodes - parent.size
    headroom = np.zeros(nodes)
    duals = np.zeros(nodes)
    for node in range(nodes - 1, -1, -1):
        outer = above(parent, nodes, node)
        if node >= first_antenna and enabled[node - first_antenna] > 0:
            headroom[node] = np.inf
        outer_budget = min(budgets[0], budgets[outer])
        if budgets[node] < FULL * headroom[node] and budgets[node] <= outer_budget:
            duals[node] = 1 / budgets[node]
        if node > 0:
            headroom[outer] += min(headroom[node], budgets[node])
    return duals
