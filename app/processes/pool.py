"""Solver processes, and the call that reaches one.

Parsing and writing JSON hold the GIL, so a large request on a thread would stall the probes.
Solver processes accept on a shared Unix socket instead, one task for each connection, and a crash
or a runaway costs only that task. The socket lies in a folder that only this user can enter,
which is what makes pickle safe on it.
"""

import asyncio
import contextlib
import gc
import logging
import math
import pickle
import signal
import socket
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import ServiceError, UnavailableError
from ..jsonio import Bytes

log = logging.getLogger(__name__)

_SIZES = struct.Struct("!QQ")
# Forecasts are rough and machines differ, so a task is killed only well past its allowance.
_OVERRUN_FACTOR = 4
_OVERRUN_GRACE_SECONDS = 60


@dataclass(slots=True)
class Reply:
    content: Bytes
    media_type: str = "application/json"
    note: Any = None
    """Anything small that the route needs beside the content."""


Task = Callable[[Bytes, float], Reply]
"""(body, seconds allowed) -> reply. It must pickle, and call `needs` before any long work."""


class NeedsLongerError(Exception):
    """A task's forecast exceeds what it was allowed."""

    def __init__(self, seconds: float) -> None:
        super().__init__(seconds)
        self.seconds = seconds


def needs(seconds: float, allowed: float) -> None:
    if seconds > allowed:
        raise NeedsLongerError(seconds)


def serve_tasks(listener: socket.socket) -> None:
    """The life of a solver process."""
    # Nothing is collected while a caller waits.
    gc.disable()
    while True:
        connection, _ = listener.accept()
        # The caller may have gone, and then nobody wants the answer.
        with connection, contextlib.suppress(OSError, struct.error, EOFError):
            _serve_one(connection)
        signal.alarm(0)
        gc.collect()


def _serve_one(connection: socket.socket) -> None:
    with connection.makefile("rb") as stream:
        head_size, body_size = _SIZES.unpack(stream.read(_SIZES.size))
        task, seconds = pickle.loads(stream.read(head_size))
        body = stream.read(body_size)
    signal.alarm(math.ceil(_OVERRUN_FACTOR * seconds + _OVERRUN_GRACE_SECONDS))
    outcome: tuple[str, Any] | Exception
    content: Bytes = b""
    try:
        reply = task(body, seconds)
        outcome, content = (reply.media_type, reply.note), reply.content
    except (ServiceError, NeedsLongerError) as error:
        outcome = error
    except MemoryError:
        outcome = UnavailableError("The service is short of memory. Try again, or send less.")
    except Exception:
        log.exception("A task failed")
        outcome = ServiceError("The solver failed. The service's log has the cause.")
    connection.sendall(_head(outcome, content))
    connection.sendall(content)


async def call(address: str, task: Task, body: Bytes, seconds: float) -> Reply:
    """Run `task` in a solver process. The bulk travels beside the pickle, to spare a copy."""
    loop = asyncio.get_running_loop()
    with socket.socket(socket.AF_UNIX) as connection:
        connection.setblocking(False)
        try:
            await loop.sock_connect(connection, address)
            await loop.sock_sendall(connection, _head((task, seconds), body))
            await loop.sock_sendall(connection, memoryview(body))
            head_size, content_size = _SIZES.unpack(await _receive(connection, _SIZES.size))
            outcome = pickle.loads(await _receive(connection, head_size))
            content = await _receive(connection, content_size)
        except (OSError, EOFError):
            raise UnavailableError(
                "The solver stopped before it answered. Try again; if this request stops it "
                "again, send it as a job or make it smaller."
            ) from None
    if isinstance(outcome, Exception):
        raise outcome
    return Reply(content, *outcome)


def _head(message: Any, bulk: Bytes) -> bytes:
    pickled = pickle.dumps(message)
    return _SIZES.pack(len(pickled), len(bulk)) + pickled


async def _receive(connection: socket.socket, size: int) -> bytearray:
    received = bytearray(size)
    rest = memoryview(received)
    while rest:
        count = await asyncio.get_running_loop().sock_recv_into(connection, rest)
        if count == 0:
            raise EOFError
        rest = rest[count:]
    return received
