"""What DBOS leaves to us: noticing dead workers, stopping cancelled work, and retention."""

import logging
import math
import time
from datetime import UTC, datetime

from dbos import DBOS

from ..settings import Settings
from . import names
from .database import OUTAGES
from .runner import Runner
from .store import UNFINISHED, JobStore

log = logging.getLogger(__name__)

# An ordinary chunk ends by itself within this.
_CANCEL_GRACE_SECONDS = 5.0
_MAX_SECONDS_BETWEEN_PURGES = 600.0
_SECONDS_PER_DAY = 86_400
_PURGE_BATCH = 50


class Maintenance:
    def __init__(self, worker_id: str, settings: Settings, store: JobStore, runner: Runner) -> None:
        self._worker_id, self._store, self._runner = worker_id, store, runner
        self._timeout = settings.worker_timeout_seconds
        self._interval = min(1.0, self._timeout / 5)
        self._retention = settings.job_retention_days * _SECONDS_PER_DAY
        self._last_change: dict[str, tuple[int | None, float]] = {}
        self._unwanted: tuple[tuple[str, int], float] | None = None
        self._next_purge = 0.0

    def run(self) -> None:
        """Returns only when this worker should be replaced."""
        while True:
            started = time.monotonic()
            try:
                self._store.beat(self._worker_id)
                self._recover_dead_workers(started)
                if self._stuck_on_ended_job(started):
                    log.warning("Restarting, to stop work on a job that has ended")
                    return
                self._purge(started)
                self._runner.release_memory()
            except OUTAGES:
                # Nobody could beat, so silence proves nothing.
                self._last_change.clear()
            time.sleep(self._interval)
            if time.monotonic() - started > self._timeout / 2:
                self._last_change.clear()

    def _recover_dead_workers(self, now: float) -> None:
        """Dead means that its count stands still by our clock, so no two clocks must agree."""
        counts = self._store.heartbeats()
        pending = DBOS.list_workflows(
            status="PENDING",
            name=[names.JOB_WORKFLOW, names.CHUNK_WORKFLOW],
            load_input=False,
            load_output=False,
        )
        watched = {*counts, *(each.executor_id for each in pending if each.executor_id)}
        before, self._last_change = self._last_change, {}
        for worker_id in watched - {self._worker_id}:
            count, since = before.get(worker_id, (None, now))
            latest = counts.get(worker_id)
            self._last_change[worker_id] = latest, since if latest == count else now
        dead = [key for key, (_, since) in self._last_change.items() if now - since > self._timeout]
        if dead:
            log.warning("Taking over from silent workers", extra={"fields": {"workers": dead}})
            DBOS.recover_workflows(dead)
            self._store.forget_workers(dead)

    def _stuck_on_ended_job(self, now: float) -> bool:
        """A compiled solve cannot be interrupted, except by ending its process."""
        chunk = self._runner.busy_with
        if chunk is None:
            return False
        if self._unwanted is not None and self._unwanted[0] == chunk:
            return now - self._unwanted[1] > _CANCEL_GRACE_SECONDS
        job = self._store.get(chunk[0])
        if job is None or job.status not in UNFINISHED:
            self._unwanted = chunk, now
        return False

    def _purge(self, now: float) -> None:
        if now < self._next_purge:
            return
        retention = self._retention or math.inf
        if self._retention:
            self._store.delete_finished_before(time.time() - retention)
        # DBOS's records of an ended job hold nothing that anyone reads.
        yesterday = datetime.fromtimestamp(time.time() - _SECONDS_PER_DAY, UTC)
        spent = DBOS.list_workflows(
            name=names.JOB_WORKFLOW,
            completed_before=yesterday.isoformat(),
            limit=_PURGE_BATCH,
            load_input=False,
            load_output=False,
        )
        DBOS.delete_workflows([each.workflow_id for each in spent], delete_children=True)
        if len(spent) < _PURGE_BATCH:
            self._next_purge = now + min(_MAX_SECONDS_BETWEEN_PURGES, retention / 2)
