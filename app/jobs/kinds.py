"""What each kind of job does, chunk by chunk. Nothing here knows of DBOS or SQL.

Chunks run at least once, so each is a pure function from stored documents to a new one.
"""

from base64 import b64decode
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from pgpc_core.internal import CHUNK_SECONDS, Forecast

from .. import jsonio
from ..files.plan import FilePlan
from ..formats.cost import cost_of
from ..jsonio import Bytes
from ..schemas.jobs import BatchJob, JobRequest, MonteCarloJob, SolveJob, SweepJob
from ..schemas.problem import ProblemSettings
from ..schemas.validation import Validator
from ..solving.batches import BatchPlan
from ..solving.plans import SolvePlan
from ..solving.sweeps import plan_of
from . import monte_carlo, summaries
from .chunks import REQUEST, Merge, Outline, Read, result_name

_settings = Validator[ProblemSettings](ProblemSettings)
job_request = Validator[MonteCarloJob | SolveJob | BatchJob | SweepJob](JobRequest)


class Work(Protocol):
    def outline(self) -> Outline:
        """Check what planning left unchecked, and cut the work into `chunks`."""

    def cost(self, outline: Outline) -> tuple[float, int]:
        """A forecast of the seconds for the whole, and of the memory for one chunk."""

    def run(self, outline: Outline, chunk: int, inputs: Mapping[str, bytes]) -> bytes: ...


@dataclass(frozen=True, slots=True)
class _Solve:
    answer: Callable[[], object]
    check: Callable[[], None]
    forecast: Forecast

    def outline(self) -> Outline:
        self.check()
        return {"chunks": 1}

    def cost(self, outline: Outline) -> tuple[float, int]:
        return cost_of(self.forecast, "json")

    def run(self, outline: Outline, chunk: int, inputs: Mapping[str, bytes]) -> bytes:
        return jsonio.encode(self.answer())


@dataclass(frozen=True, slots=True)
class _Listing:
    """A result that is one long list, of which each chunk writes a stretch."""

    key: bytes
    forecast: Forecast
    seconds_each: list[float]
    answer: Callable[[slice], list[Any]]
    check: Callable[[], None] | None = None
    beside: Mapping[str, object] | None = None
    """The result's other fields."""
    summarised: ProblemSettings | None = None
    """The settings for its `summary`, if it has one."""

    def outline(self) -> Outline:
        if self.check:
            self.check()
        cuts, filled = [0], 0.0
        for index, seconds in enumerate(self.seconds_each):
            if filled >= CHUNK_SECONDS:
                cuts.append(index)
                filled = 0.0
            filled += seconds
        outline: Outline = {"chunks": len(cuts), "cuts": [*cuts, len(self.seconds_each)]}
        return outline | (summaries.outline(self.summarised) if self.summarised else {})

    def cost(self, outline: Outline) -> tuple[float, int]:
        return cost_of(self.forecast, "json")

    def run(self, outline: Outline, chunk: int, inputs: Mapping[str, bytes]) -> bytes:
        stretch = slice(*outline["cuts"][chunk : chunk + 2])
        answers = self.answer(stretch)
        items = memoryview(jsonio.encode(answers))[1:-1]
        opening = b"," if chunk else b'{"%s":[' % self.key
        closing = b""
        if chunk + 1 == outline["chunks"]:
            closing = b"]," + jsonio.encode(self.beside)[1:] if self.beside else b"]}"
        if summaries.is_in(outline):
            return b"".join([summaries.first_line(answers), opening, items, closing[:-1]])
        return b"".join([opening, items, closing])


def stored_work(request: bytes) -> Work:
    payload = jsonio.decode(request)
    if payload["kind"] == "file":
        return file_work(b64decode(payload["channel"]), payload["problem"])
    return json_work(payload)


def stored_settings(request: Bytes, result: Mapping[str, Any]) -> ProblemSettings:
    """Of any job but a batch. Its result says how many sites there were, and their names."""
    problem = jsonio.decode(request)["problem"]
    channel = problem.pop("channel")
    settings = _settings(problem)
    solutions = result.get("results") or [result.get("solution", result)]
    solved = next((each for each in solutions if "powers" in each), None)
    if settings.site_budgets is None or solved is None:
        return settings
    each = np.array((channel["type"] != "path_loss" and channel.get("antennas_per_site")) or 1, int)
    names = [group["name"] for group in solved["groups"]]
    return settings.with_site_groups(len(solved["powers"]), each.tolist(), names)


def file_work(content: bytes, problem: Any) -> Work:
    plan = FilePlan.parse(content, problem)
    if not plan.snapshots.is_list:
        return _Solve(plan.run, plan.first.check, plan.forecast)
    return _Listing(
        b"results",
        plan.forecast,
        plan.seconds_each(),
        plan.results,
        plan.first.check,
        plan.notes(),
        plan.settings,
    )


def json_work(payload: Any) -> Work:
    request = job_request(payload)
    if isinstance(request, MonteCarloJob):
        return monte_carlo.MonteCarlo.of(request)
    if isinstance(request, SolveJob):
        plan = SolvePlan.of(request.problem, ("problem",))
        return _Solve(plan.run, plan.check, plan.forecast)
    if isinstance(request, BatchJob):
        batch = BatchPlan.of(request)
        return _Listing(b"results", batch.forecast, batch.seconds_each(), batch.results)
    sweep = plan_of(request, payload["problem"])
    notes = {"vary": request.vary, "id": sweep.settings.id}
    beside = {name: note for name, note in notes.items() if note is not None}
    return _Listing(
        b"points", sweep.forecast, sweep.seconds_each(), sweep.points, sweep.check, beside
    )


def merge_chunk(kind: str, outline: Outline, chunk: int, read: Read) -> Merge | None:
    """What a finished chunk adds to its job; None if another worker has merged it."""
    if kind == "monte_carlo":
        return monte_carlo.merge_chunk(outline, chunk, read)
    if chunk + 1 == outline["chunks"] and summaries.is_in(outline):
        return summaries.last_merge(outline, read)
    return Merge((chunk + 1) / outline["chunks"])


def input_names(kind: str, chunk: int) -> list[str]:
    """The documents that a chunk reads."""
    return [REQUEST, *(monte_carlo.input_names(chunk) if kind == "monte_carlo" else ())]


def outputs(kind: str, outline: Outline, chunk: int, content: Bytes) -> dict[str, Bytes]:
    """The documents to store for what a chunk returned."""
    if summaries.is_in(outline):
        return summaries.outputs(chunk, content)
    return {output_name(kind, chunk): content}


def output_name(kind: str, chunk: int) -> str:
    return monte_carlo.output_name(chunk) if kind == "monte_carlo" else result_name(chunk)
