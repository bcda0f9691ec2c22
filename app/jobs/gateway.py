"""Reach the job store from the event loop, and turn its outages into 503."""

import logging
from collections.abc import Callable
from typing import TypeVar

import anyio

from ..errors import StartupError, UnavailableError
from ..settings import Settings
from .database import cause_of, outages
from .service import JobService

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_THREADS = 8
_MAX_WAITING = 256
_TIMEOUT_SECONDS = 10.0


class JobGateway:
    def __init__(self, settings: Settings) -> None:
        self._service = JobService(settings)
        self._threads = anyio.CapacityLimiter(_THREADS)

    async def call(
        self, action: Callable[[JobService], Result], timeout: float = _TIMEOUT_SECONDS
    ) -> Result:
        if self._threads.statistics().tasks_waiting >= _MAX_WAITING:
            raise UnavailableError("The job store is busy. Try again shortly.")
        try:
            with anyio.fail_after(timeout):
                return await anyio.to_thread.run_sync(
                    action, self._service, abandon_on_cancel=True, limiter=self._threads
                )
        except outages(TimeoutError, StartupError) as error:
            log.warning("The job store is unavailable: %s", cause_of(error))
            raise UnavailableError(
                "The job store cannot be reached, or takes no writes. Stored jobs are safe, and "
                "direct solves still work. Try again shortly."
            ) from None
