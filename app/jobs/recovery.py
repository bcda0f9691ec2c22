"""Make sure that every unfinished job has its chunks queued or running, whatever befell them.

DBOS hands on the work of a process that has died. It does not notice a worker that has fallen
silent, nor a workflow that an outage ended under a live worker.
"""

import logging
from typing import Any

from dbos import DBOS, WorkflowStatus

from . import kinds, names
from .queue import chunk_of, workflow_id
from .runner import KEEPS_DYING, Runner
from .store import JobRecord, JobStore

log = logging.getLogger(__name__)


def list_workflows(**filters: Any) -> list[WorkflowStatus]:
    filters.setdefault("name", names.CHUNK_WORKFLOW)
    return DBOS.list_workflows(load_input=False, load_output=False, **filters)


class Recovery:
    def __init__(self, worker_id: str, timeout: float, store: JobStore, runner: Runner) -> None:
        self._worker_id, self._timeout = worker_id, timeout
        self._store, self._runner = store, runner
        self._last_change: dict[str, tuple[int | None, float]] = {}
        self._not_running: set[str] = set()

    def forget_silence(self) -> None:
        """After a time in which nobody could beat, or this worker could not listen."""
        self._last_change.clear()

    def run(self, now: float) -> None:
        # In this order, so that a job missing from the list is one that has ended.
        active = list_workflows(status=["ENQUEUED", "PENDING"])
        jobs = {job.id: job for job in self._store.unfinished()}
        self._take_over_from_silent_workers(active, now)
        dropped = self._dead_here(active) | {
            each.workflow_id
            for each in active
            if each.status == "ENQUEUED" and chunk_of(each.workflow_id)[0] not in jobs
        }
        if dropped:
            DBOS.delete_workflows(list(dropped))
        alive = {each.workflow_id for each in active} - dropped
        for job in jobs.values():
            self._resume(job, alive)

    def _take_over_from_silent_workers(self, active: list[WorkflowStatus], now: float) -> None:
        """Silent means that its heartbeat stands still by our clock."""
        beats = self._store.heartbeats()
        busy = {each.executor_id for each in active if each.status == "PENDING"}
        before, self._last_change = self._last_change, {}
        for worker_id in {*beats, *filter(None, busy)} - {self._worker_id}:
            beat, since = before.get(worker_id, (None, now))
            latest = beats.get(worker_id)
            self._last_change[worker_id] = latest, since if latest == beat else now
        dead = [key for key, (_, since) in self._last_change.items() if now - since > self._timeout]
        if dead:
            log.warning("Taking over from silent workers", extra={"fields": {"workers": dead}})
            DBOS.recover_workflows(dead)
            self._store.forget_workers(dead)

    def _dead_here(self, active: list[WorkflowStatus]) -> set[str]:
        """Those that DBOS thinks are running here, but were not at this pass or the last."""
        before, self._not_running = self._not_running, set()
        for each in active:
            is_ours = each.status == "PENDING" and each.executor_id == self._worker_id
            if is_ours and chunk_of(each.workflow_id) not in self._runner.running:
                self._not_running.add(each.workflow_id)
        return before & self._not_running

    def _resume(self, job: JobRecord, alive: set[str]) -> None:
        queued = range(job.chunks_done, job.chunks_queued)
        if not queued or workflow_id(job.id, job.chunks_done) not in alive:
            self._runner.advance(job.id)
        missing = {workflow_id(job.id, k): k for k in queued if workflow_id(job.id, k) not in alive}
        if not missing:
            return
        # Read again, since workers have not stood still meanwhile.
        states = {each.workflow_id: each.status for each in list_workflows(workflow_ids=[*missing])}
        lost = {
            name: chunk
            for name, chunk in missing.items()
            if states.get(name) not in ("ENQUEUED", "PENDING")
            and not self._store.has(job.id, kinds.output_name(job.kind, chunk))
        }
        latest = self._store.get(job.id)
        lost = {name: k for name, k in lost.items() if latest and latest.is_waiting_for(k)}
        if any(states.get(name) == "MAX_RECOVERY_ATTEMPTS_EXCEEDED" for name in lost):
            self._runner.fail(job.id, KEEPS_DYING)
        elif latest and lost:
            log.info("Queueing lost chunks again", extra={"fields": {"job_id": job.id}})
            DBOS.delete_workflows(list(lost))
            with self._store.engine.begin() as connection:
                self._runner.queue.put(connection, latest, lost.values())
