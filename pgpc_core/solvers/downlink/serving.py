"""One goal for a cell, who is served under it, and what a method answers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...problem import Problem
from ...solution import Duals, ObjectiveValue, Solution, with_objective
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome
from ..dual.responses.goals import GoalType, WeightedSum
from .cell import Cell, columns_by_user

_MOST_NAMES = 8


class Measured(NamedTuple):
    """A precoder with one column for each of the cell's users, and what it spends and earns."""

    precoder: Complexes
    usage: Floats
    """Of each node of the budgets."""
    excess: float
    powers: Floats
    rates: Floats
    snrs: Floats
    """On the first subcarrier."""


@dataclass(frozen=True, slots=True)
class Answer:
    """For the users who are served, in ideal rates. The precoder has as many columns for each."""

    outcome: Outcome
    duals: list[Floats]
    uplink_covariance: Complexes | None = None
    measured: Measured | None = field(default=None, init=False)
    """If the method has found these already. An answer that is made from this one has none."""
    owners: Indices | None = None
    """Where users were chosen, the precoder has these columns instead: see `Allocation`."""
    has_uplink_powers: bool = False
    """Whether those are the users' duals, and not weights on their rates."""
    error_prices: tuple[list[Floats], Floats] | None = None
    """The budgets' costs and the surcharge at which `error_pricing` ended."""
    solver: str = "none"


class Scheduling(NamedTuple):
    max_users: int
    subband_size: int


@dataclass(frozen=True)
class Serving:
    """One goal for a cell. Nothing is laid out until it is used."""

    cell: Cell
    names: Sequence[str | None]
    is_zero_forcing: bool
    problem: Problem
    goal_type: GoalType
    demands: Floats
    """Each user's weight, or its target."""
    typical_power: float = math.inf
    aim: float = 1.0
    """See `WeightedSum.aim`."""
    incumbent: Complexes | None = None
    """A precoder for the served users that is known to meet their targets."""
    scheduling: Scheduling | None = None
    """Where the users are still to be chosen."""
    enough: float = math.inf
    """A value at which an ascent may stop."""
    earlier: Answer | None = None
    """With an error, that for another choice of users. It saves solving the known channel."""

    @property
    def trusting(self) -> "Serving":
        """As if the estimate were the channel."""
        return replace(self, cell=replace(self.cell, errors=None))

    @property
    def has_single_beams(self) -> bool:
        """Whether each user has one antenna, and there is one subcarrier."""
        return self.cell.rows.shape[:2] == (1, self.cell.sizes.size)

    @cached_property
    def feasible(self) -> FeasibleSet:
        return FeasibleSet(self.problem.tree, self.problem.subcarriers, self.typical_power)

    @cached_property
    def served(self) -> Indices:
        """The users who ask for anything, and whom some signal can reach."""
        sizes, rows, sites = self.cell.sizes, self.cell.rows, self.cell.sites
        if not sites and self.problem.tree.is_all_on and rows[0, :, 0].all():
            return self.demands.nonzero()[0]
        reaches = self.feasible.reaches(rows * sites.is_serving if sites else rows)
        is_reached = np.logical_or.reduceat(reaches, sizes.cumsum() - sizes)
        return np.flatnonzero(is_reached & (self.demands > 0))

    @cached_property
    def unreached(self) -> Indices:
        if self.served.size == self.demands.size:
            return self.served[:0]
        asks = self.demands > 0
        asks[self.served] = False
        return np.flatnonzero(asks)

    @cached_property
    def goal(self) -> WeightedSum:
        priorities = self.cell.priorities
        priorities = None if priorities is None else priorities[:, self.served]
        return self.goal_type(self.demands[self.served], self.aim, priorities)

    def prices(self, answer: Answer) -> Duals[float]:
        """As a start for a problem with other users."""
        tree, nodes = self.problem.tree, np.zeros(self.problem.tree.budgets.size)
        nodes[self.feasible.nodes], first = answer.duals[0][0], tree.first_antenna
        limits = tuple(each.ravel() for each in answer.duals[1:])
        return Duals(nodes.item(0), nodes[1:first], nodes[first:], None, limits)

    def with_objective(self, solution: Solution, name: str, value: float, bound: float) -> Solution:
        objective = ObjectiveValue(name, float(value), float(bound))
        return with_objective(solution, objective, self.problem.tolerance, objective.bound)

    def for_everyone(self, precoder: Complexes) -> Complexes:
        by_user, users = columns_by_user(precoder, max(self.served.size, 1)), self.demands.size
        if self.served.size == users:
            return np.ascontiguousarray(by_user)
        everyone = np.zeros((*by_user.shape[:2], users, by_user.shape[3]), np.complex128)
        everyone[:, :, self.served] = by_user
        return everyone

    def listed(self, users: Indices) -> str:
        labels = [
            f"user {k}" if self.names[k] is None else f"user {k} ({self.names[k]!r})"
            for k in users[:_MOST_NAMES]
        ]
        if users.size > _MOST_NAMES:
            labels.append(f"{users.size - _MOST_NAMES} more")
        return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))
