"""The API's side of jobs: accept, look up, cancel. Every call here blocks on the database."""

import secrets
import threading
import time
from dataclasses import asdict

import sqlalchemy as sa
from dbos import DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from ..errors import InvalidRequestError, NotFoundError, QueueFullError
from ..jsonio import Bytes
from ..settings import Settings
from . import database, names
from .chunks import REQUEST
from .database import jobs
from .kinds import Submission
from .store import UNFINISHED, JobRecord, JobStore


class JobService:
    def __init__(self, settings: Settings) -> None:
        self._max_unfinished = settings.max_unfinished_jobs
        self._store = JobStore(database.connect(settings.job_store_url()))
        self._client = DBOSClient(
            system_database_engine=self._store.engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=names.APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )
        self._preparing = threading.Lock()
        self._prepared = False

    @property
    def store(self) -> JobStore:
        """Prepared on first use, so that solving can start while the database is down."""
        if not self._prepared:
            with self._preparing:
                if not self._prepared:
                    database.prepare(self._store.engine)
                    self._prepared = True
        return self._store

    def submit(
        self, owner: str, key: str | None, submission: Submission, request: Bytes
    ) -> tuple[JobRecord, bool]:
        """Store and enqueue in one transaction. Returns the job, and whether it is new."""
        with self.store.engine.begin() as connection:
            database.lock(connection, database.SUBMISSION_LOCK)
            if earlier := _earlier_job(connection, owner, key, submission.digest):
                return earlier, False
            unfinished = sa.select(sa.func.count()).where(jobs.c.status.in_(UNFINISHED))
            if connection.execute(unfinished).scalar_one() >= self._max_unfinished:
                raise QueueFullError(
                    f"{self._max_unfinished:,} jobs are queued or running, which is the limit. "
                    "Try again when some have ended, or cancel some."
                )
            job_id = f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"
            job = JobRecord(job_id, owner, key, created_at=time.time(), **asdict(submission))
            connection.execute(jobs.insert().values(asdict(job)))
            self.store.put(connection, job_id, {REQUEST: request})
            options: EnqueueOptions = {
                "workflow_name": names.JOB_WORKFLOW,
                "queue_name": names.JOB_QUEUE,
                "workflow_id": job_id,
                "app_version": names.APPLICATION_VERSION,
            }
            chunks, first_alone = job.outline["chunks"], job.outline.get("first_alone", False)
            self._client.enqueue_in_transaction(connection, options, job_id, chunks, first_alone)
        return job, True

    def find(self, owner: str, job_id: str) -> JobRecord:
        # PostgreSQL cannot even compare text that holds a NUL.
        job = self.store.get(job_id) if job_id.isalnum() else None
        if job is None or job.owner != owner:
            raise NotFoundError("No such job. It may have been deleted, or have expired.")
        return job

    def cancel(self, owner: str, job_id: str) -> JobRecord:
        if self.find(owner, job_id).status in UNFINISHED:
            # The record first: a workflow that outlives this call stops on seeing it.
            self.store.end(job_id, "cancelled")
            self._client.cancel_workflow(job_id, cancel_children=True)
        return self.find(owner, job_id)

    def delete(self, owner: str, job_id: str) -> None:
        self.cancel(owner, job_id)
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
