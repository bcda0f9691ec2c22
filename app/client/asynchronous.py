"""The client for asyncio."""

from __future__ import annotations

import asyncio
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import httpx

from .calls import Call, Calls, Problem, Request, Result, address, http_options
from .documents import sweep_request

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from ..schemas import jobs, replies


class AsyncClient:
    """As `Client`, with every call a coroutine."""

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        timeout: float = 300,
        retries: int = 2,
    ) -> None:
        self._http = httpx.AsyncClient(**http_options(str(url), api_key, timeout))
        self._calls = Calls(retries, timeout or float("inf"))

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._http.aclose()

    async def solve(self, problem: Problem) -> replies.Solution:
        return cast("replies.Solution", await self._run(self._calls.post("solve", problem)))

    async def batch(
        self, problems: Iterable[Problem]
    ) -> list[replies.Solution | replies.InvalidResult]:
        return list(
            await self._run(self._calls.post("batch", {"problems": list(problems)}, "results"))
        )

    async def sweep(
        self,
        problem: Problem,
        total_powers: Iterable[float] | None = None,
        *,
        vary: str | None = None,
        values: Iterable[float | str] | None = None,
    ) -> list[replies.SweepPoint]:
        """Give `total_powers`; or `vary`, a JSON pointer into the problem, with its `values`."""
        body = sweep_request(problem, total_powers, vary, values)
        return list(await self._run(self._calls.post("sweep", body, "points")))

    async def evaluate(
        self,
        problem: Problem,
        precoder: ArrayLike | Mapping[str, Any] | None = None,
        *,
        powers: ArrayLike | None = None,
        schedule: Sequence[Sequence[int]] | None = None,
        compare: bool = False,
    ) -> replies.Evaluation:
        call = self._calls.evaluate(
            problem, precoder=precoder, powers=powers, schedule=schedule, compare=compare
        )
        return cast("replies.Evaluation", await self._run(call))

    async def solve_file(
        self, path: str | Path, problem: Problem
    ) -> replies.Solution | replies.SnapshotResults:
        return cast(
            "replies.Solution | replies.SnapshotResults",
            await self._run(self._calls.solve_file(path, problem)),
        )

    async def solve_as(
        self, format: str, body: Problem, *, path: str | Path | None = None
    ) -> bytes:
        return await self._run(self._calls.solve_as(format, body, path))

    async def submit(self, job: Problem, *, idempotency_key: str | None = None) -> str:
        return await self._run(self._calls.submit(job, None, idempotency_key))

    async def submit_file(
        self, path: str | Path, problem: Problem, *, idempotency_key: str | None = None
    ) -> str:
        return await self._run(self._calls.submit(problem, path, idempotency_key))

    async def job(self, job_id: str) -> jobs.Job:
        return cast("jobs.Job", await self._run(self._calls.document("GET", address(job_id))))

    async def result_as(self, format: str, job_id: str) -> bytes:
        return await self._run(self._calls.result_as(format, job_id))

    async def cancel(self, job_id: str) -> jobs.JobSummary:
        return cast(
            "jobs.JobSummary",
            await self._run(self._calls.document("POST", f"{address(job_id)}/cancel")),
        )

    async def delete(self, job_id: str) -> None:
        await self._run(self._calls.delete(job_id))

    async def wait(
        self, job_id: str, *, timeout: float | None = None, progress: bool | None = None
    ) -> Any:
        return await self._run(self._calls.wait(job_id, timeout, progress))

    async def _run(self, call: Call[Result]) -> Result:
        with closing(call):
            try:
                step = next(call)
                while True:
                    try:
                        reply = await self._do(step)
                    except httpx.TransportError as error:
                        step = call.throw(error)
                    else:
                        step = call.send(reply)
            except StopIteration as stop:
                return cast("Result", stop.value)

    async def _do(self, step: Request | float) -> httpx.Response | None:
        if not isinstance(step, Request):
            await asyncio.sleep(step)
            return None
        try:
            async with asyncio.timeout(step.seconds):
                return await self._http.request(step.method, step.route, **step.options)
        except TimeoutError:
            raise httpx.ReadTimeout("The reply took too long.") from None
