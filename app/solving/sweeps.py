"""One problem at many total powers, or many values of any field, made ready to run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Forecast, checks, has_users, sweep_points

from ..errors import InvalidRequestError, pointer
from ..schemas import replies
from ..schemas.problem import Problem, ProblemSettings, Sweep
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
from .pointers import replaced, request_error

_Found = TypeVar("_Found")
_PREFIX = ("problem",)
_sweep = Validator[Sweep](Sweep)
_problem = Validator[Problem](Problem)


def plan_of(sweep: Sweep, written: Any) -> "SweepPlan | VariedPlan":
    """`written` is the problem as it was sent."""
    if sweep.total_powers and sweep.vary is None and not sweep.values:
        return SweepPlan.of(sweep.problem, sweep.total_powers)
    if sweep.vary is not None and sweep.values and not sweep.total_powers:
        return VariedPlan(written, sweep.vary, sweep.values)
    if sweep.total_powers:
        raise InvalidRequestError.at(
            ("total_powers",), 'Give either "total_powers", or "vary" and "values".'
        )
    lacking = "vary" if sweep.values else "total_powers" if sweep.vary is None else "values"
    raise InvalidRequestError.at(
        (lacking,),
        f'Add "{lacking}". A sweep takes "total_powers"; or "vary", a JSON pointer such as '
        '"/site_budgets", with "values".',
    )


def _point_forecast(problem: SolvePlan) -> Forecast:
    with_baseline = problem.has_baseline
    tx, once = problem.channel.tx_antennas, solver_forecast(problem.call())
    search = cut_short(once, problem.settings.time_limit_s)
    # Bounds and the naive answer have no time limit. With users there are no bounds.
    extras = (search if has_users(problem.channel) else once).seconds * (1 + with_baseline / 4)
    return Forecast(
        search.seconds + extras + problem.has_naive * once.seconds + 1e-4 + 2e-7 * tx,
        search.least_seconds,
        once.working_bytes,
        NUMBERS_PER_REPLY
        + 2 * NUMBERS_PER_GROUP * (once.records - 1)
        + (with_baseline + problem.has_naive) * tx,
    )


def _point(
    problem: SolvePlan, budgets: core.Budgets, solution: core.Solution, bounds: core.Bounds
) -> replies.SweepPoint:
    settings = problem.settings
    point: replies.SweepPoint = {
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
    problem.summarise(point)
    if problem.has_baseline:
        point["baseline"] = problem.baseline(solution, budgets)
    if problem.has_naive:
        point["naive"] = problem.naive(solution, budgets)
    present.add_schedule(point, solution)
    if warnings := problem.warnings(solution):
        point["warnings"] = warnings
    return point


def _varied_point(problem: SolvePlan) -> replies.SweepPoint:
    budgets = problem.budgets()
    solution = problem.solve(budgets)
    return _point(problem, budgets, solution, problem.bounds(solution, budgets))


@dataclass(slots=True)
class SweepPlan:
    problem: SolvePlan
    given_powers: list[float]
    linear_powers: list[float]
    forecast: Forecast

    @staticmethod
    def parse(payload: Any) -> "SweepPlan | VariedPlan":
        return plan_of(_sweep(payload), payload["problem"])

    @classmethod
    def of(cls, given: Problem, total_powers: list[float]) -> "SweepPlan":
        units = given.units or UNITLESS
        try:
            linear_powers = [
                checks.budget(units.linear_power(power, ("total_powers", k)), ("total_powers", k))
                for k, power in enumerate(total_powers)
            ]
        except InvalidProblemError as error:
            raise request_error(error, ()) from None
        problem = SolvePlan.of(given.model_copy(update={"total_power": max(total_powers)}), _PREFIX)
        points = [_point_forecast(problem)] * len(linear_powers)
        return cls(problem, total_powers, linear_powers, total_forecast(points, ("total_powers",)))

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
        problem, start, limit = self.problem, self.settings.start, self.settings.time_limit_s
        budgets, totals = problem.budgets(), self.linear_powers[part]
        duals = start.build(len(budgets.limits)) if start else None
        found = sweep_points(problem.channel, budgets, totals, duals, limit, **problem.arguments())
        return [
            {"total_power": given, **_point(problem, each.budgets, each.solution, each.bounds)}
            for given, each in zip(self.given_powers[part], found, strict=True)
        ]


@dataclass(slots=True)
class VariedPlan:
    """Each point is a problem of its own. It is built anew to be run, so that only one is held."""

    written: Any
    vary: str
    values: Sequence[float | str]
    forecasts: list[Forecast] = field(init=False)
    forecast: Forecast = field(init=False)
    settings: ProblemSettings = field(init=False)
    """Those of the first point, with its channel for a table to describe."""

    def __post_init__(self) -> None:
        self.forecasts = self._each(slice(None), _point_forecast)
        self.forecast = total_forecast(self.forecasts, ("values",))
        first = _problem(replaced(self.written, self.vary, self.values[0]))
        self.settings = SolvePlan.of(first, _PREFIX).settings

    def run(self) -> replies.SweepPoints:
        answer: replies.SweepPoints = {"points": self.points(slice(None)), "vary": self.vary}
        return identified(answer, self.settings.id)

    def check(self) -> None:
        self._each(slice(None), SolvePlan.check)

    def seconds_each(self) -> list[float]:
        return [each.seconds for each in self.forecasts]

    def points(self, part: slice) -> list[replies.SweepPoint]:
        found = self._each(part, _varied_point)
        return [{"value": x, **point} for x, point in zip(self.values[part], found, strict=True)]

    def _each(self, part: slice, use: Callable[[SolvePlan], _Found]) -> list[_Found]:
        found = []
        for k in range(len(self.values))[part]:
            problem = replaced(self.written, self.vary, self.values[k])
            try:
                found.append(use(SolvePlan.parse(problem, _PREFIX)))
            except InvalidProblemError as error:
                raise self._blamed(request_error(error, _PREFIX), k) from None
            except InvalidRequestError as error:
                raise self._blamed(error, k) from None
        return found

    def _blamed(self, error: InvalidRequestError, k: int) -> InvalidRequestError:
        """An error in the field that varies is one in `vary`, or in its value."""
        place, detail = error.errors[0]["pointer"], error.errors[0]["detail"]
        is_own = f"/problem{self.vary}/".startswith(f"{place}/")
        if is_own and detail.startswith("Unknown field"):
            return InvalidRequestError.at(("vary",), detail)
        if place == f"/problem{self.vary}":
            return InvalidRequestError.at(("values", k), detail)
        error.errors[0]["detail"] += f" This is at {pointer(('values', k))}."
        return error
