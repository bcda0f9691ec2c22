"""What each kind of job does, chunk by chunk. Nothing here knows of DBOS or SQL.

Chunks run at least once, so each is a pure function from stored documents to new ones.
"""

import hashlib
from base64 import b64decode, b64encode
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import orjson

from pgpc_core.internal import CHUNK_SECONDS

from .. import jsonio
from ..files.plan import FilePlan, decode_problem
from ..files.upload import is_multipart, split_upload
from ..jsonio import Bytes
from ..processes.pool import Reply
from ..schemas.jobs import BatchJob, JobRequest, MonteCarloJob, SolveJob, SweepJob
from ..schemas.validation import Validator
from ..solving.plans import BatchPlan, SolvePlan, SweepPlan
from . import monte_carlo
from .chunks import Merge, Outline, Read, result_name

job_request = Validator[MonteCarloJob | SolveJob | BatchJob | SweepJob](JobRequest)


class Work(Protocol):
    def outline(self) -> Outline:
        """Check what planning left unchecked, and cut the work into `chunks`."""

    def run(self, outline: Outline, chunk: int, read: Read) -> Mapping[str, Bytes]: ...


@dataclass(frozen=True, slots=True)
class _Solve:
    answer: Callable[[], object]
    check: Callable[[], None]

    def outline(self) -> Outline:
        self.check()
        return {"chunks": 1}

    def run(self, outline: Outline, chunk: int, read: Read) -> Mapping[str, Bytes]:
        return {result_name(0): jsonio.encode(self.answer())}


@dataclass(frozen=True, slots=True)
class _Listing:
    """A result that is one long list, of which each chunk writes a stretch."""

    key: bytes
    seconds_each: list[float]
    answer: Callable[[slice], list[Any]]
    check: Callable[[], None] | None = None
    beside: Mapping[str, object] | None = None
    """The result's other fields."""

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
        closing = b""
        if chunk + 1 == outline["chunks"]:
            closing = b"]," + jsonio.encode(self.beside)[1:] if self.beside else b"]}"
        return {result_name(chunk): opening + items + closing}


def stored_work(request: bytes) -> Work:
    payload = jsonio.decode(request)
    if payload["kind"] == "file":
        return _file_work(b64decode(payload["channel"]), payload["problem"])
    return _json_work(payload)


def _file_work(content: bytes, problem: Any) -> Work:
    plan = FilePlan.parse(content, problem)
    if not plan.snapshots.is_list:
        return _Solve(plan.run, plan.first.check)
    return _Listing(b"results", plan.seconds_each(), plan.results, plan.first.check, plan.notes())


def _json_work(payload: Any) -> Work:
    request = job_request(payload)
    if isinstance(request, MonteCarloJob):
        return monte_carlo.MonteCarlo.of(request)
    if isinstance(request, SolveJob):
        plan = SolvePlan.of(request.problem, ("problem",))
        return _Solve(plan.run, plan.check)
    if isinstance(request, BatchJob):
        batch = BatchPlan.of(request)
        return _Listing(b"results", batch.seconds_each(), batch.results)
    sweep = SweepPlan.of(request)
    return _Listing(b"points", sweep.seconds_each(), sweep.points, sweep.check)


def merge_chunk(kind: str, outline: Outline, chunk: int, read: Read) -> Merge | None:
    """What a finished chunk adds to its job; None if another worker has merged it."""
    if kind == "monte_carlo":
        return monte_carlo.merge_chunk(outline, chunk, read)
    return Merge((chunk + 1) / outline["chunks"])


@dataclass(frozen=True, slots=True)
class Submission:
    kind: str
    digest: str
    """Of the request's meaning, so that a retry may space or order its fields otherwise."""
    outline: Outline


@dataclass(frozen=True, slots=True)
class CheckSubmission:
    """The task of `POST /v1/jobs`. Its reply is the request to store, noted with a Submission."""

    content_type: str

    def __call__(self, body: Bytes, seconds: float) -> Reply:
        if is_multipart(self.content_type):
            content, text = split_upload(body, self.content_type)
            problem = decode_problem(text)
            outline = _file_work(content, problem).outline()
            payload = {"kind": "file", "problem": problem, "channel": b64encode(content).decode()}
            request: Bytes = jsonio.encode(payload)
        else:
            request = jsonio.as_utf8(body)
            payload = jsonio.decode(request)
            outline = _json_work(payload).outline()
        try:
            canonical: Bytes = orjson.dumps(payload, option=orjson.OPT_SORT_KEYS)
        except orjson.JSONEncodeError:
            canonical = request
        digest = hashlib.sha256(canonical).hexdigest()
        return Reply(request, note=Submission(payload["kind"], digest, outline))
