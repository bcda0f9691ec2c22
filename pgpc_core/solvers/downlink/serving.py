"""Who is served, and how an answer for them becomes a solution for all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...budgets import BudgetTree
from ...objectives import Objective
from ...solution import Duals, Scope, Solution, UserResult, with_objective
from ..dual.feasible_set import FeasibleSet
from ..dual.outcome import solution_of
from ..dual.responses.goals import Targets, WeightedSum
from .cell import Answer, Cell, columns_by_user

_MOST_NAMES = 8


@dataclass(frozen=True, slots=True)
class Serving:
    """Answers are in ideal rates, and solutions in the link's."""

    cell: Cell
    names: Sequence[str | None]
    weights: Floats
    is_zero_forcing: bool
    tree: BudgetTree
    efficiency: float
    tolerance: float

    def reached(self, feasible: FeasibleSet, demands: Floats) -> tuple[Indices, Indices]:
        """Of the users who ask for anything: those whom some signal can reach, and the others."""
        sizes, asks = self.cell.sizes, demands > 0
        is_reached = np.logical_or.reduceat(
            feasible.reaches(self.cell.rows), sizes.cumsum() - sizes
        )
        return np.flatnonzero(asks & is_reached), np.flatnonzero(asks & ~is_reached)

    def with_objective(
        self, solution: Solution, objective: Objective, value: float, bound: float
    ) -> Solution:
        return with_objective(solution, objective, value, bound, self.tolerance, upper_bound=bound)

    def solution(
        self,
        feasible: FeasibleSet,
        served: Indices,
        unreached: Indices,
        goal: WeightedSum,
        answer: Answer,
    ) -> Solution:
        """All but its objective."""
        outcome, by_user = answer.outcome, self._for_everyone(answer.outcome.precoder, served)
        parts = by_user[..., None].view(np.float64)
        powers = np.einsum("kiusp,kiusp->us", parts, parts)
        precoder = by_user.reshape(*by_user.shape[:2], powers.size)
        users = self._users(
            self.cell.snrs(precoder) if answer.snrs is None else answer.snrs, powers
        )
        precoder = precoder if powers.all() else precoder[..., powers.ravel() > 0]
        capacity = sum(user.rate for user in users)
        rated = replace(outcome, precoder=precoder, value=capacity, bound=capacity)
        solution = solution_of(feasible, rated, answer.duals, self.tolerance)

        scope: Scope = "zero_forcing"
        if not self.is_zero_forcing:
            scope = "linear" if goal.has_variables else "dirty_paper"
        warnings = []
        if unreached.size:
            names = self.listed(unreached)
            warnings.append(f"No signal can reach {names}: check the channel, and budgets of zero.")
        return replace(
            solution,
            duals=self._duals(solution.duals, scope, served, goal, answer),
            certificate=replace(solution.certificate, scope=scope),
            reason=None if outcome.stopped_by == "rounding" else outcome.stopped_by,
            users=users,
            warnings=tuple(warnings),
        )

    def _for_everyone(self, precoder: Complexes, served: Indices) -> Complexes:
        by_user = columns_by_user(precoder, max(served.size, 1))
        if served.size == self.weights.size:
            return np.ascontiguousarray(by_user)
        everyone = np.zeros(
            (*by_user.shape[:2], self.weights.size, by_user.shape[3]), np.complex128
        )
        everyone[:, :, served] = by_user
        return everyone

    def _duals(
        self, prices: Duals[float], scope: Scope, served: Indices, goal: WeightedSum, answer: Answer
    ) -> Duals[float]:
        """Prices and uplink powers scale with the value; the weights on rates, against the
        rates."""
        factor = 1.0 if isinstance(goal, Targets) else self.efficiency
        own, users, covariance = answer.outcome.own_duals, np.zeros(self.weights.size), None
        users[served] = factor * (own if own.size else goal.weights)
        if scope != "linear":
            users /= self.efficiency
        if scope == "dirty_paper":
            count, rx, _ = self.cell.rows.shape
            covariance = np.zeros((count, rx, rx), np.complex128)
            if answer.uplink_covariance is not None:
                rows = self.cell.rows_of(served)
                covariance[:, rows[:, None], rows] = factor * answer.uplink_covariance
        return replace(prices._scaled(factor), users=users, uplink_covariance=covariance)

    def _users(self, snrs: Floats, powers: Floats) -> tuple[UserResult, ...]:
        """From the powers by user and stream."""
        cell, ends = self.cell, (powers > 0).sum(axis=1).cumsum().tolist()
        rates = (self.efficiency * cell.layers.rates(snrs).mean(axis=0)).tolist()
        first = zip((cell.gap * snrs[0, :, 0]).tolist(), cell.sizes.tolist(), strict=True)
        sinrs = [sinr if size == len(snrs) == 1 else None for sinr, size in first]
        streams, totals = map(tuple, map(range, [0, *ends], ends)), powers.sum(axis=1).tolist()
        return tuple(map(UserResult, self.names, rates, totals, streams, sinrs))

    def listed(self, users: Indices) -> str:
        labels = [
            f"user {k}" if self.names[k] is None else f"user {k} ({self.names[k]!r})"
            for k in users[:_MOST_NAMES]
        ]
        if users.size > _MOST_NAMES:
            labels.append(f"{users.size - _MOST_NAMES} more")
        return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]]))
