"""What limits, links, objectives and users add to a model's own forecast. Nothing is laid out."""

import math

from .budgets import Budgets
from .channels.base import Channel, FadingChannel, Forecast
from .channels.fixed.matrix import Matrix
from .channels.multiuser.downlink import Downlink
from .link import UNLIMITED, Link
from .objectives import EnergyEfficiency, LeastPower, MaxRate, Objective

# Python's part of one step of a search over prices, and the steps that a search takes.
_SECONDS_PER_STEP, _STEPS = 1.5e-3, 25
_SEARCHES_IN_A_CLIMB = 12
_SOLVES_FOR_AN_OBJECTIVE = 6
_NUMBERS_PER_CONSTRAINT = 4


def count_constraints(channel: Channel, budgets: Budgets) -> tuple[int, int]:
    """How many the limits make in all, and how many on one subcarrier."""
    in_all = sum(limit._size(channel._subcarriers) for limit in budgets.limits)
    return in_all, sum(limit._members for limit in budgets.limits)


def whole_forecast(
    own: Forecast,
    channel: Channel,
    budgets: Budgets,
    link: Link | None,
    objective: Objective | None,
) -> Forecast:
    tx, layers = channel.tx_antennas, link._layers if link else UNLIMITED
    seconds, numbers, working_bytes, records = own
    if (
        budgets.limits
        or isinstance(channel, Downlink)
        or (isinstance(channel, Matrix) and layers != UNLIMITED)
    ):
        search_seconds, search_bytes = _search(
            channel, budgets, objective, layers.max_snr < math.inf
        )
        constraints, _ = count_constraints(channel, budgets)
        seconds += search_seconds * (1 + 2 * (layers.max_count is not None))
        numbers += _NUMBERS_PER_CONSTRAINT * constraints
        working_bytes += search_bytes + 100 * constraints
        records += len(budgets.limits)
    if isinstance(channel, FadingChannel) and budgets.limits and "eirp" in channel._features:
        # Its precoder is then a full one.
        seconds += 60 * 6e-9 * tx**3
        numbers, working_bytes = numbers + 2 * tx * tx, working_bytes + 16 * 60 * tx * tx
    if isinstance(objective, LeastPower | EnergyEfficiency):
        seconds = (seconds + 3e-4) * (
            2 if isinstance(channel, Downlink) else _SOLVES_FOR_AN_OBJECTIVE
        )
    return Forecast(seconds, numbers, working_bytes, records)


def _search(
    channel: Channel, budgets: Budgets, objective: Objective | None, is_capped: bool
) -> tuple[float, int]:
    """Seconds and bytes."""
    tx, count, limits = channel.tx_antennas, channel._subcarriers, budgets.limits
    duals = 1 + len(budgets.groups)
    if "eirp" not in channel._features:
        duals += len(limits)
        seconds = _STEPS * (_SECONDS_PER_STEP + 1e-7 * tx * (2 + len(limits)) + 3e-11 * duals**3)
        return seconds * (10 if isinstance(channel, FadingChannel) else 1), 64 * tx * (
            4 + len(limits)
        ) + 32 * duals**2

    # Of a mask's directions, about as many bind as there are antennas.
    working = [min(limit._members, max(32, tx + tx // 2)) for limit in limits]
    rows = sum(size * limit._rows for size, limit in zip(working, limits, strict=True))
    heard = sum(limit._members * limit._rows for limit in limits)
    duals += sum(working) + tx * (budgets.antennas is not None)
    users, height, searches = 1, tx, _SEARCHES_IN_A_CLIMB
    if isinstance(channel, Matrix | Downlink):
        height, searches = min(channel._h.shape[-2:]), 1
    basis, elements, uplink_entries = rows, tx + rows, 0
    if isinstance(channel, Downlink):
        rx, sizes, is_sum = (
            channel._h.shape[-2],
            channel._sizes,
            objective is None or isinstance(objective, MaxRate),
        )
        if channel._precoding == "linear":
            height = basis = rows + rx
            elements += rx
            searches, uplink_entries = (12, int(sizes @ sizes)) if is_sum else (1, 0)
        elif is_sum and not (limits or is_capped) and sizes.size == rx and duals <= 40 and rx <= 64:
            return 3e-3 + count * 3e-8 * duals * rx**3, 16 * count * rx * (duals * rx + 4 * rx * tx)
        else:
            users, height, basis = sizes.size, min(int(sizes.max()), tx), rows + min(rx, tx)
    links, moments = count * users, elements * height * (height + min(basis, elements / height))
    step = links * (
        2e-5 + 2e-9 * (basis + height) * basis * elements + (4e-9 + 1e-10 * duals) * moments
    )
    step += count * (2e-10 * elements * duals**2 + 1e-10 * duals**3 + 1e-10 * uplink_entries**3)
    memory: float = links * 16 * 6 * (basis + height) * elements + count * 8 * duals * (
        4 * duals + 2 * elements
    )
    memory += 16 * (
        3 * heard * (tx + count * height * users)
        + 3 * moments * users
        + 8 * count * uplink_entries**2
    )
    return searches * _STEPS * (_SECONDS_PER_STEP + step), int(memory) + 2**26
