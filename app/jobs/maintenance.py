"""A worker's own loop: beat, wake the queues when there is work, recover, and remove the old."""

import logging
import math
import time
from datetime import UTC, datetime

from dbos import DBOS

from ..settings import Settings
from . import names
from .database import cause_of, outages
from .recovery import Recovery, list_workflows
from .runner import Runner
from .store import JobStore

log = logging.getLogger(__name__)

# One small query each tick costs far less than DBOS's own polling.
_IDLE_TICK_SECONDS = 0.25
_BUSY_TICK_SECONDS = 0.1
# DBOS frees a chunk's place only after it has recorded the end.
_TICKS_AFTER_A_CHUNK = (0.01, 0.02, 0.04)
_MAX_SECONDS_BETWEEN_BEATS = 2.0
_IDLE_SECONDS_BETWEEN_RECOVERIES = 10.0
# However many jobs there are, recovery takes at most this share of the time.
_RECOVERY_SHARE = 0.05
_MAX_SECONDS_BETWEEN_PURGES = 600.0
_SECONDS_TO_KEEP_WORKFLOWS = 3600
_SECONDS_PER_DAY = 86_400
_PURGE_BATCH = 200


class Maintenance:
    def __init__(self, worker_id: str, settings: Settings, store: JobStore, runner: Runner) -> None:
        self._worker_id, self._store, self._runner = worker_id, store, runner
        self._timeout = settings.worker_timeout_seconds
        self._interval = min(_MAX_SECONDS_BETWEEN_BEATS, self._timeout / 5)
        self._retention = settings.job_retention_days * _SECONDS_PER_DAY
        self._recovery = Recovery(worker_id, self._timeout, store, runner)
        self._next_beat = self._next_recovery = self._next_purge = 0.0
        self._last_recovery = -math.inf

    def run(self) -> None:
        quick_ticks: list[float] = []
        was_up = True
        while True:
            started, pause = time.monotonic(), self._interval
            try:
                pause, was_up = self._tick(started), True
            except outages() as error:
                if was_up:
                    log.warning("Waiting for the job store: %s", cause_of(error))
                was_up = False
            if self._runner.chunk_ended.wait(quick_ticks.pop(0) if quick_ticks else pause):
                self._runner.chunk_ended.clear()
                quick_ticks = list(_TICKS_AFTER_A_CHUNK)
            if not was_up or time.monotonic() - started > self._timeout / 2:
                self._recovery.forget_silence()

    def _tick(self, now: float) -> float:
        """Returns how long to wait for the next."""
        if now >= self._next_beat:
            self._store.beat(self._worker_id)
            self._next_beat = now + self._interval
        lanes = self._store.lanes_in_use()
        for lane in lanes.difference(self._runner.running.copy().values()):
            DBOS.wake_queue(names.QUEUES[lane])
        is_due = lanes or now - self._last_recovery > _IDLE_SECONDS_BETWEEN_RECOVERIES
        if is_due and now >= self._next_recovery:
            self._recovery.run(now)
            self._last_recovery = now
            took = time.monotonic() - now
            self._next_recovery = now + max(self._interval, min(took, 1.0) / _RECOVERY_SHARE)
        if now >= self._next_purge:
            self._purge(now)
        return _BUSY_TICK_SECONDS if lanes else _IDLE_TICK_SECONDS

    def _purge(self, now: float) -> None:
        if self._retention:
            self._store.delete_finished_before(time.time() - self._retention)
        # DBOS's record of a finished chunk holds nothing that anyone reads.
        cutoff = datetime.fromtimestamp(time.time() - _SECONDS_TO_KEEP_WORKFLOWS, UTC)
        spent = list_workflows(completed_before=cutoff.isoformat(), limit=_PURGE_BATCH)
        spent += list_workflows(name=names.RETIRED_WORKFLOWS, limit=_PURGE_BATCH)
        DBOS.delete_workflows([each.workflow_id for each in spent])
        if len(spent) < _PURGE_BATCH:
            self._next_purge = now + min(
                _MAX_SECONDS_BETWEEN_PURGES, self._retention / 2 or math.inf
            )
