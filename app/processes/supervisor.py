"""Keep child processes running, and take them along when this one goes."""

import logging
import multiprocessing
import os
import shutil
import signal
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from .. import logs

log = logging.getLogger(__name__)

# Forked children share the loaded kernels and start at once. macOS cannot fork safely.
CONTEXT = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_STOP_SIGNALS = (signal.SIGTERM, signal.SIGINT)
_STOP_SECONDS = 4.0
# A child that cannot start must not spin.
_MIN_SECONDS_BETWEEN_STARTS = 1.0


@dataclass
class Child:
    name: str
    run: Callable[[], None]
    niceness: int = 0
    stops_last: bool = False
    """Whether others need it while they finish."""


def supervise(children: Sequence[Child], log_level: str, scratch: Path) -> None:
    """Run the children, restarting any that ends, until SIGTERM or SIGINT.

    Should this process be killed, the children remove its `scratch` folder as they go.
    """
    stopping = threading.Event()
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: stopping.set())
    lifeline = CONTEXT.Pipe(duplex=False)
    running: dict[int, BaseProcess] = {}
    next_start = [0.0] * len(children)
    try:
        while not stopping.is_set():
            for index, child in enumerate(children):
                if index in running and not running[index].is_alive():
                    ended = running.pop(index)
                    # A solver ends by itself to stop a task, which is routine.
                    level = logging.WARNING if ended.exitcode else logging.INFO
                    log.log(
                        level, "%s ended with code %s; restarting it", child.name, ended.exitcode
                    )
                    ended.close()
                if index not in running and time.monotonic() >= next_start[index]:
                    next_start[index] = time.monotonic() + _MIN_SECONDS_BETWEEN_STARTS
                    running[index] = _start(child, lifeline, log_level, scratch)
            wait([process.sentinel for process in running.values()], timeout=0.1)
    finally:
        for last in (False, True):
            _stop([running[index] for index in running if children[index].stops_last == last])


def _start(
    child: Child, lifeline: tuple[Connection, Connection], log_level: str, scratch: Path
) -> BaseProcess:
    process: BaseProcess = CONTEXT.Process(  # type: ignore[attr-defined]
        target=_live, args=(child, *lifeline, log_level, scratch), name=child.name
    )
    process.start()
    log.info("Started %s", child.name, extra={"fields": {"child": child.name, "pid": process.pid}})
    return process


def _live(
    child: Child, watched: Connection, held: Connection, log_level: str, scratch: Path
) -> None:
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    # Ctrl-C reaches the whole group, and the supervisor chooses the order of stopping.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    held.close()
    threading.Thread(target=_exit_with_supervisor, args=(watched, scratch), daemon=True).start()
    os.nice(child.niceness)
    logs.configure(log_level)
    try:
        child.run()
    except Exception:
        log.exception("%s failed", child.name)
        os._exit(1)
    # Without waiting for threads: DBOS's may never end.
    os._exit(0)


def _exit_with_supervisor(watched: Connection, scratch: Path) -> None:
    """Only the supervisor holds the pipe's other end, which closes even on kill -9."""
    wait([watched])
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def _stop(processes: list[BaseProcess]) -> None:
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + _STOP_SECONDS
    for process in processes:
        process.join(max(0.0, deadline - time.monotonic()))
        process.kill()
        process.join()
