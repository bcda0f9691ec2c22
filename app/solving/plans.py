"""Requests made ready to run.

Making a plan checks a request and forecasts its effort, and is cheap: nothing is allocated that
the body did not already hold. Only then is it refused, run, or sent to another process.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import pgpc_core as core
from pgpc_core import InvalidProblemError, checks
from pgpc_core.channels.base import Effort
from pgpc_core.solving import bounds_around, checked_tolerance

from .. import limits
from ..errors import InvalidRequestError
from ..schemas import replies
from ..schemas.channels import AnyChannel
from ..schemas.problem import Batch, Problem, Sweep, Terms
from ..schemas.units import UNITLESS
from ..schemas.validation import Location, Validator
from . import present, recall

SECONDS_PER_NUMBER_WRITTEN = 5e-8
_NUMBERS_PER_REPLY = 30
_OF_AMPLITUDES = (core.Matrix, core.Samples)
_REQUEST_FIELDS: dict[str | int, str] = {"total": "total_power", "antennas": "antenna_budgets"}

_problem = Validator[Problem](Problem)
_channel = Validator[AnyChannel](AnyChannel)
_batch = Validator[Batch](Batch)
_sweep = Validator[Sweep](Sweep)


class Plan(Protocol):
    @property
    def effort(self) -> Effort: ...

    @property
    def terms(self) -> Terms | None:
        """Those that hold for the whole answer, if any do."""

    def run(self) -> Any: ...


def refusal(error: InvalidProblemError, prefix: Location) -> InvalidRequestError:
    """A core error, with its path in the request's terms."""
    head, *rest = error.path
    return InvalidRequestError.at((*prefix, _REQUEST_FIELDS.get(head, head), *rest), error.detail)


def total_effort(efforts: Sequence[Effort], path: Location) -> Effort:
    return _within_reply_limit(
        Effort(sum(e.seconds for e in efforts), sum(e.numbers for e in efforts)), path
    )


def _within_reply_limit(effort: Effort, path: Location) -> Effort:
    if effort.numbers > limits.REPLY_NUMBERS:
        raise InvalidRequestError.at(
            path,
            f"The answer would hold up to {effort.numbers:,} numbers, and the limit is "
            f"{limits.REPLY_NUMBERS:,}. Split the request, or include less.",
        )
    return effort


def _built(channel: AnyChannel, terms: Terms, prefix: Location) -> core.Channel:
    try:
        return channel.build(terms.units or UNITLESS)
    except InvalidProblemError as error:
        raise refusal(error, prefix) from None


@dataclass(slots=True)
class SolvePlan:
    terms: Terms
    channel: core.Channel
    prefix: Location
    effort: Effort
    recall_key: bytes | None = None

    @classmethod
    def parse(cls, payload: Any, prefix: Location = ()) -> "SolvePlan":
        if key := recall.key_of(payload):
            try:
                terms, channel = recall.terms(key), _channel(payload["channel"])
            except InvalidRequestError:
                pass  # Checked whole below, to list every fault.
            else:
                plan = cls.over(_built(channel, terms, prefix), terms, prefix)
                plan.recall_key = key
                return plan
        return cls.of(_problem(payload, prefix), prefix)

    @classmethod
    def of(cls, problem: Problem, prefix: Location) -> "SolvePlan":
        return cls.over(_built(problem.channel, problem, prefix), problem, prefix)

    @classmethod
    def over(cls, channel: core.Channel, terms: Terms, prefix: Location) -> "SolvePlan":
        seconds, numbers = channel._effort(terms.budget_count())
        numbers += _NUMBERS_PER_REPLY + 5 * len(terms.groups or ())
        if terms.include:
            seconds *= 1 + 2 * ("bounds" in terms.include) + ("baseline" in terms.include) / 4
            if "covariance" in terms.include:
                numbers += 2 * channel._subcarriers * channel.tx_antennas**2
        effort = Effort(seconds + SECONDS_PER_NUMBER_WRITTEN * numbers, numbers)
        path = (*prefix, "include" if terms.include else "channel")
        return cls(terms, channel, prefix, _within_reply_limit(effort, path))

    def run(self) -> replies.Solution:
        try:
            budgets = self.budgets()
            return self.present(self.solve(budgets), budgets)
        except InvalidProblemError as error:
            raise refusal(error, self.prefix) from None

    def check(self) -> None:
        """Find now the faults that `run` would find before it began to solve."""
        try:
            checks.noise_power(self.terms.linear_noise())
            checked_tolerance(self.terms.tolerance)
            self.budgets()._tree(self.channel.tx_antennas)
        except InvalidProblemError as error:
            raise refusal(error, self.prefix) from None

    def budgets(self) -> core.Budgets:
        if self.recall_key and self.channel.tx_antennas <= recall.MOST_ANTENNAS:
            return recall.budgets(self.recall_key, self.channel.tx_antennas)
        return self.terms.budgets(self.channel.tx_antennas)

    def solve(self, budgets: core.Budgets) -> core.Solution:
        noise_power = self.terms.linear_noise()
        return core.solve(
            self.channel, budgets, noise_power=noise_power, tolerance=self.terms.tolerance
        )

    def present(self, solution: core.Solution, budgets: core.Budgets) -> replies.Solution:
        reply = present.solution(solution, budgets, self.terms)
        include = self.terms.include or ()
        if (
            self.terms.units
            and self.terms.units.gain == "dB"
            and isinstance(self.channel, _OF_AMPLITUDES)
        ):
            reply.setdefault("warnings", []).append(
                "units.gain has no effect here: this channel's values are linear amplitudes."
            )
        if "covariance" in include:
            reply["covariance"] = solution.covariance
        if "bounds" in include:
            reply["bounds"] = present.bounds(self.bounds(solution, budgets), self.terms)
        if "baseline" in include:
            reply["baseline"] = self.baseline(budgets)
        return reply

    def bounds(
        self, solution: core.Solution, budgets: core.Budgets, groups_only: float | None = None
    ) -> core.Bounds:
        noise_power, tolerance = self.terms.linear_noise(), self.terms.tolerance
        return bounds_around(solution, self.channel, budgets, noise_power, tolerance, groups_only)

    def baseline(self, budgets: core.Budgets) -> replies.Baseline:
        found = core.baseline(self.channel, budgets, noise_power=self.terms.linear_noise())
        return present.baseline(found, self.terms)


@dataclass(slots=True)
class BatchPlan:
    items: list[SolvePlan | InvalidRequestError]
    effort: Effort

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
        efforts = [item.effort for item in items if isinstance(item, SolvePlan)]
        return cls(items, total_effort(efforts, ("problems",)))

    @property
    def terms(self) -> None:
        return None

    def run(self) -> replies.BatchResults:
        return {"results": self.results(slice(None))}

    def results(self, part: slice) -> list[replies.Solution | replies.InvalidResult]:
        return [_result(item) for item in self.items[part]]

    def seconds_each(self) -> list[float]:
        return [item.effort.seconds if isinstance(item, SolvePlan) else 0.0 for item in self.items]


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
    effort: Effort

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
            raise refusal(error, ()) from None
        problem = SolvePlan.of(sweep.problem, ("problem",))
        with_baseline = "baseline" in (sweep.problem.include or ())
        seconds = problem.channel._effort(sweep.problem.budget_count()).seconds
        point = Effort(
            (2 + with_baseline / 4) * seconds + 1e-4 + 2e-7 * problem.channel.tx_antennas,
            _NUMBERS_PER_REPLY + with_baseline * problem.channel.tx_antennas,
        )
        effort = total_effort([point] * len(linear_powers), ("total_powers",))
        return cls(problem, sweep.total_powers, linear_powers, effort)

    @property
    def terms(self) -> Terms:
        return self.problem.terms

    def run(self) -> replies.SweepPoints:
        return {"points": self.points(slice(None))}

    def check(self) -> None:
        terms = self.problem.terms.model_copy(update={"total_power": self.given_powers[0]})
        replace(self.problem, terms=terms).check()

    def seconds_each(self) -> list[float]:
        return [self.effort.seconds / len(self.given_powers)] * len(self.given_powers)

    def points(self, part: slice) -> list[replies.SweepPoint]:
        try:
            return self._points(part)
        except InvalidProblemError as error:
            raise refusal(error, self.problem.prefix) from None

    def _points(self, part: slice) -> list[replies.SweepPoint]:
        problem, terms = self.problem, self.problem.terms
        inner = problem.budgets()
        points = []
        groups_only = None
        for given, linear in zip(self.given_powers[part], self.linear_powers[part], strict=True):
            budgets = core.Budgets(linear, inner.groups, inner.antennas)
            solution = problem.solve(budgets)
            bounds = problem.bounds(solution, budgets, groups_only)
            groups_only = bounds.groups_only
            point: replies.SweepPoint = {
                "total_power": given,
                "status": solution.status,
                "capacity": present.capacity(solution, terms),
                "bounds": present.bounds(bounds, terms),
            }
            if "baseline" in (terms.include or ()):
                point["baseline"] = problem.baseline(budgets)
            points.append(point)
        return points
