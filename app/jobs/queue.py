"""A job as DBOS runs it: a parent workflow that keeps a sliding window of chunks queued.

DBOS resumes a workflow by replaying its recorded calls. So the sequence of DBOS calls in each is
frozen: to change one, add `job.v2` and keep this.
"""

import logging
from collections import deque

from dbos import DBOS, SetEnqueueOptions, SetWorkflowID, WorkflowHandle
from dbos import error as dbos_error

from ..errors import ProblemDetails, ServiceError
from . import names
from .runner import Runner, failure, retry_outages

log = logging.getLogger(__name__)

POLL_SECONDS = 0.1
_OPENING_WINDOW = 4
# A job's first chunks go ahead of other jobs' later ones, so that a small job passes a long one.
_EARLY_CHUNKS = 5
_JOBS_PER_WORKER = 16


def register(runner: Runner, chunk_attempts: int) -> None:
    @DBOS.workflow(name=names.CHUNK_WORKFLOW, max_recovery_attempts=chunk_attempts - 1)
    def run_chunk(job_id: str, chunk: int) -> ProblemDetails | None:
        return runner.run_chunk(job_id, chunk)

    @DBOS.step(name=names.MERGE_STEP)
    def merge_chunk(job_id: str, chunk: int, cause: ProblemDetails | None) -> int:
        if cause is None:
            try:
                return retry_outages(runner.merge_chunk, job_id, chunk)
            except Exception as error:
                log.exception("A chunk could not be merged", extra={"fields": {"job": job_id}})
                cause = failure(error)
        retry_outages(runner.fail, job_id, cause)
        return 0

    def enqueue(job_id: str, chunk: int) -> WorkflowHandle[ProblemDetails | None]:
        priority = 1 + min(chunk, _EARLY_CHUNKS)
        with SetWorkflowID(f"{job_id}-{chunk}"), SetEnqueueOptions(priority=priority):
            return DBOS.enqueue_workflow(names.CHUNK_QUEUE, run_chunk, job_id, chunk)

    def outcome(handle: WorkflowHandle[ProblemDetails | None]) -> ProblemDetails | None:
        try:
            return handle.get_result(polling_interval_sec=POLL_SECONDS)
        except dbos_error.DBOSAwaitedWorkflowCancelledError:
            return None
        except dbos_error.DBOSAwaitedWorkflowMaxRecoveryAttemptsExceeded:
            return ServiceError(
                "A part of this job ended its worker every time that it ran. The likely cause is "
                "a lack of memory: make the problem smaller, or give the workers more."
            ).document()
        except Exception as error:
            return failure(error)

    @DBOS.workflow(name=names.JOB_WORKFLOW, max_recovery_attempts=None)
    def run_job(job_id: str, chunks: int, first_alone: bool) -> None:
        window: deque[WorkflowHandle[ProblemDetails | None]] = deque()
        width = 1 if first_alone else _OPENING_WINDOW
        for chunk in range(chunks):
            while len(window) < min(width, chunks - chunk):
                window.append(enqueue(job_id, chunk + len(window)))
            width = merge_chunk(job_id, chunk, outcome(window.popleft()))
            if width == 0:
                # Chunks still queued see that their job has ended, and return at once.
                return


def open_queues() -> None:
    for name, at_once in ((names.JOB_QUEUE, _JOBS_PER_WORKER), (names.CHUNK_QUEUE, 1)):
        DBOS.register_queue(
            name,
            worker_concurrency=at_once,
            polling_interval_sec=POLL_SECONDS,
            on_conflict="always_update",
        )
