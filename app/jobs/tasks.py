"""The parts of a job that run in a solver process, which never touches the store."""

import hashlib
from base64 import b64encode
from dataclasses import dataclass

import orjson

from .. import jsonio
from ..files.plan import decode_problem
from ..files.upload import is_multipart, split_upload
from ..jsonio import Bytes
from ..processes.tasks import Allowance, Reply
from . import kinds
from .chunks import REQUEST, SHORT_JOB_SECONDS, Lane, Outline

_MAX_CACHED_JOBS = 2
_cached: dict[str, tuple[kinds.Work, dict[str, bytes]]] = {}


def forget_jobs() -> None:
    _cached.clear()


@dataclass(frozen=True, slots=True)
class RunChunk:
    """Its reply is the chunk's output; or is noted with this class, to ask for the inputs."""

    job_id: str
    outline: Outline
    chunk: int
    inputs: dict[str, int | None]
    """The documents that it needs, with their sizes if they are in the body."""

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        if body:
            self._load(body)
        work, documents = _cached.get(self.job_id, (None, {}))
        if work is None or not self.inputs.keys() <= {REQUEST, *documents}:
            return Reply(b"", note=RunChunk)
        return Reply(work.run(self.outline, self.chunk, documents))

    def _load(self, body: Bytes) -> None:
        documents, start = {}, 0
        for name, size in self.inputs.items():
            documents[name] = bytes(body[start : start + (size or 0)])
            start += size or 0
        _cached.pop(self.job_id, None)
        for oldest in list(_cached)[: 1 - _MAX_CACHED_JOBS]:
            del _cached[oldest]
        _cached[self.job_id] = kinds.stored_work(documents.pop(REQUEST)), documents


@dataclass(frozen=True, slots=True)
class Submission:
    kind: str
    digest: str
    """Of the request's meaning, so that a retry may space or order its fields otherwise."""
    outline: Outline
    lane: Lane


@dataclass(frozen=True, slots=True)
class CheckSubmission:
    """The task of `POST /v1/jobs`. Its reply is the request to store, noted with a Submission."""

    content_type: str

    def __call__(self, body: Bytes, allowance: Allowance) -> Reply:
        if is_multipart(self.content_type):
            content, text = split_upload(body, self.content_type)
            problem = decode_problem(text)
            work = kinds.file_work(content, problem)
            payload = {"kind": "file", "problem": problem, "channel": b64encode(content).decode()}
            request: Bytes = jsonio.encode(payload)
        else:
            request = jsonio.as_json(body)
            allowance.require(0.0, jsonio.bytes_to_decode(request))
            payload = jsonio.decode(request)
            work = kinds.json_work(payload)
        outline = work.outline()
        seconds, working_bytes = work.cost(outline)
        allowance.require(0.0, working_bytes)
        try:
            canonical: Bytes = orjson.dumps(payload, option=orjson.OPT_SORT_KEYS)
        except orjson.JSONEncodeError:
            canonical = request
        digest = hashlib.sha256(canonical).hexdigest()
        lane: Lane = "short" if seconds <= SHORT_JOB_SECONDS else "long"
        return Reply(request, note=Submission(payload["kind"], digest, outline, lane))
