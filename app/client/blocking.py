"""The client for ordinary code."""

from __future__ import annotations

import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import httpx

from .calls import Call, Calls, Problem, Request, Result, address, http_options
from .deadline import send_within
from .documents import sweep_request

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..schemas import jobs, replies


class Client:
    """Arrays travel as bytes.

    Args:
        timeout: Seconds to wait for a reply.
        retries: How often to try again after a lost connection, a 429 or a 503. It waits as long as
            `Retry-After` says, unless that is over `timeout`. A job is never submitted twice.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        timeout: float = 300,
        retries: int = 2,
    ) -> None:
        self._http = httpx.Client(**http_options(str(url), api_key, timeout))
        self._calls = Calls(retries, timeout or float("inf"))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def solve(self, problem: Problem) -> replies.Solution:
        return cast("replies.Solution", self._run(self._calls.post("solve", problem)))

    def batch(self, problems: Iterable[Problem]) -> list[replies.Solution | replies.InvalidResult]:
        """A bad problem raises nothing; its result has the status "invalid"."""
        return list(self._run(self._calls.post("batch", {"problems": list(problems)}, "results")))

    def sweep(
        self,
        problem: Problem,
        total_powers: Iterable[float] | None = None,
        *,
        vary: str | None = None,
        values: Iterable[float | str] | None = None,
    ) -> list[replies.SweepPoint]:
        """Give `total_powers`; or `vary`, a JSON pointer into the problem, with its `values`."""
        body = sweep_request(problem, total_powers, vary, values)
        return list(self._run(self._calls.post("sweep", body, "points")))

    def evaluate(
        self,
        problem: Problem,
        precoder: ArrayLike | Mapping[str, Any] | None = None,
        *,
        powers: ArrayLike | None = None,
        schedule: Sequence[Sequence[int]] | None = None,
        compare: bool = False,
    ) -> replies.Evaluation:
        """Rate a precoder, or one link's powers in `units.power`, on the problem's channel.

        A solution's `precoder` and `schedule` can be given as they came. With `compare`, the
        problem is solved too, for `optimum`.
        """
        call = self._calls.evaluate(
            problem, precoder=precoder, powers=powers, schedule=schedule, compare=compare
        )
        return cast("replies.Evaluation", self._run(call))

    def solve_file(
        self, path: str | Path, problem: Problem
    ) -> replies.Solution | replies.SnapshotResults:
        return cast(
            "replies.Solution | replies.SnapshotResults",
            self._run(self._calls.solve_file(path, problem)),
        )

    def solve_as(self, format: str, body: Problem, *, path: str | Path | None = None) -> bytes:
        """The answer as "csv", "png" or any other format.

        `body` is a problem, a batch or a sweep; or with `path`, the problem of that channel file.
        """
        return self._run(self._calls.solve_as(format, body, path))

    def submit(self, job: Problem, *, idempotency_key: str | None = None) -> str:
        """Returns the job's id."""
        return self._run(self._calls.submit(job, None, idempotency_key))

    def submit_file(
        self, path: str | Path, problem: Problem, *, idempotency_key: str | None = None
    ) -> str:
        """`solve_file` as a job. Returns its id."""
        return self._run(self._calls.submit(problem, path, idempotency_key))

    def job(self, job_id: str) -> jobs.Job:
        return cast("jobs.Job", self._run(self._calls.document("GET", address(job_id))))

    def result_as(self, format: str, job_id: str) -> bytes:
        """A finished job's result, as "csv", "png" or any other format."""
        return self._run(self._calls.result_as(format, job_id))

    def cancel(self, job_id: str) -> jobs.JobSummary:
        return cast(
            "jobs.JobSummary", self._run(self._calls.document("POST", f"{address(job_id)}/cancel"))
        )

    def delete(self, job_id: str) -> None:
        self._run(self._calls.delete(job_id))

    def wait(
        self, job_id: str, *, timeout: float | None = None, progress: bool | None = None
    ) -> Any:
        """Return the job's result, riding out a restart of the service.

        Args:
            timeout: Seconds after which to raise TimeoutError, even while the result is arriving.
                The job goes on.
            progress: Whether to show a bar on standard error; by default, on a terminal.

        Raises:
            JobError: If the job failed or was cancelled.
        """
        return self._run(self._calls.wait(job_id, timeout, progress))

    def _run(self, call: Call[Result]) -> Result:
        with closing(call):
            try:
                step = next(call)
                while True:
                    try:
                        reply = self._do(step)
                    except httpx.TransportError as error:
                        step = call.throw(error)
                    else:
                        step = call.send(reply)
            except StopIteration as stop:
                return cast("Result", stop.value)

    def _do(self, step: Request | float) -> httpx.Response | None:
        if not isinstance(step, Request):
            time.sleep(step)
            return None
        request = self._http.build_request(step.method, step.route, **step.options)
        if step.seconds is None:
            return self._http.send(request)
        return send_within(step.seconds, self._http, request)
