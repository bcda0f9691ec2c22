"""A batch of problems, made ready to run."""

from dataclasses import dataclass
from typing import Any

from pgpc_core.internal import Forecast

from ..errors import InvalidRequestError
from ..schemas import replies
from ..schemas.problem import Batch, Particulars
from ..schemas.validation import Validator
from .forecasts import total_forecast
from .plans import SolvePlan, identified

_batch = Validator[Batch](Batch)
_particulars = Validator[Particulars](Particulars)


@dataclass(slots=True)
class BatchPlan:
    items: list[SolvePlan | InvalidRequestError]
    ids: list[object]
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
        given: list[Any] = batch.problems
        ids = [problem.get("id") if isinstance(problem, dict) else None for problem in given]
        return cls(items, ids, total_forecast(forecasts, ("problems",)))

    @property
    def settings(self) -> None:
        return None

    def run(self) -> replies.BatchResults:
        return {"results": self.results(slice(None))}

    def results(self, part: slice) -> list[replies.Solution | replies.InvalidResult]:
        return list(map(_result, self.items[part], self.ids[part]))

    def seconds_each(self) -> list[float]:
        return [
            item.forecast.seconds if isinstance(item, SolvePlan) else 0.0 for item in self.items
        ]


def _result(
    item: SolvePlan | InvalidRequestError, id: object
) -> replies.Solution | replies.InvalidResult:
    if isinstance(item, SolvePlan):
        try:
            return item.run()
        except InvalidRequestError as error:
            item = error
    invalid: replies.InvalidResult = {"status": "invalid", "error": item.document()}
    try:
        return identified(invalid, _particulars({"id": id}).id)
    except InvalidRequestError:
        return invalid
