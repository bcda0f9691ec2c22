"""A worker's side of jobs: run a chunk, and merge a finished one."""

import logging
import time
from collections.abc import Callable
from functools import lru_cache, partial
from typing import ParamSpec, TypeVar

from ..errors import ProblemDetails, ServiceError
from . import kinds
from .chunks import REQUEST
from .database import OUTAGES, cause_of
from .store import UNFINISHED, JobStore

log = logging.getLogger(__name__)

_IDLE_SECONDS = 5.0

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def retry_outages(
    action: Callable[Arguments, Result], *args: Arguments.args, **kwargs: Arguments.kwargs
) -> Result:
    """Wait out a database outage, which the job did not cause."""
    waited = 0
    while True:
        try:
            return action(*args, **kwargs)
        except OUTAGES as error:
            if waited % 30 == 0:
                log.warning("Waiting for the job store: %s", cause_of(error))
            waited += 1
            time.sleep(1)


class Runner:
    def __init__(self, store: JobStore) -> None:
        self._store = store
        self._work = lru_cache(maxsize=2)(self._load_work)
        self._last_chunk_ended = 0.0
        self.busy_with: tuple[str, int] | None = None

    def _load_work(self, job_id: str) -> kinds.Work:
        return kinds.stored_work(retry_outages(self._store.read, job_id, REQUEST)[REQUEST])

    def release_memory(self) -> None:
        """Not in the moment between two chunks, or the next would parse its request again."""
        if self.busy_with is None and time.monotonic() - self._last_chunk_ended > _IDLE_SECONDS:
            self._work.cache_clear()

    def run_chunk(self, job_id: str, chunk: int) -> ProblemDetails | None:
        """Returns the cause, if the chunk failed."""
        job = retry_outages(self._store.get, job_id)
        if job is None or job.chunks_done > chunk or not retry_outages(self._store.start, job_id):
            return None
        self.busy_with = job_id, chunk
        log.info("Running a chunk", extra={"fields": {"job": job_id, "chunk": chunk}})
        try:
            read = partial(retry_outages, self._store.read, job_id)
            retry_outages(
                self._store.write, job_id, self._work(job_id).run(job.outline, chunk, read)
            )
        except ServiceError as error:
            return error.document()
        except Exception as error:
            log.exception("A chunk failed", extra={"fields": {"job": job_id}})
            return failure(error)
        finally:
            self._last_chunk_ended = time.monotonic()
            self.busy_with = None
        return None

    def merge_chunk(self, job_id: str, chunk: int) -> int:
        """Returns how many of the job's chunks to keep queued: none once it has ended."""
        job = self._store.get(job_id)
        if job is not None and job.chunks_done == chunk:
            change = kinds.merge_chunk(
                job.kind, job.outline, chunk, partial(self._store.read, job_id)
            )
            if change is not None:
                self._store.merge(job_id, chunk, change)
            job = self._store.get(job_id)
        if job is None or job.status not in UNFINISHED:
            return 0
        if job.chunks_done <= chunk:
            raise LookupError(f"the output of chunk {chunk} is missing from the store")
        # Twice the workers, so that none idles while chunks are merged in order.
        return 2 * max(1, len(self._store.heartbeats()))

    def fail(self, job_id: str, cause: ProblemDetails) -> None:
        self._store.end(job_id, "failed", cause)


def failure(error: Exception) -> ProblemDetails:
    return ServiceError(
        f"The job failed with {type(error).__name__}: {str(error)[:300]}"
    ).document()
