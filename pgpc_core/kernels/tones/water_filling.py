"""The fixed orthogonal channel, from gains to certificate."""

import math

from ..budgets.pricing import certify_diagonal
from ..budgets.waterfill import HIGHEST_FLOOR, water_fill
from ..compile import kernel
from ..shapes import Members, Owners, Parents, PerAntenna, PerNode, Subchannels
from .log_sum import add_log1p


@kernel
def solve_one(
    gains: PerAntenna,
    noise_power: float,
    parent: Parents,
    members: Members,
    budgets: PerNode,
    usage: PerNode,
    duals: PerNode,
    nonnegativity: PerAntenna,
    floors: PerAntenna,
    subchannels: Subchannels,
    owners: Owners,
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
    water_fill(floors, widths, parent, members, budgets, powers, subchannels, owners)

    marginals = floors
    capacity = pooled = 0.0
    for i in range(gains.size):
        gain = gains[i] / noise_power
        marginals[i] = gain / (1 + gain * powers[i])
        capacity, pooled = add_log1p(capacity, pooled, gain * powers[i])
    gap, violation = certify_diagonal(marginals, parent, budgets, usage, duals, nonnegativity)
    return capacity + math.log1p(pooled), gap, violation
