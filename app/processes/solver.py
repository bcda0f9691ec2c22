"""The life of a solver process: one task at a time, each under a watchdog."""

import contextlib
import ctypes
import gc
import logging
import math
import os
import pickle
import queue
import select
import signal
import socket
import struct
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from ..cores import resident_bytes
from ..errors import ServiceError, UnavailableError
from ..jsonio import Bytes
from .pool import Pool
from .tasks import SIZES, Allowance, NeedsLongerError, head

log = logging.getLogger(__name__)

# Forecasts are rough and machines differ, so a task that was forecast to fit is stopped only well
# past its allowance. The grace is in processor time, and covers the first import of a library.
_OVERRUN_FACTOR = 4
_OVERRUN_GRACE_SECONDS = 3
# By the clock, for a task that keeps the watchdog from running.
_HUNG_FACTOR = 20
_HUNG_GRACE_SECONDS = 60
# A task that is this young may end sooner than its process could be replaced.
_MIN_SECONDS_TO_ABANDON = 0.3
_WATCH_SECONDS = 0.05
_IDLE_SECONDS = 5.0


@dataclass(slots=True)
class _Running:
    connection: socket.socket
    allowance: Allowance
    resting_bytes: int
    started: float = field(default_factory=time.monotonic)
    processor_started: float = field(default_factory=time.process_time)
    ended: threading.Event = field(default_factory=threading.Event)
    # Whoever takes this first answers the caller.
    answering: threading.Lock = field(default_factory=threading.Lock)


def serve_tasks(pool: Pool, when_idle: Callable[[], None] | None = None) -> None:
    # Nothing is collected while a caller waits.
    gc.disable()
    watched: queue.SimpleQueue[_Running] = queue.SimpleQueue()
    threading.Thread(target=_watch, args=(watched,), daemon=True).start()
    resting_bytes, has_worked = resident_bytes(), False
    while True:
        connection = pool.accept(_IDLE_SECONDS)
        if connection is None:
            if has_worked:
                _release_memory(when_idle)
                resting_bytes, has_worked = resident_bytes(), False
            continue
        # The caller may have gone, and then nobody wants the answer.
        with connection, contextlib.suppress(OSError, struct.error, EOFError):
            _serve_one(connection, watched, resting_bytes)
        signal.alarm(0)
        gc.collect()
        has_worked = True
        if resident_bytes() > 2 * resting_bytes:
            _release_memory(None)


def _serve_one(
    connection: socket.socket, watched: queue.SimpleQueue[_Running], resting_bytes: int
) -> None:
    with connection.makefile("rb") as stream:
        head_size, body_size = SIZES.unpack(stream.read(SIZES.size))
        task, allowance = pickle.loads(stream.read(head_size))
        body = stream.read(body_size)
    if _has_hung_up(connection):
        return
    if math.isfinite(allowance.seconds):
        signal.alarm(math.ceil(_HUNG_FACTOR * allowance.seconds + _HUNG_GRACE_SECONDS))
    running = _Running(connection, allowance, resting_bytes)
    watched.put(running)
    outcome: tuple[str, Any] | Exception
    content: Bytes = b""
    try:
        reply = task(body, allowance)
        outcome, content = (reply.media_type, reply.note), reply.content
    except (ServiceError, NeedsLongerError) as error:
        outcome = error
    except MemoryError:
        outcome = UnavailableError("The service is short of memory. Try again, or send less.")
    except Exception:
        log.exception("A task failed")
        outcome = ServiceError("The solver failed. The service's log has the cause.")
    with running.answering:
        running.ended.set()
    connection.sendall(head(outcome, content))
    connection.sendall(content)


def _watch(watched: queue.SimpleQueue[_Running]) -> None:
    """A compiled solve cannot be interrupted, except by ending its process."""
    while True:
        running = watched.get()
        while not running.ended.wait(_WATCH_SECONDS):
            with running.answering:
                if not running.ended.is_set() and (cause := _cause_to_stop(running)):
                    with contextlib.suppress(OSError):
                        running.connection.sendall(head(cause, b""))
                    os._exit(0)


def _cause_to_stop(running: _Running) -> Exception | None:
    allowance, used = running.allowance, time.process_time() - running.processor_started
    factor = 1 if allowance.is_trial else _OVERRUN_FACTOR
    if used > factor * allowance.seconds + _OVERRUN_GRACE_SECONDS:
        return NeedsLongerError(used, used, has_overrun=True)
    if resident_bytes() - running.resting_bytes > allowance.memory:
        return allowance.too_much_memory("took too much")
    is_old = time.monotonic() - running.started > _MIN_SECONDS_TO_ABANDON
    return EOFError() if is_old and _has_hung_up(running.connection) else None


def _has_hung_up(connection: socket.socket) -> bool:
    """A caller sends nothing after its task, so anything to read is the end."""
    return bool(select.select([connection], [], [], 0)[0])


def _release_memory(forget: Callable[[], None] | None) -> None:
    if forget:
        forget()
        gc.collect()
    with contextlib.suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
