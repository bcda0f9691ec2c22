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
from .contents import FILE, OPTIONS, bad_file
from .reader import read
from .snapshots import Snapshots, snapshots_of

_PREFIX = ("problem",)
_problem = Validator[FileProblem](FileProblem)


def decode_problem(text: Bytes) -> Any:
    try:
        return jsonio.decode(text)
    except InvalidRequestError as error:
        raise InvalidRequestError.at(_PREFIX, error.errors[0]["detail"]) from None


@dataclass(slots=True)
class FilePlan:
    snapshots: Snapshots
    model: Callable[[Any], core.Channel]
    first: SolvePlan
    """Of the first snapshot; the others differ only in their values."""
    forecast: Forecast

    @classmethod
    def parse(cls, content: bytes, payload: Any) -> "FilePlan":
        problem = _problem(payload, _PREFIX)
        model, found = FILE_MODELS[problem.channel.type].model, read(content, problem.channel)
        try:
            snapshots = snapshots_of(found, problem.channel, problem.units or UNITLESS)
            if len(snapshots.values) > limits.BATCH_PROBLEMS:
                raise bad_file(f"The limit is {limits.BATCH_PROBLEMS:,} snapshots. Split the file.")
            if snapshots.is_list:
                model(snapshots.values)
            channel = model(snapshots.values[0])
        except InvalidProblemError as error:
            if error.path[: len(OPTIONS)] == OPTIONS:
                raise InvalidRequestError.at(error.path, error.detail) from None
            raise bad_file(f"A value is out of range. {error.detail}") from None
        first = SolvePlan.over(channel, problem, _PREFIX)
        forecast = total_forecast([first.forecast] * len(snapshots.values), FILE)
        return cls(snapshots, model, first, forecast)

    @property
    def settings(self) -> ProblemSettings:
        return self.first.settings

    def run(self) -> replies.Solution | replies.SnapshotResults:
        notes = self.notes()
        if self.snapshots.is_list:
            return {"results": self.results(slice(None)), **notes}
        solution = self.first.run()
        if "warnings" in notes:
            notes["warnings"] += solution.get("warnings", [])
        return {**solution, **notes}

    def notes(self) -> replies.FileNotes:
        snapshots = self.snapshots
        notes: replies.FileNotes = {"read_as": snapshots.read_as}
        warnings = list(snapshots.warnings)
        if snapshots.invalid:
            warnings.append(
                f"{len(snapshots.invalid)} of the snapshots are not finite, and were not solved."
            )
        if warnings:
            notes["warnings"] = warnings
        if snapshots.left_out:
            notes["subcarriers_left_out"] = snapshots.left_out
        return notes

    def seconds_each(self) -> list[float]:
        return [self.first.forecast.seconds] * len(self.snapshots.values)

    def results(self, part: slice) -> list[replies.Solution | replies.InvalidResult]:
        first, values, invalid = self.first, self.snapshots.values, self.snapshots.invalid
        try:
            budgets = first.budgets()
            batch = core.solve_batch(
                self.model(values[part]),
                budgets,
                noise_power=first.settings.linear_noise(),
                tolerance=first.settings.tolerance,
            )
            return [
                {"status": "invalid", "error": bad_file(invalid[k]).document()}
                if k in invalid
                else replace(first, channel=self.model(values[k])).present(solution, budgets)
                for k, solution in zip(range(len(values))[part], unstack(batch), strict=True)
            ]
        except InvalidProblemError as error:
            raise request_error(error, _PREFIX) from None
