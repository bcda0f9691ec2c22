"""From an objective to a solution: who is served, by which method, and whether targets can be
met."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...arrays import Complexes, Floats, Indices
from ...budgets import BudgetTree
from ...errors import InvalidProblemError
from ...kernels.gram_newton import MAX_MIN, ZERO_FORCING
from ...kernels.quick_solve import BOUND, STEPS, UPLINK
from ...objectives import LeastPower, MaxMin, MaxRate, Objective
from ...solution import (
    Duals,
    ObjectiveValue,
    Scope,
    Solution,
    UserResult,
    as_local_optimum,
    with_objective,
)
from ..merged_antennas import solve_quickly
from ..prices.feasible_set import FeasibleSet
from ..prices.outcome import Outcome, duals_of, silence, solution_of
from ..responses.goals import GeometricMean, LeastRate, Targets, WeightedSum
from .cell import Answer, Cell
from .regularised import regularised_zero_forcing
from .sinr_targets import solve_sinr_targets
from .sum_rate import solve_sum_rate
from .zero_forcing import ZeroForcing

# Where no budget bounds the power, it is raised by this factor at a time,
_GROWTH, _MAX_ROUNDS = 1e3, 20
# until the targets are met, or until twice the power would add under this share to the rates.
_FLAT = 1e-11
_MOST_NAMES = 8


@dataclass(frozen=True, slots=True)
class Serving:
    """The solvers work in ideal rates. The link's efficiency enters only here."""

    cell: Cell
    names: Sequence[str | None]
    weights: Floats
    is_zero_forcing: bool
    tree: BudgetTree
    efficiency: float
    tolerance: float

    def solve(self, objective: Objective, start: Duals[float] | None) -> Solution:
        if isinstance(objective, LeastPower):
            return self._least_power(objective, start)
        feasible = FeasibleSet(self.tree, len(self.cell.rows))
        served, unreached = self._reached(feasible, self.weights)
        kind = (
            WeightedSum
            if isinstance(objective, MaxRate)
            else LeastRate
            if isinstance(objective, MaxMin)
            else GeometricMean
        )
        goal = kind(self.weights[served])
        answer = self._answer(feasible, served, goal, start and start._scaled(1 / self.efficiency))
        solution = self._solution(feasible, served, unreached, goal, answer)
        value, bound = (
            self.efficiency * answer.outcome.value,
            self.efficiency * answer.outcome.bound,
        )
        if unreached.size and goal.has_variables:
            return self._judged(self._starved(solution, unreached), objective, 0.0, 0.0)
        solution = self._judged(solution, objective, value, max(bound, value))
        return as_local_optimum(solution) if answer.is_local else solution

    def _judged(
        self, solution: Solution, objective: Objective, value: float, bound: float
    ) -> Solution:
        return with_objective(solution, objective, value, bound, self.tolerance, upper_bound=bound)

    def _reached(self, feasible: FeasibleSet, demands: Floats) -> tuple[Indices, Indices]:
        """Of the users who ask for anything: those whom some signal can reach, and the others."""
        is_reached = np.logical_or.reduceat(
            feasible.reaches(self.cell.rows), self.cell.sizes.cumsum() - self.cell.sizes
        )
        return np.flatnonzero((demands > 0) & is_reached), np.flatnonzero(
            (demands > 0) & ~is_reached
        )

    def _answer(
        self, feasible: FeasibleSet, served: Indices, goal: WeightedSum, start: Duals[float] | None
    ) -> Answer:
        if not served.size:
            outcome = silence(feasible)
            return Answer(
                outcome, duals_of(feasible, outcome.costs, float((abs(self.cell.rows) ** 2).sum()))
            )
        if start is not None and start.users is not None:
            start = replace(start, users=start.users[served])
        if quick := self._quick_answer(feasible, served, goal, start):
            return quick
        if self.is_zero_forcing:
            return self._zero_forcing(feasible, served).solve(goal, self.tolerance, start)
        cell = self.cell.only(served)
        if goal.has_variables:
            return solve_sinr_targets(cell, feasible, goal, self.tolerance, start)
        return solve_sum_rate(
            cell, feasible, goal.weights, self.tolerance, self._starts(feasible, served, goal)
        )

    def _quick_answer(
        self, feasible: FeasibleSet, served: Indices, goal: WeightedSum, start: Duals[float] | None
    ) -> Answer | None:
        cell, (count, rx, _) = self.cell, self.cell.rows.shape
        kind, wanted = (ZERO_FORCING, WeightedSum) if self.is_zero_forcing else (MAX_MIN, LeastRate)
        if type(goal) is not wanted or served.size < rx or cell.layers.max_snr < math.inf:
            return None
        found = solve_quickly(
            kind, cell.rows[None], float(count), feasible.tree, start, goal.weights, cell.gap
        )
        if found is None or not found.summaries[0, BOUND] > 0:
            return None
        precoder, summary, duals = (
            found.precoders[0],
            found.summaries[0],
            found.duals[:, feasible.nodes],
        )
        own, costs = (
            summary[UPLINK:-1] if kind == MAX_MIN else np.zeros(0),
            duals * feasible.families[0].budgets,
        )
        snrs = cell.snrs(precoder)
        value = goal.value(cell.layers.rates(snrs).mean(axis=0), 0.0)
        outcome = Outcome(precoder, value, summary.item(BOUND), [costs], own, int(summary[STEPS]))
        return Answer(outcome, [duals], snrs=snrs) if outcome.gap <= self.tolerance else None

    def _zero_forcing(self, feasible: FeasibleSet, served: Indices) -> ZeroForcing:
        method = ZeroForcing(self.cell, served, feasible)
        if not method.is_blocked.any():
            return method
        rx, tx = self.cell.rows.shape[1], int(feasible.enabled.any(axis=0).sum())
        crowding = (
            f" There are {rx} receive antennas, and {tx} to transmit from." if rx > tx else ""
        )
        raise InvalidProblemError(
            ("channel", "precoding"),
            "Zero-forcing is impossible: every beam toward "
            f"{self._listed(served[method.is_blocked])} "
            f"reaches another user, or a null.{crowding} Use `linear` precoding, or serve fewer "
            "users.",
        )

    def _starts(self, feasible: FeasibleSet, served: Indices, goal: WeightedSum) -> list[Complexes]:
        """The zero-forcing optimum, if there is one, and the baseline."""
        cell = self.cell.only(served)
        usual = _resized(regularised_zero_forcing(self.cell, feasible), self.weights.size)[
            :, :, served
        ]
        starts = [usual]
        method = ZeroForcing(cell, np.arange(served.size), feasible)
        if not method.is_blocked.all():
            starts.insert(
                0,
                _resized(
                    method.solve(goal, self.tolerance, None).outcome.precoder,
                    served.size,
                    usual.shape[3],
                ),
            )
        return [each.reshape(*each.shape[:2], -1) for each in starts]

    def _least_power(self, objective: LeastPower, start: Duals[float] | None) -> Solution:
        """The highest common share of the targets shows first whether they can be met."""
        targets, count = (
            np.broadcast_to(objective.nats, self.weights.size) / self.efficiency,
            len(self.cell.rows),
        )
        typical = self._power_alone(targets)
        feasible = FeasibleSet(self.tree, count, typical)
        served, unreached = self._reached(feasible, targets)
        share, goal = 1.0, Targets(targets[served])
        if served.size:
            within, reach = self._nearest(served, LeastRate(goal.weights), typical)
            share = reach.outcome.value
            if share < 1 - self.tolerance / 2:
                nearest = self._solution(within, served, unreached, LeastRate(goal.weights), reach)
                nearest = self._judged(nearest, MaxMin(), share, max(reach.outcome.bound, share))
                # A share of a target, unlike a rate, is not scaled by the efficiency.
                nearest = replace(nearest, duals=nearest.duals._scaled(1 / self.efficiency))
                return self._short_of_targets(nearest, unreached)
        # At the very edge, the targets leave no room for a search.
        goal = Targets(goal.weights * min(1.0, share * (1 - self.tolerance / 4)))
        answer = self._answer(feasible, served, goal, start)
        solution = self._solution(feasible, served, unreached, goal, answer)
        if unreached.size:
            return self._short_of_targets(self._judged(solution, MaxMin(), 0.0, 0.0), unreached)
        solution = self._judged(
            solution,
            objective,
            answer.outcome.value,
            min(answer.outcome.bound, answer.outcome.value),
        )
        rates = np.array([user.rate for user in solution.users])
        if (rates < self.efficiency * targets * (1 - self.tolerance)).any():
            return replace(solution, status="inaccurate", reason=solution.reason or "stalled")
        return as_local_optimum(solution) if answer.is_local else solution

    def _power_alone(self, targets: Floats) -> float:
        """Roughly what the targets would take with no interference."""
        gains = (abs(self.cell.by_user(self.cell.rows)) ** 2).sum(axis=(2, 3)).mean(axis=0) / len(
            self.cell.rows
        )
        snrs = self.cell.gap * np.expm1(np.minimum(targets / self.cell.sizes, 100))
        return min(float((snrs[gains > 0] / gains[gains > 0]).sum()), 1e60) or 1.0

    def _nearest(
        self, served: Indices, goal: LeastRate, typical: float
    ) -> tuple[FeasibleSet, Answer]:
        is_whole, total = np.isfinite(self.tree.max_power).all(), typical
        for _ in range(_MAX_ROUNDS):
            total *= _GROWTH
            feasible = FeasibleSet(
                self.tree if is_whole else self.tree.with_budgets(total), len(self.cell.rows)
            )
            answer = self._answer(feasible, served, goal, None)
            slope = answer.duals[0][0, 0] * total if 0 in feasible.nodes else 0.0
            if is_whole or answer.outcome.value > 1 + 1e-3 or slope <= _FLAT * answer.outcome.value:
                break
        return feasible, answer

    def _short_of_targets(self, nearest: Solution, unreached: Indices) -> Solution:
        """`nearest` has, as its objective, the share of its target that every user gets."""
        assert nearest.objective is not None
        share, bound = nearest.objective.value, nearest.objective.bound
        if unreached.size:
            nearest, share, bound = (
                self._judged(self._starved(nearest, unreached), MaxMin(), 0.0, 0.0),
                0.0,
                0.0,
            )
        verdict = (
            "are out of reach" if bound < 1 else "were not reached, but are not proved out of reach"
        )
        warning = (
            f"The targets {verdict}. This allocation comes nearest: every user has {share:.1%} of "
            "its rate, or more."
        )
        return replace(
            nearest,
            status="infeasible" if bound < 1 else "inaccurate",
            reason=None if bound < 1 else nearest.reason or "stalled",
            objective=ObjectiveValue(
                LeastPower.type, float(nearest.powers.sum()), math.inf if bound < 1 else 0.0
            ),
            warnings=(*nearest.warnings, warning),
        )

    def _starved(self, solution: Solution, unreached: Indices) -> Solution:
        """A user whom nothing reaches holds the objective at zero, whatever the budgets."""
        users = np.zeros(self.weights.size)
        users[unreached[0]] = 1.0
        return replace(solution, duals=replace(solution.duals._scaled(0.0), users=users))

    def _solution(
        self,
        feasible: FeasibleSet,
        served: Indices,
        unreached: Indices,
        goal: WeightedSum,
        answer: Answer,
    ) -> Solution:
        """All but its objective."""
        outcome, count = answer.outcome, self.weights.size
        by_user = _resized(outcome.precoder, max(served.size, 1))
        if served.size < count:
            everyone = np.zeros((*by_user.shape[:2], count, by_user.shape[3]), np.complex128)
            everyone[:, :, served], by_user = by_user, everyone
        powers = np.einsum(
            "kiusp,kiusp->us", *[np.ascontiguousarray(by_user)[..., None].view(np.float64)] * 2
        )
        precoder, is_stream = by_user.reshape(*by_user.shape[:2], powers.size), powers > 0
        users = self._users(
            self.cell.snrs(precoder) if answer.snrs is None else answer.snrs, powers
        )
        capacity = sum(user.rate for user in users)
        outcome = replace(
            outcome,
            precoder=precoder if is_stream.all() else precoder[..., is_stream.ravel()],
            value=capacity,
            bound=capacity,
        )
        solution = solution_of(feasible, outcome, answer.duals, self.tolerance)

        factor = 1.0 if isinstance(goal, Targets) else self.efficiency
        own, covariance = np.zeros(count), None
        own[served] = factor * (outcome.own_duals if outcome.own_duals.size else goal.weights)
        scope: Scope = (
            "zero_forcing"
            if self.is_zero_forcing
            else "linear"
            if goal.has_variables
            else "dirty_paper"
        )
        if scope == "dirty_paper":
            covariance = np.zeros(
                (*self.cell.rows.shape[:2], self.cell.rows.shape[1]), np.complex128
            )
            if answer.uplink_covariance is not None:
                rows = self.cell.rows_of(served)
                covariance[:, rows[:, None], rows] = factor * answer.uplink_covariance
        weights = own if scope == "linear" else own / self.efficiency
        duals = replace(solution.duals._scaled(factor), users=weights, uplink_covariance=covariance)
        warnings = (
            f"No signal can reach {self._listed(unreached)}: check the channel, and budgets of "
            "zero.",
        )
        return replace(
            solution,
            duals=duals,
            certificate=replace(solution.certificate, scope=scope),
            reason=None if outcome.stopped_by == "rounding" else outcome.stopped_by,
            users=users,
            warnings=warnings if unreached.size else (),
        )

    def _users(self, snrs: Floats, powers: Floats) -> tuple[UserResult, ...]:
        """From the powers by user and stream."""
        cell, ends = self.cell, (powers > 0).sum(axis=1).cumsum().tolist()
        rates = self.efficiency * cell.layers.rates(snrs).mean(axis=0)
        is_single = ((cell.sizes == 1) & (len(snrs) == 1)).tolist()
        sinrs = [
            sinr if has_one else None
            for sinr, has_one in zip((cell.gap * snrs[0, :, 0]).tolist(), is_single, strict=True)
        ]
        streams = map(tuple, map(range, [0, *ends], ends))
        return tuple(
            map(UserResult, self.names, rates.tolist(), powers.sum(axis=1).tolist(), streams, sinrs)
        )

    def _listed(self, users: Indices) -> str:
        labels = [
            f"user {k}" if self.names[k] is None else f"user {k} ({self.names[k]!r})"
            for k in users[:_MOST_NAMES]
        ]
        if users.size > _MOST_NAMES:
            labels.append(f"{users.size - _MOST_NAMES} more")
        return " and ".join(filter(None, [", ".join(labels[:-1]), labels[-1]])) if labels else ""


def _resized(precoder: Complexes, users: int, streams: int | None = None) -> Complexes:
    """Shape (subcarriers, tx, users, streams), with zeros for further streams."""
    by_user = precoder.reshape(*precoder.shape[:2], users, precoder.shape[2] // users)
    return (
        by_user
        if streams is None
        else np.pad(by_user, [(0, 0)] * 3 + [(0, streams - by_user.shape[3])])
    )
