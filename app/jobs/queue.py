"""Chunks in DBOS's queues.

The job tables say what is done and what is left. DBOS only hands each chunk to a worker, and hands
it on if that worker dies. So no workflow has steps to replay, and any can be deleted and queued
anew.

Short jobs have a queue of their own, so that no number of long ones holds them up. Each queue is
partitioned by API key, and a worker picks the partition at random, so that keys share the workers
equally however many jobs each has.
"""

from collections.abc import Callable, Iterable

import sqlalchemy as sa
from dbos import DBOS, DBOSClient, DBOSPortableJSONSerializer, EnqueueOptions

from . import names
from .store import JobRecord

# Workers wake their queues when there is work, so this is only a fallback.
_POLL_SECONDS = 10.0
# A job's first chunks go ahead of other jobs' later ones, so that each has an early estimate.
_EARLY_CHUNKS = 5


def workflow_id(job_id: str, chunk: int) -> str:
    return f"{job_id}.{chunk}"


def chunk_of(workflow: str) -> tuple[str, int]:
    job_id, _, chunk = workflow.partition(".")
    return job_id, int(chunk)


class ChunkQueue:
    def __init__(self, engine: sa.Engine) -> None:
        self._client = DBOSClient(
            system_database_engine=engine,
            serializer=DBOSPortableJSONSerializer(),
            application_name=names.APPLICATION,
            lazy=True,
            retry_connection_errors=False,
        )

    def put(self, connection: sa.Connection, job: JobRecord, chunks: Iterable[int]) -> None:
        """In the caller's transaction. A chunk that has a workflow already keeps it."""
        for chunk in chunks:
            options: EnqueueOptions = {
                "workflow_name": names.CHUNK_WORKFLOW,
                "queue_name": names.QUEUES[job.lane],
                "queue_partition_key": job.owner or "-",
                "priority": 1 + min(chunk, _EARLY_CHUNKS),
                "workflow_id": workflow_id(job.id, chunk),
                "app_version": names.APPLICATION_VERSION,
            }
            self._client.enqueue_in_transaction(connection, options, job.id, chunk)


def register_workflow(run_chunk: Callable[[str, int], None], attempts: int) -> None:
    """Before DBOS is launched."""

    # A step, since only there may a workflow enqueue within a transaction of its own.
    @DBOS.step(name=names.CHUNK_WORKFLOW)
    def step(job_id: str, chunk: int) -> None:
        run_chunk(job_id, chunk)

    @DBOS.workflow(name=names.CHUNK_WORKFLOW, max_recovery_attempts=attempts - 1)
    def workflow(job_id: str, chunk: int) -> None:
        step(job_id, chunk)

    DBOS.listen_queues(list(names.QUEUES.values()))


def open_queues() -> None:
    for name in names.QUEUES.values():
        DBOS.register_queue(
            name,
            worker_concurrency=1,
            partition_worker_concurrency=1,
            polling_interval_sec=_POLL_SECONDS,
            on_conflict="always_update",
        )
