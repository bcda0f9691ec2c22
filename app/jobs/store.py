"""Reads and writes of jobs. Every change of status is conditional, so the first ending wins."""

import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy.dialects import postgresql, sqlite

from ..errors import ProblemDetails
from ..jsonio import Bytes
from ..schemas.jobs import Estimate, JobStatus
from .chunks import REQUEST, RESULT, Merge, Outline
from .database import documents, jobs, workers

UNFINISHED = ("queued", "running")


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

    def _select(self, query: sa.Executable) -> list[JobRecord]:
        with self.engine.connect() as connection:
            return [JobRecord(**row) for row in connection.execute(query).mappings()]

    def counts(self) -> dict[str, int]:
        query = sa.select(jobs.c.status, sa.func.count()).group_by(jobs.c.status)
        with self.engine.connect() as connection:
            return {row[0]: row[1] for row in connection.execute(query)}

    def read(self, job_id: str, *names: str) -> dict[str, bytes]:
        return self._read(job_id, documents.c.name.in_(names))

    def result(self, job_id: str) -> Sequence[bytes]:
        """Fragments that make the result's JSON when joined."""
        fragments = self._read(job_id, documents.c.name.startswith(RESULT))
        return [fragments[name] for name in sorted(fragments)]

    def _read(self, job_id: str, wanted: sa.ColumnElement[bool]) -> dict[str, bytes]:
        query = sa.select(documents.c.name, documents.c.content)
        with self.engine.connect() as connection:
            rows = connection.execute(query.where(documents.c.job_id == job_id, wanted))
            return {row[0]: row[1] for row in rows}

    def write(self, job_id: str, written: Mapping[str, Bytes]) -> None:
        """Store a chunk's output, unless its job has ended."""
        with self.engine.begin() as connection:
            if self._update(connection, job_id, status="running"):
                self.put(connection, job_id, written)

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
        with self.engine.begin() as connection:
            connection.execute(jobs.delete().where(jobs.c.id == job_id))

    def delete_finished_before(self, moment: float) -> None:
        with self.engine.begin() as connection:
            connection.execute(jobs.delete().where(jobs.c.finished_at < moment))

    def put(self, connection: sa.Connection, job_id: str, written: Mapping[str, Bytes]) -> None:
        for name, content in written.items():
            insert = self._insert(documents).values(job_id=job_id, name=name, content=content)
            replace = {"content": insert.excluded.content}
            connection.execute(
                insert.on_conflict_do_update(index_elements=["job_id", "name"], set_=replace)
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
        insert = self._insert(workers).values(id=worker_id, heartbeats=1)
        count_on = {"heartbeats": workers.c.heartbeats + 1}
        with self.engine.begin() as connection:
            connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=count_on))

    def heartbeats(self) -> dict[str, int]:
        with self.engine.connect() as connection:
            return {row[0]: row[1] for row in connection.execute(sa.select(workers))}

    def forget_workers(self, worker_ids: Collection[str]) -> None:
        with self.engine.begin() as connection:
            connection.execute(workers.delete().where(workers.c.id.in_(worker_ids)))
