"""Who is served, and how an answer for them becomes a solution for all."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...arrays import Complexes, Floats, Indices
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
    solver: str = "none"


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
        return self.goal_type(self.demands[self.served], self.aim)

    def with_objective(self, solution: Solution, name: str, value: float, bound: float) -> Solution:
        solution = replace(solution, certificate=replace(solution.certificate, upper_bound=bound))
        return with_objective(solution, ObjectiveValue(name, value, bound), self.problem.tolerance)

    def solution(self, answer: Answer) -> Solution:
        """All but its objective, in the link's rates."""
        outcome = answer.outcome
        precoder, users = self.results(self._for_everyone(outcome.precoder), answer.snrs)
        capacity = sum(user.rate for user in users)
        rated = replace(outcome, precoder=precoder, value=capacity, bound=capacity)
        solution = solution_of(self.feasible, rated, answer.duals, self.problem.tolerance)
        linear_scope: Scope = "linear" if self.goal.has_variables else "dirty_paper"
        scope: Scope = "zero_forcing" if self.is_zero_forcing else linear_scope
        warnings = []
        if self.unreached.size:
            names = self.listed(self.unreached)
            warnings.append(f"No signal can reach {names}: check the channel, and budgets of zero.")
        return replace(
            solution,
            duals=self._duals(solution.duals, scope, answer),
            certificate=replace(solution.certificate, scope=scope),
            reason=None if outcome.stopped_by == "rounding" else outcome.stopped_by,
            users=users,
            warnings=tuple(warnings),
            solver=answer.solver,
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

    def _for_everyone(self, precoder: Complexes) -> Complexes:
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
        if scope != "linear":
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
