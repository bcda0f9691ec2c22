"""Requests made ready to run.

Making a plan checks a request and forecasts its cost, and is cheap: nothing is allocated that
the body did not already hold. Only then is it refused, run, or sent to another process.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import pgpc_core as core
from pgpc_core import InvalidProblemError, internal
from pgpc_core.internal import Forecast

from ..errors import InvalidRequestError
from ..schemas import replies
from ..schemas.channels import AnyChannel
from ..schemas.files import FILE_MODELS, FileChannel
from ..schemas.problem import Particulars, Problem, ProblemSettings
from ..schemas.units import UNITLESS
from ..schemas.validation import Location, Validator
from . import cache, present
from .forecasts import (
    NUMBERS_PER_GROUP,
    NUMBERS_PER_REPLY,
    cut_short,
    solver_forecast,
    within_reply_limit,
)
from .pointers import naming_site, request_error
from .summaries import rates_of, summary

SECONDS_PER_NUMBER_WRITTEN = 5e-8
_SECONDS_PER_GROUP = 5e-6
_OF_AMPLITUDES = tuple(form.model for form in FILE_MODELS.values() if not form.is_gains)
_NOTHING = Forecast(0, 0, 0, 0)

Reply = TypeVar("Reply", bound=replies.Identified)

_problem = Validator[Problem](Problem)
_channel = Validator[AnyChannel](AnyChannel)
_particulars = Validator[Particulars](Particulars)


class Plan(Protocol):
    @property
    def forecast(self) -> Forecast: ...

    @property
    def settings(self) -> ProblemSettings | None:
        """Those that hold for the whole answer, if any do."""

    def run(self) -> Any: ...


def identified(reply: Reply, id: str | int | None) -> Reply:
    if id is not None:
        reply["id"] = id
    return reply


def require_estimate(
    channel: AnyChannel | FileChannel, settings: ProblemSettings, prefix: Location
) -> None:
    """Asked of the request, since the core takes a variance of zero for no error."""
    include = settings.include
    if include and "naive" in include and not getattr(channel, "estimation_error", None):
        raise InvalidRequestError.at(
            (*prefix, "include", include.index("naive")),
            "`naive` is the answer that trusts an estimated channel. Remove it, or give "
            "`channel.estimation_error` for a `matrix` or a `downlink`.",
        )


def with_sites(
    settings: ProblemSettings,
    given: AnyChannel | FileChannel,
    channel: core.Channel,
    names: Sequence[str] = (),
) -> ProblemSettings:
    """With `site_budgets` as groups of the channel's antennas."""
    if settings.site_budgets is None:
        return settings
    each = None if isinstance(channel, core.PathLoss) else getattr(given, "antennas_per_site", None)
    return settings.with_site_groups(channel.tx_antennas, each or 1, names)


@dataclass(slots=True)
class SolvePlan:
    settings: ProblemSettings
    channel: core.Channel
    prefix: Location
    cache_key: bytes | None = None
    forecast: Forecast = _NOTHING
    channel_warnings: Sequence[str] = ()
    is_snapshot: bool = False
    """Whether it is one of a file's many, which are summarised together."""

    @classmethod
    def parse(cls, payload: Any, prefix: Location = ()) -> "SolvePlan":
        if key := cache.key_of(payload):
            try:
                settings, channel = cache.settings(key), _channel(payload["channel"])
                if "id" in payload or "start" in payload or "time_limit_s" in payload:
                    own = {name: payload.get(name) for name in Particulars.model_fields}
                    settings = settings.model_copy(update=dict(_particulars(own)))
            except InvalidRequestError:
                pass  # Checked whole below, to list every error.
            else:
                return cls._built(channel, settings, prefix, key)
        return cls.of(_problem(payload, prefix), prefix)

    @classmethod
    def of(cls, problem: Problem, prefix: Location) -> "SolvePlan":
        return cls._built(problem.channel, problem, prefix)

    @classmethod
    def _built(
        cls,
        channel: AnyChannel,
        settings: ProblemSettings,
        prefix: Location,
        key: bytes | None = None,
    ) -> "SolvePlan":
        units = settings.units or UNITLESS
        require_estimate(channel, settings, prefix)
        try:
            built = channel.build(units)
            if settings.site_budgets is not None:
                settings, key = with_sites(settings, channel, built), None
            plan = cls.over(built, settings, prefix, key)
        except InvalidProblemError as error:
            raise request_error(error, prefix) from None
        plan.channel_warnings = channel.warnings(units)
        return plan

    @classmethod
    def over(
        cls,
        channel: core.Channel,
        settings: ProblemSettings,
        prefix: Location,
        key: bytes | None = None,
    ) -> "SolvePlan":
        plan = cls(settings, channel, prefix, key)
        try:
            is_cached = key and type(channel) is core.Orthogonal and settings.time_limit_s is None
            plan.forecast = plan._tones_forecast() if is_cached else plan._whole_forecast()
        except InvalidProblemError as error:
            raise request_error(error, prefix) from None
        return plan

    def _tones_forecast(self) -> Forecast:
        """It hangs only on the settings and the size, and costs half as much as the solve."""
        known, size = cache.forecasts(self.cache_key), self.channel.tx_antennas
        if size not in known:
            known.clear()
            known[size] = self._whole_forecast()
        return known[size]

    def _whole_forecast(self) -> Forecast:
        """With the extras, and the writing of the reply."""
        settings, call, tx = self.settings, self.call(), self.channel.tx_antennas
        if settings.coverage_bits_per_second is not None and not settings.bandwidth_hz:
            raise InvalidProblemError(
                ("coverage_bits_per_second",), 'Add "bandwidth_hz" to the problem, or remove this.'
            )
        search = solver_forecast(call)
        seconds, least, working_bytes, numbers, records = cut_short(search, settings.time_limit_s)
        groups, include = len(settings.groups or ()), settings.include or ()
        in_decibels = bool(settings.units and settings.units.power_in_decibels)
        numbers += tx * (in_decibels + (settings.antenna_budgets is not None))
        numbers += NUMBERS_PER_REPLY + NUMBERS_PER_GROUP * groups
        if include:
            # These are at one total power, which needs no search. No extra has a time limit.
            at_one_power = solver_forecast(call._replace(objective=core.MaxRate()))
            each = min(search.seconds, at_one_power.seconds)
            seconds += each * (2 * ("bounds" in include) + ("baseline" in include) / 4)
            seconds += search.seconds * self.has_naive
            numbers += tx * (("baseline" in include) + self.has_naive)
            numbers += 2 * call.problem.subcarriers * tx**2 * ("covariance" in include)
            if "precoder" in include and isinstance(self.channel, core.PathLoss):
                numbers += 2 * search.numbers
        writing = SECONDS_PER_NUMBER_WRITTEN * numbers + _SECONDS_PER_GROUP * groups
        # The floor leaves the writing out, since `numbers` is only the most that there can be.
        whole = Forecast(seconds + writing, least, working_bytes, numbers, records + groups)
        return within_reply_limit(whole, (*self.prefix, "include" if include else "channel"))

    def call(self) -> internal.Call:
        """The core's checks of its arguments. Nothing is laid out."""
        return internal.checked_call(self.channel, self.budgets(), **self.arguments())

    def run(self) -> replies.Solution:
        groups: Sequence[core.Group] = ()
        try:
            budgets = self.budgets()
            groups = budgets.groups
            return identified(self.present(self.solve(budgets), budgets), self.settings.id)
        except InvalidProblemError as error:
            names = {int(g.antennas[0]): g.name for g in groups if len(g.antennas) == 1}
            raise naming_site(request_error(error, self.prefix), names) from None

    def check(self) -> None:
        """Find now the errors that `run` would find before it began to solve."""
        try:
            budgets, start = self.budgets(), self.settings.start
            duals = start.build(len(budgets.limits)) if start else None
            internal.checked_call(
                self.channel, budgets, start=duals, **self.arguments()
            ).problem.lay_out()
        except InvalidProblemError as error:
            raise request_error(error, self.prefix) from None

    def budgets(self) -> core.Budgets:
        if self.cache_key and self.channel.tx_antennas <= cache.MAX_ANTENNAS:
            return cache.budgets(self.cache_key, self.channel.tx_antennas)
        return self.settings.budgets(self.channel.tx_antennas)

    def arguments(self) -> dict[str, Any]:
        """Those that `solve` and `solve_batch` share."""
        settings = self.settings
        return {
            "noise_power": settings.linear_noise(),
            "tolerance": settings.tolerance,
            "link": settings.core_link(),
            "objective": settings.core_objective(),
        }

    def solve(self, budgets: core.Budgets) -> core.Solution:
        settings, start, limit = self.settings, self.settings.start, self.settings.time_limit_s
        if not (start or settings.link or settings.objective) and limit is None:
            noise_power, tolerance = settings.linear_noise(), settings.tolerance
            return core.solve(self.channel, budgets, noise_power=noise_power, tolerance=tolerance)
        duals = start.build(len(budgets.limits)) if start else None
        return core.solve(self.channel, budgets, start=duals, time_limit=limit, **self.arguments())

    @property
    def has_baseline(self) -> bool:
        return "baseline" in (self.settings.include or ()) or internal.has_users(self.channel)

    @property
    def has_naive(self) -> bool:
        return "naive" in (self.settings.include or ())

    def present(self, solution: core.Solution, budgets: core.Budgets) -> replies.Solution:
        reply = present.solution(solution, budgets, self.settings)
        include = self.settings.include or ()
        if isinstance(self.channel, core.PathLoss):
            reply["user_powers"] = solution.user_powers
            if solution.pilot_assignment is not None:
                reply["pilot_assignment"] = list(solution.pilot_assignment)
            if "precoder" not in include:
                reply.pop("precoder", None)
        self.summarise(reply)
        if warnings := self.warnings(solution):
            reply["warnings"] = warnings
        if "covariance" in include:
            reply["covariance"] = solution.covariance
        if "bounds" in include:
            reply["bounds"] = present.bounds(self.bounds(solution, budgets), self.settings)
        if self.has_baseline:
            reply["baseline"] = self.baseline(solution, budgets)
        if "naive" in include:
            reply["naive"] = self.naive(solution, budgets)
        return reply

    def summarise(self, reply: replies.Summarised) -> None:
        is_asked = self.settings.coverage_bits_per_second is not None
        if isinstance(self.channel, core.PathLoss) or (is_asked and not self.is_snapshot):
            reply["summary"] = summary(rates_of([reply]), self.settings)

    def warnings(self, solution: core.Solution) -> list[str]:
        warnings, units = internal.warnings_of(self.channel), self.settings.units
        warnings = [*warnings, *present.warnings(solution, self.channel, self.settings)]
        if units and units.gain == "dB" and isinstance(self.channel, _OF_AMPLITUDES):
            warnings.append(
                "units.gain has no effect here: this channel's values are linear amplitudes."
            )
        return [*warnings, *self.channel_warnings]

    def bounds(self, solution: core.Solution, budgets: core.Budgets) -> core.Bounds:
        arguments: dict[str, Any] = self.arguments() | {"objective": None}
        call = internal.checked_call(self.channel, self._as_spent(solution, budgets), **arguments)
        return internal.bounds_around(solution, call)

    def baseline(self, solution: core.Solution, budgets: core.Budgets) -> replies.Baseline:
        settings, spent = self.settings, self._as_spent(solution, budgets)
        found = core.baseline(
            self.channel, spent, noise_power=settings.linear_noise(), link=settings.core_link()
        )
        reply = present.baseline(found, solution, settings)
        self.summarise(reply)
        return reply

    def naive(self, solution: core.Solution, budgets: core.Budgets) -> replies.Baseline:
        found = internal.naive(internal.checked_call(self.channel, budgets, **self.arguments()))
        return present.baseline(found, solution, self.settings)

    def _as_spent(self, solution: core.Solution, budgets: core.Budgets) -> core.Budgets:
        return internal.as_spent(budgets, solution, self.settings.core_objective())
