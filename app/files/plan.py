"""A problem from a file, made ready to run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Forecast, unstack

from .. import jsonio, limits
from ..errors import InvalidRequestError
from ..jsonio import Bytes
from ..schemas import replies
from ..schemas.files import FILE_MODELS, FileProblem
from ..schemas.problem import ProblemSettings
from ..schemas.units import UNITLESS
from ..schemas.validation import Validator
from ..solving.plans import SolvePlan, request_error, total_forecast
from .axes import Arranged, arrange
from .contents import FILE, bad_file
from .reader import read

_PREFIX = ("problem",)
_problem = Validator[FileProblem](FileProblem)


def decode_problem(text: Bytes) -> Any:
    try:
        return jsonio.decode(text)
    except InvalidRequestError as error:
        raise InvalidRequestError.at(_PREFIX, error.errors[0]["detail"]) from None


@dataclass(slots=True)
class FilePlan:
    arranged: Arranged
    model: Callable[[Any], core.Channel]
    first: SolvePlan
    """Of the first snapshot; the others differ only in their values."""
    forecast: Forecast
    doubts: tuple[str, ...]

    @classmethod
    def parse(cls, content: bytes, payload: Any) -> "FilePlan":
        problem = _problem(payload, _PREFIX)
        units, form = problem.units or UNITLESS, FILE_MODELS[problem.channel.type]
        model = form.model
        found = read(content, problem.channel)
        arranged = arrange(found, problem.channel, gains_in_db=units.gain == "dB")
        if len(arranged.values) > limits.BATCH_PROBLEMS:
            raise bad_file(f"The limit is {limits.BATCH_PROBLEMS:,} snapshots. Split the file.")
        try:
            if form.is_gains:
                arranged = replace(arranged, values=units.linear_gain(arranged.values, FILE))
            model(arranged.values)
        except InvalidProblemError as error:
            raise bad_file(f"A value is out of range. {error.detail}") from None
        first = SolvePlan.over(model(arranged.values[0]), problem, _PREFIX)
        forecast = total_forecast([first.forecast] * len(arranged.values), FILE)
        return cls(arranged, model, first, forecast, found.doubts)

    @property
    def settings(self) -> ProblemSettings:
        return self.first.settings

    def run(self) -> replies.Solution | replies.SnapshotResults:
        notes = self.notes()
        if self.arranged.has_snapshots:
            return {"results": self.results(slice(None)), **notes}
        solution = self.first.run()
        if notes:
            notes["warnings"] += solution.get("warnings", [])
        return {**solution, **notes}

    def notes(self) -> replies.FileNotes:
        notes: replies.FileNotes = {"warnings": list(self.doubts)}
        if left_out := self.arranged.left_out:
            notes["subcarriers_left_out"] = left_out
            notes["warnings"].append(
                f"{len(left_out)} of the file's subcarriers are wholly NaN, and were left out."
            )
        return notes if notes["warnings"] else {}

    def seconds_each(self) -> list[float]:
        return [self.first.forecast.seconds] * len(self.arranged.values)

    def results(self, part: slice) -> list[replies.Solution]:
        first, snapshots = self.first, self.arranged.values[part]
        try:
            budgets = first.budgets()
            batch = core.solve_batch(
                self.model(snapshots),
                budgets,
                noise_power=first.settings.linear_noise(),
                tolerance=first.settings.tolerance,
            )
            if not first.settings.include:
                # Only the extras look at a snapshot's own channel.
                return [first.present(solution, budgets) for solution in unstack(batch)]
            return [
                replace(first, channel=self.model(values)).present(solution, budgets)
                for values, solution in zip(snapshots, unstack(batch), strict=True)
            ]
        except InvalidProblemError as error:
            raise request_error(error, _PREFIX) from None
