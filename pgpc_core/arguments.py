"""A call's arguments, checked against each other and against what the model takes."""

import sys
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from . import checks
from .arrays import Floats
from .budgets import Budgets, BudgetTree
from .channels.base import Channel
from .errors import InvalidProblemError, Path
from .link import Link
from .objectives import CAPACITY, Objective
from .problem import Problem
from .solution import Duals, Solution


class Call(NamedTuple):
    channel: Channel
    """With white noise."""
    problem: Problem
    objective: Objective


def require_kinds(channel: Channel, budgets: Budgets) -> None:
    if not isinstance(channel, Channel):
        raise InvalidProblemError(("channel",), "Give a channel model, such as Orthogonal(gains).")
    if not isinstance(budgets, Budgets):
        raise InvalidProblemError(("budgets",), "Give Budgets, such as Budgets(total=10).")


def checked_call(
    channel: Channel,
    budgets: Budgets,
    noise_power: ArrayLike,
    tolerance: float | None = None,
    link: Link | None = None,
    objective: Objective | None = None,
    start: Solution | Duals[float] | None = None,
    *,
    needs_bounds: bool = True,
) -> Call:
    require_kinds(channel, budgets)
    channel, noise = channel._whitened(checks.noise_powers(noise_power))
    if tolerance is None:
        tolerance = channel._default_tolerance(budgets)
    else:
        tolerance = checks.number(tolerance, ("tolerance",), 1e-300, 1.0)
    problem = Problem(budgets, channel.tx_antennas, channel._subcarriers, noise, tolerance)
    problem.needs_bounds = needs_bounds
    for index, limit in enumerate(budgets.limits):
        for feature, field in limit._features.items():
            _require(channel, feature, ("limits", index, field))
    if link is not None:
        _check_link(channel, link)
        problem.link, problem.layers = link, link._layers
    if objective is not None:
        _check_objective(channel, objective)
        problem.needs_bounds = objective._needs_bounds
    if start is not None:
        _require(channel, "start", ("start",))
        problem.start = _checked_start(start, problem.tree, channel._user_count)
    return Call(channel, problem, objective or CAPACITY)


def _require(channel: Channel, feature: str, path: Path) -> None:
    if refusal := channel._refusal(feature):
        raise InvalidProblemError(path, refusal)


def _check_link(channel: Channel, link: Link) -> None:
    if not isinstance(link, Link):
        raise InvalidProblemError(("link",), "Give a Link, such as Link(snr_gap_db=3).")
    for feature in ("max_bits_per_layer", "max_layers"):
        if getattr(link, feature) is not None:
            _require(channel, feature, ("link", feature))


def _check_objective(channel: Channel, objective: Objective) -> None:
    if not isinstance(objective, Objective):
        raise InvalidProblemError(("objective",), "Give an objective, such as LeastPower(bits=6).")
    _require(channel, objective.type, ("objective", "type"))
    objective._check(channel._user_count)


def _checked_start(
    start: Solution | Duals[float], tree: BudgetTree, users: int | None
) -> Duals[float]:
    duals = start.duals if isinstance(start, Solution) else start
    if not isinstance(duals, Duals):
        raise InvalidProblemError(("start",), "Give an earlier solution, or its duals.")

    def checked(values: ArrayLike | None, size: int | None, *field: str | int) -> Floats:
        """A size of None is for what this problem does not have."""
        found, path = None if values is None else np.size(values), ("start", "duals", *field)
        if found != size:
            raise InvalidProblemError(
                path,
                f"This has {found or 0} duals, and the problem has {size or 0}. Start from a "
                "solution with the same budgets and limits, or from none.",
            )
        if values is None or not size:
            return np.zeros(0)
        return checks.within(values, path, 0, sys.float_info.max, "dual").ravel()

    if len(duals.limits) != len(tree.limits):
        raise InvalidProblemError(
            ("start", "duals", "limits"),
            f"This has duals for {len(duals.limits)} limits, and the problem has "
            f"{len(tree.limits)}. Start from a solution with the same limits, or from none.",
        )
    total = checked(duals.total, 1, "total").item()
    groups = checked(duals.groups, tree.first_antenna - 1, "groups")
    tx = tree.parent.size if tree.has_antenna_budgets else None
    antennas, sizes = checked(duals.antennas, tx, "antennas"), (k.budgets.size for k in tree.limits)
    limits = tuple(checked(duals.limits[k], size, "limits", k) for k, size in enumerate(sizes))
    # Users may have come or gone since, and then the prices alone are the hint.
    has_same_users = duals.users is not None and np.size(duals.users) == users
    weights = checked(duals.users, users, "users") if has_same_users else None
    return Duals(total, groups, antennas if tx else None, None, limits, weights)
