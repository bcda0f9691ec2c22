"""Input checks that would cost more than a small solve if NumPy made them."""

import numpy as np

from ..arrays import Floats, Indices
from .compile import kernel


@kernel
def first_outside(values: Floats, low: float, high: float) -> int:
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
def wire_groups(listed: Indices, sizes: Indices, parent: Indices, members: Indices) -> int:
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
def reach_of(parent: Indices, limits: Floats) -> Floats:
    """The most power that each antenna could have if it alone were on."""
    first_antenna = limits.size - parent.size
    reach = np.empty(parent.size)
    for i in range(parent.size):
        reach[i] = min(limits[0], limits[parent[i]], limits[first_antenna + i])
    return reach
