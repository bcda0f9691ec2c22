"""Zero-forcing, or block diagonalisation: each user is a link in the null space of the others."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...clock import is_late
from ...errors import InvalidProblemError
from ...linalg import row_powers
from ...settings import Modes
from ..dual.cost import search_cost
from ..dual.feasible_set import FeasibleSet, Links
from ..dual.outcome import Outcome
from ..dual.parallel_links import ParallelLinks
from ..dual.responses.goals import WeightedSum
from ..dual.responses.links import as_columns
from ..dual.search import start_from
from ..dual.zero_limits import duals_of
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
    for links in links_of(serving):
        _refuse(serving, _blocked(serving, links, 0.0))
        outcome = users.solve(links, origin, serving.incumbent)
        if outcome.relative_gap <= tolerance or outcome.is_local or is_late():
            break
    else:
        if outcome.relative_gap > Modes.BLOCKED_GAP:
            _refuse(serving, _blocked(serving, links, Modes.BLOCKED_SHARE))
    is_whole = goal.has_variables or not serving.unreached.size
    return links, Answer(outcome, users.duals(outcome) if is_whole else duals_for(serving, outcome))


def links_of(serving: Serving) -> Iterator[Links]:
    """With one factorisation for all users, where that pays; and then with each one's own nulls."""
    feasible, served = serving.feasible, serving.served
    users = as_links(serving.cell, served, feasible, serving.goal, serving.problem.tolerance)
    is_many = served.size > 2 and len(users.channel) * served.size >= Modes.MANY_LINKS
    is_everyone = served.size == serving.demands.size
    if is_many and is_everyone and (links := feasible.mutual_links(users.channel)):
        yield links
    yield feasible.links(users.channel, users.protected)


def require_possible(serving: Serving) -> None:
    """Raise as `solve` would on the estimate. Only a user all but blocked needs a search."""
    if _blocked(serving, next(links_of(serving)), Modes.BLOCKED_SHARE).size:
        solve(serving.trusting)


def _blocked(serving: Serving, links: Links, share: float) -> Indices:
    """The users whom these links leave no more than this share of their gain."""
    among = serving.cell.only(serving.served)
    both = serving.feasible.scaled(among.by_user(among.rows)), links.channel
    whole, left = (row_powers(each).sum(axis=(0, 2)) for each in both)
    return serving.served[np.flatnonzero(left <= share * whole / among.snr_gap)]


def _refuse(serving: Serving, blocked: Indices) -> None:
    if not blocked.size:
        return
    rx, tx = serving.cell.rows.shape[1], int(serving.feasible.enabled.any(axis=0).sum())
    crowding = f" There are {rx} receive antennas, and {tx} to transmit from." * (rx > tx)
    raise InvalidProblemError(
        ("channel", "precoding"),
        f"Zero-forcing is impossible: every beam toward {serving.listed(blocked)} "
        f"reaches another user, or a null.{crowding} {_way_out(serving)}",
    )


def duals_for(serving: Serving, outcome: Outcome) -> list[Floats]:
    """For a weighted sum. A budget of zero is priced for all who ask, and not only the served: it
    may be all that keeps one from being reached, or chosen."""
    feasible, cell, asking = serving.feasible, serving.cell, np.flatnonzero(serving.demands)
    if not asking.size or feasible.tree.is_all_on:
        return duals_of(feasible, outcome.costs, 0.0)
    priorities = None if cell.priorities is None else cell.priorities[:, asking]
    goal = WeightedSum(serving.demands[asking], priorities=priorities)
    users = as_links(cell, asking, feasible, goal, serving.problem.tolerance)
    # No choice of users gains from an antenna that none of them would gain from alone.
    return (replace(users, protected=None) if serving.scheduling else users).duals(outcome)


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
