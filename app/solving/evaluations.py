"""A caller's own allocation, made ready to rate."""

from dataclasses import dataclass
from typing import Any

from pgpc_core import InvalidProblemError, internal
from pgpc_core.internal import Allocation, Call, Forecast

from ..errors import InvalidRequestError
from ..schemas import replies
from ..schemas.problem import Evaluate, ProblemSettings
from ..schemas.units import UNITLESS
from ..schemas.validation import Validator
from . import present
from .forecasts import solver_forecast
from .plans import SolvePlan, identified, with_sites
from .pointers import request_error

_PREFIX = ("problem",)
_evaluate = Validator[Evaluate](Evaluate)


def _refusal(error: InvalidProblemError) -> InvalidRequestError:
    return request_error(error, () if error.path[0] in Evaluate.model_fields else _PREFIX)


@dataclass(slots=True)
class EvaluatePlan:
    settings: ProblemSettings
    call: Call
    allocation: Allocation
    optimum: SolvePlan | None
    forecast: Forecast

    @classmethod
    def parse(cls, payload: Any) -> "EvaluatePlan":
        request = _evaluate(payload)
        given = request.problem.model_copy(update={"include": None})
        try:
            channel = given.channel.build(given.units or UNITLESS)
            problem = with_sites(given, given.channel, channel)
            budgets, noise = problem.budgets(channel.tx_antennas), problem.linear_noise()
            call = internal.checked_call(
                channel, budgets, noise, link=problem.core_link(), needs_bounds=False
            )
            search = solver_forecast(call)
            allocation = internal.checked_allocation(call, request.allocation(), request.schedule)
        except InvalidProblemError as error:
            raise _refusal(error) from None
        optimum = SolvePlan.over(channel, problem, _PREFIX) if request.compare else None
        # Rating costs what a baseline does, and no size gives it a floor.
        rating = search._replace(seconds=search.seconds / 4, least_seconds=0.0)
        if optimum:
            rating = optimum.forecast._replace(seconds=rating.seconds + optimum.forecast.seconds)
        return cls(problem, call, allocation, optimum, rating)

    def run(self) -> replies.Evaluation:
        budgets = self.call.problem.budgets
        try:
            found = internal.evaluated(self.call, self.allocation)
            reply = present.evaluation(found, budgets, self.settings)
            if self.optimum:
                reply["optimum"] = present.optimum(self.optimum.solve(budgets), self.settings)
        except InvalidProblemError as error:
            raise _refusal(error) from None
        return identified(reply, self.settings.id)
