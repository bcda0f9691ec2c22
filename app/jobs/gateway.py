"""Reach the job store from the event loop, and turn its outages into 503."""

import logging
from collections.abc import Callable
from typing import TypeVar

import anyio
import sqlalchemy as sa

from ..errors import StartupError, UnavailableError
from ..settings import Settings
from .database import OUTAGES, cause_of
from .desk import JobDesk

log = logging.getLogger(__name__)

Result = TypeVar("Result")

_THREADS = 8
_MOST_WAITING = 256
_PATIENCE_SECONDS = 10.0


class JobGateway:
    def __init__(self, settings: Settings) -> None:
        self._desk = JobDesk(settings)
        self._threads = anyio.CapacityLimiter(_THREADS)

    async def ask(
        self, question: Callable[[JobDesk], Result], patience: float = _PATIENCE_SECONDS
    ) -> Result:
        if self._threads.statistics().tasks_waiting >= _MOST_WAITING:
            raise UnavailableError("The job store is busy. Try again shortly.")
        try:
            with anyio.fail_after(patience):
                return await anyio.to_thread.run_sync(
                    question, self._desk, abandon_on_cancel=True, limiter=self._threads
                )
        except (*OUTAGES, sa.exc.DatabaseError, TimeoutError, StartupError) as error:
            log.warning("The job store is unavailable: %s", cause_of(error))
            raise UnavailableError(
                "The job store cannot be reached. Stored jobs are safe, and direct solves still "
                "work. Try again shortly."
            ) from None
