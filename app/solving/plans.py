"""Requests made ready to run.

Making a plan checks a request and forecasts its cost, and is cheap: nothing is allocated that
the body did not already hold. Only then is it refused, run, or sent to another process.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import (
    Forecast,
    bounds_around,
    checked_tolerance,
    checks,
    forecast_of,
    group_numbers,
    subcarriers_of,
)

from .. import limits
from ..errors import InvalidRequestError
from ..schemas import replies
from ..schemas.channels import AnyChannel
from ..schemas.files import FILE_MODELS
from ..schemas.problem import Batch, Problem, ProblemSettings, Sweep
from ..schemas.units import UNITLESS
from ..schemas.validation import Location, Validator
from . import cache, present

SECONDS_PER_NUMBER_WRITTEN = 5e-8
_NUMBERS_PER_REPLY = 30
_NUMBERS_PER_GROUP = 5
_SECONDS_PER_GROUP = 5e-6
_OF_AMPLITUDES = tuple(form.model for form in FILE_MODELS.values() if not form.is_gains)
_REQUEST_FIELDS: dict[str | int, str] = {"total": "total_power", "antennas": "antenna_budgets"}

_problem = Validator[Problem](Problem)
_channel = Validator[AnyChannel](AnyChannel)
_batch = Validator[Batch](Batch)
_sweep = Validator[Sweep](Sweep)


class Plan(Protocol):
    @property
    def forecast(self) -> Forecast: ...

    @property
    def settings(self) -> ProblemSettings | None:
        """Those that hold for the whole answer, if any do."""

    def run(self) -> Any: ...


def request_error(error: InvalidProblemError, prefix: Location) -> InvalidRequestError:
    """A core error, with its path as the request spells it."""
    head, *rest = error.path
    return InvalidRequestError.at((*prefix, _REQUEST_FIELDS.get(head, head), *rest), error.detail)


def total_forecast(forecasts: Sequence[Forecast], path: Location) -> Forecast:
    return _within_reply_limit(
        Forecast(
            sum(each.seconds for each in forecasts),
            sum(each.numbers for each in forecasts),
            max((each.working_bytes for each in forecasts), default=0),
            sum(each.records for each in forecasts),
        ),
        path,
    )


def _within_reply_limit(forecast: Forecast, path: Location) -> Forecast:
    if forecast.numbers > limits.REPLY_NUMBERS:
        raise InvalidRequestError.at(
            path,
            f"The answer would hold up to {forecast.numbers:,} numbers, and the limit is "
            f"{limits.REPLY_NUMBERS:,}. Split the request, or include less.",
        )
    return forecast


def _built(channel: AnyChannel, settings: ProblemSettings, prefix: Location) -> core.Channel:
    try:
        return channel.build(settings.units or UNITLESS)
    except InvalidProblemError as error:
        raise request_error(error, prefix) from None


def _solver_forecast(
    channel: core.Channel, settings: ProblemSettings, prefix: Location
) -> Forecast:
    try:
        return forecast_of(
            channel,
            settings.budget_count(),
            lambda: (settings.budgets(channel.tx_antennas), settings.linear_noise()),
        )
    except InvalidProblemError as error:
        raise request_error(error, prefix) from None


@dataclass(slots=True)
class SolvePlan:
    settings: ProblemSettings
    channel: core.Channel
    prefix: Location
    forecast: Forecast
    cache_key: bytes | None = None

    @classmethod
    def parse(cls, payload: Any, prefix: Location = ()) -> "SolvePlan":
        if key := cache.key_of(payload):
            try:
                settings, channel = cache.settings(key), _channel(payload["channel"])
            except InvalidRequestError:
                pass  # Checked whole below, to list every error.
            else:
                plan = cls.over(_built(channel, settings, prefix), settings, prefix)
                plan.cache_key = key
                return plan
        return cls.of(_problem(payload, prefix), prefix)

    @classmethod
    def of(cls, problem: Problem, prefix: Location) -> "SolvePlan":
        return cls.over(_built(problem.channel, problem, prefix), problem, prefix)

    @classmethod
    def over(
        cls, channel: core.Channel, settings: ProblemSettings, prefix: Location
    ) -> "SolvePlan":
        seconds, numbers, working_bytes, _ = _solver_forecast(channel, settings, prefix)
        tx, groups, include = channel.tx_antennas, settings.groups or (), settings.include or ()
        in_decibels = bool(settings.units and settings.units.power_in_decibels)
        numbers += tx * (in_decibels + (settings.antenna_budgets is not None))
        numbers += _NUMBERS_PER_REPLY + _NUMBERS_PER_GROUP * len(groups)
        if include:
            seconds *= 1 + 2 * ("bounds" in include) + ("baseline" in include) / 4
            numbers += tx * ("baseline" in include)
            if "covariance" in include:
                numbers += 2 * subcarriers_of(channel) * tx**2
        seconds += SECONDS_PER_NUMBER_WRITTEN * numbers + _SECONDS_PER_GROUP * len(groups)
        forecast = Forecast(seconds, numbers, working_bytes, 1 + len(groups))
        path = (*prefix, "include" if settings.include else "channel")
        return cls(settings, channel, prefix, _within_reply_limit(forecast, path))

    def run(self) -> replies.Solution:
        try:
            budgets = self.budgets()
            return self.present(self.solve(budgets), budgets)
        except InvalidProblemError as error:
            raise request_error(error, self.prefix) from None

    def check(self) -> None:
        """Find now the errors that `run` would find before it began to solve."""
        try:
            checks.noise_power(self.settings.linear_noise())
            checked_tolerance(self.settings.tolerance)
            group_numbers(self.budgets(), self.channel.tx_antennas)
        except InvalidProblemError as error:
            raise request_error(error, self.prefix) from None

    def budgets(self) -> core.Budgets:
        if self.cache_key and self.channel.tx_antennas <= cache.MAX_ANTENNAS:
            return cache.budgets(self.cache_key, self.channel.tx_antennas)
        return self.settings.budgets(self.channel.tx_antennas)

    def solve(self, budgets: core.Budgets) -> core.Solution:
        noise_power = self.settings.linear_noise()
        return core.solve(
            self.channel, budgets, noise_power=noise_power, tolerance=self.settings.tolerance
        )

    def present(self, solution: core.Solution, budgets: core.Budgets) -> replies.Solution:
        reply = present.solution(solution, budgets, self.settings)
        include = self.settings.include or ()
        if warnings := self.warnings(solution):
            reply["warnings"] = warnings
        if "covariance" in include:
            reply["covariance"] = solution.covariance
        if "bounds" in include:
            reply["bounds"] = present.bounds(self.bounds(solution, budgets), self.settings)
        if "baseline" in include:
            reply["baseline"] = self.baseline(budgets)
        return reply

    def warnings(self, solution: core.Solution) -> list[str]:
        warnings, units = (
            present.warnings(solution, self.channel, self.settings),
            self.settings.units,
        )
        if units and units.gain == "dB" and isinstance(self.channel, _OF_AMPLITUDES):
            warnings.append(
                "units.gain has no effect here: this channel's values are linear amplitudes."
            )
        return warnings

    def bounds(
        self, solution: core.Solution, budgets: core.Budgets, earlier: core.Bounds | None = None
    ) -> core.Bounds:
        noise_power, tolerance = self.settings.linear_noise(), self.settings.tolerance
        return bounds_around(solution, self.channel, budgets, noise_power, tolerance, earlier)

    def baseline(self, budgets: core.Budgets) -> replies.Baseline:
        found = core.baseline(self.channel, budgets, noise_power=self.settings.linear_noise())
        return present.baseline(found, self.settings)


@dataclass(slots=True)
class BatchPlan:
    items: list[SolvePlan | InvalidRequestError]
    forecast: Forecast

    @classmethod
    def parse(cls, payload: Any) -> "BatchPlan":
        return cls.of(_batch(payload))

    @classmethod
    def of(cls, batch: Batch) -> "BatchPlan":
        items: list[SolvePlan | InvalidRequestError] = []
        for index, problem in enumerate(batch.problems):
            try:
                items.append(SolvePlan.parse(problem, ("problems", index)))
            except InvalidRequestError as error:
                items.append(error)
        forecasts = [item.forecast for item in items if isinstance(item, SolvePlan)]
        return cls(items, total_forecast(forecasts, ("problems",)))

    @property
    def settings(self) -> None:
        return None

    def run(self) -> replies.BatchResults:
        return {"results": self.results(slice(None))}

    def results(self, part: slice) -> list[replies.Solution | replies.InvalidResult]:
        return [_result(item) for item in self.items[part]]

    def seconds_each(self) -> list[float]:
        return [
            item.forecast.seconds if isinstance(item, SolvePlan) else 0.0 for item in self.items
        ]


def _result(item: SolvePlan | InvalidRequestError) -> replies.Solution | replies.InvalidResult:
    if isinstance(item, SolvePlan):
        try:
            return item.run()
        except InvalidRequestError as error:
            item = error
    return {"status": "invalid", "error": item.document()}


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
        with_baseline = "baseline" in (sweep.problem.include or ())
        seconds, _, working_bytes, _ = _solver_forecast(problem.channel, highest, ("problem",))
        point = Forecast(
            (2 + with_baseline / 4) * seconds + 1e-4 + 2e-7 * problem.channel.tx_antennas,
            _NUMBERS_PER_REPLY + with_baseline * problem.channel.tx_antennas,
            working_bytes,
        )
        forecast = total_forecast([point] * len(linear_powers), ("total_powers",))
        return cls(problem, sweep.total_powers, linear_powers, forecast)

    @property
    def settings(self) -> ProblemSettings:
        return self.problem.settings

    def run(self) -> replies.SweepPoints:
        return {"points": self.points(slice(None))}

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
            budgets = core.Budgets(linear, inner.groups, inner.antennas)
            solution = problem.solve(budgets)
            bounds = problem.bounds(solution, budgets, bounds)
            point: replies.SweepPoint = {
                "total_power": given,
                "status": solution.status,
                "capacity": present.capacity(solution, settings),
                "bounds": present.bounds(bounds, settings),
            }
            if solution.reason:
                point["reason"] = solution.reason
            if "baseline" in (settings.include or ()):
                point["baseline"] = problem.baseline(budgets)
            if warnings := problem.warnings(solution):
                point["warnings"] = warnings
            points.append(point)
        return points
