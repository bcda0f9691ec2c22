"""The fixed orthogonal channel, from gains to certificate, for many problems at once."""

import math

import numpy as np

from ..arrays import Floats, Indices
from .compile import kernel
from .log_sum import add_log1p
from .pricing import certify_diagonal
from .waterfill import HIGHEST_FLOOR, fill


@kernel
def solve_one(
    gains: Floats,
    noise_power: float,
    parent: Indices,
    members: Indices,
    limits: Floats,
    usage: Floats,
    duals: Floats,
    nonnegativity: Floats,
    floors: Floats,
    vessels: Floats,
    owners: Indices,
) -> tuple[float, float, float]:
    """Set the usage and both kinds of dual; the last three arguments are scratch.

    Returns the capacity, the duality gap and the violation.
    """
    powers = usage[usage.size - gains.size :]
    # Until they are priced, the nonnegativity duals lend their memory to the widths.
    widths = nonnegativity
    for i in range(gains.size):
        floors[i] = min(noise_power / abs(gains[i]), HIGHEST_FLOOR)
        widths[i] = gains[i] > 0
    fill(floors, widths, parent, members, limits, powers, vessels, owners)

    marginals = floors
    capacity = pooled = 0.0
    for i in range(gains.size):
        gain = gains[i] / noise_power
        marginals[i] = gain / (1 + gain * powers[i])
        capacity, pooled = add_log1p(capacity, pooled, gain * powers[i])
    gap, violation = certify_diagonal(marginals, parent, limits, usage, duals, nonnegativity)
    return capacity + math.log1p(pooled), gap, violation


@kernel
def solve_many(
    gains: Floats,
    noise_power: float,
    parent: Indices,
    members: Indices,
    limits: Floats,
    usage: Floats,
    duals: Floats,
    nonnegativity: Floats,
    summary: Floats,
) -> None:
    """`solve_one` for each row; `summary` takes what it returns."""
    floors = np.empty(parent.size)
    vessels, owners = np.empty((parent.size, 3)), np.empty(parent.size, np.int64)
    for k in range(gains.shape[0]):
        summary[k, 0], summary[k, 1], summary[k, 2] = solve_one(
            gains[k],
            noise_power,
            parent,
            members,
            limits,
            usage[k],
            duals[k],
            nonnegativity[k],
            floors,
            vessels,
            owners,
        )
