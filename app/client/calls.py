"""What each call does, written once for both clients.

A call is a generator. It yields a `Request` and is sent the reply, or has the transport's error
thrown into it; or it yields the seconds for which to sleep.
"""

from __future__ import annotations

import math
import random
import socket
import ssl
import sys
import time
import uuid
from collections.abc import Generator, Mapping
from contextlib import suppress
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
# A poll that is silent for this long is sent again, with twice the patience: the service may be
# preparing a large result.
_FIRST_PATIENCE_SECONDS = 5.0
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
    seconds: float | None = None
    """For the whole exchange. The timeouts of httpx bound only each silence within it."""


Call = Generator[Request | float, httpx.Response | None, Result]


def http_options(url: str, api_key: str | None, timeout: float) -> dict[str, Any]:
    headers = {"Accept": packed.MEDIA_TYPE} | (
        {"Authorization": f"Bearer {api_key}"} if api_key else {}
    )
    return {"base_url": f"{url.rstrip('/')}/v1/", "headers": headers, "timeout": timeout}


@dataclass(slots=True)
class Calls:
    retries: int
    longest_pause: float
    _was_answered: bool = False

    def document(self, method: str, route: str, **options: Any) -> Call[Any]:
        return from_reply((yield from self._sent(Request(method, route, options))))

    def post(self, route: str, body: object, key: str | None = None) -> Call[Any]:
        answer = yield from self.document("POST", route, **as_body(body))
        return answer[key] if key else answer

    def evaluate(self, problem: Problem, **fields: object) -> Call[Any]:
        given = {name: value for name, value in fields.items() if value is not None}
        return self.post("evaluate", {"problem": problem, **given})

    def solve_file(self, path: str | Path, problem: Problem) -> Call[Any]:
        return self.document("POST", "solve/file", **_upload(path, problem))

    def solve_as(self, format: str, body: Problem, path: str | Path | None) -> Call[bytes]:
        route = "batch" if "problems" in body else "sweep" if "total_powers" in body else "solve"
        route, options = (
            (route, as_body(body)) if path is None else ("solve/file", _upload(path, body))
        )
        return self._sent(Request("POST", route, options | {"params": {"format": format}}))

    def result_as(self, format: str, job_id: str) -> Call[bytes]:
        return self._sent(Request("GET", address(job_id), {"params": {"format": format}}))

    def submit(self, body: Problem, path: str | Path | None, key: str | None) -> Call[str]:
        """A submission that seemed to fail may have been stored, so every try has the same key."""
        options = as_body(body) if path is None else _upload(path, body)
        options["headers"] = options.get("headers", {}) | {
            "Idempotency-Key": key or uuid.uuid4().hex
        }
        return str((yield from self.document("POST", "jobs", **options))["id"])

    def delete(self, job_id: str) -> Call[None]:
        yield from self._sent(Request("DELETE", address(job_id)))

    def wait(self, job_id: str, timeout: float | None, progress: bool | None) -> Call[Any]:
        started = answered = time.monotonic()
        deadline = math.inf if timeout is None else started + timeout
        shown = sys.stderr.isatty() if progress is None else progress
        patience = first_patience = min(_FIRST_PATIENCE_SECONDS, self.longest_pause)
        with Progress(console=Console(stderr=True), disable=not shown) as bar:
            task = bar.add_task("Job", total=1)
            while True:
                left = max(deadline - time.monotonic(), _MIN_POLL_SECONDS)
                pause = min(1.0, 0.1 + (time.monotonic() - started) / 10)
                limits = {"timeout": patience}, left if math.isfinite(left) else None
                outcome = yield from self._attempt(Request("GET", address(job_id), *limits))
                if isinstance(outcome, _Failure):
                    is_outage = time.monotonic() - answered <= _SECONDS_TO_OUTLAST_AN_OUTAGE
                    if (
                        isinstance(outcome.error, httpx.ReadTimeout)
                        and patience < self.longest_pause
                    ):
                        patience = min(2 * patience, self.longest_pause)
                    elif not (outcome.may_pass and (is_outage or time.monotonic() >= deadline)):
                        raise outcome.error
                    pause = min(max(pause, outcome.retry_after or 0), _SECONDS_TO_OUTLAST_AN_OUTAGE)
                else:
                    job, answered, patience = from_reply(outcome), time.monotonic(), first_patience
                    bar.update(task, completed=job["progress"])
                    if job["status"] == "succeeded":
                        return job["result"]
                    if job["status"] in ("failed", "cancelled"):
                        raise JobError(job)
                now = time.monotonic()
                if now >= deadline:
                    break
                yield min(pause, deadline - now)
        if isinstance(outcome, _Failure):
            raise TimeoutError(
                f"The service did not answer about job {job_id} within {timeout:g} s."
            ) from outcome.error
        raise TimeoutError(f"Job {job_id} has not ended after {timeout:g} s. It is still going.")

    def _sent(self, request: Request) -> Call[bytes]:
        attempt = 0
        while isinstance(outcome := (yield from self._attempt(request)), _Failure):
            if attempt and request.method == "DELETE" and outcome.status == 404:
                return b""
            pause = outcome.retry_after
            if pause is None:
                pause = _FIRST_PAUSE_SECONDS * 2 ** min(attempt, 6)
            # A solve that outlasted the timeout would only do so again.
            is_futile = isinstance(outcome.error, httpx.ReadTimeout) and request.route != "jobs"
            is_spent = attempt >= self.retries or pause > self.longest_pause
            if not outcome.may_pass or is_futile or is_spent:
                raise outcome.error
            # Callers that were turned away together should not come back together.
            yield pause * random.uniform(1, 1.2)
            attempt += 1
        return outcome

    def _attempt(self, request: Request) -> Call[bytes | _Failure]:
        try:
            reply = yield request
        except httpx.TransportError as error:
            return _Failure(error, not _is_permanent(error, self._was_answered))
        assert reply is not None
        self._was_answered, status = True, reply.status_code
        if reply.is_success:
            return reply.content
        return _Failure(_error_of(reply), status in _WORTH_RETRYING, status, _retry_after(reply))


@dataclass(frozen=True, slots=True)
class _Failure:
    error: Exception
    may_pass: bool
    status: int | None = None
    """None if there was no reply."""
    retry_after: float | None = None


def _is_permanent(error: httpx.TransportError, was_answered: bool) -> bool:
    """Whether the address, the key or the certificates are at fault."""
    if isinstance(error, httpx.ProxyError):
        return not str(error).startswith(tuple(map(str, _WORTH_RETRYING)))
    cause: BaseException | None = error
    while isinstance(error, httpx.ConnectError) and cause:
        # Its other subclasses are for a connection that broke.
        if type(cause) in (ssl.SSLError, ssl.SSLCertVerificationError):
            return True
        # A container's name is unknown while it restarts.
        if isinstance(cause, socket.gaierror):
            return cause.errno == socket.EAI_NONAME and not was_answered
        cause = cause.__cause__ or cause.__context__
    return isinstance(error, httpx.UnsupportedProtocol | httpx.LocalProtocolError)


def address(job_id: str) -> str:
    return f"jobs/{quote(job_id, safe='')}"


def _upload(path: str | Path, problem: Problem) -> dict[str, Any]:
    return {"files": {"channel": Path(path).read_bytes(), "problem": as_json(problem)}}


def _retry_after(reply: httpx.Response) -> float | None:
    """The header holds seconds, or a date."""
    text = reply.headers.get("retry-after", "").strip()
    try:
        return (
            float(int(text))
            if text.isdecimal()
            else max(0.0, (parsedate_to_datetime(text) - datetime.now(UTC)).total_seconds())
        )
    except (TypeError, ValueError, OverflowError):
        return None


def _error_of(reply: httpx.Response) -> ServiceError:
    if reply.headers.get("content-type") == errors.MEDIA_TYPE:
        # A gateway may send its own document under this type.
        with suppress(KeyError, TypeError, ValueError):
            return errors.from_document(reply.json())
    kind = UnavailableError if reply.status_code in _FROM_A_PROXY else ServiceError
    return kind(f"The reply was {reply.status_code} {reply.reason_phrase}.")
