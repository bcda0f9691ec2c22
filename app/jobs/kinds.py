"""What each kind of job does, chunk by chunk. Nothing here knows of DBOS or SQL.

Chunks run at least once, so each is a pure function from stored documents to new ones.
"""

import hashlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import orjson

from pgpc_core.sampling import CHUNK_SECONDS

from .. import jsonio
from ..jsonio import Bytes
from ..processes.pool import Reply
from ..schemas.jobs import BatchJob, JobRequest, MonteCarloJob, SolveJob, SweepJob
from ..schemas.validation import Validator
from ..solving.plans import BatchPlan, SolvePlan, SweepPlan
from . import monte_carlo
from .chunks import Advance, Outline, Read, result_name

_request = Validator[MonteCarloJob | SolveJob | BatchJob | SweepJob](JobRequest)


class Work(Protocol):
    def outline(self) -> Outline:
        """Check what planning left unchecked, and cut the work into `chunks`."""

    def run(self, outline: Outline, chunk: int, read: Read) -> Mapping[str, Bytes]: ...


@dataclass(frozen=True, slots=True)
class _Solve:
    plan: SolvePlan

    def outline(self) -> Outline:
        self.plan.check()
        return {"chunks": 1}

    def run(self, outline: Outline, chunk: int, read: Read) -> Mapping[str, Bytes]:
        return {result_name(0): jsonio.encode(self.plan.run())}


@dataclass(frozen=True, slots=True)
class _Listing:
    """A result that is one long list, of which each chunk writes a stretch."""

    key: bytes
    seconds_each: list[float]
    answer: Callable[[slice], list[Any]]
    check: Callable[[], None] | None = None

    def outline(self) -> Outline:
        if self.check:
            self.check()
        cuts, filled = [0], 0.0
        for index, seconds in enumerate(self.seconds_each):
            if filled >= CHUNK_SECONDS:
                cuts.append(index)
                filled = 0.0
            filled += seconds
        return {"chunks": len(cuts), "cuts": [*cuts, len(self.seconds_each)]}

    def run(self, outline: Outline, chunk: int, read: Read) -> Mapping[str, Bytes]:
        items = jsonio.encode(self.answer(slice(*outline["cuts"][chunk : chunk + 2])))[1:-1]
        opening = b"," if chunk else b'{"%s":[' % self.key
        closing = b"]}" if chunk + 1 == outline["chunks"] else b""
        return {result_name(chunk): opening + items + closing}


def work_for(payload: Any) -> Work:
    request = _request(payload)
    if isinstance(request, MonteCarloJob):
        return monte_carlo.MonteCarlo(request, SolvePlan.of(request.problem, ("problem",)))
    if isinstance(request, SolveJob):
        return _Solve(SolvePlan.of(request.problem, ("problem",)))
    if isinstance(request, BatchJob):
        batch = BatchPlan.of(request)
        return _Listing(b"results", batch.seconds_each(), batch.results)
    sweep = SweepPlan.of(request)
    return _Listing(b"points", sweep.seconds_each(), sweep.points, sweep.check)


def take_in(kind: str, outline: Outline, chunk: int, read: Read) -> Advance | None:
    """What a finished chunk adds to its job; None if another worker has taken it in."""
    if kind == "monte_carlo":
        return monte_carlo.take_in(outline, chunk, read)
    return Advance((chunk + 1) / outline["chunks"])


@dataclass(frozen=True, slots=True)
class Submission:
    kind: str
    digest: str
    """Of the request's meaning, so that a retry may space or order its fields otherwise."""
    outline: Outline


def check_submission(body: Bytes, seconds: float) -> Reply:
    """The task of `POST /v1/jobs`. Its reply is the request to store, noted with a Submission."""
    request = jsonio.as_utf8(body)
    payload = jsonio.decode(request)
    outline = work_for(payload).outline()
    try:
        canonical = orjson.dumps(payload, option=orjson.OPT_SORT_KEYS)
    except orjson.JSONEncodeError:
        canonical = bytes(request)
    digest = hashlib.sha256(canonical).hexdigest()
    return Reply(request, note=Submission(payload["kind"], digest, outline))
