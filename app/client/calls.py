"""What each call does, written once for both clients.

A call is a generator. It yields a `Request` and is sent the reply, or has the transport's error
thrown into it; or it yields the seconds for which to sleep.
"""

from __future__ import annotations

import math
import random
import sys
import time
import uuid
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar
from urllib.parse import quote

import httpx
from rich.console import Console
from rich.progress import Progress

from .. import errors, packed
from ..errors import ServiceError, UnavailableError
from .documents import as_body, as_json, from_reply

if TYPE_CHECKING:
    from ..schemas import jobs

Result = TypeVar("Result")
Problem = Mapping[str, Any]

_SECONDS_TO_OUTLAST_AN_OUTAGE = 120.0
_MIN_POLL_SECONDS = 0.25
_FIRST_PAUSE_SECONDS = 0.2
_FROM_A_PROXY = (502, 503, 504)
_WORTH_RETRYING = (429, *_FROM_A_PROXY)


class JobError(ServiceError):
    """A job failed or was cancelled. `job` says which, and why."""

    def __init__(self, job: jobs.Job) -> None:
        cause = f": {job['error']['detail']}" if "error" in job else "."
        super().__init__(f"Job {job['id']} ended as {job['status']}{cause}")
        self.job = job


@dataclass(frozen=True, slots=True)
class Request:
    method: str
    route: str
    options: Mapping[str, Any] = field(default_factory=dict)


Call = Generator[Request | float, httpx.Response | None, Result]


def http_options(url: str, api_key: str | None, timeout: float) -> dict[str, Any]:
    headers = {"Accept": packed.MEDIA_TYPE} | (
        {"Authorization": f"Bearer {api_key}"} if api_key else {}
    )
    return {"base_url": f"{url.rstrip('/')}/v1/", "headers": headers, "timeout": timeout}


@dataclass(frozen=True, slots=True)
class Calls:
    retries: int
    longest_pause: float

    def document(self, method: str, route: str, **options: Any) -> Call[Any]:
        return from_reply((yield from self._sent(Request(method, route, options), self.retries)))

    def post(self, route: str, body: object, key: str | None = None) -> Call[Any]:
        answer = yield from self.document("POST", route, **as_body(body))
        return answer[key] if key else answer

    def solve_file(self, path: str | Path, problem: Problem) -> Call[Any]:
        return self.document("POST", "solve/file", **_upload(path, problem))

    def solve_as(self, format: str, body: Problem, path: str | Path | None) -> Call[bytes]:
        route = "batch" if "problems" in body else "sweep" if "total_powers" in body else "solve"
        route, options = (
            (route, as_body(body)) if path is None else ("solve/file", _upload(path, body))
        )
        return self._sent(
            Request("POST", route, options | {"params": {"format": format}}), self.retries
        )

    def result_as(self, format: str, job_id: str) -> Call[bytes]:
        return self._sent(
            Request("GET", address(job_id), {"params": {"format": format}}), self.retries
        )

    def submit(self, body: Problem, path: str | Path | None, key: str | None) -> Call[str]:
        """A submission that seemed to fail may have been stored, so every try has the same key."""
        options = as_body(body) if path is None else _upload(path, body)
        options["headers"] = options.get("headers", {}) | {
            "Idempotency-Key": key or uuid.uuid4().hex
        }
        return str((yield from self.document("POST", "jobs", **options))["id"])

    def delete(self, job_id: str) -> Call[None]:
        yield from self._sent(Request("DELETE", address(job_id)), self.retries)

    def wait(self, job_id: str, timeout: float | None, progress: bool | None) -> Call[Any]:
        started = answered = time.monotonic()
        deadline = math.inf if timeout is None else started + timeout
        shown = sys.stderr.isatty() if progress is None else progress
        with Progress(console=Console(stderr=True), disable=not shown) as bar:
            task = bar.add_task("Job", total=1)
            while True:
                # A server that hangs must not hold a request past the deadline.
                left = max(deadline - time.monotonic(), _MIN_POLL_SECONDS)
                limit = {} if timeout is None else {"timeout": left}
                try:
                    job = from_reply(
                        (yield from self._sent(Request("GET", address(job_id), limit), 0))
                    )
                except (UnavailableError, httpx.TransportError):
                    if time.monotonic() - answered > _SECONDS_TO_OUTLAST_AN_OUTAGE:
                        raise
                else:
                    answered = time.monotonic()
                    bar.update(task, completed=job["progress"])
                    if job["status"] == "succeeded":
                        return job["result"]
                    if job["status"] in ("failed", "cancelled"):
                        raise JobError(job)
                now = time.monotonic()
                if now >= deadline:
                    break
                yield min(1.0, 0.1 + (now - started) / 10, deadline - now)
        raise TimeoutError(f"Job {job_id} has not ended after {timeout:g} s. It is still going.")

    def _sent(self, request: Request, retries: int) -> Call[bytes]:
        attempt = 0
        while True:
            pause = _FIRST_PAUSE_SECONDS * 2 ** min(attempt, 6)
            try:
                reply = yield request
            except httpx.TransportError as error:
                # A solve that outlasted the timeout would only do so again.
                if attempt >= retries or (
                    isinstance(error, httpx.ReadTimeout) and request.route != "jobs"
                ):
                    raise
            else:
                assert reply is not None
                is_deleted = attempt and request.method == "DELETE" and reply.status_code == 404
                if reply.is_success or is_deleted:
                    return reply.content
                pause = _retry_after(reply, pause)
                if (
                    reply.status_code not in _WORTH_RETRYING
                    or attempt >= retries
                    or pause > self.longest_pause
                ):
                    raise _error_of(reply)
            # Callers that were turned away together should not come back together.
            yield pause * random.uniform(1, 1.2)
            attempt += 1


def address(job_id: str) -> str:
    return f"jobs/{quote(job_id, safe='')}"


def _upload(path: str | Path, problem: Problem) -> dict[str, Any]:
    return {"files": {"channel": Path(path).read_bytes(), "problem": as_json(problem)}}


def _retry_after(reply: httpx.Response, default: float) -> float:
    """The header holds seconds, or a date."""
    text = reply.headers.get("retry-after", "").strip()
    try:
        return (
            float(int(text))
            if text.isdecimal()
            else max(0.0, (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds())
        )
    except (TypeError, ValueError, OverflowError):
        return default


def _error_of(reply: httpx.Response) -> ServiceError:
    if reply.headers.get("content-type") == errors.MEDIA_TYPE:
        return errors.from_document(reply.json())
    kind = UnavailableError if reply.status_code in _FROM_A_PROXY else ServiceError
    return kind(f"The reply was {reply.status_code} {reply.reason_phrase}.")
