"""Who is served, and how an answer for them becomes a solution for all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...linalg import row_powers
from ...problem import Problem
from ...solution import Duals, ObjectiveValue, Scope, Solution, UserResult, with_objective
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import Outcome, solution_of
from ..dual.responses.goals import GoalType, WeightedSum
from .cell import Cell, columns_by_user

_MOST_NAMES = 8


@dataclass(frozen=True, slots=True)
class Answer:
    """For the users who are served, in ideal rates. The precoder has as many columns for each."""

    outcome: Outcome
    duals: list[Floats]
    uplink_covariance: Complexes | None = None
    snrs: Floats | None = None
    """`Cell.snrs`, if they are known already for all the cell's users."""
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
        sizes, reaches = self.cell.sizes, self.feasible.reaches(self.cell.rows)
        is_reached = np.logical_or.reduceat(reaches, sizes.cumsum() - sizes)
        return np.flatnonzero(is_reached & (self.demands > 0))

    @cached_property
    def unreached(self) -> Indices:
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
        solution = replace(solution, certificate=replace(solution.certificate, upper_bound=bound))
        return with_objective(solution, ObjectiveValue(name, value, bound), self.problem.tolerance)

    def solution(self, answer: Answer) -> Solution:
        """All but its objective, in the link's rates."""
        outcome = answer.outcome
        if answer.owners is None:
            precoder, users = self.results(self.for_everyone(outcome.precoder), answer.snrs)
        else:
            precoder, users = outcome.precoder, self.rated(outcome.precoder, answer.owners)
        capacity = sum(user.rate for user in users)
        rated = replace(outcome, precoder=precoder, value=capacity, bound=capacity)
        solution = solution_of(self.feasible, rated, answer.duals, self.problem.tolerance)
        linear_scope: Scope = (
            "linear" if self.goal.has_variables or self.scheduling else "dirty_paper"
        )
        scope: Scope = "zero_forcing" if self.is_zero_forcing else linear_scope
        warnings = []
        if self.unreached.size:
            names = self.listed(self.unreached)
            warnings.append(f"No signal can reach {names}: check the channel, and budgets of zero.")
        if self.is_zero_forcing and not self.scheduling and (idle := self._costly_nulls()).size:
            warnings.append(
                f"Zero-forcing still sends a null toward {self.listed(idle)}, whom it does not "
                "serve, and that costs the others rate. To drop the null, leave those rows out; "
                "or under `max_rate`, set `max_users`."
            )
        if self.scheduling:
            size = self.scheduling.subband_size
            rows = (
                [[]] * -(-len(precoder) // size)
                if answer.owners is None
                else answer.owners[::size].tolist()
            )
            schedule = tuple(tuple(user for user in row if user >= 0) for row in rows)
            solution = replace(solution, schedule=schedule, subband_size=size)
        return replace(
            solution,
            duals=self._duals(solution.duals, scope, answer),
            certificate=replace(solution.certificate, scope=scope),
            reason=None if outcome.stopped_by == "rounding" else outcome.stopped_by,
            users=users,
            warnings=tuple(warnings),
            solver=answer.solver,
        )

    def _costly_nulls(self) -> Indices:
        """The users who ask for nothing, and whose channels overlap those of the served."""
        if self.demands.all() or not self.served.size:
            return np.zeros(0, np.int64)
        cell, idle = self.cell, np.flatnonzero(self.demands == 0)
        rows = cell.rows / np.maximum(np.linalg.norm(cell.rows, axis=2, keepdims=True), 1e-300)
        overlaps = rows[:, cell.rows_of(idle)] @ rows[:, cell.rows_of(self.served)].conj().mT
        is_costly = abs(overlaps).max(axis=(0, 2)) ** 2 > self.problem.tolerance
        return np.unique(cell.owners[cell.rows_of(idle)][is_costly])

    def rated(self, precoder: Complexes, owners: Indices) -> tuple[UserResult, ...]:
        """For columns in any order, whose users may differ by subcarrier: see `Allocation`."""
        cell, count, everyone = self.cell, len(precoder), np.arange(self.demands.size)
        owners = np.broadcast_to(owners, (count, precoder.shape[2]))
        is_same = bool((owners == owners[0]).all())
        # Only those who have a column on a subcarrier are seated there.
        has_column = (owners[:, None] == everyone[:, None]).any(axis=2)
        seats = np.argsort(~has_column, axis=1, kind="stable")[
            :, : max(has_column.sum(axis=1).max(), 1)
        ]
        is_own = owners[:, None] == seats[..., None]
        order = np.argsort(~is_own, axis=2, kind="stable")[..., : is_own.sum(axis=2).max()]
        columns = np.take_along_axis(precoder, order.reshape(count, 1, -1), axis=2)
        columns *= np.take_along_axis(is_own, order, axis=2).reshape(count, 1, -1)
        snrs = cell.seated(seats, self.demands).snrs(columns)
        each = self.problem.link.efficiency * cell.layers.rates(snrs) / count
        rates = np.bincount(seats.ravel(), each.ravel(), everyone.size)
        powers = np.bincount(owners.ravel() + 1, row_powers(precoder.mT).ravel(), everyone.size + 1)
        sinrs = np.bincount(seats[0], cell.snr_gap * snrs[0, :, 0], everyone.size)
        return tuple(
            UserResult(
                self.names[k],
                rates.item(k),
                float(powers[k + 1]),
                tuple(np.flatnonzero(owners[0] == k).tolist()) if is_same else None,
                sinrs.item(k) if cell.sizes[k] == count == 1 else None,
            )
            for k in everyone.tolist()
        )

    def results(
        self, by_user: Complexes, snrs: Floats | None = None
    ) -> tuple[Complexes, tuple[UserResult, ...]]:
        """From a precoder as `columns_by_user` has it: its columns that carry power, and whose."""
        cell, parts = self.cell, by_user[..., None].view(np.float64)
        powers = np.einsum("kiusp,kiusp->us", parts, parts)
        precoder = by_user.reshape(*by_user.shape[:2], powers.size)
        snrs = cell.snrs(precoder) if snrs is None else snrs
        rates = (self.problem.link.efficiency * cell.layers.rates(snrs).mean(axis=0)).tolist()
        first = zip((cell.snr_gap * snrs[0, :, 0]).tolist(), cell.sizes.tolist(), strict=True)
        sinrs = [sinr if size == len(snrs) == 1 else None for sinr, size in first]
        ends = (powers > 0).sum(axis=1).cumsum().tolist()
        streams, totals = map(tuple, map(range, [0, *ends], ends)), powers.sum(axis=1).tolist()
        users = tuple(map(UserResult, self.names, rates, totals, streams, sinrs))
        return precoder if powers.all() else precoder[..., powers.ravel() > 0], users

    def for_everyone(self, precoder: Complexes) -> Complexes:
        by_user, users = columns_by_user(precoder, max(self.served.size, 1)), self.demands.size
        if self.served.size == users:
            return np.ascontiguousarray(by_user)
        everyone = np.zeros((*by_user.shape[:2], users, by_user.shape[3]), np.complex128)
        everyone[:, :, self.served] = by_user
        return everyone

    def _duals(self, prices: Duals[float], scope: Scope, answer: Answer) -> Duals[float]:
        """Prices and uplink powers scale with the value, and weights inversely with the rates."""
        efficiency, found = self.problem.link.efficiency, answer.outcome.user_duals
        factor = 1.0 if self.goal.minimises_power else efficiency
        users, covariance = np.zeros(self.demands.size), None
        users[self.served] = factor * (found if found.size else self.goal.weights)
        if not answer.has_uplink_powers:
            users /= efficiency
        if scope == "dirty_paper":
            count, rx, _ = self.cell.rows.shape
            covariance = np.zeros((count, rx, rx), np.complex128)
            if answer.uplink_covariance is not None:
                rows = self.cell.rows_of(self.served)
                covariance[:, rows[:, None], rows] = factor * answer.uplink_covariance
        return replace(prices._scaled(factor), users=users, uplink_covariance=covariance)

    def listed(self, users: Indices) -> str:
        labels = [
            f"user {k}" if self.names[k] is None else f"user {k} ({self.names[k]!r})"
            for k in users[:_MOST_NAMES]
        ]
        if users.size > _MOST_NAMES:
            labels.append(f"{users.size - _MOST_NAMES} more")
        return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))
