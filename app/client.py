"""A client for the service: NumPy in and out, and errors as exceptions.

Requests and replies are the dictionaries of the HTTP interface. A NumPy array may stand wherever
a list does. A matrix may stand for `{"real", "imag"}`, and a channel's own goes under `h`:

    with Client("http://127.0.0.1:8000") as pgpc:
        solution = pgpc.solve({"channel": {"type": "matrix", "h": h}, "total_power": 10})
        solution["precoder"]  # a complex array

The names in `__all__` are the public interface.
"""

from __future__ import annotations

import json
import math
import sys
import time
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast
from urllib.parse import quote

import httpx
import numpy as np
from rich.console import Console
from rich.progress import Progress

from .errors import (
    MEDIA_TYPE,
    InvalidRequestError,
    NotFoundError,
    QueueFullError,
    ServiceError,
    TooMuchWorkError,
    UnauthorizedError,
    UnavailableError,
    from_document,
)

if TYPE_CHECKING:
    from .schemas import jobs, replies

__all__ = [
    "Client",
    "InvalidRequestError",
    "JobError",
    "NotFoundError",
    "QueueFullError",
    "ServiceError",
    "TooMuchWorkError",
    "UnauthorizedError",
    "UnavailableError",
]

Problem = Mapping[str, Any]

_MATRICES = frozenset(("tx_correlation", "rx_correlation", "line_of_sight"))
_ARRAYS = frozenset(("powers", "groups", "antennas", "nonnegativity"))
_SECONDS_TO_OUTLAST_AN_OUTAGE = 120.0
_MIN_POLL_SECONDS = 0.25


class JobError(ServiceError):
    """A job failed or was cancelled. `job` says which, and why."""

    def __init__(self, job: jobs.Job) -> None:
        cause = f": {job['error']['detail']}" if "error" in job else "."
        super().__init__(f"Job {job['id']} ended as {job['status']}{cause}")
        self.job = job


class Client:
    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        timeout: float = 300,
    ) -> None:
        headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
        self._http = httpx.Client(base_url=url, headers=headers, timeout=timeout)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def solve(self, problem: Problem) -> replies.Solution:
        return cast("replies.Solution", self._call("POST", "solve", content=_encode(problem)))

    def batch(self, problems: Iterable[Problem]) -> list[replies.Solution | replies.InvalidResult]:
        """A bad problem raises nothing; its result has the status "invalid"."""
        body = _encode({"problems": list(problems)})
        return cast("replies.BatchResults", self._call("POST", "batch", content=body))["results"]

    def sweep(self, problem: Problem, total_powers: Iterable[float]) -> list[replies.SweepPoint]:
        body = _encode({"problem": problem, "total_powers": list(total_powers)})
        return cast("replies.SweepPoints", self._call("POST", "sweep", content=body))["points"]

    def solve_file(
        self, path: str | Path, problem: Problem
    ) -> replies.Solution | replies.SnapshotResults:
        answer = self._call("POST", "solve/file", files=_upload(path, problem))
        return cast("replies.Solution | replies.SnapshotResults", answer)

    def submit(self, job: Mapping[str, Any], *, idempotency_key: str | None = None) -> str:
        """Returns the job's id."""
        return self._submit(idempotency_key, content=_encode(job))

    def submit_file(
        self, path: str | Path, problem: Problem, *, idempotency_key: str | None = None
    ) -> str:
        """`solve_file` as a job. Returns its id."""
        return self._submit(idempotency_key, files=_upload(path, problem))

    def job(self, job_id: str) -> jobs.Job:
        return cast("jobs.Job", self._call("GET", _address(job_id)))

    def cancel(self, job_id: str) -> jobs.JobSummary:
        return cast("jobs.JobSummary", self._call("POST", f"{_address(job_id)}/cancel"))

    def delete(self, job_id: str) -> None:
        self._call("DELETE", _address(job_id))

    def wait(
        self, job_id: str, *, timeout: float | None = None, progress: bool | None = None
    ) -> Any:
        """Return the job's result, riding out a restart of the service.

        Args:
            timeout: Seconds after which to raise TimeoutError. The job goes on.
            progress: Whether to show a bar on standard error; by default, on a terminal.

        Raises:
            JobError: If the job failed or was cancelled.
        """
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
                    job: jobs.Job = self._call("GET", _address(job_id), **limit)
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
                time.sleep(min(1.0, 0.1 + (now - started) / 10, deadline - now))
        raise TimeoutError(f"Job {job_id} has not ended after {timeout:g} s. It is still going.")

    def _submit(self, key: str | None, **body: Any) -> str:
        headers = {"Idempotency-Key": key} if key else {}
        return str(self._call("POST", "jobs", headers=headers, **body)["id"])

    def _call(self, method: str, route: str, **options: Any) -> Any:
        reply = self._http.request(method, f"v1/{route}", **options)
        if reply.is_success:
            return reply.json(object_hook=_with_arrays) if reply.content else None
        if reply.headers.get("content-type") == MEDIA_TYPE:
            raise from_document(reply.json())
        # From a proxy on the way.
        kind = UnavailableError if reply.status_code in (502, 503, 504) else ServiceError
        raise kind(f"The reply was {reply.status_code} {reply.reason_phrase}.")


def _address(job_id: str) -> str:
    return f"jobs/{quote(job_id, safe='')}"


def _upload(path: str | Path, problem: Problem) -> dict[str, bytes]:
    return {"channel": Path(path).read_bytes(), "problem": _encode(problem)}


def _encode(document: object) -> bytes:
    """NaN is written as it is, for the service to point at; null would pass for no value."""
    return json.dumps(_plain(document)).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        fields = {
            name: _parts(field) if name in _MATRICES and np.ndim(field) == 2 else _plain(field)
            for name, field in value.items()
            if name != "h"
        }
        return fields | (_parts(value["h"]) if "h" in value else {})
    if isinstance(value, np.ndarray | np.generic):
        if np.iscomplexobj(value):
            raise TypeError(
                'Give complex amplitudes as the channel\'s "h", and gains as abs(h)**2.'
            )
        return value.tolist()
    return list(map(_plain, value)) if isinstance(value, list | tuple | range) else value


def _parts(values: Any) -> dict[str, Any]:
    array = np.asarray(values)
    return {"real": array.real.tolist(), "imag": array.imag.tolist()}


def _with_arrays(fields: dict[str, Any]) -> Any:
    if fields.keys() == {"real", "imag"}:
        return np.array(fields["real"]) + 1j * np.array(fields["imag"])
    if "powers_dbm" in fields:
        fields["powers_dbm"] = np.array([-np.inf if p is None else p for p in fields["powers_dbm"]])
    # A solution's `groups` are records, and its duals' are numbers.
    for name in fields.keys() & (_ARRAYS - {"groups"} if "status" in fields else _ARRAYS):
        fields[name] = np.array(fields[name], float)
    return fields
