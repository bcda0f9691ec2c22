"""The API's side of jobs: accept, look up, cancel. Every call here blocks on the database."""

import secrets
import threading
import time
from dataclasses import asdict

import sqlalchemy as sa

from ..errors import InvalidRequestError, NotFoundError, QueueFullError
from ..jsonio import Bytes
from ..settings import Settings
from . import database, migrations
from .chunks import REQUEST
from .queue import ChunkQueue
from .store import UNFINISHED, JobRecord, JobStore
from .tables import jobs
from .tasks import Submission

_SUBMISSION_LOCK = 0x70677063_02
_OPENING_CHUNKS = 4


class JobService:
    def __init__(self, settings: Settings) -> None:
        self._max_unfinished = settings.max_unfinished_jobs
        self._keys = max(1, len(set(settings.api_keys)))
        self._worker_timeout = settings.worker_timeout_seconds
        self._store = JobStore(database.connect(settings.job_store_url()))
        self._queue = ChunkQueue(self._store.engine)
        self._preparing = threading.Lock()
        self._prepared = False

    @property
    def store(self) -> JobStore:
        """Prepared on first use, so that solving can start while the database is down."""
        if not self._prepared:
            with self._preparing:
                if not self._prepared:
                    migrations.prepare(self._store.engine)
                    self._prepared = True
        return self._store

    def submit(
        self, owner: str, key: str | None, submission: Submission, request: Bytes
    ) -> tuple[JobRecord, bool]:
        """Store and enqueue in one transaction. Returns the job, and whether it is new."""
        with self.store.engine.begin() as connection:
            database.lock(connection, _SUBMISSION_LOCK)
            if earlier := _earlier_job(connection, owner, key, submission.digest):
                return earlier, False
            self._require_room(connection, owner)
            job_id = f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"
            job = JobRecord(job_id, owner, key, created_at=time.time(), **asdict(submission))
            chunks = job.next_to_queue(_OPENING_CHUNKS)
            connection.execute(jobs.insert().values(asdict(job) | {"chunks_queued": chunks.stop}))
            self.store.put(connection, job_id, {REQUEST: request})
            self._queue.put(connection, job, chunks)
        return job, True

    def _require_room(self, connection: sa.Connection, owner: str) -> None:
        """A full queue still takes a key's equal share of it, so that none is shut out."""
        query = sa.select(sa.func.count(), sa.func.count().filter(jobs.c.owner == owner))
        everyones, own = connection.execute(query.where(jobs.c.status.in_(UNFINISHED))).one()
        if everyones >= self._max_unfinished and own >= self._max_unfinished / self._keys:
            raise QueueFullError(
                f"{everyones:,} jobs are queued or running, {own:,} of them yours, and the limit "
                f"is {self._max_unfinished:,}. Try again when some have ended, or cancel some."
            )

    def find(self, owner: str, job_id: str) -> JobRecord:
        # PostgreSQL cannot even compare text that holds a NUL.
        job = self.store.get(job_id) if job_id.isalnum() else None
        if job is None or job.owner != owner:
            raise NotFoundError("No such job. It may have been deleted, or have expired.")
        return job

    def count_workers(self) -> int:
        return self.store.count_workers(self._worker_timeout)

    def cancel(self, owner: str, job_id: str) -> JobRecord:
        if self.find(owner, job_id).status in UNFINISHED:
            # Workers drop its queued chunks, and stop its running ones, on seeing this.
            self.store.end(job_id, "cancelled")
        return self.find(owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        self.find(owner, job_id)
        self.store.delete(job_id)


def _earlier_job(
    connection: sa.Connection, owner: str, key: str | None, digest: str
) -> JobRecord | None:
    if key is None:
        return None
    query = sa.select(jobs).where(jobs.c.owner == owner, jobs.c.idempotency_key == key)
    row = connection.execute(query).mappings().first()
    if row is not None and row["digest"] != digest:
        raise InvalidRequestError.at(
            ("header", "Idempotency-Key"),
            "This key was used with another body. Use a new key for a new job.",
        )
    return None if row is None else JobRecord(**row)
