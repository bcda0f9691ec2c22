"""What a request will cost, and the sizes at which it is refused."""

from collections.abc import Sequence

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Forecast, count_constraints, forecast_of, whole_forecast

from .. import limits
from ..errors import InvalidRequestError
from ..schemas.problem import ProblemSettings
from ..schemas.validation import Location
from .pointers import request_error

NUMBERS_PER_REPLY = 30
NUMBERS_PER_GROUP = 5


def total_forecast(forecasts: Sequence[Forecast], path: Location) -> Forecast:
    return within_reply_limit(
        Forecast(
            sum(each.seconds for each in forecasts),
            sum(each.numbers for each in forecasts),
            max((each.working_bytes for each in forecasts), default=0),
            sum(each.records for each in forecasts),
        ),
        path,
    )


def within_reply_limit(forecast: Forecast, path: Location) -> Forecast:
    if forecast.numbers > limits.REPLY_NUMBERS:
        raise InvalidRequestError.at(
            path,
            f"The answer would hold up to {forecast.numbers:,} numbers, and the limit is "
            f"{limits.REPLY_NUMBERS:,}. Split the request, or include less.",
        )
    return forecast


def solver_forecast(channel: core.Channel, settings: ProblemSettings, prefix: Location) -> Forecast:
    try:
        forecast = forecast_of(
            channel,
            settings.budget_count(),
            lambda: (settings.budgets(channel.tx_antennas), settings.linear_noise()),
        )
        if not (
            settings.limits or settings.link or settings.objective or type(channel) is core.Downlink
        ):
            return forecast
        budgets = settings.budgets(channel.tx_antennas)
        _require_few_constraints(channel, budgets)
        link, objective = settings.core_link(), settings.core_objective()
        return whole_forecast(forecast, channel, budgets, link, objective)
    except InvalidProblemError as error:
        raise request_error(error, prefix) from None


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
