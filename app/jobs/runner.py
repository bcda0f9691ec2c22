"""A worker's side of jobs: have a chunk computed, merge what is finished, and queue what is next.

The computing is done by a solver process of low priority. This one keeps its own, so that it never
starves while it holds a lock in the store.
"""

import logging
import math
import threading
import time
from collections.abc import Mapping
from functools import partial

from ..errors import ProblemDetails, ServiceError, UnavailableError
from ..jsonio import Bytes
from ..processes.pool import Pool, UnwantedError
from ..processes.tasks import Allowance, NeedsLongerError
from ..settings import Settings
from . import kinds
from .chunks import SHORT_JOB_SECONDS, Lane
from .database import outages, retry_outages
from .queue import ChunkQueue
from .store import UNFINISHED, JobRecord, JobStore
from .tasks import RunChunk

log = logging.getLogger(__name__)

KEEPS_DYING = ServiceError(
    "A part of this job ended its process every time that it ran. The likely cause is a lack of "
    "memory: make the problem smaller, or give the workers more."
).document()


class Runner:
    def __init__(self, store: JobStore, pools: Mapping[Lane, Pool], settings: Settings) -> None:
        self._store, self._pools, self._settings = store, pools, settings
        self.queue = ChunkQueue(store.engine)
        self.running: dict[tuple[str, int], Lane | None] = {}
        self.chunk_ended = threading.Event()

    def run_chunk(self, job_id: str, chunk: int) -> None:
        self.running[job_id, chunk] = None
        try:
            job = retry_outages(self._store.get, job_id)
            if job and job.is_waiting_for(chunk) and retry_outages(self._store.start, job_id):
                self.running[job_id, chunk] = job.lane
                self._run(job, chunk)
        finally:
            self.running.pop((job_id, chunk), None)
            self.chunk_ended.set()

    def _run(self, job: JobRecord, chunk: int) -> None:
        log.info("Running a chunk", extra={"fields": {"job": job.id, "chunk": chunk}})
        try:
            output = kinds.outputs(job.kind, job.outline, chunk, self._compute(job, chunk))
            retry_outages(self._store.write, job.id, chunk, output)
            retry_outages(self.advance, job.id)
        except UnwantedError:
            pass
        except NeedsLongerError:
            # `Recovery` finds the chunk undone, and queues it in its new lane.
            retry_outages(self._store.move, job.id, "long")
        except ServiceError as error:
            self.fail(job.id, error.document())

    def _compute(self, job: JobRecord, chunk: int) -> Bytes:
        seconds = SHORT_JOB_SECONDS if job.lane == "short" else math.inf
        call = partial(
            self._pools[job.lane].call_blocking,
            allowance=Allowance(seconds, self._settings.max_memory_bytes),
            is_wanted=partial(self._is_wanted, job.id, chunk),
        )
        names = kinds.input_names(job.kind, chunk)
        for _ in range(self._settings.chunk_attempts):
            try:
                reply = call(RunChunk(job.id, job.outline, chunk, dict.fromkeys(names)), b"")
                if reply.note is RunChunk:
                    inputs = retry_outages(self._store.read, job.id, *names)
                    if len(inputs) < len(names):
                        raise UnwantedError
                    sizes: dict[str, int | None] = {
                        name: len(each) for name, each in inputs.items()
                    }
                    body = b"".join(inputs.values())
                    reply = call(RunChunk(job.id, job.outline, chunk, sizes), body)
            except UnavailableError as error:
                log.warning("A chunk was cut short: %s", error, extra={"fields": {"job": job.id}})
                time.sleep(0.5)
            else:
                return reply.content
        raise ServiceError(KEEPS_DYING["detail"])

    def _is_wanted(self, job_id: str, chunk: int) -> bool:
        try:
            job = self._store.get(job_id)
        except outages():
            return True
        return job is not None and job.is_waiting_for(chunk)

    def advance(self, job_id: str) -> None:
        """Merge finished chunks in their order, and keep enough of the later ones queued."""
        read = partial(self._store.read, job_id)
        while (job := self._store.get(job_id)) and job.status in UNFINISHED:
            if not self._store.has(job_id, kinds.output_name(job.kind, job.chunks_done)):
                return self._queue_more(job)
            try:
                change = kinds.merge_chunk(job.kind, job.outline, job.chunks_done, read)
            except outages():
                raise
            except Exception as error:
                log.exception("A chunk could not be merged", extra={"fields": {"job": job_id}})
                cause = f"The job failed with {type(error).__name__}. The log has the cause."
                return self.fail(job_id, ServiceError(cause).document())
            if change is None:
                return None
            self._store.merge(job_id, job.chunks_done, change)
        return None

    def _queue_more(self, job: JobRecord) -> None:
        # Twice the workers, so that none idles while chunks are merged in order.
        width = 2 * max(1, self._store.count_workers(self._settings.worker_timeout_seconds))
        chunks = job.next_to_queue(width)
        if chunks:
            with self._store.engine.begin() as connection:
                if self._store.mark_queued(connection, job, chunks.stop):
                    self.queue.put(connection, job, chunks)

    def fail(self, job_id: str, cause: ProblemDetails) -> None:
        retry_outages(self._store.end, job_id, "failed", cause)
