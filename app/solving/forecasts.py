"""What a request will cost, and the sizes at which it is refused."""

from collections.abc import Sequence

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Call, Forecast, count_constraints, forecast

from .. import limits
from ..cores import resident_bytes
from ..errors import InvalidRequestError
from ..schemas.validation import Location

NUMBERS_PER_REPLY = 30
NUMBERS_PER_GROUP = 5
# Enough that a short limit never keeps a long search in the web process, where nothing can stop it.
_FIRST_ANSWER_SECONDS = 0.01
# No size tells how much memory a mask will take. Where a solver is stopped as it passes the limit,
# only what is certain counts against a request. Elsewhere the forecast is the only guard.
IS_MEMORY_WATCHED = resident_bytes() > 0


def total_forecast(forecasts: Sequence[Forecast], path: Location) -> Forecast:
    """Of solves that are made in turn."""
    seconds, least, working_bytes, numbers, records = zip(
        Forecast(0, 0, 0, 0, 0), *forecasts, strict=True
    )
    total = Forecast(sum(seconds), sum(least), max(working_bytes), sum(numbers), sum(records))
    return within_reply_limit(total, path)


def within_reply_limit(whole: Forecast, path: Location) -> Forecast:
    if whole.numbers > limits.REPLY_NUMBERS:
        raise InvalidRequestError.at(
            path,
            f"The answer would hold up to {whole.numbers:,} numbers, and the limit is "
            f"{limits.REPLY_NUMBERS:,}. Split the request, or include less.",
        )
    return whole


def solver_forecast(call: Call) -> Forecast:
    if call.problem.budgets.limits:
        _require_few_constraints(call.channel, call.problem.budgets)
    return forecast(call, limits_bind=not IS_MEMORY_WATCHED)


def cut_short(search: Forecast, time_limit: float | None) -> Forecast:
    """The clock is read between steps, and only once there is a first answer."""
    if time_limit is None:
        return search
    seconds = min(search.seconds, 1.5 * time_limit + search.least_seconds + _FIRST_ANSWER_SECONDS)
    return search._replace(seconds=seconds, least_seconds=min(search.least_seconds, time_limit))


def _require_few_constraints(channel: core.Channel, budgets: core.Budgets) -> None:
    count, members = count_constraints(channel, budgets)
    if count > limits.CONSTRAINTS:
        raise InvalidProblemError(
            ("limits",),
            f"These make {count:,} constraints, and the limit is {limits.CONSTRAINTS:,}. Use fewer "
            "directions or subcarriers.",
        )
    if members * channel.tx_antennas > limits.FILE_VALUES:
        raise InvalidProblemError(
            ("limits",),
            "The limits and directions, times the antennas, may be at most "
            f"{limits.FILE_VALUES:,}. Use fewer.",
        )
