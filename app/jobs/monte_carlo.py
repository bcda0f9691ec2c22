"""A Monte Carlo job. Chunk 0 solves; chunk k makes the draws of the schedule's chunk k - 1."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import orjson

from pgpc_core import InvalidProblemError, simulation
from pgpc_core.arrays import Complexes, Floats
from pgpc_core.sampling import Sampler, Schedule
from pgpc_core.tally import Tally

from .. import jsonio
from ..errors import InvalidRequestError
from ..jsonio import Bytes
from ..schemas import jobs
from ..schemas.problem import Terms
from ..solving import present
from ..solving.plans import SolvePlan, refusal
from .chunks import Advance, Outline, Read, result_name

_SOLUTION = "solution"
_TOTAL = "tally"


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
            channel = simulation.require_fading(self.plan.channel)
        except InvalidProblemError as error:
            raise InvalidRequestError.at(
                ("problem", "channel", "type"), f'{error.detail} Or use the kind "solve".'
            ) from None
        try:
            outage, confidence = simulation.checked_questions(request.outage, request.confidence)
            schedule = simulation.schedule_for(
                channel, request.samples, request.target_standard_error, request.seed
            )
        except InvalidProblemError as error:
            raise refusal(error, ()) from None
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
        channel = simulation.require_fading(self.plan.channel)
        return channel._sampler(powers, precoder, self.plan.terms.linear_noise())

    def run(self, outline: Outline, chunk: int, read: Read) -> Mapping[str, Bytes]:
        if chunk == 0:
            return {_SOLUTION: jsonio.encode(self.plan.run())}
        stored = read(_SOLUTION)
        if not stored:
            return {}  # The job has just ended.
        solution = orjson.loads(stored[_SOLUTION])
        parts = solution.get("precoder")
        sampler = self._sampler(
            np.array(solution["powers"]),
            np.array(parts["real"]) + 1j * np.array(parts["imag"]) if parts else None,
        )
        tally = Schedule(**outline["schedule"]).draw(sampler, chunk - 1)
        return {f"{_TOTAL}/{chunk}": _write_tally(tally)}


def take_in(outline: Outline, chunk: int, read: Read) -> Advance | None:
    """Chunks are taken in order, so the result does not depend on which finished first."""
    if chunk == 0:
        return Advance(0.0)
    name = f"{_TOTAL}/{chunk}"
    stored = read(_TOTAL, name)
    if name not in stored:
        return None
    tally = _read_tally(stored[name])
    if _TOTAL in stored:
        tally = _read_tally(stored[_TOTAL]) + tally
    schedule, terms = Schedule(**outline["schedule"]), Terms(bandwidth_hz=outline["bandwidth_hz"])
    estimate: jobs.Estimate = {
        **present.rate(tally.mean, terms),
        "standard_error": tally.standard_error,
        "samples": tally.count,
    }
    progress = schedule.progress(tally)
    if progress < 1:
        return Advance(progress, estimate, {_TOTAL: _write_tally(tally)}, [name])
    solution = read(_SOLUTION).get(_SOLUTION)
    if solution is None:
        return None
    result = _result(tally, outline, orjson.loads(solution))
    return Advance(1.0, estimate, {result_name(0): jsonio.encode(result)})


def _result(tally: Tally, outline: Outline, solution: Any) -> jobs.MonteCarloResult:
    confidence, terms = outline["confidence"], Terms(bandwidth_hz=outline["bandwidth_hz"])
    schedule = Schedule(**outline["schedule"])
    run = simulation.summarise(tally, schedule, outline["outage"], confidence)
    result: jobs.MonteCarloResult = {
        "solution": solution,
        "capacity": {
            **present.rate(run.mean, terms),
            "method": "monte_carlo",
            "standard_error": run.standard_error,
            "confidence_interval": run.confidence_interval,
        },
        "outage": [
            {
                "probability": outage.probability,
                **present.rate(outage.rate, terms),
                "confidence_interval": outage.confidence_interval,
            }
            for outage in run.outage
        ],
        "cdf": [{"probability": p, **present.rate(nats, terms)} for p, nats in run.cdf.tolist()],
        "samples": run.samples,
        "seed": run.seed,
        "confidence": confidence,
        "warnings": list(run.warnings),
    }
    if "standard_error" not in solution["capacity"]:
        result["exact"] = present.rate(solution["capacity"]["nats"], terms)
    return result


def _write_tally(tally: Tally) -> bytes:
    """Bins are stored as steps from the one before, which are short."""
    fields = asdict(tally)
    fields["bins"] = np.diff(tally.bins, prepend=0)
    return jsonio.encode(fields)


def _read_tally(document: bytes) -> Tally:
    fields = orjson.loads(document)
    fields["bins"] = np.cumsum(fields["bins"], dtype=np.int64)
    fields["counts"] = np.array(fields["counts"], np.int64)
    return Tally(**fields)
