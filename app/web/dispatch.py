"""Run a request's task where it holds up nobody else, and only while its caller waits."""

import asyncio
from collections.abc import Coroutine
from dataclasses import dataclass
from typing import Any

from starlette.requests import ClientDisconnect, Request

from ..errors import TooMuchWorkError, UnavailableError
from ..jsonio import Bytes
from ..processes.pool import Pool
from ..processes.tasks import Allowance, NeedsLongerError, Reply, Task
from ..settings import Settings
from .bodies import UNCOUNTED_BYTES, Bodies

# Handing a task to another process costs about this much, so less is done on the spot.
INLINE_SECONDS = 2e-3
QUICK_SECONDS = 0.4
QUICK_BYTES = 4 * 2**20
_QUICK_PLACES_FACTOR = 8

_Seconds = tuple[float, float]
"""A task's likely time, and its floor."""
_UNKNOWN: _Seconds = 0.0, 0.0


@dataclass(frozen=True, slots=True)
class Pools:
    """Short tasks have solvers of their own, and so pass long ones."""

    quick: Pool
    heavy: Pool
    processes_each: int


class _Lane:
    def __init__(self, pool: Pool, processes: int, waiting: int, allowance: Allowance) -> None:
        self.allowance = allowance
        self._pool = pool
        self._processes = asyncio.Semaphore(processes)
        self._places = processes + waiting

    def require_room(self) -> None:
        if self._places == 0:
            raise UnavailableError("Every solver is busy. Try again shortly, or send a job.")

    async def run(self, task: Task, body: Bytes) -> Reply:
        self.require_room()
        self._places -= 1
        try:
            async with self._processes:
                return await self._pool.call(task, body, self.allowance)
        finally:
            self._places += 1


class Dispatcher:
    def __init__(self, settings: Settings, pools: Pools) -> None:
        limit, memory = settings.max_solve_seconds, settings.max_memory_bytes

        def allowance(seconds: float) -> Allowance:
            return Allowance(min(seconds, limit), memory)

        self.bodies = Bodies(settings.max_body_bytes)
        waiting, processes = settings.max_waiting_solves, pools.processes_each
        self._inline = allowance(INLINE_SECONDS)
        self._quick = _Lane(
            pools.quick, processes, _QUICK_PLACES_FACTOR * waiting, allowance(QUICK_SECONDS)
        )
        self._heavy = _Lane(pools.heavy, processes, waiting, allowance(limit))
        # Many trials run out of time, so they wait apart and get only half of the heavy solvers.
        self._trial = _Lane(
            pools.heavy, max(1, processes // 2), waiting, Allowance(limit, memory, is_trial=True)
        )

    async def answer(self, request: Request, task: Task, *, inline: bool) -> Reply:
        """With `inline` off, the task always leaves this process."""
        self.require_room(request)
        async with self.bodies.read(request) as body:
            forecast = _UNKNOWN
            if inline and len(body) <= UNCOUNTED_BYTES:
                try:
                    return task(body, self._inline)
                except NeedsLongerError as longer:
                    forecast = longer.seconds, longer.least_seconds
            return await self.run(request, task, body, forecast)

    def require_room(self, request: Request) -> None:
        """Before a large body is read in vain."""
        declared = int(request.headers.get("content-length", 0))
        if declared > QUICK_BYTES:
            self.bodies.require_size(declared)
            self._heavy.require_room()

    async def run(
        self, request: Request, task: Task, body: Bytes, forecast: _Seconds = _UNKNOWN
    ) -> Reply:
        return await _while_connected(request, self._run_in_lanes(task, body, forecast))

    async def _run_in_lanes(self, task: Task, body: Bytes, forecast: _Seconds) -> Reply:
        """A lane hands on what it forecasts to be too long; the quick one, also what proves so."""
        quick = [self._quick] if len(body) <= QUICK_BYTES else []
        for lane in (*quick, self._heavy, self._trial):
            if not lane.allowance.admits(*forecast):
                continue
            try:
                return await lane.run(task, body)
            except NeedsLongerError as longer:
                if not longer.has_overrun:
                    forecast = longer.seconds, longer.least_seconds
                elif lane is not self._quick:
                    raise self._too_long("was stopped after", longer.seconds) from None
        raise self._too_long("would take at least", forecast[1])

    def _too_long(self, how: str, seconds: float) -> TooMuchWorkError:
        return TooMuchWorkError.at(
            (),
            f"This {how} {seconds:.3g} s, and the limit for a direct answer is "
            f"{self._heavy.allowance.seconds:g} s. Send it to POST /v1/jobs, or split it. If it "
            "simulates fading, fewer `training_draws` and `fresh_draws` make it quicker.",
        )


async def _while_connected(request: Request, work: Coroutine[Any, Any, Reply]) -> Reply:
    async def hang_up() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass

    working, watching = asyncio.create_task(work), asyncio.create_task(hang_up())
    try:
        await asyncio.wait((working, watching), return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        working.cancel()
        watching.cancel()
