"""Reads and writes of jobs. Every change of status is conditional, so the first ending wins."""

import time
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from ..errors import ProblemDetails
from ..jsonio import Bytes
from ..schemas.jobs import Estimate, JobStatus
from . import database
from .chunks import REQUEST, RESULT, Lane, Merge, Outline
from .tables import documents, jobs, workers

UNFINISHED = ("queued", "running")
# A result is stored and sent in pieces of this size, so that no fetch holds much of it.
PIECE_BYTES = 2**21
_PROBE = "probe"
_LANES_IN_USE = sa.select(jobs.c.lane).where(jobs.c.status.in_(UNFINISHED)).distinct()


@dataclass(frozen=True, slots=True)
class JobRecord:
    id: str
    owner: str
    idempotency_key: str | None
    digest: str
    kind: str
    outline: Outline
    created_at: float
    status: JobStatus = "queued"
    chunks_done: int = 0
    progress: float = 0.0
    estimate: Estimate | None = None
    error: ProblemDetails | None = None
    finished_at: float | None = None
    chunks_queued: int = 0
    lane: Lane = "long"

    def next_to_queue(self, width: int) -> range:
        """The chunks to add, so that this many are queued or running."""
        waits = self.outline.get("first_alone") and self.chunks_done == 0
        end = min(self.chunks_done + (1 if waits else width), self.outline["chunks"])
        return range(max(self.chunks_queued, self.chunks_done), end)

    def is_waiting_for(self, chunk: int) -> bool:
        return self.status in UNFINISHED and self.chunks_done <= chunk


class JobStore:
    def __init__(self, engine: sa.Engine) -> None:
        self.engine = engine
        self._insert: Any = sqlite.insert if engine.dialect.name == "sqlite" else postgresql.insert

    def get(self, job_id: str) -> JobRecord | None:
        found = self._select(sa.select(jobs).where(jobs.c.id == job_id))
        return found[0] if found else None

    def page(
        self, owner: str, status: JobStatus | None, before: str | None, limit: int
    ) -> list[JobRecord]:
        query = sa.select(jobs).where(jobs.c.owner == owner)
        if status is not None:
            query = query.where(jobs.c.status == status)
        if before is not None:
            query = query.where(jobs.c.id < before)
        return self._select(query.order_by(jobs.c.id.desc()).limit(limit))

    def unfinished(self) -> list[JobRecord]:
        return self._select(sa.select(jobs).where(jobs.c.status.in_(UNFINISHED)))

    def lanes_in_use(self) -> set[Lane]:
        with database.without_transaction(self.engine) as connection:
            return set(connection.scalars(_LANES_IN_USE))

    def _select(self, query: sa.Executable) -> list[JobRecord]:
        with database.without_transaction(self.engine) as connection:
            return [JobRecord(**row) for row in connection.execute(query).mappings()]

    def counts(self) -> dict[str, int]:
        query = sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status)
        with database.without_transaction(self.engine) as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def read(self, job_id: str, *names: str) -> dict[str, bytes]:
        query = sa.select(documents.c.name, documents.c.content)
        query = query.where(documents.c.job_id == job_id, documents.c.name.in_(names))
        with database.without_transaction(self.engine) as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def has(self, job_id: str, name: str) -> bool:
        return bool(self._sizes(documents.c.job_id == job_id, documents.c.name == name))

    def result_sizes(self, job_id: str) -> dict[str, int]:
        """Of the pieces that make the result's JSON, in the order in which to join them."""
        return self._sizes(documents.c.job_id == job_id, documents.c.name.startswith(RESULT))

    def _sizes(self, *conditions: sa.ColumnElement[bool]) -> dict[str, int]:
        query = sa.select(documents.c.name, sa.func.length(documents.c.content)).where(*conditions)
        with database.without_transaction(self.engine) as connection:
            return dict(sorted((row[0], row[1]) for row in connection.execute(query)))

    def write(self, job_id: str, chunk: int, written: Mapping[str, Bytes]) -> None:
        """Store a chunk's output, unless it has been merged or its job has ended."""
        with self.engine.begin() as connection:
            if self._update(connection, job_id, jobs.c.chunks_done <= chunk, status="running"):
                self.put(connection, job_id, written)

    def mark_queued(self, connection: sa.Connection, job: JobRecord, chunks: int) -> bool:
        """False if another worker got there first."""
        unchanged = jobs.c.chunks_queued == job.chunks_queued
        return self._update(connection, job.id, unchanged, chunks_queued=chunks)

    def move(self, job_id: str, lane: Lane) -> None:
        with self.engine.begin() as connection:
            self._update(connection, job_id, lane=lane)

    def start(self, job_id: str) -> bool:
        """Mark the job as running. False if it has ended."""
        with self.engine.begin() as connection:
            return self._update(connection, job_id, status="running")

    def merge(self, job_id: str, chunk: int, change: Merge) -> None:
        """Merge a chunk, exactly once however often this is called."""
        ending = {"status": "succeeded", "finished_at": time.time()} if change.progress >= 1 else {}
        with self.engine.begin() as connection:
            if self._update(
                connection,
                job_id,
                jobs.c.chunks_done == chunk,
                chunks_done=chunk + 1,
                progress=change.progress,
                estimate=change.estimate,
                **ending,
            ):
                self.put(connection, job_id, change.written)
                name = documents.c.name
                spent = ~name.startswith(RESULT) & (name != REQUEST)
                self._remove(connection, job_id, spent if ending else name.in_(change.removed))

    def end(self, job_id: str, status: JobStatus, error: ProblemDetails | None = None) -> None:
        """Fail or cancel a job, unless it has ended already."""
        with self.engine.begin() as connection:
            if self._update(
                connection, job_id, status=status, error=error, finished_at=time.time()
            ):
                self._remove(connection, job_id, documents.c.name != REQUEST)

    def delete(self, job_id: str) -> None:
        self._delete(jobs.c.id == job_id)

    def delete_finished_before(self, moment: float) -> None:
        self._delete(jobs.c.finished_at < moment)

    def _delete(self, which: sa.ColumnElement[bool]) -> None:
        size = sa.select(sa.func.sum(sa.func.length(documents.c.content))).join(jobs).where(which)
        with self.engine.begin() as connection:
            freed = connection.scalar(size)
            connection.execute(jobs.delete().where(which))
        database.release_disk_space(self.engine, documents, freed or 0)

    def put(self, connection: sa.Connection, job_id: str, written: Mapping[str, Bytes]) -> None:
        """A chunk that ran twice keeps its first output, so that no two are ever mixed."""
        for name, content in written.items():
            if not name.startswith(RESULT):
                insert = self._insert(documents).values(job_id=job_id, name=name, content=content)
                replace = {"content": insert.excluded.content}
                connection.execute(
                    insert.on_conflict_do_update(index_elements=["job_id", "name"], set_=replace)
                )
                continue
            stored = documents.c.job_id == job_id, documents.c.name == name
            if connection.scalar(sa.select(documents.c.name).where(*stored)):
                continue
            for k, start in enumerate(range(0, len(content), PIECE_BYTES)):
                piece = {"name": f"{name}.{k:05}" if k else name, "job_id": job_id}
                connection.execute(
                    documents.insert(), {**piece, "content": content[start : start + PIECE_BYTES]}
                )

    @staticmethod
    def _update(
        connection: sa.Connection, job_id: str, *conditions: sa.ColumnElement[bool], **values: Any
    ) -> bool:
        update = jobs.update().where(
            jobs.c.id == job_id, jobs.c.status.in_(UNFINISHED), *conditions
        )
        return connection.execute(update.values(**values)).rowcount > 0

    @staticmethod
    def _remove(connection: sa.Connection, job_id: str, which: sa.ColumnElement[bool]) -> None:
        connection.execute(documents.delete().where(documents.c.job_id == job_id, which))

    def beat(self, worker_id: str) -> None:
        now = database.milliseconds_now(self.engine)
        insert = self._insert(workers).values(id=worker_id, heartbeats=now)
        with self.engine.begin() as connection:
            connection.execute(
                insert.on_conflict_do_update(index_elements=["id"], set_={"heartbeats": now})
            )

    def count_workers(self, timeout: float) -> int:
        """Those that have beaten within the timeout."""
        since = database.milliseconds_now(self.engine) - round(1000 * timeout)
        with database.without_transaction(self.engine) as connection:
            query = sa.select(sa.func.count()).where(workers.c.heartbeats > since)
            return connection.execute(query).scalar_one()

    def takes_writes(self) -> bool:
        try:
            with self.engine.begin() as connection:
                insert = self._insert(workers).values(id=_PROBE, heartbeats=0)
                connection.execute(insert.on_conflict_do_nothing())
                connection.execute(workers.delete().where(workers.c.id == _PROBE))
        except database.outages():
            return False
        return database.has_disk_space(self.engine)

    def heartbeats(self) -> dict[str, int]:
        with database.without_transaction(self.engine) as connection:
            return {row[0]: row[1] for row in connection.execute(sa.select(workers))}

    def forget_workers(self, worker_ids: Collection[str]) -> None:
        with self.engine.begin() as connection:
            connection.execute(workers.delete().where(workers.c.id.in_(worker_ids)))
