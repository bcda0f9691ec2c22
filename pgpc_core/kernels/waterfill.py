"""Exact water-filling under nested budgets."""

import numpy as np

from ..arrays import Floats, Indices
from .compile import kernel

# Leaves room to sum the floors of gains that are all but zero.
HIGHEST_FLOOR = 1e290
# A plain sum over this many vessels is exact enough to judge by.
FEW = 64


def workspace(antennas: int) -> tuple[Floats, Indices]:
    """The last two arguments of `fill`: a row (floor, width, cap) and an owner for each vessel.

    NumPy allocates them, since it asks for huge pages and Numba does not.
    """
    return np.empty((antennas, 3)), np.empty(antennas, np.int64)


@kernel
def fill(
    floors: Floats,
    widths: Floats,
    parent: Indices,
    members: Indices,
    limits: Floats,
    powers: Floats,
    vessels: Floats,
    owners: Indices,
) -> None:
    """Set powers[i] = widths[i] * (level - floors[i])+, each level as high as the budgets allow.

    Each group's own budget fixes a level that caps its antennas; the total is then poured over
    those caps. An antenna of zero width gets nothing. `members` lists the antennas group by group.
    """
    antennas = parent.size
    first_antenna = limits.size - antennas
    count = 0
    for position in range(antennas):
        i = members[position]
        powers[i] = limits[first_antenna + i] if widths[i] > 0 else 0.0
        if parent[i] == 0:
            continue
        count = _open(vessels, owners, count, i, floors[i], widths[i], powers[i])
        if position + 1 == antennas or parent[members[position + 1]] != parent[i]:
            _pour(limits[parent[i]], vessels, owners, count, powers)
            count = 0

    for i in range(antennas):
        count = _open(vessels, owners, count, i, floors[i], widths[i], powers[i])
    _pour(limits[0], vessels, owners, count, powers)


@kernel
def _open(
    vessels: Floats, owners: Indices, count: int, owner: int, floor: float, width: float, cap: float
) -> int:
    """Append a vessel, if it can hold anything, and return the new count."""
    vessels[count, 0], vessels[count, 1], vessels[count, 2] = floor, width, cap
    owners[count] = owner
    return count + (cap > 0)


@kernel
def _pour(volume: float, vessels: Floats, owners: Indices, count: int, powers: Floats) -> None:
    """Share `volume` among `count` vessels (floor, width, cap), whose powers start at their caps.

    Variable fixing (Bitran and Hax): find the level as if no vessel were dry or full. If the
    vessels then hold too much the true level is lower, so the dry ones are dry for good; if too
    little, the full ones are full for good. Every round removes a vessel or is the last.
    """
    # Heights are taken from the lowest open floor: at low SNR, level - floor would cancel.
    room, base = 0.0, np.inf
    for k in range(count):
        room += vessels[k, 2]
        base = min(base, vessels[k, 0])
    if room <= volume:
        return

    while count > 0:
        surface = 0.0
        ground = 0.0
        for k in range(count):
            surface += vessels[k, 1]
            ground += vessels[k, 1] * (vessels[k, 0] - base)
        height = (volume + ground) / surface

        held = 0.0
        dry = full = 0
        for k in range(count):
            power = vessels[k, 1] * (height - (vessels[k, 0] - base))
            dry += power <= 0
            full += power >= vessels[k, 2]
            power = min(max(power, 0.0), vessels[k, 2])
            powers[np.uintp(owners[k])] = power
            held += power
        too_high = held > volume
        if (dry if too_high else full) == 0:
            if abs(held - volume) > 1e-15 * volume or count > FEW:
                _settle(volume, vessels, owners, count, powers)
            return

        # Unsigned indices spare Numba its check for negative ones.
        kept, base = np.uintp(0), np.inf
        for k in range(count):
            floor, cap, power = vessels[k, 0], vessels[k, 2], powers[np.uintp(owners[k])]
            stays = power > 0 if too_high else power < cap
            volume -= 0.0 if stays or too_high else cap
            base = min(base, floor if stays else np.inf)
            vessels[kept, 0], vessels[kept, 1], vessels[kept, 2] = floor, vessels[k, 1], cap
            owners[kept] = owners[k]
            kept += np.uintp(stays)
        count, volume = np.intp(kept), max(volume, 0.0)  # type: ignore[assignment]


@kernel
def _settle(volume: float, vessels: Floats, owners: Indices, count: int, powers: Floats) -> None:
    """Spread the rounding error of the level, which a million vessels would multiply."""
    missing = volume
    lost = 0.0
    surface = 0.0
    for k in range(count):
        power = powers[owners[k]]
        rest = missing - power
        lost += (missing - rest) - power
        missing = rest
        surface += vessels[k, 1] if power > 0 else 0.0
    rise = (missing + lost) / surface
    for k in range(count):
        power = powers[owners[k]]
        if power > 0:
            powers[owners[k]] = min(max(power + vessels[k, 1] * rise, 0.0), vessels[k, 2])
