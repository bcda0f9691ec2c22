"""Input checks that would cost more than a small solve if NumPy made them."""

from typing import Annotated

import numpy as np

from ...arrays import Floats, Indices
from ..compile import kernel, vector_kernel
from ..shapes import Members, Parents, PerAntenna, PerNode


@kernel
def first_outside(values: Annotated[Floats, "value"], low: float, high: float) -> int:
    """The position of the first value that is NaN or outside [low, high], or -1."""
    # Counting first vectorises, which a loop that can stop early does not.
    inside = 0
    for position in range(values.size):
        inside += (low <= values[position]) & (values[position] <= high)
    for position in range(values.size if inside < values.size else 0):
        if not low <= values[position] <= high:
            return position
    return -1


@kernel
def wire_groups(
    listed: Annotated[Indices, "listed"],
    sizes: Annotated[Indices, "group"],
    parent: Parents,
    members: Members,
) -> int:
    """Set `parent` and `members` from the groups' antennas, which are `listed` end to end.

    Returns the first position in `listed` that is out of range or repeated, or -1.
    """
    parent[:] = 0
    position = 0
    for group in range(sizes.size):
        for _ in range(sizes[group]):
            antenna = listed[position]
            if not 0 <= antenna < parent.size or parent[antenna] != 0:
                return position
            parent[antenna] = 1 + group
            members[position] = antenna
            position += 1
    for antenna in range(parent.size):
        if parent[antenna] == 0:
            members[position] = antenna
            position += 1
    return -1


@kernel
def max_powers(parent: Parents, budgets: PerNode) -> PerAntenna:
    """The most power that each antenna could have if it alone were on."""
    first_antenna = budgets.size - parent.size
    max_power = np.empty(parent.size)
    for i in range(parent.size):
        max_power[i] = min(budgets[0], budgets[parent[i]], budgets[first_antenna + i])
    return max_power


@kernel
def largest_product(gains: PerAntenna, powers: PerAntenna) -> float:
    largest = 0.0
    for i in range(gains.size):
        largest = max(largest, gains[i] * powers[i])
    return largest


@vector_kernel
def has_residue(powers: Floats, max_power: Floats, share: float) -> bool:
    """Whether an antenna is on with under this share of both the total and its own most."""
    total, found = 0.0, False
    for i in range(powers.size):
        total += powers[i]
    for i in range(powers.size):
        found |= (powers[i] > 0) & (powers[i] < share * min(total, max_power[i]))
    return found
