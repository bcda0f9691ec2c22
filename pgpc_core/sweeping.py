"""One problem at many total powers."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arguments import checked_call, require_kinds
from .budgets import Budgets
from .channels.base import Channel
from .errors import InvalidProblemError
from .link import Link
from .objectives import Objective
from .solution import Duals, Solution
from .solving import Bounds, as_spent, bounds_around, solve


@dataclass(frozen=True, slots=True, eq=False)
class SweepPoint:
    """The answer at one total power.

    Attributes:
        total_power: Linear.
        budgets: Those of the sweep, with that total; `baseline` and `evaluate` take them.
        bounds: Where the objective chooses how much power to spend, they are taken at that power.
    """

    total_power: float
    budgets: Budgets
    solution: Solution
    bounds: Bounds


def sweep(
    channel: Channel,
    budgets: Budgets,
    total_powers: ArrayLike,
    *,
    noise_power: ArrayLike = 1.0,
    tolerance: float | None = None,
    link: Link | None = None,
    objective: Objective | None = None,
    start: Solution | Duals[float] | None = None,
    time_limit: float | None = None,
) -> list[SweepPoint]:
    """Solve one problem at each of the linear `total_powers`, and find its upper bounds there.

    Each power takes the place of any total in `budgets`. Every point begins from the same `start`,
    and has the whole `time_limit` to itself. A point costs a second solve for the bound
    `total_only`, while `groups_only` is solved once for all.

    >>> from pgpc_core import Group, Orthogonal
    >>> points = sweep(Orthogonal([1, 1]), Budgets(groups=[Group([0, 1], 6)]), [2, 14])
    >>> [(point.solution.bits, round(point.bounds.total_only_bits, 9)) for point in points]
    [(2.0, 2.0), (4.0, 6.0)]
    """
    require_kinds(channel, budgets)
    given = np.asarray(total_powers, object)
    if given.ndim != 1 or not given.size:
        raise InvalidProblemError(("total_powers",), "Give a flat list of at least one power.")
    totals = [checks.budget(power, ("total_powers", k)) for k, power in enumerate(given)]
    shared: dict[str, Any] = {
        "noise_power": noise_power,
        "tolerance": tolerance,
        "link": link,
        "objective": objective,
    }
    return list(sweep_points(channel, budgets, totals, start, time_limit, **shared))


def sweep_points(
    channel: Channel,
    budgets: Budgets,
    totals: Iterable[float],
    start: Solution | Duals[float] | None,
    time_limit: float | None,
    *,
    objective: Objective | None,
    **shared: Any,
) -> Iterator[SweepPoint]:
    """One at a time, so that the service need not hold every point's precoder."""
    bounds = None
    for total in totals:
        own = Budgets(total, budgets.groups, budgets.antennas, budgets.limits)
        solution = solve(
            channel, own, objective=objective, start=start, time_limit=time_limit, **shared
        )
        spent = checked_call(channel, as_spent(own, solution, objective), **shared)
        bounds = bounds_around(solution, spent, bounds)
        yield SweepPoint(total, own, solution, bounds)
