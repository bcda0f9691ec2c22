"""A Monte Carlo job. Chunk 0 solves; chunk k makes the draws of the schedule's chunk k - 1."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import orjson

from pgpc_core import InvalidProblemError, internal
from pgpc_core.internal import Complexes, Floats, RateHistogram, Sampler, Schedule

from .. import jsonio
from ..errors import InvalidRequestError
from ..formats.cost import cost_of
from ..schemas import jobs
from ..schemas.problem import ProblemSettings
from ..solving import present
from ..solving.plans import SolvePlan
from ..solving.pointers import request_error
from .chunks import Merge, Outline, Read, result_name

_SOLUTION = "solution"
_HISTOGRAM = "tally"  # A stored name.


@dataclass(frozen=True, slots=True)
class MonteCarlo:
    request: jobs.MonteCarloJob
    plan: SolvePlan

    @classmethod
    def of(cls, request: jobs.MonteCarloJob) -> "MonteCarlo":
        return cls(request, SolvePlan.of(request.problem, ("problem",)))

    def outline(self) -> Outline:
        self.plan.check()
        request = self.request
        try:
            channel = internal.require_fading(self.plan.channel)
        except InvalidProblemError as error:
            raise InvalidRequestError.at(
                ("problem", "channel", "type"), f'{error.detail} Or use the kind "solve".'
            ) from None
        try:
            outage, confidence = internal.checked_questions(request.outage, request.confidence)
            schedule = internal.schedule_for(
                channel, request.samples, request.target_standard_error, request.seed
            )
        except InvalidProblemError as error:
            raise request_error(error, ()) from None
        return {
            "chunks": 1 + schedule.chunks,
            "first_alone": True,
            "schedule": asdict(schedule),
            "outage": outage,
            "confidence": confidence,
            "bandwidth_hz": request.problem.bandwidth_hz,
        }

    def run_here(self) -> jobs.MonteCarloResult:
        """The job's result, with no store and no workers."""
        outline, solution = self.outline(), self.plan.run()
        sampler = self._sampler(solution["powers"], solution.get("precoder"))
        schedule = Schedule(**outline["schedule"])
        return _result(schedule.run(sampler), outline, solution)

    def _sampler(self, powers: Floats, precoder: Complexes | None) -> Sampler:
        settings = self.plan.settings
        allocation, noise = internal.Allocation(powers, precoder), settings.linear_noise()
        return internal.sampler_of(self.plan.channel, allocation, noise, settings.core_link())

    def cost(self, outline: Outline) -> tuple[float, int]:
        """With a target it may end far sooner, but nothing says so in advance."""
        seconds, memory = cost_of(self.plan.forecast, "json")
        schedule = Schedule(**outline["schedule"])
        return seconds + internal.CHUNK_SECONDS * schedule.samples / schedule.full_chunk, memory

    def run(self, outline: Outline, chunk: int, inputs: Mapping[str, bytes]) -> bytes:
        if chunk == 0:
            return jsonio.encode(self.plan.run())
        solution = orjson.loads(inputs[_SOLUTION])
        parts = solution.get("precoder")
        sampler = self._sampler(
            np.array(solution["powers"]),
            np.array(parts["real"]) + 1j * np.array(parts["imag"]) if parts else None,
        )
        histogram = Schedule(**outline["schedule"]).draw(sampler, chunk - 1)
        return _write_histogram(histogram)


def input_names(chunk: int) -> list[str]:
    return [_SOLUTION] if chunk else []


def output_name(chunk: int) -> str:
    return f"{_HISTOGRAM}/{chunk}" if chunk else _SOLUTION


def merge_chunk(outline: Outline, chunk: int, read: Read) -> Merge | None:
    """Chunks are merged in order, so the result does not depend on which finished first."""
    if chunk == 0:
        return Merge(0.0)
    name = output_name(chunk)
    stored = read(_HISTOGRAM, name)
    if name not in stored:
        return None
    histogram = _read_histogram(stored[name])
    if _HISTOGRAM in stored:
        histogram = _read_histogram(stored[_HISTOGRAM]) + histogram
    schedule, settings = (
        Schedule(**outline["schedule"]),
        ProblemSettings(bandwidth_hz=outline["bandwidth_hz"]),
    )
    estimate: jobs.Estimate = {
        **present.rate(histogram.mean, settings),
        "standard_error": histogram.standard_error,
        "samples": histogram.count,
    }
    progress = schedule.progress(histogram)
    if progress < 1:
        return Merge(progress, estimate, {_HISTOGRAM: _write_histogram(histogram)}, [name])
    solution = read(_SOLUTION).get(_SOLUTION)
    if solution is None:
        return None
    result = _result(histogram, outline, orjson.loads(solution))
    return Merge(1.0, estimate, {result_name(0): jsonio.encode(result)})


def _result(histogram: RateHistogram, outline: Outline, solution: Any) -> jobs.MonteCarloResult:
    confidence, settings = (
        outline["confidence"],
        ProblemSettings(bandwidth_hz=outline["bandwidth_hz"]),
    )
    schedule = Schedule(**outline["schedule"])
    capacity = solution["capacity"]
    exact = None if "standard_error" in capacity else capacity["nats"]
    run = internal.summarise(histogram, schedule, outline["outage"], confidence, exact)
    result: jobs.MonteCarloResult = {
        "solution": solution,
        "capacity": {
            **present.rate(run.mean, settings),
            "method": "monte_carlo",
            "standard_error": run.standard_error,
            "confidence_interval": run.confidence_interval,
        },
        "outage": [
            {
                "probability": outage.probability,
                **present.rate(outage.rate, settings),
                "confidence_interval": outage.confidence_interval,
            }
            for outage in run.outage
        ],
        "cdf": [{"probability": p, **present.rate(nats, settings)} for p, nats in run.cdf.tolist()],
        "samples": run.samples,
        "seed": run.seed,
        "confidence": confidence,
        "warnings": list(run.warnings),
    }
    if exact is not None:
        result["exact"] = present.rate(exact, settings)
    return result


def _write_histogram(histogram: RateHistogram) -> bytes:
    """Bins are stored as steps from the one before, which are short."""
    fields = asdict(histogram)
    fields["bins"] = np.diff(histogram.bins, prepend=0)
    return jsonio.encode(fields)


def _read_histogram(document: bytes) -> RateHistogram:
    fields = orjson.loads(document)
    fields["bins"] = np.cumsum(fields["bins"], dtype=np.int64)
    fields["counts"] = np.array(fields["counts"], np.int64)
    return RateHistogram(**fields)
