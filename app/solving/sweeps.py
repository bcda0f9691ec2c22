"""One problem at many total powers, made ready to run."""

from dataclasses import dataclass
from typing import Any

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Forecast, checks, has_users

from ..schemas import replies
from ..schemas.problem import ProblemSettings, Sweep
from ..schemas.units import UNITLESS
from ..schemas.validation import Validator
from . import present
from .forecasts import (
    NUMBERS_PER_GROUP,
    NUMBERS_PER_REPLY,
    cut_short,
    solver_forecast,
    total_forecast,
)
from .plans import SolvePlan, identified
from .pointers import request_error

_sweep = Validator[Sweep](Sweep)


@dataclass(slots=True)
class SweepPlan:
    problem: SolvePlan
    given_powers: list[float]
    linear_powers: list[float]
    forecast: Forecast

    @classmethod
    def parse(cls, payload: Any) -> "SweepPlan":
        return cls.of(_sweep(payload))

    @classmethod
    def of(cls, sweep: Sweep) -> "SweepPlan":
        units = sweep.problem.units or UNITLESS
        try:
            linear_powers = [
                checks.budget(units.linear_power(power, ("total_powers", k)), ("total_powers", k))
                for k, power in enumerate(sweep.total_powers)
            ]
        except InvalidProblemError as error:
            raise request_error(error, ()) from None
        highest = sweep.problem.model_copy(update={"total_power": max(sweep.total_powers)})
        problem = SolvePlan.of(highest, ("problem",))
        with_baseline = problem.has_baseline
        tx, once = problem.channel.tx_antennas, solver_forecast(problem.call())
        search = cut_short(once, highest.time_limit_s)
        # Bounds and the naive answer have no time limit. With users there are no bounds.
        extras = (search if has_users(problem.channel) else once).seconds * (1 + with_baseline / 4)
        point = Forecast(
            search.seconds + extras + problem.has_naive * once.seconds + 1e-4 + 2e-7 * tx,
            search.least_seconds,
            once.working_bytes,
            NUMBERS_PER_REPLY
            + 2 * NUMBERS_PER_GROUP * (once.records - 1)
            + (with_baseline + problem.has_naive) * tx,
        )
        forecast = total_forecast([point] * len(linear_powers), ("total_powers",))
        return cls(problem, sweep.total_powers, linear_powers, forecast)

    @property
    def settings(self) -> ProblemSettings:
        return self.problem.settings

    def run(self) -> replies.SweepPoints:
        answer: replies.SweepPoints = {"points": self.points(slice(None))}
        return identified(answer, self.settings.id)

    def check(self) -> None:
        self.problem.check()

    def seconds_each(self) -> list[float]:
        return [self.forecast.seconds / len(self.given_powers)] * len(self.given_powers)

    def points(self, part: slice) -> list[replies.SweepPoint]:
        try:
            return self._points(part)
        except InvalidProblemError as error:
            raise request_error(error, self.problem.prefix) from None

    def _points(self, part: slice) -> list[replies.SweepPoint]:
        problem, settings = self.problem, self.problem.settings
        inner = problem.budgets()
        points = []
        bounds = None
        for given, linear in zip(self.given_powers[part], self.linear_powers[part], strict=True):
            budgets = core.Budgets(linear, inner.groups, inner.antennas, inner.limits)
            solution = problem.solve(budgets)
            bounds = problem.bounds(solution, budgets, bounds)
            point: replies.SweepPoint = {
                "total_power": given,
                "status": solution.status,
                "capacity": present.capacity(solution, settings),
                "bounds": present.bounds(bounds, settings),
                "solver": present.solver(solution),
            }
            if solution.reason:
                point["reason"] = solution.reason
            if solution.objective:
                point["objective"] = present.objective(solution.objective, settings)
            if solution.users:
                point["users"] = present.users(solution, settings)
            if problem.has_baseline:
                point["baseline"] = problem.baseline(solution, budgets)
            if problem.has_naive:
                point["naive"] = problem.naive(solution, budgets)
            present.add_schedule(point, solution)
            if warnings := problem.warnings(solution):
                point["warnings"] = warnings
            points.append(point)
        return points
