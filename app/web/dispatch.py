"""Read a request's body within limits, and run its task where it holds up nobody else."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from starlette.requests import ClientDisconnect, Request

from ..errors import BodyTimeoutError, BodyTooLargeError, TooMuchWorkError, UnavailableError
from ..jsonio import Bytes
from ..processes import pool
from ..processes.pool import NeedsLongerError, Reply, Task
from ..settings import Settings

# Handing a task to another process costs about this much, so less is done on the spot.
INLINE_SECONDS = 2e-3
INLINE_BYTES = 32 * 2**10
QUICK_SECONDS = 0.25
QUICK_BYTES = 4 * 2**20
_QUICK_PLACES_FACTOR = 8
_BODIES_HELD = 4
_BODY_PAUSE_SECONDS = 30


@dataclass(frozen=True, slots=True)
class Pools:
    """Where the solver processes listen. Short tasks have their own, and so pass long ones."""

    quick_address: str
    heavy_address: str
    processes_each: int


class _Lane:
    def __init__(self, address: str, processes: int, waiting: int, seconds: float) -> None:
        self.seconds = seconds
        self._address = address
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
                return await pool.call(self._address, task, body, self.seconds)
        finally:
            self._places += 1


class Dispatcher:
    def __init__(self, settings: Settings, pools: Pools) -> None:
        self._max_bytes = settings.max_body_bytes
        self._max_seconds = settings.max_solve_seconds
        self._spare_bytes = _BODIES_HELD * settings.max_body_bytes
        waiting, processes = settings.max_waiting_solves, pools.processes_each
        self._quick = _Lane(
            pools.quick_address,
            processes,
            _QUICK_PLACES_FACTOR * waiting,
            min(QUICK_SECONDS, self._max_seconds),
        )
        self._heavy = _Lane(pools.heavy_address, processes, waiting, self._max_seconds)

    async def answer(self, request: Request, task: Task, *, inline: bool) -> Reply:
        async with self.body_of(request) as body:
            return await self.run(task, body, inline=inline)

    @asynccontextmanager
    async def body_of(self, request: Request) -> AsyncIterator[bytearray]:
        """The body, which counts against the memory for bodies until the block ends."""
        declared = int(request.headers.get("content-length", 0))
        self._require_size(declared)
        if declared > QUICK_BYTES:
            self._heavy.require_room()
        body = bytearray()
        held = 0
        try:
            message = await request.receive()
            while True:
                if message["type"] == "http.disconnect":
                    raise ClientDisconnect
                body += message["body"]
                self._require_size(len(body))
                if max(declared, len(body)) > max(held, INLINE_BYTES):
                    held = self._hold(max(declared, len(body)), held)
                if not message.get("more_body"):
                    break
                try:
                    message = await asyncio.wait_for(request.receive(), _BODY_PAUSE_SECONDS)
                except TimeoutError:
                    raise BodyTimeoutError("The body stopped arriving. Send it again.") from None
            yield body
        finally:
            self._spare_bytes += held

    def _require_size(self, size: int) -> None:
        if size > self._max_bytes:
            raise BodyTooLargeError(
                f"The limit on a body is {self._max_bytes:,} bytes. Split the request, or have "
                "PGPC_MAX_BODY_BYTES raised."
            )

    def _hold(self, size: int, held: int) -> int:
        if size - held > self._spare_bytes:
            raise UnavailableError("Too many large requests are under way. Try again shortly.")
        self._spare_bytes -= size - held
        return size

    async def run(self, task: Task, body: Bytes, *, inline: bool) -> Reply:
        """With `inline` off, the task always leaves this process."""
        forecast = 0.0
        if inline and len(body) <= INLINE_BYTES:
            try:
                return task(body, min(INLINE_SECONDS, self._max_seconds))
            except NeedsLongerError as longer:
                forecast = longer.seconds
        for lane in (self._quick, self._heavy) if len(body) <= QUICK_BYTES else (self._heavy,):
            if forecast <= lane.seconds:
                try:
                    return await lane.run(task, body)
                except NeedsLongerError as longer:
                    forecast = longer.seconds
        raise TooMuchWorkError.at(
            (),
            f"This would take about {forecast:.2g} s, and the limit for a direct answer is "
            f"{self._max_seconds:g} s. Send it to POST /v1/jobs, or split it.",
        )
