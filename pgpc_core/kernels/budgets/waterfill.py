"""Exact water-filling under nested budgets."""

import numpy as np

from ..compile import kernel
from ..settings import FEW_SUBCHANNELS, FILL_ROUNDING
from ..shapes import Members, Owners, Parents, PerAntenna, PerNode, Subchannels

# Leaves room to sum the floors of gains that are all but zero.
HIGHEST_FLOOR = 1e290


def workspace(antennas: int) -> tuple[Subchannels, Owners]:
    """The last two arguments of `water_fill`: a row and an owner for each subchannel.

    NumPy allocates them, since it asks for huge pages and Numba does not.
    """
    return np.empty((antennas, 3)), np.empty(antennas, np.int64)


@kernel
def water_fill(
    floors: PerAntenna,
    widths: PerAntenna,
    parent: Parents,
    members: Members,
    budgets: PerNode,
    powers: PerAntenna,
    subchannels: Subchannels,
    owners: Owners,
) -> None:
    """Set powers[i] = widths[i] * (level - floors[i])+, each level as high as the budgets allow.

    Each group's own budget fixes a level that caps its antennas; the total is then shared within
    those caps. An antenna of zero width gets nothing. `members` lists the antennas group by group.
    """

    def append(count: int, i: int) -> int:
        """Append antenna i's subchannel, if it can hold anything, and return the new count."""
        floor, width, cap = floors[i], widths[i], powers[i]
        subchannels[count, 0], subchannels[count, 1], subchannels[count, 2] = floor, width, cap
        owners[count] = i
        return count + int(cap > 0)

    antennas = parent.size
    first_antenna = budgets.size - antennas
    count = 0
    for position in range(antennas):
        i = members[position]
        powers[i] = budgets[first_antenna + i] if widths[i] > 0 else 0.0
        if parent[i] == 0:
            continue
        count = append(count, i)
        if position + 1 == antennas or parent[members[position + 1]] != parent[i]:
            _fill_one_budget(budgets[parent[i]], subchannels, owners, count, powers)
            count = 0

    for i in range(antennas):
        count = append(count, i)
    _fill_one_budget(budgets[0], subchannels, owners, count, powers)


@kernel
def _fill_one_budget(
    budget: float, subchannels: Subchannels, owners: Owners, count: int, powers: PerAntenna
) -> None:
    """Share `budget` among `count` subchannels, whose powers start at their caps.

    Variable fixing (Bitran and Hax): find the level as if no subchannel were idle or full. If they
    then use too much the true level is lower, so the idle ones are idle for good; if too little,
    the full ones are full for good. Every round removes a subchannel or is the last.
    """
    # Heights are taken from the lowest open floor: at low SNR, level - floor would cancel.
    total_cap, base = 0.0, np.inf
    for k in range(count):
        total_cap += subchannels[k, 2]
        base = min(base, subchannels[k, 0])
    if total_cap <= budget:
        return

    while count > 0:
        total_width = 0.0
        floor_area = 0.0
        for k in range(count):
            total_width += subchannels[k, 1]
            floor_area += subchannels[k, 1] * (subchannels[k, 0] - base)
        height = (budget + floor_area) / total_width

        used = 0.0
        idle = full = 0
        for k in range(count):
            power = subchannels[k, 1] * (height - (subchannels[k, 0] - base))
            idle += power <= 0
            full += power >= subchannels[k, 2]
            power = min(max(power, 0.0), subchannels[k, 2])
            powers[np.uintp(owners[k])] = power
            used += power
        too_high = used > budget
        if (idle if too_high else full) == 0:
            if abs(used - budget) > FILL_ROUNDING * budget or count > FEW_SUBCHANNELS:
                _spread_rounding(budget, subchannels, owners, count, powers)
            return

        # Unsigned indices spare Numba its check for negative ones.
        kept, base = np.uintp(0), np.inf
        for k in range(count):
            floor, cap, power = subchannels[k, 0], subchannels[k, 2], powers[np.uintp(owners[k])]
            stays = power > 0 if too_high else power < cap
            budget -= 0.0 if stays or too_high else cap
            base = min(base, floor if stays else np.inf)
            subchannels[kept, 0], subchannels[kept, 1] = floor, subchannels[k, 1]
            subchannels[kept, 2] = cap
            owners[kept] = owners[k]
            kept += np.uintp(stays)
        count, budget = np.intp(kept), max(budget, 0.0)  # type: ignore[assignment]


@kernel
def _spread_rounding(
    budget: float, subchannels: Subchannels, owners: Owners, count: int, powers: PerAntenna
) -> None:
    """Spread the rounding error of the level, which a million subchannels would multiply."""
    missing = budget
    lost = 0.0
    total_width = 0.0
    for k in range(count):
        power = powers[owners[k]]
        rest = missing - power
        lost += (missing - rest) - power
        missing = rest
        total_width += subchannels[k, 1] if power > 0 else 0.0
    rise = (missing + lost) / total_width
    for k in range(count):
        power = powers[owners[k]]
        if power > 0:
            powers[owners[k]] = min(max(power + subchannels[k, 1] * rise, 0.0), subchannels[k, 2])
