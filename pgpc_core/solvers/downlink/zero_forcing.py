"""Zero-forcing, or block diagonalisation: each user is a link in the null space of the others."""

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...clock import is_late
from ...errors import InvalidProblemError
from ...linalg import row_powers
from ...settings import Modes
from ..dual.cost import search_cost
from ..dual.feasible_set import FeasibleSet, Links
from ..dual.parallel_links import ParallelLinks
from ..dual.responses.goals import WeightedSum
from ..dual.responses.links import as_columns
from ..dual.search import start_from
from ..table import Cost
from .cell import Cell
from .serving import Answer, Serving


def applies(serving: Serving) -> bool:
    """Zero-forcing a known channel, for any users, limits and objective."""
    return serving.is_zero_forcing and serving.cell.errors is None and not serving.scheduling


def cost(serving: Serving) -> Cost:
    sizes, (_, rx, tx) = serving.cell.sizes, serving.cell.rows.shape
    return search_cost(serving.problem, min(int(sizes.max()), tx), sizes.size, nulls=min(rx, tx))


def solve(serving: Serving) -> Answer:
    return with_links(serving)[1]


def with_links(serving: Serving) -> tuple[Links, Answer]:
    feasible, served, goal = serving.feasible, serving.served, serving.goal
    start, tolerance = serving.problem.start, serving.problem.tolerance
    weights = start.users[served] if start and start.users is not None else np.zeros(1)
    origin = start_from(feasible, start, weights if goal.has_variables else None)
    users = as_links(serving.cell, served, feasible, goal, tolerance)
    if links := _mutual_links(serving, users):
        outcome = users.solve(links, origin, serving.incumbent)
        if outcome.relative_gap <= tolerance or outcome.is_local or is_late():
            return links, Answer(outcome, users.duals(outcome))
    links = feasible.links(users.channel, users.protected)
    is_blocked = ~links.channel.any(axis=(0, 2, 3))
    if not is_blocked.any():
        outcome = users.solve(links, origin, serving.incumbent)
        if outcome.relative_gap > Modes.BLOCKED_GAP and not (outcome.is_local or is_late()):
            both = feasible.scaled(users.channel), links.channel
            whole, left = (row_powers(each).sum(axis=(0, 2)) for each in both)
            is_blocked = left < Modes.BLOCKED_SHARE * whole
        if not is_blocked.any():
            return links, Answer(outcome, users.duals(outcome))
    rx, tx = serving.cell.rows.shape[1], int(feasible.enabled.any(axis=0).sum())
    crowding = f" There are {rx} receive antennas, and {tx} to transmit from." * (rx > tx)
    raise InvalidProblemError(
        ("channel", "precoding"),
        f"Zero-forcing is impossible: every beam toward {serving.listed(served[is_blocked])} "
        f"reaches another user, or a null.{crowding} {_way_out(serving)}",
    )


def quickest_links(serving: Serving) -> Links:
    feasible, tolerance = serving.feasible, serving.problem.tolerance
    users = as_links(serving.cell, serving.served, feasible, serving.goal, tolerance)
    return _mutual_links(serving, users) or feasible.links(users.channel, users.protected)


def _mutual_links(serving: Serving, users: ParallelLinks) -> Links | None:
    """Where all are served, and there are enough of them for the quicker form to pay."""
    count, served = users.channel.shape[:2]
    is_worth_it = served == serving.demands.size > 2 and count * served >= Modes.MANY_LINKS
    return serving.feasible.mutual_links(users.channel) if is_worth_it else None


def _way_out(serving: Serving) -> str:
    """Only what the same problem would be allowed."""
    rx, users = serving.cell.rows.shape[1], serving.cell.sizes.size
    has_room = users <= serving.feasible.dimensions < rx
    fewer = "Give users fewer `layers`, or serve" if has_room else "Serve"
    if not serving.goal.has_variables:
        return f"Use `linear` precoding, or set `max_users`. Or else {fewer.lower()} fewer users."
    is_linear = serving.goal.is_balanced or serving.goal.minimises_power
    if is_linear and serving.has_single_beams:
        return "Use `linear` precoding, or serve fewer users."
    return f"{fewer} fewer users."


def as_links(
    cell: Cell, served: Indices, feasible: FeasibleSet, goal: WeightedSum, tolerance: float
) -> ParallelLinks:
    """Users who are not served are still spared all interference."""
    among = cell.only(served)
    channel = among.by_user(among.rows) / cell.snr_gap**0.5
    protected = cell.rows[:, None] * (cell.owners != served[:, None])[..., None]

    def rates_of(streams: Complexes) -> Floats:
        return among.rates(as_columns(streams))

    return ParallelLinks(feasible, channel, protected, goal, cell.layers, rates_of, tolerance)
