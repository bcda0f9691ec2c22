"""A problem from a file, made ready to run."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

import pgpc_core as core
from pgpc_core import InvalidProblemError
from pgpc_core.internal import Forecast

from .. import jsonio, limits
from ..errors import InvalidRequestError, pointer
from ..jsonio import Bytes
from ..schemas import replies
from ..schemas.arrays import on_subcarriers
from ..schemas.files import CHANNEL_SCHEMAS, FILE_MODELS, MODEL_OPTIONS, FileChannel, FileProblem
from ..schemas.problem import ProblemSettings
from ..schemas.units import UNITLESS, Units
from ..schemas.users import model_arguments
from ..schemas.validation import Validator
from ..solving.forecasts import total_forecast
from ..solving.plans import SolvePlan, identified, require_estimate, with_sites
from ..solving.pointers import naming_site, request_error
from ..solving.summaries import rates_of, summary
from .contents import AXES, FILE, OPTIONS, FileArray, bad_file, bad_option
from .reader import read
from .sites import site_model
from .snapshots import Snapshots, snapshots_of

_PREFIX = ("problem",)
_OF_SHAPE = tuple(
    f"/problem/{name}"
    for name in ("channel/", "groups", "antenna_budgets", "site_budgets", "noise_power", "limits")
)
_problem = Validator[FileProblem](FileProblem)


def decode_problem(text: Bytes) -> Any:
    try:
        return jsonio.decode(text)
    except InvalidRequestError as error:
        raise InvalidRequestError.at(_PREFIX, error.errors[0]["detail"]) from None


def _refuse_foreign_options(options: FileChannel) -> None:
    own = CHANNEL_SCHEMAS[options.type].model_fields
    for name in MODEL_OPTIONS:
        if getattr(options, name) is not None and name not in own:
            takers = " and ".join(
                f"`{kind}`"
                for kind, schema in CHANNEL_SCHEMAS.items()
                if name in schema.model_fields
            )
            raise bad_option(
                name, f"`{options.type}` takes no `{name}`, which is for {takers}. Remove it."
            )
    form = FILE_MODELS[options.type]
    for name in ("imag_variable", "imag_columns") * form.has_sites:
        if getattr(options, name):
            raise bad_option(
                name, f"`{options.type}` takes mean gains, which are real. Remove this."
            )
    try:
        if not form.is_gains:
            options.require_amplitudes(OPTIONS)
        form.require_known([*(options.index_columns or {}).values()], (*OPTIONS, "index_columns"))
    except InvalidProblemError as error:
        raise InvalidRequestError.at(error.path, error.detail) from None


def _on_kept_subcarriers(problem: FileProblem, snapshots: Snapshots) -> FileProblem:
    """The request numbers the subcarriers as the file does, with those that are left out."""
    options, count = problem.channel, snapshots.read_as["axes"].get("subcarrier", 1)
    if not snapshots.left_out or "subcarrier" not in FILE_MODELS[options.type].axes:
        return problem
    kept, narrowed = np.setdiff1d(np.arange(count), snapshots.left_out), []
    for index, limit in enumerate(problem.limits or ()):
        try:
            narrowed.append(limit.among(kept, count))
        except InvalidProblemError as error:
            raise error.under("limits", index) from None
    if given := options.interference:
        interference = given.model_copy(update=on_subcarriers(given, kept, count))
        options = options.model_copy(update={"interference": interference})
    return problem.model_copy(update={"limits": narrowed, "channel": options})


def _model(
    options: FileChannel, snapshots: Snapshots, units: Units
) -> Callable[[Any], core.Channel]:
    if FILE_MODELS[options.type].has_sites:
        return site_model(options, snapshots.labels, units)
    model: Callable[..., core.Channel] = FILE_MODELS[options.type].model
    read_as = snapshots.read_as
    return partial(model, **model_arguments(options, read_as["axes"], read_as.get("user_sizes")))


def _naming_axes(error: InvalidRequestError, read_as: replies.ReadAs) -> InvalidRequestError:
    """An error that a transposed array would cause says how the array was read."""
    error = naming_site(error, dict(enumerate(read_as.get("sites", []))))
    first, sizes = error.errors[0], read_as["axes"]
    if len(sizes) > 1 and first["pointer"].startswith(_OF_SHAPE):
        shape = " by ".join(f"{size} {name}" for name, size in sizes.items())
        fix = "`axes`, or `index_columns`" if "columns" in read_as else "`axes`"
        first["detail"] += f" The file was read as {shape}; if that is wrong, set {fix}."
    return error


@dataclass(slots=True)
class FilePlan:
    settings: ProblemSettings
    """As they were given, with the subcarriers numbered as in the file."""
    snapshots: Snapshots
    model: Callable[[Any], core.Channel]
    first: SolvePlan
    """Of the first snapshot; the others differ only in their values."""
    forecast: Forecast

    @classmethod
    def parse(cls, content: bytes, payload: Any) -> "FilePlan":
        problem = _problem(payload, _PREFIX)
        _refuse_foreign_options(problem.channel)
        require_estimate(problem.channel, problem, _PREFIX)
        found = read(content, problem.channel)
        try:
            return cls._of(found, problem)
        except InvalidRequestError as error:
            if error.errors[0]["pointer"] == pointer(AXES):
                error.errors[0]["shape"] = list(found.values.shape)
                error.errors[0]["variables"] = list(found.variables)
            raise

    @classmethod
    def _of(cls, found: FileArray, problem: FileProblem) -> "FilePlan":
        units = problem.units or UNITLESS
        try:
            snapshots = snapshots_of(found, problem.channel, units)
            if len(snapshots.values) > limits.BATCH_PROBLEMS:
                raise bad_file(f"The limit is {limits.BATCH_PROBLEMS:,} snapshots. Split the file.")
            narrowed = _on_kept_subcarriers(problem, snapshots)
            model: Callable[[Any], core.Channel] = _model(narrowed.channel, snapshots, units)
            if snapshots.is_list and problem.start:
                raise InvalidRequestError.at(
                    (*_PREFIX, "start"), "A start is for one snapshot. Remove it."
                )
            if snapshots.is_list:
                model(snapshots.values)
            channel = model(snapshots.values[0])
        except InvalidProblemError as error:
            if error.path[: len(OPTIONS)] == OPTIONS:
                raise InvalidRequestError.at(error.path, error.detail) from None
            if error.path[0] == "limits" or set(error.path[1:2]) & {"type", *MODEL_OPTIONS}:
                raise request_error(error, _PREFIX) from None
            raise bad_file(f"A value is out of range. {error.detail}") from None
        try:
            sites = snapshots.read_as.get("sites", [])
            settings = with_sites(problem, problem.channel, channel, sites)
            first = SolvePlan.over(
                channel, with_sites(narrowed, problem.channel, channel, sites), _PREFIX
            )
        except InvalidProblemError as error:
            raise _naming_axes(request_error(error, _PREFIX), snapshots.read_as) from None
        except InvalidRequestError as error:
            raise _naming_axes(error, snapshots.read_as) from None
        first.is_snapshot = snapshots.is_list
        forecast = total_forecast([first.forecast] * len(snapshots.values), FILE)
        return cls(settings, snapshots, model, first, forecast)

    def run(self) -> replies.Solution | replies.SnapshotResults:
        notes = self.notes()
        try:
            if self.snapshots.is_list:
                results, summarised = self.results(slice(None)), replies.Summarised()
                if rates := rates_of(results):
                    summarised["summary"] = summary(rates, self.settings)
                return {"results": results, **notes, **summarised}
            solution = self.first.run()
        except InvalidRequestError as error:
            raise _naming_axes(error, self.snapshots.read_as) from None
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
        if snapshots.labels.coordinates:
            notes["coordinates"] = snapshots.labels.coordinates
        return identified(notes, self.settings.id)

    def seconds_each(self) -> list[float]:
        return [self.first.forecast.seconds] * len(self.snapshots.values)

    def results(self, part: slice) -> list[replies.Solution | replies.InvalidResult]:
        first, values = self.first, self.snapshots.values
        first.check()
        budgets, places = first.budgets(), range(len(values))[part]
        solutions: Iterable[core.Solution | None]
        try:
            channel, limit = self.model(values[part]), self.settings.time_limit_s
            solutions = core.solve_batch(channel, budgets, time_limit=limit, **first.arguments())
        except InvalidProblemError:
            # Such as users who clash in one snapshot, which need not stop the others.
            solutions = [None] * len(places)
        results = list(map(partial(self._result, budgets), places, solutions))
        for result, id in zip(
            results, self.snapshots.labels.names.get("snapshot", [])[part], strict=False
        ):
            identified(result, id or None)
        return results

    def _result(
        self, budgets: core.Budgets, index: int, solution: core.Solution | None
    ) -> replies.Solution | replies.InvalidResult:
        if index in self.snapshots.invalid:
            return {
                "status": "invalid",
                "error": bad_file(self.snapshots.invalid[index]).document(),
            }
        plan = replace(self.first, channel=self.model(self.snapshots.values[index]))
        try:
            return plan.present(solution or plan.solve(budgets), budgets)
        except InvalidProblemError as error:
            refusal = _naming_axes(request_error(error, _PREFIX), self.snapshots.read_as)
            return {"status": "invalid", "error": refusal.document()}
